"""The operator's side of the differential market: small trades on a power flow that is linearised anew every cycle.

It follows section III of the real-time market paper (docs/references.md). Arrays are (feeder, account) unless they
say otherwise.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...messages import SUBSTATION_Q, ParticipantIndex
from ...network.interface import Network
from ..clearing import ClearingRules, Mechanism, Observation, Outcome, Venue
from .fast_clearing import FastClearing
from .figures import cycle_figures
from .lots import Lots
from .messages import DifferentialBids, write_call_for_draw
from .network_outlook import NetworkOutlook
from .open_orders import OpenOrders
from .order_book import BUY, NEGLIGIBLE_MW, Clearing, OrderBook
from .reduced_problem import MarketModel
from .relief import Relief
from .relief_prices import with_relief
from .settlement import settlement_prices

_LARGEST_UNIT_MW = 0.001  # programmes count power in caps, or in kW if a cap is larger


@dataclass(frozen=True)
class DifferentialRules(ClearingRules):
    """The operator's settings."""

    cap_mw: float = 0.001
    """The most that an account trades in one cycle: eq. 11 of the paper."""
    cap_mvar: float = 0.001
    substation_offers: bool = True
    """Whether the substation offers active power, at the wholesale price."""
    reactive_price: float = 0.0
    """Of the substation's reactive power, in $/Mvarh."""
    relief_price: float = 0.0
    """The most that the operator pays to relieve a violated limit. Zero only keeps it from getting worse."""
    reference: bool = False
    """Whether to clear with the slow, independent solver."""
    relief_patience: int = 0
    """How many ticks a violated limit may wait for an offer before it counts as unrelieved."""

    def open(self, venue: Venue, bids: np.ndarray) -> Mechanism:
        """The markets of a group's feeders."""
        return DifferentialMarket(venue.network, venue.accounts, DifferentialBids(bids, **venue.lengths), self)

    def withdraw(self, venue: Venue, bids: np.ndarray, feeders: np.ndarray) -> None:
        """Sellers offer nothing more. Buyers bid for a position of zero, so that what they hold is retired."""
        fields = DifferentialBids(bids, **venue.lengths)
        fields.side[feeders] = np.where(fields.side[feeders] == BUY, BUY, 0.0)
        fields.quantity[feeders] = 0.0
        fields.position[feeders] = 0.0


