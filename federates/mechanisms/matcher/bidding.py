"""The devices' side of the matcher: each bids its demand curve, and the concentrator at its bus adds them up."""

from dataclasses import dataclass, fields

import numpy as np

from ...resources.flexibility import Flexibility
from ...resources.portfolio import Portfolio
from ..bidding import Bidder, BiddingRules, MarketConnection
from ..block_bidding import PeriodicBidder
from .messages import CurveBids
from .tracking import Tracking, TrackingSettings

_LEAST_PRICE_SCALE = 1.0  # $/MWh, so that a usual price of zero does not make every change count


@dataclass(frozen=True)
class MatcherBidding(BiddingRules):
    """How the devices bid for the matcher."""

    interval: int
    """The ticks between bids."""
    threshold: float | None
    """For event-driven bids: the share by which a unit's power or price must change before it bids anew."""
    tracking: TrackingSettings | None
    """With an imbalance agent: how the devices' response to it is measured."""
    capacity_mw: float
    """The most that a feeder's pools should draw or give together."""

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        return MatcherBidder(portfolio, connection, self)


class MatcherBidder(PeriodicBidder):
    """Bids periodically or on events, as in section 5.2 of the transactive control paper (docs/references.md)."""

    def __init__(self, portfolio: Portfolio, connection: MarketConnection, rules: MatcherBidding) -> None:
        self._curves = CurveBids(connection.bids, **connection.lengths)
        super().__init__(portfolio, connection, self._curves, rules.interval, rules.capacity_mw)
        self._threshold = rules.threshold
        self._plans = portfolio.settings.planning_units
        self._last_sent: Flexibility | None = None
        self._tracking = None if rules.tracking is None else Tracking(rules.tracking, connection.feeders)

    def restrain(self, now: int, draw_mw: np.ndarray) -> None:
        super().restrain(now, draw_mw)
        if self._tracking is not None:
            self._tracking.meter(now, self.draw_mw.sum(axis=1))

    def after_step(self, now: int) -> None:
        if self._tracking is None:
            return
        window = self._tracking.observe(now, self.draw_mw.sum(axis=1))
        if window is not None:
            self.connection.record("tracking", window.start, window.columns)

    def collect(self, flexibility: Flexibility, now: int) -> Flexibility:
        """What the concentrators hold: the last bid that each unit sent. Also sends the forecast of their draw."""
        self._curves.expected_mw[:] = flexibility.expected_mw.sum(axis=1)
        if self._last_sent is None or self._threshold is None:
            self._last_sent = super().collect(flexibility, now)
            return self._last_sent
        sends = self._has_changed(flexibility, self._last_sent, self._threshold, now)
        self.messages += sends.sum(axis=1)
        held = {
            field.name: np.where(sends, getattr(flexibility, field.name), getattr(self._last_sent, field.name))
            for field in fields(Flexibility)
        }
        self._last_sent = Flexibility(**held)
        return self._last_sent

    def _has_changed(self, present: Flexibility, sent: Flexibility, threshold: float, now: int) -> np.ndarray:
        """Marks the units whose bid has moved by more than the threshold. A price only counts if there is a choice."""
        power_change_mw = np.maximum(np.abs(present.low_mw - sent.low_mw), np.abs(present.high_mw - sent.high_mw))
        size_mw = np.maximum(-sent.low_mw, sent.high_mw)
        price_scale = np.maximum(abs(self.portfolio.settings.usual_price.at(now)), _LEAST_PRICE_SCALE)
        price_changed = np.abs(present.bid - sent.bid) > threshold * price_scale
        # A rule moves the ask with the bid. A plan or a learning agent can move it alone.
        ask_is_free = self._plans | self.portfolio.is_steered
        price_changed |= ask_is_free & (np.abs(present.ask - sent.ask) > threshold * price_scale)
        has_choice = present.low_mw < present.high_mw
        return (power_change_mw > threshold * size_mw) | (price_changed & has_choice)
