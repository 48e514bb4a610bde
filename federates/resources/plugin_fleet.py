"""A fleet whose model is a user's own class, with one instance for each feeder. That class works in kW and seconds."""

import copy
from dataclasses import dataclass

import numpy as np

from ..plugins import Plugin, PluginSource
from ..power_units import KW
from ..timebase import SECOND
from .costs import Costs
from .expected_prices import Price, of_each_feeder
from .fleet_settings import FleetSettings
from .flexibility import MIDDLE_PRIORITY, Fleet, Flexibility, Traits, VirtualBattery

_COPY_FOR_WARM_UP = "social_cost needs a copy of the instance at the end of the warm-up"
_COPY_FOR_OFFERS = "flexibility is played ahead on a copy of the instance for the exchange"


@dataclass(frozen=True)
class PluginSettings(FleetSettings):
    """One population of a user's devices."""

    can_be_joined = False  # each population has instances of its own

    source: PluginSource
    count: int
    """How many devices there are on each feeder."""
    seeds: np.ndarray
    """(feeder, 1): the seed of each instance's random generator."""
    warm_up: int = 0
    """The tick from which the class's times count."""

    def build(self) -> "PluginFleet":
        """Import the user's class, and make its instances."""
        return PluginFleet(self)

    @property
    def units(self) -> int:
        """How many devices there are on each feeder."""
        return self.count

    def traits(self) -> Traits:
        """They are known without running the user's file."""
        every = np.ones(self.count, bool)
        return Traits(draws=every, gives=every, switched=~every, follows_profile=~every)


class PluginFleet(Fleet):
    """A user's devices as a `Fleet`. Each may draw or give any power in the range that it states."""

    def __init__(self, settings: PluginSettings) -> None:
        self._count = settings.count
        self._warm_up = settings.warm_up
        seeds = settings.seeds.ravel().tolist()
        self._plugins = [Plugin(settings.source, count=self._count, rng=np.random.default_rng(seed)) for seed in seeds]
        self.traits = settings.traits()
        self._now = 0
        self._draw_mw = np.zeros((len(seeds), self._count))

    def advance(self, now: int) -> None:
        """Tell each instance how long its devices have drawn what they hold."""
        if now <= self._now:
            return
        elapsed_s = (now - self._now) / SECOND
        for plugin, draw_mw in zip(self._plugins, self._draw_mw, strict=True):
            plugin.call("advance", elapsed_s, draw_mw / KW)
        self._now = now

    def hold(self, draw_mw: np.ndarray) -> None:
        """Draw this until the next call."""
        self._draw_mw = draw_mw

    def flexibility(self, start: int, stop: int, usual_price: Price) -> Flexibility:
        """Ask each instance for its ranges and prices. With no market, a device answers the usual price."""
        start_s = (start - self._warm_up) / SECOND
        stop_s = (max(stop, start + 1) - self._warm_up) / SECOND  # a user's class never sees an empty window
        usual_prices = of_each_feeder(usual_price, len(self._plugins)).tolist()
        answers = [
            plugin.call_for_arrays("flexibility", "low_kw high_kw price", self._count, start_s, stop_s, usual)
            for plugin, usual in zip(self._plugins, usual_prices, strict=True)
        ]
        low_kw, high_kw, price = np.stack(answers, axis=1)
        if (low_kw > high_kw).any():
            raise self._plugins[0].error("flexibility must not return a low_kw above its high_kw")
        usual_mw = KW * np.where(usual_price <= price, high_kw, low_kw)
        return Flexibility(
            low_mw=KW * low_kw,
            high_mw=KW * high_kw,
            bid=price,
            ask=price,
            usual_mw=usual_mw,
            expected_mw=usual_mw,
            priority=np.full_like(price, MIDDLE_PRIORITY),
            urgency=np.zeros_like(price),
        )

    def virtual_battery(self, start: int, stop: int, usual_price: Price, last: bool) -> VirtualBattery:
        """What the devices store is not known to us, so a schedule takes each interval on its own."""
        return VirtualBattery.without_memory(self.flexibility(start, stop, usual_price))

    def value_per_h(self) -> np.ndarray:
        """Zero, since the user's class states no value."""
        return np.zeros_like(self._draw_mw)

    def state(self) -> np.ndarray:
        """What the class's optional `state` method returns, or NaN."""
        if not self._plugins[0].has("state"):
            return np.full_like(self._draw_mw, np.nan)
        return np.vstack([plugin.call_for_arrays("state", "state", self._count) for plugin in self._plugins])

    def snapshot(self) -> "PluginFleet":
        """Only instances that state a cost are copied, since not every class can be."""
        snapshot = copy.copy(self)
        if self._plugins[0].has("social_cost"):
            snapshot._plugins = [plugin.snapshot(_COPY_FOR_WARM_UP, "`warm_up`") for plugin in self._plugins]
        return snapshot

    def fork(self) -> "PluginFleet":
        """Copies of all instances."""
        fork = copy.copy(self)
        fork._plugins = [
            plugin.snapshot(_COPY_FOR_OFFERS, "it from the seller's `devices`") for plugin in self._plugins
        ]
        return fork

    def costs(self, mean_price: np.ndarray) -> Costs:
        """What the class's optional `social_cost` method returns. Without one, only the devices' energy counts."""
        if not self._plugins[0].has("social_cost"):
            return Costs()
        by_feeder = [
            plugin.call_for_arrays("social_cost", "cost", self._count, price).sum()
            for plugin, price in zip(self._plugins, mean_price.ravel().tolist(), strict=True)
        ]
        return Costs(plugin_cost=np.array(by_feeder))
