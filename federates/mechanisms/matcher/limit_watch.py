"""Forms a weighted concentrator for each limit outside the tree that the power flow of an award breaks."""

from functools import cached_property

import numpy as np
from scipy import sparse

from ...network.interface import Linearisation, Network, PowerFlow
from .award_flow import AwardFlow
from .bounds import Bounds
from .weighted import WeightedConcentrators

_LEAST_EFFECT = 0.05  # of the strongest at any node; pools with less feel a limit only through the losses
_WEIGHT_DIGITS = 2  # so that neighbours tie, and buses with next to no effect have none
_LEAST_SENSITIVITY = 1e-9
_LIMITS_AT_ONCE = 64  # bounds the memory that their sensitivities take
_MOST_TAP_POSITIONS = 3
_SAME_MW = 1e-7


class WatchedNetwork:
    """What the watches of all clearings on one network share. A solver is only made once it is needed."""

    def __init__(self, network: Network, pool_buses: np.ndarray, *, with_flows: bool) -> None:
        self.network = network
        self.pool_buses = pool_buses
        self.bounds = Bounds(network, with_flows=with_flows)

    @cached_property
    def linearisation(self) -> Linearisation:
        """Of one feeder."""
        return self.network.linearisation(feeders=1)

    @cached_property
    def settled_flow(self) -> PowerFlow:
        """In which the regulators act."""
        return self.network.settled_power_flow()


class LimitWatch:
    """The weighted concentrators of one feeder in one clearing. A draw is that of all pools, in MW by node.

    The limits must hold with the regulators where they are, and also where the award would send them.
    """

    def __init__(self, watched: WatchedNetwork, flow: AwardFlow) -> None:
        self._watched = watched
        self._flow = flow
        self._outlooks = [_Outlook(watched, flow, start_pu=flow.measured_pu)]
        self._last_draw_mw: np.ndarray | None = None

    def revise(self, draw_mw: np.ndarray) -> bool:
        """Check an award by power flow. True if that changed the concentrators, so that the market must clear again."""
        # If the last concentrators moved nobody, more of their like would not either.
        has_stalled = self._last_draw_mw is not None and np.abs(draw_mw - self._last_draw_mw).max() < _SAME_MW
        self._last_draw_mw = draw_mw
        changes = [] if has_stalled else [outlook.revise(draw_mw) for outlook in self._outlooks]
        return any(changes) or self._follow_regulators(draw_mw)

    def concentrators(self) -> WeightedConcentrators:
        """All that have been formed."""
        outlooks = self._outlooks
        return WeightedConcentrators(
            weights=sparse.csr_array(sparse.vstack([outlook.weights for outlook in outlooks])),
            most_mw=np.concatenate([outlook.most_mw for outlook in outlooks]),
            is_voltage=self._watched.bounds.is_voltage[np.concatenate([outlook.bound for outlook in outlooks])],
        )

    def _follow_regulators(self, draw_mw: np.ndarray) -> bool:
        """Add the outlook in which they have come to rest, if a limit is broken further there."""
        watched = self._watched
        if not watched.network.internal_states or len(self._outlooks) == _MOST_TAP_POSITIONS:
            return False
        settled_pu = watched.settled_flow.solve(self._flow.injection_mva(draw_mw), self._flow.measured_pu.copy())
        if settled_pu is None:
            return False
        bounds = watched.bounds
        excess = bounds.excess(settled_pu)
        known_excess = np.max([outlook.excess for outlook in self._outlooks], axis=0)
        is_worse = bounds.are_broken(excess) & ((known_excess <= 0) | (excess > known_excess + bounds.clearance))
        if not is_worse.any():
            return False
        self._outlooks.append(_Outlook(watched, self._flow, start_pu=settled_pu))
        return self._outlooks[-1].revise(draw_mw)


