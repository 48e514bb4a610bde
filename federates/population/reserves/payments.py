"""The reserves' part of the accounts. Arrays are (feeder, account), and money is positive when received."""

import numpy as np

from ...messages import IMBALANCE
from ...timebase import HOUR


class ReservePayments:
    """Each feeder's operator pays its pools. `rate` is in $/h, and `paid` is the sum so far in $."""

    def __init__(self, shape: tuple[int, ...], pools: slice) -> None:
        self._pools = pools
        self._since = 0
        self.rate = np.zeros(shape)
        self.paid = np.zeros(shape)

    def set(self, now: int, rate_by_pool: np.ndarray) -> None:
        """Take what the pools earn from now on."""
        self.run_until(now)
        self.rate[:, self._pools] = rate_by_pool
        self.rate[:, IMBALANCE] = -rate_by_pool.sum(axis=1)

    def run_until(self, now: int) -> None:
        """Pay the time that has passed."""
        self.paid += self.rate * ((now - self._since) / HOUR)
        self._since = now
