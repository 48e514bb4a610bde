"""The open trades, and their retirement when a buyer no longer needs them.

Trades are kept as lots, one for each feeder and cycle, so that each can be unwound at its own prices. When a buyer
gives back a part of its holding in a lot, every seller in that lot takes back the matching part of its sale.
"""

import numpy as np

from ...kernels import DenseFloats2, DenseInts, DenseInts2, Floats, Floats2, Ints, kernel
from ...messages import ParticipantIndex
from .lot_store import ACTIVE, BOTTOM, EMPTY_MW, REACTIVE, LotStore
from .order_book import NEGLIGIBLE_MW

_CLOSED_MW = 10 * NEGLIGIBLE_MW  # what rounding leaves of a position that was retired in full


class Lots:
    """The open lots of all feeders in a group. Arrays are (feeder, account) unless they say otherwise."""

    position: np.ndarray
    """The sum over the open lots, in MW or Mvar; positive when sold."""
    rate: np.ndarray
    """What they pay, in $/h; positive when received."""

    def __init__(self, accounts: ParticipantIndex, feeders: int) -> None:
        self.position = np.zeros((feeders, len(accounts)))
        self.rate = np.zeros_like(self.position)
        self._store = LotStore(accounts, feeders)

    def open(self, award: np.ndarray, price: np.ndarray, delivery_factor: np.ndarray) -> None:
        """Add a cycle's awards, at their prices. Buyers share the active power that was sold by `delivery_factor`."""
        _add_awards(award, price, self.position, self.rate)
        self._store.add(award=award, price=price, delivery_factor=delivery_factor)

    def retire(self, excess: np.ndarray, cap: np.ndarray) -> np.ndarray:
        """Give back up to `excess` of each buyer's holdings, newest lot first. Returns the change in position.

        A feeder stops as soon as one of its sellers has taken back its `cap`, which is by account.
        """
        store = self._store
        change = np.empty(self.position.shape)
        cap_left = np.empty(change.shape)
        cap_left[:] = cap
        _retire(
            excess.copy(), cap_left, self.position, self.rate, store.product, store.top,
            *store.fields, store.sale_count, change,
        )  # fmt: skip
        return change


@kernel
def _add_awards(award: Floats2, price: Floats2, position: DenseFloats2, rate: DenseFloats2) -> None:
    feeders, accounts = award.shape
    for feeder in range(feeders):
        for account in range(accounts):
            position[feeder, account] += award[feeder, account]
            rate[feeder, account] += award[feeder, account] * price[feeder, account]


@kernel
def _retire(
    excess: DenseFloats2, cap_left: DenseFloats2, position: DenseFloats2, rate: DenseFloats2,
    product: DenseInts, top: DenseInts2,
    held_lot: Ints, held_below: Ints, held_mw: Floats, held_price: Floats, held_share: Floats2,
    sold_lot: Ints, sold_by: Ints, sold_mw: Floats, sold_price: Floats,
    sale_count: int, change: DenseFloats2,
) -> None:  # fmt: skip
    """Unwind each feeder's lots one at a time, using up `excess` and `cap_left`. Fill in the `change` in position."""
    feeders, accounts = excess.shape
    buyers = np.empty(accounts, np.int64)  # those that want to give something back
    newest_lot = np.empty(accounts, np.int64)  # of each of those; `BOTTOM` once it is done
    holders = np.empty(accounts, np.int64)  # which of those have a holding in the present lot
    for feeder in range(feeders):
        buyer_count = 0
        lot = BOTTOM
        for account in range(accounts):
            change[feeder, account] = -position[feeder, account]
            if excess[feeder, account] > NEGLIGIBLE_MW:
                buyers[buyer_count] = account
                # Reading it from the lot's first sale fetches all buyers' sales from memory at once.
                newest_lot[buyer_count] = sold_lot[held_lot[top[feeder, account]]]
                lot = max(lot, newest_lot[buyer_count])
                buyer_count += 1

        fitting_share = 1.0
        while lot != BOTTOM and fitting_share == 1.0:
            holder_count = 0
            for index in range(buyer_count):
                holders[holder_count] = index
                holder_count += newest_lot[index] == lot

            # The fractions of the lot's sales that its buyers want to give back.
            active = 0.0
            reactive = 0.0
            for holder in range(holder_count):
                buyer = buyers[holders[holder]]
                holding = top[feeder, buyer]
                wanted_mw = min(excess[feeder, buyer], held_mw[holding])
                active += wanted_mw * held_share[holding, ACTIVE]
                reactive += wanted_mw * held_share[holding, REACTIVE]

            # If that would overrun a seller's cap, only a share of it fits.
            end = lot
            while end < sale_count and sold_lot[end] == lot:
                returned_mw = sold_mw[end] * (active if product[sold_by[end]] == ACTIVE else reactive)
                room_mw = max(cap_left[feeder, sold_by[end]], 0.0)
                if returned_mw > room_mw + NEGLIGIBLE_MW:
                    fitting_share = min(fitting_share, room_mw / returned_mw)
                end += 1

            for sale in range(lot, end):
                seller = sold_by[sale]
                returned_mw = sold_mw[sale] * fitting_share * (active if product[seller] == ACTIVE else reactive)
                cap_left[feeder, seller] -= returned_mw
                position[feeder, seller] -= returned_mw
                rate[feeder, seller] -= returned_mw * sold_price[sale]

            for holder in range(holder_count):
                buyer = buyers[holders[holder]]
                holding = top[feeder, buyer]
                retired_mw = fitting_share * min(excess[feeder, buyer], held_mw[holding])
                excess[feeder, buyer] -= retired_mw
                held_mw[holding] -= retired_mw
                position[feeder, buyer] += retired_mw
                rate[feeder, buyer] += retired_mw * held_price[holding]
                if held_mw[holding] <= EMPTY_MW:
                    top[feeder, buyer] = held_below[holding]
                wants_more = excess[feeder, buyer] > EMPTY_MW
                newest_lot[holders[holder]] = held_lot[top[feeder, buyer]] if wants_more else BOTTOM

            lot = BOTTOM
            for index in range(buyer_count):
                lot = max(lot, newest_lot[index])

        for account in range(accounts):
            has_moved = change[feeder, account] + position[feeder, account] != 0
            if has_moved and abs(position[feeder, account]) < _CLOSED_MW:
                position[feeder, account] = 0.0
                rate[feeder, account] = 0.0
            change[feeder, account] += position[feeder, account]
