"""Open trades, kept as lots so that each can be unwound at its own price."""

import numpy as np

from ..bids import SUBSTATION_Q, Slots
from .book import NEGLIGIBLE_MW

_NONE = -1
_DUST_MW = 1e-3 * NEGLIGIBLE_MW
# A buyer's part in a lot. `share` is the fraction of the lot's active and reactive sales that one MW of it stands for.
_HOLDING = np.dtype([("lot", np.int64), ("below", np.int64), ("mw", float), ("price", float), ("share", float, 2)])


class Lots:
    """A lot is what one feeder traded in one cycle. Every buyer has a stack of its holdings in lots.

    `position` (MW, positive when sold) and `rate` ($/h, positive when received) are the sums over open lots.
    """

    def __init__(self, slots: Slots, feeders: int) -> None:
        self._product = slots.reactive.astype(np.intp)
        self.position = np.zeros((feeders, len(slots)))
        self.rate = np.zeros_like(self.position)
        self._top = np.full(self.position.shape, _NONE)
        self._holdings = np.zeros(0, _HOLDING)
        self._sales = np.zeros((0, 2, len(slots)))  # each lot's MW and $/h by selling slot
        self._holding_count = self._lot_count = 0

    def open(self, award: np.ndarray, price: np.ndarray, weight: np.ndarray) -> None:
        """`weight` is each slot's loss weight, by which the buyers share the active power that was sold."""
        money = award * price
        self.position += award
        self.rate += money
        bought = np.maximum(-award, 0.0)
        bought[:, SUBSTATION_Q] = 0.0
        bought[bought <= _DUST_MW] = 0.0
        feeder, slot = bought.nonzero()
        if not len(feeder):
            return
        has_buyers = bought.any(axis=1)
        self._make_room(len(feeder), int(has_buyers.sum()))
        lot = self._lot_count + has_buyers.cumsum() - 1
        self._sales[lot[has_buyers]] = (np.stack([award, money], axis=1) * (bought == 0)[:, None])[has_buyers]
        # Reactive sales belong to the reactive buyers; without any, they made up for the active buyers' losses.
        active_key = np.abs(weight) + 1e-12
        reactive_key = np.where((bought * self._product).any(axis=1, keepdims=True), self._product, active_key)
        keys = np.stack([active_key, reactive_key], axis=2)
        totals = (keys * bought[:, :, None]).sum(axis=1)

        new = self._holdings[self._holding_count : self._holding_count + len(feeder)]
        new["lot"], new["below"] = lot[feeder], self._top[feeder, slot]
        new["mw"], new["price"] = bought[feeder, slot], price[feeder, slot]
        new["share"] = keys[feeder, slot] / totals[feeder]
        self._top[feeder, slot] = self._holding_count + np.arange(len(feeder))
        self._holding_count += len(feeder)
        self._lot_count = int(lot[-1]) + 1

    def retire(self, excess: np.ndarray, cap: np.ndarray) -> np.ndarray:
        """Unwind up to `excess` of each buyer's holdings, newest first, until a seller has taken back its `cap`.

        Returns the change in position.
        """
        before = self.position.copy()
        feeder, slot = ((excess > NEGLIGIBLE_MW) & (self._top != _NONE)).nonzero()
        left = excess[feeder, slot]
        room = np.tile(cap, (len(before), 1))
        while len(feeder):
            top = self._top[feeder, slot]
            holding = self._holdings[top]
            take = np.minimum(left, holding["mw"])
            first = np.concatenate([[True], feeder[1:] != feeder[:-1]])
            starts, group, feeders = first.nonzero()[0], first.cumsum() - 1, feeder[first]
            per_mw = self._sales[holding["lot"]] * holding["share"][:, None, self._product]
            returned = np.add.reduceat(per_mw * take[:, None, None], starts)
            crowded = (returned[:, 0] > room[feeders] + NEGLIGIBLE_MW).any(axis=1)
            at_cap = np.zeros(len(feeder), bool)
            if crowded.any():
                # Where the cap cannot take everyone's next holding, only the newest lot goes, as far as it fits.
                take *= ~crowded[group] | (holding["lot"] == np.maximum.reduceat(holding["lot"], starts)[group])
                returned = np.add.reduceat(per_mw * take[:, None, None], starts)
                over = returned[:, 0] > room[feeders] + NEGLIGIBLE_MW
                fits = np.divide(np.maximum(room[feeders], 0), returned[:, 0], np.ones(over.shape), where=over).min(1)
                take *= fits[group]
                returned *= fits[:, None, None]
                at_cap = (fits < 1)[group]
            room[feeders] -= returned[:, 0]
            self.position[feeders] -= returned[:, 0]
            self.rate[feeders] -= returned[:, 1]
            self.position[feeder, slot] += take
            self.rate[feeder, slot] += take * holding["price"]
            remainder = holding["mw"] - take
            self._holdings["mw"][top] = remainder
            top = np.where(remainder > _DUST_MW, top, holding["below"])
            self._top[feeder, slot] = top
            left -= take
            again = (left > _DUST_MW) & (top != _NONE) & ~at_cap
            feeder, slot, left = feeder[again], slot[again], left[again]
        closed = (np.abs(self.position) < 10 * NEGLIGIBLE_MW) & (self.position != before)
        self.position[closed] = self.rate[closed] = 0.0
        return self.position - before

    def _make_room(self, holdings: int, lots: int) -> None:
        """When the arrays are full, drop what is retired and leave as much room again as remains."""
        if self._holding_count + holdings <= len(self._holdings) and self._lot_count + lots <= len(self._sales):
            return
        alive = self._holdings["mw"][: self._holding_count] > _DUST_MW
        kept = self._holdings[: self._holding_count][alive]
        new_index = np.append(alive.cumsum() - 1, _NONE)
        self._top, kept["below"] = new_index[self._top], new_index[kept["below"]]
        open_lots, kept["lot"] = np.unique(kept["lot"], return_inverse=True)
        self._holding_count, self._lot_count = len(kept), len(open_lots)
        self._holdings = np.concatenate([kept, np.zeros(len(kept) + 32 * holdings, _HOLDING)])
        spare = np.zeros((len(open_lots) + 32 * lots, *self._sales.shape[1:]))
        self._sales = np.concatenate([self._sales[open_lots], spare])
