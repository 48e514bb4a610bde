"""`gridtempo grid --commit`: the unit commitment of a PGLib-UC file, as JSON or as text."""

import contextlib
import json
import math
import signal
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...federates.errors import InputError
from ...federates.network.compiling.cache import transmission_grid
from ...federates.network.model import TransmissionGrid
from ...federates.transmission.commitment.grid_units import placed_units
from ...federates.transmission.commitment.schedule import Schedule
from ...federates.transmission.commitment.solver import commit
from ...federates.transmission.commitment.units import Units
from ..plan.units_file import read_units
from . import terminal

_MOST_UNITS_SHOWN = 100


def show_commitment(source: str, network: str | None, gap: float, time_limit_s: float, as_json: bool) -> None:
    """Commit a file's units for its own demand, which a `network` shares among its buses as it does its own load."""
    units = read_units(source)
    grid = None if network is None else transmission_grid(network)
    load_mw = units.demand_mw
    if grid is not None:
        units = placed_units(units, grid)
        load_mw = np.outer(units.demand_mw, _load_shares(grid))
    terminal.warn(units.notes)
    if sys.stderr.isatty():
        terminal.remark(f"searching for a gap of {_percent(gap)}, for at most {time_limit_s:g} s")

    with _ended_at_once_by_signals():
        schedule = commit(units, grid, load_mw, units.reserve_mw, gap=gap, time_limit_s=time_limit_s)
    if schedule.timed_out:
        reached = f"is within {_percent(schedule.gap)} of" if math.isfinite(schedule.gap) else "may be far above"
        terminal.warn(
            [
                f"the time limit of {time_limit_s:g} s ended the search: this schedule is feasible, and its cost "
                f"{reached} the least; raise --time-limit for a better one"
            ]
        )
    if as_json:
        sys.stdout.write(json.dumps(_summary(units, grid, schedule)) + "\n")
        return
    _show_totals(units, schedule)
    _show_hours(units, schedule)
    _show_units(units, schedule)


@contextlib.contextmanager
def _ended_at_once_by_signals() -> Iterator[None]:
    """Python's handlers wait until HiGHS returns, which may take minutes. There is nothing to clean up."""
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    handlers = {number: signal.getsignal(number) for number in numbers}
    handled = [number for number in numbers if callable(handlers[number])]  # one that nohup ignores stays ignored
    for number in handled:
        signal.signal(number, signal.SIG_DFL)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, handlers[number])


def _load_shares(grid: TransmissionGrid) -> np.ndarray:
    total_mw = grid.load_mw.sum()
    if total_mw <= 0:
        raise InputError(f"{grid.source}: has no load by which to share the demand among its buses; give it some")
    return grid.load_mw / total_mw


def _summary(units: Units, grid: TransmissionGrid | None, schedule: Schedule) -> dict[str, Any]:
    is_bounded = math.isfinite(schedule.bound)
    thermal = {
        unit.name: {
            "on": schedule.on[:, index].astype(int).tolist(),
            "output_mw": schedule.output_mw[:, index].tolist(),
            "reserve_mw": schedule.reserve_mw[:, index].tolist(),
        }
        for index, unit in enumerate(units.thermal)
    }
    renewable_mw = zip(units.renewable_names, schedule.renewable_mw.T.tolist(), strict=True)
    summary = {
        "cost": schedule.cost,
        "running_cost": float(schedule.running_cost.sum()),
        "start_cost": float(schedule.start_cost.sum()),
        "bound": schedule.bound if is_bounded else None,
        "gap": schedule.gap if is_bounded else None,
        "timed_out": schedule.timed_out,
        "hours": len(schedule.on),
        "demand_mw": units.demand_mw.tolist(),
        "price": _price(grid, schedule).tolist(),
        "reserve_price": schedule.reserve_price.tolist(),
        "units": thermal,
        "renewables": {name: {"output_mw": output_mw} for name, output_mw in renewable_mw},
    }
    if grid is None:
        return summary
    return summary | {
        "buses": list(grid.bus_names),
        "lmp": schedule.lmp.T.tolist(),
        "branches": [[grid.bus_names[start], grid.bus_names[end]] for start, end in grid.branch_buses],
        "flow_mw": schedule.flow_mw.T.tolist(),
    }


def _price(grid: TransmissionGrid | None, schedule: Schedule) -> np.ndarray:
    """By hour, what one more MWh of the demand costs."""
    return schedule.lmp[:, 0] if grid is None else schedule.lmp @ _load_shares(grid)


def _show_totals(units: Units, schedule: Schedule) -> None:
    starts = np.count_nonzero(np.diff(np.vstack([schedule.initial.on, schedule.on]).astype(int), axis=0) > 0)
    bound = "none was proven in time"
    if math.isfinite(schedule.bound):
        bound = f"{schedule.bound:,.2f} $, a gap of {_percent(schedule.gap)}"
    rows = {
        "Units": f"{len(units.thermal):,} thermal, {len(units.renewable_names):,} renewable",
        "Hours": f"{len(schedule.on):,}",
        "Cost": f"{schedule.cost:,.2f} $",
        "Of which starts": f"{schedule.start_cost.sum():,.2f} $, for {starts:,}",
        "Lower bound": bound,
    }
    terminal.say(units.source)
    for title, text in rows.items():
        terminal.say(f"  {title:<17} {text}")
    terminal.say("")


def _show_hours(units: Units, schedule: Schedule) -> None:
    renewable_mw = schedule.renewable_mw.sum(axis=1)
    columns = {
        "Hour": [str(hour) for hour in range(1, len(schedule.on) + 1)],
        "Demand\nMW": _figures(units.demand_mw),
        "Thermal\nMW": _figures(schedule.output_mw.sum(axis=1)),
        "Renewable\nMW": _figures(renewable_mw),
        "Curtailed\nMW": _figures(units.availability.most_mw.sum(axis=1) - renewable_mw),
        "Units\non": [str(count) for count in schedule.on.sum(axis=1)],
        "Price\n$/MWh": [_price_range(lmp) for lmp in schedule.lmp],
    }
    terminal.show_table(list(columns), zip(*columns.values(), strict=True))


def _show_units(units: Units, schedule: Schedule) -> None:
    """A line for each unit that runs, with a mark for each hour, the largest producers first."""
    energy_mwh = schedule.output_mw.sum(axis=0)
    running = [index for index in np.argsort(-energy_mwh, kind="stable") if schedule.on[:, index].any()]
    shown = running[:_MOST_UNITS_SHOWN]
    width = max((len(units.thermal[index].name) for index in shown), default=0)
    terminal.say("Hours on (#) and off (.), and MWh")
    for index in shown:
        marks = "".join("#" if is_on else "." for is_on in schedule.on[:, index])
        terminal.say(f"  {units.thermal[index].name:<{width}}  {marks} {energy_mwh[index]:>9,.0f}")
    if len(running) > len(shown):
        terminal.say(f"  and {len(running) - len(shown):,} more, which --json lists")
    if idle := len(units.thermal) - len(running):
        terminal.say(f"  Units that stay off: {idle:,}")


def _figures(mw: np.ndarray) -> list[str]:
    return [f"{value:z,.1f}" for value in mw]


def _price_range(lmp: np.ndarray) -> str:
    return " to ".join(dict.fromkeys([f"{lmp.min():z.2f}", f"{lmp.max():z.2f}"]))


def _percent(share: float) -> str:
    return f"{round(100 * share, 6):.3g}%"
