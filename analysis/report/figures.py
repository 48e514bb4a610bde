"""Plotly figures as plain dictionaries, which are much quicker to build than its objects."""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .curves import Curve

PALETTE = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", "#777777")
LEGEND_BELOW = {"showlegend": True, "legend": {"orientation": "h", "y": -0.22, "yanchor": "top"}}
_DASHES = ("solid", "6px,3px", "2px,3px", "8px,3px,2px,3px", "12px,4px")
_TIME_UNITS = ((3 * 3600, 3600, "h"), (300, 60, "min"), (0, 1, "s"))


@dataclass(frozen=True)
class Figure:
    title: str
    caption: str
    data: list[dict[str, Any]]
    layout: dict[str, Any]
    small: bool = False


def text(label: object) -> str:
    """Plotly reads a subset of HTML in every label."""
    return html.escape(str(label), quote=False)


def numbers(values: Iterable[Any], digits: int = 7) -> list[float | None]:
    return [
        float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in np.asarray(values, float).tolist()
    ]


def axes(x: str, y: str, x_options: Mapping[str, Any] = {}, y_options: Mapping[str, Any] = {}) -> dict[str, Any]:
    common = {"automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#cccccc", "exponentformat": "power"}
    return {
        "xaxis": {"title": {"text": text(x)}, **common, **x_options},
        "yaxis": {"title": {"text": text(y), "standoff": 10}, **common, **y_options},
    }


def time_unit(duration_s: float) -> tuple[int, str]:
    return next((seconds, f"Time ({name})") for above, seconds, name in _TIME_UNITS if duration_s > above)


def line_style(index: int) -> dict[str, Any]:
    """Colour and dashes both change, so that a line which lies on another leaves it visible."""
    return {"color": PALETTE[index % len(PALETTE)], "dash": _DASHES[index % len(_DASHES)], "width": 2}


def time_plot(title: str, caption: str, y_title: str, curves: Mapping[str, Curve], duration_s: float) -> Figure | None:
    seconds, x_title = time_unit(duration_s)
    # The most restless line is drawn first, or it would bury the others.
    styled = sorted(enumerate(curves.items()), key=lambda item: -np.nansum(np.abs(np.diff(item[1][1].value))))
    data = [
        {
            "name": text(name),
            "x": numbers(curve.time_s / seconds, 9),
            "y": numbers(curve.value),
            "mode": "lines" if len(curve.value) > 1 else "markers",
            "line": {"shape": "hv", **line_style(index)},
            "legendrank": index + 1,
        }
        for index, (name, curve) in styled
        if len(curve.value)
    ]
    layout = axes(x_title, y_title, {"range": [0, duration_s / seconds]})
    layout |= LEGEND_BELOW | {"showlegend": len(curves) > 1}
    return Figure(title, caption, data, layout) if data else None


def bars(x: Sequence[object], y: Iterable[Any], errors: Iterable[Any] | None = None, **more: Any) -> dict[str, Any]:
    trace = {"type": "bar", "x": [text(label) for label in x], "y": numbers(y), "marker": {"color": PALETTE[0]}}
    return trace | ({} if errors is None else error_bars(errors)) | more


def error_bars(errors: Iterable[Any]) -> dict[str, Any]:
    return {"error_y": {"type": "data", "array": [value or 0 for value in numbers(errors)], "thickness": 1}}
