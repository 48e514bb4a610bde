"""Hourly means of what the wholesale market clears. Times are in ticks."""

from dataclasses import dataclass

import numpy as np

from .timebase import HOUR


@dataclass(frozen=True)
class Clearings:
    """The market clears every `period`. A clearing holds until the next one, or the run's `end`."""

    period: int
    end: int


class HourlyMeans:
    """Takes `size` values at each clearing.

    Attributes:
        hour: That of the latest clearing, counted from the first step.
        mean: Over that hour, up to the next clearing.
        latest: The latest clearing's values.
    """

    def __init__(self, size: int, clearings: Clearings) -> None:
        self._period = clearings.period
        self._end = clearings.end
        self._integral = np.zeros(size)
        self.hour = -1
        self.mean = np.zeros(size)
        self.latest = np.zeros(size)

    def add(self, now: int, values: np.ndarray) -> bool:
        """Take the clearing at `now`. Returns whether it is its hour's last, which makes the mean final."""
        if now >= self._end:
            return False
        hour, into_hour = divmod(now, HOUR)
        if hour != self.hour:
            self.hour = hour
            self._integral = self.latest * into_hour
        left_of_hour = min(HOUR - into_hour, self._end - now)
        holds_for = min(self._period, left_of_hour)
        self._integral += values * holds_for
        self.mean = self._integral / (into_hour + holds_for)
        self.latest = values.copy()
        return holds_for == left_of_hour
