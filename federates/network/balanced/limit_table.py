"""A balanced grid's table of limits."""

from collections.abc import Sequence

import numpy as np

from ..model import FeederGrid
from ..operating_limits import LimitKind, Limits

_LEAST_BASE_MVA = 1e-9  # a rating of zero must still scale an excess
_BESIDE_SET_POINT_PU = 1e-6


def limits_of(grid: FeederGrid) -> Limits:
    """The limits, kind after kind in the order of `LimitKind`.

    Every bus whose voltage can move has a limit on its magnitude, even one without bounds. A rating is one limit,
    whichever end of its branch is worse: as two, an overload would be relieved, and paid for, twice.
    """
    angle_buses = np.setdiff1d(_bounded(grid.va_limits_rad), grid.substations)
    active_bounds_mw = np.column_stack([-grid.branch_limit_mw, grid.branch_limit_mw])
    apparent_bounds_mva = np.column_stack([np.full(len(grid.branch_buses), -np.inf), grid.branch_limit_mva])
    parts = [
        _at_buses(grid, LimitKind.VOLTAGE, grid.free_buses, around_set_points(grid, grid.vm_limits_pu)),
        _at_buses(grid, LimitKind.ANGLE, angle_buses, grid.va_limits_rad),
        _on_branches(grid, LimitKind.ACTIVE_FLOW, active_bounds_mw),
        _on_branches(grid, LimitKind.APPARENT_FLOW, apparent_bounds_mva),
    ]
    return Limits(
        names=tuple(name for part in parts for name in part.names),
        kinds=np.concatenate([part.kinds for part in parts]),
        location=np.concatenate([part.location for part in parts]),
        low=np.concatenate([part.low for part in parts]),
        high=np.concatenate([part.high for part in parts]),
        base=np.concatenate([part.base for part in parts]),
    )


def around_set_points(grid: FeederGrid, vm_limits_pu: np.ndarray) -> np.ndarray:
    """These limits (bus, low and high), widened to take in the generators' set points, which no trade can move."""
    buses = grid.limited_generators
    widened_pu = vm_limits_pu.copy()
    widened_pu[buses, 0] = np.minimum(widened_pu[buses, 0], grid.set_vm_pu[buses] - _BESIDE_SET_POINT_PU)
    widened_pu[buses, 1] = np.maximum(widened_pu[buses, 1], grid.set_vm_pu[buses] + _BESIDE_SET_POINT_PU)
    return widened_pu


def _bounded(bounds: np.ndarray) -> np.ndarray:
    """The rows of (row, low and high) that have a finite bound."""
    return np.flatnonzero(np.isfinite(bounds).any(axis=1))


def _at_buses(grid: FeederGrid, kind: LimitKind, buses: np.ndarray, bounds: np.ndarray) -> Limits:
    places = [f"at bus {grid.bus_names[bus]}" for bus in buses.tolist()]
    return _of_one_kind(kind, places, buses, bounds, base=np.ones(len(buses)))


def _on_branches(grid: FeederGrid, kind: LimitKind, bounds: np.ndarray) -> Limits:
    rated = _bounded(bounds)
    names = grid.bus_names
    places = [f"on line {names[start]}-{names[end]}" for start, end in grid.branch_buses[rated].tolist()]
    _, rating = bounds[rated].T
    return _of_one_kind(kind, places, rated, bounds, base=np.maximum(rating, _LEAST_BASE_MVA))


def _of_one_kind(
    kind: LimitKind, places: Sequence[str], location: np.ndarray, bounds: np.ndarray, base: np.ndarray
) -> Limits:
    quantity = kind.name.lower().replace("_", " ")
    low, high = bounds[location].T
    return Limits(
        names=tuple(f"{quantity} {place}" for place in places),
        kinds=np.full(len(location), kind.value),
        location=location,
        low=low,
        high=high,
        base=base,
    )
