"""Takes bids, feeder states and wholesale prices, has the mechanism clear, and publishes the dispatch."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..mechanisms.clearing import ClearingRules, Observation, Outcome, Venue
from ..messages import (
    Bids,
    Dispatch,
    FeederHead,
    FeederState,
    GridFrequency,
    GuestSite,
    LocalPrice,
    ReserveAwards,
    ReserveOffers,
    WholesalePrice,
)
from ..resources.reserve_terms import ReserveTerms
from ..runtime.ports import Ports
from ..runtime.totals import WarmUpTotals
from ..timebase import NEVER, Cadence
from .expiry import ExpiringBids
from .guests import PricedGuest, guests_injection_mva, set_prices
from .records import MarketRecords
from .reserves import clear_reserves

if TYPE_CHECKING:
    from ..network.estimation.settings import EstimationSettings


@dataclass(frozen=True)
class MarketConfig:
    """The markets of one feeder group. With `estimation`, they see a few meters instead of the true state."""

    venue: Venue
    rules: ClearingRules
    record_period: int
    clearings: Cadence
    estimation: "EstimationSettings | None" = None
    bid_lifetime: int | None = None
    """The ticks of silence after which a feeder's bids count as withdrawn. None if they stand for ever."""
    guests: tuple[GuestSite, ...] = ()
    reserves: tuple[ReserveTerms, ...] = ()
    """The fast reserves that it calls."""


class Market:
    """The federate that hosts a group's mechanism."""

    def __init__(self, config: MarketConfig, ports: Ports) -> None:
        venue = config.venue
        self._ports = ports
        self._warm_up_totals = WarmUpTotals()
        self._clearings = config.clearings
        self._state_input = ports.inputs["state"]
        self._price_input = ports.inputs["price"]
        self._bids_input = ports.inputs["bids"]
        self._bids = Bids(self._bids_input.value)
        self._expiring = None
        if config.bid_lifetime is not None and self._bids_input.heard_at is not None:
            self._expiring = ExpiringBids(self._bids_input.value, config.bid_lifetime, config.rules, venue)
            self._bids = Bids(self._expiring.matrix)
        self._state = FeederState(self._state_input.value, **venue.lengths)
        self._wholesale = WholesalePrice(self._price_input.value)
        self._dispatch = Dispatch(ports.outputs["dispatch"].value, **venue.lengths)
        self._mechanism = config.rules.open(venue, self._bids.matrix)
        self._estimator = None
        if config.estimation is not None:
            from ..network.estimation.estimator import Estimator

            self._estimator = Estimator(venue.network, venue.feeders, config.estimation, venue.lengths["line"])
        self._records = MarketRecords(venue, self._mechanism.row_labels(), config.record_period, ports.recorder)
        self._new_state = np.zeros(len(venue.feeders), bool)
        self._venue = venue
        self._reserves = config.reserves
        if config.reserves:
            self._reserve_offers = ReserveOffers(ports.inputs["reserve_offers"].value, **venue.lengths)
            self._reserve_awards = ReserveAwards(ports.outputs["reserve_awards"].value, **venue.lengths)
        self._guests = [
            PricedGuest(
                site=site,
                draw=FeederHead(ports.inputs[site.port].value),
                price=LocalPrice(ports.outputs[site.port].value),
            )
            for site in config.guests
        ]

    def step(self, now: int) -> int:
        """Clear if a cycle is due. Returns when it must step next, even if nothing reaches it."""
        if self._ports.ends_warm_up(now):
            self._warm_up_totals.keep(self._mechanism.totals(now))
            self._records.start_scoring()
        self._new_state |= self._state_input.changed
        due_at = self._clearings.first_from(now)
        if due_at > now:
            return due_at
        next_expiry = self._expire_bids(now)
        if self._reserves:
            self._clear_reserves()
        outcome = self._mechanism.clear(self._observe(now))
        self._publish(outcome)
        if self._guests:
            set_prices(self._guests, now, self._mechanism, outcome)
        self._records.add(now, outcome)
        return self._clearings.first_from(now + 1) if outcome.moved.any() else min(outcome.wake_at, next_expiry)

    def finish(self, end: int) -> None:
        """Record the totals."""
        self._records.close(self._warm_up_totals.taken_from(self._mechanism.totals(end)))

    def _expire_bids(self, now: int) -> int:
        """Returns when bids may next expire, or come back."""
        heard_at = self._bids_input.heard_at
        if self._expiring is None or heard_at is None:
            return NEVER
        return self._expiring.update(now, heard_at=heard_at, has_bid=self._bids_input.known)

    def _clear_reserves(self) -> None:
        """A feeder's market is open once it has heard a frequency, and for as long as its bids stand."""
        heard = self._ports.inputs["measured_frequency"]
        is_open = heard.known if self._expiring is None else heard.known & ~self._expiring.has_expired
        clear_reserves(
            self._reserves, self._reserve_offers, self._reserve_awards, GridFrequency(heard.value).hz, is_open
        )

    def _observe(self, now: int) -> Observation:
        new_state = self._new_state
        self._new_state = np.zeros(len(new_state), bool)
        state = self._state
        if self._estimator is not None:
            if new_state.any():
                self._records.hold_estimate(now, self._estimator.update(state, new_state, now))
            state = self._estimator.state
        return Observation(
            state=state,
            wholesale_price=np.where(self._price_input.known, self._wholesale.price, np.nan),
            has_state=self._state_input.known,
            new_state=new_state,
            now=now,
            bids_expired=False if self._expiring is None else self._expiring.has_expired,
            guests_mva=guests_injection_mva(self._guests, self._venue) if self._guests else None,
        )

    def _publish(self, outcome: Outcome) -> None:
        moved = slice(None) if outcome.moved.all() else outcome.moved  # a slice copies faster than a mask
        dispatch = self._dispatch
        dispatch.sequence[moved] += 1
        dispatch.answers[moved] = self._bids.sequence[moved]
        dispatch.position[moved] = outcome.position[moved]
        dispatch.rate[moved] = outcome.rate[moved]
        dispatch.newest[moved] = outcome.newest[moved]
        if outcome.details is not None:
            dispatch.details[moved] = outcome.details[moved]
