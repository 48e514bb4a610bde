"""The forecast to beat: yesterday, or last week on Saturday, Sunday and Monday."""

import numpy as np

from .calendar import MONDAY, SATURDAY, SUNDAY, WEEK
from .history import History

_UNLIKE_THE_DAY_BEFORE = (SATURDAY, SUNDAY, MONDAY)
_RECENT_DAYS = 56


def forecast_naive(history: History, level: float) -> np.ndarray:
    """The forecast and its bounds by clock hour. The bounds come from the rule's own recent errors."""
    days = np.arange(1, len(history.weekday))
    weekly = np.isin(history.weekday[days], _UNLIKE_THE_DAY_BEFORE) & (days >= WEEK)
    forecasts = history.filled[days - np.where(weekly, WEEK, 1)]
    errors = np.abs(history.observed[1:] - forecasts[:-1])[-_RECENT_DAYS:]
    errors = errors[np.isfinite(errors)]
    margin = np.quantile(errors, level) if errors.size else 0.0
    return forecasts[-1] + np.array([[0.0], [-margin], [margin]])
