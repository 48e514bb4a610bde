"""Heat pumps, air conditioners and water heaters: a store of heat behind a switch.

Arrays are (feeder, unit), and times are ticks.
"""

import functools
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np

from ..kernels import dense
from ..local_clock import STEADY_CLOCK, furthest_reading
from ..profiles import Profile
from ..timebase import DAY, HOUR
from .comfort import ComfortMeter
from .costs import Costs
from .expected_prices import Price
from .fleet_settings import FleetSettings
from .flexibility import MIDDLE_PRIORITY, Fleet, Flexibility, Traits, VirtualBattery, price_near
from .planning_model import PlanningModel
from .thermostat_model import heat_store_model
from .thermostat_steps import (
    TAP_LASTS,
    add_deviations,
    find_idle_levels,
    find_later_reserves,
    find_power_ranges,
    switch,
)

HEATS = 1.0
COOLS = -1.0
_LONG_AGO = -(2**60)
_LEAST_DUTY = 1e-9  # gives every cycle a time on and a time off to divide by
_REMEMBERED_STEP_LENGTHS = 8
_TIMES = ("min_on", "min_off", "first_tap", "second_tap")
_TOTALS = ("discomfort_kh", "deviation_kh", "thermostat_h", "starts")


@dataclass(frozen=True)
class ThermostatSettings(FleetSettings):
    """The parameters of thermostatic devices, and of the rooms or tanks that they heat or cool."""

    has_planning_model = True

    rated_mw: np.ndarray
    """The electric power while it is on."""
    cop: np.ndarray
    """The heat moved per unit of electric energy."""
    heat_sign: np.ndarray
    """`HEATS` or `COOLS`."""
    resistance_k_per_mw: np.ndarray
    """R, the thermal resistance to the ambient air."""
    capacity_mwh_per_k: np.ndarray
    """C, the heat capacity."""
    gains_mw: np.ndarray
    """Heat from people and appliances."""
    room_c: np.ndarray
    """The ambient temperature, or NaN where that is `outdoor_c`."""
    setpoint_c: np.ndarray
    comfort_k: np.ndarray
    """How far the temperature may stray from the setpoint, either way."""
    deadband_k: np.ndarray
    """How far from the setpoint a plain thermostat switches."""
    min_on: np.ndarray
    """The least time for which it runs."""
    min_off: np.ndarray
    """The least time for which it rests."""
    tap_mw: np.ndarray
    """The heat that hot water carries off for `TAP_LASTS`, from each of the two daily times that follow."""
    first_tap: np.ndarray
    second_tap: np.ndarray
    price_spread: np.ndarray
    """How far its need moves its bid from the usual price, as a share of that price."""
    phase: np.ndarray
    """How far into its cycle of running and then resting it starts, from 0 to 1."""
    outdoor_c: Profile
    clock_shift: Profile = STEADY_CLOCK
    """The taps keep to the local clock."""

    def build(self) -> "Thermostats":
        """The devices at the start of the run."""
        return Thermostats(self)

    def reserve_size_mw(self, share: np.ndarray) -> np.ndarray:
        """That share of the devices takes part, with its whole rating. They are spread evenly through the fleet."""
        taken_so_far = np.floor(np.cumsum(share) + 0.5)
        return self.rated_mw * (np.diff(taken_so_far, prepend=0) > 0)

    def with_dense_arrays(self) -> Self:
        """The same, with its arrays as kernels take them."""
        arrays = {}
        for name, array in self._arrays_by_feeder().items():
            arrays[name] = dense(array, np.int64 if name in _TIMES else np.float64)
        return replace(self, **arrays)

    def twins(self, count: int) -> Self:
        """The feeders `count` times over. A unit's twins start evenly spread over its cycle, and none as it does."""
        twins = super().twins(count)
        shift_by_copy = (np.arange(count) + 0.5) / count
        shift_by_row = np.repeat(shift_by_copy, len(self.phase))
        return replace(twins, phase=(twins.phase + shift_by_row[:, None]) % 1)


