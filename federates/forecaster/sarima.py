"""A regression on the kind of day, with seasonal ARIMA errors of any order."""

import warnings
from statistics import NormalDist
from typing import Any

import numpy as np

from ..errors import RunError
from .calendar import HOURS, MONDAY, SATURDAY, SUNDAY
from .history import History
from .transform import transform_for

_MOST_ITERATIONS = 50
_NO_NOISE = 1e-9


def forecast_sarima(
    history: History, order: tuple[int, int, int], seasonal_order: tuple[int, int, int, int], level: float
) -> np.ndarray:
    """The forecast and its bounds by clock hour."""
    from statsmodels.tsa.statespace.sarimax import SARIMAX
    from statsmodels.tsa.statespace.tools import diff

    if not any(seasonal_order[:3]):
        seasonal_order = (0, 0, 0, 0)
    differences = order[1], seasonal_order[1], seasonal_order[3]
    transform = transform_for(history.filled)
    scaled, terms = transform.forward(history.filled).ravel(), _day_terms(history)
    # Least squares first: left to the likelihood, each regressor would cost a pass of the filter in every iteration.
    effects = terms @ np.linalg.lstsq(diff(terms[:-HOURS], *differences), diff(scaled, *differences))[0]
    rest = scaled - effects[:-HOURS]
    orders: dict[str, Any] = {"order": order, "seasonal_order": seasonal_order}
    try:
        with warnings.catch_warnings(record=True):  # about starting values and slow convergence
            # Differencing beforehand halves the state, and the forecast needs the full one only once.
            model = SARIMAX(rest, simple_differencing=True, concentrate_scale=True, **orders)
            noisy = np.abs(diff(rest, *differences)).max() > _NO_NOISE
            fitted: Any = np.zeros(model.k_params)
            if noisy and model.k_params:
                fitted = model.fit(disp=False, maxiter=_MOST_ITERATIONS, return_params=True)
            variance = model.filter(fitted, return_ssm=True, low_memory=True).scale if noisy else _NO_NOISE**2
            # With a unit variance, the filter's wide start for the differences is wide whatever the noise.
            filtered: Any = SARIMAX(rest, **orders).filter(np.append(fitted, 1.0), cov_type="none", low_memory=True)
            ahead, responses = filtered.forecast(HOURS), filtered.impulse_responses(HOURS - 1)
    except (ValueError, IndexError, MemoryError, np.linalg.LinAlgError) as error:
        remedy = "lower its orders, or lengthen the window"
        raise RunError(f"SARIMA{order}{seasonal_order} cannot be fitted ({error}); {remedy}") from None
    margin = NormalDist().inv_cdf((1 + level) / 2) * np.sqrt(variance * np.cumsum(responses**2))
    return transform.back(effects[-HOURS:] + ahead + np.outer([0, -1, 1], margin))


def _day_terms(history: History) -> np.ndarray:
    """A constant, and a smooth daily shape for each kind of day. A holiday is a Sunday, until the window shows one."""
    rest = history.holiday | (history.weekday == SUNDAY)
    kinds = np.column_stack([rest, *((history.weekday == day) & ~rest for day in (SATURDAY, MONDAY))])
    angle = 2 * np.pi * np.arange(HOURS) / HOURS
    shapes = np.column_stack([np.ones(HOURS), *(wave(k * angle) for k in (1, 2, 3) for wave in (np.sin, np.cos))])
    holiday = np.repeat(history.holiday, HOURS)
    return np.column_stack([np.ones(len(holiday)), holiday, np.kron(kinds, shapes)])
