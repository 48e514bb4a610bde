"""Forecasts one day of an hourly series at its midnight, with the model that the settings choose."""

import numpy as np

from ..errors import RunError
from .calendar import DAYS_PER_WEEK, Calendar
from .forecast import Forecast
from .naive import forecast_naive
from .past_days import past_days
from .per_hour import forecast_per_hour
from .sarima import CALIBRATION_DAYS, forecast_sarima
from .settings import ModelSettings, days_needed, settings_problem, window_days

_LEAST_DAYS_FOR_HOURLY_FIT = 2 * DAYS_PER_WEEK


def forecast_day(values: np.ndarray, calendar: Calendar, day: int, settings: ModelSettings) -> Forecast:
    """The forecast for each hour of a day of the calendar. Raises RunError if there can be none.

    `values` are by hour, and NaN where missing. Only `perfect` reads them from the day's midnight on.
    """
    _check(calendar, day, settings)
    hours = calendar.hours_of(day)
    if settings.kind == "perfect":
        return _perfect(np.asarray(values, dtype=float), hours)
    with np.errstate(all="ignore"):  # an overflow is reported below
        by_clock_hour = _forecast_clock_hours(values, calendar, day, settings)
    if not by_clock_hour.is_finite():
        raise RunError(f"the {settings.kind} model gave no finite forecast; check the data, or choose another model")
    return by_clock_hour.at(calendar.clock_hour[hours])


def _check(calendar: Calendar, day: int, settings: ModelSettings) -> None:
    if problem := settings_problem(settings):
        raise RunError(problem)
    needed = days_needed(settings)
    if day < needed:
        raise RunError(f"the {settings.kind} model needs {needed} days of history, and has {day}; start later")
    if day >= calendar.days:
        raise RunError(f"day {day + 1} is beyond the calendar's {calendar.days} days; forecast an earlier one")


def _forecast_clock_hours(values: np.ndarray, calendar: Calendar, day: int, settings: ModelSettings) -> Forecast:
    past = past_days(values, calendar, day=day, window_days=window_days(settings))
    # Flat data leave nothing to fit, and on a few days no fit beats the naive rule.
    least_days = _LEAST_DAYS_FOR_HOURLY_FIT if settings.kind == "hourly" else days_needed(settings)
    is_flat = np.ptp(past.filled) == 0
    if settings.kind == "naive" or len(past.filled) < least_days or is_flat:
        return forecast_naive(past, settings.level)
    if settings.kind == "sarima":
        longer_past = past_days(values, calendar, day=day, window_days=window_days(settings) + CALIBRATION_DAYS)
        return forecast_sarima(past, longer_past, settings)
    return forecast_per_hour(past, settings.level)


def _perfect(values: np.ndarray, hours: slice) -> Forecast:
    """The day's own values, with blank hours interpolated."""
    if not np.isfinite(values[hours]).any():
        raise RunError("the perfect model needs the day's own values, and it has none; choose another day or model")
    known = np.flatnonzero(np.isfinite(values))
    actual = np.interp(np.arange(hours.start, hours.stop), known, values[known])
    return Forecast(mean=actual, lower=actual.copy(), upper=actual.copy())
