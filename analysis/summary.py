"""A comparison's figures as rows of text, for the terminal and the report alike. The first row is the header."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .case_tables import DIFFERENCE_TITLE
from .comparison import Comparison
from .confidence import half_width_95
from .metric_names import GOOD_WHEN_ZERO, METRICS, format_figure

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class PublishedFigure:
    """A figure from a paper, beside this study's mean over its seeds and the half-width of that mean's 95% interval.

    If `is_ratio`, all three are of one case's metric divided by another's.
    """

    label: str
    metric: str
    is_ratio: bool
    published: float
    mean: float
    half_width: float


def shown_metrics(comparison: Comparison) -> list[str]:
    """The metrics worth showing: those that are not zero in every case, and those for which zero is a finding."""
    summary = comparison.summary
    present = [name for name in METRICS if name in summary]
    return [name for name in present if name in GOOD_WHEN_ZERO or (summary[name].abs() > _NEGLIGIBLE).any()]


def leading_rows(comparison: Comparison) -> list[list[str]]:
    """The social cost, the efficiency and the violations, with differences from the baseline: a column for each case.

    There are no rows if the runs have no social cost.
    """
    if not comparison.leading_metrics:
        return []
    cases = comparison.summary.to_dict("records")
    keys = comparison.varied_keys
    rows = [["\n".join(keys), *(_case_heading(case, keys) for case in cases)]]
    for name in comparison.leading_metrics:
        rows.append([METRICS[name].title, *(format_figure(case[name], case[f"{name}_ci95"]) for case in cases)])
        if any(abs(case.get(f"{name}_diff", 0.0)) > _NEGLIGIBLE for case in cases):
            rows.append([f"  {DIFFERENCE_TITLE}", *(_difference(case, name) for case in cases)])
    return rows


def leading_note(comparison: Comparison) -> str:
    """What the differences of `leading_rows` are from, and why any efficiency is missing. It may be empty."""
    return f"{baseline_note(comparison)} {efficiency_note(comparison)}".strip()


def efficiency_note(comparison: Comparison) -> str:
    """How to read the efficiency, or why there is none. It may be empty."""
    runs = comparison.runs
    if "efficiency" not in runs:
        return f"There is no efficiency: {comparison.why_no_efficiency}." if comparison.why_no_efficiency else ""
    note = "Efficiency is 0 with no market and 1 at the optimum. Breaking limits or switching ties can give more."
    if (runs["efficiency"].isna() & runs["social_cost"].notna()).any():
        note += " It is blank where the optimum, which holds the limits, costs no less than no market."
    return note


def baseline_note(comparison: Comparison) -> str:
    """What differences are from, and how they are taken. It is empty for a single case."""
    if len(comparison.summary) < 2:
        return ""
    if comparison.summary["seeds"].max() > 1:
        return f"{which_baseline(comparison)} Differences are paired by seed, with 95% intervals."
    return f"{which_baseline(comparison)} One seed gives no intervals; use --seeds."


def which_baseline(comparison: Comparison) -> str:
    """A sentence that names the baseline."""
    first, *others = set(comparison.baseline_of.values())
    return f"The baseline is {'the marked case that has the same values of the other keys' if others else first}."


def metrics_that_differ(comparison: Comparison, metrics: Sequence[str]) -> list[str]:
    """Those of the metrics in which some case differs from its baseline. The efficiency is a difference already."""
    paired = [name for name in metrics if name != "efficiency"]
    return [name for name in paired if (comparison.differences(name)["mean"].abs() > _NEGLIGIBLE).any()]


def _difference(case: dict[Any, Any], metric: str) -> str:
    if case["baseline"] == case["case"]:
        return "baseline"
    return format_figure(case[f"{metric}_diff"], case[f"{metric}_diff_ci95"])


def metric_rows(comparison: Comparison, intervals: bool = True) -> list[list[str]]:
    """A row for each metric that `leading_rows` lacks and a column for each case, with or without the 95% intervals."""
    cases = comparison.summary.to_dict("records")
    keys = comparison.varied_keys
    header = ["\n".join(keys), *(_case_heading(case, keys) for case in cases)]
    rows = [header]
    for name in shown_metrics(comparison):
        if name in comparison.leading_metrics:
            continue
        row = [METRICS[name].title]
        for case in cases:
            half_width = case[f"{name}_ci95"] if intervals else None
            row.append(format_figure(case[name], half_width))
        rows.append(row)
    rows.append(["Runs completed", *(str(case["seeds"]) for case in cases)])
    return rows


def _case_heading(case: dict[Any, Any], keys: list[str]) -> str:
    """A line for each varied value, or the case's name if nothing was varied in it."""
    if all(case[key] == case["case"] for key in keys):
        return case["case"]
    return "\n".join(str(case[key]) for key in keys)


def published_figures(comparison: Comparison) -> list[PublishedFigure]:
    """Each of the study's published figures whose metric the runs have."""
    figures = []
    for entry in comparison.published:
        if entry["metric"] not in comparison.runs:
            continue
        by_seed: Any = comparison.runs.pivot(index="seed", columns="case", values=entry["metric"])
        samples = by_seed[entry["case"]]
        if entry["over"]:
            samples = samples / by_seed[entry["over"]]
        samples = samples[np.isfinite(samples)]
        figure = PublishedFigure(
            label=entry["label"],
            metric=entry["metric"],
            is_ratio=bool(entry["over"]),
            published=entry["value"],
            mean=samples.mean(),
            half_width=half_width_95(samples),
        )
        figures.append(figure)
    return figures


def published_rows(comparison: Comparison) -> list[list[str]]:
    """A table of the published figures beside this study's, or no rows at all if there are none."""
    rows = [
        [figure.label, format_figure(figure.published), format_figure(figure.mean, figure.half_width)]
        for figure in published_figures(comparison)
    ]
    if not rows:
        return []
    return [["", "Published", "This study"], *rows]
