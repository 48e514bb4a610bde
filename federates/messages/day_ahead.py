"""The message from the day-ahead market."""

import numpy as np

from ..timebase import HOUR, SECOND
from .fields import Field, Message

LONGEST_SCHEDULE_H = 49  # a day of 25 hours, and a look-ahead of 24


class DayAheadPrices(Message):
    """From the transmission grid to those who plan: the nodal prices of its latest schedule, hour by hour.

    A population has a row for each feeder. The exchange has one, with the mean over all feeders.
    """

    start_s = Field("s", "The nominal time at which the first hour begins", name="start")
    day_hours = Field("h", "How many hours belong to the day. The others are its look-ahead, and only indicative")
    hours = Field("h", "How many hours have a price")
    price = Field("$/MWh", "Padded with zeros", ("scheduled_hour",))

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__(matrix, scheduled_hour=LONGEST_SCHEDULE_H)

    def write(self, start: int, day_hours: int, price: np.ndarray) -> None:
        """Set the prices, (row, hour), from the tick `start` on."""
        self.matrix[:] = 0.0
        self.start_s[:] = start / SECOND
        self.day_hours[:] = day_hours
        self.hours[:] = price.shape[1]
        self.price[:, : price.shape[1]] = price

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        """The tick at which each hour begins, and the prices, (row, hour). There are no hours before the first news."""
        hours = int(self.hours[0])
        return round(self.start_s[0] * SECOND) + np.arange(hours) * HOUR, self.price[:, :hours]

    def day_end(self) -> int:
        """The tick at which the next schedule is due."""
        return round(self.start_s[0] * SECOND) + int(self.day_hours[0]) * HOUR

    def in_place_of(self, forecast: np.ndarray, start: int) -> np.ndarray:
        """An hourly forecast from the tick `start`, with the first row's prices in the hours that they cover."""
        times, price = self.read()
        hour = (times - start) // HOUR
        is_covered = (hour >= 0) & (hour < len(forecast))
        replaced = forecast.copy()
        replaced[hour[is_covered]] = price[0, is_covered]
        return replaced
