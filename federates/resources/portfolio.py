"""All the prosumers' and devices' units on a group of feeders, stepped together."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np

from ..kernels import DenseFloats2, DenseInts, dense, kernel
from ..sums import sum_by_column
from ..timebase import first_step_from
from .costs import Costs
from .expected_prices import ExpectedPrice, PricesByBus
from .fleet_settings import FleetSettings
from .flexibility import Fleet, Flexibility, VirtualBattery, side_by_side
from .hardware_units import HardwareUnit
from .pool_curves import Pools
from .price_outlook import OutlookSettings, PriceOutlook
from .published_prices import PublishedPrices


@dataclass(frozen=True)
class PortfolioSettings:
    """A feeder group's prosumers and devices. Units are numbered through the fleets, and times are in ticks."""

    fleets: tuple[FleetSettings, ...]
    pool: np.ndarray
    """By unit: its pool. A pool trades as one participant: a prosumer, or a population's devices at one bus."""
    resource: np.ndarray
    """By unit: its prosumer or population, which is recorded as one."""
    usual_price: ExpectedPrice
    """The mean wholesale price to be expected over the day ahead, in $/MWh."""
    device_period: int
    """How often the units step."""
    end: int
    """The end of the run."""
    outlook: OutlookSettings | None = None
    """The prices that units plan on. None if no unit plans, or if its bids would be of no use."""

    @property
    def planning_units(self) -> np.ndarray:
        """Marks the units with `strategy: plan`."""
        return np.concatenate([fleet.planning_units() for fleet in self.fleets])

    def twins(self, count: int) -> "PortfolioSettings":
        """Copies to be run beside it with no market, for comparison: all its feeders, `count` times over."""
        price = self.usual_price
        if isinstance(price, PricesByBus):
            price = replace(price, bus_of_feeder=np.tile(price.bus_of_feeder, count))
        fleets = tuple(fleet.twins(count) for fleet in self.fleets)
        return replace(self, fleets=fleets, usual_price=price, outlook=None)


class Sales(Protocol):
    """What has been sold of the units' flexibility before their feeder's market sees it."""

    def begin_step(self, now: int, stop: int) -> None:
        """Called when the units' states have been brought up to `now`, before their draw is chosen."""
        ...

    def left_of(self, able: Flexibility, start: int) -> Flexibility:
        """What the market may still use in a window from `start`."""
        ...

    def end_step(self, now: int, chosen_mw: np.ndarray) -> np.ndarray:
        """What the units draw, given what was chosen for them."""
        ...

    def ration(self, now: int, supplied: np.ndarray | float) -> None:
        """Called when shedding leaves the units this share of their draw."""
        ...

    def restrain(self, now: int, change_mw: np.ndarray, let_through: Callable[[np.ndarray], np.ndarray]) -> None:
        """Called when inverters change the draws of `end_step`. `let_through` gives what they allow of any draws."""
        ...


