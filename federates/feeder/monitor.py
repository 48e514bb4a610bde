"""The engine for feeders that another program solves. It works their state out from that program's signals."""

import functools

import numpy as np

from ..messages import FeederHead, FeederState, Injections
from ..network.balanced import BalancedNetwork
from ..network.interface import Network
from ..network.model import FeederGrid
from .engine import PowerFlowEngine, SolvedState, VoltageBand

_KEPT_TOPOLOGIES = 16


class MonitoredBank(PowerFlowEngine):
    """A `PowerFlowEngine` that solves nothing itself.

    Losses are what the head supplies and no bus takes, so they are the other program's own. Loadings apply our
    admittances to its voltages.
    """

    def __init__(self, grid: FeederGrid, state: FeederState, head: FeederHead) -> None:
        """`state` and `head` are the messages in which the other program's results arrive."""
        self._grid = grid
        self._state = state
        self._head = head
        self._voltage_band = VoltageBand(grid.vm_limits_pu)
        self._network_for = functools.lru_cache(_KEPT_TOPOLOGIES)(self._toggled)

    def hold_heads(self, vm_pu: np.ndarray) -> None:
        """The other program reads that voltage for itself."""

    def solve(self, now: int, injections: Injections, changed: np.ndarray) -> SolvedState:
        """As `PowerFlowEngine` says."""
        grid = self._grid
        vm_pu = self._state.vm_pu
        shunt_mw = grid.base_mva * vm_pu**2 * np.real(grid.shunt_pu)
        net_injection_mw = (injections.p_mw + np.real(grid.generation_mva) - shunt_mw).sum(axis=1)
        return SolvedState(
            vm_pu=vm_pu,
            va_rad=self._state.va_rad,
            head_mva=self._head.p_mw + 1j * self._head.q_mvar,
            loss_mw=self._head.p_mw + net_injection_mw,
            loading=np.array([self._highest_loading(feeder) for feeder in range(len(vm_pu))]),
            voltage_excess_pu=self._voltage_band.excess_pu(vm_pu),
        )

    def _highest_loading(self, feeder: int) -> float:
        network = self._network_for(self._state.toggled[feeder].tobytes())
        flow_mva = network.branch_flows_mva(self._state.voltage_pu(feeder)[None])
        return float(network.ratings.loading(flow_mva).max())

    def _toggled(self, flags: bytes) -> Network:
        return BalancedNetwork(self._grid).toggled(np.frombuffer(flags))
