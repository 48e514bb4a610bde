"""Relief of congestion by *branch exchange*: close a line and open another on its loop, so the feeder stays radial.

A topology, `closed`, is a mask of the closed lines, over the network's branches and then its ties.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...errors import RunError
from ..interface import Network
from .optimal_power_flow import LEAST_EFFECT, Memory, OptimalPowerFlow
from .orders_and_solution import GridPrices, Orders, Solution
from .screening import most_promising

_CACHED_TOPOLOGIES = 64
_SOLVED_CANDIDATES = 3  # optimal power flows for each exchange
_SAME_VIOLATION = 1e-6


class SolvedTopology(NamedTuple):
    """A topology, and the optimal power flow on it."""

    closed: np.ndarray
    solution: Solution


class Reconfiguration:
    """The optimal power flow on any topology of a network, and a greedy search for a better topology.

    A search makes up to `most_exchanges`. Each must lessen the violation, or save over `least_gain_per_h` in $/h.
    A meshed network is never switched. `OptimalPowerFlow` explains `least_effect` and `scarcity_price`.
    """

    def __init__(
        self,
        network: Network,
        most_exchanges: int,
        least_gain_per_h: float,
        least_effect: float = LEAST_EFFECT,
        scarcity_price: float | None = None,
    ) -> None:
        can_switch = network.has_ties and network.downstream() is not None
        self._network = network
        self._most_exchanges = most_exchanges if can_switch else 0
        self._least_gain_per_h = least_gain_per_h

        @functools.lru_cache(_CACHED_TOPOLOGIES)
        def optimal_power_flow_on(closed: bytes) -> OptimalPowerFlow:  # an array cannot be a cache's key
            return OptimalPowerFlow(network.switched(np.frombuffer(closed, bool)), least_effect, scarcity_price)

        self._optimal_power_flow_on = optimal_power_flow_on

    def solve(
        self,
        fixed_mva: np.ndarray,
        orders: Orders,
        prices: GridPrices,
        closed: np.ndarray,
        start: Solution | None = None,
        memory: Memory | None = None,
        is_indicative: bool = False,
    ) -> Solution:
        """`OptimalPowerFlow.solve`, on the topology `closed`."""
        optimal_power_flow = self._optimal_power_flow_on(np.asarray(closed, bool).tobytes())
        return optimal_power_flow.solve(fixed_mva, orders, prices, start, memory, is_indicative)

    def search(
        self, fixed_mva: np.ndarray, orders: Orders, prices: GridPrices, memory: Memory | None = None
    ) -> SolvedTopology:
        """From the normal topology, take the best exchange found, for as long as a limit binds and one helps."""
        normal = self._network.normally_closed
        present = SolvedTopology(normal, self.solve(fixed_mva, orders, prices, normal, memory=memory))
        for _ in range(self._most_exchanges):
            if present.solution.binding_limits == 0:
                break
            improved = self._best_exchange(fixed_mva, orders, prices, present, memory or Memory())
            if improved is None:
                break
            present = improved
        return present

    def _best_exchange(
        self, fixed_mva: np.ndarray, orders: Orders, prices: GridPrices, present: SolvedTopology, memory: Memory
    ) -> SolvedTopology | None:
        """The best of the most promising topologies one exchange away. None if none is worth switching to."""
        candidates = most_promising(
            self._network,
            list(exchanges(self._network, present.closed)),
            fixed_mva=fixed_mva,
            orders=orders,
            prices=prices,
            present=present.solution,
            count=_SOLVED_CANDIDATES,
        )
        best = None
        for closed in candidates:
            try:
                solution = self.solve(
                    fixed_mva, orders, prices, closed, start=present.solution, memory=memory.only_state()
                )
            except RunError:  # this topology cannot carry the load
                continue
            if not _is_better(solution, than=present.solution, least_gain_per_h=self._least_gain_per_h):
                continue
            if best is None or _is_better(solution, than=best.solution, least_gain_per_h=0.0):
                best = SolvedTopology(closed, solution)
        return best


def exchanges(network: Network, closed: np.ndarray) -> Iterator[np.ndarray]:
    """Every radial topology that is one branch exchange away from `closed`. There are none if that is not radial."""
    feeds = network.switched(closed).downstream()  # (closed line, node)
    if feeds is None:
        return
    closed_lines = np.flatnonzero(closed)
    may_open = network.switchable[closed_lines]
    open_lines = np.flatnonzero(~closed)
    for to_close, (one_end, other_end) in zip(open_lines, network.line_nodes[open_lines], strict=True):
        # Closing a line makes a loop of the branches that feed just one of its ends.
        is_on_loop = feeds[:, one_end] != feeds[:, other_end]
        for to_open in closed_lines[is_on_loop & may_open]:
            candidate = closed.copy()
            candidate[to_close] = True
            candidate[to_open] = False
            yield candidate


def _is_better(solution: Solution, *, than: Solution, least_gain_per_h: float) -> bool:
    """A smaller violation comes first. Between equal violations, the cost must fall by more than the least gain."""
    if abs(solution.violation - than.violation) > _SAME_VIOLATION:
        return solution.violation < than.violation
    return than.cost_per_h - solution.cost_per_h > least_gain_per_h
