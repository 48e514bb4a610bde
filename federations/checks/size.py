"""Limits on a run's size, which are far above real use."""

import math
from collections.abc import Iterator

from ...federates.keys.problems import Problem
from ...federates.mechanisms.registry import design_of
from ...federates.network.compiling.cache import feeder_grid
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ..plan.periods import periods_of
from ..plan.three_phase import phases_to_record
from ..scenario.schema import Settings

MAX_FEDERATES = 1_200
MAX_PROCESSES = 200
MAX_STEPS = 10**9
MAX_ROWS = 10**10


def check_size(settings: Settings) -> Iterator[Problem]:
    """Too many federates or steps. This reads no file, so it can come before everything else."""
    yield from _check_federates(settings)
    periods = periods_of(settings)
    steps = settings.duration // min(periods.cycle, periods.physics, periods.devices, periods.wholesale, periods.flow)
    if steps > MAX_STEPS:
        remedy = "shorten it, or lengthen the shortest period in `timing`"
        yield Problem(("duration",), f"makes {steps:,} steps, of {MAX_STEPS:,} at most; {remedy}")


def _check_federates(settings: Settings) -> Iterator[Problem]:
    """A group needs at least one feeder federate, so no `feeders_per_federate` helps with too many groups."""
    has_process_each = settings.placement == "by-federate"
    most = MAX_PROCESSES if has_process_each else MAX_FEDERATES
    limit = f"of {most:,} at most" + (" under `placement: by-federate`" if has_process_each else "")
    groups = settings.feeders.values()
    federates = sum(math.ceil(group.count / settings.feeders_per_federate) for group in groups)
    if len(groups) > most:
        remedy = "make like feeders one group, with a `count` and a list for `bus`, and raise feeders_per_federate"
        yield Problem(("feeders",), f"has {len(groups):,} groups, {limit}; {remedy}")
    elif federates > most:
        yield Problem(("feeders_per_federate",), f"makes {federates:,} feeder federates, {limit}; raise it")


def check_output(settings: Settings) -> Iterator[Problem]:
    """Too many rows of results. Every group's grid must be sound."""
    rows = expected_rows(settings)
    if rows > MAX_ROWS:
        remedy = "raise timing.record, or leave prices and voltages out of record.tables"
        yield Problem(("record",), f"would write {rows:.1e} rows, of {MAX_ROWS:.0e} at most; {remedy}")


def expected_rows(settings: Settings) -> float:
    """The rows of the tables that are sampled whether or not anything happens."""
    periods = periods_of(settings)
    tables = settings.record.tables
    recorded = settings.duration - settings.time_zero
    voltages_per_bus = recorded / periods.feeder_rows if "voltages" in tables else 0.0
    rows_per_feeder = recorded / periods.feeder_rows if "feeders" in tables else 0.0
    rows = 0.0
    if settings.transmission.flow == "ac":
        buses = {bus for group in settings.feeders.values() for bus in group.bus}
        rows += (1 + len(buses)) * recorded / periods.flow_rows
    for name, group in settings.feeders.items():
        rows_per_bus = voltages_per_bus
        if "prices" in tables and design_of(settings.market_of(name)).has_prices:
            rows_per_bus += recorded / periods.price_rows
        grid = feeder_grid(group.grid)
        nodes = len(phases_to_record(group, grid)) if isinstance(grid, ThreePhaseGrid) else grid.buses
        rows += group.count * (nodes * rows_per_bus + rows_per_feeder)
    return rows
