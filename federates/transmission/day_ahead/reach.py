"""Keeps the next hours within the reach of a real-time dispatch. This is a flexible ramping product.

Without it, merit order would leave slow units too low for a steep rise, or on the wrong side of a line that is about to
fill, although the commitment had prepared for both. A thermal unit's output is counted *above* its least.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...programme_builder import Coefficient, Entries, Programme
from ..commitment.shift_factors import Linear, ShiftFactors
from ..commitment.units import Units

_NEGLIGIBLE_MW = 1e-6
_NEARLY_FULL = 0.05  # of its flow, by which a branch may be scheduled below its limit and still be watched
_HOURS_WITH_NETWORK = 2
_LINE_MARGIN = 0.02  # of its flow, kept free an hour ahead, or the units would arrive with nothing to spare


@dataclass(frozen=True, eq=False)
class Present:
    """The thermal units at this clearing: the output that their ranges count from, and those ranges."""

    base_mw: np.ndarray
    low_above_mw: np.ndarray
    high_above_mw: np.ndarray


@dataclass(frozen=True, eq=False)
class Later:
    """The middle of a coming hour, if the forecasts' present errors last."""

    hours: float
    """From now."""
    base_mw: np.ndarray
    headroom_mw: np.ndarray
    renewable_least_mw: np.ndarray
    renewable_most_mw: np.ndarray
    load_mw: np.ndarray
    """By bus."""
    reserve_mw: float
    scheduled_flow_mw: np.ndarray


class Reach:
    """States the requirement in a dispatch's programme. Each MW by which it is missed costs the `penalty`."""

    def __init__(self, units: Units, network: ShiftFactors, penalty: float) -> None:
        self._network = network
        self._penalty = penalty
        self._thermal_bus = units.thermal_bus
        self._renewable_bus = units.renewable_bus
        self._ramp_up_mw_per_h = np.array([unit.ramp_up_mw_per_h for unit in units.thermal])
        self._ramp_down_mw_per_h = np.array([unit.ramp_down_mw_per_h for unit in units.thermal])
        self._has_ramps = np.isfinite([self._ramp_up_mw_per_h, self._ramp_down_mw_per_h]).any()

    def add_to(self, programme: Programme, present: Present, laters: list[Later]) -> None:
        """The programme's first `output` variables are the thermal units'."""
        if not self._has_ramps:
            return
        self._add_totals(programme, "up", present, [self._rise(later) for later in laters])
        self._add_totals(programme, "down", present, [self._fall(later) for later in laters])
        for number, later in enumerate(laters[:_HOURS_WITH_NETWORK]):
            flow_mw = later.scheduled_flow_mw
            branches = np.flatnonzero(self._network.excess_mw(flow_mw) > -_NEARLY_FULL * np.abs(flow_mw))
            if len(branches):
                self._add_network(programme, f"hour {number}", present, later, branches)

    def _rise(self, later: Later) -> "_Total":
        """A unit reaches min(headroom, above + ramp up)."""
        reserve_mw = later.reserve_mw * min(later.hours, 1.0)  # the commitment gives it an hour to come
        needed_mw = later.load_mw.sum() + reserve_mw - later.base_mw.sum() - later.renewable_most_mw.sum()
        return _Total(1.0, self._ramp_up_mw_per_h * later.hours, later.headroom_mw, needed_mw)

    def _fall(self, later: Later) -> "_Total":
        """A unit can fall to max(0, above - ramp down)."""
        room_mw = later.load_mw.sum() - later.base_mw.sum() - later.renewable_least_mw.sum()
        return _Total(-1.0, self._ramp_down_mw_per_h * later.hours, np.zeros(len(later.base_mw)), -room_mw)

    def _add_totals(self, programme: Programme, direction: str, present: Present, totals: list["_Total"]) -> None:
        """The hours share one shortfall, so that together they add no more than the penalty to a price."""
        at_risk = [total for total in totals if total.can_be_missed(present)]
        if not at_risk:
            return
        shortfall = f"missing ramp {direction}"
        programme.add_variables(shortfall, 1)
        programme.add_bounds(shortfall, low=0.0)
        programme.add_linear_cost(shortfall, self._penalty)
        for number, total in enumerate(at_risk):
            total.add_to(programme, f"reach {direction} {number}", shortfall, present)

    def _add_network(
        self, programme: Programme, name: str, present: Present, later: Later, branches: np.ndarray
    ) -> None:
        """Require some dispatch of that hour, within the ramps from this one, that keeps the `branches`' limits."""
        rise_mw = self._ramp_up_mw_per_h * later.hours
        fall_mw = self._ramp_down_mw_per_h * later.hours
        most_mw = np.maximum(later.headroom_mw, present.high_above_mw - fall_mw)
        units = np.flatnonzero(most_mw > _NEGLIGIBLE_MW)
        free_mw = later.renewable_most_mw - later.renewable_least_mw
        plants = np.flatnonzero(free_mw > _NEGLIGIBLE_MW)
        each_bus = np.arange(len(later.load_mw))
        injections = {
            f"{name} above": (self._thermal_bus[units], 1.0, most_mw[units], 0.0),
            f"{name} renewable": (self._renewable_bus[plants], 1.0, free_mw[plants], 0.0),
            f"{name} missing": (each_bus, 1.0, None, self._penalty),
            f"{name} surplus": (each_bus, -1.0, None, self._penalty),
        }
        for variables, (bus, _, high_mw, cost) in injections.items():
            programme.add_variables(variables, len(bus))
            programme.add_bounds(variables, low=0.0, high=high_mw)
            programme.add_linear_cost(variables, cost)

        change = {f"{name} above": 1.0, "output": Entries(np.arange(len(units)), units, np.full(len(units), -1.0))}
        programme.add_at_most(f"{name} ramp up", change, (rise_mw - present.base_mw)[units])
        programme.add_at_least(f"{name} ramp down", change, (-fall_mw - present.base_mw)[units])

        fixed_mw = np.bincount(self._thermal_bus, later.base_mw, len(each_bus)) - later.load_mw
        fixed_mw += np.bincount(self._renewable_bus, later.renewable_least_mw, len(each_bus))

        def rows(linear: Linear) -> tuple[dict[str, Coefficient], np.ndarray]:
            terms: dict[str, Coefficient] = {
                variables: sign * linear.factors[:, bus] for variables, (bus, sign, _, _) in injections.items()
            }
            return terms, linear.factors @ fixed_mw + linear.constant_mw

        terms, rest_mw = rows(self._network.balances)
        programme.add_equal(f"{name} balance", terms, -rest_mw)
        terms, rest_mw = rows(self._network.flows(branches))
        margin_mw = _LINE_MARGIN * min(later.hours, 1.0) * np.abs(later.scheduled_flow_mw[branches])
        programme.add_at_most(f"{name} most flow", terms, self._network.most_mw[branches] - margin_mw - rest_mw)
        programme.add_at_least(f"{name} least flow", terms, self._network.least_mw[branches] + margin_mw - rest_mw)


