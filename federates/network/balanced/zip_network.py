"""The network interface for a balanced grid whose loads follow the voltage. `zip_loads` has the model.

The nodes are the buses, and then the loads. The internal states are the loads' rated injections: P of each, then Q.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..interface import (
    DenseEquations,
    Linearisation,
    MeasurementModel,
    MeterSites,
    Network,
    NodeName,
    PowerFlow,
    PredictedChange,
)
from ..operating_limits import BranchRatings, Limits
from ..zip_loads import MOST_ROUNDS, SETTLED_MVA, ZipLoads
from .dense_jacobian import with_zip_loads
from .measurements import ZipMeasurements
from .network import BalancedNetwork

if TYPE_CHECKING:
    from .linearisation import BalancedLinearisation


@dataclass(frozen=True, eq=False)
class ZipNetwork(Network):
    """The network of the `buses`, with a node for each load. `Network` describes each member."""

    buses: BalancedNetwork

    @cached_property
    def loads(self) -> ZipLoads:
        """The model of the loads."""
        return ZipLoads(self.buses.grid)

    def state_of(self, voltage_pu: np.ndarray, injection_mva: np.ndarray) -> np.ndarray:
        """One feeder's whole state, from its voltages by bus and its injections by node."""
        rated_mva = injection_mva[self.buses.nodes :]
        return np.concatenate([voltage_pu[self.loads.bus_of_node], np.real(rated_mva), np.imag(rated_mva)])

    @cached_property
    def node_names(self) -> tuple[NodeName, ...]:  # pyright: ignore[reportIncompatibleMethodOverride]
        """A load goes by its bus's name."""
        return tuple(self.buses.node_names[bus] for bus in self.loads.bus_of_node.tolist())

    @property
    def internal_states(self) -> int:
        return 2 * len(self.buses.grid.load_bus)

    @property
    def bus_nodes(self) -> slice:
        return self.buses.bus_nodes

    def bus_nodes_under(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(nodes)), self.loads.bus_of_node[nodes]

    @property
    def head_nodes(self) -> np.ndarray:
        return self.buses.head_nodes

    @property
    def head_moves(self) -> bool:
        return self.buses.head_moves

    def with_head_at(self, voltage_pu: np.ndarray, vm_pu: float) -> np.ndarray:
        return self.buses.with_head_at(voltage_pu, vm_pu)

    @cached_property
    def nominal_mva(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleMethodOverride]
        return np.append(np.zeros(self.buses.nodes), -self.buses.grid.load_mva)

    @cached_property
    def generation_mva(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleMethodOverride]
        return np.append(self.buses.generation_mva, np.zeros(self.nodes - self.buses.nodes))

    @cached_property
    def nominal_voltage_pu(self) -> np.ndarray:  # pyright: ignore[reportIncompatibleMethodOverride]
        return self.state_of(self.buses.nominal_voltage_pu, self.nominal_mva)

    @property
    def limits(self) -> Limits:
        return self.buses.limits

    @property
    def ratings(self) -> BranchRatings:
        return self.buses.ratings

    def derated(self, margin: float) -> "ZipNetwork":
        return ZipNetwork(self.buses.derated(margin))

    def with_active_ratings(self) -> "ZipNetwork":
        return ZipNetwork(self.buses.with_active_ratings())

    def power_flow(self) -> PowerFlow:
        return _ZipPowerFlow(self)

    def linearisation(self, feeders: int) -> Linearisation:
        return _ZipLinearisation(self, self.buses.linearisation(feeders))

    def dense_equations(
        self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None
    ) -> DenseEquations:
        assert internal is not None
        of_buses = self.buses.dense_equations(vm_pu[self.bus_nodes], va_rad[self.bus_nodes])
        return with_zip_loads(of_buses, self.buses.grid, vm_pu, rated=internal)

    def measurement_model(self, meters: MeterSites, injections: np.ndarray) -> MeasurementModel:
        return ZipMeasurements(self.buses.grid, meters, injections)

    def head_mva(self, voltage_pu: np.ndarray, injection_mva: np.ndarray) -> np.ndarray:
        by_bus_pu = voltage_pu[:, self.bus_nodes]
        return self.buses.head_mva(by_bus_pu, self.loads.at_buses_mva(injection_mva, np.abs(by_bus_pu)))

    def fixed_injection_mva(self, voltage_pu: np.ndarray, traded: np.ndarray) -> np.ndarray:
        by_bus_pu = voltage_pu[self.bus_nodes]
        rated_mva = _as_complex(np.real(voltage_pu[None, self.nodes :]))
        (of_loads_mva,) = self.loads.of_loads_mva(rated_mva, np.abs(by_bus_pu)[None])
        traded_at_buses_mva, traded_by_loads_mva = np.split(_as_complex(traded), [self.buses.nodes])
        fixed_mva = self.buses.untraded_mva(by_bus_pu, traded_at_buses_mva, otherwise_mva=of_loads_mva)
        return np.append(fixed_mva - of_loads_mva, rated_mva[0] - traded_by_loads_mva)

    def branch_flows_mva(self, voltage_pu: np.ndarray) -> np.ndarray:
        return self.buses.branch_flows_mva(voltage_pu)

    @property
    def branch_nodes(self) -> np.ndarray:
        return self.buses.branch_nodes

    @property
    def line_nodes(self) -> np.ndarray:
        return self.buses.line_nodes

    @property
    def switchable(self) -> np.ndarray:
        return self.buses.switchable

    def switched(self, closed: np.ndarray) -> "ZipNetwork":
        switched = self.buses.switched(closed)
        return self if switched is self.buses else ZipNetwork(switched)

    def downstream(self) -> np.ndarray | None:
        feeds = self.buses.downstream()
        return None if feeds is None else feeds[:, self.loads.bus_of_node]

    def is_connected(self) -> bool:
        return self.buses.is_connected()


