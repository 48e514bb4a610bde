"""Compiled grids with a scenario's own limits applied."""

from dataclasses import replace

import numpy as np

from ...federates.grids.library import feeder_grid, transmission_grid
from ...federates.grids.model import FeederGrid, TransmissionGrid
from ..scenario.schema import FeederGroup, Settings


def bus_positions(grid: FeederGrid | TransmissionGrid) -> dict[str, int]:
    return {str(name): position for position, name in enumerate(grid.bus_names)}


def line_positions(grid: FeederGrid | TransmissionGrid) -> dict[str, list[int]]:
    """Branches by `from-to`, in either order. Parallel lines share a name."""
    lines: dict[str, list[int]] = {}
    for branch, ends in enumerate(grid.branch_buses.tolist()):
        start, end = (grid.bus_names[bus] for bus in ends)
        for name in (f"{start}-{end}", f"{end}-{start}"):
            lines.setdefault(name, []).append(branch)
    return lines


def _ratings(grid: FeederGrid | TransmissionGrid, limits_mw: dict[str, float]) -> np.ndarray:
    ratings, lines = grid.branch_limit_mw.copy(), line_positions(grid)
    for line, limit in limits_mw.items():
        ratings[lines[line]] = limit
    return ratings


def planned_feeder(group: FeederGroup) -> FeederGrid:
    grid, limits = feeder_grid(group.grid), group.limits
    vm_limits, va_limits = grid.vm_limits_pu.copy(), grid.va_limits_rad.copy()
    for column, value in enumerate((limits.vm_min_pu, limits.vm_max_pu)):
        if value is not None:
            vm_limits[grid.load_buses, column] = value
    if limits.angle_deg is not None:
        angle = np.angle(grid.voltage_pu) - np.angle(grid.voltage_pu[grid.substations[0]])
        # A transformer's vector group shifts everything behind it by a multiple of 30 degrees, which is no stress.
        centre = np.angle(grid.voltage_pu) - angle + np.round(angle / (np.pi / 6)) * np.pi / 6
        va_limits[:] = centre[:, None] + np.radians([-limits.angle_deg, limits.angle_deg])
    ratings = _ratings(grid, limits.line_limits_mw)
    return replace(grid, vm_limits_pu=vm_limits, va_limits_rad=va_limits, branch_limit_mw=ratings)


def planned_transmission(settings: Settings) -> tuple[TransmissionGrid, np.ndarray]:
    """The grid, and the bus of each feeder in the order of the groups."""
    grid = transmission_grid(settings.transmission.grid)
    positions = bus_positions(grid)
    groups = settings.feeders.values()
    feeder_bus = np.concatenate([np.resize([positions[bus] for bus in group.bus], group.count) for group in groups])
    load_mw = grid.load_mw.copy()
    if settings.transmission.replace_load:
        load_mw[feeder_bus] = 0.0
    ratings = _ratings(grid, settings.transmission.line_limits_mw)
    return replace(grid, load_mw=load_mw, branch_limit_mw=ratings), feeder_bus
