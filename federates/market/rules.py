"""The settings of the market mechanisms."""

from dataclasses import dataclass

from ..bids import AuctionTerms
from .auction.earnings import Sharing


@dataclass(frozen=True)
class DifferentialRules:
    """Caps are for one cycle. A `relief_price` of zero only keeps violated limits from getting worse."""

    cap_mw: float = 0.001
    cap_mvar: float = 0.001
    substation_offers: bool = True
    reactive_price: float = 0.0
    relief_price: float = 0.0
    reference: bool = False


@dataclass(frozen=True)
class AuctionRules:
    """The operator makes up to `most_exchanges` of a line for a tie, each for at least `least_gain_per_h`."""

    terms: AuctionTerms
    sharing: Sharing
    reactive_price: float
    most_exchanges: int
    least_gain_per_h: float
