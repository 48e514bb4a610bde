"""The `check` command."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from ...federates.timebase import format_duration
from . import terminal
from .scenario_arguments import Assignments, StudyOrScenarioName, checked_scenario, checked_study

if TYPE_CHECKING:
    from ...federates.runtime.wiring import FederateSpec

_MOST_NAMES_LISTED = 3


def check(study: StudyOrScenarioName, assignments: Assignments = None) -> None:
    """Report everything that is wrong with a scenario or a study, without running it, and how its files are read."""
    from ..checks.files_read import how_files_were_read
    from ..plan.federates import plan_federates
    from ..plan.processes import assign_hosts
    from ..study.definition import is_study

    if is_study(study):
        loaded = checked_study(study, assignments)
        terminal.say(f"{study} is valid: {len(loaded.cases)} cases, with {loaded.seeds} seeds each.")
        _say_once(line for case in loaded.cases for line in how_files_were_read(case.settings))
        return
    settings = checked_scenario(study, assignments)
    specs = plan_federates(settings)
    assign_hosts(settings, specs)  # only for the mistakes that it finds in `hosts`
    span = format_duration(settings.duration)
    if settings.warm_up:
        span += f" after a warm-up of {format_duration(specs[0].warm_up)}"
    terminal.say(f"{study} is valid: {len(specs)} federates, for {span}.\n")
    _show_federates_by_role(specs)
    _say_once(how_files_were_read(settings))


def _say_once(sentences: Iterable[str]) -> None:
    for sentence in dict.fromkeys(sentences):
        terminal.say(f"\n{sentence}")


def _show_federates_by_role(specs: Sequence["FederateSpec"]) -> None:
    rows = []
    for role in dict.fromkeys(spec.role for spec in specs):
        of_role = [spec for spec in specs if spec.role == role]
        names = [spec.name for spec in of_role]
        listed = ", ".join(names) if len(names) <= _MOST_NAMES_LISTED else f"{names[0]} ... {names[-1]}"
        steps = [format_duration(step) for step in sorted({step for spec in of_role for step in spec.steps})]
        rows.append([listed, str(len(names)), " and ".join(steps)])
    terminal.show_table(["Federates", "Count", "Step"], rows)
