"""Prediction intervals from a model's past errors."""

import numpy as np

_RECENT_DAYS = 365
_VOLATILITY_MEMORY = 0.9  # the share of yesterday's volatility that today keeps
_SHARE_OF_USUAL_VOLATILITY = 0.3  # blended in, so that a calm spell cannot close the interval
_DRIFT_MEMORY = 0.5  # the share of yesterday's drift that today keeps; chosen on Spain's 2016
_LEAST_SHARE_OF_MARGIN = 0.1  # which no drift takes away, so that the forecast stays inside its interval
_TINY = 1e-12


def margins(errors: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """What to add to tomorrow's forecast for its lower and its upper bound, by clock hour.

    `errors` are (day, clock hour), and NaN where unknown. Each is divided by the usual size of its hour's errors, and
    by the volatility of the days before it. Then all are pooled, and their quantiles are scaled back for tomorrow.
    `level` is the share of hours that the interval should cover.
    """
    errors = errors[np.isfinite(errors).any(axis=1)][-_RECENT_DAYS:]
    if not len(errors):
        return np.zeros(errors.shape[1]), np.zeros(errors.shape[1])
    sizes = np.abs(errors)
    # The overall mean counts as one more day, for an hour with few errors or none.
    usual_size = (np.nansum(sizes, axis=0) + np.nanmean(sizes)) / (np.isfinite(sizes).sum(axis=0) + 1) + _TINY
    volatility = _volatility(np.nanmean(sizes / usual_size, axis=1))

    standardised = errors / usual_size / volatility[:-1, None]
    low, high = np.nanquantile(standardised, [(1 - level) / 2, (1 + level) / 2])
    size_tomorrow = usual_size * volatility[-1]
    # The interval always holds the forecast itself.
    return min(low, 0.0) * size_tomorrow, max(high, 0.0) * size_tomorrow


def drifting_margins(errors: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """As `margins`, for a model that errs in one direction for days on end, as it does when the weather turns.

    The interval lies around the error that the latest days lead one to expect.
    """
    expected = _expected_errors(errors)
    lower, upper = margins(errors - expected[:-1], level)
    shifted_lower = np.minimum(lower + expected[-1], _LEAST_SHARE_OF_MARGIN * lower)
    shifted_upper = np.maximum(upper + expected[-1], _LEAST_SHARE_OF_MARGIN * upper)
    return shifted_lower, shifted_upper


def _expected_errors(errors: np.ndarray) -> np.ndarray:
    """The error to expect on each day, and last on tomorrow, by clock hour.

    It is a regression on the drift, an exponential moving average of the earlier days' errors: that of the same hour,
    and that of the whole day. If errors do not persist, its slopes are near zero.
    """
    drifts = [np.zeros(errors.shape[1])]
    for by_hour in np.nan_to_num(errors):
        drifts.append(_DRIFT_MEMORY * drifts[-1] + (1 - _DRIFT_MEMORY) * by_hour)
    of_hour = np.array(drifts)
    of_day = np.broadcast_to(of_hour.mean(axis=1, keepdims=True), of_hour.shape)
    terms = np.stack([of_hour, of_day], axis=-1)
    is_known = np.isfinite(errors)
    slopes, *_ = np.linalg.lstsq(terms[:-1][is_known], errors[is_known])
    return terms @ slopes


def _volatility(relative_sizes: np.ndarray) -> np.ndarray:
    """How large errors were expected to be before each day, and last before tomorrow. 1 is usual.

    It is an exponential moving average of `relative_sizes`, each day's errors against the usual ones.
    """
    averages = [1.0]
    for size in relative_sizes:
        averages.append(_VOLATILITY_MEMORY * averages[-1] + (1 - _VOLATILITY_MEMORY) * size)
    return _SHARE_OF_USUAL_VOLATILITY + (1 - _SHARE_OF_USUAL_VOLATILITY) * np.array(averages)
