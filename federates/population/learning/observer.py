"""What an agent sees of prices, of the feeders and of its own resources. Looking changes none of them."""

import numpy as np

from ...messages import DayAhead, FeederHead, FeederState
from ...power_units import KW
from ...resources.expected_prices import of_each_feeder
from ...resources.portfolio import Portfolio
from ...resources.price_outlook import PriceOutlook
from ...resources.published_prices import PublishedPrices
from ...sums import sum_by_column
from .config import AgentConfig


class Observer:
    """Gives the quantities of a `Report`, in kW, pu and $/MWh. `state` and `head` are the feeders' latest messages."""

    def __init__(self, config: AgentConfig, portfolio: Portfolio, state: FeederState, head: FeederHead) -> None:
        self._config = config
        self._portfolio = portfolio
        self._state = state
        self._head = head
        self._feeders = len(head.p_mw)
        self._resources = int(portfolio.settings.resource.max()) + 1
        self._units_of_resource = np.bincount(portfolio.settings.resource)[config.controlled.resource]
        self._nodes_of_resource = np.bincount(config.sensors.resource)[config.controlled.resource]
        self._outlook = PriceOutlook(config.outlook)
        self._forecast_hour: int | None = None

    def hear(self, forecast: DayAhead, by_site: np.ndarray | None) -> None:
        """Take the forecaster's latest day, if it is new. `by_site` is its forecast for each bus, if it has one."""
        first_hour, price, _ = forecast.read()
        if len(price) and first_hour != self._forecast_hour:
            self._forecast_hour = first_hour
            self._outlook.hear_forecast(first_hour, price, by_site)

    def hear_day_ahead(self, published: PublishedPrices) -> None:
        """Take the day-ahead market's prices as they stand."""
        self._outlook.hear_day_ahead(published)

    def of_feeders(self, now: int, heard_price: np.ndarray) -> dict[str, np.ndarray]:
        """By feeder. Until a price has been heard, the expected one stands in for it."""
        config = self._config
        edges = now + config.period * np.arange(config.lookahead + 1)
        expected = self._outlook.expected(now, int(edges[-1]))
        imports = expected.imports
        price_ahead = np.array([at_bus.means(edges) for at_bus in imports.by_bus])[imports.bus_of_feeder]
        vm_pu = self._vm_pu(now)[:, : config.sensors.bus_nodes]
        head_mw = self._head.p_mw if now > 0 else np.full(self._feeders, config.sensors.base_head_mw)
        return {
            "price": np.where(np.isnan(heard_price), price_ahead[:, 0], heard_price),
            "usual_price": of_each_feeder(self._portfolio.settings.usual_price.at(now), self._feeders),
            "export_price": expected.exports.mean(now, now + config.period)[:, 0],
            "price_ahead": price_ahead,
            "head_kw": head_mw / KW,
            "vm_min_pu": vm_pu.min(axis=1),
            "vm_max_pu": vm_pu.max(axis=1),
        }

    def of_resources(self, now: int) -> dict[str, np.ndarray]:
        """By controlled resource. The range is that of the device step which starts `now`."""
        portfolio = self._portfolio
        settings = portfolio.settings
        stop = now + settings.device_period
        if now < settings.end:
            stop = min(stop, settings.end)
        usual_price = settings.usual_price.at(now)
        lows_mw, highs_mw = zip(*(fleet.power_range(now, stop, usual_price) for fleet in portfolio.fleets), strict=True)
        state = np.hstack([fleet.state() for fleet in portfolio.fleets])
        has_state = ~np.isnan(state)
        units_with_state = self._total(has_state)
        draw_mw = portfolio.metered_mw if portfolio.draw_mw.size else np.zeros(state.shape)
        sensors = self._config.sensors
        summed_vm_pu = sum_by_column(self._vm_pu(now)[:, sensors.node], sensors.resource, self._resources)
        return {
            "state": self._total(np.where(has_state, state, 0.0)) / np.maximum(units_with_state, 1),
            "state_share": units_with_state / self._units_of_resource,
            "low_kw": self._total(np.hstack(lows_mw)) / KW,
            "high_kw": self._total(np.hstack(highs_mw)) / KW,
            "draw_kw": self._total(draw_mw) / KW,
            "vm_pu": self._config.controlled.pick(summed_vm_pu) / self._nodes_of_resource,
        }

    def _vm_pu(self, now: int) -> np.ndarray:
        """(feeder, node). The first power flow comes after the population's first step."""
        return self._state.vm_pu if now > 0 else np.tile(self._config.sensors.base_vm_pu, (self._feeders, 1))

    def _total(self, by_unit: np.ndarray) -> np.ndarray:
        by_resource = sum_by_column(by_unit, self._portfolio.settings.resource, self._resources)
        return self._config.controlled.pick(by_resource)
