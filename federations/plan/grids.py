"""Compiled grids with a scenario's own limits applied, and their buses and lines by the names that users write."""

import contextlib
import itertools
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, time

import numpy as np

from ...federates.errors import InputError
from ...federates.keys.problems import did_you_mean
from ...federates.network.balanced.limit_table import around_set_points
from ...federates.network.compiling.cache import feeder_grid, transmission_grid
from ...federates.network.compiling.grid_source import is_file
from ...federates.network.element_profiles import ElementProfiles
from ...federates.network.feeders import AnyFeeder, network_of
from ...federates.network.model import INTERNAL_BUS, FeederGrid, TransmissionGrid
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.network.three_phase.places import Places
from ..scenario.keys.feeders import FeederGroup, Limits
from ..scenario.schema import Settings
from ..series.hourly import zone_of
from .three_phase import branches_by_name, places_of, planned_three_phase

_KVAR_PER_MVAR = 1e3
_VECTOR_GROUP_RAD = np.pi / 6


def bus_positions(grid: AnyFeeder | TransmissionGrid) -> dict[str, int] | Places:
    """Each bus's position, by name. A bus that a closed switch joins to another answers to either name."""
    if isinstance(grid, ThreePhaseGrid):
        return places_of(grid)
    return balanced_positions(grid)


def balanced_positions(grid: FeederGrid | TransmissionGrid) -> dict[str, int]:
    """The same for a grid whose places are just its buses."""
    return {str(name): position for position, name in (*enumerate(grid.bus_names), *grid.joined_buses)}


def unknown_bus(grid: AnyFeeder | TransmissionGrid, bus: str) -> str | None:
    """What to tell the user if the grid has no such bus, and otherwise None."""
    if isinstance(grid, ThreePhaseGrid):
        return places_of(grid).complaint(bus)
    names = [name for name in balanced_positions(grid) if not name.startswith(INTERNAL_BUS)]
    if bus in names:
        return None
    if all(name.isdecimal() for name in names):
        remedy = f"its buses run from {min(names, key=int)} to {max(names, key=int)}"
    elif f"Bus {bus}" in names:
        remedy = did_you_mean(f"Bus {bus}", names)
    else:
        remedy = did_you_mean(bus, names)
    return f"{grid.source} has no bus {bus}; {remedy}"


def line_positions(grid: FeederGrid | TransmissionGrid) -> dict[str, list[int]]:
    """The positions of the lines between two buses, by `from-to` in either order. Ties follow the branches."""
    names_of_bus = [[name] for name in grid.bus_names]
    for position, name in grid.joined_buses:
        names_of_bus[position].append(name)
    line_buses = grid.line_buses if isinstance(grid, FeederGrid) else grid.branch_buses
    lines: dict[str, list[int]] = {}
    for position, (from_bus, to_bus) in enumerate(line_buses.tolist()):
        for start, end in itertools.product(names_of_bus[from_bus], names_of_bus[to_bus]):
            lines.setdefault(f"{start}-{end}", []).append(position)
            lines.setdefault(f"{end}-{start}", []).append(position)
    return lines


def unknown_lines(grid: AnyFeeder | TransmissionGrid, names: Iterable[str]) -> Iterator[tuple[str, str]]:
    """Each of these lines that the grid does not have, and what to tell the user."""
    is_three_phase = isinstance(grid, ThreePhaseGrid)
    lines = branches_by_name(grid) if isinstance(grid, ThreePhaseGrid) else line_positions(grid)
    for name in names:
        if (name.lower() if is_three_phase else name) not in lines:
            yield name, f"{grid.source} has no line {name}; {did_you_mean(name, lines)}"


def planned_feeder(group: FeederGroup, guest_places: Sequence[str] = ()) -> AnyFeeder:
    """The group's grid with its `limits`, and without the active power of the loads that prosumers replace.

    A three-phase grid gains those of the `guest_places` that it lacks, after all its other places.
    """
    grid = feeder_grid(group.grid)
    if isinstance(grid, ThreePhaseGrid):
        return planned_three_phase(group, grid, guest_places)
    positions = bus_positions(grid)
    replaced_buses = [positions[prosumer.bus] for _, _, prosumer in group.prosumers.each() if prosumer.replace_load]
    replaced_mw = np.where(np.isin(grid.load_bus, replaced_buses), np.real(grid.load_mva), 0.0)
    grid = replace(
        grid,
        vm_limits_pu=_magnitude_limits(grid, group.limits),
        va_limits_rad=_angle_limits(grid, group.limits),
        load_mva=grid.load_mva - replaced_mw,
        zip_shares=planned_zip_shares(group, grid),
        profiles=None,
    )
    return _with_ratings(grid, group.limits)


def planned_zip_shares(group: FeederGroup, grid: FeederGrid) -> np.ndarray | None:
    """The `zip_shares` of the group's loads: the scenario's, or else those of the `grid` as it was read."""
    if group.zip_loads is None:
        return grid.zip_shares
    of_p = group.zip_loads.p
    of_q = group.zip_loads.q or of_p
    shares = [complex(of_p.impedance, of_q.impedance), complex(of_p.current, of_q.current)]
    return np.tile(shares, (len(grid.load_bus), 1)) if any(shares) else None


