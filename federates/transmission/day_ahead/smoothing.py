"""Spreads the steps of a series over time. Times are in ticks.

An hourly series says what the mean of each hour is, not that the load jumps at the full hour. No unit could follow such
a jump, so the real-time market sees a moving average as long as the series' own step. That joins the middles of the
steps by straight lines, and keeps the energy.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from ...played_profiles import PlayedProfiles
from ...profiles import Profile
from ...timebase import HOUR

_Mean = TypeVar("_Mean", float, np.ndarray)


def usual_step(*times: np.ndarray) -> int:
    """The shortest among the usual steps of series that change at these times, and an hour at most."""
    # The first step may be cut short by the run's start.
    return int(min([HOUR, *(np.median(np.diff(changes[1:])) for changes in times if len(changes) > 2)]))


def moving_average(mean: Callable[[int, int], _Mean], time: int, window: int, end: int) -> _Mean:
    """The average over a `window` around `time`, given the `mean` between two times within the run.

    Before the run its first value holds, and after its `end` the last.
    """
    start = min(time, end - 1) - window // 2
    stop = start + max(window, 1)
    before = max(-start, 0)
    after = max(stop - end, 0)
    within = mean(start + before, stop - after)
    if not before and not after:
        return within
    length = stop - start
    return (mean(0, 1) * before + within * (length - before - after) + mean(end - 1, end) * after) / length


@dataclass(frozen=True, eq=False)
class LoadShape:
    """How a grid's loads move with their series: `nominal_mw` by bus, times a `level`, and the file's `profiles`."""

    nominal_mw: np.ndarray
    level: Profile
    profiles: PlayedProfiles | None
    window: int

    def mean_mw(self, start: int, stop: int) -> np.ndarray:
        """The load by bus, with its steps."""
        load_mw = self.nominal_mw * self.level.mean(start, stop)
        if self.profiles is not None:
            load_mw -= np.real(self.profiles.departure_mva(start, stop))
        return load_mw

    def smooth_mw(self, time: int, end: int) -> np.ndarray:
        """The load by bus, without them."""
        return moving_average(self.mean_mw, time, self.window, end)


@dataclass(frozen=True, eq=False)
class RenewableOutput:
    """What a wind, solar or hydro plant really can give, and the part of that which must be taken, in MW."""

    least_mw: Profile
    most_mw: Profile
    window: int

    def smooth_mw(self, time: int, end: int) -> tuple[float, float]:
        """The least and the most output."""
        most_mw = moving_average(self.most_mw.mean, time, self.window, end)
        least_mw = moving_average(self.least_mw.mean, time, self.window, end)
        return min(least_mw, most_mw), most_mw
