"""The tables and the metrics of a run with a day-ahead market. docs/day-ahead.md explains them."""

from typing import Any

import numpy as np

from ..federates.results import BUS, FinishedRun, Metric, TableLayout

_UNIT = {"unit": "Its name", "kind": "`thermal` or `renewable`"} | BUS

DAY_AHEAD_TABLES = {
    "day_ahead": TableLayout(
        "Every transmission bus in every hour of the [day-ahead market](day-ahead.md).",
        BUS,
        {
            "lmp": "Nodal price, $/MWh",
            "load_mw": "Forecast load, the feeders included",
            "generation_mw": "Scheduled output, less what is spilled",
            "shed_mw": "Forecast load that the schedule cannot serve",
        },
    ),
    "unit_schedule": TableLayout(
        "Every generating unit in every hour of the day-ahead market.",
        _UNIT,
        {
            "on": "1 if it is committed; always 1 for a renewable",
            "output_mw": "Scheduled output",
            "reserve_mw": "Spinning reserve",
            "available_mw": "Its committed capacity; for a renewable, the forecast",
            "start_cost": "The cost of starting or stopping in this hour, $",
        },
    ),
    "unit_output": TableLayout(
        "Every generating unit at every wholesale clearing, under a day-ahead market.",
        _UNIT,
        {
            "output_mw": "Dispatched output",
            "online": "1 while it runs, 0 while it is off, and between them while it starts or stops",
            "low_mw": "The lowest output that its commitment and its ramp allowed",
            "high_mw": "The highest; for a renewable, what was available",
            "cost_per_h": "Running cost, $/h",
        },
    ),
    "system_balance": TableLayout(
        "The whole transmission grid at every wholesale clearing, under a day-ahead market.",
        {},
        {
            "load_mw": "Load",
            "forecast_load_mw": "The load that the day-ahead market expected",
            "thermal_mw": "Output of the thermal units",
            "renewable_mw": "Output of the renewables",
            "curtailed_mw": "What more those could have given",
            "spilled_mw": "Output that no load took",
            "shed_mw": "Load that could not be served",
            "online_mw": "The capacity of the thermal units that are online",
        },
    ),
    "settlements": TableLayout(
        "Each party to the day-ahead and the real-time market, for the whole run. Energy is positive when sold, and "
        "money when received. Each column but `cost` sums to zero.",
        {
            "party": "A unit, a feeder, the grid's own load at a bus, or an account of the operator",
            "class": "`unit`, `renewable`, `feeder`, `load` or `operator`",
            "bus": "Its transmission bus; empty for the operator",
        },
        {
            "day_ahead_mwh": "Energy scheduled a day ahead",
            "day_ahead_payment": "For that, at the day-ahead prices, $",
            "real_time_mwh": "Energy delivered beyond the schedule",
            "real_time_payment": "For that, at the real-time prices, $",
            "uplift": "What makes a unit whole for its days of loss, or a load's share of that, $",
            "cost": "A unit's cost of running and starting, the value of a load that was shed, or the cost of "
            "regulation, $",
        },
        timed=False,
    ),
}

DAY_AHEAD_METRICS = {
    "system_cost": Metric(
        "System cost",
        "$",
        "With a [day-ahead market](day-ahead.md#comparing-runs): `social_cost`, with the whole grid's cost of "
        "production, shed load and regulation in the place of `energy_cost`",
    ),
    "production_cost": Metric("Production cost", "$", "What it cost to run and to start the transmission grid's units"),
    "start_cost": Metric("Start-up cost", "$", "The part of `production_cost` for starts and stops"),
    "day_ahead_price_mean": Metric("Mean day-ahead price", "$/MWh", "As `price_mean`, which is of the real-time price"),
    "wholesale_bill": Metric("Wholesale bill", "$", "What the feeders paid in both settlements, with uplift"),
    "uplift": Metric("Uplift", "$", "What units were paid beyond the prices, to cover their costs"),
    "congestion_rent": Metric("Congestion rent", "$", "What buyers paid beyond what sellers received, in both markets"),
    "spilled_mwh": Metric(
        "Spilled energy", "MWh", "Output that no load took", caution="MWh were spilled at day_ahead.floor_price"
    ),
    "renewables_curtailed_mwh": Metric(
        "Curtailed renewables", "MWh", "Unused output of the transmission grid's renewables"
    ),
    "day_ahead_load_error": Metric(
        "Day-ahead load error", "%", "The mean absolute error of the load that was committed for, over the mean load"
    ),
}


def energy_cost(run: FinishedRun) -> float:
    """What the feeders' heads drew, at the real-time price. Whatever else they pay is only a transfer."""
    return run.totals["head_bill"] + run.totals.get("day_ahead_gain", 0.0)


def day_ahead_metrics(run: FinishedRun, duration_s: float, social_cost: float | None) -> dict[str, Any]:
    """None without a day-ahead market."""
    settlements = run.table("settlements")
    if settlements.empty:
        return {}
    units = settlements[settlements["class"] == "unit"]
    rent = settlements[settlements["class"].eq("operator") & settlements["party"].eq("congestion rent")]
    balance = run.table("system_balance")
    hours = _hours(balance["time_s"], duration_s)
    load_error_mw = (balance["load_mw"] - balance["forecast_load_mw"]).abs()
    figures = {
        "production_cost": units["cost"].sum(),
        "start_cost": run.table("unit_schedule")["start_cost"].sum(),
        "wholesale_bill": run.totals["head_bill"],
        "uplift": units["uplift"].sum(),
        "congestion_rent": rent[["day_ahead_payment", "real_time_payment"]].to_numpy().sum(),
        "spilled_mwh": balance["spilled_mw"] @ hours,
        "renewables_curtailed_mwh": balance["curtailed_mw"] @ hours,
    }
    if load_mwh := balance["load_mw"].abs() @ hours:
        figures["day_ahead_load_error"] = 100 * (load_error_mw @ hours) / load_mwh
    price = day_ahead_price(run.table("day_ahead"), run.table("wholesale"))
    figures["day_ahead_price_mean"] = np.average(price, weights=_hours(price.index, duration_s))
    if social_cost is not None:
        figures["system_cost"] = social_cost - energy_cost(run) + settlements["cost"].sum()
    return figures


def day_ahead_price(day_ahead: Any, wholesale: Any) -> Any:
    """The day-ahead price that the average feeder faces, in $/MWh, by `time_s`."""
    feeders = day_ahead["bus"].map(wholesale.groupby("bus")["feeders"].first())
    return (day_ahead["lmp"] * feeders).groupby(day_ahead["time_s"]).sum() / feeders.groupby(day_ahead["time_s"]).sum()


def _hours(times_s: Any, duration_s: float) -> np.ndarray:
    return np.diff([*times_s, duration_s]) / 3600