class DifferentialMarket(Mechanism):
    """The differential markets of all feeders in a group, and their open trades."""

    def __init__(
        self, network: Network, accounts: ParticipantIndex, bids: DifferentialBids, rules: DifferentialRules
    ) -> None:
        feeders = len(bids.matrix)
        self._accounts = accounts
        self._rules = rules
        self._outlook = NetworkOutlook(network, accounts, feeders)
        self._lots = Lots(accounts, feeders)
        self._cap = np.where(accounts.reactive, float(rules.cap_mvar), float(rules.cap_mw))
        self._cap[SUBSTATION_Q] = np.inf
        substation_offer_mw = rules.cap_mw if rules.substation_offers else 0.0
        self._orders = OpenOrders(bids, self._cap, substation_offer_mw, limits=len(network.limits))

        model = MarketModel(
            accounts=accounts,
            linearisation=self._outlook.linearisation,
            unit_mw=min(rules.cap_mw, _LARGEST_UNIT_MW),
            reactive_price=rules.reactive_price,
        )
        self._solve = self._solver(model)
        self._without_limits = FastClearing(model).clear_without_limits
        self._is_clear_of_limits = True
        self._relief = None
        if rules.relief_price:
            relief_model = replace(model, reactive_price=0.0, relief_price=rules.relief_price)
            self._relief = Relief(
                relief_model,
                bids,
                self._solver(relief_model),
                cap=self._cap,
                reactive_price=rules.reactive_price,
                patience=rules.relief_patience,
            )

    def clear(self, seen: Observation) -> Outcome:
        """One cycle: retire what is no longer needed, buy relief, clear the other orders, and open them as a lot."""
        outlook = self._outlook
        outlook.update(seen)
        self._orders.note_which_are_physical()
        vm_error_pu = outlook.prediction_error(seen, self._unseen_injection(seen))
        retired = self._retire(seen)
        moved = np.any(retired, axis=1)

        book = self._orders.book(self._position(), wholesale_price=seen.wholesale_price, can_trade=seen.has_state)
        if self._relief is None:
            clearing, vm_change_pu = self._clear_trades(seen, book)
            newest = self._settle(book, clearing, needs_relief=np.zeros(len(moved), bool))
            rate = self._lots.rate
        else:
            book, vm_change_pu = self._with_headroom(seen, book)
            clearing, newest = self._relieve_and_trade(self._relief, seen, book)
            vm_change_pu = vm_change_pu + clearing.vm_change_pu
            rate = self._lots.rate + self._relief.holdings.rate()
            moved |= self._relief.changed

        if not moved.all():
            moved |= clearing.award.any(axis=1)
        outlook.expect(seen.state.vm_pu + vm_change_pu, moved)
        if not seen.has_state.all():
            clearing.dlmp[~seen.has_state] = np.nan
            clearing.components[:, ~seen.has_state] = np.nan
        return Outcome(
            moved=moved,
            position=self._position(),
            rate=rate,
            newest=newest,
            dlmp=clearing.dlmp,
            figures=cycle_figures(book, clearing, self._accounts, retired=retired, vm_error_pu=vm_error_pu),
            components=clearing.components,
        )

    def totals(self, end: int) -> dict[str, np.ndarray]:
        """With a relief price, for how long each feeder had a limit that it could not relieve."""
        return {} if self._relief is None else {"unrelieved_s": self._relief.unrelieved_s(end)}

    def price_without_bid(self, outcome: Outcome, feeder: int, node: int) -> tuple[float, bool]:
        """The D-LMP's congestion and voltage parts, as far as the operator would pay that much for relief.

        The rest of it is no price that anybody pays: a bid for cover can set it, and energy is billed at wholesale.
        """
        assert outcome.components is not None
        _, _, congestion, voltage = outcome.components[:, feeder, node]
        return float(np.clip(congestion + voltage, -self._rules.relief_price, self._rules.relief_price)), False

    def _solver(self, model: MarketModel) -> Callable[[OrderBook], Clearing]:
        if not self._rules.reference:
            return FastClearing(model).clear
        from .reference import ReferenceClearing  # loads cvxpy

        reference = ReferenceClearing(model)
        outlook = self._outlook
        return lambda book: reference.clear_at(book, outlook.vm_pu, outlook.va_rad, outlook.internal)

    def _position(self) -> np.ndarray:
        if self._relief is None:
            return self._lots.position
        return self._lots.position + self._relief.holdings.position()

    def _retire(self, seen: Observation) -> np.ndarray:
        """Let go of relief that is not needed, and of what buyers give back. Returns the change in position."""
        excess = self._orders.excess(self._position())
        if self._relief is None:
            return self._lots.retire(excess, self._cap)
        let_go = self._relief.review(
            partial(self._headroom_after, seen), given_back_mw=excess, bids_expired=seen.bids_expired
        )
        cap_left = np.maximum(self._cap - np.abs(let_go), 0.0)
        excess = self._orders.excess(self._position())
        np.minimum(excess, cap_left, out=excess, where=self._orders.is_physical)
        return let_go + self._lots.retire(excess, cap_left)

    def _clear_trades(self, seen: Observation, book: OrderBook) -> tuple[Clearing, np.ndarray]:
        """The participants' trades, and the change in voltages once those and all earlier ones flow.

        While no limit is near, one prediction for all of them together shows that none was reached.
        """
        if self._is_clear_of_limits and not self._rules.reference:
            clearing = self._without_limits(book)
            unseen = self._outlook.unseen_injection(seen, self._position() + clearing.award, book.is_physical)
            forecast = self._outlook.forecast(unseen)
            if forecast.headroom.min(initial=np.inf) > 0:
                return clearing, forecast.vm_change_pu
        book, vm_change_pu = self._with_headroom(seen, book)
        clearing = self._solve(book)
        has_headroom = min(book.headroom_up.min(initial=np.inf), book.headroom_down.min(initial=np.inf)) > 0
        self._is_clear_of_limits = has_headroom and not clearing.binding_limits.any()
        return clearing, vm_change_pu + clearing.vm_change_pu

    def _with_headroom(self, seen: Observation, book: OrderBook) -> tuple[OrderBook, np.ndarray]:
        """The book with the headroom that the earlier trades leave, and the change in voltages that they bring."""
        vm_change_pu, headroom = self._outlook.forecast(self._unseen_injection(seen))
        return replace(book, headroom_up=headroom[0], headroom_down=headroom[1]), vm_change_pu

    def _relieve_and_trade(self, relief: Relief, seen: Observation, book: OrderBook) -> tuple[Clearing, np.ndarray]:
        """All awards, and their rates in $/h. Relief goes first, or trades would use up the offers that give it."""
        purchase = relief.buy(book, partial(self._headroom_after, seen), seen.now)
        if purchase is None:
            trades = self._solve(book)
            return trades, self._settle(book, trades, needs_relief=np.zeros(len(book.side), bool))
        unfilled = book.quantity - np.abs(purchase.award)
        quantity = np.where(unfilled > NEGLIGIBLE_MW, unfilled, 0.0)
        headroom_up, headroom_down = self._headroom_after(seen, np.zeros_like(quantity))
        rest = replace(book, quantity=quantity, headroom_up=headroom_up, headroom_down=headroom_down)
        trades = self._solve(rest)
        newest = self._settle(rest, trades, needs_relief=purchase.strained_limits > 0) + purchase.rate
        write_call_for_draw(newest, relief.calls_for_draw)
        return with_relief(trades, purchase, self._rules.relief_price), newest

    def _headroom_after(self, seen: Observation, more: np.ndarray) -> np.ndarray:
        """(upper or lower bound, feeder, limit), once all positions and `more` flow."""
        headroom = self._outlook.forecast(self._unseen_injection(seen) + self._accounts.by_injection(more)).headroom
        return np.where(seen.has_state[:, None], headroom, np.abs(headroom))  # no state shows no violation

    def _unseen_injection(self, seen: Observation) -> np.ndarray:
        return self._outlook.unseen_injection(seen, self._position(), self._orders.is_physical)

    def _settle(self, book: OrderBook, clearing: Clearing, needs_relief: np.ndarray) -> np.ndarray:
        """Add the substation's reactive power to the awards, and open them as a lot. Returns their rates in $/h."""
        award = clearing.award
        linearisation = self._outlook.linearisation
        delivery_factor_p = linearisation.delivery_factor_p.take(self._accounts.injection, axis=1)
        delivery_factor_q = linearisation.delivery_factor_q.take(self._accounts.injection, axis=1)
        award[:, SUBSTATION_Q] = -(delivery_factor_q * award).sum(axis=1)
        prices = settlement_prices(
            book,
            clearing,
            self._accounts,
            delivery_factor=delivery_factor_p,
            reactive_value=self._rules.reactive_price * delivery_factor_q,
            needs_relief=needs_relief,
        )
        self._lots.open(award, prices, delivery_factor_p)
        return award * prices
