"""A feeder's network, as markets and the estimator see it. Nothing here depends on how it is modelled or solved.

A *node* is a place where power can be injected: a bus of a balanced grid, or one phase of a bus. A *branch* joins two
nodes. The *head* is where the feeder meets the transmission grid.

Wherever a `voltage_pu` is taken or given, the voltages by node are followed by the network's `internal_states`: what
else it takes to know the state, such as the taps of regulators. A balanced grid has none, unless its loads
follow the voltage. Markets hand them on unread.

Injections are positive into the network, and leave out the network's own generation. They are complex arrays by
node, in MVA. Sensitivities use real arrays by *injection* instead: P at every node, followed by Q at every node.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from . import topology
from .operating_limits import BranchRatings, Limits

NodeName = int | str


class PowerFlow(Protocol):
    """Solves one network's power flow again and again. Each thread needs its own."""

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        """The complex voltages by node, searched for from `start_pu`. None if the power flow diverges.

        The head keeps the voltage that the start has.
        """
        ...


class PredictedChange(NamedTuple):
    """What a change in the injections does, to first order."""

    vm_pu: np.ndarray
    """The change in voltage magnitudes, (feeder, node)."""
    limit_values: np.ndarray
    """The change in the limits' values, (feeder, limit)."""


class Linearisation(ABC):
    """The power flows of a batch of feeders on one network, each linearised at its own state.

    Call `update` first. Regulators and switches are taken to stay as they are, and so is whether a generator holds its
    voltage or is at a reactive limit.
    """

    network: "Network"

    limit_values: np.ndarray
    """The present value of each of the network's limits, (feeder, limit)."""

    delivery_factor_p: np.ndarray
    """By how many MW the head's power falls for each unit injected, (feeder, injection).

    It is 1 for P at the head, and more where an injection also saves losses.
    """

    delivery_factor_q: np.ndarray
    """By how many Mvar the head's reactive power falls for each unit injected, (feeder, injection)."""

    @abstractmethod
    def update(self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None) -> None:
        """Linearise at new states. The arrays are (feeder, node), and `internal` has the internal states, if any."""

    def update_at(self, voltage_pu: np.ndarray) -> None:
        """The same, for what a `PowerFlow` gave, with a row for each feeder."""
        by_node, internal = np.split(voltage_pu, [self.network.nodes], axis=1)
        self.update(np.abs(by_node), np.angle(by_node), np.real(internal))

    @abstractmethod
    def predict(self, injection_change: np.ndarray) -> PredictedChange:
        """The effect of one change (feeder, injection) on all voltages and limits, for the cost of one solve."""

    @abstractmethod
    def sensitivities(self, wanted: np.ndarray) -> list[np.ndarray]:
        """For each feeder, the derivatives (limit, injection) of the limits that the mask (feeder, limit) picks.

        Each limit costs one solve, so ask only for those that matter.
        """

    @abstractmethod
    def summed_sensitivities(self, limit_weights: np.ndarray) -> np.ndarray:
        """The derivatives (feeder, injection) of a weighted sum of limits, for the cost of one solve.

        The weights are (feeder, limit).
        """

    @abstractmethod
    def curvature(self, head_weight: complex, limit_weights: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """The second derivatives, by P at `nodes`, of a weighted sum of the head's power and the limits' values.

        It is for an optimal power flow, and needs a batch of one feeder. The real part of `head_weight` is on the
        head's P, and the imaginary part on its Q. The result is (node, node).
        """


@dataclass(frozen=True, eq=False)
class DenseEquations:
    """One feeder's linearised power flow, written out in full. A *state* is anything that it solves for.

    `solvers: reference` clears its market on these, as a check of `Linearisation` that shares no code with it.
    """

    power_by_state: np.ndarray
    """The derivatives (injection, state) of the power into the network."""
    specified: np.ndarray
    """The injections that the power flow takes as given, one for each state. Sources balance the others."""
    limit_by_state: np.ndarray
    """The derivatives (limit, state) of the limits' values."""


@dataclass(frozen=True, eq=False)
class MeterSites:
    """Where a feeder's meters are.

    Their readings come in this order: the voltage magnitudes; P of the flows, of the injections and of the head; then
    Q of the same.
    """

    voltage_nodes: np.ndarray
    flow_nodes: np.ndarray
    """(meter, 2): the node that it stands at, and the far one. It reads all closed lines between the two together."""
    injection_nodes: np.ndarray
    """These read all that a node sends into the network, the network's own generation included."""
    head: bool


class MeasurementModel(ABC):
    """What meters would read without noise, as a function h of the *states*: every angle, then every magnitude.

    These are of the `bus_nodes`, and so are the injections among the rows.

    The Jacobian of h is sparse. It is the sum of its entries, each at its `entry_row` and `entry_state`.
    """

    rows: int
    entry_row: np.ndarray
    entry_state: np.ndarray
    free_states: np.ndarray
    """The states that no source holds."""

    @abstractmethod
    def evaluate(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values by row, in pu, MW or Mvar, and the Jacobian's entries."""

    def assume(self, injection: np.ndarray) -> np.ndarray:
        """Take what is expected for P at every node, and then Q. Returns the internal states that go with it."""
        return np.empty(0)


class Network(ABC):
    """One feeder's network, on one topology. All feeders of a group share it.

    An implementation is a frozen dataclass of arrays and plain values, so that it can be sent to a federate. It
    imports a solver only when asked for one.
    """

    # Nodes

    @property
    @abstractmethod
    def node_names(self) -> tuple[NodeName, ...]:
        """The names that users see."""

    @property
    def nodes(self) -> int:
        """How many nodes there are."""
        return len(self.node_names)

    @property
    def internal_states(self) -> int:
        """How many real numbers follow the voltages in a state."""
        return 0

    @property
    def bus_nodes(self) -> slice:
        """The nodes that are a bus, or one phase of one. They come first. Others stand for what is connected there."""
        return slice(self.nodes)

    def node_labels(self, nodes: np.ndarray) -> dict[str, list[NodeName | None]]:
        """The `bus` and the `phase` of some of the `bus_nodes`, for a table."""
        return {"bus": [self.node_names[node] for node in nodes.tolist()], "phase": [None] * len(nodes)}

    @property
    def recorded_nodes(self) -> np.ndarray:
        """The `bus_nodes` that have rows in the tables of voltages and prices."""
        return np.arange(self.nodes)[self.bus_nodes]

    def bus_nodes_under(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The `bus_nodes` that these nodes are connected to: which of the `nodes` each is under, and itself."""
        return np.arange(len(nodes)), nodes

    def sensed_nodes(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes whose mean magnitude a device at each of `nodes` measures, as `bus_nodes_under` lists them."""
        return np.arange(len(nodes)), nodes

    @property
    @abstractmethod
    def head_nodes(self) -> np.ndarray:
        """The nodes at which the transmission grid holds the voltage, and supplies whatever is missing."""

    @property
    def reference_node(self) -> int:
        """The node of the head whose price is the energy part of every D-LMP."""
        return int(self.head_nodes[0])

    @property
    @abstractmethod
    def head_moves(self) -> bool:
        """Whether the head's voltage follows the transmission grid's. Otherwise it is always the base case's."""

    @abstractmethod
    def with_head_at(self, voltage_pu: np.ndarray, vm_pu: float) -> np.ndarray:
        """A start for a power flow with the head's source at this magnitude, from one state. The head must move."""

    @property
    def start_matters(self) -> bool:
        """Whether a power flow's result depends on its start, so that it must set out from the present state."""
        return self.head_moves or self.internal_states > 0

    @property
    @abstractmethod
    def nominal_mva(self) -> np.ndarray:
        """The injection of the network's own loads at their nominal draw, by node."""

    @property
    @abstractmethod
    def generation_mva(self) -> np.ndarray:
        """The fixed output of the network's own generators, by node."""

    @property
    @abstractmethod
    def nominal_voltage_pu(self) -> np.ndarray:
        """The complex voltages of the base case, by node. They are a good start for any power flow."""

    # Limits

    @property
    @abstractmethod
    def limits(self) -> Limits:
        """Every limit on a voltage or a flow."""

    @property
    @abstractmethod
    def ratings(self) -> BranchRatings:
        """The branches' ratings, which turn `branch_flows_mva` into loadings."""

    @abstractmethod
    def derated(self, margin: float) -> "Network":
        """The same network with every rating lowered by the share `margin`."""

    @abstractmethod
    def with_active_ratings(self) -> "Network":
        """The same network for a market that can hold active power only.

        Each rating in MVA becomes one in MW: what the base case's reactive flow leaves of it.
        """

    # Power flow and sensitivities

    @abstractmethod
    def power_flow(self) -> PowerFlow:
        """A new solver of the full AC power flow. Regulators and capacitors stay where its start has them."""

    def settled_power_flow(self) -> PowerFlow:
        """A new solver in which they act until they rest. It is for planning further ahead than their delays."""
        return self.power_flow()

    @abstractmethod
    def linearisation(self, feeders: int) -> Linearisation:
        """A new linearisation for a batch of so many feeders."""

    @abstractmethod
    def dense_equations(
        self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None
    ) -> DenseEquations:
        """The slow, independent form of the linearisation at one feeder's state, as `Linearisation.update` takes it."""

    @abstractmethod
    def measurement_model(self, meters: MeterSites, injections: np.ndarray) -> MeasurementModel:
        """The model for a state estimator. Its rows are the readings of `meters`, followed by these `injections`."""

    # What a state shows

    @abstractmethod
    def head_mva(self, voltage_pu: np.ndarray, injection_mva: np.ndarray) -> np.ndarray:
        """The complex power drawn from the transmission grid, by feeder. Both arrays are (feeder, node)."""

    @abstractmethod
    def fixed_injection_mva(self, voltage_pu: np.ndarray, traded: np.ndarray) -> np.ndarray:
        """What one feeder's voltages show of everything on it that does not bid, by node.

        `traded` is what the market has dispatched, by injection. Where a source balances a node, the voltages cannot
        tell, and the nominal load stands in.
        """

    @abstractmethod
    def branch_flows_mva(self, voltage_pu: np.ndarray) -> np.ndarray:
        """The complex power into each end of each branch, (feeder, branch, end), from voltages (feeder, node).

        The sum over a branch's two ends is its loss.
        """

    # Branches and switching. The *lines* are the branches, followed by the ties, which are normally open.

    @property
    @abstractmethod
    def branch_nodes(self) -> np.ndarray:
        """The node at each end of each branch, (branch, end)."""

    @property
    @abstractmethod
    def line_nodes(self) -> np.ndarray:
        """The node at each end of each line, (line, end)."""

    @property
    @abstractmethod
    def switchable(self) -> np.ndarray:
        """Marks the lines that may be open."""

    @property
    def normally_closed(self) -> np.ndarray:
        """The normal topology. A *topology* is a mask of the lines that are closed."""
        return np.arange(len(self.line_nodes)) < len(self.branch_nodes)

    @property
    def has_ties(self) -> bool:
        """Whether there is an open line that could be closed."""
        return len(self.line_nodes) > len(self.branch_nodes)

    @abstractmethod
    def switched(self, closed: np.ndarray) -> "Network":
        """The same nodes on the topology `closed`, whose closed lines become the branches, in their order.

        Always switch the original network, not the result.
        """

    def toggled(self, flags: np.ndarray) -> "Network":
        """The network that a message's `toggled` describes: 1 for each line that is not in its normal state.

        The list is empty where nothing switches.
        """
        if not flags.any():
            return self
        return self.switched(self.normally_closed ^ (flags > 0.5))

    def downstream(self) -> np.ndarray | None:
        """Marks the nodes that each branch feeds, (branch, node). None unless the network is radial and connected."""
        return topology.downstream(self.nodes, self.branch_nodes, self.head_nodes)

    def is_connected(self) -> bool:
        """Whether the head reaches every node."""
        return topology.is_connected(self.nodes, self.branch_nodes, self.head_nodes)
