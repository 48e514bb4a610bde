"""Commits the units for one local day after another, on the forecast load."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import RunError
from ...network.model import TransmissionGrid
from ...run_warnings import RunWarning
from ..commitment.schedule import Schedule
from ..commitment.solver import commit
from ..commitment.units import Availability, State
from .config import HISTORY_LEAD_H, DayAheadConfig, Hours

_SHARE_OF_SPARE = 0.9  # all of it would leave the reserve at its limit, and its price undetermined


@dataclass(frozen=True, eq=False)
class ScheduledDay:
    """A day's schedule and the forecasts behind it. Arrays run over the day's `hours`, and then its look-ahead."""

    first_hour: int
    hours: int
    own_load_mw: np.ndarray
    """(hour, bus)"""
    feeder_mw: np.ndarray
    """(hour, feeder)"""
    load_mw: np.ndarray
    """(hour, bus): the two together."""
    reserve_mw: np.ndarray
    """By hour: what was asked for."""
    availability: Availability
    schedule: Schedule

    @property
    def next_hour(self) -> int:
        """The first hour of the next day."""
        return self.first_hour + self.hours


@dataclass(frozen=True, eq=False)
class LoadForecast:
    """The forecaster's load for each hour of the local day that begins with `first_hour`, in the history's unit."""

    first_hour: int
    load: np.ndarray


class Scheduler:
    """Clears the day-ahead market. `feeder_bus` has each feeder's position in the grid, guests' feeders last."""

    def __init__(
        self, config: DayAheadConfig, grid: TransmissionGrid, feeder_bus: np.ndarray, value_of_lost_load: float
    ) -> None:
        self._config = config
        self._grid = grid
        self._feeder_bus = feeder_bus
        self._value_of_lost_load = value_of_lost_load

    def first_day(self, forecast: LoadForecast | None) -> ScheduledDay:
        """The schedule of what is left of the day on which the run starts."""
        return self._schedule(0, forecast, initial=None, first_on=None)

    def day_after(self, day: ScheduledDay, output_mw: np.ndarray, forecast: LoadForecast | None) -> ScheduledDay:
        """The next day's schedule, from the units' real output at midnight.

        Its first hour keeps the commitment of the last look-ahead, since those starts and stops are under way.
        """
        state = day.schedule.state_after(day.hours)
        first_on = day.schedule.on[day.hours]
        least_mw = np.array([unit.least_mw for unit in self._config.units.thermal])
        output_mw = np.where(first_on, output_mw, least_mw) * state.on
        return self._schedule(day.next_hour, forecast, initial=replace(state, output_mw=output_mw), first_on=first_on)

    def _schedule(
        self, first_hour: int, forecast: LoadForecast | None, initial: State | None, first_on: np.ndarray | None
    ) -> ScheduledDay:
        config = self._config
        expected = config.expected
        day_end = config.hours.day_end(first_hour)
        hours = np.arange(first_hour, min(day_end + config.look_ahead_h, len(config.hours.readings)))
        factor = self._forecast_factor(hours, forecast)[:, None]
        own_load_mw = expected.own_load_mw[hours] * factor
        guests = len(self._feeder_bus) - expected.feeder_mw.shape[1]  # they tell no plans, and buy nothing ahead
        feeder_mw = np.pad(expected.feeder_mw[hours] * factor, ((0, 0), (0, guests)))
        load_mw = own_load_mw.copy()
        np.add.at(load_mw.T, self._feeder_bus, feeder_mw.T)
        availability = expected.availability.during(hours)
        reserve_mw = expected.reserve_share[hours] * np.maximum(load_mw.sum(axis=1), 0.0)
        if expected.reserve_is_capped:
            capacity_mw = sum(unit.most_mw for unit in config.units.thermal) + availability.most_mw.sum(axis=1)
            reserve_mw = np.minimum(reserve_mw, _SHARE_OF_SPARE * np.maximum(capacity_mw - load_mw.sum(axis=1), 0.0))
        try:
            schedule = commit(
                config.units,
                self._grid,
                load_mw,
                reserve_mw=reserve_mw,
                availability=availability,
                initial=initial,
                gap=config.gap,
                time_limit_s=config.time_limit_s,
                value_of_lost_load=self._value_of_lost_load,
                floor_price=config.floor_price,
                first_on=first_on,
            )
        except RunError as error:
            limit = f"day_ahead.time_limit is {config.time_limit_s:g} s"
            raise RunError(
                f"the day-ahead market from {config.hours.in_words(first_hour)}: {error} ({limit})"
            ) from None
        return ScheduledDay(
            first_hour=first_hour,
            hours=day_end - first_hour,
            own_load_mw=own_load_mw,
            feeder_mw=feeder_mw,
            load_mw=load_mw,
            reserve_mw=reserve_mw,
            availability=availability,
            schedule=schedule,
        )

    def _forecast_factor(self, hours: np.ndarray, forecast: LoadForecast | None) -> np.ndarray:
        """The forecaster's load over the true one. The look-ahead, which it does not reach, has the day's errors."""
        history_load = self._config.expected.history_load
        if forecast is None or history_load is None:
            return np.ones(len(hours))
        hour_of_day = (hours - forecast.first_hour) % len(forecast.load)
        true_load = history_load.take(HISTORY_LEAD_H + forecast.first_hour + hour_of_day, mode="clip")
        is_known = true_load > 0
        return np.divide(np.maximum(forecast.load[hour_of_day], 0), true_load, out=np.ones(len(hours)), where=is_known)


def warnings_of(day: ScheduledDay, config: DayAheadConfig) -> Iterator[RunWarning]:
    """Where a day's schedule is not the best, or does not meet the forecast."""
    schedule = day.schedule
    market = f"the day-ahead market from {config.hours.in_words(day.first_hour)}"
    if schedule.timed_out:
        gap = f"a gap of {schedule.gap:.2%}" if np.isfinite(schedule.gap) else "an unknown gap"
        yield RunWarning(
            kind="commitment-gap",
            message=f"{market} reached day_ahead.time_limit ({config.time_limit_s:g} s) with {gap}, where "
            f"{config.gap:.2%} was asked for, so its schedule depends on this machine's speed; raise the limit or "
            "day_ahead.gap",
        )
    shortages = {
        "cannot serve the forecast load": schedule.shed_mw.sum(axis=1),
        "lacks spinning reserve": schedule.reserve_short_mw,
        "spills output": schedule.surplus_mw.sum(axis=1),
    }
    for what, short_mw in shortages.items():
        if short_mw[: day.hours].any():
            when = shortage_in_words(short_mw[: day.hours], day.first_hour, config.hours)
            yield RunWarning(kind="day-ahead-short", message=f"{market} {what} {when}")


def shortage_in_words(short_mw: np.ndarray, first_hour: int, hours: Hours) -> str:
    """When a shortage occurs and how large it gets, given its MW by hour from `first_hour` on."""
    short_hours = first_hour + np.flatnonzero(short_mw)
    worst = f"by {short_mw.max():,.1f} MW at {hours.in_words(first_hour + int(short_mw.argmax()))}"
    if len(short_hours) == 1:
        return worst
    return f"in {len(short_hours)} hours from {hours.in_words(short_hours[0])}, at worst {worst}"
