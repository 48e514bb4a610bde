"""What a kind of device, prosumer or load tells the rest of gridtempo about itself.

The planner and the checks never ask which kind they have. They call these methods. An instance holds one block of the
scenario as `keys`, the dotted key of that block as `at`, and the feeder group that it is on as `group`.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from ...draws import stream_keys, uniform
from ...keys.problems import Key, Problem
from ...keys.values import Block
from ...run_warnings import RunWarning
from ...timebase import DAY
from ..fleet_settings import FleetSettings
from ..loads import LoadSettings
from .views import FeederGroupView

Keys = TypeVar("Keys")


class Kind(Generic[Keys]):
    """What all kinds have."""

    keys_model: ClassVar[type[Block]] = Block
    """The keys that it brings. Each of the subclasses below says where in a scenario they stand."""

    def __init__(self, keys: Keys, at: Key, group: FeederGroupView) -> None:
        self.keys = keys
        self.at = at
        self.group = group

    def check(self) -> Iterator[Problem]:
        """Mistakes in its keys, which stop the run before it starts."""
        yield from ()

    def warnings(self) -> Iterator[RunWarning | str]:
        """What a user should know before a valid scenario runs. A plain message is of the kind `resources`."""
        yield from ()


class ResourceKind(Kind[Keys]):
    """A kind of prosumer or device: something with a name, whose units join the group's portfolio."""

    has_state_of_charge: ClassVar[bool] = False
    """For figures: whether its state in the `resources` table is a state of charge."""
    temperature_label: ClassVar[str | None] = None
    """For figures: which temperature its state is, such as "Indoor", if it is one."""
    can_plan: ClassVar[bool] = False
    """Whether it takes `strategy: plan`, which is then its default."""
    can_hold_reserve: ClassVar[bool] = False
    """Whether `reserves` may name it. Its fleet then writes `reserve_size_mw`, `reserve_room_mw` and `cut`."""

    @property
    def plans(self) -> bool:
        """Whether it plans on the prices ahead, rather than bidding by its rule."""
        return self.can_plan and getattr(self.keys, "strategy", None) != "rule"

    @property
    def name(self) -> str:
        """The name of the prosumer or the population."""
        return str(self.at[-1])

    def why_no_inverter(self) -> str | None:
        """The complaint if its block has an `inverter`. None for a kind that writes `inverter_ratings_mw`."""
        return "is for panels, batteries, generators and stationary storage; remove it"

    def inverter_ratings_mw(self) -> np.ndarray:
        """The rated power behind each inverter, (feeder, inverter). Each unit has one, or all share one."""
        raise NotImplementedError


class ProsumerKind(ResourceKind[Keys]):
    """A kind of prosumer, with a block of its own under `prosumers`.

    A subclass sets `summary`, `account_class` and `keys_model`, which extends `Prosumer`, and writes `fleets`.
    """

    summary: ClassVar[str]
    """The description of its block, for the reference of keys."""
    account_class: ClassVar[str]
    """Its class in the `accounts` table, and its kind in the `resources` table."""

    def fleets(self) -> list[FleetSettings]:
        """The prosumer's units on every feeder of the group. They may be of several models."""
        raise NotImplementedError


class DeviceKind(ResourceKind[Any]):
    """A kind of device, which a population under `devices` names as its `kind`.

    A subclass sets `defaults` and writes `fleet`. Its *parameters* are the keys that are drawn for each device from a
    range. Any other keys that it needs in the population's block go in `keys_model`.
    """

    parameters_model: ClassVar[type[Block]] = Block
    """The parameters that it brings, beyond `rated_kw` and `price_spread`. Each is a range that defaults to None."""
    defaults: ClassVar[Mapping[str, Any]] = {}
    """Every parameter that applies to it, with its default as a file would spell it."""
    is_solar: ClassVar[bool] = False
    """Whether a real PV inverter can stand in for one, as `hardware`."""
    can_sell_reductions: ClassVar[bool] = True
    """Whether it can draw less than it would, so that a seller of the exchange may aggregate it."""

    def fleet(self) -> FleetSettings:
        """The population's devices on every feeder of the group, one unit each."""
        raise NotImplementedError

    def parameter_hint(self) -> str:
        """The end of the sentence "its keys are ...", for a user who has set a parameter that does not apply."""
        return ", ".join(self.defaults)

    @property
    def shape(self) -> tuple[int, int]:
        """(feeders, devices on each)."""
        return len(self.group.feeders), self.keys.count

    @cached_property
    def ranges(self) -> dict[str, tuple[Any, Any]]:
        """The two ends of each of its parameters: the scenario's, or else the default's."""
        # The defaults are read as a population's block would be, which turns "5min" into a pair of ticks.
        defaults = type(self.keys)(kind=self.keys.kind, count=self.keys.count, **self.defaults)
        return {name: getattr(self.keys, name) or getattr(defaults, name) for name in self.defaults}

    def draw(self, parameter: str) -> np.ndarray:
        """(feeder, device): a parameter's value, drawn uniformly from its range."""
        low, high = self.ranges[parameter]
        return low + (high - low) * self.random_shares(parameter)

    def draw_duration(self, parameter: str) -> np.ndarray:
        """The same for a duration, in whole ticks."""
        shortest, longest = self.ranges[parameter]
        return self.random_ticks(parameter, lowest=shortest, width=longest - shortest)

    def draw_time_of_day(self, parameter: str) -> np.ndarray:
        """The same for a time of day, whose range may run past midnight."""
        earliest, latest = self.ranges[parameter]
        return self.random_ticks(parameter, lowest=earliest, width=(latest - earliest) % DAY)

    def random_ticks(self, stream: str, *, lowest: int, width: int) -> np.ndarray:
        """(feeder, device): whole ticks, uniform from `lowest` to `width` above it."""
        return lowest + (width * self.random_shares(stream)).astype(np.int64)

    def random_shares(self, stream: str) -> np.ndarray:
        """(feeder, device): uniform draws in [0, 1).

        Each feeder, population and `stream` has its own draws, so changing one leaves the others as they were.
        """
        streams = stream_keys(self.group.seed, f"{self.name} {stream}", self.group.feeders)
        return uniform(streams[:, None], np.arange(self.keys.count))


class LoadKind(Kind[Keys]):
    """Something that changes the grid's own loads, or trades beside them.

    Its `keys_model` adds keys to a feeder group, and an instance's `keys` and `at` are those of the whole group.
    """

    def spells(self) -> Iterator[int]:
        """How long its passing changes of the draw last, in ticks. A longer step of the power flow can miss them."""
        yield from ()

    def applied_to(self, loads: LoadSettings) -> LoadSettings:
        """The group's loads with this kind's part filled in."""
        return loads
