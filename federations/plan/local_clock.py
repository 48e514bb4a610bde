"""When the local clock changes in a run, so that times of day can follow it."""

from datetime import UTC, datetime, time

import numpy as np

from ...federates.local_clock import STEADY_CLOCK
from ...federates.profiles import Profile
from ...federates.timebase import DAY, HOUR
from ..scenario.schema import Settings
from ..series.hourly import zone_of
from ..series.zones import TICK
from .history import MarketHistory, history_keys, history_of, history_sources
from .profiles import clock_at_start, local_time_zero
from .sources import read_source, start_of

_LOOK_AHEAD = 3 * DAY  # a stay that begins within the run may end after it
_HOURS_PER_DAY = DAY // HOUR


def clock_shift(settings: Settings) -> Profile:
    """How far the local clock is ahead of the run's time, counted from time zero. It is steady without a date."""
    history = history_of(settings)
    if history is not None:
        return _in_calendar(settings, history)
    time_zero = local_time_zero(settings)
    if time_zero is None:
        return STEADY_CLOCK
    return _in_zone(settings, time_zero)


def local_start(settings: Settings) -> dict[str, str | None]:
    """Time zero for `run.json`: its `start` in ISO 8601 and its `zone`, as far as the scenario and its files tell."""
    time_zero = _dated_time_zero(settings)
    if time_zero is not None:
        return {"start": time_zero.isoformat(), "zone": getattr(time_zero.tzinfo, "key", None)}
    clock = clock_at_start(settings)
    is_set = settings.start is not None or clock != time()
    return {"start": clock.isoformat() if is_set else None, "zone": None}


def _dated_time_zero(settings: Settings) -> datetime | None:
    keys = history_keys(settings)
    history = history_of(settings)
    if keys is not None and history is not None:
        source = history_sources(keys).get("price")
        series = None if source is None else read_source(source, settings.timezone)
        return history.origin.astimezone(zone_of(settings.timezone, series))
    start = start_of(settings.start)
    without_zone = None if start.day is None else datetime.combine(start.day, start.clock or time())
    return local_time_zero(settings) or without_zone


def _in_calendar(settings: Settings, history: MarketHistory) -> Profile:
    """A history's calendar has the clock's hour for each of its own."""
    clock_hour = history.calendar.clock_hour
    half_day = _HOURS_PER_DAY // 2
    jump_h = (np.diff(clock_hour) - 1 + half_day) % _HOURS_PER_DAY - half_day
    shift_h = np.append(0, jump_h.cumsum())
    times = (np.arange(len(clock_hour)) - history.zero_hour) * HOUR + settings.time_zero
    return _changes_only(settings, times, (shift_h - shift_h[history.zero_hour]) * HOUR)


def _in_zone(settings: Settings, time_zero: datetime) -> Profile:
    """Look at the zone's offset once a day, and find each change by bisection."""
    instant = time_zero.astimezone(UTC)

    def shift_at(ticks: int) -> int:
        local = (instant + (ticks - settings.time_zero) * TICK).astimezone(time_zero.tzinfo)
        return _offset(local) - _offset(time_zero)

    times = [0]
    for day_start in range(0, settings.duration + _LOOK_AHEAD, DAY):
        before = day_start
        after = day_start + DAY
        if shift_at(before) == shift_at(after):
            continue
        while after - before > 1:
            middle = (before + after) // 2
            if shift_at(middle) == shift_at(day_start):
                before = middle
            else:
                after = middle
        times.append(after)
    return Profile(times=np.array(times), values=np.array([shift_at(ticks) for ticks in times]))


def _offset(local: datetime) -> int:
    offset = local.utcoffset()
    assert offset is not None
    return offset // TICK


def _changes_only(settings: Settings, times: np.ndarray, shifts: np.ndarray) -> Profile:
    first = max(int(times.searchsorted(0, "right")) - 1, 0)
    changes = np.flatnonzero(np.diff(shifts)) + 1
    changes = changes[(changes > first) & (times[changes] < settings.duration + _LOOK_AHEAD)]
    return Profile(times=np.append(0, times[changes]), values=shifts[[first, *changes]].astype(np.int64))
