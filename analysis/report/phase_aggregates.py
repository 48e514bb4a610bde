"""A three-phase feeder's tables reduced to what its figures need, a piece at a time."""

from typing import Any, NamedTuple

import pandas as pd

from ..run import Run
from .aggregates import node_rows
from .thinning import joined, thinned

_NEGLIGIBLE_PRICE = 1e-9


class Extreme(NamedTuple):
    """A voltage, and the first time at which the feeder had it."""

    vm_pu: float
    time_s: float


class PriceSpread(NamedTuple):
    """When a feeder's prices differ most, and the bus whose phases' prices differ most over the run, if any do."""

    time_s: float
    bus: str | None


def feeder_series(run: Run, feeder: str) -> Any:
    """One feeder's rows of `feeders` by time, thinned so that each column's extremes stay."""
    columns = ["vm_min_pu", "vm_max_pu", "unbalance_percent", "tap_moves", "capacitor_switchings"]
    pieces = node_rows(run, "feeders", feeder, columns)
    return joined([thinned(rows.set_index("time_s"), run.duration_s) for rows in pieces])


def voltage_extremes(run: Run, feeder: str, series: Any) -> tuple[Extreme, Extreme] | None:
    """The lowest and the highest. They come from the `feeder_series`, which covers all nodes, if that was recorded."""
    if series.empty:
        pieces = node_rows(run, "voltages", feeder, ["vm_pu"])
        series = pd.concat([rows.groupby("time_s")["vm_pu"].agg(vm_min_pu="min", vm_max_pu="max") for rows in pieces])
    if series.empty:
        return None
    lowest = series["vm_min_pu"]
    highest = series["vm_max_pu"]
    return Extreme(lowest.min(), lowest.idxmin()), Extreme(highest.max(), highest.idxmax())


def price_spread(run: Run, feeder: str, secondaries: Any) -> PriceSpread | None:
    """None if the feeder has no prices. The nodes of the buses in `secondaries` are not different phases."""
    by_time = []
    by_bus = []
    for rows in node_rows(run, "prices", feeder, ["dlmp_p"]):
        rows = rows.dropna(subset="dlmp_p")
        if len(rows):
            by_time.append(_spread(rows, ["time_s"]))
            by_bus.append(_spread(rows[~rows["bus"].isin(secondaries)], ["time_s", "bus"]).groupby("bus").sum())
    if not by_time:
        return None
    summed: Any = pd.concat(by_bus).groupby("bus").sum()
    over_time: Any = pd.concat(by_time)
    return PriceSpread(over_time.idxmax(), bus=summed.idxmax() if summed.max() > _NEGLIGIBLE_PRICE else None)


def _spread(rows: Any, by: list[str]) -> Any:
    prices = rows.groupby(by)["dlmp_p"]
    return prices.max() - prices.min()


def phase_prices(run: Run, feeder: str, bus: str) -> Any:
    """One bus's D-LMP by time (rows) and phase (columns), thinned."""
    kept = []
    for rows in node_rows(run, "prices", feeder, ["dlmp_p"]):
        by_phase = rows[rows["bus"] == bus].pivot(index="time_s", columns="phase", values="dlmp_p")
        kept.append(thinned(by_phase, run.duration_s))
    return joined(kept)
