"""The default model: an autoregression with calendar regressors for each clock hour."""

import numpy as np

from .calendar import HOURS, WEEK, YEAR
from .history import History
from .intervals import margins
from .regressors import regressors
from .ridge import robust_ridge
from .transform import transform_for

_HALF_LIFE_DAYS = 500
_SAME_SEASON_BONUS = 0.6
_WEIGHT_OF_A_STAND_IN = 1e-3
_WEIGHT_OF_THE_FIRST_WEEK = 0.3


def forecast_per_hour(history: History, level: float) -> np.ndarray:
    """The forecast and its bounds by clock hour."""
    transform = transform_for(history.filled)
    scaled = transform.forward(history.filled)
    shared, own, guess = regressors(scaled, history)
    # The first day has no past to be explained by.
    known = np.isfinite(history.observed[1:])
    centre, errors = np.empty(HOURS), np.empty(known.shape)
    for hour, weights in enumerate(_weights(known)):
        terms = np.hstack([shared, own[hour]])
        coefficients, errors[:, hour] = robust_ridge(terms[1:-1], scaled[1:, hour] - guess[hour, 1:-1], weights)
        centre[hour] = guess[hour, -1] + terms[-1] @ coefficients
    # A regression can run far on regressors unlike any it has seen, and the way back is exponential.
    reach = np.ptp(scaled) / 2
    centre = np.clip(centre, scaled.min() - reach, scaled.max() + reach)
    return transform.back(np.vstack([centre, centre + margins(np.where(known, errors, np.nan), level)]))


def _weights(known: np.ndarray) -> np.ndarray:
    """By hour and day. Recent days count most, and then those of the same season."""
    age = np.arange(len(known), 0, -1)
    by_day = 0.5 ** (age / _HALF_LIFE_DAYS) * (1 + _SAME_SEASON_BONUS * np.cos(2 * np.pi * age / YEAR))
    by_day[: WEEK - 1] *= _WEIGHT_OF_THE_FIRST_WEEK  # their weekly lags are stand-ins
    return by_day * np.where(known.T, 1.0, _WEIGHT_OF_A_STAND_IN)
