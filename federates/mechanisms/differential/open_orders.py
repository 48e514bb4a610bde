"""What is left of the participants' bids, given what they have been awarded since. Arrays are (feeder, account)."""

import numpy as np

from ...kernels import Bools, Bools2, Floats, Floats2, kernel
from ...messages import SUBSTATION_P
from .messages import DifferentialBids
from .order_book import NEGLIGIBLE_MW, SELL, OrderBook


class OpenOrders:
    """Reads the bids of all feeders in a group. Each cycle starts with `note_which_are_physical`."""

    is_physical: np.ndarray
    """Marks the accounts whose trades move power. One without a bid stays as it was, since it may hold a position."""

    def __init__(self, bids: DifferentialBids, cap: np.ndarray, substation_offer_mw: float, limits: int) -> None:
        """`cap` is by account, and `limits` is how many the network has."""
        self._bids = bids
        self._cap = cap
        self._substation_offer_mw = substation_offer_mw
        self._unlimited = np.full((len(bids.matrix), limits), np.inf)
        self.is_physical = np.zeros((len(bids.matrix), len(cap)), bool)

    def note_which_are_physical(self) -> None:
        """Bring `is_physical` up to date with the bids."""
        bids = self._bids
        _mark_physical(bids.side, bids.cover, self.is_physical)

    def excess(self, position: np.ndarray) -> np.ndarray:
        """How much each buyer wants to give back in this cycle. It is negative for one that wants more."""
        bids = self._bids
        excess = np.zeros(position.shape)
        _find_excess(bids.side, bids.quantity, bids.position, position, self.is_physical, self._cap, excess)
        return excess

    def book(self, position: np.ndarray, *, wholesale_price: np.ndarray, can_trade: np.ndarray) -> OrderBook:
        """This cycle's orders, with the substation's, all within the cap. The headroom is left unlimited.

        `wholesale_price` and `can_trade` are by feeder.
        """
        bids = self._bids
        side = np.zeros(position.shape)
        price = np.zeros(position.shape)
        quantity = np.zeros(position.shape)
        _write_orders(
            bids.side, bids.price, bids.quantity, bids.position, position, self.is_physical, self._cap,
            self._substation_offer_mw, wholesale_price, can_trade, side, price, quantity,
        )  # fmt: skip
        return OrderBook(side, price, quantity, self.is_physical, self._unlimited, self._unlimited)


@kernel
def _mark_physical(bid_side: Floats2, bid_cover: Floats2, is_physical: Bools2) -> None:
    feeders, participants = bid_side.shape
    for feeder in range(feeders):
        for account in range(participants):
            if bid_side[feeder, account] != 0:
                is_physical[feeder, account] = bid_cover[feeder, account] == 0


@kernel
def _find_excess(
    bid_side: Floats2, bid_quantity: Floats2, bid_position: Floats2, position: Floats2, is_physical: Bools2,
    cap: Floats, excess: Floats2,
) -> None:  # fmt: skip
    feeders, participants = bid_side.shape
    for feeder in range(feeders):
        for account in range(participants):
            if bid_side[feeder, account] < 0:
                awarded_since = bid_side[feeder, account] * (position[feeder, account] - bid_position[feeder, account])
                unwanted = awarded_since - bid_quantity[feeder, account]
                excess[feeder, account] = min(unwanted, cap[account]) if is_physical[feeder, account] else unwanted


@kernel
def _write_orders(
    bid_side: Floats2, bid_price: Floats2, bid_quantity: Floats2, bid_position: Floats2, position: Floats2,
    is_physical: Bools2, cap: Floats, substation_offer_mw: float, wholesale_price: Floats, can_trade: Bools,
    side: Floats2, price: Floats2, quantity: Floats2,
) -> None:  # fmt: skip
    """Fill in the last three arrays, which start at zero."""
    feeders, participants = bid_side.shape
    for feeder in range(feeders):
        for account in range(participants):
            direction = bid_side[feeder, account]
            side[feeder, account] = direction
            price[feeder, account] = bid_price[feeder, account]
            awarded_since = direction * (position[feeder, account] - bid_position[feeder, account])
            unfilled = bid_quantity[feeder, account] - awarded_since
            if is_physical[feeder, account] or direction > 0:  # all but the buyers of cover
                unfilled = min(unfilled, cap[account])
            if direction != 0 and unfilled > NEGLIGIBLE_MW and can_trade[feeder]:
                quantity[feeder, account] = unfilled

        side[feeder, SUBSTATION_P] = SELL
        if substation_offer_mw > 0 and not np.isnan(wholesale_price[feeder]):
            price[feeder, SUBSTATION_P] = wholesale_price[feeder]
            quantity[feeder, SUBSTATION_P] = substation_offer_mw if can_trade[feeder] else 0.0
