"""The network interface for a three-phase feeder. Its nodes are the grid's places."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..interface import DenseEquations, Linearisation, MeasurementModel, MeterSites, Network, NodeName, PowerFlow
from ..operating_limits import BranchRatings, Limits, active_ratings_mw
from .equations import Equations, base_state
from .grid import ThreePhaseGrid
from .limit_table import limits_of
from .matrices import spans

if TYPE_CHECKING:
    from .jacobian import JacobianLayout


@dataclass(frozen=True, eq=False)
class ThreePhaseNetwork(Network):
    """A compiled three-phase grid. `Network` describes each member."""

    grid: ThreePhaseGrid

    @cached_property
    def equations(self) -> Equations:
        """The grid's matrices."""
        return Equations(self.grid)

    @cached_property
    def limit_equations(self) -> Equations:
        """The same, for one who needs no flows but those at the head and at the limits."""
        return Equations(self.grid, only_rated=True)

    @property
    def node_names(self) -> tuple[NodeName, ...]:
        return self.grid.bus_names

    @property
    def internal_states(self) -> int:
        return self.equations.internal_states

    @property
    def bus_nodes(self) -> slice:
        return slice(self.grid.phases)

    def node_labels(self, nodes: np.ndarray) -> dict[str, list[NodeName | None]]:
        grid = self.grid
        return {"bus": [grid.place_bus[node] for node in nodes.tolist()], "phase": grid.phase_number[nodes].tolist()}

    @property
    def recorded_nodes(self) -> np.ndarray:
        return self.grid.recorded

    def bus_nodes_under(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        grid = self.grid
        phase_at = np.full(grid.ground + 1, -1)
        phase_at[grid.ports.nodes[: grid.phases, 0]] = np.arange(grid.phases)
        owner, port = spans(np.append(grid.first_ports, len(grid.ports.place)), nodes)
        phases = phase_at[grid.ports.nodes[port]]
        row, side = np.nonzero(phases >= 0)
        return owner[row], phases[row, side]

    def sensed_nodes(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A place on several phases shows only the voltage of its first."""
        has_one_port = np.bincount(self.grid.ports.place)[nodes] == 1
        owner, phases = self.bus_nodes_under(nodes)
        is_kept = ~has_one_port[owner]
        return np.append(np.flatnonzero(has_one_port), owner[is_kept]), np.append(nodes[has_one_port], phases[is_kept])

    @property
    def head_nodes(self) -> np.ndarray:
        return self.grid.substations

    @property
    def head_moves(self) -> bool:
        return self.grid.head_moves

    def with_head_at(self, voltage_pu: np.ndarray, vm_pu: float) -> np.ndarray:
        state = self.equations.unpacked(voltage_pu[None])
        return self.equations.packed(state._replace(source_scale=np.array([[vm_pu / self.grid.source_vm_pu]])))[0]

    @property
    def nominal_mva(self) -> np.ndarray:
        return self.grid.nominal_mva

    @property
    def generation_mva(self) -> np.ndarray:
        return self.grid.generation_mva

    @cached_property
    def nominal_voltage_pu(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.equations.packed(base_state(self.grid))[0]

    @cached_property
    def limits(self) -> Limits:  # pyright: ignore[reportIncompatibleMethodOverride]
        return limits_of(self.grid)

    @cached_property
    def ratings(self) -> BranchRatings:  # pyright: ignore[reportIncompatibleMethodOverride]
        return BranchRatings(mw=self.grid.branch_limit_mw, mva=self.grid.branch_limit_mva)

    def derated(self, margin: float) -> "ThreePhaseNetwork":
        if not margin:
            return self
        return self._with_ratings(mw=self.ratings.mw * (1 - margin), mva=self.ratings.mva * (1 - margin))

    def with_active_ratings(self) -> "ThreePhaseNetwork":
        rating_mw = active_ratings_mw(self.ratings, self.branch_flows_mva(self.nominal_voltage_pu[None])[0])
        return self._with_ratings(mw=rating_mw, mva=np.full_like(rating_mw, np.inf))

    def power_flow(self) -> PowerFlow:
        from .power_flow import HeldPowerFlow  # loads SciPy's solvers, which many runs never need

        return HeldPowerFlow(self.equations, self._jacobian_layout)

    def settled_power_flow(self) -> PowerFlow:
        controls = self.grid.controls
        if not (controls.are_active and controls.elements):
            return self.power_flow()
        from .settled_flow import SettledPowerFlow  # loads OpenDSS

        return SettledPowerFlow(self.equations, held=self.power_flow())

    def linearisation(self, feeders: int) -> Linearisation:
        from .linearisation import ThreePhaseLinearisation

        return ThreePhaseLinearisation(self, self.limit_equations, self._jacobian_layout, feeders)

    def dense_equations(
        self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None
    ) -> DenseEquations:
        raise NotImplementedError("`check` refuses the reference solvers on a three-phase feeder")

    def measurement_model(self, meters: MeterSites, injections: np.ndarray) -> MeasurementModel:
        raise NotImplementedError("`check` refuses state estimation on a three-phase feeder")

    def head_mva(self, voltage_pu: np.ndarray, injection_mva: np.ndarray) -> np.ndarray:
        return self._flows_mva(voltage_pu)[1] - injection_mva[:, self.reference_node]

    def fixed_injection_mva(self, voltage_pu: np.ndarray, traded: np.ndarray) -> np.ndarray:
        traded_mw, traded_mvar = np.split(traded, 2)
        return self.equations.unpacked(voltage_pu[None]).injection_mva[0] - traded_mw - 1j * traded_mvar

    def branch_flows_mva(self, voltage_pu: np.ndarray) -> np.ndarray:
        return self._flows_mva(voltage_pu)[0]

    @property
    def branch_nodes(self) -> np.ndarray:
        return self.grid.branches.places

    @property
    def line_nodes(self) -> np.ndarray:
        return self.branch_nodes

    @property
    def switchable(self) -> np.ndarray:
        return np.zeros(len(self.branch_nodes), bool)

    def switched(self, closed: np.ndarray) -> "ThreePhaseNetwork":
        if not closed.all():
            raise ValueError("no line of a three-phase feeder can be switched")
        return self

    def downstream(self) -> None:
        """A load between two phases is partly behind each, so no branch has a part of the network to itself."""

    def is_connected(self) -> bool:
        return True  # what the head does not reach is left out when the grid is compiled

    def _with_ratings(self, *, mw: np.ndarray, mva: np.ndarray) -> "ThreePhaseNetwork":
        return ThreePhaseNetwork(replace(self.grid, branch_limit_mw=mw, branch_limit_mva=mva))

    def _flows_mva(self, voltage_pu: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        equations = self.equations
        return equations.flows_mva(equations.terms(equations.unpacked(voltage_pu)))

    @cached_property
    def _jacobian_layout(self) -> "JacobianLayout":
        from .jacobian import JacobianLayout

        return JacobianLayout(self.equations)
