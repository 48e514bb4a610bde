"""A three-phase feeder's equations: Y V = source current + Cᵀ I(C V), and what follows from their solution.

Y is the network's admittance at its present taps. C turns the nodes' voltages V into the ports' voltages U, and
I = conj(S / U) is the current that each port injects. All methods take and give a row for each feeder.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse

from .grid import ThreePhaseGrid
from .load_models import CONSTANT_POWER
from .matrices import ControlledMatrix, applied, summing_matrix

_LEAST_VOLTAGE_PU = 1e-12  # stands in at a dead port, to keep divisions finite


class State(NamedTuple):
    """All that there is to know of solved feeders."""

    voltage_pu: np.ndarray
    """(feeder, node)"""
    settings: np.ndarray
    """(feeder, control)"""
    injection_mva: np.ndarray
    """(feeder, place), at rated voltage, and without the base case's generation."""
    source_scale: np.ndarray
    """(feeder, 1): the voltage behind the source's impedance, over that of the file."""


def base_state(grid: ThreePhaseGrid) -> State:
    """The base case, as a batch of one feeder."""
    return State(
        voltage_pu=grid.node_voltage_pu[None],
        settings=grid.controls.base_setting[None],
        injection_mva=grid.nominal_mva[None],
        source_scale=np.ones((1, 1)),
    )


class PortPowers(NamedTuple):
    """What the ports inject. Arrays are (feeder, port)."""

    voltage_pu: np.ndarray
    rated_mva: np.ndarray
    factors: np.ndarray
    """On the rated power, (feeder, port, P or Q)."""
    power_mva: np.ndarray
    slope_mva: np.ndarray
    """The power's derivative by the voltage's magnitude."""

    @property
    def current_pu(self) -> np.ndarray:
        """Into the port's first node."""
        return (self.power_mva / self.voltage_pu).conj()

    def current_slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """A and B in dI = A dU + B conj(dU)."""
        by_voltage = self.slope_mva.conj() / (2 * np.abs(self.voltage_pu))
        by_conjugate = (by_voltage * self.voltage_pu - self.current_pu) / self.voltage_pu.conj()
        return by_voltage, by_conjugate


class Terms(NamedTuple):
    """The voltage and the current of each term of the branches' flows, (feeder, term)."""

    voltage_pu: np.ndarray
    current_pu: np.ndarray


