"""Lays the profiles in a grid's file on the run's time."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta, tzinfo
from typing import NamedTuple

import numpy as np

from ...federates.errors import InputError
from ...federates.keys.series import Series
from ...federates.network.compiling.cache import feeder_grid, transmission_grid
from ...federates.network.element_profiles import UNTIMED_STEP_MIN, ElementProfiles, ProfileTable
from ...federates.network.feeders import network_of
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.played_profiles import PlayedProfiles
from ...federates.profiles import Profile
from ...federates.timebase import DAY, HOUR, MINUTE, format_duration
from ..scenario.keys.feeders import FeederGroup
from ..scenario.schema import Settings
from ..series.hourly import zone_of
from .grids import buses_of_guest_feeders, planned_feeder, planned_transmission
from .history import history_of
from .load_shapes import played_shapes
from .names import guest_places
from .profiles import clock_at_start, load_profile
from .sources import start_of
from .three_phase import planned_three_phase

_TICK = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LONGEST_GAP = 2 * HOUR  # for which the row before it holds; a clock change leaves one of an hour
_OPT_OUT = "set `play_profiles: false`"


class _Rows(NamedTuple):
    """Which `rows` of a table are played, and from which `times`, in ticks of the run."""

    times: np.ndarray
    rows: np.ndarray
    repeated: int = 0  # the ticks of the warm-up that come before the table


def feeder_profiles(settings: Settings, group: FeederGroup) -> PlayedProfiles | None:
    """The profiles of a group's grid. None if it has none, or they are switched off."""
    if not group.play_profiles:
        return None
    read = feeder_grid(group.grid)
    if isinstance(read, ThreePhaseGrid):
        return played_shapes(settings, group, planned_three_phase(group, read, guest_places(settings, group)))
    profiles = read.profiles
    if profiles is None:
        return None
    grid = planned_feeder(group)
    # Prosumers may replace loads.
    draw_mva = np.concatenate([grid.load_mva, profiles.draw_mva[profiles.loads :]])
    node = np.concatenate([grid.load_node, profiles.bus[profiles.loads :]])
    profiles = replace(profiles, draw_mva=draw_mva, bus=node)
    return _played(settings, profiles, group.load_profile, buses=network_of(grid).nodes)


def usual_departure_mva(settings: Settings, group: FeederGroup) -> np.ndarray | None:
    """By bus, what a group's profiles add to the injections that stores can count on.

    Loads are at their mean over the run. Generators and storage give their least, since cars charge at night.
    """
    played = feeder_profiles(settings, group)
    if played is None:
        return None
    others = slice(played.loads, None)
    draw_mw = np.real(played.draw_mva[others])
    columns = played.p_column[others]
    firm_level = np.where(draw_mw > 0, played.factors.max(axis=0)[columns], played.factors.min(axis=0)[columns])
    departure_mw = np.bincount(played.bus[others], draw_mw * (1 - firm_level), played.buses)
    only_loads = replace(played, draw_mva=played.draw_mva * (np.arange(len(played.bus)) < played.loads))
    return only_loads.departure_mva(0, settings.duration) + departure_mw


def transmission_profiles(settings: Settings) -> PlayedProfiles | None:
    """The profiles of the transmission grid, but for the buses at which feeders replace its load."""
    keys = settings.transmission
    profiles = transmission_grid(keys.grid).profiles if keys.play_profiles else None
    if profiles is None:
        return None
    grid, feeder_bus = planned_transmission(settings)
    is_replaced = np.isin(profiles.bus, np.append(feeder_bus, buses_of_guest_feeders(settings))) & keys.replace_load
    profiles = replace(profiles, draw_mva=np.where(is_replaced, 0.0, profiles.draw_mva))
    return replace(_played(settings, profiles, keys.load_profile, buses=grid.buses), all_follow_common_level=True)


def repetitions(settings: Settings, profiles: ElementProfiles) -> list[str]:
    """Where profiles are repeated, since they do not cover the run or its warm-up."""
    notes = []
    for table in profiles.tables:
        length = len(table.factors) * UNTIMED_STEP_MIN * MINUTE
        if table.times is None and length < settings.duration:
            notes.append(f"its profiles have no times, and are repeated every {format_duration(length)}")
        elif repeated := _rows_in_run(settings, table).repeated:
            notes.append(
                f"its profiles lack the first {format_duration(repeated)} of the warm-up, and are repeated there"
            )
    return notes


