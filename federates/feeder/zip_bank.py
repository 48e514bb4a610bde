"""The engine for balanced feeders whose loads follow the voltage."""

from collections.abc import Sequence

import numpy as np

from ..errors import RunError
from ..messages import Injections
from ..network.model import FeederGrid
from ..network.zip_loads import MOST_ROUNDS, SETTLED_MVA, ZipLoads
from .engine import PowerFlowEngine, SolvedState


class ZipBank(PowerFlowEngine):
    """A `PowerFlowEngine` around one for constant power, which it repeats until each feeder's loads have settled."""

    def __init__(self, at_constant_power: PowerFlowEngine, grid: FeederGrid, names: Sequence[str], lines: int) -> None:
        """`lines` is the length of the list of lines in the injections."""
        self._at_constant_power = at_constant_power
        self._names = names
        self._buses = grid.buses
        self._loads = ZipLoads(grid)
        self._by_bus = Injections.zeros(len(names), bus=grid.buses, line=lines)
        self._vm_pu = np.tile(np.abs(grid.voltage_pu), (len(names), 1))

    def hold_heads(self, vm_pu: np.ndarray) -> None:
        """As `PowerFlowEngine` says."""
        self._at_constant_power.hold_heads(vm_pu)

    def solve(self, now: int, injections: Injections, changed: np.ndarray) -> SolvedState:
        """As `PowerFlowEngine` says."""
        by_bus = self._by_bus
        by_bus.toggled[:] = injections.toggled
        injection_mva = injections.p_mw + 1j * injections.q_mvar
        at_buses_mva = self._loads.at_buses_mva(injection_mva, self._vm_pu)
        unsettled = changed.copy()
        for _ in range(MOST_ROUNDS):
            by_bus.p_mw[unsettled] = np.real(at_buses_mva[unsettled])
            by_bus.q_mvar[unsettled] = np.imag(at_buses_mva[unsettled])
            state = self._at_constant_power.solve(now, by_bus, unsettled)
            self._vm_pu[unsettled] = state.vm_pu[unsettled]
            at_buses_mva = self._loads.at_buses_mva(injection_mva, self._vm_pu)
            unsettled &= np.abs(at_buses_mva - by_bus.p_mw - 1j * by_bus.q_mvar).max(axis=1) >= SETTLED_MVA
            if not unsettled.any():
                return self._by_node(state, injections)
        feeder = int(unsettled.argmax())
        raise RunError(
            f"the voltage-dependent loads of feeder {self._names[feeder]} do not settle, with the voltage "
            f"down to {self._vm_pu[feeder].min():.2f} pu; lower the load, or check the loads' shares"
        )

    def _by_node(self, state: SolvedState, injections: Injections) -> SolvedState:
        loads = slice(self._buses, None)
        # Contiguous, so that a feeder's nodes are summed in the same order in a bank of any size.
        rated_mw, actual_mw = (np.ascontiguousarray(by.p_mw).sum(axis=1) for by in (injections, self._by_bus))
        return state._replace(
            vm_pu=state.vm_pu[:, self._loads.bus_of_node],
            va_rad=state.va_rad[:, self._loads.bus_of_node],
            internal=np.hstack([injections.p_mw[:, loads], injections.q_mvar[:, loads]]),
            beyond_rated_mw=rated_mw - actual_mw,
        )
