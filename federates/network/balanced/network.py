"""The network interface for a balanced grid, in which each bus is one node."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..interface import DenseEquations, MeasurementModel, MeterSites, Network, NodeName, PowerFlow
from ..model import FeederGrid
from ..newton import FastPowerFlow
from ..operating_limits import BranchRatings, Limits, active_ratings_mw
from ..reactive_limits import reactive_output_mvar
from .dense_jacobian import dense_equations
from .limit_table import limits_of
from .measurements import BalancedMeasurements

if TYPE_CHECKING:
    from .linearisation import BalancedLinearisation, JacobianLayout


@dataclass(frozen=True, eq=False)
class BalancedNetwork(Network):
    """A compiled balanced grid. `Network` describes each member."""

    grid: FeederGrid

    @property
    def node_names(self) -> tuple[NodeName, ...]:
        return self.grid.bus_names

    @property
    def head_nodes(self) -> np.ndarray:
        return self.grid.substations

    @property
    def head_moves(self) -> bool:
        return self.grid.head_moves

    def with_head_at(self, voltage_pu: np.ndarray, vm_pu: float) -> np.ndarray:
        start_pu = voltage_pu.copy()
        start_pu[self.grid.substations] = vm_pu * self.grid.substation_phasors
        return start_pu

    @property
    def nominal_mva(self) -> np.ndarray:
        return self.grid.nominal_mva

    @property
    def generation_mva(self) -> np.ndarray:
        return self.grid.generation_mva

    @property
    def nominal_voltage_pu(self) -> np.ndarray:
        return self.grid.voltage_pu

    @cached_property
    def limits(self) -> Limits:  # pyright: ignore[reportIncompatibleMethodOverride]
        return limits_of(self.grid)

    @cached_property
    def ratings(self) -> BranchRatings:  # pyright: ignore[reportIncompatibleMethodOverride]
        return BranchRatings(mw=self.grid.branch_limit_mw, mva=self.grid.branch_limit_mva)

    def derated(self, margin: float) -> "BalancedNetwork":
        if not margin:
            return self
        grid = self.grid
        kept = 1 - margin
        derated = replace(
            grid,
            branch_limit_mw=grid.branch_limit_mw * kept,
            branch_limit_mva=grid.branch_limit_mva * kept,
            tie_limit_mw=grid.tie_limit_mw * kept,
            tie_limit_mva=grid.tie_limit_mva * kept,
        )
        return BalancedNetwork(derated)

    def with_active_ratings(self) -> "BalancedNetwork":
        grid = self.grid
        rating_mw = active_ratings_mw(self.ratings, self.branch_flows_mva(grid.voltage_pu[None])[0])
        unrated = np.full_like(rating_mw, np.inf)
        return BalancedNetwork(replace(grid, branch_limit_mw=rating_mw, branch_limit_mva=unrated))

    def power_flow(self) -> PowerFlow:
        return FastPowerFlow(self.grid)

    def linearisation(self, feeders: int) -> "BalancedLinearisation":
        from .linearisation import BalancedLinearisation  # loads SciPy's solvers, which many runs never need

        return BalancedLinearisation(self, self._jacobian_layout, feeders)

    def dense_equations(
        self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None
    ) -> DenseEquations:
        return dense_equations(self.grid, vm_pu, va_rad)

    def measurement_model(self, meters: MeterSites, injections: np.ndarray) -> MeasurementModel:
        return BalancedMeasurements(self.grid, meters, injections)

    def head_mva(self, voltage_pu: np.ndarray, injection_mva: np.ndarray) -> np.ndarray:
        grid = self.grid
        head = grid.substations
        # Not a matrix product, whose rounding would depend on how many feeders there are.
        current_pu = (voltage_pu[:, None, :] * self._head_admittance_pu).sum(axis=2)
        into_network_mva = grid.base_mva * voltage_pu[:, head] * current_pu.conj()
        return (into_network_mva - injection_mva[:, head] - grid.generation_mva[head]).sum(axis=1)

    def fixed_injection_mva(self, voltage_pu: np.ndarray, traded: np.ndarray) -> np.ndarray:
        traded_mw, traded_mvar = np.split(traded, 2)
        return self.untraded_mva(voltage_pu, traded_mw + 1j * traded_mvar, otherwise_mva=self.grid.nominal_mva)

    def untraded_mva(self, voltage_pu: np.ndarray, traded_mva: np.ndarray, otherwise_mva: np.ndarray) -> np.ndarray:
        """`fixed_injection_mva`, with what stands in where the voltages cannot tell. All are by bus."""
        grid = self.grid
        fixed_mva = grid.sent_mva(voltage_pu) - grid.generation_mva - traded_mva
        controlled = grid.voltage_controlled
        limited = grid.limited_generators
        with_generators_mvar = np.imag(fixed_mva)[limited]
        estimate_mvar = with_generators_mvar - np.imag(otherwise_mva[limited])
        fixed_mvar = np.imag(fixed_mva)  # a view
        fixed_mvar[controlled] = np.imag(otherwise_mva[controlled])
        fixed_mvar[limited] = with_generators_mvar - reactive_output_mvar(grid, np.abs(voltage_pu), estimate_mvar)
        fixed_mva[grid.substations] = otherwise_mva[grid.substations]
        return fixed_mva

    def branch_flows_mva(self, voltage_pu: np.ndarray) -> np.ndarray:
        return self.grid.branch_flows_mva(voltage_pu)

    @property
    def branch_nodes(self) -> np.ndarray:
        return self.grid.branch_buses

    @property
    def line_nodes(self) -> np.ndarray:
        return self.grid.line_buses

    @property
    def switchable(self) -> np.ndarray:
        return self.grid.switchable

    def switched(self, closed: np.ndarray) -> "BalancedNetwork":
        switched = self.grid.switched(closed)
        return self if switched is self.grid else BalancedNetwork(switched)

    @cached_property
    def _jacobian_layout(self) -> "JacobianLayout":
        from .linearisation import JacobianLayout

        return JacobianLayout(self.grid, self.limits)

    @cached_property
    def _head_admittance_pu(self) -> np.ndarray:
        """The substations' rows of the admittance matrix, (substation, bus)."""
        return self.grid.admittance[self.grid.substations].toarray()
