"""Commits units for a day. This is the package's entry."""

from dataclasses import replace

import numpy as np

from ...errors import RunError
from ...network.model import TransmissionGrid
from ...programme_builder import Solution
from .schedule import Day, Schedule
from .search import Deadline, Search
from .shift_factors import CopperPlate, ShiftFactors
from .shortfalls import infeasible_day
from .system import NEGLIGIBLE_MW, Penalties, SystemModel
from .units import LONG_AGO_H, Availability, State, ThermalUnit, Units

DEFAULT_GAP = 1e-4
DEFAULT_TIME_LIMIT_S = 600.0
# Missing reserve costs this share of the value of lost load. Below 1, no load is shed to keep the reserve.
RESERVE_SHARE_OF_LOST_LOAD = 0.5
_LAST_RESORT = 1e6  # $/MWh


def commit(
    units: Units,
    network: TransmissionGrid | None,
    load_mw: np.ndarray,
    reserve_mw: np.ndarray | None = None,
    availability: Availability | None = None,
    initial: State | None = None,
    *,
    gap: float = DEFAULT_GAP,
    time_limit_s: float = DEFAULT_TIME_LIMIT_S,
    value_of_lost_load: float | None = None,
    floor_price: float | None = None,
    first_on: np.ndarray | None = None,
) -> Schedule:
    """The cheapest schedule, to within the relative `gap`, or the best one found in `time_limit_s`.

    `load_mw` is (hour, bus), for any number of hours. Without a `network` it may be by hour alone. `reserve_mw` is by
    hour, and none by default. `availability` and `initial` default to those of the units' file.

    With a `value_of_lost_load`, in $/MWh, load may be shed and the reserve may fall short. With a negative
    `floor_price`, a surplus may be spilled at that price. `first_on` fixes the first hour's commitment, by unit.
    Raises InfeasibleDay, a RunError that says what is short and when, or RunError if no schedule was found in time.
    """
    deadline = Deadline(time_limit_s)
    day = _day(units, network, load_mw, reserve_mw, availability, initial)
    flows = CopperPlate(day.load_mw.shape[1]) if network is None else ShiftFactors(network)
    penalties = Penalties()
    if value_of_lost_load is not None:
        penalties = Penalties(shed=value_of_lost_load, reserve_short=RESERVE_SHARE_OF_LOST_LOAD * value_of_lost_load)
    if floor_price is not None:
        penalties = penalties._replace(surplus=-floor_price)
    day = replace(day, first_on=first_on)
    if initial is None and units.initial is None:
        day = replace(day, initial=_settled_state(day, flows, penalties, gap, deadline))
    model = SystemModel(day, flows, penalties)

    search = Search(model, gap, deadline)
    solution = search.run()
    if solution is not None:
        return _schedule(search, solution)
    if search.timed_out:
        raise RunError(
            f"{units.source}: no schedule was found within the time limit of {time_limit_s:g} s, and none in merit "
            "order is feasible; allow more time"
        )
    raise infeasible_day(model)


def _day(
    units: Units,
    network: TransmissionGrid | None,
    load_mw: np.ndarray,
    reserve_mw: np.ndarray | None,
    availability: Availability | None,
    initial: State | None,
) -> Day:
    """The arguments with their defaults. Raises ValueError if their shapes disagree."""
    hours = len(load_mw)
    load_mw = np.asarray(load_mw, float).reshape(hours, -1)
    if network is None:
        units = units.at_buses([0] * len(units.thermal), [0] * len(units.renewable_names))
    elif load_mw.shape[1] != network.buses:
        raise ValueError(f"the load has {load_mw.shape[1]} columns, and the grid {network.buses} buses")
    reserve_mw = np.zeros(hours) if reserve_mw is None else np.asarray(reserve_mw, float)
    if reserve_mw.shape != (hours,):
        raise ValueError(f"the reserve has the shape {reserve_mw.shape}, and the load {hours} hours")
    if not units.renewable_names:
        availability = Availability(least_mw=np.zeros((hours, 0)), most_mw=np.zeros((hours, 0)))
    availability = availability or units.availability.during(slice(hours))
    if not availability.least_mw.shape == availability.most_mw.shape == (hours, len(units.renewable_names)):
        raise ValueError(f"the availability is not that of {len(units.renewable_names)} renewables in {hours} hours")
    all_on = State(
        on=np.ones(len(units.thermal), bool),
        output_mw=np.array([unit.least_mw for unit in units.thermal]),
        hours=np.full(len(units.thermal), LONG_AGO_H),
    )
    return Day(units, load_mw, reserve_mw, availability, initial or units.initial or all_on)


