"""The units of a scenario with a day-ahead market, what its renewables give, and how its own loads move.

A PGLib-UC file has no dates. Its first hour begins at the local midnight before time zero.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...federates.draws import autocorrelated_noise, stream_keys
from ...federates.errors import InputError
from ...federates.keys.problems import did_you_mean
from ...federates.keys.series import Series
from ...federates.network.compiling.cache import transmission_grid
from ...federates.network.model import TransmissionGrid
from ...federates.profiles import Profile
from ...federates.timebase import DAY, HOUR
from ...federates.transmission.commitment.grid_units import QUADRATIC_SEGMENTS, own_units, placed_units
from ...federates.transmission.commitment.units import Units
from ..scenario.keys.day_ahead import Renewable
from ..scenario.schema import Settings
from .grids import balanced_positions, unknown_bus
from .profiles import load_profile, play
from .sources import file_versions
from .units_file import read_units
from .weather import time_of_day_at_start

_HOURS_PER_DAY = DAY // HOUR
_DEFAULT_RESERVE = 0.1
_SEGMENTS_OF_ALL_QUADRATIC_COSTS = 120  # so that a small grid's price still moves in small steps
_RENEWABLE_ERROR_MEMORY_H = 3
_NOTHING = Profile.constant(0.0)


@dataclass(frozen=True, eq=False)
class RenewablePlan:
    """One plant over the run, in MW. `least` is the part of its output that must be taken."""

    least: Profile
    forecast: Profile
    actual: Profile


def planned_units(settings: Settings) -> Units:
    """The file's units or the grid's, and after their renewables those that only the scenario names."""
    units = _units_without_scenario(settings)
    grid = transmission_grid(settings.transmission.grid)
    bus_by_name = dict(zip(units.renewable_names, units.renewable_bus.tolist(), strict=True))
    for name, plant in settings.transmission.renewables.items():
        if plant.bus is not None:
            bus_by_name[name] = balanced_positions(grid)[plant.bus]
    return replace(
        units,
        renewable_names=tuple(bus_by_name),
        renewable_bus=np.array(list(bus_by_name.values()), np.int64),
        initial=units.initial if _file_start(settings) == 0 else None,
    )


def check_renewable(settings: Settings, name: str) -> None:
    """Raise InputError unless the scenario's plant of this name has a place and an output."""
    plant = settings.transmission.renewables[name]
    units = _units_without_scenario(settings)
    if plant.bus is not None and (complaint := unknown_bus(transmission_grid(settings.transmission.grid), plant.bus)):
        raise InputError(complaint)
    if name in (unit.name for unit in units.thermal):
        raise InputError(f"is the name of a thermal unit in {units.source}; choose another")
    if name in units.renewable_names:
        return
    if plant.bus is None:
        hint = f", or name a renewable of {units.source}: {did_you_mean(name, units.renewable_names)}"
        raise InputError(f"needs a `bus`{hint if units.renewable_names else ''}")
    if plant.forecast is None and plant.actual is None:
        raise InputError("needs its output in MW; give `forecast`, `actual` or both")


def renewable_plans(settings: Settings) -> list[RenewablePlan]:
    """In the order of `planned_units`."""
    return [_renewable_plan(settings, name) for name in planned_units(settings).renewable_names]


def own_load_level(settings: Settings) -> Profile:
    """The factor on the transmission grid's own loads."""
    if not follows_demand_of_units(settings):
        return load_profile(settings, settings.transmission.load_profile)
    nominal_mw = transmission_grid(settings.transmission.grid).load_mw.sum()
    return _from_file(settings, _units_without_scenario(settings).demand_mw / nominal_mw)


def follows_demand_of_units(settings: Settings) -> bool:
    """Whether the demand in `transmission.units` is spread over the grid's loads. Any other series comes first."""
    keys = settings.transmission
    if keys.units is None or keys.load_profile is not None or settings.history is not None:
        return False
    grid = transmission_grid(keys.grid)
    return grid.load_mw.sum() > 0 and not (keys.play_profiles and grid.profiles is not None)


def has_default_reserve(settings: Settings) -> bool:
    """Whether neither the scenario nor a file states the reserve. A tight grid must not fall short of our choice."""
    return settings.transmission.units is None and settings.day_ahead is not None and settings.day_ahead.reserve is None


def reserve_share(settings: Settings) -> Profile:
    """The spinning reserve over the load."""
    assert settings.day_ahead is not None
    if settings.day_ahead.reserve is not None:
        return Profile.constant(settings.day_ahead.reserve)
    if settings.transmission.units is None:
        return Profile.constant(_DEFAULT_RESERVE)
    units = _units_without_scenario(settings)
    share = np.divide(units.reserve_mw, units.demand_mw, out=np.zeros(len(units.demand_mw)), where=units.demand_mw > 0)
    return _from_file(settings, share)