class Portfolio:
    """The fleets side by side, so that a market sees one set of units. Arrays are (feeder, unit)."""

    def __init__(self, settings: PortfolioSettings, outlook: PriceOutlook | None = None) -> None:
        """A copy that must hear the same forecasts as another portfolio is given that one's `outlook`."""
        self.settings = settings
        self.fleets: list[Fleet] = [fleet.build() for fleet in settings.fleets]
        self.pools = Pools(settings.pool, side_by_side([fleet.traits for fleet in self.fleets]))
        self.draw_mw = np.empty(0)
        """What each unit draws until the next step."""
        self._wanted_mw = self.draw_mw  # what it would, if no load were shed
        self.cut_mw: np.ndarray | None = None
        """By how much a fast reserve lowers that, unseen by the markets. None without one."""
        self.hardware: list[HardwareUnit] = []
        """The units that are real or emulated equipment."""
        self.steer: Callable[[Flexibility], Flexibility] | None = None
        """Puts a learning agent's choice in the place of the own choice of the units that it controls."""
        self.is_steered: np.ndarray | bool = False
        """Marks those units."""
        self.sales: Sales | None = None
        """Holds the units to what the exchange has bought of them."""
        self._units_of_fleet: list[slice] = []
        first_unit = 0
        for fleet in self.fleets:
            count = len(fleet.traits.draws)
            self._units_of_fleet.append(slice(first_unit, first_unit + count))
            first_unit += count
        self.outlook = outlook
        """What the units that plan know of the prices ahead, if there are any."""
        if outlook is None and settings.outlook is not None:
            self.outlook = PriceOutlook(settings.outlook)
        if self.outlook is not None:
            self._plans = settings.planning_units
            for fleet in self.fleets:
                fleet.plan_on(self.outlook)
        self.published: PublishedPrices | None = None
        """The day-ahead market's prices, if there is one and anyone here plans on them."""
        self._now = 0

    def flexibility(self, start: int, stop: int, priced_at: int | None = None) -> Flexibility:
        """What the units can do over a window, which is cut short at the end of the run.

        `priced_at` is for a market that compares bids with the price of an earlier time, and yet bills the window at
        its own. Units that plan then allow for the change that they expect between the two.
        """
        able = self.whole_flexibility(start, stop, priced_at)
        return able if self.sales is None else self.sales.left_of(able, start)

    def whole_flexibility(self, start: int, stop: int, priced_at: int | None) -> Flexibility:
        """`flexibility`, with what the exchange has bought of it."""
        able = self._own_flexibility(start, stop, priced_at)
        return able if self.steer is None else self.steer(able)

    def _own_flexibility(self, start: int, stop: int, priced_at: int | None) -> Flexibility:
        if start < self.settings.end:
            stop = min(stop, self.settings.end)
        usual_price = self.settings.usual_price.at(start)
        able = side_by_side([fleet.flexibility(start, stop, usual_price) for fleet in self.fleets])
        if self.outlook is None:
            return able
        bid = able.bid
        ask = able.ask
        if priced_at is not None:
            prices = self.outlook.expected(self._now, stop)
            bid = bid + prices.imports.at(priced_at) - prices.imports.mean(start, stop)
            ask = ask + prices.exports.at(priced_at) - prices.exports.mean(start, stop)
        loss_factor = self.outlook.settings.loss_factor
        if loss_factor is not None:
            bid = bid * loss_factor
            ask = ask * loss_factor
        return replace(
            able, bid=np.where(self._plans, bid, able.bid), ask=np.where(self._plans, np.maximum(ask, bid), able.ask)
        )

    def virtual_battery(self, start: int, stop: int, last: bool) -> VirtualBattery:
        """The units as stores of energy, over one interval of a schedule. `last` marks the end of its horizon."""
        usual_price = self.settings.usual_price.at(start)
        return side_by_side([fleet.virtual_battery(start, stop, usual_price, last) for fleet in self.fleets])

    def cheapest_energy_mwh(self, start: int, stop: int) -> np.ndarray:
        """What cars that plan would hold at the end of an interval, left to themselves. Infinite for other units."""
        energy_mwh = np.empty_like(self.draw_mw)
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            energy_mwh[:, units] = fleet.cheapest_energy_mwh(start, stop)
        return energy_mwh

    def advance(self, now: int) -> None:
        """Move every unit's state on to `now`, under the draw that it holds."""
        self._now = now
        for fleet in self.fleets:
            fleet.advance(now)

    def step(self, now: int, choose: Callable[[Flexibility], np.ndarray]) -> None:
        """Draw what `choose` asks for until the next device step, as far as comfort and deadlines allow."""
        next_step = self._begin_step(now)
        if next_step is not None:
            able = self.flexibility(
                now, next_step, priced_at=max(now - 1, 0)
            )  # a price is heard a step after it is set
            self.hold(np.clip(choose(able), able.low_mw, able.high_mw))

    def follow(self, now: int, target_mw: np.ndarray) -> None:
        """`step`, for draws that were chosen beforehand. It saves working out the units' bids."""
        if self.steer is not None:
            self.step(now, lambda _: target_mw)
            return
        next_step = self._begin_step(now)
        if next_step is None:
            return
        usual_price = self.settings.usual_price.at(now)
        draw_mw = np.empty_like(target_mw)
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            low_mw, high_mw = fleet.power_range(now, next_step, usual_price)
            np.clip(target_mw[:, units], low_mw, high_mw, out=draw_mw[:, units])
        self.hold(draw_mw)

    def _begin_step(self, now: int) -> int | None:
        """Bring the units' states up to `now`. Returns when the step ends, or None if no time is left to decide for."""
        self.advance(now)
        if now == self.settings.end:
            return None
        for equipment in self.hardware:
            self._hear_from(equipment)
        next_step = first_step_from(now + 1, [self.settings.device_period])
        if now < self.settings.end:
            next_step = min(next_step, self.settings.end)
        if self.sales is not None:
            self.sales.begin_step(now, next_step)
        return next_step

    def hold(self, draw_mw: np.ndarray) -> None:
        """Have the units draw this, which must lie within their flexibility, until the next step."""
        self.draw_mw = draw_mw if self.sales is None else self.sales.end_step(self._now, draw_mw)
        for equipment in self.hardware:
            equipment.send_and_measure(self.draw_mw)
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            fleet.hold(self.draw_mw[:, units])
        self._wanted_mw = self.draw_mw

    @property
    def sheddable_mw(self) -> np.ndarray:
        """The part of each unit's wanted draw that shedding can take. It takes nothing from real equipment."""
        sheddable_mw = np.maximum(self._wanted_mw, 0.0)
        for equipment in self.hardware:
            sheddable_mw[equipment.place.feeder, equipment.place.unit] = 0.0
        return sheddable_mw

    def ration(self, now: int, supplied: np.ndarray | float) -> None:
        """From `now` until the next step, give the units only this share of what they want, whatever their comfort."""
        self.advance(now)
        self.draw_mw = self._wanted_mw - self.sheddable_mw * (1 - supplied)
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            fleet.ration(self.draw_mw[:, units])
        if self.sales is not None:
            self.sales.ration(now, supplied)

    @property
    def metered_mw(self) -> np.ndarray:
        """What each unit really draws."""
        return self.draw_mw if self.cut_mw is None else self.draw_mw - self.cut_mw

    def reserve_room_mw(self, lasting: np.ndarray) -> np.ndarray:
        """How much less each unit can draw for a fast reserve. `lasting` is for how many ticks, by unit."""
        return self._from_fleets(lambda fleet, units: fleet.reserve_room_mw(lasting[units]))

    def recharge_room_mw(self, lasting: int) -> np.ndarray:
        """How much more each can draw for these ticks, to put back what its fast reserve has given."""
        return self._from_fleets(lambda fleet, _: fleet.recharge_room_mw(lasting))

    def cut(self, cut_mw: np.ndarray, room_mw: np.ndarray) -> np.ndarray:
        """As `Fleet.cut`. Equipment is asked for its cut, and has made the one that was last measured."""
        for equipment in self.hardware:
            entry = (equipment.place.feeder, equipment.place.unit)
            equipment.ask_for_cut(cut_mw[entry])
            cut_mw[entry] = equipment.cut_mw
        self.cut_mw = self._from_fleets(lambda fleet, units: fleet.cut(cut_mw[:, units], room_mw[:, units]))
        return self.cut_mw

    def _from_fleets(self, ask: Callable[[Fleet, slice], np.ndarray | float]) -> np.ndarray:
        answers = np.empty_like(self.draw_mw)
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            answers[:, units] = ask(fleet, units)
        return answers

    def restrain(self, now: int, draw_mw: np.ndarray) -> None:
        """From `now` on, have the units draw what their inverters allow of the draw that was chosen."""
        self.advance(now)
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            if not np.array_equal(draw_mw[:, units], self.draw_mw[:, units]):
                fleet.hold(draw_mw[:, units])
                if self.cut_mw is not None:  # its other units keep their fast reserve's cut
                    fleet.cut(self.cut_mw[:, units], self.cut_mw[:, units])
        self.draw_mw = draw_mw

    def restrain_cut(self, cut_mw: np.ndarray) -> None:
        """Likewise for a fast reserve's cut, which must have been made."""
        assert self.cut_mw is not None
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            if not np.array_equal(cut_mw[:, units], self.cut_mw[:, units]):
                fleet.cut(cut_mw[:, units], cut_mw[:, units])
        self.cut_mw = cut_mw

    def _hear_from(self, equipment: HardwareUnit) -> None:
        """Give the unit's model the limits and the state of charge that the equipment reports."""
        state_of_charge = equipment.state_of_charge
        charge_mw, discharge_mw = equipment.limits_mw
        place = equipment.place
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            if units.start <= place.unit < units.stop:
                unit = place.unit - units.start
                fleet.derate(feeder=place.feeder, unit=unit, charge_mw=charge_mw, discharge_mw=discharge_mw)
                if not np.isnan(state_of_charge):
                    fleet.correct(feeder=place.feeder, unit=unit, state_of_charge=state_of_charge)

    def value_per_h(self) -> np.ndarray:
        """(feeder, pool): what the present draw is worth to its owner, in $/h."""
        by_pool = np.zeros((len(self.draw_mw), self.pools.count))
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            by_unit = fleet.value_per_h()
            if by_unit.any():  # devices have no price of their own, and there may be a million
                by_pool += sum_by_column(by_unit, self.pools.of_unit[units], self.pools.count)
        return by_pool

    def readings(self) -> dict[str, np.ndarray]:
        """The columns of the `resources` table, each (feeder, resource): the draw, and the range of the states."""
        resource_of_unit = dense(self.settings.resource, np.int64)
        shape = (len(self.draw_mw), resource_of_unit.max() + 1)
        lowest = np.full(shape, np.inf)
        highest = np.full(shape, -np.inf)
        total = np.zeros(shape)
        count = np.zeros(shape)
        for fleet, units in zip(self.fleets, self._units_of_fleet, strict=True):
            _gather_states(dense(fleet.state()), resource_of_unit[units], lowest, highest, total, count)
        has_state = count > 0
        return {
            "p_mw": sum_by_column(self.metered_mw, resource_of_unit, shape[1]),
            "state_min": np.where(has_state, lowest, np.nan),
            "state_mean": total / np.where(has_state, count, np.nan),
            "state_max": np.where(has_state, highest, np.nan),
        }

    def totals(self) -> dict[str, np.ndarray]:
        """The fleets' figures for the run so far, summed by name. Each is by feeder."""
        totals: dict[str, np.ndarray] = {}
        for fleet in self.fleets:
            for name, values in fleet.totals().items():
                totals[name] = totals.get(name, 0) + values
        return totals

    def costs(self, mean_price: np.ndarray) -> Costs:
        """The fleets' part of the social cost so far, given each feeder's mean wholesale price in $/MWh."""
        return sum((fleet.costs(mean_price[:, None]) for fleet in self.fleets), Costs())


@kernel
def _gather_states(
    states: DenseFloats2,
    resource_of_unit: DenseInts,
    lowest: DenseFloats2,
    highest: DenseFloats2,
    total: DenseFloats2,
    count: DenseFloats2,
) -> None:
    """Take the units' `states` into the four figures by (feeder, resource), leaving out those that are NaN."""
    for feeder in range(len(states)):
        for unit, state in enumerate(states[feeder]):
            if not math.isnan(state):
                at = (feeder, resource_of_unit[unit])
                if state < lowest[at]:
                    lowest[at] = state
                if state > highest[at]:
                    highest[at] = state
                total[at] += state
                count[at] += 1
