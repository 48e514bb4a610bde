"""Tells the forecaster what the wholesale market has cleared, hour by hour."""

import numpy as np

from ..hourly_means import Clearings, HourlyMeans
from ..messages import ClearedHour
from ..runtime.ports import Output


class ClearedHours:
    """Publishes the hourly means of the total load, and of the price at each bus that has feeders."""

    def __init__(self, output: Output, feeder_bus: np.ndarray, clearings: Clearings) -> None:
        self._output = output
        self._sites = np.unique(feeder_bus)
        self._message = ClearedHour(output.value, site=len(self._sites))
        self._means = HourlyMeans(1 + len(self._sites), clearings)
        output.is_muted = True

    def add(self, now: int, load_mw: np.ndarray, lmp: np.ndarray) -> None:
        """Take a clearing, by bus. Only an hour's last is sent, since the forecaster reads no more often."""
        means = self._means
        is_last = means.add(now, np.append(load_mw.sum(), lmp[self._sites]))
        self._output.is_muted = not is_last
        self._message.hour[0] = means.hour
        self._message.mean[:] = means.mean
        self._message.latest[:] = means.latest
