"""The participants' side of the differential market.

Prosumers and devices first answer the wholesale price. Each pool then offers to draw less, beginning with the draw
that it values least. The grid's own loads and the scripted traders make their own offers, which are collected here.
While the operator calls for it, pools and flexible loads bid to draw more instead.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...messages import MARKET_ACCOUNTS
from ...resources.agents import Agents, OfferRules, Offers, Response
from ...resources.flexibility import Flexibility, side_by_side
from ...resources.pool_curves import PoolCurves
from ...resources.portfolio import Portfolio
from ...timebase import NEVER
from ..bidding import AgentBidder, Bidder, BiddingRules, MarketConnection
from .messages import DifferentialBids, read_call_for_draw
from .order_book import BUY

_SLIVER_MW = 1e-9  # the part of a pool's curve whose price stands for that at a point


@dataclass(frozen=True)
class DifferentialBidding(BiddingRules):
    """How everyone on a feeder makes offers in the differential market."""

    offers: OfferRules
    relief_price: float = 0.0
    """The most that the operator pays for relief. Without any, nobody bids to draw more."""
    is_paid_standing: bool = True
    """Whether a trade is paid for as long as it stands."""

    def makes_whole(self) -> bool:
        """A payment for relief follows its cost a cycle or more late, and the operator makes up for that."""
        return self.relief_price > 0 and self.is_paid_standing

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        """The bidder for the prosumers and devices."""
        return DifferentialBidder(portfolio, connection, self.relief_price)

    def open_for_agents(
        self, agents: Sequence[tuple[Agents, np.ndarray]], bidder: Bidder | None, connection: MarketConnection
    ) -> AgentBidder:
        """The bidder that sends all offers: those of the loads and traders, and those of the pools' `bidder`."""
        assert bidder is None or isinstance(bidder, DifferentialBidder)
        return OfferCollector(agents, bidder, connection, self.offers, has_relief=self.relief_price > 0)


class DifferentialBidder(Bidder):
    """Runs the prosumers and devices, and makes each pool's offer. Arrays are (feeder, pool).

    A pool's baseline is what its units would draw at the wholesale price. It draws that, less what it has sold,
    or plus what it has bought.
    """

    def __init__(self, portfolio: Portfolio, connection: MarketConnection, relief_price: float = 0.0) -> None:
        super().__init__(portfolio, connection)
        self._relief_price = relief_price
        self._position = connection.position.copy()

    def read_dispatch(self, now: int) -> bool:
        """Take in the positions. True if any has changed, since a sale is delivered at once."""
        before = self._position
        self._position = self.connection.position.copy()
        return bool((before != self._position).any())

    def choose_draw(self, flexibility: Flexibility) -> np.ndarray:
        """Each unit's draw in MW. In a pool that has sold, the units that value their draw least give it up."""
        pools = self.portfolio.pools
        unit_baseline_mw = flexibility.draw_at(self.price)
        self._pool_curves = PoolCurves(flexibility, pools)
        self._baseline_mw = pools.total(unit_baseline_mw)

        sheddable_mw = self._baseline_mw - self._pool_curves.lowest_mw
        self._sold_mw = np.clip(sheddable_mw, 0.0, np.maximum(self._position, 0.0))
        remaining_mw = self._baseline_mw - self._sold_mw
        self._opportunity_cost, self._highest_sold_value = self._pool_curves.value_between(
            remaining_mw, self._baseline_mw
        )

        has_traded = self._sold_mw > 0
        if self._relief_price:
            # It draws nothing more that would cost it more than the operator can pay.
            most_mw = pools.total(flexibility.draw_at(self.price - self._relief_price))
            self._most_extra_mw = most_mw - self._baseline_mw
            self._bought_mw = np.clip(-self._position, 0.0, self._most_extra_mw)
            remaining_mw = remaining_mw + self._bought_mw
            has_traded |= self._bought_mw > 0
        return np.where(has_traded[:, pools.of_unit], self._pool_curves.share_out(remaining_mw), unit_baseline_mw)

    def own_draw(self, flexibility: Flexibility, time: int, price: np.ndarray) -> np.ndarray:
        return flexibility.draw_at(price)

    def after_step(self, now: int) -> None:
        """Count the messages: every unit bids to its pool once in each device period."""
        if now % self.portfolio.settings.device_period == 0:
            self.messages += len(self.portfolio.pools.of_unit)

    def respond(self, position: np.ndarray) -> Response:
        """What the pools do. They deliver how far they draw from their baseline, up to what they have traded."""
        # Real equipment may do less than it was told.
        delivered_mw = np.clip(self._baseline_mw - self.draw_mw, 0.0, self._sold_mw)
        opportunity_cost = self._opportunity_cost
        if self._relief_price and self._bought_mw.any():
            extra_mw = np.clip(self.draw_mw - self._baseline_mw, 0.0, self._bought_mw)
            extra_value, _ = self._pool_curves.value_between(self._baseline_mw, self._baseline_mw + extra_mw)
            opportunity_cost = opportunity_cost - extra_value
            delivered_mw = delivered_mw - extra_mw
        nothing = np.zeros_like(delivered_mw)
        return Response(
            injection=-self.draw_mw,
            delivered=delivered_mw,
            utility=self.value_per_h,
            utility_mw=nothing,
            opportunity_cost=opportunity_cost,
            opportunity_cost_mw=-delivered_mw,
            uncovered=nothing,
        )

    def traded_mw(self, position: np.ndarray) -> np.ndarray:
        """Only the position is traded here. The baseline counts as a part of the feeder's own load."""
        return position

    def bid(self, position: np.ndarray, rules: OfferRules) -> Offers:
        """Each pool's offer to shed one more step, of at most the cap.

        It asks for the value of the most valued draw in that step, less the wholesale price that it saves. That is
        eq. 11 of the cloud study paper (docs/references.md), for a demand curve of steps. A pool makes no offer until
        it has heard a wholesale price.
        """
        knows_price = ~np.isnan(self.price)
        remaining_mw = self._baseline_mw - position
        step_mw = np.clip(remaining_mw - self._pool_curves.lowest_mw, 0.0, rules.cap_mw)
        _, highest_value = self._pool_curves.value_between(remaining_mw - step_mw, remaining_mw)
        can_offer = knows_price & np.isfinite(highest_value)
        if self._relief_price:  # with nothing left to offer, it still tells the operator what its relief costs
            highest_value = np.maximum(highest_value, self._highest_sold_value)
        return Offers(
            side=np.where(knows_price, np.ones_like(step_mw), 0.0),
            price=np.maximum(highest_value - np.nan_to_num(self.price), 0.0),
            quantity=np.where(can_offer, step_mw, 0.0),
        )

    def bid_to_draw(self, position: np.ndarray, rules: OfferRules) -> Offers:
        """Each pool's bid to draw one more step, or to generate one less. It gives back what it cannot deliver.

        It bids the value of the least valued draw in that step, less the wholesale price, which is zero or negative.
        """
        knows_price = ~np.isnan(self.price)
        step_mw = np.minimum(self._most_extra_mw + position, rules.cap_mw)
        step_end_mw = self._baseline_mw - position + step_mw
        _, lowest_value = self._pool_curves.value_between(step_end_mw - _SLIVER_MW, step_end_mw)
        premium = np.minimum(lowest_value - np.nan_to_num(self.price), 0.0)
        return Offers(
            side=np.where(knows_price, np.full_like(step_mw, BUY), 0.0),
            price=np.where(np.isfinite(premium), premium, 0.0),
            quantity=np.where(np.isfinite(premium), step_mw, np.minimum(step_mw, 0.0)),
        )