class _Outlook:
    """The concentrators for one position of the regulators and capacitors, which is that of `start_pu`.

    A concentrator keeps the weights with which it was formed. Each power flow then corrects how much it allows.
    """

    def __init__(self, watched: WatchedNetwork, flow: AwardFlow, *, start_pu: np.ndarray) -> None:
        self._watched = watched
        self._flow = flow
        self._start_pu = start_pu
        self._is_examined = np.zeros(len(watched.bounds), bool)
        self.excess = np.full(len(watched.bounds), -np.inf)
        # By concentrator. The scale is what one MW at a weight of 1 adds to the excess.
        self.bound = np.empty(0, int)
        self.most_mw = np.empty(0)
        self._scale = np.empty(0)
        self._weights: list[sparse.csr_array] = []

    @property
    def weights(self) -> sparse.csr_array:
        """(concentrator, node)"""
        none = sparse.csr_array((0, self._watched.network.nodes))
        return sparse.csr_array(sparse.vstack([none, *self._weights]))

    def revise(self, draw_mw: np.ndarray) -> bool:
        """As `LimitWatch.revise`."""
        solved = self._flow.toward(draw_mw, self._start_pu)
        if solved is None:
            return False
        carried_mw, voltage_pu = solved
        bounds = self._watched.bounds
        self.excess = bounds.excess(voltage_pu)
        is_carried = carried_mw is draw_mw
        if not is_carried or self._newly_broken().any():
            linearisation = self._watched.linearisation
            linearisation.update_at(voltage_pu[None])
            if not is_carried:
                self.excess += self._excess_change(draw_mw - carried_mw)
            urgent = bounds.most_urgent(self.excess, among=self._newly_broken())
            for first in range(0, len(urgent), _LIMITS_AT_ONCE):
                self._form(urgent[first : first + _LIMITS_AT_ONCE], draw_mw)
        return len(self.bound) > 0 and self._correct(draw_mw)

    def _newly_broken(self) -> np.ndarray:
        return self._watched.bounds.are_broken(self.excess) & ~self._is_examined

    def _excess_change(self, more_mw: np.ndarray) -> np.ndarray:
        injection_change = np.append(-more_mw, np.zeros_like(more_mw))
        change = self._watched.linearisation.predict(injection_change[None]).limit_values[0]
        return np.concatenate([change, -change])

    def _form(self, broken: np.ndarray, draw_mw: np.ndarray) -> None:
        """Add a concentrator for each of these bounds, unless it is not the pools' to hold."""
        watched = self._watched
        self._is_examined[broken] = True
        limits, row_of_bound = np.unique(watched.bounds.limit[broken], return_inverse=True)
        wanted = np.zeros((1, len(watched.network.limits)), bool)
        wanted[0, limits] = True
        by_injection = watched.linearisation.sensitivities(wanted)[0][row_of_bound, : watched.network.nodes]
        by_draw = np.where(watched.bounds.is_lower[broken], 1.0, -1.0)[:, None] * by_injection

        scale = np.abs(by_draw[:, watched.pool_buses]).max(axis=1, initial=0.0)
        is_remote = scale < _LEAST_EFFECT * np.abs(by_draw).max(axis=1)
        is_broken_anyway = self.excess[broken] > by_draw @ draw_mw
        matters = (scale > _LEAST_SENSITIVITY) & ~(is_remote & is_broken_anyway)
        self._weights.append(sparse.csr_array(np.round(by_draw[matters] / scale[matters, None], _WEIGHT_DIGITS)))
        self.bound = np.append(self.bound, broken[matters])
        self._scale = np.append(self._scale, scale[matters])
        self.most_mw = np.append(self.most_mw, np.full(matters.sum(), np.inf))

    def _correct(self, draw_mw: np.ndarray) -> bool:
        """Allow each concentrator its weighted draw less its excess. True if that changes one that is full."""
        clearance_mw = self._watched.bounds.clearance[self.bound] / self._scale
        weighted_mw = self.weights @ draw_mw
        most_mw = weighted_mw - self.excess[self.bound] / self._scale - clearance_mw
        is_full = weighted_mw > np.minimum(most_mw, self.most_mw) - _SAME_MW
        has_moved = np.abs(most_mw - self.most_mw) > clearance_mw
        self.most_mw = most_mw
        return bool((is_full & has_moved).any())
