"""The scenario as a mechanism's design sees it."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ...federates.mechanisms.base import MarketPlan
from ...federates.mechanisms.bidding import BiddingRules
from ...federates.mechanisms.registry import design_of
from ...federates.mechanisms.retail import RetailPrices
from ...federates.mechanisms.views import Pool
from ...federates.network.feeders import AnyFeeder, network_of
from ...federates.network.interface import Network
from ...federates.profiles import Profile
from ...federates.resources.expected_prices import ExpectedPrice
from ...federates.resources.loads import LoadSettings
from ...federates.resources.portfolio import PortfolioSettings
from ..scenario.schema import Settings
from . import weather
from .expected_prices import day_ahead_price, retail_prices
from .grids import planned_feeder, reactive_injections, with_moving_head
from .loads import load_settings
from .names import feeder_names, guest_places, guests_in
from .periods import periods_of
from .portfolio import PlannedPortfolio, planned_portfolio
from .profiles import replayed_price


class ScenarioFacts:
    """A `ScenarioView` for the market of the group `name`. That class describes each of these attributes."""

    def __init__(self, settings: Settings, name: str) -> None:
        self.cycle = settings.timing.cycle
        self.device_period = periods_of(settings).devices
        self.duration = settings.duration
        self.is_real_time = settings.real_time is not None
        self.has_exchange = settings.exchange is not None
        self.has_traders = bool(settings.feeders[name].traders)
        self.guests: Sequence[str] = list(guests_in(settings, name))
        self.warm_up = settings.time_zero
        self.reference_solvers = settings.solvers == "reference"
        self.prosumers: Sequence[object] = [keys for _, _, keys in settings.feeders[name].prosumers.each()]
        self.has_wind = settings.weather_of(name).wind is not None
        self.has_wind_forecast = settings.weather_of(name).wind_forecast is not None


class GroupFacts(ScenarioFacts):
    """A `GroupView` of the group `name`, and what else the planner needs of that group."""

    def __init__(self, settings: Settings, name: str) -> None:
        super().__init__(settings, name)
        self.name = name
        self.design = design_of(settings.market_of(name))
        self._settings = settings
        self._keys = settings.feeders[name]
        self.feeders: Sequence[str] = feeder_names(name, self._keys)

    @property
    def replays_price(self) -> bool:
        """Whether the wholesale price is given, so that no draw moves it."""
        return replayed_price(self._settings) is not None

    @cached_property
    def grid(self) -> AnyFeeder:
        """The grid with its ratings as they are stated, so that loadings mean the same in every market."""
        grid = planned_feeder(self._keys, guest_places(self._settings, self._keys))
        return with_moving_head(grid) if self._settings.transmission.flow == "ac" else grid

    @cached_property
    def network(self) -> Network:
        """The network with its ratings in the form that the market can hold."""
        return self.design.held_network(network_of(self.grid))

    @cached_property
    def resources(self) -> PlannedPortfolio:
        """The prosumers and devices, drawn and placed."""
        return planned_portfolio(self._settings, self.name, self.grid)

    @property
    def portfolio(self) -> PortfolioSettings:
        """The settings from which the population builds them."""
        assert self.resources.settings is not None
        return self.resources.settings

    @cached_property
    def pools(self) -> Sequence[Pool]:
        """The prosumers and devices as participants."""
        if self.resources.settings is None:
            return ()
        prosumers = {name: keys for _, name, keys in self._keys.prosumers.each()}
        keys = prosumers | self._keys.devices
        units = np.bincount(self.portfolio.pool).tolist()
        return [
            Pool(resource=name, bus=bus, units=count, is_prosumer=name in prosumers, keys=keys[name])
            for name, bus, count in zip(self.resources.pool_resources, self.resources.pool_buses, units, strict=True)
        ]

    @cached_property
    def market(self) -> MarketPlan:
        """The plan of its market. A group in which nobody could bid has none."""
        if self.design.needs_resources and not self.pools:
            return MarketPlan(bidding=BiddingRules())
        return self.design.plan(self)

    def day_ahead_price(self) -> ExpectedPrice:
        """The wholesale price that can be expected before the run, in $/MWh."""
        return day_ahead_price(self._settings, self.name)

    def billed_price(self) -> ExpectedPrice:
        """The same as energy is billed at it: a replayed price only changes at the wholesale clearings."""
        replayed = replayed_price(self._settings)
        if replayed is None:
            return self.day_ahead_price()
        return replayed.sampled_every(self._settings.timing.wholesale)

    def retail_prices(self) -> RetailPrices | None:
        """What its customers see and pay instead of the wholesale price, if anything."""
        return retail_prices(self._settings, self.name)

    def own_loads(self) -> tuple[LoadSettings, np.ndarray]:
        """The grid's own loads with all that moves them, and the position of each one's bus."""
        return load_settings(self._settings, self.name, tuple(self.feeders), self.grid), self.grid.load_node

    def reactive_injections(self) -> tuple[np.ndarray, np.ndarray]:
        """By bus, in Mvar: the part that is fixed, and the part that follows the loads' profile."""
        return reactive_injections(self._keys, self.grid)

    def wind_and_forecast(self) -> tuple[Profile, Profile]:
        """The wind's output and its forecast, in one unit."""
        return weather.wind_and_forecast(self._settings, self.name)
