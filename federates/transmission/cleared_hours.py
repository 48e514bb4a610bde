"""Tells the forecaster what the wholesale market has cleared, hour by hour."""

import numpy as np

from ..hourly_means import Clearings, HourlyMeans
from ..messages import ClearedHour


class ClearedHours:
    """Writes the hourly means of the total load, and of the price at each bus with feeders, to a signal's `matrix`."""

    def __init__(self, matrix: np.ndarray, feeder_bus: np.ndarray, clearings: Clearings) -> None:
        self._sites = np.unique(feeder_bus)
        self._message = ClearedHour(matrix, site=len(self._sites))
        self._means = HourlyMeans(1 + len(self._sites), clearings)

    def add(self, now: int, load_mw: np.ndarray, lmp: np.ndarray) -> bool:
        """Take a clearing, by bus. Returns whether to send it: the forecaster reads only each hour's last."""
        means = self._means
        is_last = means.add(now, np.append(load_mw.sum(), lmp[self._sites]))
        self._message.hour[0] = means.hour
        self._message.mean[:] = means.mean
        self._message.latest[:] = means.latest
        return is_last
