"""A feeder group as the kinds of device, prosumer and load see it, and those kinds with their keys."""

from collections.abc import Sequence
from typing import Any

from ...federates.keys.series import Series
from ...federates.mechanisms.registry import design_of
from ...federates.network.feeders import AnyFeeder
from ...federates.profiles import Profile
from ...federates.resources.kinds.base import DeviceKind, Kind, LoadKind, ProsumerKind, ResourceKind
from ...federates.resources.kinds.registry import DEVICE_KINDS, LOAD_KINDS, PROSUMER_KINDS
from ..scenario.schema import Settings
from . import weather
from .grids import unknown_bus
from .local_clock import clock_shift
from .names import feeder_names, trader_names
from .periods import periods_of
from .profiles import profile_of


class GroupResources:
    """A `FeederGroupView` of the group `name`, which describes each attribute. Only `unknown_bus` needs the `grid`."""

    def __init__(self, settings: Settings, name: str, grid: AnyFeeder | None = None) -> None:
        self._settings = settings
        self._keys = settings.feeders[name]
        self._grid = grid
        self.name = name
        self.feeders: Sequence[str] = feeder_names(name, self._keys)
        self.seed = settings.seed
        self.duration = settings.duration
        self.warm_up = settings.time_zero
        self.device_period = periods_of(settings).devices
        self.trader_names: Sequence[str] = trader_names(self._keys)
        market = settings.market_of(name)
        self.market_kind = market.kind
        self.market_takes_traders = design_of(market).takes_traders
        self.weather_reaches_solar = weather.reaches_solar(settings, name)

    def loads(self) -> list[LoadKind[Any]]:
        """Every kind of load and trader, whether or not the group sets its keys."""
        return [kind(self._keys, ("feeders", self.name), self) for kind in LOAD_KINDS.values()]

    def prosumers(self) -> list[ProsumerKind[Any]]:
        """The group's prosumers, each as an instance of its kind."""
        return [
            PROSUMER_KINDS[kind](keys, ("feeders", self.name, "prosumers", kind, name), self)
            for kind, name, keys in self._keys.prosumers.each()
        ]

    def populations(self) -> list[DeviceKind]:
        """The group's populations that have any devices, each as an instance of its kind."""
        return [population for population in self.written_populations() if population.keys.count]

    def written_populations(self) -> list[DeviceKind]:
        """The same with those whose count is 0, which are checked and never run."""
        return [
            DEVICE_KINDS[keys.kind](keys, ("feeders", self.name, "devices", name), self)
            for name, keys in self._keys.devices.items()
        ]

    def planners(self) -> list[ResourceKind[Any]]:
        """The prosumers and populations with `strategy: plan`."""
        return [resource for resource in (*self.prosumers(), *self.populations()) if resource.plans]

    def with_inverters(self) -> list[ResourceKind[Any]]:
        """The prosumers and populations whose block has an `inverter`."""
        resources = (*self.prosumers(), *self.populations())
        return [resource for resource in resources if getattr(resource.keys, "inverter", None) is not None]

    def everything(self) -> list[Kind[Any]]:
        """The loads, the prosumers and the populations."""
        return [*self.loads(), *self.prosumers(), *self.populations()]

    def unknown_bus(self, bus: str) -> str | None:
        """The complaint, if the grid is known and has no such bus."""
        return None if self._grid is None else unknown_bus(self._grid, bus)

    def time_of_day_at_start(self) -> int:
        """The time since midnight at which the run starts, in ticks."""
        return weather.time_of_day_at_start(self._settings)

    def clock_shift(self) -> Profile:
        """How far the local clock is ahead of the run's time, in ticks."""
        return clock_shift(self._settings)

    def sun(self) -> Profile:
        """The sun, as a share of full sun."""
        return weather.sun(self._settings, self.name)

    def wind(self) -> Profile:
        """A wind turbine's output, as a share of its rating."""
        return weather.wind(self._settings, self.name)

    def outdoor_c(self) -> Profile:
        """The outdoor temperature, in degrees Celsius."""
        return weather.temperature(self._settings, self.name)

    def profile(self, series: Series | None) -> Profile | None:
        """A series of shares, laid on the run's time. None for a key that is unset."""
        return profile_of(self._settings, series)