def with_moving_head(grid: AnyFeeder) -> AnyFeeder:
    """The feeder under an AC transmission grid. Its substations lose their limits, which many files set to 1 pu."""
    if isinstance(grid, ThreePhaseGrid):
        return replace(grid, head_moves=True)
    vm_limits_pu = grid.vm_limits_pu.copy()
    vm_limits_pu[grid.substations] = (-np.inf, np.inf)
    return replace(grid, head_moves=True, vm_limits_pu=vm_limits_pu)


def planned_transmission(settings: Settings) -> tuple[TransmissionGrid, np.ndarray]:
    """The transmission grid with the scenario's ratings, and the bus of each feeder, in the order of the groups."""
    keys = settings.transmission
    grid = transmission_grid(keys.grid)
    positions = bus_positions(grid)
    by_group = [np.resize([positions[bus] for bus in group.bus], group.count) for group in settings.feeders.values()]
    feeder_bus = np.concatenate(by_group)
    load_mw = grid.load_mw.copy()
    if keys.replace_load:
        load_mw[feeder_bus] = 0.0
        load_mw[buses_of_guest_feeders(settings)] = 0.0
    ratings = _ratings(grid, keys.line_limits_mw, otherwise=grid.branch_limit_mw)
    return replace(grid, load_mw=load_mw, branch_limit_mw=ratings, profiles=None), feeder_bus


def buses_of_guest_feeders(settings: Settings) -> np.ndarray:
    """The position of each guest that is a whole feeder. The checks report a bus that the grid lacks."""
    positions = balanced_positions(transmission_grid(settings.transmission.grid))
    written = [keys.transmission_bus for keys in settings.guests.values()]
    return np.array([positions[bus] for bus in written if bus in positions], int)


def profiles_in(settings: Settings) -> dict[str, ElementProfiles]:
    """The profiles in the grids' files that the scenario plays, by the key of their grid."""
    found = {}
    for name, group in settings.feeders.items():
        if group.play_profiles and is_file(group.grid) and isinstance(grid := feeder_grid(group.grid), FeederGrid):
            found[f"feeders.{name}.grid"] = grid.profiles
    if settings.transmission.play_profiles and is_file(settings.transmission.grid):
        found["transmission.grid"] = transmission_grid(settings.transmission.grid).profiles
    return {key: profiles for key, profiles in found.items() if profiles is not None}


def first_profile_clock(settings: Settings) -> time | None:
    """The local time of day at which the first of those profiles that has times begins."""
    with contextlib.suppress(InputError):  # the checks report it at the grid's own key
        for profiles in profiles_in(settings).values():
            for table in profiles.tables:
                if table.times is not None:
                    first = table.times[0].item()
                    if table.is_utc:
                        first = first.replace(tzinfo=UTC).astimezone(zone_of(settings.timezone))
                    return first.time()
    return None


def reactive_injections(group: FeederGroup, grid: AnyFeeder) -> tuple[np.ndarray, np.ndarray]:
    """The reactive injection by node, in Mvar: the part that is fixed, and the part that follows the load profile."""
    network = network_of(grid)
    fixed_mvar = np.zeros(network.nodes)
    positions = bus_positions(grid)
    for _, _, prosumer in group.prosumers.each():
        fixed_mvar[positions[prosumer.bus]] += prosumer.q_kvar / _KVAR_PER_MVAR
    return fixed_mvar, np.imag(network.nominal_mva)


def _magnitude_limits(grid: FeederGrid, limits: Limits) -> np.ndarray:
    """At a generator that can lose its voltage, the scenario's limits give way to its set point."""
    low_and_high = grid.vm_limits_pu.copy()
    for side, limit_pu in enumerate((limits.vm_min_pu, limits.vm_max_pu)):
        if limit_pu is not None:
            low_and_high[grid.free_buses, side] = limit_pu
            low_and_high[:, side] = around_set_points(grid, low_and_high)[:, side]
    return low_and_high


def _angle_limits(grid: FeederGrid, limits: Limits) -> np.ndarray:
    """A transformer's vector group shifts everything behind it by a multiple of 30 degrees, which is no stress."""
    if limits.angle_deg is None:
        return grid.va_limits_rad
    nominal_rad = np.angle(grid.voltage_pu)
    from_substation = nominal_rad - nominal_rad[grid.substations[0]]
    shift_rad = np.round(from_substation / _VECTOR_GROUP_RAD) * _VECTOR_GROUP_RAD
    centre_rad = nominal_rad - from_substation + shift_rad
    return centre_rad[:, None] + np.radians([-limits.angle_deg, limits.angle_deg])


def _with_ratings(grid: FeederGrid, limits: Limits) -> FeederGrid:
    """A rating from the scenario replaces the grid's own, which is of apparent power."""
    own_mva = np.append(grid.branch_limit_mw, grid.tie_limit_mw)
    unrated = np.full(len(own_mva), np.inf)
    mw = _ratings(grid, limits.line_limits_mw, otherwise=unrated)
    mva = _ratings(grid, limits.line_limits_mva, otherwise=unrated)
    np.copyto(mva, own_mva, where=np.isinf(mw) & np.isinf(mva))
    branches = len(grid.branch_buses)
    return replace(
        grid,
        branch_limit_mw=mw[:branches],
        branch_limit_mva=mva[:branches],
        tie_limit_mw=mw[branches:],
        tie_limit_mva=mva[branches:],
    )


def _ratings(grid: FeederGrid | TransmissionGrid, by_name: dict[str, float], otherwise: np.ndarray) -> np.ndarray:
    ratings = otherwise.copy()
    lines = line_positions(grid)
    for line, rating in by_name.items():
        ratings[lines[line]] = rating
    return ratings
