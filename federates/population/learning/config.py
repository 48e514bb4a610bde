"""What a population needs to know of its learning agent, and what it reports to it. Times are in ticks."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...profiles import Profile
from ...resources.price_outlook import OutlookSettings


@dataclass(frozen=True)
class Controlled:
    """The resources that the agent controls in a feeder group. Each array has one item for each of them."""

    feeder: np.ndarray
    """The position of its feeder in the group."""
    resource: np.ndarray
    """Its position among the group's prosumers and populations."""

    def pick(self, by_resource: np.ndarray) -> np.ndarray:
        """Their items of an array (feeder, resource)."""
        return by_resource[self.feeder, self.resource]


@dataclass(frozen=True)
class Sensors:
    """Where the agent's voltages are read, and what it sees before the first power flow."""

    bus_nodes: int
    """How many of a feeder's nodes are a bus, or a phase of one. They come first."""
    node: np.ndarray
    """The bus nodes that resources are connected to."""
    resource: np.ndarray
    """By item of `node`: the resource that is connected there."""
    base_vm_pu: np.ndarray
    """By node: the voltage of the grid's base case."""
    base_head_mw: float
    """The base case's load less its generation."""


@dataclass(frozen=True)
class AgentConfig:
    """The agent's part in one feeder group."""

    controlled: Controlled
    sets_bids: bool
    """Whether it sets bids, rather than power."""
    bid_range: tuple[float, float] | None
    """The prices that -1 and 1 stand for, in $/MWh. None: the usual price, less and plus its own size."""
    period: int
    """How often it decides."""
    lookahead: int
    """For how many of its steps it sees the expected price."""
    outlook: OutlookSettings
    own_price: Profile | None
    """What the resources pay for energy, where that is not the wholesale price."""
    sensors: Sensors


class Report(NamedTuple):
    """What a population tells the agent before each decision, and at the end. Each entry is a quantity, by name."""

    by_feeder: dict[str, np.ndarray]
    """Observations, for each feeder of the group. `price_ahead` is (feeder, step)."""
    by_resource: dict[str, np.ndarray]
    """Observations, for each controlled resource."""
    totals: dict[str, np.ndarray]
    """Energy, money and costs since time zero, for each controlled resource."""
