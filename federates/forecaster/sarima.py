"""The `sarima` model: a regression on the kind of day, with seasonal ARIMA errors of any order.

The fitted process understates a day-ahead error: the regression has seen each kind of day only a few times, and its own
error is no part of that process. So the interval comes from the errors of forecasting earlier days in the same way.

statsmodels is slow to import, so only the functions that need it do.
"""

import warnings
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from ..errors import RunError
from .calendar import HOURS_PER_DAY, MONDAY, SATURDAY, SUNDAY
from .day_errors import DayErrors
from .forecast import Forecast
from .intervals import drifting_margins
from .past_days import PastDays
from .regressors import harmonics
from .settings import ModelSettings, days_needed, window_days
from .transform import transform_for

CALIBRATION_DAYS = 182
"""The most days whose errors set the interval."""
_LEAST_CALIBRATION_DAYS = 5
_MOST_ITERATIONS = 50
_NO_NOISE = 1e-9
_NO_SEASON = (0, 0, 0, 0)
_PAST_HOURS = slice(None, -HOURS_PER_DAY)
_LAST_DAY = slice(-HOURS_PER_DAY, None)


@dataclass(frozen=True)
class _Orders:
    """As in `ModelSettings`."""

    order: tuple[int, int, int]
    seasonal_order: tuple[int, int, int, int]

    def differenced(self, values: np.ndarray) -> np.ndarray:
        """The values after the ordinary and the seasonal differences of these orders."""
        from statsmodels.tsa.statespace.tools import diff

        _, differences, _ = self.order
        _, seasonal_differences, _, period = self.seasonal_order
        return diff(values, k_diff=differences, k_seasonal_diff=seasonal_differences, seasonal_periods=period)

    def differences(self) -> np.ndarray:
        """Those differences as a polynomial in the lag, from the power 0 up."""
        _, differences, _ = self.order
        _, seasonal_differences, _, period = self.seasonal_order
        margin = np.zeros(differences + seasonal_differences * period)
        return self.differenced(np.concatenate([margin, [1.0], margin]))

    def model(self, values: np.ndarray, **options: bool) -> Any:
        """statsmodels' SARIMAX of these orders."""
        from statsmodels.tsa.statespace.sarimax import SARIMAX

        arguments: dict[str, Any] = {"order": self.order, "seasonal_order": self.seasonal_order, **options}
        return SARIMAX(values, **arguments)


def forecast_sarima(past: PastDays, longer_past: PastDays, settings: ModelSettings) -> Forecast:
    """The forecast by clock hour. Raises RunError if the orders cannot be fitted.

    The model is fitted on `past`. `longer_past` begins up to `CALIBRATION_DAYS` earlier, and sets only the interval.
    """
    *seasonal_terms, _ = settings.seasonal_order
    orders = _Orders(settings.order, settings.seasonal_order if any(seasonal_terms) else _NO_SEASON)
    transform = transform_for(past.filled)
    scaled = transform.forward(past.filled).ravel()

    # Least squares first: left to the likelihood, each regressor would cost a pass of the filter in every iteration.
    terms = _day_terms(past)
    coefficients, *_ = np.linalg.lstsq(orders.differenced(terms[_PAST_HOURS]), orders.differenced(scaled))
    day_effects = terms @ coefficients
    residual = scaled - day_effects[_PAST_HOURS]
    try:
        with warnings.catch_warnings(record=True):  # about starting values and slow convergence
            parameters, noise_variance = _fit(residual, orders)
            # With a unit variance, the filter's wide start for the differences is wide whatever the noise.
            process = orders.model(residual).filter(np.append(parameters, 1.0), cov_type="none", low_memory=True)
            mean = day_effects[_LAST_DAY] + process.forecast(HOURS_PER_DAY)
    except (ValueError, IndexError, MemoryError, np.linalg.LinAlgError) as error:
        raise RunError(
            f"SARIMA{orders.order}{orders.seasonal_order} cannot be fitted ({error}); "
            "lower its orders, or lengthen the window"
        ) from None

    errors = _earlier_errors(longer_past, process, orders, settings)
    if np.isfinite(errors).any(axis=1).sum() >= _LEAST_CALIBRATION_DAYS:
        lower_margin, upper_margin = drifting_margins(errors, settings.level)
    else:
        deviation = np.sqrt(noise_variance * np.cumsum(process.impulse_responses(HOURS_PER_DAY - 1) ** 2))
        upper_margin = NormalDist().inv_cdf((1 + settings.level) / 2) * deviation
        lower_margin = -upper_margin
    return Forecast(
        mean=transform.back(mean), lower=transform.back(mean + lower_margin), upper=transform.back(mean + upper_margin)
    )