def _played(settings: Settings, profiles: ElementProfiles, level: Series | None, buses: int) -> PlayedProfiles:
    """A load's own profile takes the place of the history's load, and is multiplied by a `level` that is written."""
    laid = [_rows_in_run(settings, table) for table in profiles.tables]
    times = np.unique(np.concatenate([rows.times for rows in laid]))
    factors = []
    for table, rows in zip(profiles.tables, laid, strict=True):
        _refuse_blanks(table, rows.rows)
        factors.append(table.factors[rows.rows[rows.times.searchsorted(times, "right") - 1]])
    common_level = load_profile(settings, level)
    return PlayedProfiles(
        times=times,
        factors=np.hstack(factors),
        loads=profiles.loads,
        buses=buses,
        bus=profiles.bus,
        draw_mva=profiles.draw_mva,
        p_column=profiles.p_column,
        q_column=profiles.q_column,
        common_level=common_level,
        load_factor=common_level if level else Profile.constant(1.0),
        all_follow_common_level=False,
    )


def _refuse_blanks(table: ProfileTable, rows: np.ndarray) -> None:
    blanks = np.argwhere(~np.isfinite(table.factors[rows]))
    if len(blanks):
        position, column = blanks[0]
        raise InputError(
            f"the profile {table.columns[column]} has no number in row {rows[position] + 1} of profiles {table.name}, "
            f"which the run plays; fill it in, with a decimal point, or {_OPT_OUT}"
        )


def _rows_in_run(settings: Settings, table: ProfileTable) -> _Rows:
    """Raises InputError unless a table with times covers the run from time zero on."""
    warm_up = settings.time_zero
    if table.times is None:
        step = UNTIMED_STEP_MIN * MINUTE
        times = np.arange(-(-warm_up % step), settings.duration + 1, step)
        return _Rows(np.maximum(times, 0), (times - warm_up) // step % len(table.factors))

    zone = zone_of(settings.timezone)
    instants, rows = _instants(table.times, UTC if table.is_utc else zone)
    origin = _time_zero(settings, first=_EPOCH + int(instants[0]) * _TICK, zone=zone)
    starts = instants - (origin - _EPOCH) // _TICK + warm_up
    step = int(np.median(np.diff(starts))) if len(starts) > 1 else UNTIMED_STEP_MIN * MINUTE
    ends = np.append(starts[1:], starts[-1] + step)

    def shown(ticks: int) -> str:
        return f"{(origin + int(ticks - warm_up) * _TICK).astimezone(zone):%Y-%m-%d %H:%M}"

    remedy = f"change `start` or `duration`, or {_OPT_OUT}"
    if starts[0] > warm_up or ends[-1] < settings.duration:
        raise InputError(
            f"its profiles run from {shown(starts[0])} to {shown(ends[-1])}, "
            f"and the run needs {shown(warm_up)} to {shown(settings.duration)}; {remedy}"
        )
    is_gap = (ends - starts > step + _LONGEST_GAP) & (starts + step < settings.duration) & (ends > 0)
    if is_gap.any():
        row = is_gap.argmax()
        raise InputError(f"its profiles have no rows from {shown(starts[row] + step)} to {shown(ends[row])}; {remedy}")

    repeated = max(int(starts[0]), 0)
    if repeated:  # as a series does, the first day is played over and over before it
        period = min(DAY, int(ends[-1]) - repeated)
        in_period = starts < repeated + period
        shifts = np.arange(-repeated // period, 0) * period
        starts = np.append(np.add.outer(shifts, starts[in_period]), starts)
        rows = np.append(np.tile(rows[in_period], len(shifts)), rows)
    played = slice(starts.searchsorted(0, "right") - 1, starts.searchsorted(settings.duration, "right"))
    return _Rows(np.maximum(starts[played], 0), rows[played], repeated)


def _instants(times: np.ndarray, zone: tzinfo) -> tuple[np.ndarray, np.ndarray]:
    """When a clock in `zone` shows each of the times, in ticks since 1970, and which rows that leaves.

    A time that the clock skips is left out, and so is a repeated one unless the clock repeats it too.
    """
    import pandas as pd  # slow to import, and most grids have no profiles

    is_first_pass = np.append(True, times[1:] > np.maximum.accumulate(times)[:-1])
    local = pd.DatetimeIndex(times).tz_localize(zone, ambiguous=is_first_pass, nonexistent="NaT")
    rows = np.flatnonzero(local.notna())
    instants, first = np.unique(local.tz_convert(None).to_numpy("datetime64[us]")[rows], return_index=True)
    return instants.astype(np.int64), rows[first]


def _time_zero(settings: Settings, first: datetime, zone: tzinfo) -> datetime:
    """The instant from which profiles that begin at `first` are played, by the same rules as a series."""
    history = history_of(settings)
    if history is not None and not history.synthetic:
        return history.origin.astimezone(UTC)
    start = start_of(settings.start)
    local = datetime.combine(start.day or first.astimezone(zone).date(), clock_at_start(settings), zone)
    if start.day is None and local < first:  # they begin later in their first day, so take the next
        local += timedelta(days=1)
    return local.astimezone(UTC)
