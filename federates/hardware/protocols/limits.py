"""The most power that equipment may be asked for, in each direction."""

import math
from dataclasses import dataclass

import numpy as np

# Converting units can leave a whole number of steps a few bits short. That must not cost a step.
_FLOAT_SLACK = 1e-12


@dataclass(frozen=True)
class PowerLimits:
    """A setpoint, positive into the grid, must lie from -`charge_mw` to `discharge_mw`. Infinity means no limit."""

    charge_mw: float = math.inf
    discharge_mw: float = math.inf

    def within(self, other: "PowerLimits") -> "PowerLimits":
        """The tighter of these limits and the other's, in each direction."""
        return PowerLimits(
            charge_mw=min(self.charge_mw, other.charge_mw),
            discharge_mw=min(self.discharge_mw, other.discharge_mw),
        )

    def clip(self, power_mw: float) -> float:
        """The allowed power that is nearest to `power_mw`."""
        clipped_mw = min(max(power_mw, -self.charge_mw), self.discharge_mw)
        return 0.0 if clipped_mw == 0 else clipped_mw  # never -0.0

    def toward(self, power_mw: float) -> float:
        """The limit in the direction of `power_mw`, as a magnitude."""
        return self.charge_mw if power_mw < 0 else self.discharge_mw


UNLIMITED = PowerLimits()
NO_POWER = PowerLimits(charge_mw=0.0, discharge_mw=0.0)


def round_within(value: float, largest: float) -> int:
    """The whole number nearest to `value` whose magnitude is at most `largest`."""
    magnitude = round(abs(value))
    if magnitude > largest:
        magnitude = math.floor(largest * (1 + _FLOAT_SLACK))
    return -magnitude if value < 0 else magnitude


def float32_within(value: float, largest: float) -> float:
    """A value that is still within `largest` once it is packed as a 32-bit float."""
    if abs(value) < largest / 2:  # rounding cannot reach the limit
        return value
    nearest = np.float32(value)
    if abs(float(nearest)) > largest:
        nearest = np.nextafter(nearest, np.float32(0))
    return float(nearest)
