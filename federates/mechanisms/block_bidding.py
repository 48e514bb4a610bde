"""The participants' side of a market in blocks: bidding each pool's curve, and holding its units to the award."""

from dataclasses import dataclass

import numpy as np

from ..resources.flexibility import Flexibility
from ..resources.pool_curves import PoolCurves, PooledBlocks
from ..resources.portfolio import Portfolio
from ..timebase import first_step_from, next_multiple
from .bidding import Bidder, BiddingRules, MarketConnection
from .block_bids import BlockBids


def unit_targets(portfolio: Portfolio, offered: Flexibility, curves: PoolCurves, draw_mw: np.ndarray) -> np.ndarray:
    """Share each pool's awarded draw among its units, by merit. The result is (feeder, unit), in MW.

    A unit that follows a profile, such as PV, offered its mean over the interval. Accepted in full, it gets an
    infinite target, so that it may follow its profile beyond that mean.
    """
    target_mw = curves.share_out(draw_mw)
    units = portfolio.pools.traits.follows_profile.nonzero()[0]
    own_mw = target_mw[:, units]
    accepted_in_full = (own_mw != 0) & np.isclose(own_mw, offered.low_mw[:, units] + offered.high_mw[:, units])
    target_mw[:, units] = np.where(accepted_in_full, np.copysign(np.inf, own_mw), own_mw)
    return target_mw


def draw_without_award(portfolio: Portfolio, flexibility: Flexibility) -> np.ndarray:
    """Until a feeder's first award, its thermostats do as usual and its other units rest."""
    return np.where(portfolio.pools.traits.switched, flexibility.usual_mw, 0.0)


class BlockBidder(Bidder):
    """Turns the units' flexibility into blocks, and the award for them into a target for each unit.

    A subclass decides when to bid, and at which prices.
    """

    awards_whole_draw = True

    def __init__(
        self, portfolio: Portfolio, connection: MarketConnection, bids: BlockBids, capacity_mw: float = np.inf
    ) -> None:
        super().__init__(portfolio, connection, capacity_mw)
        self.bids = bids
        self._blocks_per_side = connection.lengths["block"] // 2
        self._target_mw = np.full((connection.feeders, len(portfolio.pools.of_unit)), np.nan)
        self._has_all_targets = False
        self._awards_taken = np.zeros(connection.feeders)
        self._turns_had = np.zeros(self._target_mw.shape)  # how many awards have let each unit run

    def first_step_after(self, time: int) -> int:
        """When an award that is made at `time` takes effect, over a link without delay."""
        return first_step_from(time + 1, [self.connection.cycle, self.portfolio.settings.device_period])

    def make_blocks(self, offered: Flexibility) -> PooledBlocks:
        """Each pool's blocks at their true prices. The next award is shared out by what is `offered` here."""
        self._offered = offered
        self._pool_curves = PoolCurves(offered, self.portfolio.pools, self._turns_had)
        return self._pool_curves.blocks(self._blocks_per_side)

    def take_awards(self, award_count: np.ndarray) -> bool:
        """Set new targets on the feeders whose count of awards has changed. True if there are any."""
        is_new = award_count != self._awards_taken
        if not is_new.any():
            return False
        self._awards_taken = award_count.copy()
        target_mw = unit_targets(self.portfolio, self._offered, self._pool_curves, -self.connection.position)
        np.copyto(self._target_mw, target_mw, where=is_new[:, None])
        self._turns_had += (target_mw != 0) & is_new[:, None]
        self._has_all_targets = not np.isnan(self._target_mw).any()
        return True

    def step_units(self, now: int) -> None:
        """Once every feeder has had an award, the units only follow their targets, and `choose_draw` is not called."""
        if self._has_all_targets:
            self.portfolio.follow(now, self._target_mw)
        else:
            super().step_units(now)

    def choose_draw(self, flexibility: Flexibility) -> np.ndarray:
        return np.where(np.isnan(self._target_mw), draw_without_award(self.portfolio, flexibility), self._target_mw)

    def own_draw(self, flexibility: Flexibility, time: int, price: np.ndarray) -> np.ndarray:
        return flexibility.draw_at(price)


class PeriodicBidder(BlockBidder):
    """Bids each pool's true demand curve once every `interval` ticks. Every dispatch is an award."""

    def __init__(
        self,
        portfolio: Portfolio,
        connection: MarketConnection,
        bids: BlockBids,
        interval: int,
        capacity_mw: float = np.inf,
    ) -> None:
        super().__init__(portfolio, connection, bids, capacity_mw)
        self._interval = interval

    def read_dispatch(self, now: int) -> bool:
        return self.take_awards(self.connection.dispatch.sequence)

    def send_bids(self, now: int) -> int:
        if now % self._interval == 0 and now < self.portfolio.settings.end:
            start = self.first_step_after(now)
            flexibility = self.portfolio.flexibility(start, start + self._interval, priced_at=now)
            blocks = self.make_blocks(self.collect(flexibility, now))
            self.bids.sequence[:] = now // self.connection.cycle + 1
            self.bids.must_mw[:] = blocks.must_mw
            self.bids.mw[:] = blocks.mw
            self.bids.price[:] = blocks.price
        return next_multiple(now + 1, self._interval)

    def collect(self, flexibility: Flexibility, now: int) -> Flexibility:
        """The units' bids as their pools hear them, counted in `messages`. Here every unit sends one each time."""
        self.messages += len(self.portfolio.pools.of_unit)
        return flexibility


@dataclass(frozen=True)
class PeriodicBidding(BiddingRules):
    """Truthful `BlockBids` once every `interval` ticks: the bidding side of a simple mechanism, ready made."""

    interval: int

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        return PeriodicBidder(portfolio, connection, BlockBids(connection.bids, **connection.lengths), self.interval)
