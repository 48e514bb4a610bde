"""Keys of the day-ahead market, and of the wind and solar plants that it schedules."""

from typing import Annotated

from pydantic import AfterValidator, Field

from ....federates.keys.series import Series
from ....federates.keys.values import Block, Fraction, Number, Period, Positive, Text, as_in_a_file
from ....federates.timebase import DAY, HOUR


def _whole_hours_of_a_day(ticks: int) -> int:
    if ticks % HOUR or ticks > DAY:
        raise ValueError("must be a whole number of hours from 1h to 24h")
    return ticks


class DayAhead(Block):
    """`day_ahead`: the [day-ahead market](day-ahead.md), which commits the units for each local day."""

    gap: Fraction = 0.001
    """The search for a commitment ends once it is proven to be within this share of the least cost."""
    time_limit: Period = as_in_a_file("2min")
    """The wall time after which a day's search ends with the best schedule found, and a warning."""
    look_ahead: Annotated[Period, AfterValidator(_whole_hours_of_a_day)] = as_in_a_file("12h")
    """How far beyond its day each schedule reaches, from `1h` to `24h`."""
    reserve: Fraction | None = None
    """The spinning reserve, as a share of the forecast load. Unset: that in `transmission.units`, or else 10% as
    far as the units can spare it."""
    load_error: Fraction = 0
    """Without a forecaster: the standard deviation of a synthetic error in the forecast load, as a share of it."""
    renewable_error: Fraction = 0.1
    """The same for each wind or solar plant that has only one of `forecast` and `actual`."""
    floor_price: Annotated[Number, Field(lt=0)] = -150
    """The price at which output that no load takes is spilled, in $/MWh."""
    smooth_steps: bool = True
    """Whether the real-time market sees the steps of loads' and plants' series as gradual changes."""


class Renewable(Block):
    """`transmission.renewables.NAME`: a wind or solar plant, whose output is free and can be curtailed."""

    bus: Text | None = None
    """Its transmission bus. Unset: that of the renewable of this name in `transmission.units`."""
    forecast: Series | None = None
    """The output that is expected a day ahead, in MW. Unset: that in `transmission.units`, or else `actual` with an
    error."""
    actual: Series | None = None
    """The output that is really available, in MW. Unset: the forecast with an error."""
    capacity_mw: Positive | None = None
    """No output exceeds this. Unset: the highest value of its series."""
