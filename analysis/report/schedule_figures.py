"""The figures of the negotiation of schedules. They show the first feeder's longest negotiation."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..markets import market_of
from ..run import Run
from . import aggregates
from .curves import Curve
from .figures import KW_PER_MW, LEGEND_BELOW, Figure, axes, drawn, line_style, moment, numbers, text, time_plot

SECTION = "The negotiation"
ROUNDS_TABLE = "negotiations"

_INTERVALS_SHOWN = 4


@dataclass(frozen=True)
class _Negotiation:
    """One negotiation on one feeder, with its rows of the `negotiations` table."""

    feeder: str
    rounds: Any
    caption: str
    """The sentence that says which negotiation a figure shows."""


def convergence_figures(run: Run) -> list[Figure]:
    """How far each round was from keeping the limits and from settling."""
    negotiation = _longest_negotiation(run)
    rounds = negotiation.rounds.set_index("round")
    gaps_mw = {"excess over a limit": rounds["excess_mw"], "distance from settling": rounds["residual_mw"]}
    convergence = _plot_by_round(
        title="Convergence",
        caption=negotiation.caption,
        y_title="Power (kW)",
        lines={name: KW_PER_MW * gap_mw for name, gap_mw in gaps_mw.items() if gap_mw.any()},
        logarithmic=True,
    )
    return drawn([convergence])


def schedule_figures(run: Run) -> list[Figure]:
    """The first and the final schedules, and how prices and schedules moved from round to round."""
    if not run.has_rows(ROUNDS_TABLE):  # a run that was killed may have written only one of the two tables
        return []
    negotiation = _longest_negotiation(run)
    times_s = negotiation.rounds["time_s"]
    schedules = aggregates.rows_between(
        run, "schedules", negotiation.feeder, start_s=times_s.min(), end_s=times_s.max()
    )
    if schedules.empty:
        return []
    keys = market_of(run.scenario, negotiation.feeder)["negotiation"]
    figures = [
        _first_and_final_schedules(run, keys, schedules, negotiation.caption),
        _prices_by_round(run, keys, schedules, negotiation.caption),
        _schedules_by_round(run, schedules, negotiation.caption),
    ]
    return drawn(figures)


def _longest_negotiation(run: Run) -> _Negotiation:
    rounds: Any = run.table(ROUNDS_TABLE)
    feeder = rounds["feeder"].iloc[0]
    rounds = rounds[rounds["feeder"] == feeder]
    negotiation_number = (rounds["round"] == 0).cumsum()
    longest = negotiation_number.value_counts(sort=False).idxmax()
    rounds = rounds[negotiation_number == longest]
    began = moment(run, rounds["time_s"].iloc[0])
    return _Negotiation(feeder, rounds, caption=f"On {feeder}, in the negotiation that began at {began}.")


def _over_aggregators(schedules: Any, column: str, function: str) -> Any:
    """A function of one column over the aggregators, by the start of the interval (rows) and by round (columns)."""
    return schedules.groupby(["round", "start_s"])[column].agg(function).unstack("round")


def _first_and_final_schedules(run: Run, keys: dict[str, Any], schedules: Any, caption: str) -> Figure | None:
    total_kw = KW_PER_MW * _over_aggregators(schedules, "p_mw", "sum")
    lines_kw = {"first": total_kw.iloc[:, 0], "final": total_kw.iloc[:, -1]}
    if keys["goal"] == "valley":
        others_kw = KW_PER_MW * _over_aggregators(schedules, "others_mw", "first").iloc[:, 0]
        lines_kw = {name: draw_kw + others_kw for name, draw_kw in lines_kw.items()}
        lines_kw["other load"] = others_kw
    elif keys["capacity_kw"]:
        lines_kw["capacity"] = pd.Series(keys["capacity_kw"], index=total_kw.index)

    starts_s = total_kw.index
    interval_s = starts_s[1] - starts_s[0] if len(starts_s) > 1 else 0.0
    end_s = starts_s[-1] + interval_s
    return time_plot(
        title="Schedules",
        caption=f"{caption} All aggregators together.",
        y_title="Power (kW)",
        curves={name: Curve.held_until(draw_kw, end_s) for name, draw_kw in lines_kw.items()},
        duration_s=run.duration_s,
    )


def _prices_by_round(run: Run, keys: dict[str, Any], schedules: Any, caption: str) -> Figure | None:
    """In valley filling, the broadcast total load takes the place of the price."""
    fills_valley = keys["goal"] == "valley"
    prices = _over_aggregators(schedules, "price", "mean")
    if fills_valley and len(prices.columns) > 1:  # round 0 has no load to answer yet
        prices = prices.iloc[:, 1:]
    change = (prices.iloc[:, -1] - prices.iloc[:, 0]).abs()
    shown_starts_s = change.nlargest(_INTERVALS_SHOWN).index.sort_values()
    return _plot_by_round(
        title="Prices by round",
        caption=f"{caption} The intervals whose price moves most.",
        y_title="Load above its mean (kW)" if fills_valley else "Price ($/MWh)",
        lines={moment(run, start_s): prices.loc[start_s] for start_s in shown_starts_s},
    )


def _schedules_by_round(run: Run, schedules: Any, caption: str) -> Figure | None:
    first_total_kw = KW_PER_MW * _over_aggregators(schedules, "p_mw", "sum").iloc[:, 0]
    peak_start_s = first_total_kw.idxmax()
    at_peak = schedules[schedules["start_s"] == peak_start_s]
    draw_kw = KW_PER_MW * at_peak.pivot(index="round", columns="aggregator", values="p_mw")
    return _plot_by_round(
        title="Schedules by round",
        caption=f"{caption} At the first schedules' peak, at {moment(run, peak_start_s)}.",
        y_title="Power (kW)",
        lines=dict(draw_kw.items()),
    )


def _plot_by_round(
    *, title: str, caption: str, y_title: str, lines: dict[str, Any], logarithmic: bool = False
) -> Figure | None:
    """Each of `lines` is a pandas Series indexed by round."""
    if not lines:
        return None
    data = []
    for index, (name, values) in enumerate(lines.items()):
        trace = {
            "name": text(name),
            "x": numbers(values.index),
            "y": numbers(values),
            "mode": "lines+markers",
            "line": line_style(index),
            "marker": {"size": 4},
        }
        data.append(trace)
    y_options = {"type": "log"} if logarithmic else {}
    layout = axes(x_title="Round", y_title=y_title, y_options=y_options) | LEGEND_BELOW
    return Figure(title=title, caption=caption, data=data, layout=layout)
