"""The figures of three-phase feeders, on the first feeder of each of the first few such groups."""

from collections.abc import Iterator
from typing import Any

from ..run import Run
from . import aggregates, phase_aggregates
from .curves import Curve
from .feeder_pictures import feeder_drawing, voltage_profile
from .feeder_plan import FeederPlan, plan_of
from .figures import Figure, drawn, moment, time_plot

_MOST_GROUPS_SHOWN = 3
_SAME_VOLTAGE_PU = 1e-4


def three_phase_figures(run: Run) -> list[Figure]:
    """Voltages, prices, unbalance and controls. A figure whose table was not recorded is left out."""
    figures = []
    for group, rows in list(run.table("feeder_map").groupby("group", sort=False))[:_MOST_GROUPS_SHOWN]:
        feeder = f"{group}-1"
        buses = rows.set_index("bus")
        plan = plan_of(buses)
        series = phase_aggregates.feeder_series(run, feeder)
        figures += _voltage_figures(run, feeder, buses, plan, series)
        figures += _price_figures(run, feeder, buses, plan)
        figures += _unbalance_and_controls(run, feeder, series)
    return drawn(figures)


def _voltage_figures(run: Run, feeder: str, buses: Any, plan: FeederPlan, series: Any) -> Iterator[Figure]:
    """At the moment of the lowest voltage, unless the highest is farther beyond its limit."""
    extremes = phase_aggregates.voltage_extremes(run, feeder, series)
    if extremes is None:
        return
    lowest, highest = extremes
    worst_is_low = not highest.vm_pu - buses["vm_high_pu"].min() > max(buses["vm_low_pu"].max() - lowest.vm_pu, 0)
    worst = lowest if worst_is_low else highest
    rows = aggregates.rows_between(run, "voltages", feeder, start_s=worst.time_s, end_s=worst.time_s)
    if rows.empty:
        return
    caption = f"At {moment(run, worst.time_s)}, when the voltage is {'lowest' if worst_is_low else 'highest'}."
    if (recorded := rows["bus"].nunique()) < len(buses):
        caption += f" {recorded:,} of the {len(buses):,} buses were recorded."
        if (rows["vm_pu"] - worst.vm_pu).abs().min() > _SAME_VOLTAGE_PU:
            caption += f" The worst, at {worst.vm_pu:.4f} pu, is not among them."
    title = f"Map of voltages on {feeder}"
    yield feeder_drawing(
        buses, plan, rows, column="vm_pu", unit="pu", worst_is_low=worst_is_low, title=title, caption=caption
    )
    yield voltage_profile(buses, rows, title=f"Voltage against distance on {feeder}", caption=caption)


def _price_figures(run: Run, feeder: str, buses: Any, plan: FeederPlan) -> Iterator[Figure | None]:
    spread = phase_aggregates.price_spread(run, feeder, secondaries=buses.index[buses["service_phase"].notna()])
    if spread is None:
        return
    yield feeder_drawing(
        buses,
        plan,
        aggregates.rows_between(run, "prices", feeder, start_s=spread.time_s, end_s=spread.time_s),
        column="dlmp_p",
        unit="$/MWh",
        worst_is_low=False,
        title=f"Map of D-LMPs on {feeder}",
        caption=f"At {moment(run, spread.time_s)}, when they differ most.",
    )
    if spread.bus is not None:
        prices = phase_aggregates.phase_prices(run, feeder, spread.bus)
        yield time_plot(
            title=f"The phases' prices on {feeder}",
            caption=f"The D-LMPs at bus {spread.bus}, where the phases differ most over the run.",
            y_title="Price ($/MWh)",
            curves={f"phase {phase:.0f}": Curve.with_gaps(price) for phase, price in prices.items()},
            duration_s=run.duration_s,
        )


def _unbalance_and_controls(run: Run, feeder: str, series: Any) -> Iterator[Figure | None]:
    yield time_plot(
        title=f"Voltage unbalance on {feeder}",
        caption="The negative sequence over the positive one, at the worst bus that has three phases.",
        y_title="Unbalance (%)",
        curves={"unbalance": Curve.of(series["unbalance_percent"])},
        duration_s=run.duration_s,
    )
    moves = {"tap moves": series["tap_moves"], "capacitor switchings": series["capacitor_switchings"]}
    if any(count.any() for count in moves.values()):
        yield time_plot(
            title=f"Regulators and capacitors on {feeder}",
            caption="The steps that all of them have made since time zero.",
            y_title="Steps",
            curves={name: Curve.of(count) for name, count in moves.items()},
            duration_s=run.duration_s,
        )
