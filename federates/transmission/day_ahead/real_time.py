"""The real-time market under a commitment: dispatches the units that run, within their ramps. Times are in ticks."""

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...programme_builder import Entries, Programme
from ...timebase import HOUR
from ..dispatch import WholesaleResult
from .config import DayAheadConfig
from .offers import UnitDispatch
from .scheduling import ScheduledDay
from .trajectories import Hourly, headroom_mw

_HOURS_KEPT_IN_REACH = 3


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


class CommittedDispatch:
    """Keeps the units' state from one clearing to the next.

    A unit gives its least output times the share `online`, and a part above that. As in the commitment, the ramps
    limit only that part.
    """

    def __init__(self, config: DayAheadConfig, dispatch: UnitDispatch) -> None:
        self._config = config
        self._dispatch = dispatch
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
            load_mw=hourly(day.load_mw[in_run].sum(axis=1)),
            reserve_mw=hourly(day.reserve_mw[in_run]),
            renewable_least_mw=hourly(day.availability.least_mw[in_run].sum(axis=1)),
            renewable_most_mw=hourly(day.availability.most_mw[in_run].sum(axis=1)),
        )
        self._course = course if self._course is None else _Course(*map(Hourly.followed_by, self._course, course))

    def clear(self, time: int, load_mw: np.ndarray) -> Clearing:
        """Dispatch for the load by bus. `time` is the middle of the interval for which the result holds."""
        course = self._course
        assert course is not None
        online = course.online.at(time)
        base_mw = online * self._least_mw
        low_above_mw, high_above_mw = self._within_ramps(course.headroom_mw.at(time))
        renewable_mw = [plant.smooth_mw(time, self._config.hours.end) for plant in self._config.actual.renewables]
        renewable_least_mw, renewable_most_mw = np.reshape(renewable_mw, (-1, 2)).T
        low_mw = np.append(base_mw + low_above_mw, renewable_least_mw)
        high_mw = np.append(base_mw + high_above_mw, renewable_most_mw)

        keep_in_reach = partial(
            self._keep_in_reach,
            course=course,
            time=time,
            load_mw=float(load_mw.sum()),
            renewable_mw=(float(renewable_least_mw.sum()), float(renewable_most_mw.sum())),
            above_mw=(low_above_mw, high_above_mw),
        )
        result, spill_mw = self._dispatch.clear(load_mw, low_mw, high_mw, keep_in_reach)
        self._above_mw = np.clip(result.output_mw[: len(self._units)] - base_mw, low_above_mw, high_above_mw)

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
            forecast_load_mw=float(course.load_mw.at(time)),
        )

    def _within_ramps(self, headroom_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The range above the least output. A unit that a new commitment finds too high comes down at its ramp."""
        if self._above_mw is None:
            return np.zeros(len(headroom_mw)), headroom_mw
        hours = self._config.period / HOUR
        low_mw = np.maximum(self._above_mw - self._ramp_down_mw_per_h * hours, 0.0)
        high_mw = np.minimum(self._above_mw + self._ramp_up_mw_per_h * hours, headroom_mw)
        return low_mw, np.maximum(high_mw, low_mw)

    def _keep_in_reach(
        self,
        programme: Programme,
        *,
        course: _Course,
        time: int,
        load_mw: float,
        renewable_mw: tuple[float, float],
        above_mw: tuple[np.ndarray, np.ndarray],
    ) -> None:
        """Require that the units can ramp to the next hours' load and reserve, if the present errors last.

        This is a flexible ramping product. Without it, merit order would leave the slow units too low for a steep rise
        that the commitment had prepared for. Missing ramp costs a little more than the dearest offer.
        """
        low_above_mw, high_above_mw = above_mw
        can_move = high_above_mw > low_above_mw
        base_mw = course.online.at(time) * self._least_mw
        rises = []
        falls = []
        for later in course.online.middles_after(time, _HOURS_KEPT_IN_REACH):
            later_load_mw = load_mw + _change(course.load_mw, time, later)
            later_load_mw -= course.online.at(later) @ self._least_mw
            least_mw = max(renewable_mw[0] + _change(course.renewable_least_mw, time, later), 0.0)
            most_mw = max(renewable_mw[1] + _change(course.renewable_most_mw, time, later), 0.0)
            hours = (later - time) / HOUR
            # A unit reaches min(headroom, above + ramp up), and can fall to max(0, above - ramp down).
            headroom = course.headroom_mw.at(later)
            reserve_mw = float(course.reserve_mw.at(later)) * min(hours, 1.0)  # the commitment gives it an hour
            rises.append(_Reach(1.0, self._ramp_up_mw_per_h * hours, headroom, later_load_mw + reserve_mw - most_mw))
            falls.append(_Reach(-1.0, self._ramp_down_mw_per_h * hours, 0 * headroom, least_mw - later_load_mw))
        for direction, reaches in (("up", rises), ("down", falls)):
            shortfall = f"missing ramp {direction}"
            at_risk = [reach for reach in reaches if reach.can_be_missed(low_above_mw, high_above_mw)]
            if at_risk and can_move.any():
                programme.add_variables(shortfall, 1)
                programme.add_bounds(shortfall, low=0.0)
                programme.add_linear_cost(shortfall, max(self._dispatch.dearest_offer, 0.0) + 1)
                for number, reach in enumerate(at_risk):
                    reach.add_to(programme, f"reach {direction} {number}", shortfall, base_mw, above_mw)


class _Reach(NamedTuple):
    """The need that the sum over the units of min(`limit_mw`, `sign` x above + `ramp_mw`) is at least `needed_mw`."""

    sign: float
    ramp_mw: np.ndarray
    limit_mw: np.ndarray
    needed_mw: float

    def can_be_missed(self, low_above_mw: np.ndarray, high_above_mw: np.ndarray) -> bool:
        """Whether the choice between these outputs matters to it."""
        worst_mw, best_mw = self._extremes_mw(low_above_mw, high_above_mw)
        return worst_mw.sum() < min(self.needed_mw, best_mw.sum()) - 1e-6

    def add_to(
        self,
        programme: Programme,
        name: str,
        shortfall: str,
        base_mw: np.ndarray,
        above_mw: tuple[np.ndarray, np.ndarray],
    ) -> None:
        """State it, with a variable for each unit whose reach depends on its output."""
        worst_mw, best_mw = self._extremes_mw(*above_mw)
        units = np.flatnonzero(worst_mw < best_mw)
        programme.add_variables(name, len(units))
        programme.add_bounds(name, high=self.limit_mw[units])
        output = Entries(np.arange(len(units)), units, np.full(len(units), -self.sign))
        programme.add_at_most(
            f"{name} by ramp", {name: 1.0, "output": output}, (self.ramp_mw - self.sign * base_mw)[units]
        )
        # What no dispatch could reach is a lack of capacity, and must not excuse a lack of ramp in another hour.
        needed_mw = min(self.needed_mw, best_mw.sum()) - np.delete(best_mw, units).sum()
        programme.add_at_least(name, {name: np.ones((1, len(units))), shortfall: 1.0}, np.array([needed_mw]))

    def _extremes_mw(self, low_above_mw: np.ndarray, high_above_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        ends_mw = np.minimum(self.limit_mw, self.sign * np.array([low_above_mw, high_above_mw]) + self.ramp_mw)
        return ends_mw.min(axis=0), ends_mw.max(axis=0)


def _change(values: Hourly, time: int, later: int) -> float:
    return float(values.at(later) - values.at(time))
