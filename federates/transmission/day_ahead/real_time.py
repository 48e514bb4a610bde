"""The real-time market under a commitment: dispatches the units that run, within their ramps. Times are in ticks."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...network.model import TransmissionGrid
from ...timebase import HOUR
from ..commitment.shift_factors import ShiftFactors
from ..dispatch import WholesaleResult
from .config import DayAheadConfig
from .offers import UnitDispatch
from .reach import Later, Present, Reach
from .scheduling import ScheduledDay
from .trajectories import Hourly, headroom_mw

_HOURS_KEPT_IN_REACH = 3
_PRICING_SLACK_MW = 0.01  # far above the solver's tolerance, and far below any unit's ramp
_PRICE_TOLERANCE = 1e-3  # $/MWh


@dataclass(frozen=True, eq=False)
class Clearing:
    """One real-time clearing. Arrays are by thermal unit and then renewable, unless noted."""

    result: WholesaleResult
    online: np.ndarray
    """From 0 to 1 while a unit starts, and back while it stops."""
    low_mw: np.ndarray
    high_mw: np.ndarray
    cost_per_h: np.ndarray
    spill_mw: np.ndarray
    """By bus."""
    forecast_load_mw: float


class _Course(NamedTuple):
    """What the day-ahead market expects over time."""

    online: Hourly
    headroom_mw: Hourly
    load_mw: Hourly
    reserve_mw: Hourly
    renewable_least_mw: Hourly
    renewable_most_mw: Hourly
    flow_mw: Hourly


class CommittedDispatch:
    """Keeps the units' state from one clearing to the next.

    A unit gives its least output times the share `online`, and a part above that. As in the commitment, the ramps
    limit only that part.
    """

    def __init__(self, config: DayAheadConfig, grid: TransmissionGrid, dispatch: UnitDispatch) -> None:
        self._config = config
        self._dispatch = dispatch
        self._reach = Reach(config.units, ShiftFactors(grid), penalty=max(dispatch.dearest_offer, 0.0) + 1)
        self._units = config.units.thermal
        self._least_mw = np.array([unit.least_mw for unit in self._units])
        self._least_cost_per_h = np.array([unit.cost_curve[0][1] for unit in self._units])
        self._ramp_up_mw_per_h = np.array([unit.ramp_up_mw_per_h for unit in self._units])
        self._ramp_down_mw_per_h = np.array([unit.ramp_down_mw_per_h for unit in self._units])
        self._course: _Course | None = None
        self._above_mw: np.ndarray | None = None

    @property
    def running_output_mw(self) -> np.ndarray:
        """Each thermal unit's latest output, as if it were wholly online."""
        return self._least_mw + (0.0 if self._above_mw is None else self._above_mw)

    def follow(self, day: ScheduledDay) -> None:
        """Take a new day's commitment."""
        hours = self._config.hours
        schedule = day.schedule
        in_run = slice(hours.in_run - day.first_hour)  # nothing starts or stops for an hour that will not come
        on = schedule.on[in_run]
        hourly = partial(Hourly, hours.start_of(day.first_hour))
        course = _Course(
            online=hourly(on.astype(float)),
            headroom_mw=hourly(headroom_mw(self._units, on, was_on=schedule.initial.on)),
            load_mw=hourly(day.load_mw[in_run]),
            reserve_mw=hourly(day.reserve_mw[in_run]),
            renewable_least_mw=hourly(day.availability.least_mw[in_run]),
            renewable_most_mw=hourly(day.availability.most_mw[in_run]),
            flow_mw=hourly(schedule.flow_mw[in_run]),
        )
        self._course = course if self._course is None else _Course(*map(Hourly.followed_by, self._course, course))

    def clear(self, time: int, load_mw: np.ndarray) -> Clearing:
        """Dispatch for the load by bus. `time` is the middle of the interval for which the result holds."""
        course = self._course
        assert course is not None
        online = course.online.at(time)
        base_mw = online * self._least_mw
        room_mw = course.headroom_mw.at(time)
        present = self._within_ramps(base_mw, room_mw)
        renewable_mw = [plant.smooth_mw(time, self._config.hours.end) for plant in self._config.actual.renewables]
        renewable_least_mw, renewable_most_mw = np.reshape(renewable_mw, (-1, 2)).T
        middles = course.online.middles_after(time, _HOURS_KEPT_IN_REACH)
        laters = [self._later(time, middle, load_mw, renewable_least_mw, renewable_most_mw) for middle in middles]

        def limits_mw(units: Present) -> tuple[np.ndarray, np.ndarray]:
            low_mw = np.append(base_mw + units.low_above_mw, renewable_least_mw)
            return low_mw, np.append(base_mw + units.high_above_mw, renewable_most_mw)

        def dispatch(units: Present) -> tuple[WholesaleResult, np.ndarray]:
            keep_in_reach = partial(self._reach.add_to, present=units, laters=laters)
            return self._dispatch.clear(load_mw, *limits_mw(units), keep_in_reach)

        result, spill_mw = dispatch(present)
        if self._price_may_be_arbitrary(result, spill_mw):
            priced, _ = dispatch(self._within_ramps(base_mw, room_mw, slack_mw=_PRICING_SLACK_MW))
            result = replace(result, lmp=priced.lmp, lmp_energy=priced.lmp_energy)
        above_mw = result.output_mw[: len(self._units)] - base_mw
        self._above_mw = np.clip(above_mw, present.low_above_mw, present.high_above_mw)

        low_mw, high_mw = limits_mw(present)
        running_cost = [unit.cost_per_h(mw) for unit, mw in zip(self._units, self.running_output_mw, strict=True)]
        free = np.zeros(len(renewable_mw))
        cost_per_h = np.append(running_cost - (1 - online) * self._least_cost_per_h, free)
        return Clearing(
            result=replace(result, cost_per_h=float(cost_per_h.sum())),
            online=np.append(online, free + 1),
            low_mw=low_mw,
            high_mw=high_mw,
            cost_per_h=cost_per_h,
            spill_mw=spill_mw,
            forecast_load_mw=float(course.load_mw.at(time).sum()),
        )

    def _within_ramps(self, base_mw: np.ndarray, headroom_mw: np.ndarray, slack_mw: float = 0.0) -> Present:
        """The range above the least output. A unit that a new commitment finds too high comes down at its ramp."""
        if self._above_mw is None:
            return Present(base_mw=base_mw, low_above_mw=np.zeros(len(headroom_mw)), high_above_mw=headroom_mw)
        hours = self._config.period / HOUR
        low_mw = np.maximum(self._above_mw - self._ramp_down_mw_per_h * hours - slack_mw, 0.0)
        high_mw = np.minimum(self._above_mw + self._ramp_up_mw_per_h * hours + slack_mw, headroom_mw)
        return Present(base_mw=base_mw, low_above_mw=low_mw, high_above_mw=np.maximum(high_mw, low_mw))

    def _price_may_be_arbitrary(self, result: WholesaleResult, spill_mw: np.ndarray) -> bool:
        """Whether a price lies outside all offers although nothing is shed or spilled.

        Units that are kept just within reach meet the load exactly at their ramps' limits. Any price up to the value
        of lost load is then a valid dual. A pricing run with slightly wider ramps gives the one nearest to the offers.
        """
        if self._above_mw is None or result.shed_mw.any() or spill_mw.any():
            return False
        is_above = result.lmp.max() > self._dispatch.dearest_offer + _PRICE_TOLERANCE
        return bool(is_above or result.lmp.min() < self._dispatch.cheapest_offer - _PRICE_TOLERANCE)

    def _later(
        self, time: int, later: int, load_mw: np.ndarray, renewable_least_mw: np.ndarray, renewable_most_mw: np.ndarray
    ) -> Later:
        """The present values, each moved on by the change that its forecast expects."""
        course = self._course
        assert course is not None

        def moved(present: np.ndarray, forecast: Hourly) -> np.ndarray:
            return present + forecast.at(later) - forecast.at(time)

        most_mw = np.maximum(moved(renewable_most_mw, course.renewable_most_mw), 0.0)
        return Later(
            hours=(later - time) / HOUR,
            base_mw=course.online.at(later) * self._least_mw,
            headroom_mw=course.headroom_mw.at(later),
            renewable_least_mw=np.clip(moved(renewable_least_mw, course.renewable_least_mw), 0.0, most_mw),
            renewable_most_mw=most_mw,
            load_mw=moved(load_mw, course.load_mw),
            reserve_mw=float(course.reserve_mw.at(later)),
            scheduled_flow_mw=course.flow_mw.at(later),
        )
