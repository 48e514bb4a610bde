"""The Newton-Raphson power flow of a balanced grid, which feeders and their operator share."""

import functools
import sys

import numpy as np

from .model import FeederGrid
from .reactive_limits import solve_within_limits

TOLERANCE_MVA = 1e-9
_MAX_ITERATIONS = 30
_KEPT_SOLVERS = 16


class FastPowerFlow:
    """A `PowerFlow` by Newton's method, in which generators keep to their reactive limits."""

    def __init__(self, grid: FeederGrid) -> None:
        self._grid = grid
        self._solver_for = functools.lru_cache(_KEPT_SOLVERS)(functools.partial(_Newton, grid))
        self._solver_for(())  # so that the first step need not

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        """The complex voltages by bus, or None if it diverges. `injection_mva` leaves out the grid's own generation."""
        if len(self._grid.limited_generators):
            return solve_within_limits(self._grid, self._solve_with_free, injection_mva, start_pu)
        return self._solve_with_free(injection_mva, start_pu, ())

    def _solve_with_free(
        self, injection_mva: np.ndarray, start_pu: np.ndarray, freed: tuple[int, ...]
    ) -> np.ndarray | None:
        return self._solver_for(freed).solve(injection_mva, start_pu)


class _Newton:
    """lightsim2grid's bare solver, on pandapower's admittances. No generator holds the voltage of the `freed` buses.

    lightsim2grid's own importer of grids is not used, since it misreads some transformers.
    """

    def __init__(self, grid: FeederGrid, freed: tuple[int, ...]) -> None:
        # Its optional Grid2Op backend, which we do not use, would import pandas: a second and 100 MB a process.
        sys.modules.setdefault("lightsim2grid.lightSimBackend", None)  # pyright: ignore[reportArgumentType]
        from lightsim2grid.lightsim2grid_cpp import NRSing_KLU  # pyright: ignore[reportMissingImports]

        self._solver = NRSing_KLU()
        self._grid = grid
        self._slack_buses = grid.substations.astype(np.int32)
        self._slack_shares = np.zeros(grid.buses)
        self._slack_shares[grid.substations] = 1 / len(grid.substations)
        self._pv_buses = grid.voltage_controlled[~np.isin(grid.voltage_controlled, freed)].astype(np.int32)
        self._pq_buses = np.union1d(grid.load_buses, freed).astype(np.int32)
        # Beside a near-zero impedance, rounding alone leaves a greater mismatch than the usual tolerance.
        rounding_pu = 4 * np.finfo(float).eps * np.abs(grid.admittance.data).max()
        self._tolerance_pu = max(TOLERANCE_MVA / grid.base_mva, float(rounding_pu))

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        grid = self._grid
        injection_pu = (injection_mva + grid.generation_mva) / grid.base_mva
        converged = self._solver.compute_pf(
            grid.admittance,
            start_pu,
            injection_pu,
            self._slack_buses,
            self._slack_shares,
            self._pv_buses,
            self._pq_buses,
            _MAX_ITERATIONS,
            self._tolerance_pu,
        )
        if not converged:
            return None
        return self._solver.get_V().copy()  # it lends its own memory
