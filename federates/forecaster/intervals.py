"""Prediction intervals from a model's past errors."""

import numpy as np

_RECENT_DAYS = 365
_VOLATILITY_MEMORY = 0.9
_SHARE_OF_USUAL_VOLATILITY = 0.3
_TINY = 1e-12


def margins(errors: np.ndarray, level: float) -> np.ndarray:
    """What to add to tomorrow's forecast for its two bounds. `errors` are by day and hour, NaN where unknown.

    They are sized by their hour and by how rough the days before them were, and then pooled for their quantiles.
    """
    errors = errors[np.isfinite(errors).any(axis=1)][-_RECENT_DAYS:]
    if not len(errors):
        return np.zeros((2, errors.shape[1]))
    sizes = np.abs(errors)
    # The overall mean counts as one more day, for an hour with few errors or none.
    by_hour = (np.nansum(sizes, axis=0) + np.nanmean(sizes)) / (np.isfinite(sizes).sum(axis=0) + 1) + _TINY
    recent = [1.0]
    for roughness in np.nanmean(sizes / by_hour, axis=1):
        recent.append(_VOLATILITY_MEMORY * recent[-1] + (1 - _VOLATILITY_MEMORY) * roughness)
    volatility = _SHARE_OF_USUAL_VOLATILITY + (1 - _SHARE_OF_USUAL_VOLATILITY) * np.array(recent)
    low, high = np.nanquantile(errors / by_hour / volatility[:-1, None], [(1 - level) / 2, (1 + level) / 2])
    return np.outer([min(low, 0.0), max(high, 0.0)], by_hour * volatility[-1])
