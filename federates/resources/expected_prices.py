"""The prices that a group's feeders expect, which differ where they are at different transmission buses."""

from dataclasses import dataclass

import numpy as np

from ..profiles import Profile

Price = float | np.ndarray
"""In $/MWh: one for all of a group's feeders, or (feeder, 1)."""

_SMALLEST_PRICE_SCALE = 1.0  # $/MWh, so that bids still differ when the usual price is zero


@dataclass(frozen=True, eq=False)
class PricesByBus:
    """A price over time for each transmission bus of a group. It answers as a `Profile` does, but as (feeder, 1)."""

    by_bus: tuple[Profile, ...]
    bus_of_feeder: np.ndarray
    """By feeder: which of those it faces."""

    @property
    def values(self) -> np.ndarray:
        """Every price that occurs."""
        return np.concatenate([profile.values for profile in self.by_bus])

    @property
    def first_feeders(self) -> list[int]:
        """For each of those prices, the first feeder that faces it."""
        return [int((self.bus_of_feeder == bus).argmax()) for bus in range(len(self.by_bus))]

    def at(self, now: int) -> np.ndarray:
        """Each feeder's price at `now`."""
        return np.array([profile.at(now) for profile in self.by_bus])[self.bus_of_feeder, None]

    def next_change(self, now: int) -> int:
        """The first time after `now` at which any of the prices may change, or NEVER."""
        return min(profile.next_change(now) for profile in self.by_bus)

    def mean(self, start: int, stop: int) -> np.ndarray:
        """Each feeder's time-weighted mean from `start` up to `stop`."""
        return np.array([profile.mean(start, stop) for profile in self.by_bus])[self.bus_of_feeder, None]


ExpectedPrice = Profile | PricesByBus
"""A price over time. It is a plain `Profile` where all of a group's feeders face the same."""


def by_bus(price: ExpectedPrice, feeders: int) -> PricesByBus:
    """A price over time in the form that has one for each transmission bus."""
    return price if isinstance(price, PricesByBus) else PricesByBus((price,), bus_of_feeder=np.zeros(feeders, int))


def price_scale(price: Price) -> Price:
    """The size of a price, of which spreads are shares. It has a floor, for days on which the price is near zero."""
    return np.maximum(abs(price), _SMALLEST_PRICE_SCALE)


def of_each_feeder(price: Price, feeders: int) -> np.ndarray:
    """A price as an array by feeder."""
    return np.broadcast_to(price, (feeders, 1))[:, 0]
