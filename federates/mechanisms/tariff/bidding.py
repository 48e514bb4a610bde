"""Units that answer a tariff without bidding."""

from dataclasses import dataclass

import numpy as np

from ...profiles import Profile
from ...resources.flexibility import Flexibility
from ...resources.portfolio import Portfolio
from ..bidding import Bidder, BiddingRules, MarketConnection
from ..retail import noticed_price


@dataclass(frozen=True)
class TariffFollowing(BiddingRules):
    """The price of export, in $/MWh. That of import reaches the bidder in the place of the wholesale price."""

    exports: Profile

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        return TariffFollower(portfolio, connection, self.exports)


class TariffFollower(Bidder):
    """Each unit draws by the price of import, and gives by the price of export."""

    def __init__(self, portfolio: Portfolio, connection: MarketConnection, exports: Profile) -> None:
        super().__init__(portfolio, connection)
        self._exports = exports

    def step(self, now: int, price: np.ndarray) -> int:
        self._export_price = noticed_price(self._exports, now)
        return super().step(now, price)

    def choose_draw(self, flexibility: Flexibility) -> np.ndarray:
        return draw_under_tariff(flexibility, import_price=self.price, export_price=self._export_price)

    def own_draw(self, flexibility: Flexibility, time: int, price: np.ndarray) -> np.ndarray:
        return draw_under_tariff(flexibility, import_price=price, export_price=noticed_price(self._exports, time))


def draw_under_tariff(flexibility: Flexibility, *, import_price: np.ndarray, export_price: float) -> np.ndarray:
    """What each unit chooses, in MW. Where the price of import is NaN, that is its usual draw.

    Where export pays more than import costs, a store may gain by either. It takes the one that gains more.
    """
    rest_mw = flexibility.rest_mw
    more_mw = np.maximum(flexibility.draw_at(import_price), rest_mw)
    less_mw = np.minimum(flexibility.draw_at(np.array(export_price)), rest_mw)
    would_draw = more_mw > rest_mw
    would_give = less_mw < rest_mw
    # The margins are masked, since a unit that cannot move one way may have no finite price for it.
    gain_by_drawing = np.where(would_draw, flexibility.bid - import_price, 0.0) * (more_mw - rest_mw)
    gain_by_giving = np.where(would_give, export_price - flexibility.ask, 0.0) * (rest_mw - less_mw)
    chosen_mw = np.where(would_draw & (gain_by_drawing >= gain_by_giving), more_mw, less_mw)
    return np.where(np.isnan(import_price), flexibility.usual_mw, chosen_mw)
