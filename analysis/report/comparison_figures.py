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

_MAX_OVERLAID = 40


def _first_runs(comparison: Comparison) -> dict[str, Run]:
    """Each case's run with its first seed, under a short name."""
    runs = {}
    for name, case in list(comparison._cases.items())[:_MAX_OVERLAID]:
        with contextlib.suppress(InputError):
            runs[", ".join(case["values"].values()) or name] = comparison.run(name)
    return runs


def overlays(comparison: Comparison) -> list[Figure]:
    runs, keys = _first_runs(comparison), comparison._keys
    if not runs:
        return []
    buckets = min(700, 4000 // len(runs))
    lines: dict[str, dict[str, Curve]] = {"price": {}, "p_mw": {}, "sold": {}, "vm_min_pu": {}}
    traded = []
    for name, run in runs.items():
        totals, held = curves.feeder_totals(run), curves.positions(run)
        sold = held.filter(["flexible", "seller"]).sum(axis=1)
        series = {"price": curves.wholesale_price(run), "sold": sold} | {k: totals[k] for k in ("p_mw", "vm_min_pu")}
        for kind, values in series.items():
            lines[kind][name] = Curve.of(values, buckets)
        traded += [name] * bool(len(held))
    duration_s = max(run._manifest["duration_s"] for run in runs.values())
    per_colour = len(set(comparison.summary[keys[-1]])) if len(keys) > 1 else 1
    figures = [
        time_plot(title, caption, y_title, lines[kind], duration_s, per_colour)
        for kind, title, caption, y_title in (
            ("price", "Wholesale price", "At the feeders' transmission buses.", "Price ($/MWh)"),
            ("p_mw", "Feeder power", "What all feeders together draw, losses included.", "Power (MW)"),
            ("sold", "Power sold", "By all sellers but the substations.", "Position (MW)"),
            ("vm_min_pu", "Lowest voltage", "Over all feeders and buses.", "Voltage (pu)"),
        )
    ]
    shown = [figure for figure in figures if figure is not None]
    for figure in shown:
        figure.layout["legend"] = {"title": {"text": text(", ".join(key for key in keys if key != "scenario"))}}
    for name in traded[:1]:
        shown += [*trade_figures(runs[name], f": {name}"), *price_figures(runs[name], f": {name}")]
    return shown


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
    plot = _heat_map if len(keys) == 2 else _lines
    return [
        Figure(METRICS[name].title, "", *plot(summary, keys, name), small=True) for name in shown_metrics(comparison)
    ]


def _heat_map(summary: pd.DataFrame, keys: list[str], metric: str) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    across, down = keys
    grid = summary.pivot(index=down, columns=across, values=metric)
    grid = grid.reindex(index=summary[down].unique(), columns=summary[across].unique())
    trace = {
        "type": "heatmap",
        "x": [text(value) for value in grid.columns],
        "y": [text(value) for value in grid.index],
        "z": [numbers(row) for row in grid.to_numpy(float).round(9)],
        "texttemplate": "%{z:.4~g}" if grid.size <= 64 else "",
        "colorscale": "Viridis",
        "colorbar": {"thickness": 10},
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
