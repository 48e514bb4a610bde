"""The meters at the feeders' heads, and each feeder's bill at the wholesale market's real-time price."""

import numpy as np

from ..messages import FeederHead
from ..timebase import HOUR, SECOND

_SECONDS_PER_HOUR = HOUR // SECOND


class HeadMeters:
    """Reads what each feeder has drawn, and bills it. Arrays are by feeder, and times in ticks.

    `heads` and `price` are views on the signals, so they always hold the latest. With `mean_metering`, a clearing
    sees each feeder's mean draw since the last reading, rather than its latest.

    Attributes:
        interval_mwh: The energy between the last two readings.
        bill: In $, up to the last reading.
    """

    def __init__(self, heads: FeederHead, price: np.ndarray, *, mean_metering: bool) -> None:
        self._heads = heads
        self._price = price
        self._mean_metering = mean_metering
        self._read_at = 0
        self._interval_h = 0.0
        self._total_mwh = np.zeros(len(price))
        self._warm_up_mwh = np.zeros(len(price))
        self.interval_mwh = np.zeros(len(price))
        self.bill = np.zeros(len(price))

    @property
    def energy_mwh(self) -> np.ndarray:
        """The energy from time zero to the last reading."""
        return self._total_mwh - self._warm_up_mwh

    @property
    def draw_mw(self) -> np.ndarray:
        """The power that the market clears on."""
        has_mean = self._mean_metering and self._interval_h > 0
        return self.interval_mwh / self._interval_h if has_mean else self._heads.p_mw

    def read(self, now: int) -> None:
        """Bill the energy since the last reading, at the price that stood meanwhile."""
        heads = self._heads
        total_mwh = heads.energy_mwh + heads.p_mw * (now / SECOND - heads.since_s) / _SECONDS_PER_HOUR
        self.interval_mwh = total_mwh - self._total_mwh
        self.bill += self.interval_mwh * self._price
        self._total_mwh = total_mwh
        self._interval_h = (now - self._read_at) / HOUR
        self._read_at = now

    def end_warm_up(self) -> None:
        """Start the energy and the bill anew, from the last reading."""
        self._warm_up_mwh = self._total_mwh
        self.bill[:] = 0.0
