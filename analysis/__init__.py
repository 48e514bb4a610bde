"""Open results as DataFrames, and write their reports."""

from pathlib import Path

from .comparison import Comparison
from .manifest import COMPARISON_FILE
from .run import Run

__all__ = ["Comparison", "Run", "open_comparison", "open_run", "write_report"]


def open_run(folder: str | Path) -> Run:
    return Run(folder)


def open_comparison(folder: str | Path) -> Comparison:
    return Comparison(folder)


def write_report(folder: str | Path) -> Path:
    """Write `report.html` into the folder of a run or a comparison, with a comparison's CSV files. Returns its path."""
    from .report.pages import write_comparison_report, write_run_report

    return (write_comparison_report if (Path(folder) / COMPARISON_FILE).exists() else write_run_report)(Path(folder))
