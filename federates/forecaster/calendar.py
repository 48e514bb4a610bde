"""Local days over a run of hours."""

from dataclasses import dataclass

import numpy as np

HOURS = 24
WEEK = 7
YEAR = 365.25
MONDAY, SATURDAY, SUNDAY = 0, 5, 6


@dataclass(frozen=True)
class Calendar:
    """Hour 0 starts at a local midnight, and a day has 23, 24 or 25 hours.

    `day_starts` has the index of each midnight, with the one that ends the last day. `clock_hour` is by hour.
    The others are by day: `weekday` is 0 on Monday, `day_of_year` 1 on 1 January, `days_left_in_year` 0 on 31 December.
    """

    day_starts: np.ndarray
    clock_hour: np.ndarray
    weekday: np.ndarray
    holiday: np.ndarray
    before_holiday: np.ndarray
    day_of_year: np.ndarray
    days_left_in_year: np.ndarray

    @property
    def days(self) -> int:
        return len(self.day_starts) - 1

    def hours_of(self, day: int) -> slice:
        return slice(int(self.day_starts[day]), int(self.day_starts[day + 1]))