def hours_beyond_file(settings: Settings) -> tuple[int, int]:
    """How many of the run's hours `transmission.units` lacks, and how many of its own are repeated there."""
    hours = len(_units_without_scenario(settings).demand_mw)
    _, hour = _hours_in_file(settings)
    return int(((hour < 0) | (hour >= hours)).sum()), _repeated_hours(hours)


def synthetic_error(settings: Settings, purpose: str, name: str, share: float, memory_h: float) -> Profile:
    """An hourly factor around 1, whose standard deviation is `share`. A warm-up leaves the later hours as they are."""
    times, hour = _hours_in_file(settings)
    (key,) = stream_keys(settings.seed, purpose, [name])
    noise = autocorrelated_noise(key, len(hour), memory_h, first=int(hour[0]))
    return Profile(times, np.maximum(1 + share * noise, 0.0))


def _renewable_plan(settings: Settings, name: str) -> RenewablePlan:
    assert settings.day_ahead is not None
    keys = settings.transmission.renewables.get(name, Renewable())
    units = _units_without_scenario(settings)
    forecast = _played_mw(settings, keys.forecast)
    actual = _played_mw(settings, keys.actual)
    least = _NOTHING
    peak_mw = 0.0
    error_share = settings.day_ahead.renewable_error
    if forecast is None and name in units.renewable_names:
        column = units.renewable_names.index(name)
        least_mw = units.availability.least_mw[:, column]
        most_mw = units.availability.most_mw[:, column]
        least = _from_file(settings, least_mw)
        forecast = _from_file(settings, most_mw)
        peak_mw = most_mw.max()
        if np.array_equal(least_mw, most_mw):  # a fixed schedule, as of hydro
            error_share = 0.0

    given = [profile for profile in (forecast, actual) if profile is not None]
    capacity_mw = keys.capacity_mw or max(peak_mw, *(profile.values.max() for profile in given))
    error = synthetic_error(settings, "renewable error", name, error_share, _RENEWABLE_ERROR_MEMORY_H)
    with_error = _product(given[0], error)
    return RenewablePlan(
        least=least,
        forecast=_at_most(forecast or with_error, capacity_mw),
        actual=_at_most(actual or with_error, capacity_mw),
    )


def _played_mw(settings: Settings, series: Series | None) -> Profile | None:
    return None if series is None else play(settings, series, shares=False).profile


def _at_most(profile: Profile, most: float) -> Profile:
    return Profile(profile.times, np.clip(profile.values, 0.0, most))


def _product(first: Profile, second: Profile) -> Profile:
    times = np.union1d(first.times, second.times)
    values = [profile.values[profile.times.searchsorted(times, "right") - 1] for profile in (first, second)]
    return Profile(times, values[0] * values[1])


def _file_start(settings: Settings) -> int:
    """The tick at which the file's first hour begins."""
    return settings.time_zero - (time_of_day_at_start(settings) + settings.time_zero) % DAY


def _hours_in_file(settings: Settings) -> tuple[np.ndarray, np.ndarray]:
    """When each of the run's hours begins, and its number in the file, which may lie outside that."""
    start = _file_start(settings)
    hour = np.arange(-start // HOUR, (settings.duration - 1 - start) // HOUR + 1)
    return np.maximum(start + hour * HOUR, 0), hour


def _from_file(settings: Settings, hourly: np.ndarray) -> Profile:
    """Before and after the file's hours, its whole days repeat."""
    times, hour = _hours_in_file(settings)
    is_within = (hour >= 0) & (hour < len(hourly))
    return Profile(times, hourly[np.where(is_within, hour, hour % _repeated_hours(len(hourly)))])


def _repeated_hours(hours: int) -> int:
    return hours // _HOURS_PER_DAY * _HOURS_PER_DAY or hours


def _units_without_scenario(settings: Settings) -> Units:
    keys = settings.transmission
    grid = transmission_grid(keys.grid)
    if keys.units is not None:
        return _placed(keys.units, file_versions(keys.units), grid)
    quadratic_costs = max(np.count_nonzero(grid.cost_quadratic), 1)
    return _own(grid, max(_SEGMENTS_OF_ALL_QUADRATIC_COSTS // quadratic_costs, QUADRATIC_SEGMENTS))


@functools.lru_cache(maxsize=4)
def _placed(path: str, versions: object, grid: TransmissionGrid) -> Units:
    """`versions` keeps a changed file from the cache."""
    return placed_units(read_units(path), grid)


_own = functools.lru_cache(maxsize=4)(own_units)
