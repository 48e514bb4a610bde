"""One reserve on a group's feeders: what its units hold, and what a call asks of each.

Arrays are (feeder, unit), for the reserve's own units. Times are in ticks.
"""

import numpy as np

from ...resources.pool_curves import Pools
from ...resources.reserve_terms import ReserveTerms
from ...timebase import NEVER

_NOTHING_MW = 1e-12


class Holding:
    """`held_mw` follows what the units could give for `sustain`. From a call's start it stands, for as long.

    A call is made to each *batch* of units: each pool in the market, and otherwise all together.
    """

    def __init__(self, terms: ReserveTerms, pools: Pools) -> None:
        feeders, units = terms.size_mw.shape
        self.terms = terms
        self._is_switched = pools.is_switched[terms.units]
        self._batch = np.zeros(units, int)
        if terms.control == "market":
            self._batch = np.searchsorted(terms.pools, pools.of_unit[terms.units])
        self._first_of_batch = np.flatnonzero(np.diff(self._batch, prepend=-1))
        self._called_since = np.full(feeders, NEVER)
        self._last_called_at = np.zeros(feeders, np.int64)
        self._is_recharging = np.zeros(feeders, bool)
        self._share = np.zeros((feeders, units))
        self.held_mw = np.zeros((feeders, units))
        self.called_mw = np.zeros((feeders, units))

    @property
    def is_called(self) -> np.ndarray:
        """By feeder."""
        return self._called_since != NEVER

    def is_bound(self, now: int) -> np.ndarray:
        """By feeder: whether a call holds the units to what they held when it began."""
        return self.is_called & (now - self._called_since < self.terms.sustain)

    def by_batch(self, values: np.ndarray) -> np.ndarray:
        """Sum into (feeder, batch)."""
        return np.add.reduceat(values, self._first_of_batch, axis=1)

    def by_unit(self, by_batch: np.ndarray) -> np.ndarray:
        """Give each unit its batch's value."""
        return by_batch[:, self._batch]

    def renew(self, now: int, room_mw: np.ndarray, cut_mw: np.ndarray) -> None:
        """Hold what there is room for. A switched unit that still rests after a call has nothing more to give."""
        rests = self._is_switched & (cut_mw > 0) & ~self.is_called[:, None]
        held_mw = np.minimum(self.terms.size_mw, room_mw) * ~rests
        self.held_mw = np.where(self.is_bound(now)[:, None], self.held_mw, held_mw)

    def call_for(self, now: int, awarded_mw: np.ndarray) -> None:
        """`call`, for the MW that each batch is to give."""
        self.call(now, np.minimum(awarded_mw / np.maximum(self.by_batch(self.held_mw), _NOTHING_MW), 1.0))

    def call(self, now: int, share: np.ndarray) -> None:
        """Ask for a share of what each batch holds, (feeder, batch). Switched units go whole, in a fixed order."""
        is_called = share.any(axis=1)
        self._called_since = np.where(is_called, np.minimum(self._called_since, now), NEVER)
        self._last_called_at[is_called] = now
        self._share = self.by_unit(share)
        self.called_mw = self._share * self.held_mw
        if is_called.any() and self._is_switched.any():
            switched_mw = self.held_mw * self._is_switched
            before_mw = switched_mw.cumsum(axis=1) - switched_mw
            before_mw -= self.by_unit(before_mw[:, self._first_of_batch])
            is_needed = before_mw + switched_mw / 2 < self._share * self.by_unit(self.by_batch(switched_mw))
            self.called_mw = np.where(self._is_switched, switched_mw * is_needed, self.called_mw)

    def recharge_mw(self, now: int, room_mw: np.ndarray) -> np.ndarray:
        """What stores draw to put their energy back. Once begun it goes on, less the share of any new call."""
        has_rested = ~self.is_called & (now - self._last_called_at >= self.terms.recharge_after)
        self._is_recharging = (self._is_recharging | has_rested) & (room_mw > _NOTHING_MW).any(axis=1)
        rate_mw = np.minimum(self.terms.recharge_share * self.terms.size_mw, room_mw)
        return rate_mw * (1 - self._share) * self._is_recharging[:, None]
