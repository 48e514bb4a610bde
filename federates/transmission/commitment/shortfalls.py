"""Says why a day has no schedule: what is short, by how much, and when."""

import numpy as np

from ...errors import RunError
from ...keys.problems import listed
from ...programme_builder import Solution
from .search import Deadline, Search
from .system import NEGLIGIBLE_MW, Penalties, SystemModel

# Overloading is cheapest, so that energy is called short only if no stronger network could deliver it.
_BLAME = Penalties(shed=1.0, surplus=1.0, reserve_short=0.5, overload=0.01)
_CAUSES = {
    "shed": ("energy is short", "add units, quicken their ramps or lower the load"),
    "reserve_short": ("reserve is short", "add units or ask for less"),
    "surplus": ("the least output exceeds the load", "lower it, for units that must run and for renewables"),
}
_GAP = 1e-4
_TIME_LIMIT_S = 60.0
_MOST_BRANCHES = 5
_MOST_SPANS = 8


class InfeasibleDay(RunError):
    """No schedule keeps every constraint. Hours in the message count from 1."""


def infeasible_day(model: SystemModel) -> InfeasibleDay:
    """The error for a model that is infeasible. It describes the schedule that misses the least."""
    causes = _stuck_units(model) or _shortfalls(model)
    return InfeasibleDay(f"{model.day.units.source}: no schedule is feasible: {'. '.join(causes)}")


def _stuck_units(model: SystemModel) -> list[str]:
    day = model.day
    thermal = model.thermal
    must_start = thermal.must_be_on[:, 0] & ~day.initial.on
    reasons = (
        (~thermal.may_be_on[:, 0], "has not been off for its least time"),
        (~thermal.may_start[:, 0], "has a start-up ramp below its least output"),
    )
    causes = []
    for is_stuck, reason in reasons:
        if names := [day.units.thermal[unit].name for unit in np.flatnonzero(must_start & is_stuck)]:
            causes.append(f"{listed(names)} must run in hour 1, but is off and {reason}; let it begin the day on")
    return causes


def _shortfalls(model: SystemModel) -> list[str]:
    # What the day itself may miss is free here, and is no cause.
    allowed = {name: 0.0 for name, penalty in model.penalties._asdict().items() if penalty is not None}
    penalties = _BLAME._replace(**allowed)
    elastic = SystemModel(model.day, model.network, penalties, has_costs=False)
    search = Search(elastic, _GAP, Deadline(_TIME_LIMIT_S))
    solution = search.run()
    if solution is None:
        return ["a unit cannot leave its initial state within its ramps; check the initial outputs"]

    causes = []
    for variables, (what, remedy) in _CAUSES.items():
        missed_mw = elastic.values(solution, variables).sum(axis=1)
        if variables not in allowed and missed_mw.max() > NEGLIGIBLE_MW:
            causes.append(f"{what} {_how_much(missed_mw)}; {remedy}")
    causes += _overloads(elastic, solution)
    if not causes:
        return ["the day misses its limits by less than the solver's tolerance; loosen one of them a little"]
    if search.timed_out:
        causes.append("these amounts may be more than the least possible")
    return [causes[0], *(cause[0].upper() + cause[1:] for cause in causes[1:])]


def _overloads(model: SystemModel, solution: Solution) -> list[str]:
    network = model.network
    excess_mw = np.maximum(network.excess_mw(network.flow_mw(model.injection_mw(solution))), 0)
    worst_mw = excess_mw.max(axis=0)
    branches = [branch for branch in np.argsort(-worst_mw, kind="stable") if worst_mw[branch] > NEGLIGIBLE_MW]
    if not branches:
        return []
    texts = [
        f"branch {network.branch_names[branch]} is over its limit {_how_much(excess_mw[:, branch])}"
        for branch in branches
    ]
    return [f"{listed(texts, _MOST_BRANCHES)}; raise the rating or the limit on the angle, or move load"]


def _how_much(missed_mw: np.ndarray) -> str:
    """As in "by up to 40 MW in hours 3, 17-19 (most in hour 18)"."""
    hours = np.flatnonzero(missed_mw > NEGLIGIBLE_MW) + 1
    amount = np.format_float_positional(missed_mw.max(), precision=5, fractional=False, trim="-")
    if len(hours) == 1:
        return f"by {amount} MW in hour {hours[0]}"
    runs = np.split(hours, np.flatnonzero(np.diff(hours) > 1) + 1)
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else run[0] for run in runs]
    return f"by up to {amount} MW in hours {listed(spans, _MOST_SPANS)} (most in hour {missed_mw.argmax() + 1})"
