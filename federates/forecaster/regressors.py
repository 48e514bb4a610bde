"""What each hour's autoregression is fitted on. Row d holds only what is known at the midnight that starts day d."""

import numpy as np

from .calendar import HOURS, MONDAY, SATURDAY, SUNDAY, WEEK, YEAR
from .history import History

_DAY_LAGS = (1, 2, 3, 7, 8)
_HOURS_OF_YESTERDAY = [4, 8, 12, 16, 19, 21, 22, 23]
_FRIDAY = 4
# All coefficients share one ridge penalty, so a regressor's size says how freely its coefficient may grow.
_CALENDAR_SIZE, _SLOPE_SIZE, _SEASON_SIZE = 2.0, 2.0, 0.3


def regressors(scaled: np.ndarray, history: History) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The terms that all hours share, by day; each hour's own, by hour and day; and the first guess that they correct.

    All have a day more than `scaled`: the one to forecast.
    """
    days = np.vstack([scaled, np.zeros(HOURS)])  # the last row is never reached by a lag
    yesterday, week = _lag(days, 1), _mean_of_last(days, WEEK)
    # Values count from last week's level, so that a level never seen before is followed too.
    level = week.mean(axis=1, keepdims=True)
    means, alike = days.mean(axis=1, keepdims=True), _last_day_alike(history)
    weekday, holiday = history.weekday[:, None], (history.holiday & (history.weekday < SATURDAY))[:, None]
    turning_days = [weekday == MONDAY, weekday == SATURDAY, weekday == SUNDAY, holiday]
    last_sunday = days[np.maximum(np.arange(len(days)) - history.weekday - 1, 0)]
    recent_values = [
        yesterday[:, _HOURS_OF_YESTERDAY],
        yesterday.min(axis=1, keepdims=True),
        yesterday.max(axis=1, keepdims=True),
        *(_lag(means, lag) for lag in (1, 2, WEEK)),
        _mean_of_last(means, 4 * WEEK),
        # The last hour before each lagged day, against which tonight's shows what has changed since.
        *(_lag(days[:, -1:], lag + 1) for lag in (1, WEEK)),
        days[np.maximum(alike - 1, 0), -1:],
    ]
    shared = np.hstack([
        np.hstack(recent_values) - level,
        level,
        _SLOPE_SIZE * np.diff(yesterday[:, -3:]),
        (yesterday - week)[:, -1:] * np.hstack(turning_days),
        _CALENDAR_SIZE * _calendar_terms(history),
        _SEASON_SIZE * _season_terms(history),
    ])  # fmt: skip
    same_hour = [
        *(_lag(days, lag) - level for lag in _DAY_LAGS),
        week - level,
        days[alike] - level,
        *((yesterday - week) * turning for turning in (*turning_days, _lag(holiday, 1))),
        (last_sunday - week) * holiday,
    ]
    return shared, np.array(same_hour).T, ((days[alike] + week) / 2).T


def _lag(rows: np.ndarray, days: int) -> np.ndarray:
    """The first day stands in for those before it."""
    return rows[np.maximum(np.arange(len(rows)) - days, 0)]


def _mean_of_last(rows: np.ndarray, days: int) -> np.ndarray:
    return np.mean([_lag(rows, lag) for lag in range(1, days + 1)], axis=0)


def _last_day_alike(history: History) -> np.ndarray:
    """The latest earlier working day, Saturday or day of rest, as the day itself is; failing that, yesterday."""
    kinds = np.where(history.holiday, SUNDAY, np.maximum(history.weekday, _FRIDAY))
    alike = np.maximum(np.arange(len(kinds)) - 1, 0)
    for kind in (_FRIDAY, SATURDAY, SUNDAY):
        days = np.flatnonzero(kinds == kind)
        alike[days[1:]] = days[:-1]
    return alike


def _calendar_terms(history: History) -> np.ndarray:
    """A special day comes again at the lags where its unusual values are regressors, to cancel them."""
    weekdays = history.weekday == np.arange(WEEK)[:, None]
    working = history.weekday < SATURDAY
    holiday, saturday_holiday = history.holiday & working, history.holiday & weekdays[SATURDAY]
    # The week from Christmas Eve is slack, though few of its days are public holidays.
    year_end = working & ((history.days_left_in_year <= 7) | (history.day_of_year <= 2))
    eve = np.isin(history.days_left_in_year, (0, 7))
    terms = [
        *weekdays,
        *(_lag(holiday, lag) for lag in (0, 1, 2, 7, 8)),
        *(holiday & weekdays[day] for day in (MONDAY, _FRIDAY)),
        *(_lag(holiday, 1) & weekdays[day] for day in (_FRIDAY, SATURDAY)),
        *(history.before_holiday & days for days in (working, weekdays[MONDAY])),
        WEEK * _mean_of_last(holiday, WEEK),
        *(_lag(saturday_holiday, lag) for lag in (0, 1)),
        *(_lag(year_end, lag) for lag in (0, 1, 7)),
        *(_lag(eve, lag) for lag in (0, 1, 2, 7)),
    ]
    return np.column_stack(terms)


def _season_terms(history: History) -> np.ndarray:
    """Annual harmonics; the first two again for days off and the days after them, whose shapes move differently."""
    angle = 2 * np.pi * history.day_of_year / YEAR
    waves = np.column_stack([wave(harmonic * angle) for harmonic in (1, 2, 3) for wave in (np.sin, np.cos)])
    off = (history.holiday | (history.weekday >= SATURDAY))[:, None]
    return np.hstack([waves, waves[:, :4] * off, waves[:, :4] * _lag(off, 1)])