class _Total(NamedTuple):
    """The need that the sum over the units of min(`limit_mw`, `sign` x above + `ramp_mw`) is at least `needed_mw`."""

    sign: float
    ramp_mw: np.ndarray
    limit_mw: np.ndarray
    needed_mw: float

    def can_be_missed(self, present: Present) -> bool:
        """Whether this clearing's choice matters to it."""
        worst_mw, best_mw = self._extremes_mw(present)
        return worst_mw.sum() < min(self.needed_mw, best_mw.sum()) - _NEGLIGIBLE_MW

    def add_to(self, programme: Programme, name: str, shortfall: str, present: Present) -> None:
        """State it, with a variable for each unit whose reach depends on its output."""
        worst_mw, best_mw = self._extremes_mw(present)
        units = np.flatnonzero(worst_mw < best_mw)
        programme.add_variables(name, len(units))
        programme.add_bounds(name, high=self.limit_mw[units])
        output = Entries(np.arange(len(units)), units, np.full(len(units), -self.sign))
        from_base_mw = (self.ramp_mw - self.sign * present.base_mw)[units]
        programme.add_at_most(f"{name} by ramp", {name: 1.0, "output": output}, from_base_mw)
        # What no dispatch could reach is a lack of capacity, and must not excuse a lack of ramp in another hour.
        needed_mw = min(self.needed_mw, best_mw.sum()) - np.delete(best_mw, units).sum()
        programme.add_at_least(name, {name: np.ones((1, len(units))), shortfall: 1.0}, np.array([needed_mw]))

    def _extremes_mw(self, present: Present) -> tuple[np.ndarray, np.ndarray]:
        above_mw = np.array([present.low_above_mw, present.high_above_mw])
        ends_mw = np.minimum(self.limit_mw, self.sign * above_mw + self.ramp_mw)
        return ends_mw.min(axis=0), ends_mw.max(axis=0)
