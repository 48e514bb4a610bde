"""The whole programme of a day: the units, the balance, the reserve, and the limits of the branches that need them."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from ...programme_builder import Coefficient, Solution
from .mixed_integer import MixedIntegerProgramme
from .schedule import Day
from .shift_factors import CopperPlate, Linear, ShiftFactors
from .thermal import ThermalModel

NEGLIGIBLE_MW = 1e-5


class Penalties(NamedTuple):
    """The price of each MWh by which a requirement is missed. None means that it must be met."""

    shed: float | None = None
    reserve_short: float | None = None
    surplus: float | None = None
    overload: float | None = None


class SystemModel:
    """States a day's programme, and reads its solutions. Arrays that it gives have a row for each hour.

    Few branches ever reach a limit, so only the *watched* ones have rows. Without `has_costs`, only penalties count.
    """

    def __init__(
        self, day: Day, network: ShiftFactors | CopperPlate, penalties: Penalties, has_costs: bool = True
    ) -> None:
        self.day = day
        self.network = network
        self.penalties = penalties
        self.thermal = ThermalModel(day.units.thermal, day.initial, day.hours)
        if day.first_on is not None:
            self.thermal.must_be_on[:, 0] = day.first_on
            self.thermal.may_be_on[:, 0] = day.first_on
        self.watched = np.zeros(0, np.int64)
        self._has_costs = has_costs

        nowhere = np.zeros(0, np.int64)
        thermal_bus = day.units.thermal_bus
        shed_bus = nowhere if penalties.shed is None else np.flatnonzero((day.load_mw > 0).any(axis=0))
        surplus_bus = nowhere if penalties.surplus is None else np.arange(day.load_mw.shape[1])
        self._shed_bus = shed_bus
        self._surplus_bus = surplus_bus
        # For each block of variables: where it injects, and how many MW for each of its own units.
        self._injections = {
            "on": self._at_buses(thermal_bus, self.thermal.least_mw),
            "above": self._at_buses(thermal_bus, 1.0),
            "renewable": self._at_buses(day.units.renewable_bus, 1.0),
            "shed": self._at_buses(shed_bus, 1.0),
            "surplus": self._at_buses(surplus_bus, -1.0),
        }

    def programme(self) -> MixedIntegerProgramme:
        """The programme, with the limits of the branches that are watched by now."""
        day = self.day
        programme = MixedIntegerProgramme()
        self.thermal.add_to(programme, self._has_costs)
        programme.add_ranged("renewable", day.availability.least_mw.T, day.availability.most_mw.T)  # WindLimit
        self._add_slack(programme, "shed", np.maximum(day.load_mw.T[self._shed_bus], 0), self.penalties.shed)
        self._add_slack(programme, "surplus", self._unlimited(len(self._surplus_bus)), self.penalties.surplus)
        self._add_slack(programme, "reserve_short", day.reserve_mw, self.penalties.reserve_short)
        self._add_slack(programme, "overload", self._unlimited(len(self.watched)), self.penalties.overload)

        terms, rest_mw = self._rows(self.network.balances)
        programme.add_equal("balance", terms, -rest_mw.ravel())  # UCDemand
        all_units = self._hourly(np.ones((1, len(day.units.thermal))))
        programme.add_at_least("reserve", {"reserve": all_units, "reserve_short": 1.0}, day.reserve_mw)  # UCReserves

        terms, rest_mw = self._rows(self.network.flows(self.watched))
        most_mw = self.network.most_mw[self.watched, None] - rest_mw
        least_mw = self.network.least_mw[self.watched, None] - rest_mw
        programme.add_at_most("most flow", terms | {"overload": -1.0}, most_mw.ravel())
        programme.add_at_least("least flow", terms | {"overload": 1.0}, least_mw.ravel())
        return programme

    def watch_overloads(self, solution: Solution) -> bool:
        """Watch the branches that this solution overloads. Says whether any of them is new."""
        excess_mw = self.network.excess_mw(self.network.flow_mw(self.injection_mw(solution)))
        new = np.setdiff1d(np.flatnonzero((excess_mw > NEGLIGIBLE_MW).any(axis=0)), self.watched)
        self.watched = np.union1d(self.watched, new)
        return len(new) > 0

    def values(self, solution: Solution, variables: str) -> np.ndarray:
        """A block of variables as (hour, item)."""
        return solution.values(variables).reshape(-1, self.day.hours).T

    def commitment(self, solution: Solution) -> np.ndarray:
        """Whether each unit is on, (hour, unit)."""
        return self.values(solution, "on") > 0.5

    def by_bus(self, solution: Solution, variables: str) -> np.ndarray:
        """What a block of variables injects, (hour, bus)."""
        return (self._injections[variables] @ self.values(solution, variables).T).T

    def injection_mw(self, solution: Solution) -> np.ndarray:
        """All that is injected, less the load, (hour, bus)."""
        return sum((self.by_bus(solution, variables) for variables in self._injections), -self.day.load_mw)

    def lmp(self, solution: Solution) -> np.ndarray:
        """What one more MWh of load would cost, (hour, bus), from the duals of a linear solution."""
        hours = self.day.hours
        energy = -solution.duals("balance").reshape(-1, hours).T @ self.network.balances.factors
        shadow_price = (solution.duals("least flow") - solution.duals("most flow")).reshape(-1, hours).T
        lmp = energy + shadow_price @ self.network.flows(self.watched).factors
        # More load at a bus may itself be shed, so no price exceeds the value of lost load.
        return np.minimum(lmp, np.inf if self.penalties.shed is None else self.penalties.shed)

    def _add_slack(
        self, programme: MixedIntegerProgramme, name: str, most_mw: np.ndarray, penalty: float | None
    ) -> None:
        programme.add_ranged(name, 0.0, np.zeros_like(most_mw) if penalty is None else most_mw)
        programme.add_linear_cost(name, penalty or 0.0)

    def _rows(self, linear: Linear) -> tuple[dict[str, Coefficient], np.ndarray]:
        """A function of the injections in each hour, as terms of the variables and the rest, which is (row, hour)."""
        terms: dict[str, Coefficient] = {
            variables: self._hourly(linear.factors @ at_buses) for variables, at_buses in self._injections.items()
        }
        return terms, linear.constant_mw[:, None] - linear.factors @ self.day.load_mw.T

    def _hourly(self, matrix: np.ndarray) -> sparse.coo_matrix:
        """The same matrix within each hour."""
        return sparse.coo_matrix(sparse.kron(sparse.coo_matrix(matrix), sparse.identity(self.day.hours), format="coo"))

    def _at_buses(self, bus: np.ndarray, mw: np.ndarray | float) -> sparse.csr_matrix:
        shape = (self.day.load_mw.shape[1], len(bus))
        return sparse.csr_matrix((np.broadcast_to(mw, len(bus)), (bus, np.arange(len(bus)))), shape=shape)

    def _unlimited(self, items: int) -> np.ndarray:
        return np.full((items, self.day.hours), np.inf)
