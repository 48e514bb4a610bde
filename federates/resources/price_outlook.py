"""What the units that plan know of the prices ahead. Times are in ticks, and prices in $/MWh.

Prices are published a day ahead: at each full hour of the run, the next 24 are known. With a forecaster, only its
latest day is. Beyond what is known, and so also beyond the run's end, the last known day is expected to repeat.
The prices of a day-ahead market come before all of these, in the hours that they cover.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..profiles import Profile
from ..timebase import DAY, HOUR, MINUTE, previous_multiple
from .expected_prices import PricesByBus, price_scale
from .marginal_value import Horizon
from .published_prices import PublishedPrices

REPLAN_PERIOD = HOUR
_HORIZON = 2 * DAY
_SHORTEST_MEAN_INTERVAL = 15 * MINUTE  # prices that change more often are planned on as means over this long


@dataclass(frozen=True)
class OutlookSettings:
    """Where a feeder group's expected prices come from, and what its stores allow for."""

    imports: PricesByBus
    """The price of a draw, as it can be expected before the run."""
    end: int
    """Up to when that is known."""
    exports: Profile | None = None
    """The price of giving power. Without it, that is the price of a draw less `export_spread`."""
    export_spread: float = 0.0
    follows_forecast: bool = False
    """Whether the forecaster's prices take the place of `imports`."""
    rescales_forecast: bool = False
    """Whether the forecast is of another market's price, so that only its shape is used, at the level of `imports`."""
    forecast_rows: np.ndarray | None = None
    """By transmission bus of `imports`: its row of the forecast by bus, if there is one."""
    forecast_mean: Profile | None = None
    """Where one forecast is of the mean price over several buses: that mean, as it can be expected before the run."""
    is_firm: bool = True
    """Whether units will meet exactly the prices that they expect."""
    power_share: float = 1.0
    """The share of its charging power that a store counts on, since the network cannot serve all stores at once."""
    loss_factor: np.ndarray | None = None
    """By unit of the portfolio, in a market that prices losses: its own price over the price at the feeder's head."""


