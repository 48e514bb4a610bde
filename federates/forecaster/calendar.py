"""Local days over a run of hours."""

from dataclasses import dataclass

import numpy as np

HOURS = 24
WEEK = 7


@dataclass(frozen=True)
class Calendar:
    """Hour 0 starts at a local midnight, and a day has 23, 24 or 25 hours.

    `day_starts` has the index of each midnight, with the one that ends the last day. `clock_hour` is by hour.
    `weekday` (Monday is 0), `holiday` and `day_of_year` (1 January is 1) are by day.
    """

    day_starts: np.ndarray
    clock_hour: np.ndarray
    weekday: np.ndarray
    holiday: np.ndarray
    day_of_year: np.ndarray

    @property
    def days(self) -> int:
        return len(self.day_starts) - 1

    def hours_of(self, day: int) -> slice:
        return slice(int(self.day_starts[day]), int(self.day_starts[day + 1]))
