"""Where the open lots are kept.

A *lot* is all that one feeder traded in one cycle. A *holding* is one buyer's part in a lot, and a *sale* one seller's.
Each buyer's holdings form a stack with the newest on top. All stacks share one array, in which a holding points to the
one below it. A lot's sales stand together in another array, and the lot's number is the index of the first of them.
"""

from typing import NamedTuple

import numpy as np

from ...kernels import Floats, Floats2, Ints, Ints2, kernel
from ...messages import SUBSTATION_Q, ParticipantIndex
from .order_book import NEGLIGIBLE_MW

EMPTY_MW = 1e-3 * NEGLIGIBLE_MW  # a holding of no more than this is empty
BOTTOM = 0  # the index of the empty holding under every stack

# The two products, as columns of a holding's `share`.
ACTIVE = 0
REACTIVE = 1

_HOLDING = np.dtype([
    ("lot", np.int64),
    ("below", np.int64),  # the same buyer's previous holding
    ("mw", float),  # what is not retired yet
    ("price", float),
    ("share", float, 2),  # by product: the fraction of the lot's sales that one MW of this holding stands for
])  # fmt: skip
_SALE = np.dtype([
    ("lot", np.int64),
    ("seller", np.int64),
    ("mw", float),  # when the lot was opened
    ("price", float),
])  # fmt: skip

_LEAST_CLAIM = 1e-12  # so that a lot's buyers never have a total claim of zero
_SPARE_CYCLES = 16  # after a compaction, at least so many more cycles like the present one fit


class LotFields(NamedTuple):
    """A view of each field of the holdings and of the sales, in the order in which kernels take them."""

    held_lot: np.ndarray
    held_below: np.ndarray
    held_mw: np.ndarray
    held_price: np.ndarray
    held_share: np.ndarray
    sold_lot: np.ndarray
    sold_by: np.ndarray
    sold_mw: np.ndarray
    sold_price: np.ndarray


class LotStore:
    """The lots and holdings of all feeders in a group. Retired ones are dropped when the arrays are full."""

    holdings: np.ndarray
    """Records of the type `_HOLDING`."""
    top: np.ndarray
    """The index of each buyer's newest holding, (feeder, account). `BOTTOM` if it has none."""
    sales: np.ndarray
    """Records of the type `_SALE`. Newer lots come later."""
    sale_count: int
    """How many of them are in use."""
    fields: LotFields
    product: np.ndarray
    """By account, `ACTIVE` or `REACTIVE`."""

    def __init__(self, accounts: ParticipantIndex, feeders: int) -> None:
        self.product = np.where(accounts.reactive, REACTIVE, ACTIVE)
        self.top = np.full((feeders, len(accounts)), BOTTOM)
        # The bottom holding belongs to a lot in which nothing was sold.
        self.holdings = np.zeros(1, _HOLDING)
        self.sales = np.zeros(1, _SALE)
        self._holding_count = 1
        self.sale_count = 1
        self._view_fields()

    def add(self, *, award: np.ndarray, price: np.ndarray, delivery_factor: np.ndarray) -> None:
        """Add a lot for each feeder that has a buyer, and a holding for each buyer. Arrays are (feeder, account)."""
        most_buyers = int(np.count_nonzero(award < -EMPTY_MW))
        if not most_buyers:
            return
        most_sellers = int(np.count_nonzero(award != 0)) - most_buyers + len(award)
        self._reserve(holdings=most_buyers, sales=most_sellers)
        self._holding_count, self.sale_count = _add_lots(
            award, price, delivery_factor, self.product, self.top, *self.fields, self._holding_count, self.sale_count
        )

    def _view_fields(self) -> None:
        views = [records[name] for records in (self.holdings, self.sales) for name in records.dtype.names or ()]
        self.fields = LotFields(*views)

    def _reserve(self, *, holdings: int, sales: int) -> None:
        """Make sure that so many more fit. If not, drop what is retired and renumber the rest."""
        if self._holding_count + holdings <= len(self.holdings) and self.sale_count + sales <= len(self.sales):
            return
        self._holding_count, self.sale_count = _drop_retired(
            self.top, *self.fields, self._holding_count, self.sale_count
        )
        self.holdings = _with_space(self.holdings, used=self._holding_count, spare=_SPARE_CYCLES * holdings)
        self.sales = _with_space(self.sales, used=self.sale_count, spare=_SPARE_CYCLES * sales)
        self._view_fields()


