"""The block of a feeder group: its grid, then the keys that each kind of load adds, then its prosumers and devices."""

from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Field, SerializationInfo, field_serializer

from ....federates.keys.series import Series
from ....federates.keys.values import Block, Integer, Names, Positive, Text, as_in_a_file, at_most
from ....federates.resources.kinds.flexible_loads import FlexibleKeys
from ....federates.resources.kinds.registry import LOAD_KINDS
from ....federates.resources.kinds.scripted_traders import TradersKeys
from ....federates.resources.kinds.solar import SolarKeys
from .combining import combined
from .devices import Devices
from .markets import Market
from .meters import Meters
from .prosumers import Prosumers
from .weather import Weather
from .zip_loads import ZipLoads

_MOST_FEEDERS = 10_000
_FEEDER_LIMIT = at_most(_MOST_FEEDERS, "feeders in a group", remedy="split it into groups")


class Limits(Block):
    """Limits that replace or add to those in a feeder's grid."""

    vm_min_pu: Positive | None = None
    """Lowest voltage. Unset: the grid's own, or 0.9."""
    vm_max_pu: Positive | None = None
    """Highest voltage. Unset: the grid's own, or 1.1."""
    angle_deg: Positive | None = None
    """Largest voltage angle either side of the substation's."""
    line_limits_mw: dict[str, Positive] = {}
    """Active-power ratings that replace the grid's, by the names of a line's buses: `{2-3: 3.2}`."""
    line_limits_mva: dict[str, Positive] = {}
    """Apparent-power ratings that replace the grid's, by the names of a line's buses: `{2-3: 3.9}`."""


class _Feeders(Block):
    grid: Text = "case33bw"
    """A [grid](grids.md): a pandapower network's name, or a file. A `.dss` file makes it a
    [three-phase feeder](three-phase.md)."""
    count: Annotated[Integer, Field(ge=1, le=_MOST_FEEDERS), _FEEDER_LIMIT] = 1
    """How many copies there are. They are named after the group: `main-1`, `main-2`, ... 0 removes the group, if there
    is another."""
    bus: Annotated[Names, Field(min_length=1)] = as_in_a_file(7)
    """The transmission bus, or a list of buses that the feeders take in turn."""
    substation_ratio: Annotated[Positive, Field(ge=0.5, le=1.5)] = 1
    """With `transmission.flow: ac`, [the substation's voltage](coupling.md#the-substations-voltage) over that of its
    transmission bus, both in per unit. It is a fixed tap."""
    load_profile: Series | None = None
    """Every load's nominal draw over time, as a share of the grid's. Unset: the history's load, or constant."""
    play_profiles: bool = True
    """Whether the elements follow the [profiles in the grid's file](grids.md#profiles), if it has any."""
    zip_loads: ZipLoads | None = None
    """How a balanced grid's own loads [follow the voltage](voltage-response.md#voltage-dependent-loads). Unset: as its
    file says, which is usually constant power."""
    limits: Limits = Limits()
    meters: Meters | None = None
    """The meters from which the market estimates the feeder's state. Unset: it sees the exact state."""
    record_buses: Names = []
    """Buses to add to those that a [large three-phase feeder](results.md#large-feeders) records, or `all`."""


class _Resources(Block):
    prosumers: Prosumers = Prosumers()
    devices: dict[str, Devices] = {}
    """Populations of devices, by name, on every feeder of the group. They add to the grid's own load."""
    market: Market | None = None
    """Any keys of `market`, which replace the scenario's for this group. Unset: it has the scenario's market."""
    weather: Weather | None = None
    """Any keys of `weather`, which replace the scenario's [for this group](weather.md#a-groups-own-weather). Unset: it
    has the scenario's weather."""

    @field_serializer("market", "weather")
    def _only_written_keys(self, block: Block | None, info: SerializationInfo) -> dict[str, Any] | None:
        """With its defaults filled in, the group's block would no longer follow the scenario's in any key."""
        return None if block is None else block.model_dump(mode=info.mode, exclude_unset=True)


if TYPE_CHECKING:

    class FeederGroup(_Feeders, FlexibleKeys, SolarKeys, TradersKeys, _Resources):
        """The keys of a feeder group that are read outside the kinds."""

else:
    FeederGroup = combined(
        "FeederGroup", __name__, [_Feeders, *(kind.keys_model for kind in LOAD_KINDS.values()), _Resources]
    )
