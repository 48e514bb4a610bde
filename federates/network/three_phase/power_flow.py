"""A three-phase feeder's power flow with its taps and capacitors held, as an operator predicts the next minutes."""

import numpy as np

from ...errors import RunError
from .equations import Equations, State
from .jacobian import Jacobian, JacobianLayout
from .matrices import applied

_TOLERANCE_PU = 1e-9
_MOST_ITERATIONS = 50
_SLOW = 0.2  # a Jacobian is renewed once a step is more than this share of the last
_ROUNDING_PU = 1e-7  # steps below this that no longer shrink are rounding, as beside a switch's tiny impedance
_DIVERGED_PU = 10.0


class HeldPowerFlow:
    """A `PowerFlow` by Newton's method, which keeps a Jacobian for as long as it serves.

    It solves for the voltages themselves and not for their change. That needs no product with Y, which would lose
    half the digits at a switch.
    """

    def __init__(self, equations: Equations, layout: JacobianLayout) -> None:
        self._equations = equations
        self._jacobian = Jacobian(layout, feeders=1)
        self._settings: np.ndarray | None = None  # those in the Jacobian; None while there is none

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        """The state with the taps and capacitors of `start_pu`. None if the power flow diverges."""
        equations = self._equations
        start = equations.unpacked(start_pu[None])
        try:
            solved = self._iterate(start._replace(injection_mva=injection_mva[None]))
        except RunError:  # a singular Jacobian
            solved = None
        if solved is None:
            self._settings = None
            return None
        return equations.packed(solved)[0]

    def _iterate(self, state: State) -> State | None:
        equations = self._equations
        grid = equations.grid
        is_stale = self._settings is None or not np.array_equal(self._settings, state.settings)
        source_pu = state.source_scale.item() * grid.source_current_pu
        last_step_pu = np.inf
        for _ in range(_MOST_ITERATIONS):
            ports = equations.port_powers(state)
            if is_stale:
                self._jacobian.factorise(grid.controls.factors(state.settings), ports)
                self._settings = state.settings.copy()
            by_voltage, by_conjugate = self._jacobian.slopes
            in_jacobian_pu = by_voltage * ports.voltage_pu + by_conjugate * ports.voltage_pu.conj()
            current_pu = source_pu + applied(equations.into_nodes, ports.current_pu - in_jacobian_pu)
            state = state._replace(voltage_pu=self._jacobian.solve(current_pu[None])[0])

            step_pu = np.abs(applied(equations.port_matrix, state.voltage_pu) - ports.voltage_pu).max()
            is_stale = step_pu > _SLOW * last_step_pu
            if step_pu < _TOLERANCE_PU or (is_stale and step_pu < _ROUNDING_PU):
                return state
            if not step_pu < _DIVERGED_PU:
                return None
            last_step_pu = step_pu
        return None
