"""A whole bank's power flows after a small change, without a new factorisation."""

import numpy as np

from ..kernels import Bools, DenseFloats, DenseFloats2, DenseFloats3, DenseInts, Floats2, as_pairs, kernel, kernel_part
from ..network.block_solver import BlockPattern, BlockSolver
from ..network.model import FeederGrid
from ..network.newton import TOLERANCE_MVA

_MAX_ITERATIONS = 8  # a change that needs more is left to Newton's method

_Complex = tuple[float, float]  # the real and the imaginary part


class FixedPointPowerFlow:
    """The Z-bus method. It iterates V = V0 + Y⁻¹ conj(S / V) for the injections S.

    Y has the admittances between the load buses, and V0 is the voltage at no load. On a radial feeder, Y⁻¹ is a
    backward and a forward sweep. After a step from V to V', the power mismatch is exactly S (V' - V) / V. That is held
    to the same tolerance as in Newton's method.
    """

    @staticmethod
    def suits(grid: FeederGrid) -> bool:
        """Whether the grid has no generator that holds a voltage."""
        return len(grid.voltage_controlled) == 0

    def __init__(self, grid: FeederGrid) -> None:
        cells = grid.admittance.tocoo()
        is_between_loads = np.isin(cells.row, grid.load_buses) & np.isin(cells.col, grid.load_buses)
        rows = 2 * cells.row[is_between_loads, None] + [0, 0, 1, 1]
        columns = 2 * cells.col[is_between_loads, None] + [0, 1, 0, 1]
        # The admittance g + jb acts on a real and an imaginary part as the block (g, -b, b, g).
        blocks_mva = np.real(np.outer(cells.data[is_between_loads] * grid.base_mva, [1, 1j, -1j, 1]))
        pattern = BlockPattern(rows.ravel(), columns.ravel(), grid.buses)
        solver = BlockSolver(pattern, feeders=1)
        solver.factorise(blocks_mva.reshape(1, -1), np.arange(blocks_mva.size))
        self._steps = pattern.elimination
        self._factors = np.ascontiguousarray(solver.blocks[0, :, ::2])  # complex again, as real and imaginary part
        self._factors[grid.substations] = 0.0  # no current moves their voltages

        source_pu = np.zeros(grid.buses, complex)
        source_pu[grid.substations] = grid.substation_phasors if grid.head_moves else grid.voltage_pu[grid.substations]
        fall_pu = np.empty((1, 1, grid.buses, 2))
        from_sources = grid.base_mva * np.asarray(grid.admittance @ source_pu)
        solver.solve(as_pairs(from_sources)[None, None], fall_pu, transposed=False)
        self._no_load_pu = as_pairs(source_pu) - fall_pu[0, 0]
        self._generation_mva = as_pairs(grid.generation_mva)

    def update(
        self,
        p_mw: np.ndarray,
        q_mvar: np.ndarray,
        source_scale: np.ndarray,
        voltage_pu: np.ndarray,
        unsolved: np.ndarray,
    ) -> int:
        """Solve the `unsolved` feeders for injections (feeder, bus), into `voltage_pu` (feeder, bus, 2).

        `source_scale` is each feeder's factor on V0: the substations' magnitude if they move, and otherwise 1.
        Those that do not converge stay marked, and their voltages as they were. Returns how many they are.
        """
        steps = self._steps
        sweep = (self._factors, steps.pivots, steps.link_starts, steps.neighbours)
        return _iterate(
            p_mw, q_mvar, self._generation_mva, self._no_load_pu, source_scale, *sweep, voltage_pu, unsolved
        )


@kernel
def _iterate(
    p_mw: Floats2,
    q_mvar: Floats2,
    generation_mva: DenseFloats2,
    no_load_pu: DenseFloats2,
    source_scale: DenseFloats,
    factors: DenseFloats2,
    pivots: DenseInts,
    link_starts: DenseInts,
    neighbours: DenseInts,
    voltage_pu: DenseFloats3,
    unsolved: Bools,
) -> int:
    """Each unsolved feeder has a *lane*, on the last axis, since the processor works on several of those at once.

    A feeder takes its voltages from the first iteration that solves it, so no digit depends on the other lanes.
    """
    feeder_of = np.empty(len(unsolved), np.int64)
    lanes = 0
    for feeder in range(len(unsolved)):
        if unsolved[feeder]:
            feeder_of[lanes] = feeder
            lanes += 1
    buses = len(pivots)
    power_mva = np.empty((buses, 2, lanes))
    guess_pu = np.empty((buses, 2, lanes))
    rise_pu = np.empty((buses, 2, lanes))
    squared_current = np.empty((buses, lanes))
    mismatched_buses = np.empty(lanes)
    scale = np.empty(lanes)
    for lane in range(lanes):
        feeder = feeder_of[lane]
        scale[lane] = source_scale[feeder]
        for bus in range(buses):
            power_mva[bus, 0, lane] = p_mw[feeder, bus] + generation_mva[bus, 0]
            power_mva[bus, 1, lane] = q_mvar[feeder, bus] + generation_mva[bus, 1]
            guess_pu[bus, 0, lane] = voltage_pu[feeder, bus, 0]
            guess_pu[bus, 1, lane] = voltage_pu[feeder, bus, 1]

    left = lanes
    for _ in range(_MAX_ITERATIONS):
        if left == 0:
            break
        _find_currents(power_mva, guess_pu, rise_pu, squared_current)
        _sweep(factors, pivots, link_starts, neighbours, rise_pu)
        _renew_guess(no_load_pu, scale, rise_pu, squared_current, guess_pu, mismatched_buses)
        for lane in range(lanes):
            feeder = feeder_of[lane]
            if unsolved[feeder] and mismatched_buses[lane] == 0:
                unsolved[feeder] = False
                left -= 1
                for bus in range(buses):
                    voltage_pu[feeder, bus, 0] = guess_pu[bus, 0, lane]
                    voltage_pu[feeder, bus, 1] = guess_pu[bus, 1, lane]
    return left


