"""What would stop a run with `transmission.flow: ac`, and what may surprise in one."""

from collections.abc import Iterator

import numpy as np

from ...federates.errors import RunError
from ...federates.keys.problems import Key, Problem
from ...federates.network.compiling.cache import ac_transmission, feeder_grid
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.timebase import format_duration
from ..plan.first_voltages import first_voltages_pu
from ..plan.grids import planned_transmission
from ..plan.periods import periods_of
from ..scenario.schema import Settings
from .data import call_or_report

_AT = ("transmission", "flow")
_NOTICEABLE_PU = 0.01
_STEPS_TO_SETTLE = 3


def check_coupling(settings: Settings) -> Iterator[Problem]:
    """The AC model must compile, and carry the load at the start. All grids and series must be sound."""
    if settings.transmission.flow != "ac":
        return
    if (yield from call_or_report(_AT, ac_transmission, settings.transmission.grid)) is None:
        return
    try:
        first_voltages_pu(settings)
    except RunError as error:
        yield Problem(_AT, f"at the start of the run, {error}")


def idle_coupling_keys(settings: Settings) -> Iterator[tuple[Key, str]]:
    """The keys that only an AC flow reads."""
    if settings.transmission.flow != "ac":
        reason = "transmission.flow is dc"
        yield ("transmission", "flow_period"), reason
        yield ("transmission", "slack"), reason
        for name in settings.feeders:
            yield ("feeders", name, "substation_ratio"), reason


def coupling_warnings(settings: Settings) -> Iterator[str]:
    """A run that is too short to settle, a source that loses its boost, and a simulator that is not told."""
    if settings.transmission.flow != "ac":
        return
    periods = periods_of(settings)
    lag = max(min(periods.flow, periods.wholesale), periods.physics)
    if settings.duration < _STEPS_TO_SETTLE * lag:
        yield (
            f"the grid and the feeders exchange voltage and power only every {format_duration(lag)}, too seldom to "
            "agree within this run; shorten transmission.flow_period and timing.physics"
        )
    yield from _lost_boosts(settings)
    for name, keys in settings.hardware.items():
        if keys.device is None:
            yield f"hardware.{name} is not sent the transmission grid's voltage; only the model behind it follows that"


def _lost_boosts(settings: Settings) -> Iterator[str]:
    """A source that is set away from 1 pu often stands for a tap changer, which the transmission bus lacks."""
    _, feeder_bus = planned_transmission(settings)
    first_vm_pu = np.abs(first_voltages_pu(settings))[feeder_bus]
    first_feeder = 0
    for name, group in settings.feeders.items():
        grid = feeder_grid(group.grid)
        own_pu = grid.source_vm_pu if isinstance(grid, ThreePhaseGrid) else abs(grid.voltage_pu[grid.substations[0]])
        bus_pu = first_vm_pu[first_feeder]
        first_feeder += group.count
        if group.substation_ratio == 1 and min(abs(own_pu - 1), abs(own_pu - bus_pu)) > _NOTICEABLE_PU:
            yield (
                f"feeders.{name}: its grid has its source at {own_pu:.3f} pu, which gives way to the transmission "
                f"bus's {bus_pu:.3f} pu; to start at its own, set its substation_ratio to {own_pu / bus_pu:.3f}"
            )
