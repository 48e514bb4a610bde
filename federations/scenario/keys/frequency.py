"""Keys of the grid's frequency, and of the events that disturb it."""

from typing import Annotated

from pydantic import Field

from ....federates.keys.values import (
    Block,
    Duration,
    Fraction,
    Moment,
    NotNegative,
    Number,
    Positive,
    Text,
    as_in_a_file,
)


class Frequency(Block):
    """`transmission.frequency`. Powers are in per unit of `base_mw`, and deviations in per unit of `nominal_hz`."""

    nominal_hz: Positive = 60
    """The frequency at which load and generation balance."""
    base_mw: Positive | None = None
    """The rating of all the machines that swing together. Unset: the sum of the greatest outputs of the grid's
    generators."""
    inertia_s: Annotated[Positive, Field(ge=0.01, le=1e4)] = 4
    """H, the machines' kinetic energy over `base_mw`."""
    damping: Annotated[NotNegative, Field(le=1e3)] = 1
    """D, by how much the load falls with the frequency."""
    droop: Annotated[Positive, Field(ge=0.001)] = 0.05
    """R, the deviation at which governors give `base_mw`."""
    reheat_s: Annotated[NotNegative, Field(le=1e4)] = 8
    """T, the time constant with which the slow part of the governors' power follows."""
    fast_share: Fraction = 0.3
    """F, the part of their power that comes at once."""
    agc_gain: Annotated[NotNegative, Field(le=1e3)] = 0
    """K, the gain of secondary control on the integral of the deviation, per second. 0: there is none."""
    dispatch_ramp: Duration = as_in_a_file("1min")
    """Without secondary control: how long generators take to reach the output of a wholesale clearing."""
    replace_after: Duration = as_in_a_file("2min")
    """Without secondary control: for how long after an event no wholesale clearing moves the generators."""
    trusted_hz: Positive = 0.7
    """The deviation, either way, beyond which a run warns that protection would have acted."""


class GridEvent(Block):
    """An item of `transmission.events`: the sudden loss of a generating unit, for the rest of the run."""

    start: Moment
    """When it is lost, counted from time zero. That need not be at any step."""
    loss_mw: Number
    """The output that is lost. Negative: a lost load, or a unit that comes back."""
    bus: Text | None = None
    """The bus at which the dispatch misses it. Unset: the reference bus."""