class Equations:
    """The matrices of one grid. They do not depend on the state, so all its solvers share them."""

    def __init__(self, grid: ThreePhaseGrid, only_rated: bool = False) -> None:
        """With `only_rated`, the flows of branches without a rating come out as zero, which saves time."""
        self.grid = grid
        nodes = grid.ground
        branches = grid.branches
        terms = len(branches.term_end)
        self.port_matrix: sparse.csr_matrix = _port_matrix(grid)
        self.into_nodes = self.port_matrix.T.tocsr()
        self.place_matrix = self.port_matrix[grid.first_ports]
        self.into_places = summing_matrix(grid.ports.place, grid.buses, weight=grid.ports.share)
        is_rated = np.isfinite(np.minimum(grid.branch_limit_mw, grid.branch_limit_mva))
        is_wanted = np.append(is_rated | (not only_rated), True)[branches.term_end // 2]  # the head comes last
        self.term_voltage = ControlledMatrix(branches.term_voltage.in_rows(is_wanted), terms, nodes)
        self.term_current = ControlledMatrix(branches.term_current.in_rows(is_wanted), terms, nodes)
        self.into_ends = summing_matrix(branches.term_end, 2 * len(branches.elements) + 1)
        self._source_terms = np.flatnonzero(branches.term_source_pu)
        self.modelled_ports = np.flatnonzero(grid.ports.model != CONSTANT_POWER)

        # A phase to the earth shows its node's voltage. The voltages of all other nodes are part of the internal state.
        near, far = grid.ports.nodes[: grid.phases].T
        self._grounded_phases = np.flatnonzero(far == grid.ground)
        self._shown_nodes = near[self._grounded_phases]
        self._hidden_nodes = np.setdiff1d(np.arange(nodes), self._shown_nodes)
        hidden = len(self._hidden_nodes)
        self._internal_ends = np.cumsum([len(grid.controls.elements), hidden, hidden, grid.buses, grid.buses])

    @property
    def internal_states(self) -> int:
        """How many numbers a state has beyond the places' voltages."""
        return int(self._internal_ends[-1]) + self.grid.head_moves

    def internal(self, state: State) -> np.ndarray:
        """Those numbers."""
        hidden_pu = state.voltage_pu[:, self._hidden_nodes]
        injection_mva = state.injection_mva
        parts = [np.real(hidden_pu), np.imag(hidden_pu), np.real(injection_mva), np.imag(injection_mva)]
        if self.grid.head_moves:
            parts.append(state.source_scale)
        return np.hstack([state.settings, *parts])

    def place_voltages_pu(self, voltage_pu: np.ndarray) -> np.ndarray:
        """(feeder, place), from the nodes' voltages."""
        return applied(self.place_matrix, voltage_pu)

    def packed(self, state: State) -> np.ndarray:
        """The state as the `Network` interface has it."""
        return np.hstack([self.place_voltages_pu(state.voltage_pu), self.internal(state)])

    def unpacked(self, packed: np.ndarray) -> State:
        """The inverse of `packed`."""
        places = self.grid.buses
        return self.state_of(packed[:, :places], np.real(packed[:, places:]))

    def state_of(self, place_voltage_pu: np.ndarray, internal: np.ndarray) -> State:
        """The state with these voltages by place, and these internal numbers."""
        settings, hidden_real, hidden_imaginary, p_mw, q_mvar, scale = np.split(internal, self._internal_ends, axis=1)
        voltage_pu = np.empty((len(internal), self.grid.ground), complex)
        voltage_pu[:, self._shown_nodes] = place_voltage_pu[:, self._grounded_phases]
        voltage_pu[:, self._hidden_nodes] = hidden_real + 1j * hidden_imaginary
        return State(
            voltage_pu=voltage_pu,
            settings=settings,
            injection_mva=p_mw + 1j * q_mvar,
            source_scale=scale if self.grid.head_moves else np.ones((len(internal), 1)),
        )

    def port_powers(self, state: State) -> PortPowers:
        """What each port injects at the state's voltages."""
        grid = self.grid
        voltage_pu = applied(self.port_matrix, state.voltage_pu)
        voltage_pu[voltage_pu == 0] = _LEAST_VOLTAGE_PU
        rated_mva = (state.injection_mva + grid.generation_mva)[:, grid.ports.place] * grid.ports.share

        modelled = self.modelled_ports
        by_model = grid.load_models.factors(grid.ports.model[modelled], np.abs(voltage_pu[:, modelled]))
        factors = np.ones((*rated_mva.shape, 2))
        factors[:, modelled] = by_model.value
        power_mva = rated_mva.copy()
        power_mva[:, modelled] = scaled(rated_mva[:, modelled], by_model.value)
        slope_mva = np.zeros_like(rated_mva)
        slope_mva[:, modelled] = scaled(rated_mva[:, modelled], by_model.slope)
        return PortPowers(voltage_pu, rated_mva, factors, power_mva, slope_mva)

    def terms(self, state: State) -> Terms:
        """The terms of all flows."""
        factors = self.grid.controls.factors(state.settings)
        current_pu = self.term_current.times(state.voltage_pu, factors)
        current_pu[:, self._source_terms] += state.source_scale * self.grid.branches.term_source_pu[self._source_terms]
        return Terms(voltage_pu=self.term_voltage.times(state.voltage_pu, factors), current_pu=current_pu)

    def flows_mva(self, terms: Terms) -> tuple[np.ndarray, np.ndarray]:
        """The power into each branch's ends, (feeder, branch, end), and that from the head, by feeder."""
        by_end = applied(self.into_ends, terms.voltage_pu * terms.current_pu.conj())
        return by_end[:, :-1].reshape(len(by_end), -1, 2), by_end[:, -1]


def scaled(power_mva: np.ndarray, factors: np.ndarray) -> np.ndarray:
    """Complex powers, with P and Q each times its own factor (..., P or Q)."""
    return np.real(power_mva) * factors[..., 0] + 1j * (np.imag(power_mva) * factors[..., 1])


def _port_matrix(grid: ThreePhaseGrid) -> sparse.csr_matrix:
    """C, (port, node)."""
    ports = grid.ports
    port, side = np.nonzero(ports.nodes != grid.ground)
    node = ports.nodes[port, side]
    weight = np.where(side == 0, 1.0, -1.0) * grid.node_base_v[node] / ports.base_v[port]
    return sparse.csr_matrix((weight, (port, node)), shape=(len(ports.place), grid.ground))
