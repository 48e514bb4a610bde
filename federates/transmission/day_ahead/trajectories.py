"""Gradual starts and stops from an hourly commitment. Times are in ticks.

Each hour's values hold at its middle, and are joined by straight lines. So a unit that is committed from 08:00 rises
from nothing at 07:30 to its least output at 08:30. The load is smoothed in the same way, so the day-ahead schedule,
joined by straight lines, keeps the balance, the ramps and the network's limits at every instant.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...timebase import HOUR
from ..commitment.units import ThermalUnit


@dataclass(frozen=True, eq=False)
class Hourly:
    """Values (hour, ...) that hold at the middle of the hours from `start` on. The first and the last hold for ever."""

    start: int
    values: np.ndarray

    def at(self, time: int) -> np.ndarray:
        """The values on the straight line between the two nearest middles."""
        last = len(self.values) - 1
        position = min(max((time - self.start) / HOUR - 0.5, 0.0), last)
        before = int(position)
        return self.values[before] + (position - before) * (self.values[min(before + 1, last)] - self.values[before])

    def followed_by(self, later: "Hourly") -> "Hourly":
        """The `later` values, after the last of these that comes before them."""
        hour_before = self.values[(later.start - self.start) // HOUR - 1]
        return Hourly(later.start - HOUR, np.concatenate([hour_before[None], later.values]))

    def middles_after(self, time: int, count: int) -> list[int]:
        """The next middles of these hours, up to `count` of them."""
        middles = self.start + HOUR // 2 + np.arange(len(self.values)) * HOUR
        return middles[middles > time][:count].tolist()


def headroom_mw(units: Sequence[ThermalUnit], on: np.ndarray, was_on: np.ndarray) -> np.ndarray:
    """How far above its least output each unit may be, (hour, unit), so that it can still start and stop as committed.

    `on` is (hour, unit), and `was_on` is of the hour before.
    """
    least_mw = np.array([unit.least_mw for unit in units])
    starts = on & ~np.vstack([was_on, on[:-1]])
    stops_next = on & ~np.vstack([on[1:], on[-1]])
    most_mw = np.tile([unit.most_mw for unit in units], (len(on), 1))
    most_mw = np.where(starts, np.minimum(most_mw, [unit.start_mw for unit in units]), most_mw)
    most_mw = np.where(stops_next, np.minimum(most_mw, [unit.stop_mw for unit in units]), most_mw)
    above_mw = np.where(on, np.maximum(most_mw - least_mw, 0.0), 0.0)
    ramp_down_mw = np.array([unit.ramp_down_mw_per_h for unit in units])
    for hour in reversed(range(len(on) - 1)):
        above_mw[hour] = np.minimum(above_mw[hour], above_mw[hour + 1] + ramp_down_mw)
    return above_mw
