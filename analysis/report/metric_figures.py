"""A comparison's metrics: against what was varied, and beside the published figures."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ...federates.timebase import SECOND, parse_duration
from ..comparison import Comparison
from ..metric_names import METRICS
from ..summary import PublishedFigure, published_figures, shown_metrics
from .figures import CATEGORIES, GREY, LEGEND, Figure, Trace, axes, bars, error_bars, line_style, numbers, text, texts

_DECIMALS = 9  # a difference beyond these is rounding, which an axis would otherwise magnify
_MOST_LABELLED_CELLS = 64
_LOGARITHMIC_FROM_RATIO = 20  # of an axis's largest value to its smallest


def published_bar_charts(comparison: Comparison) -> list[Figure]:
    """A chart of the published figures beside ours, for each metric that has several. Ratios are left out."""
    by_metric: dict[str, list[PublishedFigure]] = defaultdict(list)
    for figure in published_figures(comparison):
        if not figure.is_ratio:
            by_metric[figure.metric].append(figure)
    return [_published_bar_chart(metric, figures) for metric, figures in by_metric.items() if len(figures) > 1]


def _published_bar_chart(metric: str, figures: list[PublishedFigure]) -> Figure:
    labels = [figure.label for figure in figures]
    theirs = bars(labels, [figure.published for figure in figures], name="published", colour=GREY)
    ours = bars(labels, [figure.mean for figure in figures], name="this study")
    ours |= error_bars([figure.half_width for figure in figures])
    return Figure(
        title=f"{METRICS[metric].label} beside the published figures",
        data=[theirs, ours],
        layout=axes(x_title="", y_title=METRICS[metric].title) | LEGEND,
    )


def headline_figures(comparison: Comparison, metrics: Sequence[str]) -> list[Figure]:
    """Each metric against a varied number, if there is one: the cycle, or else the first.

    Each combination of the other keys has a line, and so has each case that is not varied.
    """
    summary: Any = comparison.summary
    is_varied = summary["case"].isin(list(comparison.varied_cases))
    varied = summary[is_varied]
    keys = _keys_that_vary(comparison, varied)
    numeric = [key for key in keys if key != "seed" and _as_numbers(list(varied[key].unique()))]
    if not numeric:
        return []
    x_key = "timing.cycle" if "timing.cycle" in numeric else numeric[0]
    other_keys = [key for key in keys if key != x_key]
    figures = []
    for metric in metrics:
        plot = _line_plot(varied, metric, x_key=x_key, other_keys=other_keys)
        ends = [plot.data[0]["x"][0], plot.data[0]["x"][-1]]
        levels = [
            _level(case["case"], case[metric], ends, style=line_style(len(plot.data) + index) | {"width": 1})
            for index, case in enumerate(summary[~is_varied].to_dict("records"))
        ]
        legend = {"title": {"text": ",<br>".join(texts(other_keys))}}
        layout = plot.layout | {"showlegend": len(plot.data) + len(levels) > 1, "legend": legend}
        title = f"{METRICS[metric].label} against {x_key}"
        figures.append(Figure(title=title, data=[*plot.data, *levels], layout=layout))
    return figures


def _level(name: str, value: float, ends: list[float], style: dict[str, Any]) -> Trace:
    return {"name": text(name), "x": ends, "y": numbers([value, value]), "mode": "lines", "line": style}


def _keys_that_vary(comparison: Comparison, summary: Any) -> list[str]:
    return [key for key in comparison.varied_keys if len(set(summary[key])) > 1]


def metric_figures(comparison: Comparison) -> list[Figure]:
    """A small plot of each metric that differs between the cases.

    Two varied keys give a heat map. Otherwise the first key is the horizontal axis, and each combination of any other
    keys has a line.
    """
    summary: Any = comparison.summary
    if len(comparison.varied_keys) > 1:  # a case that is not varied has no place in a grid
        summary = summary[summary["case"].isin(list(comparison.varied_cases))]
    keys = _keys_that_vary(comparison, summary)
    if not keys:
        return []
    metrics = [name for name in shown_metrics(comparison) if summary[name].round(_DECIMALS).nunique() > 1]
    if len(keys) == 2:
        return [_heat_map(summary, metric, x_key=keys[0], y_key=keys[1]) for metric in metrics]
    return [_line_plot(summary, metric, x_key=keys[0], other_keys=keys[1:]) for metric in metrics]


def _heat_map(summary: Any, metric: str, *, x_key: str, y_key: str) -> Figure:
    cells = summary.pivot(index=y_key, columns=x_key, values=metric)
    cells = cells.reindex(index=summary[y_key].unique(), columns=summary[x_key].unique())  # in the study's order
    is_labelled = cells.size <= _MOST_LABELLED_CELLS
    heat_map = {
        "type": "heatmap",
        "x": texts(cells.columns),
        "y": texts(cells.index),
        "z": [numbers(row) for row in cells.to_numpy(float).round(_DECIMALS)],
        "texttemplate": "%{z:.4~r}" if is_labelled else "",
        "colorscale": "Viridis",
        "colorbar": {"thickness": 10},
        "showscale": not is_labelled,
    }
    layout = axes(x_title=x_key, y_title=y_key, x_options=CATEGORIES, y_options=CATEGORIES)
    return Figure(title=METRICS[metric].title, data=[heat_map], layout=layout, small=True)


def _line_plot(summary: Any, metric: str, *, x_key: str, other_keys: list[str]) -> Figure:
    x_by_label = _as_numbers(list(summary[x_key].unique()))
    groups = summary.groupby(other_keys, sort=False) if other_keys else [((), summary)]
    data = []
    for index, (other_values, cases) in enumerate(groups):
        style = {"name": text(", ".join(map(str, other_values))), "marker": {"size": 8}, "line": line_style(index)}
        data.append(style | _points(cases, metric, x_key=x_key, x_by_label=x_by_label))
    x_options = CATEGORIES if x_by_label is None else _numeric_axis(x_key, x_by_label)
    is_duration = x_by_label is not None and all(label[-1].isalpha() for label in x_by_label)
    layout = axes(x_title=x_key, y_title=METRICS[metric].title, x_options=x_options)
    if is_duration:
        layout["meta"] = {"x_column": f"{x_key} (s)"}
    layout["showlegend"] = bool(other_keys)
    return Figure(title=METRICS[metric].title, data=data, layout=layout, small=True)


def _points(cases: Any, metric: str, *, x_key: str, x_by_label: dict[str, float] | None) -> Trace:
    """The cases' means with their intervals. They are joined by a line only if the axis is numeric."""
    if x_by_label is None:
        x = texts(cases[x_key])
        mode = "markers"
    else:
        unsorted_x = [x_by_label[label] for label in cases[x_key]]
        cases = cases.iloc[np.argsort(unsorted_x)]
        x = sorted(unsorted_x)
        mode = "lines+markers"
    means = np.asarray(cases[metric]).round(_DECIMALS)
    return {"x": x, "y": numbers(means), "mode": mode, **error_bars(cases[f"{metric}_ci95"])}


def _numeric_axis(key: str, x_by_label: dict[str, float]) -> dict[str, Any]:
    """An axis with a tick at each value, labelled as the study wrote it. That of a period is always logarithmic."""
    x = list(x_by_label.values())
    is_logarithmic = min(x) > 0 and (key.startswith("timing.") or max(x) >= _LOGARITHMIC_FROM_RATIO * min(x))
    return {"type": "log" if is_logarithmic else "linear", "tickvals": x, "ticktext": list(x_by_label)}


def _as_numbers(labels: Sequence[str]) -> dict[str, float] | None:
    """Each label's value, if all are numbers or all are durations."""
    readers: tuple[Callable[[str], float], ...] = (float, _duration_s)
    for read in readers:
        try:
            return {label: read(label) for label in labels}
        except ValueError:
            continue
    return None


def _duration_s(label: str) -> float:
    return parse_duration(label) / SECOND
