"""Holds enrolled devices to their sellers' awards, and measures what that changes against their twin.

The exchange comes first: in an hour with an award, the feeder's market sees only the flexibility that is left.
Arrays are (feeder, unit) or (feeder, seller), and times are ticks.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...mechanisms.bidding import Bidder
from ...messages import Reductions, SellerOffers
from ...resources.flexibility import Flexibility
from ...timebase import HOUR, next_multiple
from ..config import PopulationConfig
from .look_ahead import HourAhead, look_ahead
from .records import Contributions
from .twin import enrolled_fleets, twin_of

_NO_AWARD_MW = 1e-9


class Aggregators:
    """The sellers of a group's devices. It is the portfolio's `Sales`, and so takes part in each of its steps."""

    def __init__(
        self,
        config: PopulationConfig,
        bidder: Bidder,
        *,
        awards: Reductions,
        offers: SellerOffers,
        contributions: Contributions,
    ) -> None:
        enrolled = config.enrolled_devices
        assert enrolled is not None
        self._config = config
        self._enrolled = enrolled
        self._bidder = bidder
        self._portfolio = bidder.portfolio
        self._is_switched = bidder.portfolio.pools.traits.switched
        self._twin = twin_of(bidder.portfolio, enrolled)
        self._awards = awards
        self._offers = offers
        self._contributions = contributions
        self._has_devices = enrolled.by_seller(np.ones(enrolled.seller.shape)) > 0
        self._hour = range(0)
        self._this_hour: HourAhead | None = None
        self._next_hour: HourAhead | None = None
        self._is_awarded = np.zeros_like(self._has_devices)
        self._owed_mwh = np.zeros(self._has_devices.shape)
        self._ceiling_mw = np.full(self._has_devices.shape, np.inf)
        self._metered_at = 0
        self._metered_mw = np.zeros(self._has_devices.shape)
        self._baseline_mw = np.zeros(self._has_devices.shape)
        self._withheld_mw = np.zeros((2, *self._has_devices.shape))  # what inverters add to the two meters
        self._portfolio.sales = self

    def take_awards(self, now: int) -> None:
        """At each full hour, close the last one and take up the new awards."""
        if now in self._hour:
            return
        self._contributions.close_hour(now)
        self._hour = range(now, min(next_multiple(now + 1, HOUR), self._portfolio.settings.end))
        self._this_hour = self._next_hour
        self._next_hour = None
        can_deliver = self._has_devices & (self._this_hour is not None)
        self._is_awarded = can_deliver & (np.abs(self._awards.award_mw) > _NO_AWARD_MW)
        self._owed_mwh = self._awards.award_mw * (len(self._hour) / HOUR)
        self._metered_at = now
        self._ceiling_mw = np.full(self._ceiling_mw.shape, np.inf)
        self._contributions.open_hour(self._is_awarded)

    def make_offers(self, now: int) -> None:
        """After the devices' last step of an hour, tell the exchange what they can give in the next."""
        settings = self._portfolio.settings
        span = range(self._hour.stop, min(self._hour.stop + HOUR, settings.end))
        if self._next_hour is not None or not span or next_multiple(now + 1, settings.device_period) < span.start:
            return
        price = self._local_price()
        fleets = zip(
            self._portfolio.fleets, self._twin.fleets, enrolled_fleets(self._portfolio, self._enrolled), strict=True
        )
        ahead = self._next_hour = look_ahead(
            span,
            now=now,
            enrolled=self._enrolled,
            twin=self._twin,
            real_fleets=[real if is_enrolled else empty for real, empty, is_enrolled in fleets],
            real_mw=self._portfolio.draw_mw,
            own_draw=lambda able, time: self._bidder.own_draw(able, time, price + self._price_rise(now, time)),
        )
        self._offers.baseline_mw[:] = ahead.mean(ahead.baseline_mw)
        self._offers.capacity_mw[:] = ahead.mean(ahead.baseline_mw - ahead.lowest_mw)

    def readings(self) -> np.ndarray:
        """What the exchange's meters read, in MW, as (feeder, reading, seller): the draw, and then the baseline."""
        return np.stack(self._meters_mw(), axis=1)

    def finish(self, end: int) -> None:
        """Close the last hour."""
        self._contributions.close_hour(end)

    def begin_step(self, now: int, stop: int) -> None:
        """Find what the devices and their twin would choose, and from that the most that each seller's may draw."""
        self._count_delivery(now)
        twin = self._twin
        twin.steer = self._portfolio.steer
        twin.advance(now)
        priced_at = max(now - 1, 0)
        self._price = self._local_price()
        self._able = self._portfolio.whole_flexibility(now, stop, priced_at)
        self._twin_able = twin.flexibility(now, stop, priced_at)
        self._own_mw = self._own_draw(self._able, now)
        self._twin_own_mw = self._own_draw(self._twin_able, now)
        if self._this_hour is not None and self._is_awarded.any():
            baseline_mw = self._enrolled.by_seller(self._twin_own_mw)
            possible_mw = baseline_mw - self._enrolled.by_seller(self._able.low_mw)
            cut_mw = self._this_hour.cut_mw(now, owed_mwh=self._owed_mwh, possible_mw=possible_mw)
            self._ceiling_mw = np.where(self._is_awarded, baseline_mw - cut_mw, np.inf)

    def left_of(self, able: Flexibility, start: int) -> Flexibility:
        """Within an hour that is sold, a unit can draw no more than its seller lets it. It can still draw less."""
        if start not in self._hour or not self._is_awarded.any():
            return able
        allowed_mw = self._cut_to(self._ceiling_mw, self._own_draw(able, start), able)
        high_mw = np.where(self._enrolled.by_unit(self._is_awarded), allowed_mw, able.high_mw)
        usual_mw = np.minimum(able.usual_mw, high_mw)
        return replace(able, high_mw=high_mw, usual_mw=usual_mw, expected_mw=np.minimum(able.expected_mw, high_mw))

    def end_step(self, now: int, chosen_mw: np.ndarray) -> np.ndarray:
        """The draws that the feeder's market has chosen, within the sellers' ceilings. Steps the twin to match.

        The market is taken to move the twin as it moves the real devices. Without an award it does so unit by unit.
        With one, what it takes off a seller's devices in all is added back to their meter, and taken off the twin.
        """
        enrolled = self._enrolled
        draw_mw = self._cut_to(self._ceiling_mw, chosen_mw, self._able)
        twin_able = self._twin_able
        twin_mw = np.clip(draw_mw + (self._twin_own_mw - self._own_mw), twin_able.low_mw, twin_able.high_mw)
        self._metered_mw = enrolled.by_seller(draw_mw)
        self._baseline_mw = enrolled.by_seller(twin_mw)
        if self._is_awarded.any():
            allowed_mw = enrolled.by_seller(self._cut_to(self._ceiling_mw, self._own_mw, self._able))
            by_market_mw = np.maximum(allowed_mw - self._metered_mw, 0.0) * self._is_awarded
            twin_own_mw = enrolled.by_seller(self._twin_own_mw)
            after_market_mw = self._cut_to(twin_own_mw - by_market_mw, self._twin_own_mw, twin_able)
            twin_mw = np.where(enrolled.by_unit(self._is_awarded), after_market_mw, twin_mw)
            self._metered_mw += by_market_mw
            self._baseline_mw = np.where(self._is_awarded, twin_own_mw, self._baseline_mw)
        self._twin.hold(twin_mw)
        self._twin_wanted_mw = twin_mw
        self._cut_mw = twin_mw - draw_mw
        self._contributions.observe(now, self._cut_mw)
        return draw_mw

    def ration(self, now: int, supplied: np.ndarray | float) -> None:
        """Shed load is no seller's doing. So the twin goes without it too, and both meters keep counting it."""
        self._twin.ration(now, supplied)
        self._twin_wanted_mw = self._twin.draw_mw

    def restrain(self, now: int, change_mw: np.ndarray, let_through: Callable[[np.ndarray], np.ndarray]) -> None:
        """The twin's inverters stand where the real ones do, so a seller delivers only what they let through."""
        self._count_delivery(now)
        self._twin.restrain(now, let_through(self._twin_wanted_mw))
        twin_change_mw = self._twin.draw_mw - self._twin_wanted_mw
        self._withheld_mw = np.array([self._enrolled.by_seller(change_mw), self._enrolled.by_seller(twin_change_mw)])
        self._contributions.observe(now, self._cut_mw + twin_change_mw - change_mw)

    def _meters_mw(self) -> tuple[np.ndarray, np.ndarray]:
        """The draw, and the baseline."""
        return self._metered_mw + self._withheld_mw[0], self._baseline_mw + self._withheld_mw[1]

    def _count_delivery(self, now: int) -> None:
        metered_mw, baseline_mw = self._meters_mw()
        self._owed_mwh -= (baseline_mw - metered_mw) * ((now - self._metered_at) / HOUR)
        self._metered_at = now

    def _own_draw(self, able: Flexibility, time: int) -> np.ndarray:
        return np.clip(self._bidder.own_draw(able, time, self._price), able.low_mw, able.high_mw)

    def _cut_to(self, ceiling_mw: np.ndarray, draw_mw: np.ndarray, able: Flexibility) -> np.ndarray:
        return self._enrolled.cut_to(ceiling_mw, draw_mw=draw_mw, able=able, is_switched=self._is_switched)

    def _local_price(self) -> np.ndarray:
        """The price that each unit answers, in $/MWh. In a market that awards whole draws, that is its pool's own.

        A pool without an award gets the dearest on its feeder, so that no cut which the price explains is a seller's.
        """
        heard = self._bidder.price
        if not self._bidder.awards_whole_draw:
            return heard
        connection = self._bidder.connection
        has_award = np.abs(connection.position) > _NO_AWARD_MW
        rate = connection.dispatch.rate[:, self._config.participants.pools]
        price = rate / np.where(has_award, connection.position, np.nan)
        if not self._config.rates_include_energy:
            price += heard
        dearest = np.fmax.reduce(price, axis=1, keepdims=True)
        by_pool = np.where(has_award, price, np.where(np.isnan(dearest), heard, dearest))
        return by_pool[:, self._portfolio.pools.of_unit]

    def _price_rise(self, now: int, time: int) -> np.ndarray | float:
        """How much dearer the price that is heard at `time` should be than now. Only units that plan have a view."""
        outlook = self._portfolio.outlook
        if outlook is None:
            return 0.0
        expected = outlook.expected(now, time).imports
        return expected.at(time - 1) - expected.at(max(now - 1, 0))
