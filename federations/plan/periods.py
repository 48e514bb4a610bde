"""A scenario's periods in ticks, with `cycle` and the defaults resolved."""

import math
from dataclasses import dataclass

from ...federates.timebase import Cadence
from ..scenario.schema import Settings


@dataclass(frozen=True)
class Periods:
    """How often each part of a run steps, and how often each table gets a row."""

    cycle: int
    """The markets' step. With `timing.windows` it divides every cycle, and the markets skip all but `clearings`."""
    wholesale: int
    physics: int
    devices: int
    flow: int
    """That of the transmission grid's AC power flow. Without one, it is `physics`."""
    flow_rows: int
    feeder_rows: int
    trade_rows: int
    price_rows: int
    resource_rows: int
    clearings: Cadence
    """When the distribution markets clear."""
    sensing: Cadence
    """When the loads notice the weather and the price."""


def periods_of(settings: Settings) -> Periods:
    """Resolve the scenario's `timing`."""
    timing = settings.timing

    def resolved(period: int | str) -> int:
        return period if isinstance(period, int) else timing.cycle

    cycle = timing.cycle
    physics = resolved(timing.physics)
    devices = resolved(timing.devices)
    record = resolved(timing.record or 0)
    windows = tuple((window.start, window.end, window.cycle) for window in timing.windows)
    if windows:
        cycle = math.gcd(cycle, *(window.cycle for window in timing.windows))
        physics = cycle
    flow = (settings.transmission.flow_period or physics) if settings.transmission.flow == "ac" else physics
    return Periods(
        cycle=cycle,
        wholesale=timing.wholesale,
        physics=physics,
        devices=devices,
        flow=flow,
        flow_rows=max(min(flow, timing.wholesale), record),
        feeder_rows=max(physics, record),
        trade_rows=max(cycle, record),
        price_rows=max(cycle, record or physics),
        resource_rows=max(record // devices, 1) * devices,
        clearings=Cadence(timing.cycle, windows),
        sensing=Cadence(devices, windows),
    )
