"""The block of a population of devices: the keys that all kinds share, and those that each of them adds."""

from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from ....federates.keys.values import Block, Integer, Names, Positive, at_most
from ....federates.resources.kinds.inverter_keys import InverterKeys
from ....federates.resources.kinds.registry import DEVICE_KINDS
from ....federates.resources.kinds.shared_keys import BiddingParameter, RatingParameter, Strategy
from .combining import combined

if TYPE_CHECKING:
    _Kind = str
else:
    _Kind = Literal[tuple(DEVICE_KINDS)]

_MOST_DEVICES = 1_000_000
_DEVICE_LIMIT = at_most(
    _MOST_DEVICES,
    "devices in a population on each feeder",
    remedy="split it into populations, or share it among more feeders with the group's `count`",
)


class _Population(Block):
    kind: _Kind
    """The kind of device. Unset keys take [that kind's defaults](devices.md#defaults)."""
    count: Annotated[Integer, Field(ge=0, le=_MOST_DEVICES), _DEVICE_LIMIT]
    """How many there are on each feeder. With 0, the run has no such population."""
    buses: Names = []
    """The buses that they take in turn. Empty: those with load, in proportion to it."""
    strategy: Strategy | None = None
    """Whether they [plan](planning.md) on the prices ahead, or bid by a rule around the usual price. Unset: `plan` for
    cars and batteries, and `rule` for the other kinds, which cannot plan."""


class _Aggregator(Block):
    weight: Annotated[Positive, Field(ge=1e-6, le=1e3)] = 0.1
    """In a [negotiation](negotiation.md#the-rounds): C, how much the population's aggregator minds leaving its first
    schedule, in $/MWh per kW."""


_KINDS = DEVICE_KINDS.values()

Parameters = combined(
    "Parameters", __name__, [RatingParameter, *(kind.parameters_model for kind in _KINDS), BiddingParameter]
)
"""Every key that is drawn for each device. One that does not apply to a population's kind is refused by the checks."""

if TYPE_CHECKING:

    class Devices(_Population, _Aggregator, InverterKeys):
        """The keys that can be read without knowing the population's kind."""

else:
    Devices = combined(
        "Devices", __name__, [Parameters, _Population, *(kind.keys_model for kind in _KINDS), _Aggregator, InverterKeys]
    )
