"""Baselines, and what is paid for a reduction against them."""

import numpy as np

_SIMILAR_DAYS = {True: 10, False: 4}  # working days, and the others


def similar_days(load: np.ndarray, day: np.ndarray, clock_hour: np.ndarray, working: np.ndarray, hour: int) -> float:
    """The mean load at this clock hour on the latest earlier days of the same kind. Arrays are by hour."""
    earlier = (day < day[hour]) & (clock_hour == clock_hour[hour]) & np.isfinite(load)
    alike = earlier & (working == working[hour])
    chosen = load[alike if alike.any() else earlier][-_SIMILAR_DAYS[bool(working[hour])] :]
    return float(chosen.mean()) if len(chosen) else np.nan


def credited(awarded_mw: np.ndarray, baseline_mw: np.ndarray, metered_mw: np.ndarray) -> np.ndarray:
    """A seller is paid for what its meters show below the baseline, and for no more than its award."""
    return np.clip(baseline_mw - metered_mw, 0.0, awarded_mw)
