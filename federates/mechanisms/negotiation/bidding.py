"""The participants' side of a negotiation: each aggregator answers the operator's prices with a schedule."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ...resources.expected_prices import ExpectedPrice, of_each_feeder
from ...resources.flexibility import Flexibility, VirtualBattery
from ...resources.portfolio import Portfolio
from ...sums import sum_by_column
from ...timebase import first_step_from
from ..bidding import Bidder, BiddingRules, MarketConnection
from .aggregator import Aggregator, part_of
from .group_plans import GroupPlans
from .messages import AGREED, IMPOSED, OPEN, RoundPrices, Schedules
from .terms import NegotiationTerms

_MOST_POOLS_AT_ONCE = 64


@dataclass(frozen=True)
class NegotiationBidding(BiddingRules):
    """The settings of a feeder's aggregators."""

    terms: NegotiationTerms
    day_ahead_price: ExpectedPrice
    """In $/MWh. Each aggregator's first schedule is its cheapest at this price, unless its units plan or the
    price is forecast."""
    aggregator_of_pool: np.ndarray
    weight: np.ndarray
    """By aggregator, what leaving its preferred schedule costs it, in $/MWh per kW."""
    has_own_prices: np.ndarray
    """Marks the pools with units that have a cost or a worth of their own."""
    prices_each_bus: bool
    """Whether every bus has its own price, rather than one for the feeder."""
    capacity_mw: float
    """For all of a feeder's pools together. Infinite if there is none."""

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        """The bidder that negotiates for the prosumers and devices."""
        return NegotiationBidder(portfolio, connection, self)


