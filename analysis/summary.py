"""A comparison's figures as rows of text, for the terminal and the report alike. The first row is the header."""

import numpy as np

from .comparison import Comparison, half_width
from .metric_names import GOOD_WHEN_ZERO, METRICS, format_figure


def shown_metrics(comparison: Comparison) -> list[str]:
    """Those that have something to say."""
    summary = comparison.summary
    present = (name for name in METRICS if name in summary)
    return [name for name in present if name in GOOD_WHEN_ZERO or (summary[name].abs() > 1e-9).any()]


def metric_rows(comparison: Comparison, intervals: bool = True) -> list[list[str]]:
    cases, keys = comparison.summary.to_dict("records"), comparison._keys
    rows = [["\n".join(keys), *("\n".join(str(case[key]) for key in keys) or case["case"] for case in cases)]]
    rows += [
        [METRICS[name].title, *(format_figure(case[name], case[f"{name}_ci95"] * intervals) for case in cases)]
        for name in shown_metrics(comparison)
    ]
    return [*rows, ["Runs completed", *(str(case["seeds"]) for case in cases)]]


def published_figures(comparison: Comparison) -> list[tuple[dict, float, float]]:
    """Each published figure, with the mean of ours over the seeds and its 95% half-width."""
    figures = []
    for row in comparison._manifest["published"]:
        if row["metric"] in comparison.runs:
            by_seed = comparison.runs.pivot(index="seed", columns="case", values=row["metric"])
            ours = (by_seed[row["case"]] / (by_seed[row["over"]] if row["over"] else 1)).to_numpy()
            ours = ours[np.isfinite(ours)]
            count = len(ours)
            interval = half_width(ours.std(ddof=1) / np.sqrt(count), count) if count > 1 else np.nan
            figures.append((row, ours.mean() if count else np.nan, interval))
    return figures


def published_rows(comparison: Comparison) -> list[list[str]]:
    rows = [
        [row["label"], format_figure(row["value"]), format_figure(mean, interval)]
        for row, mean, interval in published_figures(comparison)
    ]
    return [["", "Published", "This study"], *rows] if rows else []
