"""The messages between population, feeder and market, and their layout as a signal's row."""

from .messages import HOUSE_SLOTS, OPERATOR, SUBSTATION_P, SUBSTATION_Q, Bids, BusValues, Dispatch, Slots

__all__ = ["HOUSE_SLOTS", "OPERATOR", "SUBSTATION_P", "SUBSTATION_Q", "Bids", "BusValues", "Dispatch", "Slots"]
