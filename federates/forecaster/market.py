"""The simulated market as the forecaster knows it: a past that was made before the run, and then what clears.

A *site* is a transmission bus that has feeders. Prices are in $/MWh.
"""

from dataclasses import dataclass

import numpy as np

from ..hourly_means import Clearings, HourlyMeans
from ..messages import ClearedHour, WholesalePrice
from ..timebase import previous_multiple


@dataclass(frozen=True)
class MarketPast:
    """By hour of the calendar, and NaN where unknown. The run's own hours hold what can be expected of them."""

    load_mw: np.ndarray  # the transmission grid's total
    price: np.ndarray  # (site, hour), or one row if all sites must have the same
    site_names: tuple[str, ...]
    site_of_feeder: np.ndarray
    clearings: Clearings


class MarketRecord:
    """The market's series, in which each hour that has cleared replaces what was expected of it.

    The transmission federate sends the hours' means. A stand-in for it sends only each feeder's price, so the means
    are then taken here, and the load stays as expected.

    Attributes:
        series: By name: `price` as a mean over the feeders, `load`, and `price at BUS` if the sites can differ.
        site_series: The names of the latter.
    """

    def __init__(self, past: MarketPast, heard: ClearedHour | WholesalePrice) -> None:
        self._period = past.clearings.period
        sites = len(past.site_names)
        self._share_of_site = np.bincount(past.site_of_feeder) / len(past.site_of_feeder)
        self._first_feeder_of_site = np.unique(past.site_of_feeder, return_index=True)[1]
        self.series = {"price": self._over_feeders(past.price), "load": past.load_mw.copy()}
        self.site_series = tuple(f"price at {name}" for name in past.site_names) if len(past.price) > 1 else ()
        self.series |= {name: price.copy() for name, price in zip(self.site_series, past.price, strict=False)}

        self._own_means = HourlyMeans(sites, past.clearings)
        self._heard_at = -1
        self._heard = heard

    def listen(self, now: int) -> None:
        """Take a stand-in's latest prices. Its turn comes after ours, so they are from before `now`."""
        if isinstance(self._heard, ClearedHour) or now == 0:
            return
        cleared_at = previous_multiple(now - 1, self._period)
        if cleared_at > self._heard_at:
            self._heard_at = cleared_at
            self._own_means.add(cleared_at, self._heard.price[self._first_feeder_of_site])

    def learn(self, run_hour: int, calendar_hour: int) -> dict[str, float]:
        """Enter the hour that has just ended. Returns what cleared in it, by series, with NaN for what is unknown."""
        if isinstance(self._heard, WholesalePrice):
            means = self._own_means
            load_mw = np.nan
            price = means.mean if means.hour == run_hour else means.latest
        else:
            values = self._heard.mean if self._heard.hour[0] == run_hour else self._heard.latest
            load_mw = values[0]
            price = values[1:]
        actual = {"price": float(self._over_feeders(price)), "load": load_mw}
        actual |= dict(zip(self.site_series, price, strict=False))
        for name, value in actual.items():
            if np.isfinite(value):
                self.series[name][calendar_hour] = value
        return actual

    def _over_feeders(self, by_site: np.ndarray) -> np.ndarray:
        """The mean over the feeders. It keeps every digit where the sites agree, so that one forecast serves all."""
        return by_site[0] + self._share_of_site[: len(by_site)] @ (by_site - by_site[0])
