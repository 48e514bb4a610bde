"""The arguments that the commands on scenarios, studies and results share, and loading what they name."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ...federates.run_warnings import messages_of
from . import terminal

if TYPE_CHECKING:
    from ..scenario.schema import Settings
    from ..study.definition import Study

_FILE_OR_NAME = "A file, or a name from `gridtempo list`."

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help=_FILE_OR_NAME)]
StudyOrScenarioName = Annotated[str, typer.Argument(metavar="STUDY_OR_SCENARIO", help=_FILE_OR_NAME)]
ResultsFolder = Annotated[Path, typer.Argument(metavar="RUN", help="The folder of a run or a comparison.")]
Assignments = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a dotted scenario key.")
]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Where results go. Default: a new folder in runs/.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace what gridtempo wrote to --out before.")]
Everything = Annotated[bool, typer.Option("--all", help="Print every metric, and every warning in full.")]


def loaded_scenario(scenario: str, assignments: list[str] | None) -> "Settings":
    """Load a scenario with the `--set` arguments."""
    from ..checks.loading import load_settings
    from ..scenario.arguments import parse_values

    return load_settings(scenario, parse_values(assignments, "--set"))


def checked_scenario(scenario: str, assignments: list[str] | None) -> "Settings":
    """Load a scenario with the `--set` arguments, and print its warnings."""
    from ..checks.warnings import warnings_for

    settings = loaded_scenario(scenario, assignments)
    terminal.warn(warnings_for(settings))
    return settings


def checked_study(
    study: str,
    assignments: list[str] | None,
    *,
    vary: list[str] | None = None,
    seeds: int | None = None,
    efficiency: bool = True,
) -> "Study":
    """Load a study with the `--set`, `--vary` and `--seeds` arguments, and print its cases' warnings."""
    from ..scenario.arguments import parse_lists, parse_values
    from ..study.definition import load_study

    loaded = load_study(
        study,
        vary=parse_lists(vary, "--vary"),
        overrides=parse_values(assignments, "--set"),
        seeds=seeds,
        efficiency=efficiency,
    )
    terminal.warn(study_warnings(loaded))
    return loaded


def study_warnings(study: "Study") -> list[str]:
    """What is known of a study's cases before they run."""
    from ...analysis.case_warnings import lines_by_case

    return lines_by_case({case: messages_of(warnings) for case, warnings in study.warnings_by_case.items()})
