"""The power flows of many three-phase feeders, linearised at their states with taps and capacitors held.

A real quantity's *gradient* g is complex, by node: the quantity changes by Re(conj(g) dV). Its *adjoint* J⁻ᵀ g says in
the same way what a current into each node does to it, and so gives its derivatives by all injections in one solve.
"""

import numpy as np

from ..interface import Linearisation, Network, PredictedChange
from ..operating_limits import LimitKind
from .curvature import flow_curvature, port_curvature, turning_curvature
from .equations import Equations, Terms, scaled
from .jacobian import Jacobian, JacobianLayout
from .matrices import applied, spans

_LEAST_LOADING = 1e-3  # |S| has a corner at zero, so a smaller flow curves no more than this one
_COLUMNS_AT_ONCE = 64  # bounds the memory that many sensitivities take


class ThreePhaseLinearisation(Linearisation):
    """`Linearisation` describes each public member.

    A limit on a flow is Re(conj(w) S), for the power S into the worse end of its branch and a *direction* w.
    """

    def __init__(self, network: Network, equations: Equations, layout: JacobianLayout, feeders: int) -> None:
        self.network = network
        self._equations = equations
        self._grid = equations.grid
        self._feeders = feeders
        self._jacobian = Jacobian(layout, feeders)
        limits = network.limits
        self._phases = limits.location[limits.kinds == LimitKind.VOLTAGE]
        self._branches = limits.location[len(self._phases) :]
        self._is_active = limits.kinds[len(self._phases) :] == LimitKind.ACTIVE_FLOW
        self._head_end = 2 * len(self._grid.branches.elements)

    def update(self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None) -> None:
        assert internal is not None
        equations = self._equations
        place_voltage_pu = vm_pu * np.exp(1j * va_rad)
        state = equations.state_of(place_voltage_pu, internal)
        self._factors = self._grid.controls.factors(state.settings)
        self._ports = equations.port_powers(state)
        self._terms = equations.terms(state)
        self._phasors = self._ports.voltage_pu[:, self._grid.first_ports]
        self._phasors /= np.abs(self._phasors)
        self._jacobian.factorise(self._factors, self._ports)
        self.limit_values = np.hstack([vm_pu[:, self._phases], self._update_flows()])
        self._update_delivery_factors()

    def predict(self, injection_change: np.ndarray) -> PredictedChange:
        if not injection_change.any():
            return PredictedChange(np.zeros(self._phasors.shape), np.zeros_like(self.limit_values))
        equations = self._equations
        p_mw, q_mvar = np.split(injection_change, 2, axis=1)
        change_pu = self._jacobian.solve(self._currents_pu(p_mw + 1j * q_mvar)[None])[0]
        vm_change_pu = np.real(self._phasors.conj() * equations.place_voltages_pu(change_pu))
        end_change_mva = self._end_changes_mva(self._term_changes(change_pu))
        flow_change = np.real(self._direction.conj() * np.take_along_axis(end_change_mva, self._end, axis=1))
        return PredictedChange(vm_pu=vm_change_pu, limit_values=np.hstack([vm_change_pu[:, self._phases], flow_change]))

    def sensitivities(self, wanted: np.ndarray) -> list[np.ndarray]:
        # Each feeder's wanted limits take the first columns of the right-hand side.
        counts = wanted.sum(axis=1)
        feeder, limit = wanted.nonzero()
        column = np.arange(len(feeder)) - np.repeat(np.cumsum(counts) - counts, counts)
        rows = np.empty((len(feeder), 2 * self._grid.buses))
        for first in range(0, counts.max(), _COLUMNS_AT_ONCE):
            now = (column >= first) & (column < first + _COLUMNS_AT_ONCE)
            places = (column[now] - first, feeder[now])
            gradients = self._no_gradients(columns=places[0].max() + 1)
            self._add_limit_gradients(gradients, *places, limit=limit[now], weight=np.ones(now.sum()))
            rows[now] = self._by_injection(self._port_adjoints(gradients))[places]
        return np.split(rows, np.cumsum(counts)[:-1])

    def summed_sensitivities(self, limit_weights: np.ndarray) -> np.ndarray:
        feeder, limit = limit_weights.nonzero()
        gradients = self._no_gradients(columns=1)
        weight = limit_weights[feeder, limit]
        self._add_limit_gradients(gradients, np.zeros_like(feeder), feeder, limit=limit, weight=weight)
        return self._by_injection(self._port_adjoints(gradients))[0]

    def curvature(self, head_weight: complex, limit_weights: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        if self._feeders != 1:
            raise ValueError("the curvature is of a single feeder")
        equations = self._equations
        weighted = np.flatnonzero(limit_weights)
        only = np.zeros(len(weighted), int)
        gradient = self._no_gradients(columns=1)
        self._add_limit_gradients(gradient, only, only, limit=weighted, weight=limit_weights[weighted])
        first = np.zeros(1, int)
        self._add_flow_gradients(gradient, first, first, end=first + self._head_end, weight=np.array([head_weight]))

        unit_injections = np.zeros((len(nodes), self._grid.buses))
        unit_injections[np.arange(len(nodes)), nodes] = 1.0
        changes_pu = self._jacobian.solve(self._currents_pu(unit_injections)[:, None])[:, 0]  # (injection, node)
        port_changes_pu = applied(equations.port_matrix, changes_pu)
        hessian = port_curvature(equations, self._ports, self._port_adjoints(gradient)[0, 0], port_changes_pu, nodes)

        voltages = weighted[weighted < len(self._phases)]
        ports = self._grid.first_ports[self._phases[voltages]]
        hessian += turning_curvature(
            port_changes_pu[:, ports],
            direction=self._phasors[0, self._phases[voltages]],
            weight=limit_weights[voltages] / self.limit_values[0, voltages],
        )
        flows = weighted[len(voltages) :]
        return hessian + self._curvature_of_flows(head_weight, flows, limit_weights[flows], changes_pu)

    def _curvature_of_flows(
        self, head_weight: complex, limits: np.ndarray, weights: np.ndarray, changes_pu: np.ndarray
    ) -> np.ndarray:
        """That of the head's power and of these limits, with the voltages moving in straight lines."""
        flows = limits - len(self._phases)
        direction = self._direction[0, flows]
        ends = np.append(self._end[0, flows], self._head_end)
        owner, term = self._terms_of(ends)
        changes = self._term_changes(changes_pu)
        hessian = flow_curvature(changes, term, weight=np.append(weights * direction, head_weight)[owner])
        least_mva = _LEAST_LOADING * self.network.limits.base[limits]
        turning = np.where(self._is_active[flows], 0.0, weights / np.maximum(self.limit_values[0, limits], least_mva))
        return hessian + turning_curvature(self._end_changes_mva(changes)[:, ends[:-1]], direction, turning)

    def _update_flows(self) -> np.ndarray:
        """Find each rated branch's worse end and its direction. Returns the values of the limits on flows."""
        flow_mva = self._equations.flows_mva(self._terms)[0][:, self._branches]
        size = np.where(self._is_active[:, None], np.abs(np.real(flow_mva)), np.abs(flow_mva))
        is_second = size[:, :, 1] > size[:, :, 0]
        worse_mva = np.where(is_second, flow_mva[:, :, 1], flow_mva[:, :, 0])
        along_flow = np.divide(worse_mva, np.abs(worse_mva), out=np.ones_like(worse_mva), where=worse_mva != 0)
        self._end = 2 * self._branches + is_second
        # Power into the second end flows against the branch's direction.
        self._direction = np.where(self._is_active, np.where(is_second, -1.0, 1.0), along_flow)
        return np.real(self._direction.conj() * worse_mva)

    def _update_delivery_factors(self) -> None:
        product, feeder = np.divmod(np.arange(2 * self._feeders), self._feeders)
        gradients = self._no_gradients(columns=2)
        head = np.full(len(feeder), self._head_end)
        self._add_flow_gradients(gradients, product, feeder, end=head, weight=np.where(product == 0, -1.0, -1.0j))
        self.delivery_factor_p, self.delivery_factor_q = self._by_injection(self._port_adjoints(gradients))
        self.delivery_factor_p[:, self._grid.substations] = 1.0
        self.delivery_factor_q[:, self._grid.substations + self._grid.buses] = 1.0

    def _no_gradients(self, columns: int) -> np.ndarray:
        return np.zeros((columns, self._feeders, self._grid.ground), complex)

    def _add_limit_gradients(
        self, gradients: np.ndarray, column: np.ndarray, feeder: np.ndarray, *, limit: np.ndarray, weight: np.ndarray
    ) -> None:
        """Add each limit's gradient, times its weight, to `gradients` (column, feeder, node)."""
        voltages = np.flatnonzero(limit < len(self._phases))
        phase = self._phases[limit[voltages]]
        matrix = self._equations.place_matrix
        owner, entry = spans(matrix.indptr, phase)
        by_phase = weight[voltages] * self._phasors[feeder[voltages], phase]
        places = (column[voltages][owner], feeder[voltages][owner], matrix.indices[entry])
        np.add.at(gradients, places, by_phase[owner] * matrix.data[entry])

        flows = np.flatnonzero(limit >= len(self._phases))
        at = (feeder[flows], limit[flows] - len(self._phases))
        directed = weight[flows] * self._direction[at]
        self._add_flow_gradients(gradients, column[flows], feeder[flows], end=self._end[at], weight=directed)

    def _add_flow_gradients(
        self, gradients: np.ndarray, column: np.ndarray, feeder: np.ndarray, *, end: np.ndarray, weight: np.ndarray
    ) -> None:
        """The same for Re(conj(weight) S) at each end. With S = V conj(I), that is weight I by V, and its like by I."""
        equations = self._equations
        owner, term = self._terms_of(end)
        column = column[owner]
        feeder = feeder[owner]
        by_voltage = weight[owner] * self._terms.current_pu[feeder, term]
        by_current = weight[owner].conj() * self._terms.voltage_pu[feeder, term]
        for matrix, by_term in ((equations.term_voltage, by_voltage), (equations.term_current, by_current)):
            at, entry = matrix.in_rows(term)
            entries = matrix.entries
            factor = self._factors[feeder[at, None], entries.factors[entry]].prod(axis=1)
            values = by_term[at] * factor * entries.admittance_pu[entry].conj()
            np.add.at(gradients, (column[at], feeder[at], entries.node[entry]), values)

    def _terms_of(self, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """All terms of these ends: which of the `ends` each is of, and the term."""
        into_ends = self._equations.into_ends
        owner, entry = spans(into_ends.indptr, ends)
        return owner, into_ends.indices[entry]

    def _port_adjoints(self, gradients: np.ndarray) -> np.ndarray:
        """The adjoints of gradients (column, feeder, node), for a current through each port."""
        adjoints = self._jacobian.solve(gradients, transposed=True)
        by_port = applied(self._equations.port_matrix, adjoints.reshape(-1, self._grid.ground))
        return by_port.reshape(len(gradients), self._feeders, -1)

    def _by_injection(self, port_adjoints: np.ndarray) -> np.ndarray:
        """The derivatives (column, feeder, injection). A port's current is conj(S / U), so Q counts negatively."""
        by_power = scaled((port_adjoints / self._ports.voltage_pu).conj(), self._ports.factors)
        by_place = applied(self._equations.into_places, by_power.reshape(-1, by_power.shape[2]))
        return np.hstack([np.real(by_place), np.imag(by_place)]).reshape(len(port_adjoints), self._feeders, -1)

    def _currents_pu(self, injection_mva: np.ndarray) -> np.ndarray:
        """The currents into the nodes that further injections by place bring, at the present voltages."""
        ports = self._grid.ports
        power_mva = scaled(injection_mva[:, ports.place] * ports.share, self._ports.factors)
        return applied(self._equations.into_nodes, (power_mva / self._ports.voltage_pu).conj())

    def _term_changes(self, change_pu: np.ndarray) -> Terms:
        equations = self._equations
        return Terms(
            voltage_pu=equations.term_voltage.times(change_pu, self._factors),
            current_pu=equations.term_current.times(change_pu, self._factors),
        )

    def _end_changes_mva(self, changes: Terms) -> np.ndarray:
        terms = self._terms
        by_term = changes.voltage_pu * terms.current_pu.conj() + terms.voltage_pu * changes.current_pu.conj()
        return applied(self._equations.into_ends, by_term)
