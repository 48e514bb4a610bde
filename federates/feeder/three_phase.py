"""The engine for three-phase feeders, each of which is a circuit in OpenDSS."""

from collections.abc import Sequence

import numpy as np

from ..errors import RunError
from ..messages import Injections
from ..network.three_phase.circuit import Circuit
from ..network.three_phase.equations import State
from ..network.three_phase.grid import ThreePhaseGrid
from ..network.three_phase.network import ThreePhaseNetwork
from ..network.three_phase.unbalance import Unbalance
from ..timebase import NEVER, SECOND
from .engine import PhaseFigures, PowerFlowEngine, SolvedState, VoltageBand

_SAME_TIME_S = 2e-4  # OpenDSS prints the times of its actions with limited digits
_CLOCK_AHEAD_S = 2**-10  # so that half-way between two points of a shape, OpenDSS always takes the later
_MOST_ACTIONS_IN_A_STEP = 10_000


class ThreePhaseBank(PowerFlowEngine):
    """A run starts with its controls at rest. From then on each acts at its own time, also between two steps."""

    def __init__(self, grid: ThreePhaseGrid, names: Sequence[str], clock_start_s: float) -> None:
        """`clock_start_s` is the time on the clock of the file's shapes at which the run's clock starts."""
        feeders = len(names)
        self._grid = grid
        self._names = names
        self._clock_start_s = clock_start_s + _CLOCK_AHEAD_S
        self._network = ThreePhaseNetwork(grid)
        self._equations = self._network.limit_equations
        self._circuits = [Circuit(self._equations, plays_sources=grid.load_shapes.are_on) for _ in names]
        self._voltage_band = VoltageBand(grid.vm_limits_pu[grid.load_buses])
        self._is_load_port = np.isin(grid.ports.place, grid.load_bus)
        self._unbalance = Unbalance(grid)
        base_case = self._equations.unpacked(self._network.nominal_voltage_pu[None])
        self._state = State(*(np.repeat(values, feeders, axis=0) for values in base_case))
        self._has_started = np.zeros(feeders, bool)
        self._control_moves = np.zeros(self._state.settings.shape)
        self._due_at = np.full(feeders, NEVER)
        self._source_scale = np.ones(feeders)

    def hold_heads(self, vm_pu: np.ndarray) -> None:
        """As `PowerFlowEngine` says."""
        self._source_scale = vm_pu / self._grid.source_vm_pu

    def due_at(self) -> np.ndarray:
        """As `PowerFlowEngine` says."""
        return self._due_at

    def solve(self, now: int, injections: Injections, changed: np.ndarray) -> SolvedState:
        """As `PowerFlowEngine` says."""
        injection_mva = injections.p_mw + 1j * injections.q_mvar
        for feeder in changed.nonzero()[0].tolist():
            self._advance(feeder, now, injection_mva[feeder])
        return self._solved_state(injection_mva)

    def _advance(self, feeder: int, now: int, injection_mva: np.ndarray) -> None:
        circuit = self._circuits[feeder]
        now_s = self._clock_start_s + now / SECOND
        if self._has_started[feeder]:
            self._act_before(feeder, now_s)
        circuit.inject(injection_mva)
        circuit.scale_source(self._source_scale.item(feeder))
        if self._has_started[feeder]:
            self._take(feeder, circuit.step_to(now_s))
        else:
            self._take(feeder, circuit.start_clock(now_s))
            self._control_moves[feeder] = 0.0
            self._has_started[feeder] = True

        wait_s = min(circuit.next_action_s() - _SAME_TIME_S - now_s, self._wait_for_sources_s(now_s))
        self._due_at[feeder] = now + max(round(wait_s * SECOND), 1) if np.isfinite(wait_s) else NEVER

    def _wait_for_sources_s(self, now_s: float) -> float:
        """Until the file's sources may next change. The nearest point of a shape holds, so they change half-way."""
        half_interval_s = self._grid.load_shapes.source_interval_s / 2
        return half_interval_s - now_s % half_interval_s

    def _act_before(self, feeder: int, now_s: float) -> None:
        """Let the controls act that fell due while the last injections held."""
        circuit = self._circuits[feeder]
        for _ in range(_MOST_ACTIONS_IN_A_STEP):
            action_s = circuit.next_action_s()
            if action_s >= now_s - _SAME_TIME_S:
                return
            self._take(feeder, circuit.step_to(action_s + _SAME_TIME_S / 2))

    def _take(self, feeder: int, has_converged: bool) -> None:
        """Keep a feeder's latest solution, and count how far its controls have moved."""
        solved = self._circuits[feeder].state()
        if not has_converged:
            raise RunError(
                f"the power flow of feeder {self._names[feeder]} diverged at a net load of "
                f"{-np.real(solved.injection_mva).sum():.3f} MW; the grid cannot carry it"
            )
        self._control_moves[feeder] += np.abs(solved.settings[0] - self._state.settings[feeder])
        for of_all, of_one in zip(self._state, solved, strict=True):
            of_all[feeder] = of_one[0]

    def _solved_state(self, injection_mva: np.ndarray) -> SolvedState:
        grid = self._grid
        equations = self._equations
        state = self._state
        voltage_pu = equations.place_voltages_pu(state.voltage_pu)
        vm_pu = np.abs(voltage_pu)
        flow_mva, from_source_mva = equations.flows_mva(equations.terms(state))
        ports = equations.port_powers(state)
        # Contiguous, so that a feeder's ports are summed in the same order in a bank of any size.
        injected_mw = np.ascontiguousarray(np.real(ports.power_mva))
        beyond_rated_mw = np.ascontiguousarray(np.real(ports.rated_mva) - injected_mw)
        tap_moves, capacitor_moves = np.split(self._control_moves, [grid.controls.taps], axis=1)
        return SolvedState(
            vm_pu=vm_pu,
            va_rad=np.angle(voltage_pu),
            head_mva=from_source_mva - injection_mva[:, self._network.reference_node],
            loss_mw=np.real(from_source_mva) + injected_mw.sum(axis=1),
            loading=self._network.ratings.loading(flow_mva).max(axis=(1, 2), initial=0.0),
            voltage_excess_pu=self._voltage_band.excess_pu(vm_pu[:, grid.load_buses]),
            internal=equations.internal(state),
            beyond_rated_mw=(beyond_rated_mw * self._is_load_port).sum(axis=1),
            phases=PhaseFigures(
                unbalance=self._unbalance.highest(voltage_pu),
                tap_moves=np.rint(tap_moves / grid.controls.tap_step_pu).sum(axis=1),
                capacitor_switchings=capacitor_moves.sum(axis=1),
            ),
        )
