"""The messages between the roles, and their layout as a signal's row."""

from .blocks import AuctionNews, AuctionTerms, BlockBids, Tariff
from .exchange import DayAhead, SellerMeters
from .messages import HOUSE_SLOTS, OPERATOR, SUBSTATION_P, SUBSTATION_Q, Bids, BusValues, Dispatch, Slots

__all__ = [
    "HOUSE_SLOTS", "OPERATOR", "SUBSTATION_P", "SUBSTATION_Q",
    "AuctionNews", "AuctionTerms", "Bids", "BlockBids", "BusValues", "DayAhead", "Dispatch", "SellerMeters", "Slots",
    "Tariff",
]  # fmt: skip
