"""Which number of an observation or an action is which. docs/learning.md says what each means."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ...federates.local_clock import reading_at
from ...federates.population.learning.config import Report
from ...federates.resources.flexibility import Traits, side_by_side
from ...federates.timebase import DAY, HOUR
from .planning import EpisodePlan, resource_position


class Quantity(NamedTuple):
    """The unit of an observation, and the bounds to which it is cut."""

    unit: str
    low: float
    high: float


_PRICE = Quantity("$/MWh", -1e6, 1e6)
_POWER = Quantity("kW", -1e9, 1e9)
_VOLTAGE = Quantity("pu", 0, 10)

_OF_CLOCK = {
    "hour_of_day": Quantity("h", 0, 24),
    "day_sin": Quantity("", -1, 1),
    "day_cos": Quantity("", -1, 1),
    "hours_left": Quantity("h", 0, 1e5),
}
_OF_FEEDER = {
    "price": _PRICE,
    "usual_price": _PRICE,
    "export_price": _PRICE,
    "head_kw": _POWER,
    "vm_min_pu": _VOLTAGE,
    "vm_max_pu": _VOLTAGE,
}
_OF_RESOURCE = {
    "state": Quantity("share of capacity, or degC", -1e9, 1e9),
    "state_share": Quantity("", 0, 1),
    "low_kw": _POWER,
    "high_kw": _POWER,
    "draw_kw": _POWER,
    "vm_pu": _VOLTAGE,
    "local_price": _PRICE,
}
_BID = 0
_ASK = 1


class _Place(NamedTuple):
    """A row in the arrays of one population's report."""

    population: str
    row: int


class _Action(NamedTuple):
    """Where one number of an action goes in its population's array."""

    place: _Place
    column: int


class Layout:
    """Turns the populations' reports into flat arrays, and a flat action into an array for each population.

    `observations` and `actions` are keyed by name, in the order of the arrays.
    """

    def __init__(self, plan: EpisodePlan) -> None:
        self._agents = plan.agents
        self._feeders: dict[str, _Place] = {}
        self._resources: dict[str, _Place] = {}
        rows_taken = dict.fromkeys(plan.agents, 0)
        for resource, population in zip(plan.resources, plan.populations, strict=True):
            place = _Place(population.name, rows_taken[population.name])
            rows_taken[population.name] += 1
            self._resources[resource.label] = place
            self._feeders[resource.feeder] = _Place(population.name, population.config.feeders.index(resource.feeder))
        self.actions = dict(self._each_action(plan))

        lookahead = next(iter(plan.agents.values())).lookahead
        of_feeder = _OF_FEEDER | {f"price_ahead_{step}": _PRICE for step in range(lookahead)}
        self.observations = dict(_OF_CLOCK)
        for owners, quantities in ((self._feeders, of_feeder), (self._resources, _OF_RESOURCE)):
            self.observations |= {f"{owner}/{name}": each for owner in owners for name, each in quantities.items()}

    def observation(self, plan: EpisodePlan, now: int, reports: Mapping[str, Report]) -> np.ndarray:
        """The observation at the tick `now` of the federates' clock."""
        time_of_day = (plan.time_of_day_at_start + int(reading_at(plan.clock_shift, now))) % DAY
        angle = math.tau * time_of_day / DAY
        values = [time_of_day / HOUR, math.sin(angle), math.cos(angle), (plan.specs[0].end - now) / HOUR]
        for population, row in self._feeders.values():
            by_feeder = reports[population].by_feeder
            values += [by_feeder[name][row] for name in _OF_FEEDER]
            values += by_feeder["price_ahead"][row].tolist()
        for population, row in self._resources.values():
            by_resource = reports[population].by_resource
            values += [by_resource[name][row] for name in _OF_RESOURCE]
        return np.array(values, np.float32)

    def totals(self, reports: Mapping[str, Report]) -> dict[str, np.ndarray]:
        """The reports' totals, each with an item for every controlled resource."""
        places = self._resources.values()
        names = next(iter(reports.values())).totals
        return {name: np.array([reports[population].totals[name][row] for population, row in places]) for name in names}

    def by_population(self, action: np.ndarray) -> dict[str, np.ndarray]:
        """A row for each controlled resource: its power or its bid, and its ask."""
        arrays = {name: np.zeros((len(agent.controlled.feeder), 2)) for name, agent in self._agents.items()}
        for (place, column), value in zip(self.actions.values(), action.tolist(), strict=True):
            arrays[place.population][place.row, column] = value
        return arrays

    def _each_action(self, plan: EpisodePlan) -> Iterator[tuple[str, _Action]]:
        """A resource has a bid if it can draw, and an ask if it can give."""
        traits: dict[str, Traits] = {}
        for resource, population in zip(plan.resources, plan.populations, strict=True):
            place = self._resources[resource.label]
            if not plan.agents[population.name].sets_bids:
                yield f"{resource.label}/power", _Action(place, column=0)
                continue
            portfolio = population.config.participants.portfolio
            if population.name not in traits:
                traits[population.name] = side_by_side([fleet.traits() for fleet in portfolio.fleets])
            is_own = portfolio.resource == resource_position(population.config, resource)
            gives = traits[population.name].gives[is_own].any()
            if traits[population.name].draws[is_own].any() or not gives:
                yield f"{resource.label}/bid", _Action(place, column=_BID)
            if gives:
                yield f"{resource.label}/ask", _Action(place, column=_ASK)
