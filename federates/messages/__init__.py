"""The messages between the roles. Each declares the fields of its signal once.

The bids of a market, and what its dispatch adds to the common fields, are declared in that market's own package.
"""

from .day_ahead import DayAheadPrices
from .exchange import DayAhead, Reductions, SellerMeters, SellerOffers
from .feeder import FeederHead, FeederState, Injections, WholesalePrice
from .fields import Field, Lengths, Message
from .forecaster import ClearedHour, SitePrices
from .frequency import GridFrequency, ReserveAwards, ReserveOffers
from .guest import BusVoltage, GuestSite, LocalPrice, Shown
from .market import Bids, Dispatch
from .participants import IMBALANCE, MARKET_ACCOUNTS, PARTICIPANTS, SUBSTATION_P, SUBSTATION_Q, ParticipantIndex
from .readings import Readings
from .shedding import ShedOrder, SolvedPower

__all__ = [
    "IMBALANCE",
    "MARKET_ACCOUNTS",
    "PARTICIPANTS",
    "SUBSTATION_P",
    "SUBSTATION_Q",
    "Bids",
    "BusVoltage",
    "ClearedHour",
    "DayAhead",
    "DayAheadPrices",
    "Dispatch",
    "FeederHead",
    "FeederState",
    "Field",
    "GridFrequency",
    "GuestSite",
    "Injections",
    "Lengths",
    "LocalPrice",
    "Message",
    "ParticipantIndex",
    "Readings",
    "Reductions",
    "ReserveAwards",
    "ReserveOffers",
    "SellerMeters",
    "SellerOffers",
    "ShedOrder",
    "Shown",
    "SitePrices",
    "SolvedPower",
    "WholesalePrice",
]
