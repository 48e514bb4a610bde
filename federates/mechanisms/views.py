"""What a design may know of the scenario that it is checked and planned for. Times are in ticks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..keys.series import Series
from ..profiles import Profile
from .retail import RetailPrices

if TYPE_CHECKING:  # reading a scenario or a results folder must not load the models
    from ..network.interface import Network
    from ..resources.expected_prices import ExpectedPrice
    from ..resources.loads import LoadSettings
    from ..resources.portfolio import PortfolioSettings


@dataclass(frozen=True)
class Pool:
    """One participant in a market: a prosumer, or the devices of one population at one bus.

    `resource` is the name of that prosumer or population, and `keys` its block in the scenario. `bus` is a position
    in the grid. `units` counts its devices, or a prosumer's blocks.
    """

    resource: str
    bus: int
    units: int
    is_prosumer: bool
    keys: Any


class ScenarioView(Protocol):
    """The scenario as a whole. Nothing here reads a file, so checks can use it on a scenario that has mistakes."""

    cycle: int
    """How often the distribution markets clear."""
    device_period: int
    """How often devices step."""
    duration: int
    """The length of the run, with its warm-up."""
    warm_up: int
    """When the scored span begins. A market's clock starts with the warm-up, so this is 0 without one."""
    is_real_time: bool
    """Whether the run is held to the wall clock."""
    has_exchange: bool
    """Whether a demand response exchange cuts loads."""
    has_traders: bool
    """Whether the feeder group has scripted traders."""
    guests: Sequence[str]
    """The names of the guests on the group's feeders. They do not bid, and nobody knows ahead what they will draw."""
    reference_solvers: bool
    """Whether the scenario asks for the slow, independent solvers."""
    prosumers: Sequence[Any]
    """The keys of every prosumer in the feeder group whose market it is."""
    has_wind: bool
    """Whether it gives a series of the wind."""
    has_wind_forecast: bool
    """Whether it gives a series of the wind's forecast."""


class PriceView(Protocol):
    """What a design needs to lay prices on a feeder group's run. It is known before the devices are drawn."""

    duration: int
    """The length of the run, with its warm-up."""
    warm_up: int
    """When the scored span begins."""

    def time_of_day_at_start(self) -> int:
        """The time since midnight at which the run starts."""
        ...

    def clock_shift(self) -> Profile:
        """How far the local clock is ahead of the run's time."""
        ...

    def prices(self, series: Series) -> Profile:
        """A series of prices from the design's keys, laid on the run's time."""
        ...

    def day_ahead_price(self) -> "ExpectedPrice":
        """The wholesale price that can be expected before the run, in $/MWh."""
        ...


class GroupView(ScenarioView, Protocol):
    """One feeder group of a valid scenario. Each part is worked out when it is first asked for."""

    name: str
    feeders: Sequence[str]
    """The names of its feeders."""

    @property
    def replays_price(self) -> bool:
        """Whether the wholesale price is given, so that no draw moves it."""
        ...

    @cached_property
    def network(self) -> "Network":
        """The network of each of its feeders, with the scenario's limits in the form that the market can hold."""
        ...

    @property
    def portfolio(self) -> "PortfolioSettings":
        """Its prosumers and devices. Only for a group that has `pools`."""
        ...

    @cached_property
    def pools(self) -> Sequence[Pool]:
        """The same as participants, in the order of their accounts."""
        ...

    def day_ahead_price(self) -> "ExpectedPrice":
        """The wholesale price that can be expected before the run, in $/MWh."""
        ...

    def billed_price(self) -> "ExpectedPrice":
        """The same as energy is billed at it: a replayed price only changes at the wholesale clearings."""
        ...

    def retail_prices(self) -> RetailPrices | None:
        """What the design's own `retail_prices` gives for this group."""
        ...

    def own_loads(self) -> tuple["LoadSettings", np.ndarray]:
        """The grid's own loads with all that moves them, and the position of each one's bus."""
        ...

    def reactive_injections(self) -> tuple[np.ndarray, np.ndarray]:
        """By bus, in Mvar: the part that is fixed, and the part that follows the loads' profile."""
        ...

    def wind_and_forecast(self) -> tuple[Profile, Profile]:
        """The wind's output and its forecast, in one unit."""
        ...