class OfferCollector(AgentBidder):
    """Gathers the offers of the loads, the traders and the pools into each cycle's bids."""

    def __init__(
        self,
        agents: Sequence[tuple[Agents, np.ndarray]],
        pools: DifferentialBidder | None,
        connection: MarketConnection,
        rules: OfferRules,
        *,
        has_relief: bool,
    ) -> None:
        self._has_relief = has_relief
        self._connection = connection
        self._rules = rules
        self._bids = DifferentialBids(connection.bids, **connection.lengths)
        # Each with a view of its positions, in the order of the accounts.
        self._members: list[tuple[Agents | DifferentialBidder, np.ndarray]] = list(agents)
        buys_cover = [member.cover for member, _ in agents]
        if pools is not None:
            self._members.append((pools, connection.position))
            buys_cover.append(np.zeros(connection.position.shape, bool))
        self._buys_cover = np.hstack(buys_cover).astype(float)

    def send_bids(self, now: int) -> int:
        """Write the bids if the market clears now. Otherwise return when it next does.

        Only a feeder whose bids have changed gets a new sequence number.
        """
        due_at = self._connection.clearings.first_from(now)
        if due_at > now:
            return due_at
        bids = self._bids
        before = bids.matrix.copy()
        offers = side_by_side([member.bid(position, self._rules) for member, position in self._members])
        bids.side[:] = offers.side
        bids.price[:] = offers.price
        bids.quantity[:] = offers.quantity
        bids.position[:] = self._connection.dispatch.position[:, :-MARKET_ACCOUNTS]
        bids.cover[:] = self._buys_cover
        if self._has_relief:
            self._bid_to_draw_where_wanted()
        changed = np.logical_or.reduce(bids.matrix != before, axis=1)
        bids.sequence[changed] = now // self._connection.cycle + 1
        return NEVER

    def _bid_to_draw_where_wanted(self) -> None:
        """A participant has one bid. It is to draw more while the operator calls for that, or once it has bought."""
        bids = self._bids
        is_called = read_call_for_draw(self._connection.dispatch.newest)[:, None]
        buys = (is_called | (bids.position < 0)) & (bids.side > 0)
        if not buys.any():
            return
        to_draw = side_by_side([member.bid_to_draw(position, self._rules) for member, position in self._members])
        bids.side[buys] = to_draw.side[buys]
        bids.price[buys] = to_draw.price[buys]
        bids.quantity[buys] = to_draw.quantity[buys]
