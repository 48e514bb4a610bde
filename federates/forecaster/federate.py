"""The forecaster's federate: at each local midnight, publishes the day's forecast of price and load."""

from dataclasses import dataclass

import numpy as np

from ..messages import ClearedHour, DayAhead, SitePrices, WholesalePrice
from ..runtime.ports import Ports
from ..timebase import HOUR
from .calendar import Calendar
from .forecast import Forecast
from .forecasting import forecast_day
from .market import MarketPast, MarketRecord
from .settings import ModelSettings


@dataclass(frozen=True)
class ForecasterConfig:
    """What the forecaster's federate is given."""

    price: np.ndarray  # the history, by hour of the calendar, with the run's own hours
    load: np.ndarray
    calendar: Calendar
    first_hour: int  # the calendar's hour at the first step
    model: ModelSettings
    end: int  # of the run, in ticks
    market: MarketPast | None = None  # the simulated market, to be forecast in place of the history's price


@dataclass(frozen=True)
class _DayForecast:
    day: int
    midnight: int  # the calendar's hour at which the day starts
    by_series: dict[str, Forecast]


class Forecaster:
    """Forecasts each day of the run, and records every hour's forecast beside its actual value.

    The load that it publishes is always the history's, which the ordinary loads follow. Baselines are taken from it,
    and must not learn the reductions that they measure.
    """

    def __init__(self, config: ForecasterConfig, ports: Ports) -> None:
        self._config = config
        self._outputs = ports.outputs
        self._market = None if config.market is None else _market_record(config.market, ports)
        self._published_load = "load" if self._market is None else "history load"
        self._series = {"price": config.price} if self._market is None else dict(self._market.series)
        self._series[self._published_load] = config.load
        self._table = ports.recorder.table("forecasts", {"series": tuple(self._series)})
        self._today: _DayForecast | None = None
        self._unrecorded_hour: int | None = None  # counted from the first step

    def step(self, now: int) -> int:
        """Record the hour that ends now. In the run's first hour and at each midnight, then forecast the day."""
        config = self._config
        if self._market is not None:
            self._market.listen(now)
        is_full_hour = now % HOUR == 0
        for output in self._outputs.values():
            output.is_muted = not is_full_hour
        if is_full_hour and now < config.end:
            self._record()
            self._unrecorded_hour = now // HOUR
            day = config.calendar.day_at(config.first_hour + now // HOUR)
            if self._today is None or self._today.day != day:
                self._today = self._forecast(day)
                self._publish(self._today)
        return now + 1

    def finish(self, end: int) -> None:
        """Record the last hour, which may be only a part of one."""
        if self._market is not None:
            self._market.listen(end)
        self._record()

    def _forecast(self, day: int) -> _DayForecast:
        config = self._config
        by_values: dict[bytes, Forecast] = {}  # without congestion, all the prices are the same
        by_series = {}
        for name, values in self._series.items():
            key = values.tobytes()
            if key not in by_values:
                by_values[key] = forecast_day(values, config.calendar, day, config.model)
            by_series[name] = by_values[key]
        return _DayForecast(day=day, midnight=int(config.calendar.day_starts[day]), by_series=by_series)

    def _publish(self, today: _DayForecast) -> None:
        DayAhead(self._outputs["forecast"].value).write(
            first_hour=today.midnight - self._config.first_hour,
            price=today.by_series["price"].mean,
            load=today.by_series[self._published_load].mean,
        )
        if self._market is not None and self._market.site_series:
            by_site = np.array([today.by_series[name].mean for name in self._market.site_series])
            padded = SitePrices(self._outputs["sites"].value).price
            padded[:] = 0.0
            padded[:, : by_site.shape[1]] = by_site

    def _record(self) -> None:
        """Learn the hour that has just ended, and record it."""
        run_hour = self._unrecorded_hour
        if run_hour is None or self._today is None:
            return
        hour = self._config.first_hour + run_hour
        actual = {name: values[hour] for name, values in self._series.items()}
        if self._market is not None:
            actual |= self._market.learn(run_hour, hour)
        hour_of_day = hour - self._today.midnight
        forecasts = self._today.by_series.values()
        self._table.add(
            run_hour * HOUR,
            forecast=np.array([forecast.mean[hour_of_day] for forecast in forecasts]),
            lower=np.array([forecast.lower[hour_of_day] for forecast in forecasts]),
            upper=np.array([forecast.upper[hour_of_day] for forecast in forecasts]),
            actual=np.array(list(actual.values())),
        )


def _market_record(past: MarketPast, ports: Ports) -> MarketRecord:
    if "cleared" in ports.inputs:
        return MarketRecord(past, ClearedHour(ports.inputs["cleared"].value, site=len(past.site_names)))
    return MarketRecord(past, WholesalePrice(ports.inputs["price"].value))
