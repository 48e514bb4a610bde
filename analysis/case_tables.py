"""Some metrics of a comparison's cases as rows of text, laid out by case or as a grid. The first row is the header."""

from collections.abc import Sequence
from typing import Any

from .comparison import Comparison
from .metric_names import METRICS, format_figure

DIFFERENCE_TITLE = "less the baseline's"
_GRID_FROM_CASES = 9


def case_labels(comparison: Comparison) -> dict[str, str]:
    """Each case's varied values without their keys, or else its name."""
    varied = comparison.varied_cases
    return {case: ", ".join(varied[case].values()) if case in varied else case for case in comparison.values_by_case}


def labels_title(comparison: Comparison) -> str:
    """What the `case_labels` are the values of, with a line for each key."""
    return ",\n".join(key for key in comparison.varied_keys if key != "scenario" or len(comparison.varied_keys) > 1)


def rows_by_case(
    comparison: Comparison, metrics: Sequence[str], *, intervals: bool = True, with_difference: bool = False
) -> list[list[str]]:
    """A row for each case. `with_difference` follows the first metric with its difference from the baseline."""
    cases = comparison.summary.to_dict("records")
    columns = [[METRICS[name].title, *(_mean(case, name, intervals) for case in cases)] for name in metrics]
    if with_difference:
        columns.insert(1, [DIFFERENCE_TITLE, *_differences(comparison, metrics[0], intervals)])
    return _beside_labels(comparison, columns)


def difference_rows(comparison: Comparison, metrics: Sequence[str]) -> list[list[str]]:
    """A row for each case, with each metric's difference from the baseline. No rows without metrics."""
    columns = [[METRICS[name].title, *_differences(comparison, name, intervals=True)] for name in metrics]
    return _beside_labels(comparison, columns) if columns else []


def suits_a_grid(comparison: Comparison) -> bool:
    """Whether there are enough combinations of several keys for `grid_rows` to be the clearer."""
    return len(comparison.varied_keys) > 1 and len(comparison.varied_cases) >= _GRID_FROM_CASES


def grid_rows(comparison: Comparison, metrics: Sequence[str], *, intervals: bool) -> list[list[str]]:
    """A row for each value of the first varied key, and a column for each metric and combination of the other keys.

    The first row has the metrics' titles, and the second those combinations. Cases that are not varied are left out.
    """
    first_key, *other_keys = comparison.varied_keys
    by_row: dict[str, dict[str, Any]] = {}
    for case in comparison.summary.to_dict("records"):
        if case["case"] in comparison.varied_cases:
            by_row.setdefault(case[first_key], {})["\n".join(case[key] for key in other_keys)] = case
    combinations = list(next(iter(by_row.values())))
    columns = [(name, combination) for name in metrics for combination in combinations]
    titles = [METRICS[name].title if combination == combinations[0] else "" for name, combination in columns]
    rows = [
        ["", *titles],
        ["\n".join([*(f"{key}:" for key in other_keys), first_key]), *(f"{values}\n " for _, values in columns)],
    ]
    for value, cases in by_row.items():
        rows.append([value, *(_mean(cases[combination], name, intervals) for name, combination in columns)])
    return rows


def unvaried_note(comparison: Comparison, metrics: Sequence[str], *, intervals: bool) -> str:
    """The figures of the cases that `grid_rows` leaves out. It may be empty."""
    parts = [
        f"{case['case']} {', '.join(_mean(case, name, intervals) for name in metrics)}"
        for case in comparison.summary.to_dict("records")
        if case["case"] not in comparison.varied_cases
    ]
    return f"Beside these: {'; '.join(parts)}." if parts else ""


def _beside_labels(comparison: Comparison, columns: list[list[str]]) -> list[list[str]]:
    labels = [labels_title(comparison), *case_labels(comparison).values()]
    return [list(row) for row in zip(labels, *columns, strict=True)]


def _mean(case: dict[Any, Any], metric: str, intervals: bool) -> str:
    return format_figure(case[metric], case[f"{metric}_ci95"] if intervals else None)


def _differences(comparison: Comparison, metric: str, intervals: bool) -> list[str]:
    cells = []
    for case, row in comparison.differences(metric).to_dict("index").items():
        is_baseline = comparison.baseline_of[str(case)] == case
        cells.append("baseline" if is_baseline else format_figure(row["mean"], row["ci95"] if intervals else None))
    return cells
