"""The engine for balanced feeders that share a grid, each on a topology of its own."""

import functools
from collections.abc import Sequence

import numpy as np

from ..errors import RunError
from ..messages import Injections
from ..network.balanced import BalancedNetwork
from ..network.model import FeederGrid
from .bank import FeederBank
from .engine import PowerFlowEngine, SolvedState
from .flow_figures import state_before_solving

_KEPT_TOPOLOGIES = 4  # for each feeder


class SwitchedBank(PowerFlowEngine):
    """A `PowerFlowEngine`. Each feeder is a bank of one, so that no digit depends on its neighbours."""

    def __init__(self, grid: FeederGrid, names: Sequence[str], reference: bool = False) -> None:
        self._grid = grid
        self._reference = reference
        self._bank_for = [functools.lru_cache(_KEPT_TOPOLOGIES)(functools.partial(self._build, name)) for name in names]
        for bank_for in self._bank_for:  # so that the first step need not
            bank_for(grid.normally_closed.tobytes())
        self._state = state_before_solving(grid, len(names))
        self._head_vm_pu: np.ndarray | None = None

    def hold_heads(self, vm_pu: np.ndarray) -> None:
        """As `PowerFlowEngine` says."""
        self._head_vm_pu = vm_pu.copy()

    def solve(self, now: int, injections: Injections, changed: np.ndarray) -> SolvedState:
        """As `PowerFlowEngine` says."""
        closed = self._grid.normally_closed ^ (injections.toggled > 0.5)
        for feeder in changed.nonzero()[0].tolist():
            bank = self._bank_for[feeder](closed[feeder].tobytes())
            row = slice(feeder, feeder + 1)
            if self._head_vm_pu is not None:
                bank.hold_heads(self._head_vm_pu[row])
            alone = bank.solve_for(injections.p_mw[row], injections.q_mvar[row], changed=np.ones(1, bool))
            for of_all, of_one in zip(self._state, alone, strict=True):
                if isinstance(of_all, np.ndarray) and isinstance(of_one, np.ndarray):
                    of_all[feeder] = of_one[0]
        return self._state

    def _build(self, name: str, topology: bytes) -> FeederBank:
        closed = np.frombuffer(topology, bool)
        network = BalancedNetwork(self._grid)
        if not (closed | network.switchable).all():
            raise RunError(f"feeder {name} was told to open a branch that has no switch")
        if not network.switched(closed).is_connected():
            raise RunError(f"feeder {name} was told to open lines that cut buses off from the substation")
        return FeederBank(self._grid, [name], reference=self._reference, closed=closed)
