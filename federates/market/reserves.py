"""The market for fast reserves: each cycle, the frequency's fall is a demand that the pools' offers meet."""

from collections.abc import Sequence

import numpy as np

from ..messages import ReserveAwards, ReserveOffers
from ..resources.reserve_terms import ReserveTerms


def clear_reserves(
    reserves: Sequence[ReserveTerms], offers: ReserveOffers, awards: ReserveAwards, hz: np.ndarray, is_open: np.ndarray
) -> None:
    """Write the `awards`, given the frequency that each feeder's market has heard. One that is not open awards nothing.

    The demand is the droop curve's share of all that a feeder offers. The cheapest offers meet it, the earlier pool
    first among equals, and the dearest that is taken sets the price for all.
    """
    for reserve in reserves:
        asks = offers.price[:, reserve.pools]
        offered_mw = offers.mw[:, reserve.pools]
        demand_mw = reserve.curve.share_at(hz) * is_open * offered_mw.sum(axis=1)
        order = np.argsort(asks, axis=1, kind="stable")
        sorted_mw = np.take_along_axis(offered_mw, order, axis=1)
        cheaper_mw = np.empty_like(sorted_mw)
        np.put_along_axis(cheaper_mw, order, sorted_mw.cumsum(axis=1) - sorted_mw, axis=1)
        awarded_mw = np.clip(demand_mw[:, None] - np.maximum(cheaper_mw, 0.0), 0.0, offered_mw)
        awards.mw[:, reserve.pools] = awarded_mw
        awards.price[:, reserve.pools] = np.max(asks, axis=1, where=awarded_mw > 0, initial=0.0, keepdims=True)
