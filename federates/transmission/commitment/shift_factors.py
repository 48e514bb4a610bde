"""The DC network as linear functions of the buses' injections, so that a programme needs no angles."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.linalg import splu

from ...network.model import TransmissionGrid

_NEGLIGIBLE_FACTOR = 1e-9


class Linear(NamedTuple):
    """`factors` @ injections + `constant_mw`, where the factors are (row, bus)."""

    factors: np.ndarray
    constant_mw: np.ndarray


class ShiftFactors:
    """A grid's balances, flows and limits. A limit is a branch's rating or that on its angle, whichever is tighter.

    Every reference bus is held at an angle of zero, so each has a balance of its own.
    """

    def __init__(self, grid: TransmissionGrid) -> None:
        self.branch_names = [f"{grid.bus_names[start]}-{grid.bus_names[end]}" for start, end in grid.branch_buses]
        self._buses = grid.buses
        start, end = grid.branch_buses.T
        buses = sparse.csr_matrix(sparse.identity(grid.buses))
        incidence = buses[start] - buses[end]
        self._free = np.setdiff1d(np.arange(grid.buses), grid.reference_buses)
        self._flow_per_rad = sparse.csr_matrix(sparse.diags(grid.branch_mw_per_rad) @ incidence[:, self._free])
        outflow_per_rad = sparse.csr_matrix(incidence.T @ self._flow_per_rad)
        self._susceptance = splu(sparse.csc_matrix(outflow_per_rad[self._free]))

        # To the angles, a phase shift is an injection at the start of its branch and a load at the end.
        self._shift_mw = grid.branch_mw_per_rad * grid.branch_shift_rad
        self._shift_injection_mw = incidence.T @ self._shift_mw

        # A series capacitor's susceptance is negative, which swaps the two limits on the angle.
        at_angle_limits_mw = grid.branch_mw_per_rad[:, None] * grid.branch_angle_limits_rad - self._shift_mw[:, None]
        self.most_mw = np.minimum(grid.branch_limit_mw, at_angle_limits_mw.max(axis=1))
        self.least_mw = np.maximum(-grid.branch_limit_mw, at_angle_limits_mw.min(axis=1))

        factors = -self._per_injection(outflow_per_rad[grid.reference_buses])
        factors[np.arange(len(factors)), grid.reference_buses] = 1.0
        self.balances = Linear(factors, factors @ self._shift_injection_mw)  # each must be zero

    def flows(self, branches: np.ndarray) -> Linear:
        """What these branches carry from their start to their end."""
        factors = self._per_injection(self._flow_per_rad[branches])
        return Linear(factors, factors @ self._shift_injection_mw - self._shift_mw[branches])

    def flow_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        """Every branch's flow, (hour, branch), for injections that are (hour, bus)."""
        angle_rad = self._susceptance.solve((injection_mw + self._shift_injection_mw).T[self._free])
        return (self._flow_per_rad @ angle_rad).T - self._shift_mw

    def excess_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """By how much each flow is beyond its limits. It is negative within them."""
        return np.maximum(flow_mw - self.most_mw, self.least_mw - flow_mw)

    def _per_injection(self, per_rad: sparse.csr_matrix) -> np.ndarray:
        dense = per_rad.toarray()
        factors = np.zeros((len(dense), self._buses))
        factors[:, self._free] = self._susceptance.solve(dense.T).T  # the matrix is symmetric
        return np.where(np.abs(factors) < _NEGLIGIBLE_FACTOR, 0.0, factors)


class CopperPlate:
    """Buses with nothing between them. It answers as `ShiftFactors` does."""

    def __init__(self, buses: int) -> None:
        self.balances = Linear(np.ones((1, buses)), np.zeros(1))
        self.branch_names: list[str] = []
        self.most_mw = np.zeros(0)
        self.least_mw = np.zeros(0)

    def flows(self, branches: np.ndarray) -> Linear:
        """No rows."""
        return Linear(self.balances.factors[:0], np.zeros(0))

    def flow_mw(self, injection_mw: np.ndarray) -> np.ndarray:
        """No flows."""
        return injection_mw[:, :0]

    def excess_mw(self, flow_mw: np.ndarray) -> np.ndarray:
        """No excess."""
        return flow_mw
