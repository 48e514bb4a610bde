"""The figures of how well the devices followed the imbalance agent, which asks them to take up the wind's surplus."""

from typing import Any

from ..run import Run
from .curves import Curve
from .figures import BLUE, KW_PER_MW, Figure, axes, drawn, line_style, numbers, time_plot

_MOST_POINTS = 3_000


def tracking_figures(run: Run) -> list[Figure]:
    """The requested and the delivered power of all feeders together: over time, and against each other."""
    totals = run.table("tracking").drop(columns="feeder").groupby("time_s").sum()
    requested_kw = KW_PER_MW * totals["requested_mw"]
    delivered_kw = KW_PER_MW * totals["delivered_mw"]
    over_time = time_plot(
        title="Requested and delivered power",
        caption="Quarter-hour means. "
        "Delivered is the devices' draw less the mean draw of their twins without a market.",
        y_title="Power (kW)",
        curves={"requested": Curve.of(requested_kw), "delivered": Curve.of(delivered_kw)},
        duration_s=run.duration_s,
    )
    return drawn([over_time, _scatter_plot(requested_kw=requested_kw, delivered_kw=delivered_kw)])


def _scatter_plot(requested_kw: Any, delivered_kw: Any) -> Figure:
    stride = len(requested_kw) // _MOST_POINTS + 1
    requested_kw = requested_kw.iloc[::stride]
    delivered_kw = delivered_kw.iloc[::stride]
    points = {
        "name": "quarter-hours",
        "x": numbers(requested_kw, digits=4),
        "y": numbers(delivered_kw, digits=4),
        "mode": "markers",
        "marker": {"size": 4, "opacity": 0.5, "color": BLUE},
    }
    extremes_kw = numbers([requested_kw.min(), requested_kw.max()])
    diagonal = {"name": "perfect", "x": extremes_kw, "y": extremes_kw, "mode": "lines", "line": line_style(1)}
    return Figure(
        title="Delivered against requested",
        caption="The line is perfect tracking.",
        data=[points, diagonal],
        layout=axes(x_title="Requested (kW)", y_title="Delivered (kW)") | {"showlegend": False},
        thinned=stride > 1,
    )
