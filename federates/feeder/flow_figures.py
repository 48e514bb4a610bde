"""What the voltages of a bank of balanced feeders show: the head's power, the losses, and the worst limits."""

import math

import numpy as np

from ..kernels import (
    Bools,
    DenseFloats,
    DenseFloats2,
    DenseFloats3,
    DenseInts,
    DenseInts2,
    Floats2,
    as_pairs,
    kernel,
    kernel_part,
)
from ..network.model import FeederGrid
from .engine import SolvedState


def state_before_solving(grid: FeederGrid, feeders: int) -> SolvedState:
    """The base case's voltages on every feeder, and zero for all else."""
    return SolvedState(
        vm_pu=np.tile(np.abs(grid.voltage_pu), (feeders, 1)),
        va_rad=np.tile(np.angle(grid.voltage_pu), (feeders, 1)),
        head_mva=np.zeros(feeders, complex),
        loss_mw=np.zeros(feeders),
        loading=np.zeros(feeders),
        voltage_excess_pu=np.zeros(feeders),
    )


class FlowFigures:
    """Keeps the `state` of some feeders on one grid."""

    def __init__(self, grid: FeederGrid, feeders: int) -> None:
        self.state = state_before_solving(grid, feeders)
        self._head_mva = self.state.head_mva.view(float).reshape(feeders, 2)
        self._vm_limits_pu = np.ascontiguousarray(grid.vm_limits_pu, float)
        self._branch_buses = np.ascontiguousarray(grid.branch_buses, np.int64)
        self._admittance_mva = as_pairs(grid.base_mva * grid.branch_admittance_pu.reshape(-1, 4))
        self._per_rating = 1 / np.column_stack([grid.branch_limit_mw, grid.branch_limit_mva])
        self._is_head = np.isin(np.arange(grid.buses), grid.substations)
        self._heads = grid.substations.astype(np.int64)
        # The substations' own generation does not change, and nor do their shunts unless their voltages move.
        shunt_mva = grid.base_mva * np.abs(grid.voltage_pu) ** 2 * grid.shunt_pu.conj() * (not grid.head_moves)
        self._fixed_at_head_mva = as_pairs((shunt_mva - grid.generation_mva)[grid.substations].sum())
        self._moving_shunt_mva = grid.base_mva * grid.shunt_pu[grid.substations].conj().sum() * grid.head_moves

    def update(self, voltage_pu: np.ndarray, p_mw: np.ndarray, q_mvar: np.ndarray, changed: np.ndarray) -> None:
        """Renew the `changed` feeders, from voltages (feeder, bus, real or imaginary) and injections (feeder, bus)."""
        state = self.state
        _voltages(voltage_pu, changed, self._vm_limits_pu, state.vm_pu, state.va_rad, state.voltage_excess_pu)
        branches = (self._branch_buses, self._admittance_mva, self._per_rating)
        head = (self._is_head, self._heads, self._fixed_at_head_mva)
        _flows(voltage_pu, p_mw, q_mvar, changed, *branches, *head, self._head_mva, state.loss_mw, state.loading)
        if self._moving_shunt_mva:
            state.head_mva[changed] += self._moving_shunt_mva * state.vm_pu[changed, self._heads[0]] ** 2


@kernel
def _voltages(
    voltage_pu: DenseFloats3,
    changed: Bools,
    limits_pu: DenseFloats2,
    vm_pu: DenseFloats2,
    va_rad: DenseFloats2,
    excess_pu: DenseFloats,
) -> None:
    for feeder in range(len(changed)):
        if not changed[feeder]:
            continue
        worst_pu = -math.inf
        for bus in range(len(limits_pu)):
            real = voltage_pu[feeder, bus, 0]
            imaginary = voltage_pu[feeder, bus, 1]
            magnitude = math.sqrt(real * real + imaginary * imaginary)
            vm_pu[feeder, bus] = magnitude
            va_rad[feeder, bus] = math.atan2(imaginary, real)
            worst_pu = max(worst_pu, limits_pu[bus, 0] - magnitude, magnitude - limits_pu[bus, 1])
        excess_pu[feeder] = worst_pu


@kernel
def _flows(
    voltage_pu: DenseFloats3,
    p_mw: Floats2,
    q_mvar: Floats2,
    changed: Bools,
    branch_buses: DenseInts2,
    admittance_mva: DenseFloats3,
    per_rating: DenseFloats2,
    is_head: Bools,
    heads: DenseInts,
    fixed_at_head_mva: DenseFloats,
    head_mva: DenseFloats2,
    loss_mw: DenseFloats,
    loading: DenseFloats,
) -> None:
    """`per_rating` has the inverse of each branch's ratings in MW and in MVA."""
    for feeder in range(len(changed)):
        if not changed[feeder]:
            continue
        head_mw = fixed_at_head_mva[0]
        head_mvar = fixed_at_head_mva[1]
        for head in heads:
            head_mw -= p_mw[feeder, head]
            head_mvar -= q_mvar[feeder, head]
        lost_mw = 0.0
        highest = 0.0
        for branch in range(len(branch_buses)):
            for end in range(2):
                p, q = _power_into(voltage_pu, feeder, branch_buses, admittance_mva, branch, end)
                lost_mw += p
                highest = max(highest, abs(p) * per_rating[branch, 0], math.sqrt(p * p + q * q) * per_rating[branch, 1])
                if is_head[branch_buses[branch, end]]:
                    head_mw += p
                    head_mvar += q
        head_mva[feeder, 0] = head_mw
        head_mva[feeder, 1] = head_mvar
        loss_mw[feeder] = lost_mw
        loading[feeder] = highest


@kernel_part
def _power_into(
    voltage_pu: np.ndarray, feeder: int, buses: np.ndarray, admittance_mva: np.ndarray, branch: int, end: int
) -> tuple[float, float]:
    """P and Q into one end of a branch: V conj(I), where both ends' voltages drive the current."""
    current_real = 0.0
    current_imaginary = 0.0
    for driving_end in range(2):
        g = admittance_mva[branch, 2 * end + driving_end, 0]
        b = admittance_mva[branch, 2 * end + driving_end, 1]
        real = voltage_pu[feeder, buses[branch, driving_end], 0]
        imaginary = voltage_pu[feeder, buses[branch, driving_end], 1]
        current_real += g * real - b * imaginary
        current_imaginary += g * imaginary + b * real
    real = voltage_pu[feeder, buses[branch, end], 0]
    imaginary = voltage_pu[feeder, buses[branch, end], 1]
    return real * current_real + imaginary * current_imaginary, imaginary * current_real - real * current_imaginary
