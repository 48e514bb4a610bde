"""One day's forecast, made at its midnight."""

from dataclasses import dataclass

import numpy as np

from ..errors import RunError
from .calendar import HOURS, WEEK, Calendar
from .history import History, by_clock_hour, history_of
from .naive import forecast_naive
from .per_hour import forecast_per_hour
from .sarima import forecast_sarima

KINDS = ("hourly", "sarima", "naive", "perfect")
_DEFAULT_WINDOW_DAYS = {"hourly": 1095, "sarima": 28, "naive": 70}
_LEAST_DAYS_TO_FIT_HOURS = 2 * WEEK
# The Kalman filter keeps several matrices of this size squared for every hour.
_MOST_MEMORY_HOURS = 520


@dataclass(frozen=True)
class ModelSettings:
    """The orders are for `sarima` alone. `level` is the share of hours that the interval should cover."""

    kind: str = "hourly"
    order: tuple[int, int, int] = (2, 0, 1)
    seasonal_order: tuple[int, int, int, int] = (0, 1, 1, 24)
    window_days: int | None = None
    level: float = 0.9


@dataclass(frozen=True)
class Forecast:
    """One entry for each hour of the day."""

    mean: np.ndarray
    lower: np.ndarray
    upper: np.ndarray


def days_needed(settings: ModelSettings) -> int:
    """The least history before a forecast day, and the least window."""
    if settings.kind == "sarima":
        return max(WEEK, -(-_memory_hours(settings) // HOURS) + WEEK // 2)
    return 0 if settings.kind == "perfect" else WEEK


def _memory_hours(settings: ModelSettings) -> int:
    (ar, differences, ma), (*seasonal, period) = settings.order, settings.seasonal_order
    return max(ar + seasonal[0] * period, ma + seasonal[2] * period) + differences + seasonal[1] * period


def settings_problem(settings: ModelSettings) -> str | None:
    """What makes these settings unusable on any data, with the remedy."""
    if settings.kind not in KINDS:
        return f"there is no forecast model '{settings.kind}'; choose from {', '.join(KINDS)}"
    if not 0 < settings.level < 1:
        return f"an interval cannot cover {settings.level:g} of the hours; give a level between 0 and 1"
    if settings.kind == "sarima":
        (ar, _, ma), (*seasonal, period) = settings.order, settings.seasonal_order
        if min(*settings.order, *settings.seasonal_order) < 0:
            return "an order is negative; give whole numbers from 0 up"
        if any(seasonal) and period < 2:
            return f"a seasonal order cannot have a period of {period}; end it with one in hours, such as 24"
        if (seasonal[0] and ar >= period) or (seasonal[2] and ma >= period):
            return f"the order and the seasonal order both have the lag {period}; keep the order below it"
        if _memory_hours(settings) > _MOST_MEMORY_HOURS:
            return f"the orders reach back over {_MOST_MEMORY_HOURS} hours, which is too far to fit; lower them"
    if settings.window_days is not None and settings.window_days < days_needed(settings):
        return f"the {settings.kind} model needs a window of at least {days_needed(settings)} days; lengthen it"
    return None


def forecast_day(values: np.ndarray, calendar: Calendar, day: int, settings: ModelSettings) -> Forecast:
    """`values` are by hour, NaN where missing. Only `perfect` reads them from the day's midnight on."""
    _check(calendar, day, settings)
    hours = calendar.hours_of(day)
    if settings.kind == "perfect":
        return _perfect(np.asarray(values, dtype=float), hours)
    past = _padded(np.asarray(values[: hours.start], dtype=float), hours.start)
    window = settings.window_days or max(_DEFAULT_WINDOW_DAYS[settings.kind], 2 * days_needed(settings))
    observed = by_clock_hour(past, calendar, max(0, day - window), day)
    days_with_values = np.flatnonzero(np.isfinite(observed).any(axis=1))
    if not days_with_values.size:
        raise RunError(
            f"the {len(observed)} days before the forecast hold no values; choose another day, or a longer window"
        )
    history = history_of(observed[days_with_values[0] :], calendar, day)
    with np.errstate(all="ignore"):  # an overflow is reported below
        bands = _bands(history, settings)
    if not np.isfinite(bands).all():
        raise RunError(f"the {settings.kind} model gave no finite forecast; check the data, or choose another model")
    return Forecast(*bands[:, calendar.clock_hour[hours]])


def _bands(history: History, settings: ModelSettings) -> np.ndarray:
    # Flat data leave nothing to fit, and on a few days no fit beats the naive rule.
    least = _LEAST_DAYS_TO_FIT_HOURS if settings.kind == "hourly" else days_needed(settings)
    if settings.kind == "naive" or len(history.filled) < least or np.ptp(history.filled) == 0:
        return forecast_naive(history, settings.level)
    if settings.kind == "sarima":
        return forecast_sarima(history, settings.order, settings.seasonal_order, settings.level)
    return forecast_per_hour(history, settings.level)


def _check(calendar: Calendar, day: int, settings: ModelSettings) -> None:
    if problem := settings_problem(settings):
        raise RunError(problem)
    needed = days_needed(settings)
    if day < needed:
        raise RunError(f"the {settings.kind} model needs {needed} days of history, and has {day}; start later")
    if day >= calendar.days:
        raise RunError(f"day {day + 1} is beyond the calendar's {calendar.days} days; forecast an earlier one")


def _padded(values: np.ndarray, length: int) -> np.ndarray:
    return np.concatenate([values, np.full(length - len(values), np.nan)])


def _perfect(values: np.ndarray, hours: slice) -> Forecast:
    known = np.flatnonzero(np.isfinite(values))
    if not np.isfinite(values[hours]).any():
        raise RunError("the perfect model needs the day's own values, and it has none; choose another day or model")
    actual = np.interp(np.arange(hours.start, hours.stop), known, values[known])
    return Forecast(actual, actual.copy(), actual.copy())
