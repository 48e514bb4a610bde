"""The plots of a comparison: the cases overlaid, and each metric against what was varied."""

import contextlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...federates.errors import InputError
from ...federates.timebase import SECOND, parse_duration
from ..comparison import Comparison
from ..metric_names import METRICS
from ..run import Run
from ..summary import published_figures, shown_metrics
from . import curves
from .curves import Curve
from .figures import PALETTE, Figure, axes, bars, error_bars, line_style, numbers, text, time_plot
from .run_figures import price_figures, trade_figures

_MAX_PANELS = 24
_OVERLAYS = (
    ("price", "Wholesale price at the feeders", "Price ($/MWh)"),
    ("power", "Power drawn by all feeders", "Power (MW)"),
    ("sold", "Power sold by loads and traders", "Position (MW)"),
    ("voltage", "Lowest voltage", "Voltage (pu)"),
)


def overlays(comparison: Comparison) -> list[Figure]:
    """Each case's first seed. The first varied key gives the lines, and each combination of the others a panel."""
    panels: dict[str, dict[str, Run]] = {}
    for name, case in comparison._cases.items():
        (_, line), *others = case["values"].items() or [("", name)]
        with contextlib.suppress(InputError):
            run = comparison.run(name)
            panels.setdefault(", ".join(f"{key}={value}" for key, value in others), {})[line] = run
    panels = dict(list(panels.items())[:_MAX_PANELS])
    kinds = _OVERLAYS[: None if len(panels) <= 2 else 2]
    series = {(panel, line): _series(run) for panel, runs in panels.items() for line, run in runs.items()}
    buckets = min(700, 6000 // max(1, len(series)))
    figures = []
    for kind, title, y_title in kinds:
        values = np.concatenate([[np.nan], *(each[kind].to_numpy(float) for each in series.values())])
        for panel, runs in panels.items() if np.nan_to_num(values).any() else ():
            lines = {line: Curve.of(series[panel, line][kind], buckets) for line in runs}
            duration_s = max(run._manifest["duration_s"] for run in runs.values())
            if figure := time_plot(title, panel, y_title, lines, duration_s):
                legend = "" if comparison._keys[:1] == ["scenario"] else "".join(comparison._keys[:1])
                figure.layout["legend"]["title"] = {"text": text(legend)}
                low, high = np.nanmin(values), np.nanmax(values)
                if len(panels) > 1 and high > low:
                    figure.layout["yaxis"]["range"] = [low - (high - low) / 20, high + (high - low) / 20]
                figures.append(figure)
    for panel, line in [key for key, each in series.items() if len(each["sold"])][:1]:
        suffix = ": " + ", ".join(filter(None, [line, panel]))
        figures += [*trade_figures(panels[panel][line], suffix), *price_figures(panels[panel][line], suffix)]
    return figures


def _series(run: Run) -> dict[str, Any]:
    totals = curves.feeder_totals(run)
    return {
        "price": curves.wholesale_price(run),
        "power": totals["p_mw"],
        "sold": curves.positions(run).filter(["flexible", "seller"]).sum(axis=1),
        "voltage": totals["vm_min_pu"],
    }


def beside_published(comparison: Comparison) -> list[Figure]:
    figures = published_figures(comparison)
    plots = []
    for metric in dict.fromkeys(row["metric"] for row, _, _ in figures if not row["over"]):
        rows, means, intervals = zip(
            *(f for f in figures if f[0]["metric"] == metric and not f[0]["over"]), strict=True
        )
        if len(rows) < 2:
            continue
        labels = [row["label"] for row in rows]
        data = [
            bars(labels, [row["value"] for row in rows], name="published", marker={"color": PALETTE[-1]}),
            bars(labels, means, intervals, name="this study"),
        ]
        layout = axes("", METRICS[metric].title) | {"showlegend": True}
        plots.append(Figure(f"{METRICS[metric].label} beside the published figures", "", data, layout))
    return plots


def metric_figures(comparison: Comparison) -> list[Figure]:
    """Against one varied key a line, against two a heat map, and against more a line for each of the others' values."""
    summary = comparison.summary
    keys = [key for key in comparison._keys if len(set(summary[key])) > 1]
    if not keys:
        return []
    varying = [name for name in shown_metrics(comparison) if summary[name].round(9).nunique() > 1]
    plot = _heat_map if len(keys) == 2 else _lines
    return [Figure(METRICS[name].title, "", *plot(summary, keys, name), small=True) for name in varying]


def _heat_map(summary: pd.DataFrame, keys: list[str], metric: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    across, down = keys
    grid = summary.pivot(index=down, columns=across, values=metric)
    grid = grid.reindex(index=summary[down].unique(), columns=summary[across].unique())
    trace = {
        "type": "heatmap",
        "x": [text(value) for value in grid.columns],
        "y": [text(value) for value in grid.index],
        "z": [numbers(row) for row in grid.to_numpy(float).round(9)],
        "texttemplate": "%{z:.4~r}" if grid.size <= 64 else "",
        "colorscale": "Viridis",
        "colorbar": {"thickness": 10},
        "showscale": grid.size > 64,
    }
    return [trace], axes(across, down, {"type": "category"}, {"type": "category"})


def _lines(summary: pd.DataFrame, keys: list[str], metric: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    key, *others = keys
    labels = list(dict.fromkeys(summary[key]))
    places = _places(labels)
    options: dict[str, Any] = {"type": "category"}
    if places is not None:
        spans_decades = min(places.values()) > 0 and max(places.values()) >= 20 * min(places.values())
        options = {"type": "log" if spans_decades else "linear", "tickvals": list(places.values()), "ticktext": labels}
    data = []
    for index, (name, rows) in enumerate(summary.groupby(others, sort=False) if others else [((), summary)]):
        x = [text(label) if places is None else places[label] for label in rows[key]]
        order = np.arange(len(x)) if places is None else np.argsort(x)
        data.append({
            "name": text(", ".join(map(str, name))),  # pyright: ignore[reportArgumentType]
            "x": [x[k] for k in order],
            "y": numbers(np.asarray(rows[metric])[order].round(9)),
            "mode": "markers" if places is None else "lines+markers",
            "marker": {"size": 8},
            "line": line_style(index),
            **error_bars(np.asarray(rows[f"{metric}_ci95"])[order]),
        })  # fmt: skip
    return data, axes(key, METRICS[metric].title, options) | {"showlegend": bool(others)}


def _places(labels: Sequence[str]) -> dict[str, float] | None:
    """Where values lie on an axis, if all are numbers or all are durations."""
    for read in (float, lambda label: parse_duration(label) / SECOND):
        with contextlib.suppress(ValueError):
            return {label: read(label) for label in labels}
    return None
