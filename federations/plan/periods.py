"""A scenario's periods in ticks, with `cycle` and the defaults resolved."""

import math
from dataclasses import dataclass

from ...federates.timebase import Cadence
from ..scenario.schema import Settings


@dataclass(frozen=True)
class Periods:
    """With windows, `cycle` divides every cycle, and `clearings` are those at which the market runs."""

    cycle: int
    wholesale: int
    physics: int
    devices: int
    feeder_rows: int
    trade_rows: int
    price_rows: int
    resource_rows: int
    clearings: Cadence
    sensing: Cadence


def periods_of(settings: Settings) -> Periods:
    timing = settings.timing
    cycle = timing.cycle
    physics, devices, record = (
        cycle if period == "cycle" else period for period in (timing.physics, timing.devices, timing.record or 0)
    )
    windows = tuple((window.start, window.end, window.cycle) for window in timing.windows)
    clearings, sensing = Cadence(cycle, windows), Cadence(devices, windows)
    if windows:
        cycle = physics = math.gcd(cycle, *(window.cycle for window in timing.windows))
    return Periods(
        cycle=cycle,
        wholesale=timing.wholesale,
        physics=physics,
        devices=devices,
        feeder_rows=max(physics, record),
        trade_rows=max(cycle, record),
        price_rows=max(cycle, record or physics),
        resource_rows=max(record // devices, 1) * devices,
        clearings=clearings,
        sensing=sensing,
    )
