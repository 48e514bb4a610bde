"""All that a model may know at a midnight."""

from dataclasses import dataclass

import numpy as np

from .calendar import HOURS, WEEK, Calendar


@dataclass(frozen=True)
class History:
    """Past days by clock hour: `observed` has NaN where `filled` has a stand-in.

    The calendar's arrays have one more day, the one to forecast.
    """

    observed: np.ndarray
    filled: np.ndarray
    weekday: np.ndarray
    holiday: np.ndarray
    before_holiday: np.ndarray
    day_of_year: np.ndarray
    days_left_in_year: np.ndarray


def by_clock_hour(past: np.ndarray, calendar: Calendar, first: int, day: int) -> np.ndarray:
    """A row for each day from `first` up to `day`. An hour that comes twice is averaged, and a skipped one is NaN."""
    hours = slice(int(calendar.day_starts[first]), int(calendar.day_starts[day]))
    rows = np.repeat(np.arange(day - first), np.diff(calendar.day_starts[first : day + 1]))
    known = np.isfinite(past[hours])
    cells, size = (rows * HOURS + calendar.clock_hour[hours])[known], (day - first) * HOURS
    counts = np.bincount(cells, minlength=size)
    return (np.bincount(cells, past[hours][known], size) / np.where(counts, counts, np.nan)).reshape(-1, HOURS)


def history_of(observed: np.ndarray, calendar: Calendar, day: int) -> History:
    days = slice(day - len(observed), day + 1)
    return History(
        observed,
        _filled(observed),
        calendar.weekday[days],
        calendar.holiday[days].astype(bool),
        calendar.before_holiday[days].astype(bool),
        calendar.day_of_year[days],
        calendar.days_left_in_year[days],
    )


def _filled(observed: np.ndarray) -> np.ndarray:
    """A gap takes the shape of the week before, moved to meet the values on either side."""
    hours, filled = np.arange(HOURS), observed.copy()
    counts = np.isfinite(observed).sum(axis=0)
    usual = np.interp(hours, hours[counts > 0], np.nansum(observed, axis=0)[counts > 0] / counts[counts > 0])
    for day in np.flatnonzero(np.isnan(observed).any(axis=1)):
        shape = filled[day - WEEK] if day >= WEEK else filled[day - 1] if day else usual
        known = np.isfinite(observed[day])
        shift = np.interp(hours, hours[known], (observed[day] - shape)[known]) if known.any() else 0.0
        filled[day] = np.where(known, observed[day], shape + shift)
    # A moved shape must not invent an extreme, such as a negative load.
    return np.clip(filled, np.nanmin(observed), np.nanmax(observed))
