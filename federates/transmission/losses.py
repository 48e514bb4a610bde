"""Generation that is lost during a run."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class LostUnit:
    """From the tick `start` on, `mw` are missing at the `bus` with this position."""

    start: int
    bus: int
    mw: float


def lost_mw(units: Sequence[LostUnit], now: int, buses: int) -> np.ndarray:
    """By bus: what has been lost by now. The dispatch must make it up, as it would a load."""
    by_bus = np.zeros(buses)
    for unit in units:
        if unit.start <= now:
            by_bus[unit.bus] += unit.mw
    return by_bus
