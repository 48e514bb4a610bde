"""How prosumers and devices describe to every market what they can do.

A *unit* is one device, or one block of a prosumer. A *fleet* is all the units of one physical model on a group of
feeders. Arrays are (feeder, unit), and power is a draw: negative when generated. Prices are in $/MWh, and times in
ticks. The *usual price* is the mean wholesale price to be expected over the day ahead, at a feeder's own
transmission bus.
"""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol, TypeVar

import numpy as np

from ..errors import RunError
from .costs import Costs
from .expected_prices import Price, price_scale
from .planning_model import PlanningModel
from .price_outlook import PriceOutlook

MOST_NEEDED = 1.0
MIDDLE_PRIORITY = 2.0
LEAST_NEEDED = 3.0

_Record = TypeVar("_Record")


@dataclass(frozen=True)
class Flexibility:
    """The draws that each unit can hold over a window of time, and the prices at which it wants them."""

    low_mw: np.ndarray
    """The least that it can draw with comfort and deadlines kept."""
    high_mw: np.ndarray
    """The most that it can draw with comfort and deadlines kept."""
    bid: np.ndarray
    """At prices up to this, it draws all it can."""
    ask: np.ndarray
    """At prices above this, it gives all it can. Between `bid` and `ask` it rests."""
    usual_mw: np.ndarray
    """What it draws with no market."""
    expected_mw: np.ndarray
    """The mean of `usual_mw` over its cycling on and off."""
    priority: np.ndarray
    """From 1, the most needed, to 3."""
    urgency: np.ndarray
    """From 0 to 1 as a deadline nears."""

    @property
    def rest_mw(self) -> np.ndarray:
        """The draw nearest to zero that each unit can hold."""
        return np.clip(0.0, self.low_mw, self.high_mw)

    def draw_at(self, price: np.ndarray) -> np.ndarray:
        """What each unit chooses at a price. Where the price is NaN, that is its usual draw."""
        when_not_buying = np.where(price > self.ask, self.low_mw, self.rest_mw)
        chosen_mw = np.where(price <= self.bid, self.high_mw, when_not_buying)
        return np.where(np.isnan(price), self.usual_mw, chosen_mw)


@dataclass(frozen=True)
class VirtualBattery:
    """Each unit as a store of energy, over one interval of a schedule that lies ahead.

        energy at the end = `retention` x energy at the start + `inflow_mwh` + gain x draw

    The gain is `gain_in_h` for a positive draw and `gain_out_h` for a negative one.
    """

    low_mw: np.ndarray
    """The least that it can draw in the interval."""
    high_mw: np.ndarray
    """The most that it can draw in the interval."""
    energy_mwh: np.ndarray
    """What it holds now, which is at the start of the schedule's first interval."""
    inflow_mwh: np.ndarray
    """What it gains whatever it draws, such as heat from the weather or the charge with which a car arrives."""
    floor_mwh: np.ndarray
    """The least with which it may end the interval."""
    ceiling_mwh: np.ndarray
    """The most with which it may end the interval."""
    retention: np.ndarray
    """The share of its energy that lasts through the interval."""
    gain_in_h: np.ndarray
    """The MWh stored for each MW drawn."""
    gain_out_h: np.ndarray
    """The MWh taken out for each MW given."""
    value_per_mwh: np.ndarray
    """What a MWh drawn is worth in itself, in $."""

    @staticmethod
    def without_memory(able: Flexibility) -> "VirtualBattery":
        """For units that store nothing, so that each interval can be planned on its own."""
        zero = np.zeros_like(able.low_mw)
        return VirtualBattery(
            low_mw=able.low_mw,
            high_mw=able.high_mw,
            energy_mwh=zero,
            inflow_mwh=zero,
            floor_mwh=zero - np.inf,
            ceiling_mwh=zero + np.inf,
            retention=zero,
            gain_in_h=zero,
            gain_out_h=zero,
            value_per_mwh=able.bid,
        )


@dataclass(frozen=True)
class Traits:
    """What never changes about a unit. Each is a boolean array by unit, the same on all feeders."""

    draws: np.ndarray
    """It can draw power."""
    gives: np.ndarray
    """It can give power."""
    switched: np.ndarray
    """It is either on or off."""
    follows_profile: np.ndarray
    """Once a market has accepted all of it, it follows its own profile."""