class _ZipPowerFlow:
    """A `PowerFlow` that solves at constant power, gives the loads the new voltages, and repeats until they settle."""

    def __init__(self, network: ZipNetwork) -> None:
        self._network = network
        self._at_constant_power = network.buses.power_flow()

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        network = self._network
        voltage_pu = start_pu[network.bus_nodes].copy()
        solved_mva = np.inf
        for _ in range(MOST_ROUNDS):
            (at_buses_mva,) = network.loads.at_buses_mva(injection_mva[None], np.abs(voltage_pu)[None])
            is_last = np.abs(at_buses_mva - solved_mva).max() < SETTLED_MVA
            voltage_pu = self._at_constant_power.solve(at_buses_mva, voltage_pu)
            if voltage_pu is None:
                return None
            if is_last:
                return network.state_of(voltage_pu, injection_mva)
            solved_mva = at_buses_mva
        return None


class _ZipLinearisation(Linearisation):
    """A unit injected at a load's node is f(V) units at its bus. `Linearisation` describes each public member."""

    def __init__(self, network: ZipNetwork, of_buses: "BalancedLinearisation") -> None:
        self.network = network
        self._loads = network.loads
        self._of_buses = of_buses
        self._buses = network.buses.nodes
        bus_of_node = network.loads.bus_of_node
        self._bus_injection = np.append(bus_of_node, bus_of_node + self._buses)

    def update(self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None) -> None:
        assert internal is not None
        vm_pu = vm_pu[:, : self._buses]
        of_buses = self._of_buses
        of_buses.update_with_loads(
            vm_pu, va_rad[:, : self._buses], self._loads.slopes_mva(_as_complex(internal), vm_pu)
        )
        factors = np.hstack([np.full(vm_pu.shape, 1 + 1j), self._loads.factors(vm_pu)])
        self._factors = np.hstack([np.real(factors), np.imag(factors)])  # (feeder, injection)
        self.limit_values = of_buses.limit_values
        self.delivery_factor_p = self._by_node(of_buses.delivery_factor_p, self._factors)
        self.delivery_factor_q = self._by_node(of_buses.delivery_factor_q, self._factors)

    def predict(self, injection_change: np.ndarray) -> PredictedChange:
        by_bus = np.zeros((len(injection_change), 2 * self._buses))
        np.add.at(by_bus.T, self._bus_injection, (injection_change * self._factors).T)
        change = self._of_buses.predict(by_bus)
        return change._replace(vm_pu=change.vm_pu[:, self._loads.bus_of_node])

    def sensitivities(self, wanted: np.ndarray) -> list[np.ndarray]:
        by_feeder = zip(self._of_buses.sensitivities(wanted), self._factors, strict=True)
        return [self._by_node(rows, factors) for rows, factors in by_feeder]

    def summed_sensitivities(self, limit_weights: np.ndarray) -> np.ndarray:
        return self._by_node(self._of_buses.summed_sensitivities(limit_weights), self._factors)

    def curvature(self, head_weight: complex, limit_weights: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """It leaves out that of f itself, which may lengthen a search but does not move its optimum."""
        factors = self._factors[0, nodes]
        at_buses = self._of_buses.curvature(head_weight, limit_weights, self._loads.bus_of_node[nodes])
        return at_buses * np.outer(factors, factors)

    def _by_node(self, by_bus: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return by_bus[:, self._bus_injection] * factors


def _as_complex(p_then_q: np.ndarray) -> np.ndarray:
    p_mw, q_mvar = np.split(p_then_q, 2, axis=-1)
    return p_mw + 1j * q_mvar
