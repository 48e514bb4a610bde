"""The operator's side: it answers each feeder's schedules until they are agreed or time runs out, and charges them."""

from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...messages import SUBSTATION_P
from ...timebase import NEVER, first_step_from
from ..clearing import ClearingRules, Mechanism, Observation, Outcome, RowLabels, Rows, Venue
from ..load_forecast import ForecastSettings, LoadForecast
from .charges import PriceParts, ReservationPrices
from .messages import AGREED, OPEN, RoundPrices, Schedules
from .records import RoundRecorder
from .session import PricingRules, Session
from .terms import NegotiationTerms

# The parts of a D-LMP are energy, loss, congestion and voltage. Losses have no price here.
_PRICE_PARTS = 4
_ENERGY = 0
_CONGESTION = 2
_VOLTAGE = 3
# A session's first interval is still ruled by the one before, so two can be in force.
_SESSIONS_IN_FORCE = 2
_OFF_MW = 1e-6  # the solver leaves less than this in the schedule of a pool that is off


@dataclass(frozen=True)
class NegotiationRules(ClearingRules):
    """The operator's settings."""

    terms: NegotiationTerms
    pricing: PricingRules
    forecast: ForecastSettings
    reservation: ReservationPrices
    most_rounds: int
    """The cycles after which it imposes limits. They count whether messages arrive or not."""
    aggregators: tuple[str, ...]
    """Their names, for the tables."""
    aggregator_of_pool: np.ndarray

    def open(self, venue: Venue, bids: np.ndarray) -> Mechanism:
        """The operators of a group's feeders."""
        return NegotiationMarket(venue, self, bids)


