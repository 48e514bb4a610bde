"""Generators that hold a voltage only as far as their reactive power reaches.

One that would need more stays at its limit, and its bus's voltage goes free: a PV bus becomes a PQ bus. It holds the
voltage again once that is back at its set point. Arrays here are by `FeederGrid.limited_generators`.
"""

from collections.abc import Callable

import numpy as np

from .model import FeederGrid

_SLACK_MVAR = 1e-8
_SAME_VOLTAGE_PU = 1e-9
_MOST_RELEASES = 3  # of one generator in one power flow, so that two cannot hand a limit back and forth for ever

# The voltages for injections by bus and a start, where the generators at the listed buses give no reactive power.
SolveWithFree = Callable[[np.ndarray, np.ndarray, tuple[int, ...]], np.ndarray | None]


def solve_within_limits(
    grid: FeederGrid, solve: SolveWithFree, injection_mva: np.ndarray, start_pu: np.ndarray
) -> np.ndarray | None:
    """The complex voltages by bus, or None if a power flow diverges.

    All generators that are beyond a limit are put there at once, as by pandapower's `enforce_q_lims`. When none is
    left, those whose voltage has crossed its set point are released, which pandapower does not do.
    """
    buses = grid.limited_generators
    low_mvar, high_mvar = grid.q_limits_mvar[buses].T
    set_pu = grid.set_vm_pu[buses]
    side = np.zeros(len(buses), int)  # 1 at the upper limit, and -1 at the lower
    releases = np.zeros(len(buses), int)
    voltage_pu = start_pu
    while True:
        holds = side == 0
        start_pu = voltage_pu.copy()
        start_pu[buses[holds]] *= set_pu[holds] / np.abs(start_pu[buses[holds]])
        with_generators_mva = injection_mva.astype(complex)
        with_generators_mva[buses[~holds]] += 1j * np.where(side > 0, high_mvar, low_mvar)[~holds]
        voltage_pu = solve(with_generators_mva, start_pu, tuple(buses[~holds].tolist()))
        if voltage_pu is None:
            return None

        output_mvar = np.imag(grid.sent_mva(voltage_pu) - injection_mva - grid.generation_mva)[buses]
        is_above = holds & (output_mvar > high_mvar + _SLACK_MVAR)
        is_below = holds & (output_mvar < low_mvar - _SLACK_MVAR)
        if is_above.any() or is_below.any():
            side[is_above] = 1
            side[is_below] = -1
            continue
        has_crossed = side * (np.abs(voltage_pu[buses]) - set_pu) > _SAME_VOLTAGE_PU
        is_released = has_crossed & (releases < _MOST_RELEASES)
        if not is_released.any():
            return voltage_pu
        side[is_released] = 0
        releases += is_released


def holds_voltage(grid: FeederGrid, vm_pu: np.ndarray) -> np.ndarray:
    """Marks the generators that are not at a limit, from the solved magnitudes (..., bus)."""
    buses = grid.limited_generators
    return np.abs(vm_pu[..., buses] - grid.set_vm_pu[buses]) <= _SAME_VOLTAGE_PU


def reactive_output_mvar(grid: FeederGrid, vm_pu: np.ndarray, estimate_mvar: np.ndarray) -> np.ndarray:
    """What the generators give, as far as one feeder's magnitudes tell: a limit, or else the nearest to an estimate."""
    buses = grid.limited_generators
    low_mvar, high_mvar = grid.q_limits_mvar[buses].T
    limit_mvar = np.where(vm_pu[buses] < grid.set_vm_pu[buses], high_mvar, low_mvar)
    is_at_limit = ~holds_voltage(grid, vm_pu) & np.isfinite(limit_mvar)
    return np.where(is_at_limit, limit_mvar, np.clip(estimate_mvar, low_mvar, high_mvar))
