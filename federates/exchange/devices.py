"""The exchange's view of the sellers that aggregate devices: what they offer, and how their awards are split."""

from dataclasses import dataclass

import numpy as np

from ..messages import SellerOffers
from .settlement import similar_days


@dataclass(frozen=True)
class DeviceSellerSettings:
    """The sellers of devices. `day`, `clock_hour` and `is_working` are by hour of the run."""

    has_devices: np.ndarray  # by seller
    commission: np.ndarray  # by seller, the share of its earnings that it keeps
    feeders: np.ndarray  # the positions, among all feeders, of those whose populations send offers
    day: np.ndarray
    clock_hour: np.ndarray
    is_working: np.ndarray


class DeviceSellers:
    """Arrays are by seller, with zeros for the sellers of loads. Hours are counted from the run's start."""

    def __init__(self, settings: DeviceSellerSettings, offers: SellerOffers) -> None:
        self.settings = settings
        self._offers = offers
        # (hour, seller): what the meters showed in the hours without an award.
        self._undisturbed_mw = np.full((len(settings.day), len(settings.has_devices)), np.nan)

    @property
    def capacity_mw(self) -> np.ndarray:
        """What each can give in the coming hour. A rebound on one feeder that it cannot hold back counts against it."""
        return np.maximum(self._offers.capacity_mw.sum(axis=0), 0.0)

    @property
    def forecast_mw(self) -> np.ndarray:
        """What each expects that its devices would draw in the coming hour without the exchange."""
        return self._offers.baseline_mw.sum(axis=0)

    def split(self, sold_mw: np.ndarray) -> np.ndarray:
        """The awards by (feeder, seller). Each feeder that can give is asked for the same share of what it can."""
        can_give_mw = np.maximum(self._offers.capacity_mw, 0.0)
        rebound_mw = can_give_mw - self._offers.capacity_mw
        total_mw = can_give_mw.sum(axis=0)
        share = (sold_mw + rebound_mw.sum(axis=0)) / np.where(total_mw > 0, total_mw, np.inf)
        return (can_give_mw * share - rebound_mw) * (sold_mw > 0)

    def remember(self, hour: int, *, metered_mw: np.ndarray, sold_mw: np.ndarray) -> None:
        """Keep an hour's readings for the `similar-days` baseline."""
        self._undisturbed_mw[hour] = np.where(sold_mw > 0, np.nan, metered_mw)

    def similar_days_mw(self, hour: int) -> np.ndarray:
        """That baseline. Devices have no history, so it knows only the run's own days, and is NaN without one."""
        calendar = self.settings
        baseline_mw = np.full(len(calendar.has_devices), np.nan)
        for seller in np.flatnonzero(calendar.has_devices):
            baseline_mw[seller] = similar_days(
                self._undisturbed_mw[:, seller],
                day=calendar.day,
                clock_hour=calendar.clock_hour,
                working=calendar.is_working,
                hour=hour,
            )
        return baseline_mw
