"""What devices have agreed to when they hold a fast reserve. Times are in ticks."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class DroopCurve:
    """How much of a reserve a frequency calls for: none from `begins_hz` up, and all of it from `full_hz` down."""

    begins_hz: float
    full_hz: float

    def share_at(self, hz: np.ndarray | float) -> np.ndarray:
        """From 0 to 1."""
        return np.clip((self.begins_hz - hz) / (self.begins_hz - self.full_hz), 0.0, 1.0)


@dataclass(frozen=True, eq=False)
class ReserveTerms:
    """One of the scenario's `reserves`, on one feeder group. Its keys describe the fields of the same name."""

    name: str
    control: str
    units: np.ndarray
    """The positions in the portfolio of the units that hold it, in the order of their pools."""
    size_mw: np.ndarray
    """(feeder, one of `units`): the most that each holds."""
    pools: np.ndarray
    """The pools that they are in."""
    curve: DroopCurve
    threshold_hz: float
    """The frequency below which a relay trips."""
    delay: int
    sustain: int
    release: int
    recharge_after: int
    recharge_share: float
    price: float
    nominal_hz: float
