"""A quantity that follows a table of times, such as a price or a share of full output."""

from dataclasses import dataclass

import numpy as np

from .timebase import NEVER


@dataclass(frozen=True, eq=False)
class Profile:
    """Each value holds from its time until the next. `times` are ticks, and start at zero."""

    times: np.ndarray
    values: np.ndarray

    @staticmethod
    def constant(value: float) -> "Profile":
        return Profile(np.zeros(1, np.int64), np.array([float(value)]))

    def at(self, now: int) -> float:
        return float(self.values[self.times.searchsorted(now, "right") - 1])

    def next_change(self, now: int) -> int:
        index = self.times.searchsorted(now, "right")
        return int(self.times[index]) if index < len(self.times) else NEVER

    def mean(self, start: int, stop: int) -> float:
        first, last = self.times.searchsorted(start, "right") - 1, self.times.searchsorted(stop)
        if last <= first + 1:
            return float(self.values[first])
        return float(self.values[first:last] @ np.diff([start, *self.times[first + 1 : last], stop]) / (stop - start))

    def extremes(self, start: int, stop: int) -> tuple[float, float]:
        values = self.values[self.times.searchsorted(start, "right") - 1 : self.times.searchsorted(stop, "right")]
        return float(values.min()), float(values.max())

    def means(self, edges: np.ndarray) -> np.ndarray:
        """The mean between each two neighbouring times."""
        before = np.concatenate([[0.0], np.cumsum(self.values[:-1] * np.diff(self.times))])
        index = self.times.searchsorted(edges, "right") - 1
        return np.diff(before[index] + self.values[index] * (edges - self.times[index])) / np.diff(edges)