class NegotiationBidder(Bidder):
    """Opens the sessions, passes the operator's prices to the aggregators, and has the units follow the outcome."""

    def __init__(self, portfolio: Portfolio, connection: MarketConnection, rules: NegotiationBidding) -> None:
        super().__init__(portfolio, connection, rules.capacity_mw)
        self._rules = rules
        self._bids = Schedules(connection.bids, **connection.lengths)
        self._prices = RoundPrices(connection.dispatch.details, **connection.lengths)
        self._plans = GroupPlans(portfolio, rules.terms)
        aggregator_of_unit = rules.aggregator_of_pool[portfolio.pools.of_unit]
        self._aggregator_plans = np.bincount(aggregator_of_unit, portfolio.settings.planning_units) > 0
        self._aggregators: dict[int, list[Aggregator]] = {}  # of the feeders whose session is still open
        self._unsettled = np.zeros(connection.feeders)  # the sessions that were opened and not agreed
        self._unsent: tuple[VirtualBattery, np.ndarray] | None = None  # with its edges, until round 0 is sent
        self._opened_at = 0
        self._now = 0
        self._wait_is_over = False

    def read_dispatch(self, now: int) -> bool:
        """Note the time. Units follow their plans, and only act at once if they have been waiting for one."""
        self._now = now
        terms = self._rules.terms
        opens_now = now % terms.session_period == 0 and now < self.portfolio.settings.end
        if opens_now and terms.negotiates_first_interval(now // terms.session_period + 1):
            self._plans.wait_from(now)
        acts_now = self._wait_is_over
        self._wait_is_over = False
        return acts_now

    def choose_draw(self, flexibility: Flexibility) -> np.ndarray:
        """Each unit's draw in MW, by the plan for the present interval."""
        return self._plans.follow(flexibility, self._now, self._interval_at(self._now), self._rules.capacity_mw)

    def own_draw(self, flexibility: Flexibility, time: int, price: np.ndarray) -> np.ndarray:
        return self._plans.scheduled_mw(flexibility, self._interval_at(time))

    def send_bids(self, now: int) -> int:
        """Open a session if one is due, and answer new prices at the market's cycles. Returns when to look again."""
        session_period = self._rules.terms.session_period
        cycle = self.connection.cycle
        if now % session_period == 0 and now < self.portfolio.settings.end:
            self._open_session(now)
        published = self.portfolio.published
        # The day-ahead market clears after us within a step, so its new prices are worth a cycle's wait.
        awaits_prices = published is not None and published.are_due(now) and now < self._opened_at + cycle
        if self._unsent is not None and not awaits_prices:
            self._send_first_schedules(now, *self._unsent)
        awaiting_answer = [feeder for feeder in self._aggregators if self._has_new_prices(feeder)]
        if now % cycle == 0:
            for feeder in awaiting_answer:
                self._answer(feeder, now)
        has_more_to_do = awaiting_answer or self._wait_is_over or self._unsent is not None
        periods = [session_period, cycle] if has_more_to_do else [session_period]
        return first_step_from(now + 1, periods)

    def totals(self, end: int) -> dict[str, np.ndarray]:
        """Adds the unsettled negotiations, since only the aggregators know of one whose messages were all lost."""
        return super().totals(end) | {"negotiations_unsettled": self._unsettled}

    def _interval_at(self, now: int) -> int:
        """The number of the interval that `now` lies in, counted from the opening of the latest session."""
        return (now - self._opened_at) // self._rules.terms.interval

    def _has_new_prices(self, feeder: int) -> bool:
        is_this_session = self._prices.session[feeder] == self._bids.session[feeder]
        return is_this_session and self._prices.round[feeder] > self._bids.round[feeder]

    def _open_session(self, now: int) -> None:
        terms = self._rules.terms
        session = now // terms.session_period + 1
        edges = terms.edges(session, self.portfolio.settings.end)
        battery = self._plans.start_horizon(edges, intervals_passed=self._interval_at(now))
        self._unsent = (battery, edges)
        self._opened_at = now
        self._unsettled = self._unsettled + 1

    def _send_first_schedules(self, now: int, battery: VirtualBattery, edges: np.ndarray) -> None:
        """On every feeder, send what each aggregator would choose alone, as round 0."""
        self._unsent = None
        session = self._opened_at // self._rules.terms.session_period + 1
        published = self.portfolio.published
        expected = self._rules.day_ahead_price
        price = self._by_interval(expected if published is None else published.over_each(expected), edges)
        outlook = self.portfolio.outlook
        planned_price = price if outlook is None else self._by_interval(outlook.expected(now, edges[-1]).imports, edges)
        if outlook is not None and outlook.settings.follows_forecast and not outlook.settings.rescales_forecast:
            price = planned_price  # nobody knows more than the forecaster
        for feeder in range(self.connection.feeders):
            price_by_aggregator = np.where(self._aggregator_plans[:, None], planned_price[feeder], price[feeder])
            self._aggregators[feeder] = self._new_aggregators(part_of(battery, feeder), price_by_aggregator)
            self._send(feeder, now, session=session, round_number=0)

    def _by_interval(self, price: ExpectedPrice, edges: np.ndarray) -> np.ndarray:
        """The mean price between the `edges`, (feeder, interval)."""
        means = [price.mean(start, stop) for start, stop in pairwise(edges)]
        return np.column_stack([of_each_feeder(mean, self.connection.feeders) for mean in means])

    def _new_aggregators(self, battery: VirtualBattery, day_ahead_price: np.ndarray) -> list[Aggregator]:
        """`day_ahead_price` is what each of them expects, (aggregator, interval)."""
        rules = self._rules
        return [
            Aggregator(
                battery,
                owns_pool=owns_pool,
                pool_of_group=self._plans.pool_of_group,
                weight=weight,
                has_own_prices=bool(rules.has_own_prices[rules.aggregator_of_pool == number].any()),
                prices_each_bus=rules.prices_each_bus,
                fills_valley=rules.terms.fills_valley,
                day_ahead_price=day_ahead_price[number],
                drops_idle_end=int((rules.aggregator_of_pool == number).sum()) > _MOST_POOLS_AT_ONCE,
            )
            for number, weight in enumerate(rules.weight)
            for owns_pool in self._batches(rules.aggregator_of_pool == number)
        ]

    def _batches(self, owns_pool: np.ndarray) -> list[np.ndarray]:
        """An aggregator's pools, as masks of those that are planned together.

        With a price for each bus its pools are independent, and the solver is faster on a few at a time.
        """
        if not self._rules.prices_each_bus:
            return [owns_pool]
        batch = (owns_pool.cumsum() - 1) // _MOST_POOLS_AT_ONCE
        return [owns_pool & (batch == number) for number in range(batch.max() + 1)]

    def _answer(self, feeder: int, now: int) -> None:
        """Act on the operator's latest message: prices, an agreement, or imposed limits."""
        prices = self._prices
        status = prices.status[feeder]
        if status == AGREED:
            self._unsettled[feeder] -= 1
            self._close_session(feeder)
            return
        first_interval_fits = status == OPEN and prices.round[feeder] == 1 and not prices.price[feeder][:, 0].any()
        if first_interval_fits and self._plans.is_waiting(feeder, now):
            self._plans.adopt_first_interval(feeder, self._schedule_mw(feeder))
            self._wait_is_over = True
        for aggregator in self._aggregators[feeder]:
            if status == IMPOSED:
                aggregator.comply(least_mw=prices.least_mw[feeder], most_mw=prices.most_mw[feeder])
            else:
                aggregator.answer(prices.price[feeder])
        self._send(feeder, now, session=prices.session[feeder], round_number=prices.round[feeder])
        if status == IMPOSED:
            self._close_session(feeder)

    def _close_session(self, feeder: int) -> None:
        self._wait_is_over |= self._plans.is_waiting(feeder, self._now)
        self._plans.adopt(feeder, self._schedule_mw(feeder))
        self._plans.keep_within(feeder, least_mw=self._prices.least_mw[feeder], most_mw=self._prices.most_mw[feeder])
        del self._aggregators[feeder]

    def _schedule_mw(self, feeder: int) -> np.ndarray:
        """All aggregators' present schedules, (group, interval)."""
        draw_mw = np.zeros((len(self._plans.pool_of_group), self._rules.terms.intervals))
        for aggregator in self._aggregators[feeder]:
            draw_mw[aggregator.owns_group, : aggregator.draw_mw.shape[1]] = aggregator.draw_mw
        return draw_mw

    def _send(self, feeder: int, now: int, *, session: float, round_number: float) -> None:
        bids = self._bids
        bids.sequence[feeder] = now // self.connection.cycle + 1
        bids.session[feeder] = session
        bids.round[feeder] = round_number
        by_interval_mw = self._schedule_mw(feeder).T
        bids.draw_mw[feeder] = sum_by_column(by_interval_mw, self._plans.pool_of_group, self.portfolio.pools.count).T
        self.messages[feeder] += len(self._rules.weight)
