"""The figures of the day-ahead market, and of the real-time market under it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..day_ahead import day_ahead_price
from ..run import Run
from . import aggregates
from .curves import Curve
from .figures import BLUE, LEGEND_BELOW, PALETTE, Figure, bars, drawn, numbers, texts, time_axes, time_plot, times

SECTION = "The day-ahead market"
_MOST_UNITS_SHOWN = 30
_PARTY_GROUPS = {"unit": "units", "renewable": "renewables", "feeder": "feeders", "load": "other loads"}


def price_figures(run: Run) -> list[Figure]:
    """The two prices."""
    price = day_ahead_price(run.table("day_ahead"), run.table("wholesale"))
    curves = {
        "day-ahead": Curve.held_until(price, run.duration_s),
        "real-time": Curve.of(aggregates.wholesale_price(run)),
    }
    figure = time_plot(
        title="Day-ahead and real-time price",
        caption="Each is the mean over the feeders' buses.",
        y_title="Price ($/MWh)",
        curves=curves,
        duration_s=run.duration_s,
    )
    return drawn([figure])


def balance_figures(run: Run) -> list[Figure]:
    """The load against its forecast, what served it, and what did not fit."""
    balance: Any = run.table("system_balance").set_index("time_s")

    def plot(title: str, caption: str, columns: dict[str, str]) -> Figure | None:
        curves = {name: Curve.of(balance[column]) for name, column in columns.items() if balance[column].max() > 1e-3}
        return time_plot(title=title, caption=caption, y_title="Power (MW)", curves=curves, duration_s=run.duration_s)

    supply = {
        "load": "load_mw",
        "forecast load": "forecast_load_mw",
        "thermal output": "thermal_mw",
        "capacity online": "online_mw",
        "renewable output": "renewable_mw",
    }
    misfits = {"shed": "shed_mw", "spilled": "spilled_mw", "curtailed": "curtailed_mw"}
    figures = [
        plot("Load and supply", "The whole transmission grid. The units were committed for the forecast.", supply),
        plot("Shed load and unused output", "Renewables are curtailed before any output is spilled.", misfits),
    ]
    return [replace(figure, layout=figure.layout | {"showlegend": True}) for figure in drawn(figures)]


def commitment_figures(run: Run) -> list[Figure]:
    """The scheduled output of the thermal units that ran most, hour by hour."""
    thermal: Any = run.table("unit_schedule").query("kind == 'thermal'")
    thermal = thermal.assign(share=(100 * thermal["output_mw"] / thermal["available_mw"]).where(thermal["on"] > 0))
    energy = thermal[thermal["on"] > 0].groupby("unit")["output_mw"].sum().sort_values()
    shown = energy.index[-_MOST_UNITS_SHOWN:]
    if shown.empty:
        return []
    share = thermal.pivot(index="unit", columns="time_s", values="share").loc[shown].clip(0, 100)
    trace = {
        "type": "heatmap",
        "x": times(np.append(share.columns, run.duration_s)),
        "y": texts(shown),
        "z": [numbers(row) for row in share.to_numpy()],
        "zmin": 0,
        "zmax": 100,
        "colorscale": [[0, "#cfe3f0"], [1, BLUE]],
        "colorbar": {"ticksuffix": "%", "thickness": 12},
        "hoverongaps": False,
        "hovertemplate": "%{y} at %{hovertext}: %{z:.0f}%<extra></extra>",
        "ygap": 1,
    }
    layout = time_axes(run.duration_s, y_title="")
    layout["yaxis"] = {"type": "category", "automargin": True, "showgrid": False, "dtick": 1, "tickfont": {"size": 9}}
    caption = "Scheduled output as a share of capacity. A unit is off where its row is blank."
    if len(energy) > len(shown):
        caption += f" These are the {len(shown)} with the most energy, of the {len(energy)} that ran."
    return [Figure(title="Commitment", caption=caption, data=[trace], layout=layout, over_time=True)]


def settlement_figures(run: Run) -> list[Figure]:
    """What each kind of party received in each settlement."""
    settlements: Any = run.table("settlements")
    group = settlements["class"].map(_PARTY_GROUPS).fillna(settlements["party"])
    columns = {"day_ahead_payment": "day-ahead", "real_time_payment": "real-time", "uplift": "uplift"}
    received = settlements.groupby(group, sort=False)[list(columns)].sum()
    received = received[received.abs().sum(axis=1) > 0.005]
    data = [
        bars(received.index, received[column], name=name, colour=colour)
        for (column, name), colour in zip(columns.items(), PALETTE, strict=False)
    ]
    y_axis = {"title": {"text": "Received ($)"}, "automargin": True}
    layout = {"xaxis": {"automargin": True}, "yaxis": y_axis} | LEGEND_BELOW
    caption = "Each settlement sums to zero. Negative amounts were paid."
    return [Figure(title="The two settlements", caption=caption, data=data, layout=layout)]
