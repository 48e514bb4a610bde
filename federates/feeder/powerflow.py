"""Newton-Raphson power flow of one feeder, by lightsim2grid or by pandapower."""

import sys
import threading
from typing import Protocol

import numpy as np

from ..grids.model import FeederGrid
from ..grids.sources import load_network

TOLERANCE_MVA = 1e-9
_MAX_ITERATIONS = 30


class PowerFlow(Protocol):
    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        """Complex bus voltages, or None when it diverges. `injection_mva` excludes the grid's own generation."""
        ...


class FastPowerFlow:
    """lightsim2grid's bare solver on pandapower's admittances. Its own grid importer misreads some transformers."""

    def __init__(self, grid: FeederGrid) -> None:
        # Its optional Grid2Op backend, which we do not use, would import pandas: a second and 100 MB a process.
        sys.modules.setdefault("lightsim2grid.lightSimBackend", None)  # pyright: ignore[reportArgumentType]
        from lightsim2grid.lightsim2grid_cpp import NRSing_KLU  # pyright: ignore[reportMissingImports]

        self._solver = NRSing_KLU()
        self._grid = grid
        weights = np.zeros(grid.buses)
        weights[grid.substations] = 1 / len(grid.substations)
        substations, controlled, free = (
            buses.astype(np.int32) for buses in (grid.substations, grid.voltage_controlled, grid.load_buses)
        )
        self._arguments = (substations, weights, controlled, free, _MAX_ITERATIONS, TOLERANCE_MVA / grid.base_mva)

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        grid = self._grid
        injection_pu = (injection_mva + grid.generation_mva) / grid.base_mva
        converged = self._solver.compute_pf(grid.admittance, start_pu, injection_pu, *self._arguments)
        return self._solver.get_V() if converged else None


class ReferencePowerFlow:
    """pandapower's `runpp` on the original network, with its loads replaced by one load per bus."""

    _lock = threading.Lock()  # pandapower keeps some state per process

    def __init__(self, grid: FeederGrid) -> None:
        import pandapower

        with self._lock:
            self._network = load_network(grid.source)
        self._real_buses = grid.source_buses >= 0
        self._network.load = self._network.load[:0]
        pandapower.create_loads(self._network, grid.source_buses[self._real_buses].tolist(), p_mw=0.0)

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        import pandapower

        network = self._network
        network.load["p_mw"] = -np.real(injection_mva)[self._real_buses]
        network.load["q_mvar"] = -np.imag(injection_mva)[self._real_buses]
        try:
            with self._lock:
                pandapower.runpp(network, numba=False, tolerance_mva=TOLERANCE_MVA, calculate_voltage_angles=True)
        except pandapower.LoadflowNotConverged:
            return None
        return network._ppc["internal"]["V"]
