"""The messages between the roles, and their layout as a signal's row."""

from .exchange import DayAhead, SellerMeters
from .messages import HOUSE_SLOTS, OPERATOR, SUBSTATION_P, SUBSTATION_Q, Bids, BusValues, Dispatch, Slots

__all__ = [
    "HOUSE_SLOTS", "OPERATOR", "SUBSTATION_P", "SUBSTATION_Q",
    "Bids", "BusValues", "DayAhead", "Dispatch", "SellerMeters", "Slots",
]  # fmt: skip