class Thermostats(Fleet):
    """Thermostatic devices as a `Fleet`. Each is on or off, and its temperature T follows

        C dT/dt = (T_ambient - T) / R + gains - tap + heat_sign x COP x draw

    This is solved exactly from one step to the next, with the weather and the taps held over each step.

    The state is the *reserve*, heat_sign x (T - setpoint) in kelvin, so that running raises it for heating and cooling
    alike. While a unit is off, its reserve decays toward the *idle* level. Running adds the *lift*, R x COP x rating,
    to that level.
    """

    def __init__(self, settings: ThermostatSettings) -> None:
        self._settings = settings = settings.with_dense_arrays()
        feeders, units = settings.rated_mw.shape
        every = np.ones(units, bool)
        self.traits = Traits(draws=every, gives=~every, switched=every, follows_profile=~every)

        resistance = settings.resistance_k_per_mw
        self._time_constant = resistance * settings.capacity_mwh_per_k * HOUR
        self._decay = functools.lru_cache(_REMEMBERED_STEP_LENGTHS)(self._decay_over)
        self._decay_over_min_on = self._decay_over(settings.min_on)
        self._decay_over_min_off = self._decay_over(settings.min_off)
        self._longest_lock = int(max(settings.min_on.max(), settings.min_off.max()))

        self._lift_k = resistance * settings.cop * settings.rated_mw
        self._supplied_lift_k = self._lift_k
        # The idle level is a fixed part, plus a part that follows the weather, less a drop while a tap is open.
        fixed_c = np.nan_to_num(settings.room_c) + resistance * settings.gains_mw
        self._fixed_idle_k = settings.heat_sign * (fixed_c - settings.setpoint_c)
        faces_outdoors = np.isnan(settings.room_c)
        self._idle_per_outdoor_c = settings.heat_sign * faces_outdoors
        self._tap_drop_k = resistance * settings.tap_mw

        self._now = 0
        self._idle_k = self._idle_at(0)
        self._is_on, self._reserve_k = self._state_at_start()
        self._locked_until = np.full((feeders, units), _LONG_AGO)
        self._is_running = self._is_on  # the same array, unless a fast reserve has cut some off
        self._is_cut = np.zeros((feeders, units), bool)
        self._cut_until = np.full((feeders, units), _LONG_AGO)
        self._is_room = faces_outdoors
        self._deviation_kh = np.zeros((feeders, units))
        self._totals = {name: np.zeros(feeders) for name in _TOTALS}
        self._comfort = ComfortMeter(self._reserve_k)

    def _state_at_start(self) -> tuple[np.ndarray, np.ndarray]:
        """Whether each unit is on, and its reserve, at its `phase` of a plain thermostat's cycle.

        The cycle is taken as a straight rise through the deadband, and then a straight fall.
        """
        phase = self._settings.phase
        duty = np.clip(-self._idle_k / self._lift_k, _LEAST_DUTY, 1 - _LEAST_DUTY)
        is_on = phase < duty
        height_in_deadband = np.where(is_on, phase / duty, (1 - phase) / (1 - duty))
        return is_on, self._settings.deadband_k * (2 * height_in_deadband - 1)

    def _decay_over(self, ticks: int | np.ndarray) -> np.ndarray:
        """The share of the distance to the final temperature that is left after this time."""
        return np.exp(-ticks / self._time_constant)

    def _idle_at(self, time: int) -> np.ndarray:
        settings = self._settings
        idle_k = np.empty_like(self._fixed_idle_k)
        find_idle_levels(
            fixed_idle_k=self._fixed_idle_k,
            idle_per_outdoor_c=self._idle_per_outdoor_c,
            outdoor_c=float(settings.outdoor_c.at(time)),
            tap_drop_k=self._tap_drop_k,
            first_tap=settings.first_tap,
            second_tap=settings.second_tap,
            clock_reading=int(furthest_reading(settings.clock_shift, time)),
            idle_k=idle_k,
        )
        return idle_k

    def _reserve_at(self, time: int) -> np.ndarray:
        """The reserve at a later time, if nothing switches until then."""
        if time == self._now:
            return self._reserve_k
        later_k = np.empty_like(self._reserve_k)
        decay = self._decay(time - self._now)
        find_later_reserves(self._reserve_k, self._idle_k, self._supplied_lift_k, self._is_running, decay, later_k)
        return later_k

    def advance(self, now: int) -> None:
        """Move the temperatures on, and add the step to the totals."""
        if now == self._now:
            return
        hours = (now - self._now) / HOUR
        self._reserve_k = self._reserve_at(now)
        self._comfort.add_step(self._reserve_k, hours)
        self._idle_k = self._idle_at(now)
        self._now = now
        add_deviations(
            reserve_k=self._reserve_k,
            is_on=self._is_running,
            comfort_k=self._settings.comfort_k,
            hours=hours,
            deviation_kh=self._deviation_kh,
            discomfort_kh=self._totals["discomfort_kh"],
        )
        self._totals["thermostat_h"] += self._reserve_k.shape[1] * hours

    def hold(self, draw_mw: np.ndarray) -> None:
        """Run the units that are given more than half their rating. One that switches is locked for its least time."""
        settings = self._settings
        switch(
            draw_mw=np.require(draw_mw, float, "W"),
            rated_mw=settings.rated_mw,
            min_on=settings.min_on,
            min_off=settings.min_off,
            now=self._now,
            is_on=self._is_on,
            locked_until=self._locked_until,
            starts=self._totals["starts"],
        )
        self._supplied_lift_k = self._lift_k
        self._is_running = self._is_on

    def ration(self, draw_mw: np.ndarray) -> None:
        """A unit that runs goes on calling for power, and moves heat in proportion to what it gets."""
        self._supplied_lift_k = self._lift_k * (draw_mw / self._settings.rated_mw)

    def reserve_room_mw(self, lasting: np.ndarray) -> np.ndarray:
        """The rating of each unit that is on, if it would stay within comfort for that long and for its least rest."""
        settings = self._settings
        rest = np.where(self._is_cut, lasting, np.maximum(lasting, settings.min_off))
        coldest_c, warmest_c = settings.outdoor_c.extremes(self._now, self._now + int(rest.max()))
        worst_weather_k = np.minimum(self._idle_per_outdoor_c * coldest_c, self._idle_per_outdoor_c * warmest_c)
        falls_to_k = self._fixed_idle_k + worst_weather_k - self._tap_drop_k
        last_k = falls_to_k + (self._reserve_k - falls_to_k) * self._decay_over(rest)
        return settings.rated_mw * (self._is_on & (last_k >= -settings.comfort_k))

    def cut(self, cut_mw: np.ndarray, room_mw: np.ndarray) -> np.ndarray:
        """A relay cuts the supply, whatever the least time on. The unit then has its least rest, if comfort allows."""
        settings = self._settings
        rests = self._is_cut & (self._now < self._cut_until) & (room_mw > 0)
        is_cut = self._is_on & (rests | (2 * cut_mw > settings.rated_mw))
        self._cut_until = np.where(is_cut & ~self._is_cut, self._now + settings.min_off, self._cut_until)
        self._totals["starts"] += (self._is_cut & ~is_cut & self._is_on).sum(axis=1)
        self._is_cut = is_cut
        self._is_running = self._is_on & ~is_cut
        return settings.rated_mw * is_cut

    def power_range(self, start: int, stop: int, usual_price: Price) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest draw of `flexibility`."""
        return self._power_range(self._reserve_at(start), start, stop)

    def flexibility(self, start: int, stop: int, usual_price: Price) -> Flexibility:
        """Which units may run or rest over the window, and their bids, which rise as the reserve falls.

        At the usual price, a unit does what a plain thermostat would.
        """
        settings = self._settings
        reserve_k = self._reserve_at(start)
        low_mw, high_mw = self._power_range(reserve_k, start, stop)
        # A plain thermostat runs while its reserve is below this level.
        switching_level_k = np.where(self._is_on, settings.deadband_k, -settings.deadband_k)
        lack_k = switching_level_k - reserve_k
        need = np.clip(0.5 + lack_k / (2 * settings.comfort_k), 0.0, 1.0)
        bid = price_near(usual_price, need, settings.price_spread)
        duty = np.clip(-self._idle_k / self._lift_k, 0.0, 1.0)
        return Flexibility(
            low_mw=low_mw,
            high_mw=high_mw,
            bid=bid,
            ask=bid,
            usual_mw=np.where(lack_k >= 0, high_mw, low_mw),
            expected_mw=settings.rated_mw * duty,
            priority=np.broadcast_to(MIDDLE_PRIORITY, bid.shape),
            urgency=np.broadcast_to(0.0, bid.shape),
        )

    def _power_range(self, reserve_k: np.ndarray, start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest draw over a window that starts with this reserve."""
        settings = self._settings
        coldest_c, warmest_c = settings.outdoor_c.extremes(start, stop + self._longest_lock)
        low_mw = np.empty_like(reserve_k)
        high_mw = np.empty_like(reserve_k)
        find_power_ranges(
            reserve_k=reserve_k,
            is_on=self._is_on,
            locked_until=self._locked_until,
            start=start,
            coldest_c=float(coldest_c),
            warmest_c=float(warmest_c),
            fixed_idle_k=self._fixed_idle_k,
            idle_per_outdoor_c=self._idle_per_outdoor_c,
            tap_drop_k=self._tap_drop_k,
            lift_k=self._lift_k,
            decay=self._decay(stop - start),
            decay_over_min_on=self._decay_over_min_on,
            decay_over_min_off=self._decay_over_min_off,
            comfort_k=settings.comfort_k,
            rated_mw=settings.rated_mw,
            low_mw=low_mw,
            high_mw=high_mw,
        )
        return low_mw, high_mw

    def virtual_battery(self, start: int, stop: int, usual_price: Price, last: bool) -> VirtualBattery:
        """The reserve as the electric energy that it took to build.

        A schedule keeps a deadband clear of discomfort, and ends with no less than the setpoint's reserve of zero.
        """
        settings = self._settings
        decay = self._decay(stop - start)
        mwh_per_k = settings.capacity_mwh_per_k / settings.cop
        headroom_mwh = (settings.comfort_k - settings.deadband_k) * mwh_per_k
        gain_h = (1 - decay) * self._time_constant / HOUR
        middle = (start + stop) // 2
        zero = np.zeros_like(decay)
        return VirtualBattery(
            low_mw=zero,
            high_mw=settings.rated_mw,
            energy_mwh=self._reserve_k * mwh_per_k,
            inflow_mwh=mwh_per_k * (1 - decay) * self._idle_at(middle),
            floor_mwh=zero if last else -headroom_mwh,
            ceiling_mwh=headroom_mwh,
            retention=decay,
            gain_in_h=gain_h,
            gain_out_h=gain_h,
            value_per_mwh=zero,
        )

    def planning_model(self, edges: np.ndarray, mean_price: np.ndarray) -> PlanningModel:
        """Each unit may run at any part of its rating, and use its whole comfort band."""
        settings = self._settings
        return heat_store_model(
            edges,
            reserve_k=self._reserve_k,
            idle_k=self._mean_idle_k(edges),
            comfort_k=settings.comfort_k,
            rated_mw=settings.rated_mw,
            mwh_per_k=settings.capacity_mwh_per_k / settings.cop,
            time_constant_h=self._time_constant / HOUR,
            price_spread=settings.price_spread,
            mean_price=mean_price,
        )

    def _mean_idle_k(self, edges: np.ndarray) -> np.ndarray:
        """The mean idle level between each two neighbouring `edges`, (interval, feeder, unit)."""
        settings = self._settings
        outdoor_c = np.array([settings.outdoor_c.mean(start, stop) for start, stop in pairwise(edges)])
        idle_k = self._fixed_idle_k + self._idle_per_outdoor_c * outdoor_c[:, None, None]
        if not self._tap_drop_k.any():
            return idle_k
        times = edges[:, None, None]
        for tap in (settings.first_tap, settings.second_tap):
            days, since_opening = np.divmod(furthest_reading(settings.clock_shift, times) - tap, DAY)
            open_so_far = days * TAP_LASTS + np.minimum(since_opening, TAP_LASTS)
            idle_k -= self._tap_drop_k * np.diff(open_so_far, axis=0) / np.diff(times, axis=0)
        return idle_k

    def value_per_h(self) -> np.ndarray:
        """Zero, since comfort is priced only in the social cost."""
        return np.zeros_like(self._reserve_k)

    def least_run(self) -> int:
        """The longest of the units' least times on."""
        return int(self._settings.min_on.max())

    def state(self) -> np.ndarray:
        """The temperature, in degrees Celsius."""
        return self._settings.setpoint_c + self._settings.heat_sign * self._reserve_k

    def totals(self) -> dict[str, np.ndarray]:
        """Kelvin-hours outside the comfort band and away from the setpoint, device-hours, and the number of starts."""
        totals = dict(self._totals)
        totals["deviation_kh"] = self._deviation_kh.sum(axis=1)
        for name, is_such in (("room", self._is_room), ("tank", ~self._is_room)):
            totals[f"{name}_deviation_kh"] = self._deviation_kh.sum(axis=1, where=is_such)
            totals[f"{name}_h"] = self._totals["thermostat_h"] * is_such.mean(axis=1)
        return totals

    def costs(self, mean_price: np.ndarray) -> Costs:
        """The comfort cost, and the electricity that would bring back the temperatures of the start."""
        return self.unit_costs(mean_price).by_feeder()

    def unit_costs(self, mean_price: np.ndarray) -> Costs:
        settings = self._settings
        comfort_cost = self._comfort.cost(
            mean_price,
            holding_mw_per_k=1 / (settings.resistance_k_per_mw * settings.cop),
            spread_per_k=settings.price_spread / settings.comfort_k,
        )
        put_off_mwh = (self._comfort.first_k - self._reserve_k) * settings.capacity_mwh_per_k / settings.cop
        return Costs(comfort_cost=comfort_cost, put_off_mwh=put_off_mwh)