class Fleet(Protocol):
    """A physical model, which steps all its units at once."""

    traits: Traits

    def advance(self, now: int) -> None:
        """Move the state on to `now`, under the draw that is held."""
        ...

    def hold(self, draw_mw: np.ndarray) -> None:
        """Draw this until the next call."""
        ...

    def ration(self, draw_mw: np.ndarray) -> None:
        """Draw only this much of what is held, because load is shed. By default that is simply held instead."""
        self.hold(draw_mw)

    def flexibility(self, start: int, stop: int, usual_price: Price) -> Flexibility:
        """What the units can do over a window, which may start later than now.

        Units without a price of their own bid around `usual_price`.
        """
        ...

    def power_range(self, start: int, stop: int, usual_price: Price) -> tuple[np.ndarray, np.ndarray]:
        """The `low_mw` and `high_mw` of `flexibility`. A model may have a quicker way to them than the whole."""
        able = self.flexibility(start, stop, usual_price)
        return able.low_mw, able.high_mw

    def virtual_battery(self, start: int, stop: int, usual_price: Price, last: bool) -> VirtualBattery:
        """The units over one interval of a schedule, which starts now and has intervals of equal length.

        `last` marks the interval at the end of the horizon.
        """
        ...

    def cheapest_energy_mwh(self, start: int, stop: int) -> np.ndarray | float:
        """What cars that plan would hold at the end of an interval, by charging in the cheapest hours of their stay.

        It is infinite for other units.
        """
        return np.inf

    def planning_model(self, edges: np.ndarray, mean_price: np.ndarray) -> PlanningModel:
        """The units' physics and social cost, for the central planner, if their settings say `has_planning_model`.

        `edges` are the ticks between the plan's intervals, from now on. `mean_price` is as for `costs`.
        """
        raise RunError(f"{type(self).__name__} has no model for the central planner")

    def value_per_h(self) -> np.ndarray:
        """What the present draw is worth to its owner, in $/h. For generation, that is minus its cost."""
        ...

    def state(self) -> np.ndarray:
        """Each unit's state for the `resources` table: a temperature in degrees Celsius, a state of charge, or NaN."""
        ...

    def totals(self) -> dict[str, np.ndarray]:
        """Sums over the run so far, by name and then by feeder. By default there are none."""
        return {}

    def costs(self, mean_price: np.ndarray) -> Costs:
        """Its part of the social cost so far. By default it has none, and only its energy counts.

        `mean_price` is the run's mean wholesale price, as (feeder, 1).
        """
        return Costs()

    def unit_costs(self, mean_price: np.ndarray) -> Costs | None:
        """`costs` by (feeder, unit), for a learning agent's rewards. Without them, all units share `costs` equally."""
        return None

    def snapshot(self) -> "Fleet":
        """A copy that keeps giving the present `costs`. Those of a warm-up are subtracted once the price is known."""
        return copy.deepcopy(self)

    def fork(self) -> "Fleet":
        """A copy that can be stepped on by itself. It plans only once it has been given an outlook."""
        return self.snapshot()

    def plan_on(self, outlook: PriceOutlook) -> None:
        """Take the prices ahead, for the units with `strategy: plan`. A model that cannot plan ignores them."""
        return

    def least_run(self) -> int:
        """The most ticks for which a unit must keep running once it has started. By default there are none."""
        return 0

    def reserve_room_mw(self, lasting: np.ndarray) -> np.ndarray | float:
        """How much less than the held draw each unit can draw for a fast reserve, for its ticks of `lasting`."""
        return 0.0

    def recharge_room_mw(self, lasting: int) -> np.ndarray | float:
        """How much more each can draw for these ticks, to put back what its fast reserve has given."""
        return 0.0

    def cut(self, cut_mw: np.ndarray, room_mw: np.ndarray) -> np.ndarray | float:
        """Draw this much less than is held, until the next `hold` or `cut`. Returns the cut that the units make.

        A unit that cannot start again yet gives more than it is asked for, as far as its `room_mw` goes.
        """
        return 0.0

    def derate(self, feeder: int, unit: int, charge_mw: float, discharge_mw: float) -> None:
        """Keep within the limits that real equipment reports at present. By default they are ignored."""
        return

    def correct(self, feeder: int, unit: int, state_of_charge: float) -> None:
        """Take the state of charge that was measured on real equipment. A model that has none ignores it."""
        return


def price_near(usual_price: Price, need: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """What energy is worth to a unit that has no price of its own.

    As `need` goes from 0 to 1, it rises from below the usual price to above it, each by the share `spread`.
    """
    return usual_price + price_scale(usual_price) * spread * (2 * need - 1)


def side_by_side(parts: Sequence[_Record]) -> _Record:
    """Join records of one dataclass, each array along its last axis. What is no array is taken from the first."""
    first: Any = parts[0]
    if len(parts) == 1:
        return first
    joined = []
    for field in fields(first):
        values = [getattr(part, field.name) for part in parts]
        joined.append(np.concatenate(values, axis=-1) if isinstance(values[0], np.ndarray) else values[0])
    return type(first)(*joined)
