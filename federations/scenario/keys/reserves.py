"""Keys of the fast reserves that devices hold."""

from typing import Annotated, Literal

from pydantic import Field

from ....federates.keys.values import Block, Duration, Fraction, Names, NotNegative, Positive, as_in_a_file


class Reserve(Block):
    """The keys under `reserves.NAME`. Its frequencies count downwards from the nominal one."""

    resources: Annotated[Names, Field(min_length=1)]
    """The populations of devices and the `storage` prosumers that hold it, on every feeder that has them."""
    control: Literal["droop", "threshold", "market", "none"] = "droop"
    """Who calls it: each device by `droop` or at a `threshold`, or each feeder's `market` over the links. With `none`
    it is held and paid, but never called."""
    share: Fraction = 0.5
    """The part of each store's rating, and of the number of thermostatic devices, that takes part."""
    sustain: Duration = as_in_a_file("10min")
    """For how long it must be able to last."""
    price: NotNegative = 10
    """What is paid for holding it, in $ for each MW and hour."""
    deadband_hz: NotNegative = 0.036
    """Droop and market: the fall of the frequency from which it is called."""
    full_hz: Positive = 0.5
    """Droop and market: the fall at which all of it is called."""
    threshold_hz: Positive = 0.3
    """Threshold: the fall at which all of it is called, for `sustain`."""
    release: Duration = as_in_a_file("30s")
    """Threshold: the last part of `sustain`, over which it ramps out."""
    delay: Duration = as_in_a_file("100ms")
    """Droop and threshold: how long a device takes to measure the frequency and act."""
    recharge_after: Duration = as_in_a_file("1min")
    """How long after a call stationary batteries begin to put its energy back."""
    recharge_share: Fraction = 0.25
    """The power at which they do so, as a part of their reserve."""
