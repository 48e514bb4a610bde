"""The prices at which a cycle's awards are paid. They are premiums: the energy itself is billed on the meter."""

import numpy as np

from ..bids import SUBSTATION_P, SUBSTATION_Q, Slots
from .book import Book, Clearing


def settlement_prices(book: Book, clearing: Clearing, slots: Slots, weight: np.ndarray) -> np.ndarray:
    """By slot: the D-LMP, unless the buyers' large price or the substation's full price may have set it.

    A cycle with a bid for cover or a sale by the substation settles at the highest accepted offer instead, adjusted
    for losses by `weight`. The substation's premium is zero, reactive bids get their own price, and the buyers share
    the cost by loss-weighted quantity, none paying more than it bid.
    """
    award = clearing.award
    dlmp = clearing.dlmp[:, slots.node]
    prices = np.where(np.isnan(dlmp), book.price, dlmp)
    prices[:, SUBSTATION_Q] = book.price[:, SUBSTATION_Q]
    wants_cover = ((book.side < 0) & ~book.physical & (book.quantity > 0)).any(axis=1)
    at_offers = wants_cover | (award[:, SUBSTATION_P] > 0)
    if not at_offers.any():
        return prices

    sells, buys = (award > 0) & ~slots.reactive, (award < 0) & ~slots.reactive
    sells[:, SUBSTATION_P] = False
    highest = np.divide(book.price, weight, out=np.full_like(award, -np.inf), where=sells).max(axis=1, keepdims=True)
    premiums = np.where(slots.reactive, book.price, np.where(sells, highest, 0.0) * weight)
    cost = (premiums * award).sum(axis=1, keepdims=True)
    demand = -(weight * award * buys).sum(axis=1, keepdims=True)
    shared = weight * cost / np.where(demand > 0, demand, 1.0)
    premiums = np.where(buys, np.where(book.physical, np.minimum(shared, book.price), shared), premiums)
    return np.where(at_offers[:, None], premiums, prices)
