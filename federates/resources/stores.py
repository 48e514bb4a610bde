"""Units that store energy, or must take some by a deadline: batteries, cars and deferrable loads.

They follow eqs. 15 to 19 of the auction paper (docs/references.md). Arrays are (feeder, unit), and times are ticks. A
*stay* is the time from a unit's arrival to its departure. A *stationary* unit has one stay, which is the whole run.
"""

import copy
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from ..kernels import dense
from ..timebase import DAY, HOUR, MINUTE
from .costs import Costs
from .expected_prices import ExpectedPrice, Price
from .flexibility import MOST_NEEDED, Fleet, Flexibility, Traits, VirtualBattery, price_near
from .planning_model import PlanningModel
from .price_outlook import PriceOutlook
from .store_meter import StoreMeter
from .store_model import store_model
from .store_parameters import StayTimes, StoreParameters
from .store_planner import Choice, EnergyValues, StorePlanner, Window
from .store_reserve import StoreReserve
from .store_steps import ROUNDING_MWH, find_draws, find_gains

_ROUNDING_H = 1e-9
_DERATING_THAT_VOIDS_A_PLAN = 0.1  # as a share of the rating
_SHORTEST_STEP_BEFORE_RUN = 15 * MINUTE


@dataclass(frozen=True)
class StoreSettings(StoreParameters):
    """Stores as they are sent to a federate, and the ways in which they can start."""

    has_planning_model = True

    def build(self) -> "Stores":
        """The stores at the start of the run."""
        return Stores(self)

    def after_following(self, price: ExpectedPrice, usual_price: Price, period: int, outlook: PriceOutlook) -> Self:
        """Each car that came before the run has drawn what it would bid for. Stays repeat daily, so a day is enough."""
        if not self.is_car_in_mid_stay.any():
            return self
        stores = Stores(self)
        stores.plan_on(outlook)
        step = max(period, _SHORTEST_STEP_BEFORE_RUN)
        for start in range(0, DAY, step):
            stop = min(start + step, DAY)
            able = stores.flexibility(start, stop, usual_price)
            planned_price = outlook.expected(start, stop).imports.mean(start, stop)
            stores.hold(able.draw_at(np.where(self.plans, planned_price, price.mean(start, stop))))
            stores.advance(stop)
        return replace(self, first_mwh=stores.energy_mwh)

    def after_charging_evenly(self) -> Self:
        """Each car that came before the run has as large a share of its charge as has passed of its stay."""
        stay = self.latest_stay(0)
        share_of_stay = -stay.arrival / np.maximum(stay.departure - stay.arrival, 1)
        return replace(self, first_mwh=self.start_mwh + np.maximum(self.due_mwh - self.start_mwh, 0.0) * share_of_stay)

    def reserve_size_mw(self, share: np.ndarray) -> np.ndarray:
        """A share of the power that it can give, or else of the charging that it can interrupt."""
        return share * np.where(self.discharge_mw > 0, self.discharge_mw, self.charge_mw)

    def holding_back(self, share: np.ndarray, sustain_h: np.ndarray) -> Self:
        """A store that can give keeps that power, and the energy to sustain it, out of every bid and plan."""
        held_mw = share * self.discharge_mw
        held_mwh = np.clip(self.max_mwh - self.reserve_mwh, 0.0, held_mw * sustain_h / self.discharge_efficiency)
        reserve_mwh = self.reserve_mwh + held_mwh
        return replace(
            self,
            discharge_mw=self.discharge_mw - held_mw,
            reserve_mwh=reserve_mwh,
            min_mwh=np.where(held_mwh > 0, np.minimum(reserve_mwh, self.start_mwh), self.min_mwh),
            held_mw=held_mw,
            held_mwh=held_mwh,
        )

    @property
    def is_car_in_mid_stay(self) -> np.ndarray:
        """Marks the units without a price of their own that came before time zero, and have not left by then."""
        stay = self.latest_stay(0)
        return np.isnan(self.price) & (stay.arrival < 0) & (stay.departure > 0)


