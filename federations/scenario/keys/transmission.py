"""Keys of the transmission grid and its wholesale markets."""

from typing import Literal

from ....federates.keys.series import Series
from ....federates.keys.values import Block, File, Period, Positive, Text
from .day_ahead import Renewable
from .frequency import Frequency, GridEvent


class Transmission(Block):
    """`transmission`: the grid above the feeders, and its wholesale market."""

    grid: Text = "case9"
    """A [grid](grids.md) with generator costs: a pandapower network's name, or a file."""
    flow: Literal["dc", "ac"] = "dc"
    """With `ac`, an [AC power flow](coupling.md) on the dispatch sets the voltage of the feeders' substations."""
    flow_period: Period | None = None
    """How often that power flow is solved, besides at every clearing. Unset: as often as the feeders' power flows."""
    slack: Literal["reference", "shared"] = "reference"
    """[Who covers](coupling.md#who-covers-the-losses) that power flow's losses, and changes of load between clearings:
    the reference bus, or all running generators in proportion to their headroom."""
    metering: Literal["instant", "mean"] = "instant"
    """Whether a clearing sees the feeders' power at that instant, or their mean over the last interval."""
    replace_load: bool = True
    """Whether feeders replace the grid's own load at their bus, or add to it."""
    value_of_lost_load: Positive = 10_000
    """The price at which load is shed, in $/MWh."""
    line_limits_mw: dict[str, Positive] = {}
    """Ratings that replace the grid's, by the names of a line's buses: `{6-7: 20}`."""
    load_profile: Series | None = None
    """The grid's own loads over time, as a share of their nominal draw. Unset: the history's load, or else the
    demand in `units`, or constant."""
    play_profiles: bool = True
    """Whether the elements follow the [profiles in the grid's file](grids.md#profiles), if it has any."""
    prices: Series | None = None
    """Wholesale prices to replay at every bus, in $/MWh, instead of a dispatch."""
    units: File | None = None
    """A PGLib-UC file with the [units](day-ahead.md#units) that `day_ahead` commits. Unset: the grid's generators."""
    renewables: dict[str, Renewable] = {}
    """Wind and solar plants for `day_ahead`, by name."""
    frequency: Frequency | None = None
    """The grid's [frequency](frequency.md). `{}` turns it on with its defaults. Unset: there is none."""
    events: list[GridEvent] = []
    """[Lost units](frequency.md#lost-units-and-the-dispatch), which the other generators must replace."""
