"""The plots of the matcher's balancing and of the negotiation."""

from typing import Any

import numpy as np

from ..run import Run
from . import curves
from .curves import Curve
from .figures import LEGEND_BELOW, PALETTE, Figure, axes, line_style, numbers, text, time_plot

_MOST_POINTS = 3_000
_SLOTS_SHOWN = 4


def tracking_figures(run: Run) -> list[Figure]:
    tracking: Any = run.table("tracking").drop(columns="feeder").groupby("time_s").sum()
    tracking *= 1e3
    if tracking.empty:
        return []
    both = {name: Curve.of(tracking[f"{name}_mw"]) for name in ("requested", "delivered")}
    caption = "Quarter-hour means. Delivered is the devices' draw less the mean draw of their twins without a market."
    over_time = time_plot("Requested and delivered power", caption, "Power (kW)", both, run._manifest["duration_s"])
    shown = tracking.iloc[:: len(tracking) // _MOST_POINTS + 1]
    ends = numbers([shown["requested_mw"].min(), shown["requested_mw"].max()])
    points = {"x": numbers(shown["requested_mw"], 4), "y": numbers(shown["delivered_mw"], 4), "mode": "markers"}
    data = [
        points | {"marker": {"size": 4, "opacity": 0.5, "color": PALETTE[0]}},
        {"x": ends, "y": ends, "mode": "lines", "line": line_style(1)},
    ]
    layout = axes("Requested (kW)", "Delivered (kW)") | {"showlegend": False}
    return [
        *filter(None, [over_time]),
        Figure("Delivered against requested", "The line is perfect tracking.", data, layout),
    ]


def negotiation_figures(run: Run) -> list[Figure]:
    """Of the first feeder's longest negotiation."""
    rounds: Any = run.table("negotiations")
    if rounds.empty:
        return []
    feeder = rounds["feeder"].iloc[0]
    rounds = rounds[rounds["feeder"] == feeder]
    session = (rounds["round"] == 0).cumsum()
    rounds = rounds[session == session.value_counts(sort=False).idxmax()]
    where = f"On {feeder}, in the negotiation that began at {rounds['time_s'].iloc[0] / 3600:g} h."
    gaps = {"excess over a limit": rounds["excess_mw"], "distance from settling": rounds["residual_mw"]}
    gaps = {name: 1e3 * values.set_axis(rounds["round"]) for name, values in gaps.items() if values.any()}
    figures = [_by_round("Convergence", where, "Power (kW)", gaps, log=True)]
    schedules = curves.of_feeder(run, "schedules", feeder)
    schedules = schedules[schedules["time_s"].between(rounds["time_s"].min(), rounds["time_s"].max())]
    if len(schedules):
        figures = [*_schedules(run, schedules, where), *figures]
    return [figure for figure in figures if figure is not None]


def _schedules(run: Run, schedules: Any, where: str) -> list[Figure | None]:
    keys, by_slot = run.scenario["market"]["negotiation"], schedules.groupby(["round", "start_s"])
    total_kw, price = 1e3 * by_slot["p_mw"].sum().unstack(0), by_slot["price"].mean().unstack(0)
    lines = {"first": total_kw.iloc[:, 0], "final": total_kw.iloc[:, -1]}
    if keys["goal"] == "valley":
        others_kw = 1e3 * by_slot["others_mw"].first().unstack(0).iloc[:, 0]
        lines = {name: kw + others_kw for name, kw in lines.items()} | {"other load": others_kw}
    elif keys["capacity_kw"]:
        lines["capacity"] = 0 * lines["first"] + keys["capacity_kw"]
    step_s = np.diff(total_kw.index)[:1].sum()
    held = {
        name: Curve(np.append(kw.index, kw.index[-1] + step_s), np.append(kw, kw.iloc[-1]))
        for name, kw in lines.items()
    }
    if keys["goal"] == "valley" and price.shape[1] > 1:  # round 0 has no load to answer yet
        price = price.iloc[:, 1:]
    moved = (price.iloc[:, -1] - price.iloc[:, 0]).abs().nlargest(_SLOTS_SHOWN).index.sort_values()
    peak_s = total_kw.iloc[:, 0].idxmax()
    at_peak = 1e3 * schedules[schedules["start_s"] == peak_s].pivot(index="round", columns="aggregator", values="p_mw")
    unit = "Load above its mean (kW)" if keys["goal"] == "valley" else "Price ($/MWh)"
    return [
        time_plot("Schedules", f"{where} All aggregators together.", "Power (kW)", held, run._manifest["duration_s"]),
        _by_round(
            "Prices by round",
            f"{where} The slots whose price moves most.",
            unit,
            {f"{s / 3600:g} h": price.loc[s] for s in moved},
        ),
        _by_round(
            "Schedules by round",
            f"{where} At the first schedules' peak, {peak_s / 3600:g} h.",
            "Power (kW)",
            dict(at_peak.items()),
        ),
    ]


def _by_round(title: str, caption: str, y_title: str, lines: dict[str, Any], log: bool = False) -> Figure | None:
    data = [
        {"name": text(name), "x": numbers(values.index), "y": numbers(values), "mode": "lines+markers"}
        | {"line": line_style(index), "marker": {"size": 4}}
        for index, (name, values) in enumerate(lines.items())
    ]
    layout = axes("Round", y_title, y_options={"type": "log"} if log else {}) | LEGEND_BELOW
    return Figure(title, caption, data, layout) if data else None