@dataclass(frozen=True)
class _Known:
    """Prices that are known from their first time up to `until`. They may begin before time zero."""

    prices: Profile
    until: int

    def last_day_mean(self) -> float:
        return self.prices.mean(max(self.until - DAY, int(self.prices.times[0])), self.until)

    def continued(self, start: int, stop: int) -> Profile:
        """The prices from `start` to `stop`. A time of day for which none is known gets the mean."""
        day_start = self.until - DAY
        last_day = self._between(day_start, self.until)
        parts = [self._between(start, self.until)] if start < self.until else []
        for days in range(max((start - day_start) // DAY, 1), (stop - day_start) // DAY + 1):
            parts.append(Profile(last_day.times + days * DAY, last_day.values))
        return Profile(np.concatenate([part.times for part in parts]), np.concatenate([part.values for part in parts]))

    def _between(self, start: int, stop: int) -> Profile:
        times = self.prices.times
        inside = slice(times.searchsorted(start, "right"), times.searchsorted(stop))
        first_value = self.prices.at(start) if start >= times[0] else self.last_day_mean()
        return Profile(np.append(start, times[inside]), np.append(first_value, self.prices.values[inside]))


@dataclass(frozen=True, eq=False)
class ExpectedPrices:
    """The prices that are expected at the full hour `start`, from an hour before it up to `stop`."""

    start: int
    stop: int
    imports: PricesByBus
    exports: PricesByBus
    mean_price: np.ndarray
    """By transmission bus: the mean price of import over the last known day."""

    def horizon(self, stop: int) -> Horizon:
        """The same as intervals from `start`, which reach up to `stop` and over two days at least."""
        stop = max(stop, self.start + _HORIZON)
        changes = np.concatenate([profile.times for profile in (*self.imports.by_bus, *self.exports.by_bus)])
        edges = np.union1d(changes[(changes > self.start) & (changes < stop)], [self.start, stop])
        even_edges = np.append(np.arange(self.start, stop, _SHORTEST_MEAN_INTERVAL), stop)
        if len(edges) > len(even_edges):
            import_price = [profile.means(even_edges) for profile in self.imports.by_bus]
            export_price = [profile.means(even_edges) for profile in self.exports.by_bus]
            edges = even_edges
        else:  # not as means, whose rounding would make equal prices differ
            import_price = [_values_at(profile, edges[:-1]) for profile in self.imports.by_bus]
            export_price = [_values_at(profile, edges[:-1]) for profile in self.exports.by_bus]
        return Horizon(
            edges=edges,
            import_price=np.column_stack(import_price),
            export_price=np.column_stack(export_price),
            end_price=self.mean_price,
        )


class PriceOutlook:
    """A feeder group's knowledge of prices, as the run goes on."""

    def __init__(self, settings: OutlookSettings) -> None:
        self.settings = settings
        self._imports = settings.imports
        self._forecasts: list[_Known] = []  # by transmission bus
        self._latest: ExpectedPrices | None = None
        self._published: PublishedPrices | None = None

    def hear_day_ahead(self, published: PublishedPrices) -> None:
        """Take the day-ahead market's prices, whenever they have changed."""
        self._published = published
        self._latest = None

    def hear_forecast(self, first_hour: int, price: np.ndarray, by_site: np.ndarray | None = None) -> None:
        """Take the forecaster's hourly prices for the day that begins `first_hour` hours after time zero.

        `by_site` is the matrix of `SitePrices`, if it sends that too.
        """
        if not len(price):
            return
        times = (first_hour + np.arange(len(price))) * HOUR
        forecasts = []
        for bus in range(len(self._imports.by_bus)):
            values = self._forecast_at(bus, times, price, by_site)
            day = Profile(times, values)
            if self._forecasts:  # the price that units have last heard is still that of the day before
                before = int(times[0]) - HOUR
                last_price = self._forecasts[bus].continued(before, before + HOUR).at(before)
                day = Profile(np.append(before, times), np.append(last_price, values))
            forecasts.append(_Known(day, until=int(times[-1]) + HOUR))
        self._forecasts = forecasts
        self._latest = None

    def expected(self, now: int, stop: int) -> ExpectedPrices:
        """What is expected at `now`, up to `stop` at least. It is the same object for as long as nothing is new."""
        hour = previous_multiple(now, REPLAN_PERIOD)
        latest = self._latest
        if latest is None or latest.start != hour or latest.stop < stop:
            latest = self._latest = self._expected_at(hour, stop=max(stop, hour + _HORIZON))
        return latest

    def _expected_at(self, hour: int, stop: int) -> ExpectedPrices:
        settings = self.settings
        known_until = min(hour + DAY, settings.end)
        known = self._forecasts or [self._without_forecast(profile, known_until) for profile in self._imports.by_bus]
        if (published := self._published) is not None:
            known = [
                _Known(published.over(at_bus.prices, feeder), until=max(at_bus.until, published.until))
                for at_bus, feeder in zip(known, self._imports.first_feeders, strict=True)
            ]
        imports = tuple(at_bus.continued(hour - HOUR, stop) for at_bus in known)
        if settings.exports is None:
            exports = tuple(Profile(at_bus.times, at_bus.values - settings.export_spread) for at_bus in imports)
        else:
            exports = (_Known(settings.exports, known_until).continued(hour - HOUR, stop),) * len(imports)
        return ExpectedPrices(
            start=hour,
            stop=stop,
            imports=replace(self._imports, by_bus=imports),
            exports=replace(self._imports, by_bus=exports),
            mean_price=np.array([at_bus.last_day_mean() for at_bus in known]),
        )

    def _without_forecast(self, expected: Profile, until: int) -> _Known:
        """Units that wait for a first forecast expect the run's first price to last."""
        return _Known(Profile.constant(expected.at(0)) if self.settings.follows_forecast else expected, until)

    def _forecast_at(self, bus: int, times: np.ndarray, price: np.ndarray, by_site: np.ndarray | None) -> np.ndarray:
        """The forecast for one of the group's transmission buses."""
        settings = self.settings
        expected = self._imports.by_bus[bus]
        if by_site is not None and settings.forecast_rows is not None:
            return by_site[settings.forecast_rows[bus], : len(price)].copy()
        if settings.rescales_forecast:  # its relative swings, around the mean price that is expected for its day
            level = self._mean_of_day(expected, times)
            swing = (price - price.mean()) / price_scale(np.abs(price).mean())
            return level + abs(level) * swing
        if settings.forecast_mean is not None:
            return price + self._mean_of_day(expected, times) - self._mean_of_day(settings.forecast_mean, times)
        return price.copy()

    def _mean_of_day(self, expected: Profile, times: np.ndarray) -> float:
        """Over as much of the hours that begin at `times` as lies within the run."""
        start = max(int(times[0]), 0)
        return expected.mean(start, max(min(int(times[-1]) + HOUR, self.settings.end), start + 1))


def _values_at(profile: Profile, times: np.ndarray) -> np.ndarray:
    return profile.values[profile.times.searchsorted(times, "right") - 1]
