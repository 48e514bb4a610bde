"""The `run` command."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...federates.errors import RunError
from ...federates.run_warnings import RunWarning, messages_of
from . import terminal
from .scenario_arguments import Assignments, Everything, Out, Overwrite, ScenarioName, loaded_scenario
from .view import suggest_view

if TYPE_CHECKING:
    from ..launch.running import Federation


def run(
    scenario: ScenarioName,
    assignments: Assignments = None,
    out: Out = None,
    overwrite: Overwrite = False,
    everything: Everything = False,
) -> None:
    """Run a scenario, and write its tables and report."""
    from ...analysis.manifest import RUN_FILE
    from ..checks.warnings import warnings_before_run
    from ..launch.folders import claim_folder
    from ..launch.running import Federation

    settings = loaded_scenario(scenario, assignments)
    known_warnings = warnings_before_run(settings)
    terminal.warn(messages_of(known_warnings))
    federation = Federation(settings)
    folder = claim_folder(out, settings.name, RUN_FILE, overwrite)
    suggest_view(settings, folder)
    run_and_show(federation, folder, title=settings.name, known_warnings=known_warnings, everything=everything)


def run_and_show(
    federation: "Federation", folder: Path, title: str, known_warnings: list[RunWarning], everything: bool
) -> None:
    """Run into `folder` with a progress bar. Then print the summary, or else where the partial results are.

    The `known_warnings` have been printed already.
    """
    from ...analysis import open_run

    try:
        with terminal.progress_bar(title) as progress:
            federation.run(
                folder, progress, report=True, warn=lambda note: terminal.warn([note]), known_warnings=known_warnings
            )
    except (RunError, KeyboardInterrupt) as error:
        if isinstance(error, KeyboardInterrupt):
            terminal.remark("The run was interrupted.")
        terminal.say(f"What was recorded is in {folder}; to see it: {terminal.command('report', folder)}")
        raise
    from .summaries import show_run  # only now, since it loads pandas

    show_run(open_run(folder), everything, printed=messages_of(known_warnings))
