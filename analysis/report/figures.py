"""The building blocks of the figures. They are plain dictionaries, which are much quicker than Plotly's objects."""

import html
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..run import Run
from ..run_clock import clock_of
from .curves import Curve

Trace = dict[str, Any]  # one series of a Plotly figure

KW_PER_MW = 1e3
PERCENT = 100
MINUTE_S = 60
HOUR_S = 3600

BLUE = "#0072b2"
ORANGE = "#d55e00"
GREY = "#777777"
PALETTE = (BLUE, ORANGE, "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#332288", GREY)
LEGEND = {"showlegend": True}
LEGEND_BELOW = LEGEND | {"legend": {"orientation": "h", "yref": "container", "y": 0, "yanchor": "bottom"}}
CATEGORIES = {"type": "category"}  # an axis of names, even if they look like numbers

_DASHES = ("solid", "6px,3px", "2px,3px", "8px,3px,2px,3px", "12px,4px")
_SECONDS_UP_TO_S = 5 * MINUTE_S
_TIME_DECIMALS = 6  # a tick


@dataclass(frozen=True, kw_only=True)
class Figure:
    """One plot of a report, with Plotly's `data` and `layout`. `small` ones are set three to a row instead of two."""

    title: str
    caption: str = ""
    data: list[Trace]
    layout: dict[str, Any]
    small: bool = False
    tall: bool = False
    over_time: bool = False
    """Whether the horizontal axis is the run's time. All such axes show its clock, and zoom together."""
    thinned: bool = False
    """Whether points were left out to keep the page small."""


def times(time_s: Any) -> list[float]:
    """An array of times as places on a time axis, which are seconds from time zero."""
    return np.asarray(time_s, float).round(_TIME_DECIMALS).tolist()


def time_axes(duration_s: float, y_title: str, y_options: Mapping[str, Any] = {}) -> dict[str, Any]:
    """The layout of a plot over the whole run, for a figure that is `over_time`. The page labels its time axis."""
    return axes(x_title="Time (s)", y_title=y_title, x_options={"range": [0, duration_s]}, y_options=y_options)


def moment(run: Run, time_s: float) -> str:
    """A time in running text: by the run's clock, or else as in `1:05 into the run`, with any seconds."""
    clock = clock_of(run)
    if clock is not None:
        return clock.moment(time_s)
    if time_s < _SECONDS_UP_TO_S:
        return f"{time_s:g} s into the run"
    hours, rest_s = divmod(time_s, HOUR_S)
    minutes, seconds = divmod(rest_s, MINUTE_S)
    and_seconds = f":{seconds:06.3f}".rstrip("0").rstrip(".") if seconds else ""
    return f"{hours:.0f}:{minutes:02.0f}{and_seconds} into the run"


def drawn(figures: Iterable[Figure | None]) -> list[Figure]:
    """The figures that had something to show."""
    return [figure for figure in figures if figure is not None]


def text(label: object) -> str:
    """A label that shows as it is written. Plotly would otherwise read a subset of HTML in it."""
    return html.escape(str(label), quote=False)


def texts(labels: Iterable[object]) -> list[str]:
    """`text` of each label."""
    return [text(label) for label in labels]


def numbers(values: Iterable[Any], digits: int = 7) -> list[float | None]:
    """Values for JSON, cut to that many significant digits to keep the page small. None stands for a gap."""
    floats = np.asarray(values, float).tolist()
    return [float(f"{value:.{digits}g}") if np.isfinite(value) else None for value in floats]


def axes(
    *, x_title: str, y_title: str, x_options: Mapping[str, Any] = {}, y_options: Mapping[str, Any] = {}
) -> dict[str, Any]:
    """A layout with two titled axes in the report's style. The options are Plotly's own, for each axis."""
    style = {"automargin": True, "gridcolor": "#e8e8e8", "zerolinecolor": "#cccccc", "exponentformat": "power"}
    return {
        "xaxis": {"title": {"text": text(x_title)}, **style, **x_options},
        "yaxis": {"title": {"text": text(y_title), "standoff": 10}, **style, **y_options},
    }


def line_style(index: int) -> dict[str, Any]:
    """The style of a plot's n-th line. Colour and dashes both change, so a line lying on another leaves it visible."""
    return {"color": PALETTE[index % len(PALETTE)], "dash": _DASHES[index % len(_DASHES)], "width": 2}


def price_colours() -> dict[str, Any]:
    """The colour scale for prices, with its bar."""
    return colour_scale("$/MWh")


def colour_scale(unit: str) -> dict[str, Any]:
    """The colours for a quantity in this unit, with their bar."""
    return {"colorscale": "Viridis", "colorbar": {"title": {"text": unit}, "thickness": 14}}


def time_plot(
    *, title: str, caption: str, y_title: str, curves: Mapping[str, Curve], duration_s: float
) -> Figure | None:
    """Step lines over the whole run, named by the keys of `curves`. None if they are all empty."""
    names = list(curves)
    data = []
    # The most restless line is drawn first, or it would bury the others. The legend keeps the given order.
    for name in sorted(names, key=lambda name: -curves[name].total_variation):
        curve = curves[name]
        if len(curve.value) == 0:
            continue
        index = names.index(name)
        trace = {
            "name": text(name),
            "x": times(curve.time_s),
            "y": numbers(curve.value),
            "mode": "lines" if len(curve.value) > 1 else "markers",
            "line": {"shape": "hv", **line_style(index)},
            "legendrank": index + 1,
        }
        data.append(trace)
    if not data:
        return None
    layout = time_axes(duration_s, y_title) | LEGEND_BELOW | {"showlegend": len(curves) > 1}
    thinned = any(curve.is_thinned for curve in curves.values())
    return Figure(title=title, caption=caption, data=data, layout=layout, over_time=True, thinned=thinned)


def bars(labels: Sequence[object], heights: Iterable[Any], *, name: str, colour: str = BLUE) -> Trace:
    """One series of a bar chart."""
    return {"type": "bar", "name": name, "x": texts(labels), "y": numbers(heights), "marker": {"color": colour}}


def error_bars(half_widths: Iterable[Any], axis: str = "y") -> dict[str, Any]:
    """The keys that add error bars to a trace. A missing half-width draws none."""
    return {f"error_{axis}": {"type": "data", "array": numbers(half_widths), "thickness": 1}}
