"""A three-phase grid with a scenario's places and limits, and its lines by the names that users write."""

import functools
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.network.three_phase.places import Places
from ...federates.network.three_phase.recorded_phases import recorded_phases
from ..scenario.keys.devices import Devices
from ..scenario.keys.feeders import FeederGroup, Limits
from .spacing import spaced_along_loads

ALL_BUSES = ["all"]  # as the value of `record_buses`

_KEPT_GRIDS = 8


@functools.lru_cache(_KEPT_GRIDS)
def places_of(grid: ThreePhaseGrid) -> Places:
    """A grid's places by name."""
    return Places(grid)


def planned_three_phase(group: FeederGroup, grid: ThreePhaseGrid, guest_places: Sequence[str] = ()) -> ThreePhaseGrid:
    """The grid with a place for all that the group connects, with its `limits`, and less the loads that it replaces."""
    places = places_of(grid)
    prosumers = [prosumer for _, _, prosumer in group.prosumers.each()]
    is_replaced = np.zeros(grid.loads, bool)
    for prosumer in prosumers:
        if prosumer.replace_load:
            is_replaced |= places.loads_within(prosumer.bus)
    if is_replaced.any():
        grid = replace(grid, load_mva=grid.load_mva - np.where(is_replaced, np.real(grid.load_mva), 0.0))
    if not group.play_profiles:
        grid = replace(grid, load_shapes=grid.load_shapes.switched_off())

    names = [each.bus for each in (*prosumers, *group.traders)]
    for devices in group.devices.values():
        if devices.buses:
            names += devices.buses
        else:
            sites, site_of_device = house_places(devices, grid)
            names += [sites[site] for site in np.unique(site_of_device).tolist()]
    planned = _with_limits(places_of(grid).connecting([*names, *guest_places]), group.limits)
    return replace(planned, recorded=phases_to_record(group, grid))


def phases_to_record(group: FeederGroup, grid: ThreePhaseGrid) -> np.ndarray:
    """The phases that have rows in `voltages` and `prices`."""
    if group.record_buses == ALL_BUSES:
        return np.arange(grid.phases)
    named = [prosumer.bus for _, _, prosumer in group.prosumers.each()]
    named += [trader.bus for trader in group.traders]
    rated = [*group.limits.line_limits_mw, *group.limits.line_limits_mva]
    lines = branches_by_name(grid) if rated else {}
    named += [grid.place_bus[end] for line in rated for end in grid.branches.places[lines[line.lower()][0]].tolist()]
    named += [bus for devices in group.devices.values() for bus in devices.buses]
    return recorded_phases(grid, of_scenario=_buses_of(named, grid), asked_for=_buses_of(group.record_buses, grid))


def _buses_of(places: list[str], grid: ThreePhaseGrid) -> list[str]:
    """The checks report the places that the grid lacks."""
    buses = (place.strip().lower().partition(".")[0] for place in places)
    return [bus for bus in buses if bus in grid.feeder_map.position]


def house_places(devices: Devices, grid: ThreePhaseGrid) -> tuple[list[str], np.ndarray]:
    """The names of the places where the file's loads are, and at which of them each device is by default."""
    sites = places_of(grid).house_sites()
    load_mw = np.array([site.load_mw for site in sites])
    return [site.name for site in sites], spaced_along_loads(load_mw, devices.count)


def branches_by_name(grid: ThreePhaseGrid) -> dict[str, list[int]]:
    """The phases of each line or transformer, by `from-to` in either order, or by its element's name.

    `from.1-to.1` names one phase.
    """
    found: dict[str, list[int]] = {}
    for branch, (element, ends) in enumerate(zip(grid.branches.elements, grid.branches.places.tolist(), strict=True)):
        buses = [grid.place_bus[end] for end in ends]
        phases = [f"{bus}.{grid.phase_number[end]}" for bus, end in zip(buses, ends, strict=True)]
        for name in {"-".join(buses), "-".join(buses[::-1]), "-".join(phases), "-".join(phases[::-1]), element}:
            found.setdefault(name, []).append(branch)
    return found


def _with_limits(grid: ThreePhaseGrid, limits: Limits) -> ThreePhaseGrid:
    """A rating from the scenario replaces the file's own."""
    vm_limits_pu = grid.vm_limits_pu.copy()
    for side, limit_pu in enumerate((limits.vm_min_pu, limits.vm_max_pu)):
        if limit_pu is not None:
            vm_limits_pu[:, side] = limit_pu
    mw = _stated_ratings(grid, limits.line_limits_mw)
    mva = _stated_ratings(grid, limits.line_limits_mva)
    np.copyto(mva, grid.branch_limit_mva, where=np.isinf(mw) & np.isinf(mva))
    return replace(grid, vm_limits_pu=vm_limits_pu, branch_limit_mw=mw, branch_limit_mva=mva)


def _stated_ratings(grid: ThreePhaseGrid, by_name: dict[str, float]) -> np.ndarray:
    """A whole line's rating is shared equally by its phases. That of a single phase goes before it."""
    ratings = np.full(len(grid.branches.elements), np.inf)
    lines = branches_by_name(grid) if by_name else {}
    for name in sorted(by_name, key=lambda name: -len(lines[name.lower()])):
        branches = lines[name.lower()]
        phases = len(set(grid.branches.places[branches, 0].tolist()))
        ratings[branches] = by_name[name] / phases
    return ratings