class Stores(Fleet):
    """Stores as a `Fleet`. Their energy E follows eq. 17 of the auction paper:

    dE/dt = charge_efficiency x draw while charging, and draw / discharge_efficiency while giving.
    """

    def __init__(self, settings: StoreSettings) -> None:
        self._settings = settings
        draws = np.any(settings.charge_mw > 0, axis=0)
        gives = np.any(settings.discharge_mw > 0, axis=0)
        none = np.zeros_like(draws)
        self.traits = Traits(draws=draws, gives=gives, switched=none, follows_profile=none)
        self._fastest_gain_mw = settings.charge_mw * settings.charge_efficiency
        self._is_stationary = settings.repeat > DAY
        self._measured: set[tuple[int, int]] = set()
        self._ratings_mw: dict[tuple[int, int], np.ndarray] = {}  # of the units that equipment may derate
        self._now = 0
        self._stay = settings.latest_stay(0)
        self._next_arrival = self._first_arrival_after(self._stay)
        self._charge_mw = dense(settings.charge_mw)
        self._discharge_mw = dense(settings.discharge_mw)
        self._charge_efficiency = dense(settings.charge_efficiency)
        self._discharge_efficiency = dense(settings.discharge_efficiency)
        self._own_price = np.nan_to_num(settings.price)
        self._draw_mw = np.zeros_like(settings.start_mwh)
        self.energy_mwh = self._energy_at_start()
        self._unmet_mwh = np.zeros(len(self.energy_mwh))
        self._normal_mwh = np.maximum(settings.due_mwh, settings.start_mwh)
        self._reserve = None if settings.held_mw is None else StoreReserve(settings, self._is_stationary)
        self._cut_mw: np.ndarray | None = None
        self._meter = StoreMeter(self._shortfall_mwh())
        self._planner: StorePlanner | None = None

    def plan_on(self, outlook: PriceOutlook) -> None:
        """From now on, the units that plan bid the marginal value of their energy on these prices."""
        if self._settings.plans.any():
            self._planner = StorePlanner(self._settings, outlook)

    def _energy_at_start(self) -> np.ndarray:
        """A car that came early has `first_mwh`, or has charged since. A deferrable load has done what it had to."""
        settings = self._settings
        if_eager_mwh = settings.start_mwh + self._fastest_gain_mw * (-self._stay.arrival / HOUR)
        floor_mwh, _ = settings.energy_bounds(left_h=np.maximum(self._stay.departure, 0) / HOUR)
        if_deferred_mwh = np.maximum(settings.start_mwh, floor_mwh)
        energy_mwh = np.where(np.isnan(settings.price), if_eager_mwh, if_deferred_mwh)
        energy_mwh = np.minimum(energy_mwh, np.maximum(settings.due_mwh, settings.start_mwh))
        if settings.first_mwh is None:
            return energy_mwh
        # It has kept its deadline within reach as far as it could, and has charged no faster than it can.
        first_mwh = np.minimum(np.maximum(settings.first_mwh, floor_mwh), if_eager_mwh)
        return np.where(settings.is_car_in_mid_stay, first_mwh, energy_mwh)

    def _first_arrival_after(self, stay: StayTimes) -> int:
        """Until then, every unit's latest stay is this one."""
        return int(self._settings.stay_numbered(stay.number + 1).arrival.min())

    def _energy_at(self, time: int) -> np.ndarray:
        """The energy at a later time, if the present draw holds until then."""
        if time == self._now:
            return self.energy_mwh
        return self.energy_mwh + self._gain_mw(self._draw_mw) * ((time - self._now) / HOUR)

    def _gain_mw(self, draw_mw: np.ndarray) -> np.ndarray:
        """How fast a draw changes the stored energy."""
        gain_mw = np.empty(draw_mw.shape)
        find_gains(np.require(draw_mw, float, "W"), self._charge_efficiency, self._discharge_efficiency, gain_mw)
        return gain_mw

    def advance(self, now: int) -> None:
        """Integrate the draw, count what departing units lack, and give arriving ones their starting energy."""
        settings = self._settings
        energy_mwh = self._energy_at(now)
        if self._reserve is not None and self._cut_mw is not None:
            forgone_mw = self._gain_mw(self._draw_mw) - self._gain_mw(self._draw_mw - self._cut_mw)
            energy_mwh = energy_mwh - self._reserve.book(forgone_mw * ((now - self._now) / HOUR))
        has_left = (self._stay.departure > self._now) & (self._stay.departure <= now)
        if has_left.any():
            lack_mwh = settings.due_mwh - energy_mwh
            left_short = has_left & (lack_mwh > ROUNDING_MWH)
            self._unmet_mwh += (lack_mwh * left_short).sum(axis=1)
            self._meter.add_departures(
                has_left & ~self._is_stationary,
                shortfall_mwh=self._normal_mwh - energy_mwh,
                unmet_mwh=np.where(left_short, lack_mwh, 0.0),
            )
        if now >= self._next_arrival:
            self._stay = settings.latest_stay(now)
            self._next_arrival = self._first_arrival_after(self._stay)
            energy_mwh = np.where(self._stay.arrival > self._now, settings.start_mwh, energy_mwh)
        self.energy_mwh = energy_mwh
        self._now = now

    def derate(self, feeder: int, unit: int, charge_mw: float, discharge_mw: float) -> None:
        """Bid and plan within these limits, where they are below the unit's ratings."""
        settings = self._settings
        at = (feeder, unit)
        if self._reserve is not None:
            discharge_mw = self._reserve.derate(at, discharge_mw)
        present_mw = np.array([settings.charge_mw[at], settings.discharge_mw[at]])
        ratings_mw = self._ratings_mw.setdefault(at, present_mw)
        limits_mw = np.minimum(ratings_mw, [charge_mw, discharge_mw])
        if np.array_equal(limits_mw, present_mw):
            return
        settings.charge_mw[at], settings.discharge_mw[at] = limits_mw
        self._charge_mw[at], self._discharge_mw[at] = limits_mw
        self._fastest_gain_mw[at] = settings.charge_mw[at] * settings.charge_efficiency[at]
        is_large_change = np.any(np.abs(limits_mw - present_mw) > _DERATING_THAT_VOIDS_A_PLAN * ratings_mw)
        if self._planner is not None and is_large_change:
            self._planner.forget()

    def correct(self, feeder: int, unit: int, state_of_charge: float) -> None:
        """Take a measured state of charge. A stationary unit's first one also says where it really started."""
        settings = self._settings
        at = (feeder, unit)
        self.energy_mwh[at] = state_of_charge * settings.capacity_mwh[at]
        if self._reserve is not None:
            self.energy_mwh[at] += self._reserve.owed_mwh[at]
        if at not in self._measured and self._is_stationary[at]:
            self._meter.first_shortfall_mwh[at] = self._normal_mwh[at] - self.energy_mwh[at]
            settings.start_mwh[at] = np.clip(self.energy_mwh[at], settings.min_mwh[at], settings.max_mwh[at])
            if settings.ends_exactly[at]:
                settings.due_mwh[at] = settings.start_mwh[at]
            if self._planner is not None:
                self._planner.forget()
        self._measured.add(at)

    def hold(self, draw_mw: np.ndarray) -> None:
        """Draw this until the next call."""
        self._draw_mw = draw_mw
        self._cut_mw = None

    def reserve_room_mw(self, lasting: np.ndarray) -> np.ndarray | float:
        if self._reserve is None:
            return 0.0
        left_h = np.maximum(self._stay.departure - self._now, 0) / HOUR
        return self._reserve.room_mw(
            draw_mw=self._draw_mw, energy_mwh=self.energy_mwh, left_h=left_h, hours=lasting / HOUR
        )

    def recharge_room_mw(self, lasting: int) -> np.ndarray | float:
        if self._reserve is None or not self._reserve.owed_mwh.any():
            return 0.0
        return self._reserve.recharge_room_mw(self._draw_mw, lasting / HOUR)

    def cut(self, cut_mw: np.ndarray, room_mw: np.ndarray) -> np.ndarray:
        self._cut_mw = cut_mw if cut_mw.any() else None
        return cut_mw

    @property
    def _true_energy_mwh(self) -> np.ndarray:
        """`energy_mwh` is what the markets see, without what a fast reserve has yet to put back."""
        return self.energy_mwh if self._reserve is None else self.energy_mwh - self._reserve.owed_mwh

    def power_range(self, start: int, stop: int, usual_price: Price) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest draw of `flexibility`."""
        window = self._window(start, stop)
        if self._planner is not None:
            self._planner.keep_up(window, self._now)
        return window.low_mw, window.high_mw

    def _window(self, start: int, stop: int) -> Window:
        settings = self._settings
        stay = self._stay
        energy_mwh = np.clip(self._energy_at(start), settings.min_mwh, settings.max_mwh)
        if not self._now <= start < self._next_arrival:
            stay = settings.latest_stay(start)
            energy_mwh = np.where(stay.arrival > self._now, settings.start_mwh, energy_mwh)

        left_h = np.maximum(stay.departure - start, 0) / HOUR
        plugged_in_h = np.minimum(left_h, (stop - start) / HOUR)
        floor_mwh, ceiling_mwh = settings.energy_bounds(left_h - plugged_in_h)
        floor_mwh = np.maximum(floor_mwh, np.minimum(settings.reserve_mwh, energy_mwh))
        return Window(
            start=start,
            stop=stop,
            stay=stay,
            energy_mwh=energy_mwh,
            left_h=left_h,
            plugged_in_h=plugged_in_h,
            low_mw=self._draw_for(floor_mwh - energy_mwh, plugged_in_h),
            high_mw=self._draw_for(ceiling_mwh - energy_mwh, plugged_in_h),
        )

    def flexibility(self, start: int, stop: int, usual_price: Price) -> Flexibility:
        """The draws over the window after which each unit can still leave with what is due.

        With no market, a stationary unit rests and the others charge as fast as they can.
        """
        settings = self._settings
        window = self._window(start, stop)
        energy_mwh = window.energy_mwh
        low_mw = window.low_mw
        high_mw = window.high_mw
        usual_mw = np.where(self._is_stationary, np.clip(0.0, low_mw, high_mw), high_mw)

        lack_mwh = np.maximum(settings.due_mwh - energy_mwh, 0.0)
        needed_h = lack_mwh / np.maximum(self._fastest_gain_mw, ROUNDING_MWH)
        busy_share = np.minimum(needed_h / np.maximum(window.left_h, _ROUNDING_H), 1.0)
        by_rule = self._value_by_rule(usual_price, energy_mwh=energy_mwh, busy_share=busy_share)
        value = EnergyValues(taken=by_rule, given=by_rule)
        if self._planner is not None:
            rest_mwh, lowest_mwh, highest_mwh = (
                energy_mwh + self._gain_mw(draw_mw) * window.plugged_in_h
                for draw_mw in (np.clip(0.0, low_mw, high_mw), low_mw, high_mw)
            )
            choice = Choice(
                taking_mwh=(rest_mwh + highest_mwh) / 2,
                giving_mwh=(rest_mwh + lowest_mwh) / 2,
                busy_share=np.where(self._is_stationary | (lack_mwh <= ROUNDING_MWH), 0.0, busy_share),
            )
            planned = self._planner.values(choice, window, self._now)
            value = EnergyValues(*(np.where(settings.plans, by_plan, by_rule) for by_plan in planned))
        bid = value.taken * settings.charge_efficiency
        ask = np.maximum(value.given / settings.discharge_efficiency, bid)  # a negative value would put it below
        urgency = self._urgency(window.stay, start, needed_h)
        return Flexibility(
            low_mw=low_mw,
            high_mw=high_mw,
            bid=bid,
            ask=ask,
            usual_mw=usual_mw,
            expected_mw=usual_mw,
            priority=np.maximum(settings.priority - np.floor(urgency * settings.priority), MOST_NEEDED),
            urgency=urgency,
        )

    def _value_by_rule(self, usual_price: Price, *, energy_mwh: np.ndarray, busy_share: np.ndarray) -> np.ndarray:
        """What a stored MWh is worth without a plan: the unit's own price, or else one that rises with its need.

        A car's need is the share of its remaining stay for which it must charge. A stationary unit's is a half at its
        starting energy, and grows as it empties.
        """
        settings = self._settings
        usable_mwh = np.maximum(settings.max_mwh - settings.min_mwh, ROUNDING_MWH)
        emptiness = 0.5 + (settings.start_mwh - energy_mwh) / usable_mwh
        need = np.where(self._is_stationary, emptiness, busy_share)
        return np.where(np.isnan(settings.price), price_near(usual_price, need, settings.price_spread), settings.price)

    def _urgency(self, stay: StayTimes, time: int, needed_h: np.ndarray) -> np.ndarray:
        """The share that has passed of the time from a unit's arrival to the latest moment to start charging."""
        until_latest_start = np.maximum(stay.departure - stay.arrival - needed_h * HOUR, 1.0)
        has_deadline = ~self._is_stationary
        return np.minimum((time - stay.arrival) / until_latest_start, 1.0) * has_deadline

    def virtual_battery(self, start: int, stop: int, usual_price: Price, last: bool) -> VirtualBattery:
        """The stores over one interval of a schedule.

        Where a stay only partly fills the interval, the draw is that while plugged in, so no peak is averaged away.
        """
        settings = self._settings
        stay = settings.coming_stay(start)
        _, arrival, departure = stay
        plugged_in_h = np.maximum(np.minimum(departure, stop) - np.maximum(arrival, start), 0) / HOUR
        is_present = plugged_in_h > 0
        arrives = is_present & self._stay_is_new(stay, start, stop)

        left_after = np.maximum(departure - stop, 0)
        floor_mwh, ceiling_mwh = settings.energy_bounds(left_after / HOUR)
        if last:  # or all would leave their charging until after the horizon, and meet there
            floor_mwh = np.maximum(floor_mwh, self._evenly_charged_mwh(arrival, stop, left_after))
        # A schedule cannot state "gives only once it is above its reserve", so a unit below it plans to give nothing.
        first_mwh = np.where(arrival > self._now, settings.start_mwh, self.energy_mwh)
        may_give = np.maximum(first_mwh, settings.min_mwh) >= settings.reserve_mwh - ROUNDING_MWH
        floor_mwh = np.where(may_give, np.maximum(floor_mwh, settings.reserve_mwh), floor_mwh)
        return VirtualBattery(
            low_mw=-settings.discharge_mw * (is_present & may_give),
            high_mw=settings.charge_mw * is_present,
            energy_mwh=self.energy_mwh,
            inflow_mwh=settings.start_mwh * arrives,
            floor_mwh=np.where(is_present, floor_mwh, -np.inf),
            ceiling_mwh=np.where(is_present, ceiling_mwh, np.inf),
            retention=np.where(arrives, 0.0, 1.0),
            gain_in_h=plugged_in_h * settings.charge_efficiency,
            gain_out_h=plugged_in_h / settings.discharge_efficiency,
            value_per_mwh=np.zeros_like(floor_mwh),
        )

    def cheapest_energy_mwh(self, start: int, stop: int) -> np.ndarray | float:
        """What cars that plan would hold at `stop`, by charging in the cheapest hours of the stay around `start`."""
        if self._planner is None:
            return np.inf
        settings = self._settings
        stay = settings.coming_stay(start)
        first_mwh = np.where(stay.arrival > self._now, settings.start_mwh, self.energy_mwh)
        gained_mwh = self._planner.cheapest_gain_mwh(stay, settings.due_mwh - first_mwh, now=self._now, until=stop)
        return np.where(settings.plans & ~self._is_stationary, first_mwh + gained_mwh, np.inf)

    def _stay_is_new(self, stay: StayTimes, start: int, stop: int) -> np.ndarray:
        """Whether a stay is still to come, and this is the first interval that the schedule gives it.

        An interval in which one stay ends and the next begins belongs to the first, so the next is put off by one.
        """
        previous_start = start - (stop - start)
        previous_departure = self._settings.stay_numbered(stay.number - 1).departure
        arrival = stay.arrival
        was_put_off = np.minimum(arrival, previous_departure) > previous_start
        return (arrival > self._now) & ((arrival >= start) | was_put_off)

    def _evenly_charged_mwh(self, arrival: np.ndarray, stop: int, left_after: np.ndarray) -> np.ndarray:
        """The energy at `stop` of a unit that charges at one rate from now, or its arrival, until it leaves."""
        first_mwh = np.where(arrival > self._now, self._settings.start_mwh, self.energy_mwh)
        time_before = stop - np.maximum(arrival, self._now)
        return first_mwh + (self._settings.due_mwh - first_mwh) * time_before / np.maximum(time_before + left_after, 1)

    def _draw_for(self, change_mwh: np.ndarray, hours: np.ndarray) -> np.ndarray:
        """The draw within the ratings that comes nearest to changing the energy by this much in this time."""
        draw_mw = np.empty(change_mwh.shape)
        find_draws(
            change_mwh=dense(change_mwh),
            hours=dense(hours),
            charge_mw=self._charge_mw,
            discharge_mw=self._discharge_mw,
            charge_efficiency=self._charge_efficiency,
            discharge_efficiency=self._discharge_efficiency,
            draw_mw=draw_mw,
        )
        return draw_mw

    def planning_model(self, edges: np.ndarray, mean_price: np.ndarray) -> PlanningModel:
        """The stores from their present energy on."""
        return store_model(self._settings, edges, energy_mwh=self.energy_mwh, mean_price=mean_price)

    def value_per_h(self) -> np.ndarray:
        """A deferrable load's price times its draw, in $/h. The others have no price of their own, and give zero."""
        return self._own_price * self._draw_mw

    def state(self) -> np.ndarray:
        """The state of charge, or NaN while a unit is away."""
        is_plugged_in = self._now <= self._stay.departure
        return np.where(is_plugged_in, self._true_energy_mwh / self._settings.capacity_mwh, np.nan)

    def totals(self) -> dict[str, np.ndarray]:
        """`unmet_mwh`: what units have lacked at their departures."""
        return {"unmet_mwh": self._unmet_mwh}

    def costs(self, mean_price: np.ndarray) -> Costs:
        """What was put off, and what units left without: that costs the mean price, or their own if it is higher."""
        return self.unit_costs(mean_price).by_feeder()

    def unit_costs(self, mean_price: np.ndarray) -> Costs:
        settings = self._settings
        return self._meter.costs(
            self._shortfall_mwh(),
            charge_efficiency=settings.charge_efficiency,
            unmet_price=np.fmax(settings.price, mean_price),
        )

    def snapshot(self) -> "Stores":
        """The copy needs no plans, whose tables are large."""
        without_plans = copy.copy(self)
        without_plans._planner = None
        return copy.deepcopy(without_plans)

    def _shortfall_mwh(self) -> np.ndarray:
        is_present = self._is_stationary | (self._now < self._stay.departure)
        return np.where(is_present, self._normal_mwh - self._true_energy_mwh, 0.0)
