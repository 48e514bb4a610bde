"""A three-phase feeder's power flow once its regulators and capacitors have acted, as a planner predicts the day."""

import numpy as np

from ..interface import PowerFlow
from .circuit import Circuit
from .equations import Equations


class SettledPowerFlow:
    """A `PowerFlow`. OpenDSS says where the controls come to rest, when they start from where the start has them."""

    def __init__(self, equations: Equations, held: PowerFlow) -> None:
        """`held` solves with the controls held."""
        self._equations = equations
        self._held = held
        self._circuit: Circuit | None = None

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        """The settled state. None if the power flow diverges."""
        # OpenDSS starts from its last voltages, and would not recover from a load that cannot be carried.
        held_pu = self._held.solve(injection_mva, start_pu)
        if held_pu is None:
            return None
        if self._circuit is None:
            self._circuit = Circuit(self._equations, plays_sources=False)
        start = self._equations.unpacked(start_pu[None])
        self._circuit.set_controls(start.settings[0])
        self._circuit.scale_source(start.source_scale.item())
        self._circuit.inject(injection_mva)
        if not self._circuit.settle():
            self._circuit.recover()
            return held_pu
        # Our own equations have the last word, so that a linearisation fits the state exactly.
        return self._held.solve(injection_mva, self._equations.packed(self._circuit.state())[0])