def _earlier_errors(past: PastDays, process: Any, orders: _Orders, settings: ModelSettings) -> np.ndarray:
    """The errors of forecasting the latest days, (day, clock hour), on the model's scale. NaN where unobserved.

    Each day has its own scale and regression, from the window before it. Only the few ARMA parameters are today's.
    """
    days = len(past.filled)
    window = window_days(settings)
    differenced_terms = orders.differenced(_day_terms(past)[_PAST_HOURS])
    lost_hours = past.filled.size - len(differenced_terms)
    try:
        day_errors = DayErrors(process.polynomial_reduced_ar, process.polynomial_reduced_ma, orders.differences())
    except np.linalg.LinAlgError:  # a root on the unit circle
        return np.empty((0, HOURS_PER_DAY))

    errors = []
    for day in range(max(days_needed(settings), days - CALIBRATION_DAYS), days):
        first_day = max(day - window, 0)
        with_the_day = past.filled[first_day : day + 1]
        differenced = orders.differenced(transform_for(with_the_day[:-1]).forward(with_the_day).ravel())
        terms = differenced_terms[first_day * HOURS_PER_DAY : (day + 1) * HOURS_PER_DAY - lost_hours]
        coefficients, *_ = np.linalg.lstsq(terms[_PAST_HOURS], differenced[_PAST_HOURS])
        by_hour = day_errors.of_last_day(differenced - terms @ coefficients)
        errors.append(np.where(np.isfinite(past.observed[day]) & np.isfinite(by_hour), by_hour, np.nan))
    return np.reshape(errors, (-1, HOURS_PER_DAY))


def _fit(residual: np.ndarray, orders: _Orders) -> tuple[np.ndarray, float]:
    """The most likely ARMA parameters, and the variance of the noise."""
    # Differencing beforehand halves the state, and the forecast needs the full one only once.
    model = orders.model(residual, simple_differencing=True, concentrate_scale=True)
    parameters = np.zeros(model.k_params)
    has_noise = np.abs(orders.differenced(residual)).max() > _NO_NOISE
    if not has_noise:
        return parameters, _NO_NOISE**2
    if model.k_params:
        parameters = model.fit(disp=False, maxiter=_MOST_ITERATIONS, return_params=True)
    return parameters, model.filter(parameters, return_ssm=True, low_memory=True).scale


def _day_terms(past: PastDays) -> np.ndarray:
    """The regressors, (hour, term): a constant, a step for holidays, and a smooth daily shape for each kind of day.

    A holiday is a Sunday, until the window shows one.
    """
    is_rest = past.holiday | (past.weekday == SUNDAY)
    is_saturday = (past.weekday == SATURDAY) & ~is_rest
    is_monday = (past.weekday == MONDAY) & ~is_rest
    kinds_of_day = np.column_stack([is_rest, is_saturday, is_monday])
    angle = 2 * np.pi * np.arange(HOURS_PER_DAY) / HOURS_PER_DAY
    daily_shapes = np.column_stack([np.ones(HOURS_PER_DAY), harmonics(angle, count=3)])
    is_holiday_hour = np.repeat(past.holiday, HOURS_PER_DAY)
    return np.column_stack([np.ones(len(is_holiday_hour)), is_holiday_hour, np.kron(kinds_of_day, daily_shapes)])
