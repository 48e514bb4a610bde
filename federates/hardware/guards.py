"""What stands between the simulation and real equipment, in both directions."""

from dataclasses import dataclass

import numpy as np

LIVE, HELD, SILENT = 0, 1, 2


@dataclass(frozen=True)
class Safety:
    """`safe_mw` is by setpoint, and `low` and `high` by reading: what lies outside them cannot be true.

    Times are wall seconds, as the equipment feels them.
    """

    rated_mw: float
    ramp_mw_per_s: float
    safe_mw: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stale_after_s: float
    hold_s: float


class Limiter:
    """Setpoints start from the safe ones."""

    def __init__(self, safety: Safety, own_rating_mw: float | None) -> None:
        self._safety, self._rated_mw = safety, min(safety.rated_mw, own_rating_mw or np.inf)
        self.setpoint_mw = safety.safe_mw

    def move(self, wanted_mw: np.ndarray, elapsed_s: float) -> np.ndarray:
        ramp_mw = self._safety.ramp_mw_per_s * elapsed_s if elapsed_s else 0.0
        wanted_mw = np.clip(
            np.where(np.isfinite(wanted_mw), wanted_mw, self._safety.safe_mw), -self._rated_mw, self._rated_mw
        )
        self.setpoint_mw = np.clip(wanted_mw, self.setpoint_mw - ramp_mw, self.setpoint_mw + ramp_mw)
        return self.setpoint_mw


class Watch:
    """`values` is the last reading that could be believed. It is held for a while, and then the equipment is silent."""

    def __init__(self, safety: Safety) -> None:
        self._safety = safety
        self._good_at_s = -np.inf
        self.values = np.full(len(safety.low), np.nan)

    def status(self, values: np.ndarray | None, age_s: float, now_s: float) -> int:
        """A value that the equipment does not report at all is NaN."""
        safety = self._safety
        if values is not None and not ((values < safety.low) | (values > safety.high)).any():
            self.values, self._good_at_s = values, now_s - age_s
            if age_s <= safety.stale_after_s:
                return LIVE
        return HELD if now_s - self._good_at_s <= safety.stale_after_s + safety.hold_s else SILENT
