"""Units that answer the wholesale price without bidding."""

from dataclasses import dataclass

import numpy as np

from ...resources.flexibility import Flexibility
from ...resources.portfolio import Portfolio
from ..bidding import Bidder, BiddingRules, MarketConnection


@dataclass(frozen=True)
class PriceFollowing(BiddingRules):
    """Following the price takes no settings."""

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        return PriceFollower(portfolio, connection)


class PriceFollower(Bidder):
    """Each unit draws what it would bid for at the wholesale price that it has heard."""

    def choose_draw(self, flexibility: Flexibility) -> np.ndarray:
        return flexibility.draw_at(self.price)

    def own_draw(self, flexibility: Flexibility, time: int, price: np.ndarray) -> np.ndarray:
        return flexibility.draw_at(price)
