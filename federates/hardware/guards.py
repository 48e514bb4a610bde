"""The guards between the simulation and real equipment: limits on setpoints, and a check on readings."""

from dataclasses import dataclass

import numpy as np

from .protocols.limits import PowerLimits

# The `status` column of the `hardware` table.
LIVE = 0  # its reading is fresh
HELD = 1  # its last good reading stands in
SILENT = 2  # it has given none for too long, or says that it is out of service


@dataclass(frozen=True)
class Safety:
    """The scenario's safety settings for one piece of equipment. Times are wall seconds, as the equipment feels them.

    `safe_mw` has a value for each setpoint. `low` and `high` have one for each reading: its plausible range.
    """

    limits: PowerLimits
    ramp_mw_per_s: float
    safe_mw: np.ndarray
    low: np.ndarray
    high: np.ndarray
    stale_after_s: float
    hold_s: float


class Limiter:
    """Moves the setpoints toward the wanted ones, within the ramp and the limits. They start from the safe ones."""

    def __init__(self, safety: Safety) -> None:
        self._safety = safety
        self.restart()

    def restart(self) -> None:
        """Ramp from the safe setpoints again, because the equipment has returned to them."""
        self._setpoint_mw = self._safety.safe_mw

    def move(self, wanted_mw: np.ndarray, elapsed_s: float, limits: PowerLimits) -> np.ndarray:
        """The setpoints after `elapsed_s`, given the equipment's present limits. A lowered limit overrides the ramp."""
        limits = limits.within(self._safety.limits)
        ramp_mw = self._safety.ramp_mw_per_s * elapsed_s if elapsed_s else 0.0  # the rate may be infinite
        wanted_mw = np.where(np.isfinite(wanted_mw), wanted_mw, self._safety.safe_mw)
        ramped_mw = np.clip(wanted_mw, self._setpoint_mw - ramp_mw, self._setpoint_mw + ramp_mw)
        self._setpoint_mw = np.clip(ramped_mw, -limits.charge_mw, limits.discharge_mw)
        return self._setpoint_mw


class ReadingMonitor:
    """Judges whether equipment is live, held or silent. `values` is its last plausible reading."""

    def __init__(self, safety: Safety) -> None:
        self._safety = safety
        self.good_at_s = -np.inf  # when `values` were measured
        self.values = np.full(len(safety.low), np.nan)

    def status(self, values: np.ndarray | None, age_s: float, now_s: float) -> int:
        """Take in the newest reading, if there is one, and return LIVE, HELD or SILENT.

        A value that the equipment does not report at all is NaN.
        """
        safety = self._safety
        if values is not None and self._is_plausible(values):
            self.values = values
            self.good_at_s = now_s - age_s
            if age_s <= safety.stale_after_s:
                return LIVE
        if now_s - self.good_at_s <= safety.stale_after_s + safety.hold_s:
            return HELD
        return SILENT

    def _is_plausible(self, values: np.ndarray) -> bool:
        out_of_range = (values < self._safety.low) | (values > self._safety.high)
        return not out_of_range.any()