@kernel_part
def _find_currents(power_mva: np.ndarray, voltage_pu: np.ndarray, current: np.ndarray, squared: np.ndarray) -> None:
    """Fill the last two arrays with conj(S / V), and the square of its magnitude."""
    buses, lanes = squared.shape
    for bus in range(buses):
        for lane in range(lanes):
            p = power_mva[bus, 0, lane]
            q = power_mva[bus, 1, lane]
            real = voltage_pu[bus, 0, lane]
            imaginary = voltage_pu[bus, 1, lane]
            scale = 1 / _squared(real, imaginary)
            current[bus, 0, lane], current[bus, 1, lane] = _times((real, imaginary), p * scale, -q * scale)
            squared[bus, lane] = _squared(p, q) * scale


@kernel_part
def _sweep(
    factors: np.ndarray, pivots: np.ndarray, link_starts: np.ndarray, neighbours: np.ndarray, x: np.ndarray
) -> None:
    """Turn the currents `x` into the voltages that they drive: gather them toward the head, and work back outward."""
    buses, _, lanes = x.shape
    for step in range(buses):
        for link in range(link_starts[step], link_starts[step + 1]):
            _subtract_multiple(x, neighbours[link], _number(factors, buses + 2 * link), pivots[step])
    for step in range(buses - 1, -1, -1):
        bus = pivots[step]
        for link in range(link_starts[step], link_starts[step + 1]):
            _subtract_multiple(x, bus, _number(factors, buses + 2 * link + 1), neighbours[link])
        factor = _number(factors, bus)
        for lane in range(lanes):
            x[bus, 0, lane], x[bus, 1, lane] = _times(factor, x[bus, 0, lane], x[bus, 1, lane])


@kernel_part
def _renew_guess(
    no_load_pu: np.ndarray,
    scale: np.ndarray,
    rise_pu: np.ndarray,
    squared_current: np.ndarray,
    guess_pu: np.ndarray,
    mismatched: np.ndarray,
) -> None:
    """Take the new voltages as the guess, and count each lane's buses whose power is still `mismatched`."""
    buses, lanes = squared_current.shape
    for lane in range(lanes):
        mismatched[lane] = 0.0
    for bus in range(buses):
        no_load_real, no_load_imaginary = _number(no_load_pu, bus)
        for lane in range(lanes):
            real = scale[lane] * no_load_real + rise_pu[bus, 0, lane]
            imaginary = scale[lane] * no_load_imaginary + rise_pu[bus, 1, lane]
            squared_step = _squared(real - guess_pu[bus, 0, lane], imaginary - guess_pu[bus, 1, lane])
            is_matched = squared_current[bus, lane] * squared_step < TOLERANCE_MVA * TOLERANCE_MVA
            mismatched[lane] += 0.0 if is_matched else 1.0
            guess_pu[bus, 0, lane] = real
            guess_pu[bus, 1, lane] = imaginary


@kernel_part
def _subtract_multiple(x: np.ndarray, bus: int, factor: _Complex, other_bus: int) -> None:
    for lane in range(x.shape[2]):
        real, imaginary = _times(factor, x[other_bus, 0, lane], x[other_bus, 1, lane])
        x[bus, 0, lane] -= real
        x[bus, 1, lane] -= imaginary


@kernel_part
def _number(numbers: np.ndarray, row: int) -> _Complex:
    return numbers[row, 0], numbers[row, 1]


@kernel_part
def _times(factor: _Complex, real: float, imaginary: float) -> _Complex:
    return factor[0] * real - factor[1] * imaginary, factor[0] * imaginary + factor[1] * real


@kernel_part
def _squared(real: float, imaginary: float) -> float:
    return real * real + imaginary * imaginary