class NegotiationMarket(Mechanism):
    """Runs the sessions on all feeders of a group.

    A round only ends when its answer has arrived, so lost messages cost time and change no price.
    """

    def __init__(self, venue: Venue, rules: NegotiationRules, bids: np.ndarray) -> None:
        feeders = len(venue.feeders)
        nodes = venue.network.nodes
        self._venue = venue
        self._rules = rules
        self._bids = Schedules(bids, **venue.lengths)
        self._prices = RoundPrices.zeros(feeders, **venue.lengths)
        self._forecast = LoadForecast(rules.forecast, venue.feeders)
        self._recorder = RoundRecorder(
            rules.aggregators, rules.aggregator_of_pool, rules.terms.intervals, venue.warm_up
        )

        # By feeder: its latest session, those that have ended, and the sequence number of the last schedules heard.
        self._sessions: dict[int, Session] = {}
        self._ended: list[deque[Session]] = [deque(maxlen=_SESSIONS_IN_FORCE) for _ in range(feeders)]
        self._heard_sequence = np.zeros(feeders)

        self._position = np.zeros((feeders, len(venue.accounts)))
        self._rate = np.zeros_like(self._position)
        self._dlmp = np.full((feeders, 2 * nodes), np.nan)
        self._components = np.full((_PRICE_PARTS, feeders, nodes), np.nan)
        pool, under = venue.network.bus_nodes_under(venue.pool_buses)
        has_no_pool = ~np.isin(under, venue.pool_buses)
        self._shown_at = under[has_no_pool]
        self._shown_from = venue.pool_buses[pool[has_no_pool]]

    def row_labels(self) -> Mapping[str, RowLabels]:
        """Those of `negotiations` and `schedules`."""
        return self._recorder.row_labels()

    def clear(self, seen: Observation) -> Outcome:
        """Carry each feeder's session on by at most one round, and charge the present interval."""
        before = self._dispatch_summary()
        records: list[Rows] = []
        wake_at = NEVER
        next_interval_at = first_step_from(seen.now + 1, [self._rules.terms.interval])
        for feeder in np.flatnonzero(self._bids.session).tolist():
            session = self._current_session(feeder, seen)
            records += self._hear(feeder, session, seen)
            self._reply(feeder, session, seen.now)
            self._charge(feeder, seen)
            wake_at = min(wake_at, next_interval_at)
            if session.status == OPEN:
                wake_at = min(wake_at, self._deadline(session))
        return Outcome(
            moved=(self._dispatch_summary() != before).any(axis=1),
            position=self._position,
            rate=self._rate,
            newest=self._rate,
            dlmp=self._dlmp,
            figures=self._figures(),
            components=self._components,
            details=self._prices.matrix,
            records=records,
            wake_at=wake_at,
        )

    def _dispatch_summary(self) -> np.ndarray:
        """A copy of enough of each feeder's dispatch to tell whether it has changed."""
        return np.hstack([self._prices.span("session", "status"), self._position, self._rate])

    def _deadline(self, session: Session) -> int:
        return int(session.edges[0]) + self._rules.most_rounds * self._venue.cycle

    def _current_session(self, feeder: int, seen: Observation) -> Session:
        """The session that the feeder's latest schedules belong to. It is the aggregators who open a new one."""
        number = int(self._bids.session[feeder])
        if feeder not in self._sessions or self._sessions[feeder].number != number:
            terms = self._rules.terms
            others = self._forecast.expected(feeder, terms.edges(number, self._venue.end))
            if seen.guests_mva is not None:  # they tell no plans, so they are expected to go on as they are
                others = others.plus(seen.guests_mva[feeder])
            self._sessions[feeder] = Session(self._venue, terms, self._rules.pricing, number, others)
        return self._sessions[feeder]

    def _hear(self, feeder: int, session: Session, seen: Observation) -> list[Rows]:
        """Pass the schedules to the session, if they are new and answer its round. Returns their rows."""
        bids = self._bids
        round_number = session.round
        if bids.sequence[feeder] == self._heard_sequence[feeder] or bids.round[feeder] != round_number:
            return []
        self._heard_sequence[feeder] = bids.sequence[feeder]
        answered_price = session.price
        state_matters = self._venue.network.start_matters and seen.has_state[feeder]
        session.hear(bids.draw_mw[feeder], seen.state.voltage_pu(feeder) if state_matters else None)
        if session.status == AGREED:
            self._prices.least_mw[feeder], self._prices.most_mw[feeder] = session.leeway()
        if session.status != OPEN:
            self._ended[feeder].append(session)
        return self._recorder.rows(feeder, session, round_number, answered_price)

    def _reply(self, feeder: int, session: Session, now: int) -> None:
        """Write the session's prices into the dispatch, or its imposed limits once time has run out."""
        prices = self._prices
        if session.status == OPEN and now >= self._deadline(session):
            prices.least_mw[feeder], prices.most_mw[feeder] = session.impose()
        prices.session[feeder] = session.number
        prices.round[feeder] = session.round
        prices.status[feeder] = session.status
        prices.price[feeder] = session.price

    def _charge(self, feeder: int, seen: Observation) -> None:
        """Make the present interval's schedule the position, and its price the premium. Valley filling has none."""
        venue = self._venue
        position = self._position[feeder]
        position[:] = 0.0
        premium = PriceParts(total=np.zeros(len(venue.pools)), voltage=np.zeros(len(venue.pools)))
        for session in self._ended[feeder]:  # where both cover this interval, the newer one counts
            interval = int(session.edges.searchsorted(seen.now, "right")) - 1
            if 0 < interval < self._rules.terms.intervals:
                position[venue.pools] = -session.draw_mw[:, interval]
                premium = self._premium(session, interval, wholesale=float(seen.wholesale_price[feeder]))
        self._rate[feeder, venue.pools] = premium.total * position[venue.pools]
        position[SUBSTATION_P] = -position.sum()

        # Only buses with pools have a price. A phase without a pool of its own shows that of a pool across it.
        parts = self._components[:, feeder]
        parts[:, venue.pool_buses] = 0.0
        parts[_ENERGY, venue.pool_buses] = seen.wholesale_price[feeder]
        parts[_CONGESTION, venue.pool_buses] = premium.total - premium.voltage
        parts[_VOLTAGE, venue.pool_buses] = premium.voltage
        parts[:, self._shown_at] = parts[:, self._shown_from]
        self._dlmp[feeder, : venue.network.nodes] = parts.sum(axis=0)

    def _premium(self, session: Session, interval: int, *, wholesale: float) -> PriceParts:
        """Each pool's premium in one interval of a session that has ended."""
        premium = PriceParts(total=session.premium.total[:, interval], voltage=session.premium.voltage[:, interval])
        if np.isnan(wholesale) or not premium.total.any():
            return premium
        draw_mw = session.draw_mw[:, interval]
        running_mw = np.where(np.abs(draw_mw) > _OFF_MW, draw_mw, 0.0)
        bounded = self._rules.reservation.bounded(
            premium.total, wholesale=wholesale, draw_mw=running_mw, bus=self._venue.pool_buses
        )
        return premium.moved_to(bounded)

    def _figures(self) -> dict[str, np.ndarray]:
        """The columns of the `clearings` table. `binding_limits` is 1 while any premium is paid."""
        pool_position = self._position[:, self._venue.pools]
        return {
            "sold_mw": np.maximum(pool_position, 0).sum(axis=1),
            "bought_mw": np.maximum(-pool_position, 0).sum(axis=1),
            "unserved_mw": np.zeros(len(pool_position)),
            "binding_limits": np.any(self._rate, axis=1).astype(float),
        }