@kernel
def _add_lots(
    award: Floats2, price: Floats2, delivery_factor: Floats2, product: Ints, top: Ints2,
    held_lot: Ints, held_below: Ints, held_mw: Floats, held_price: Floats, held_share: Floats2,
    sold_lot: Ints, sold_by: Ints, sold_mw: Floats, sold_price: Floats,
    holding: int, sale: int,
) -> tuple[int, int]:  # fmt: skip
    """Write the awards into the store from the first free `holding` and `sale` on. Returns the next free ones.

    The buyers share the active sales by delivery factor. Reactive sales belong to the reactive buyers; without any,
    they made up for the active buyers' losses.
    """
    feeders, accounts = award.shape
    for feeder in range(feeders):
        lot = sale
        first_holding = holding
        active_claims = 0.0
        reactive_claims = 0.0
        for account in range(accounts):
            # The substation's reactive power follows the other trades in either direction, so it counts as a sale.
            # That one is always written, so that no lot is without any.
            is_substation_q = account == accounts + SUBSTATION_Q
            if award[feeder, account] < -EMPTY_MW and not is_substation_q:
                held_lot[holding] = lot
                held_below[holding] = top[feeder, account]
                held_mw[holding] = -award[feeder, account]
                held_price[holding] = price[feeder, account]
                held_share[holding, ACTIVE] = abs(delivery_factor[feeder, account]) + _LEAST_CLAIM
                held_share[holding, REACTIVE] = 1.0 if product[account] == REACTIVE else 0.0
                active_claims += held_share[holding, ACTIVE] * held_mw[holding]
                reactive_claims += held_share[holding, REACTIVE] * held_mw[holding]
                top[feeder, account] = holding
                holding += 1
            elif award[feeder, account] != 0 or is_substation_q:
                sold_lot[sale] = lot
                sold_by[sale] = account
                sold_mw[sale] = award[feeder, account]
                sold_price[sale] = price[feeder, account]
                sale += 1

        for new in range(first_holding, holding):
            held_share[new, ACTIVE] /= active_claims
            if reactive_claims > 0:
                held_share[new, REACTIVE] /= reactive_claims
            else:
                held_share[new, REACTIVE] = held_share[new, ACTIVE]
        if holding == first_holding:
            sale = lot
    return holding, sale


@kernel
def _drop_retired(
    top: Ints2, held_lot: Ints, held_below: Ints, held_mw: Floats, held_price: Floats, held_share: Floats2,
    sold_lot: Ints, sold_by: Ints, sold_mw: Floats, sold_price: Floats,
    holding_count: int, sale_count: int,
) -> tuple[int, int]:  # fmt: skip
    """Move the open holdings and their lots' sales to the front, and renumber them. Returns how many there are.

    Holdings stand in the order of their lots, so one pass serves both.
    """
    new_index = np.empty(holding_count, np.int64)
    new_index[BOTTOM] = BOTTOM
    holding = 1
    sale = 1
    old_lot = BOTTOM
    new_lot = BOTTOM
    for old in range(1, holding_count):
        if held_mw[old] <= EMPTY_MW:
            continue
        if held_lot[old] != old_lot:
            old_lot = held_lot[old]
            new_lot = sale
            old_sale = old_lot
            while old_sale < sale_count and sold_lot[old_sale] == old_lot:
                sold_lot[sale] = new_lot
                sold_by[sale] = sold_by[old_sale]
                sold_mw[sale] = sold_mw[old_sale]
                sold_price[sale] = sold_price[old_sale]
                sale += 1
                old_sale += 1
        new_index[old] = holding
        held_lot[holding] = new_lot
        held_below[holding] = new_index[held_below[old]]
        held_mw[holding] = held_mw[old]
        held_price[holding] = held_price[old]
        held_share[holding, ACTIVE] = held_share[old, ACTIVE]
        held_share[holding, REACTIVE] = held_share[old, REACTIVE]
        holding += 1

    feeders, accounts = top.shape
    for feeder in range(feeders):
        for account in range(accounts):
            top[feeder, account] = new_index[top[feeder, account]]
    return holding, sale


def _with_space(records: np.ndarray, used: int, spare: int) -> np.ndarray:
    """The same array if half as many records again fit, and `spare` more. Otherwise a copy with twice that space."""
    if len(records) >= 1.5 * used + spare:
        return records
    larger = np.zeros(3 * used + 2 * spare, records.dtype)
    larger[:used].view(np.uint8)[:] = records[:used].view(np.uint8)  # whole records, rather than field by field
    return larger
