"""The prices that the day-ahead market has published for a group's feeders. Times are in ticks."""

import numpy as np

from ..profiles import Profile
from ..timebase import DAY, HOUR
from .expected_prices import ExpectedPrice, PricesByBus, by_bus

_KEPT = 2 * DAY  # of earlier schedules, since the last known day stands in for those after it


class PublishedPrices:
    """Hourly prices in $/MWh for each feeder, which take the place of any other expectation up to `until`."""

    def __init__(self, feeders: int) -> None:
        self.until = 0
        self._times = np.zeros(0, np.int64)
        self._price = np.zeros((feeders, 0))
        self._day_end = 0

    def hear(self, times: np.ndarray, price: np.ndarray, day_end: int) -> None:
        """Take a schedule's prices, (feeder, hour), for the hours that begin at `times`. The next is at `day_end`."""
        is_kept = (self._times < times[0]) & (self._times >= times[0] - _KEPT)
        self._times = np.append(self._times[is_kept], times)
        self._price = np.column_stack([self._price[:, is_kept], price])
        self._day_end = day_end
        self.until = int(times[-1]) + HOUR

    def are_due(self, now: int) -> bool:
        """Whether a day has begun whose prices have not arrived yet."""
        return now >= self._day_end

    def over(self, other: Profile, feeder: int) -> Profile:
        """A feeder's published prices, and the `other` ones before and after them."""
        if not len(self._times):
            return other
        before = other.times < self._times[0]
        after = other.times > self.until
        times = [other.times[before], self._times, [self.until], other.times[after]]
        values = [other.values[before], self._price[feeder], [other.at(self.until)], other.values[after]]
        return Profile(np.concatenate(times), np.concatenate(values))

    def over_each(self, other: ExpectedPrice) -> PricesByBus:
        """The same for all feeders."""
        prices = by_bus(other, len(self._price))
        profiles = tuple(map(self.over, prices.by_bus, prices.first_feeders))
        return PricesByBus(profiles, prices.bus_of_feeder)
