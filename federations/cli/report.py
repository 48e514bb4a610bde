"""The `report` command."""

from . import terminal
from .scenario_arguments import Everything, ResultsFolder


def report(folder: ResultsFolder, everything: Everything = False) -> None:
    """Write report.html for a run or a comparison, complete or not."""
    from ...analysis import open_comparison, open_run, write_report
    from ...analysis.manifest import holds_comparison
    from .summaries import show_comparison, show_run

    path = write_report(folder)
    if not everything:
        terminal.say(f"Report: {path.resolve()}")
    elif holds_comparison(folder):
        show_comparison(open_comparison(folder), everything)
    else:
        show_run(open_run(folder), everything)
