"""The engine for balanced feeders that share a grid and a topology."""

import functools
from collections.abc import Sequence

import numpy as np

from ..errors import RunError
from ..messages import Injections
from ..network.model import FeederGrid
from ..network.newton import FastPowerFlow
from .engine import PowerFlowEngine, SolvedState
from .fixed_point import FixedPointPowerFlow
from .flow_figures import FlowFigures
from .reference import ReferencePowerFlow

# It never changes, so a thousand banks of one feeder can share it.
_fixed_point_on = functools.lru_cache(maxsize=8)(FixedPointPowerFlow)


class FeederBank(PowerFlowEngine):
    """A `PowerFlowEngine`. Each power flow starts from that feeder's last voltages.

    A fixed-point iteration follows small changes on all feeders at once, and Newton's method takes the rest one by one.
    With `reference`, pandapower solves every one instead.
    """

    def __init__(
        self, grid: FeederGrid, names: Sequence[str], reference: bool = False, closed: np.ndarray | None = None
    ) -> None:
        """`closed` is the topology, where it may differ from the normal one."""
        switched = grid if closed is None else grid.switched(closed)
        self._names = names
        self._power_flow = ReferencePowerFlow(grid, closed) if reference else FastPowerFlow(switched)
        self._fixed_point = _fixed_point_on(switched) if not reference and FixedPointPowerFlow.suits(switched) else None
        self._figures = FlowFigures(switched, len(names))
        self._voltage_pu = np.tile(grid.voltage_pu, (len(names), 1))
        self._voltage_pairs_pu = self._voltage_pu.view(float).reshape(len(names), -1, 2)
        self._grid = grid
        self._source_scale = np.ones(len(names))
        if grid.head_moves:
            self.hold_heads(np.full(len(names), abs(grid.voltage_pu[grid.substations[0]])))

    def hold_heads(self, vm_pu: np.ndarray) -> None:
        """As `PowerFlowEngine` says."""
        self._source_scale[:] = vm_pu
        self._voltage_pu[:, self._grid.substations] = np.outer(vm_pu, self._grid.substation_phasors)

    def solve(self, now: int, injections: Injections, changed: np.ndarray) -> SolvedState:
        """As `PowerFlowEngine` says."""
        return self.solve_for(injections.p_mw, injections.q_mvar, changed)

    def solve_for(self, p_mw: np.ndarray, q_mvar: np.ndarray, changed: np.ndarray) -> SolvedState:
        """The same, for injections (feeder, bus)."""
        unsolved = changed.copy()
        sweep = self._fixed_point
        if sweep is None or sweep.update(p_mw, q_mvar, self._source_scale, self._voltage_pairs_pu, unsolved):
            for feeder in unsolved.nonzero()[0].tolist():
                self._solve_alone(feeder, p_mw[feeder] + 1j * q_mvar[feeder])
        self._figures.update(self._voltage_pairs_pu, p_mw, q_mvar, changed)
        return self._figures.state

    def _solve_alone(self, feeder: int, injection_mva: np.ndarray) -> None:
        solution = self._power_flow.solve(injection_mva, self._voltage_pu[feeder])
        if solution is None:
            raise RunError(
                f"the power flow of feeder {self._names[feeder]} diverged at a net load of "
                f"{-np.real(injection_mva).sum():.3f} MW; the grid cannot carry it"
            )
        self._voltage_pu[feeder] = solution