def _settled_state(
    day: Day, network: ShiftFactors | CopperPlate, penalties: Penalties, gap: float, deadline: Deadline
) -> State:
    """The best state for the first hour alone, with no ramps and free starts."""
    free_units = tuple(
        ThermalUnit(unit.name, unit.least_mw, unit.most_mw, unit.cost_curve, must_run=unit.must_run, bus=unit.bus)
        for unit in day.units.thermal
    )
    first_hour = Day(
        units=replace(day.units, thermal=free_units),
        load_mw=day.load_mw[:1],
        reserve_mw=day.reserve_mw[:1],
        availability=day.availability.during(slice(1)),
        initial=day.initial,
    )
    # If that hour is infeasible, come as near as possible, or the day would also be blamed for a poor start.
    lenient = Penalties(shed=_LAST_RESORT, reserve_short=_LAST_RESORT / 2, surplus=_LAST_RESORT, overload=_LAST_RESORT)
    for allowed in (penalties, lenient):
        search = Search(SystemModel(first_hour, network, allowed), gap, deadline)
        if (solution := search.run()) is not None:
            return replace(_schedule(search, solution).state_after(1), hours=day.initial.hours)
    return day.initial


def _schedule(search: Search, solution: Solution) -> Schedule:
    model = search.model
    day = model.day
    on = model.commitment(solution)
    output_mw = np.where(on, model.thermal.least_mw + np.maximum(model.values(solution, "above"), 0), 0.0)
    running_cost = np.column_stack(
        [unit.cost_per_h(mw) for unit, mw in zip(day.units.thermal, output_mw.T, strict=True)]
    )
    shed_mw, flow_mw = _shed_and_flows(model, solution)
    reserve_short_mw = _without_noise(solution.values("reserve_short"))
    shortage_cost = (model.penalties.shed or 0) * shed_mw.sum()
    shortage_cost += (model.penalties.reserve_short or 0) * reserve_short_mw.sum()
    surplus_mw = _without_noise(-model.by_bus(solution, "surplus"))
    shortage_cost += (model.penalties.surplus or 0) * surplus_mw.sum()
    return Schedule(
        initial=day.initial,
        on=on,
        output_mw=output_mw,
        reserve_mw=np.where(on, np.maximum(model.values(solution, "reserve"), 0), 0.0),
        renewable_mw=model.values(solution, "renewable"),
        shed_mw=shed_mw,
        surplus_mw=surplus_mw,
        reserve_short_mw=reserve_short_mw,
        flow_mw=flow_mw,
        lmp=model.lmp(solution),
        reserve_price=np.maximum(solution.duals("reserve"), 0),
        running_cost=np.where(on, running_cost, 0.0),
        start_cost=model.thermal.start_cost(on.T, solution.values("warm_start")).T,
        shortage_cost=float(shortage_cost),
        bound=min(search.bound, solution.objective),
        timed_out=search.timed_out,
    )


def _shed_and_flows(model: SystemModel, solution: Solution) -> tuple[np.ndarray, np.ndarray]:
    """Shedding costs the same at every bus, so it is shared in proportion to load in each hour whose flows allow it."""
    network = model.network
    shed_mw = _without_noise(model.by_bus(solution, "shed"))
    injection_mw = model.injection_mw(solution)
    load_mw = np.maximum(model.day.load_mw, 0)
    share = shed_mw.sum(axis=1) / np.maximum(load_mw.sum(axis=1), NEGLIGIBLE_MW)
    moved_mw = share[:, None] * load_mw - shed_mw
    keeps_limits = (network.excess_mw(network.flow_mw(injection_mw + moved_mw)) <= NEGLIGIBLE_MW).all(axis=1)
    keeps_balances = (np.abs(moved_mw @ network.balances.factors.T) <= NEGLIGIBLE_MW).all(axis=1)
    moved_mw[~(keeps_limits & keeps_balances)] = 0.0
    return shed_mw + moved_mw, network.flow_mw(injection_mw + moved_mw)


def _without_noise(mw: np.ndarray) -> np.ndarray:
    return np.where(mw > NEGLIGIBLE_MW, mw, 0.0)
