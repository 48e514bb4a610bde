"""The `compare` command."""

from typing import Annotated

import typer

from ...federates.errors import RunError
from . import terminal
from .scenario_arguments import (
    Assignments,
    Everything,
    Out,
    Overwrite,
    StudyOrScenarioName,
    checked_study,
    study_warnings,
)


def compare(
    study: StudyOrScenarioName,
    vary: Annotated[list[str] | None, typer.Option(metavar="KEY=A,B,C", help="Run each value of a key.")] = None,
    assignments: Assignments = None,
    seeds: Annotated[int | None, typer.Option(min=1, metavar="N", help="Repeat each case with N seeds.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, metavar="N", help="Runs at once. Default: one a core.")] = None,
    out: Out = None,
    overwrite: Overwrite = False,
    efficiency: Annotated[bool, typer.Option(help="Also run the optimum, if markets are compared.")] = True,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on a Dask scheduler's workers.")] = None,
    everything: Everything = False,
) -> None:
    """Run a study, or a scenario over several values. The same command resumes one that was cut short."""
    from ...analysis import open_comparison, write_report
    from ..study.runners import runner_for
    from ..study.running import StudyRun
    from .summaries import show_comparison

    loaded = checked_study(study, assignments, vary=vary, seeds=seeds, efficiency=efficiency)
    with runner_for(loaded, cluster, warn=lambda note: terminal.warn([note])) as runner:
        running = StudyRun(loaded, out, overwrite)
        total_runs = len(running.jobs)
        kept_runs = total_runs - len(running.pending)
        if kept_runs:
            terminal.say(f"{running.folder} already holds {kept_runs} of the {total_runs} runs; they are kept.")
        try:
            with terminal.progress_bar(f"{loaded.name}, {total_runs} runs") as progress:
                failures = running.run(jobs, progress, runner)
        except (KeyboardInterrupt, RunError):
            terminal.say(f"The finished runs are kept in {running.folder}; the same command carries on from there.")
            raise
    write_report(running.folder)
    known = {warning["message"] for warnings in loaded.warnings_by_case.values() for warning in warnings}
    show_comparison(open_comparison(running.folder), everything, printed=study_warnings(loaded), known=known)
    if failures:
        causes = [f"{running.folder / folder}: {cause}" for folder, cause in failures.items()]
        raise RunError("\n  ".join([f"{len(failures)} of {total_runs} runs failed", *causes]))
