"""Each kind of market: its rules, the rules of the desk that bids in it, and the sizes of their messages."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...federates.bids import AuctionNews, AuctionTerms, Bids, BlockBids, Tariff
from ...federates.grids.model import FeederGrid
from ...federates.market.auction.earnings import Sharing
from ...federates.market.rules import AuctionRules, DifferentialRules
from ...federates.population.agents import BiddingRules
from ...federates.population.desks.auction import AuctionBidding
from ...federates.population.desks.desk import NoMarket
from ...federates.population.desks.risk import Strategy
from ...federates.timebase import SECOND
from ..scenario.keys.markets import Auction
from ..scenario.schema import Settings
from .portfolio import PlannedPortfolio

_USUAL_ROUNDS = 12
_MERGED_BLOCKS = 8  # on each side of a pool of devices


@dataclass(frozen=True)
class PlannedMarket:
    """`rules` is None where there is no market. `shareholders` only receive money. The rest are widths."""

    desk: Any
    rules: Any = None
    bids: int | None = None
    news: int = 0
    switches: int = 0
    shareholders: tuple[str, ...] = ()

    def bids_width(self, slots: int) -> int:
        return Bids.width(slots) if self.bids is None else self.bids


def bidding_rules(settings: Settings) -> BiddingRules:
    market = settings.market
    cycles = settings.timing.cycle / SECOND if market.cap_per == "second" else 1.0
    return BiddingRules(
        market.cap_mw * cycles, market.cap_mvar * cycles, market.settlement == "standing", market.cover_price
    )


def planned_market(settings: Settings, name: str, grid: FeederGrid, portfolio: PlannedPortfolio) -> PlannedMarket:
    market = settings.market
    if market.kind == "differential":
        rules = bidding_rules(settings)
        return PlannedMarket(
            rules,
            DifferentialRules(
                cap_mw=rules.cap_mw,
                cap_mvar=rules.cap_mvar,
                substation_offers=market.substation_offers,
                reactive_price=market.reactive_price,
                relief_price=market.relief_price,
                reference=settings.solvers == "reference",
            ),
        )
    if market.kind in ("none", "wholesale") or portfolio.settings is None:
        return PlannedMarket(NoMarket(follows_price=market.kind == "wholesale"))
    return _auction(settings, name, grid, portfolio)


def _auction(settings: Settings, name: str, grid: FeederGrid, portfolio: PlannedPortfolio) -> PlannedMarket:
    keys, pools = settings.market.auction, len(portfolio.names)
    prosumers = {resource: prosumer for _, resource, prosumer in settings.feeders[name].prosumers.each()}
    owners = [prosumers.get(resource) for resource in portfolio.resources]
    by_risk = np.array([((owner and owner.bidding) or keys.bidding) == "risk" for owner in owners])
    rounds = keys.rounds or (min(_USUAL_ROUNDS, keys.interval // settings.timing.cycle) if by_risk.any() else 1)
    switches = len(grid.normally_closed) if keys.switching and len(grid.tie_buses) else 0
    blocks = 2 * (portfolio.most_units if all(owners) else min(portfolio.most_units, _MERGED_BLOCKS))
    terms = AuctionTerms(keys.interval, rounds, blocks, switches, _tariff(keys))
    shading = np.array([owner.shading if owner else 0.0 for owner in owners])
    sharing = Sharing(keys.rank_edges, keys.operator_share)
    return PlannedMarket(
        desk=AuctionBidding(terms, Strategy(**dict(keys.risk)), by_risk, shading),
        rules=AuctionRules(terms, sharing, settings.market.reactive_price, keys.most_exchanges, keys.least_gain),
        bids=BlockBids.width(pools, blocks),
        news=AuctionNews.width(pools, blocks, switches),
        switches=switches,
        shareholders=("operator", "provider"),
    )


def _tariff(keys: Auction) -> Tariff:
    selling, follows = keys.selling_price or 0.0, keys.selling_price is None
    if keys.buying_price is None:
        return Tariff(selling, selling - keys.spread, follows, follows)
    return Tariff(selling, keys.buying_price, follows, False)
