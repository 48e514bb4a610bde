"""Answers the frequency with a group's fast reserves, as a cut from the draw that the other markets have set.

A reserve is only what those markets have left, and they never see the cut, so nothing is sold twice.
Arrays are (feeder, unit) unless noted, and times are ticks.
"""

from dataclasses import dataclass

import numpy as np

from ...mechanisms.bidding import Bidder
from ...messages import ReserveAwards, ReserveOffers
from ...resources.reserve_terms import ReserveTerms
from ...timebase import SECOND, next_multiple
from .holding import Holding
from .records import ReserveRecords, Standing
from .relays import relay_for

_ASKS_LAST = SECOND  # what energy is worth to a device hardly moves within this
_NOTHING_MW = 1e-12


@dataclass(frozen=True)
class ReserveMarket:
    """The messages to and from the market, which clears once every `cycle`."""

    offers: ReserveOffers
    awards: ReserveAwards
    cycle: int


class FastResponse:
    """All of a group's reserves. `rate` is what each pool earns by them at present, in $/h, (feeder, pool)."""

    def __init__(
        self, reserves: tuple[ReserveTerms, ...], bidder: Bidder, market: ReserveMarket | None, records: ReserveRecords
    ) -> None:
        self._bidder = bidder
        self._portfolio = bidder.portfolio
        self._market = market
        self.records = records
        pools = bidder.portfolio.pools
        self._holdings = [Holding(terms, pools) for terms in reserves]
        self._relays = [relay_for(terms) for terms in reserves]
        shape = (bidder.connection.feeders, len(pools.of_unit))
        self._sustain = np.full(len(pools.of_unit), SECOND)
        for terms in reserves:
            self._sustain[terms.units] = terms.sustain
        self._asks = np.zeros(shape)
        self._asks_due_at = 0
        self._cut_mw = np.zeros(shape)
        self._called_mw = np.zeros(shape)
        self._recharging_mw = np.zeros(shape)
        self.rate = np.zeros((shape[0], pools.count))

    def step(self, now: int, hz: float, is_supplied: np.ndarray) -> None:
        """Hold, answer any call, and offer. The units have been given their draw for the other markets.

        `is_supplied` is (feeder, 1). A feeder that sheds load has no reserve, since its draw is held at a ceiling.
        """
        portfolio = self._portfolio
        if now >= portfolio.settings.end:
            return
        portfolio.advance(now)
        step = next_multiple(now + 1, portfolio.settings.device_period) - now
        self._renew(now, is_supplied)
        called_mw = self._call(now, hz)
        recharge_mw = self._recharge_mw(now, step) * is_supplied
        room_mw = called_mw
        if called_mw.any() or self._cut_mw.any():
            room_mw = portfolio.reserve_room_mw(np.full_like(self._sustain, step)) * is_supplied
        self._cut_mw = portfolio.cut(np.minimum(called_mw, room_mw) - recharge_mw, room_mw)
        self._called_mw = called_mw
        self._recharging_mw = recharge_mw
        if self._market is not None and now % self._market.cycle == 0:
            self._offer(now, step, self._market.offers)

    def _renew(self, now: int, is_supplied: np.ndarray) -> None:
        if all(holding.is_bound(now).all() for holding in self._holdings):
            return
        room_mw = self._portfolio.reserve_room_mw(self._sustain) * is_supplied
        for holding in self._holdings:
            units = holding.terms.units
            holding.renew(now, room_mw[:, units], self._cut_mw[:, units])

    def _call(self, now: int, hz: float) -> np.ndarray:
        called_mw = np.zeros_like(self._cut_mw)
        for holding, relay in zip(self._holdings, self._relays, strict=True):
            if relay is not None:
                holding.call(now, np.full((len(called_mw), 1), relay.share(now, hz)))
            elif self._market is not None and holding.terms.control == "market":
                holding.call_for(now, self._market.awards.mw[:, holding.terms.pools])
            called_mw[:, holding.terms.units] = holding.called_mw
        return called_mw

    def _recharge_mw(self, now: int, step: int) -> np.ndarray:
        room_mw = self._portfolio.recharge_room_mw(step)
        recharge_mw = np.zeros_like(room_mw)
        for holding in self._holdings:
            recharge_mw[:, holding.terms.units] = holding.recharge_mw(now, room_mw[:, holding.terms.units])
        return recharge_mw

    def settle(self, now: int) -> None:
        """Set the `rate` for the cut that stands after this `step`, which inverters may have narrowed.

        What is held is paid, less any shortfall. What the market has called is also paid its clearing price.
        """
        cut_mw = self._portfolio.cut_mw
        if cut_mw is None or now >= self._portfolio.settings.end:
            return
        delivered_mw = np.clip(cut_mw + self._recharging_mw, 0.0, self._called_mw)
        rate = np.zeros_like(delivered_mw)
        standings = []
        for holding in self._holdings:
            terms = holding.terms
            own_mw = delivered_mw[:, terms.units]
            shortfall_mw = holding.called_mw - own_mw
            price = np.zeros((len(rate), 1))
            if self._market is not None and terms.control == "market":
                price = self._market.awards.price[:, terms.pools[:1]]
            earned = terms.price * (holding.held_mw - shortfall_mw) + price * own_mw
            rate[:, terms.units] = earned
            standing = Standing(
                held_mw=holding.held_mw.sum(axis=1),
                called_mw=holding.called_mw.sum(axis=1),
                shortfall_mw=shortfall_mw.sum(axis=1),
                response_mw=cut_mw[:, terms.units].sum(axis=1),
                price=price[:, 0],
                rate=earned.sum(axis=1),
            )
            standings.append(standing)
        self.rate = self._portfolio.pools.total(rate)
        self.records.add(now, standings)

    def _offer(self, now: int, step: int, offers: ReserveOffers) -> None:
        """Each pool asks for what its units' energy is worth beyond the wholesale price, weighted by what they hold."""
        if now >= self._asks_due_at:
            self._asks_due_at = now + _ASKS_LAST
            able = self._portfolio.flexibility(now, now + step)
            value = np.where(self._portfolio.draw_mw > 0, able.bid, able.ask)
            self._asks = np.nan_to_num(value - self._bidder.price, posinf=0.0).clip(min=0.0)
        for holding in self._holdings:
            terms = holding.terms
            if terms.control == "market":
                held_mw = holding.by_batch(holding.held_mw)
                asked_per_h = holding.by_batch(holding.held_mw * self._asks[:, terms.units])
                offers.mw[:, terms.pools] = held_mw
                offers.price[:, terms.pools] = asked_per_h / np.maximum(held_mw, _NOTHING_MW)
