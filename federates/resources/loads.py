"""The grid's own loads. Flexible ones follow the price and sell what they forgo, and the others buy cover.

*Cover* is a purchase from neighbours that offsets a load's draw above its nominal one, as under a cloud.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..kernels import Bools2, Floats2, dense, kernel, kernel_part
from ..played_profiles import PlayedProfiles
from ..profiles import Profile
from ..timebase import HOUR
from .agents import OfferRules, Offers, Response
from .conditions import Conditions, InflexibleDemand
from .curtailment import Enrolment
from .demand import LINEAR, DemandCurve

_PLACEHOLDER_PRICE = 1.0  # keeps the demand curve finite on a feeder that has not heard a price; never acted on
_BUYS = -1.0


@dataclass(frozen=True)
class LoadSettings:
    """The grid's own loads on a group of feeders."""

    nominal_mw: np.ndarray
    """By load: its draw in the grid's file."""
    flexible: np.ndarray
    """(feeder, load): whether it responds to prices."""
    curve: DemandCurve
    """How the flexible loads respond."""
    conditions: Conditions
    """What moves the inflexible loads."""
    profile: Profile
    """A factor on every nominal draw, over time."""
    enrolment: Enrolment | None = None
    """Who may curtail them, if there is an exchange."""
    own_profiles: PlayedProfiles | None = None
    """Those that the grid's file gives its elements, which depart from `profile`."""

    def levels(self, start: int, stop: int | None = None) -> np.ndarray | float:
        """The factor on the nominal draws, at the tick `start` or as a mean up to `stop`. By load, if they differ."""
        if self.own_profiles is not None:
            return self.own_profiles.load_levels(start, stop)
        return self.profile.at(start) if stop is None else self.profile.mean(start, stop)


class Loads:
    """The grid's own loads as `Agents`. Arrays are (feeder, load), also those that repeat: broadcasting is slower.

    A load's draw is found in three steps. It *wants* what the price or the conditions make it draw. Its *baseline* is
    what the exchange's cuts leave of that. It draws the baseline less what it has sold in the distribution market.
    """

    def __init__(self, settings: LoadSettings, feeders: Sequence[str]) -> None:
        self._settings = settings
        self._flexible = dense(settings.flexible, np.bool_)
        self._curve = settings.curve
        self._inflexible_demand = InflexibleDemand(settings.conditions, feeders, len(settings.nominal_mw))
        self._awarded_mw: np.ndarray | None = None
        self._responds = np.zeros_like(self._flexible)  # flexible, with a sloping curve and a known price
        self._price = np.full(self._flexible.shape, _PLACEHOLDER_PRICE)
        self._reference_price = self._price.copy()
        self._followed: tuple[bytes, bytes] | None = None  # the prices for which the next two were worked out
        self._flexible_mw = np.zeros(self._flexible.shape)
        self._wanted_utility = np.zeros(self._flexible.shape)
        self._nothing = np.zeros(self._flexible.shape)
        self.cover = ~self._flexible
        self.level = np.nan
        """The profile's present value, a factor on every nominal draw."""
        self.departure: tuple[np.ndarray, np.ndarray] | None = None
        """What the grid's own profiles add to the injections beside the loads' draw, by bus, in MW and in Mvar."""
        self._levels_hold = range(0)  # the ticks for which the profiles were last looked up
        self._departed_mwh = 0.0  # the departure's energy until then

    def sense(self, now: int, price: np.ndarray, first_price: np.ndarray) -> int:
        """Work out what each load wants to draw. Returns when the conditions or the profile next change."""
        next_level = self._follow_profiles(now)
        inflexible_share, next_change = self._inflexible_demand.share(now)
        prices = (price.tobytes(), first_price.tobytes())
        if prices != self._followed:  # far more seldom than the conditions change
            self._followed = prices
            self._flexible_mw = self._nominal_mw * self._follow_price(price, first_price)
            self._wanted_utility = self._utility(self._flexible_mw)
        self._wanted_mw = np.where(self._flexible, self._flexible_mw, self._nominal_mw * inflexible_share)
        self._excess_mw = self._wanted_mw - self._nominal_mw
        self.curtail(self._awarded_mw)
        return min(next_change, next_level)

    def totals(self, now: int) -> dict[str, np.ndarray]:
        """For the `totals` table: the energy of the `departure` so far, which no meter counts."""
        if self._settings.own_profiles is None:
            return {}
        return {"profile_departure_mwh": np.full(len(self._flexible), self._departure_mwh(now))}

    def _departure_mwh(self, now: int) -> float:
        present_mw = 0.0 if self.departure is None else self.departure[0].sum()
        return self._departed_mwh + present_mw * (now - self._levels_hold.start) / HOUR

    def _follow_profiles(self, now: int) -> int:
        """Scale the nominal draws. Returns when they next change."""
        if now in self._levels_hold:
            return self._levels_hold.stop
        profile = self._settings.profile
        own = self._settings.own_profiles
        level = profile.at(now)
        next_change = profile.next_change(now)
        if own is None:
            if level != self.level:
                self._scale_nominal_draw(level)
        else:
            next_change = min(next_change, own.next_change(now))
            self._departed_mwh = self._departure_mwh(now)
            self._scale_nominal_draw(own.load_levels(now))
            self._flexible = self._settings.flexible & (self._nominal_mw >= 0)  # one that feeds in has nothing to sell
            self.departure = own.departure_beside_loads(now)
        self.level = level
        self._levels_hold = range(now, next_change)
        return next_change

    def _scale_nominal_draw(self, level: np.ndarray | float) -> None:
        nominal_mw = np.full(self._flexible.shape, self._settings.nominal_mw * level)
        self._nominal_mw = nominal_mw
        self._followed = None
        self._share_per_mw = np.divide(1, nominal_mw, out=np.zeros_like(nominal_mw), where=nominal_mw > 0)

    def _follow_price(self, price: np.ndarray, first_price: np.ndarray) -> np.ndarray | float:
        """Take in the wholesale price, and return the share of the nominal draw that flexible loads choose at it."""
        curve = self._curve
        heard = ~np.isnan(price)[:, None]
        if not (curve.slope and heard.any()):
            return 1.0
        reference_price = first_price[:, None] if curve.reference_price is None else curve.reference_price
        self._reference_price[:] = np.where(heard, reference_price, _PLACEHOLDER_PRICE)
        if curve.exponent != LINEAR and np.any(reference_price <= 0):
            # A curve divides by that price. Its tangent there does not.
            curve = self._curve = replace(curve, exponent=LINEAR)
        self._price[:] = np.where(heard, price[:, None], _PLACEHOLDER_PRICE)
        self._responds = self._flexible & heard
        return curve.share(self._price, self._reference_price)

    def curtail(self, awarded_mw: np.ndarray | None) -> None:
        """Take the exchange's awards, by feeder and seller. The distribution market can only buy what they leave."""
        self._awarded_mw = awarded_mw
        enrolment = self._settings.enrolment
        if enrolment is None or awarded_mw is None:
            self._baseline_mw = self._wanted_mw
            self._baseline_utility = self._wanted_utility
            self._utility_mw = self._nothing
            return
        self._baseline_mw = self._wanted_mw - enrolment.cut(self._wanted_mw, awarded_mw)
        self._baseline_utility = self._utility(self._baseline_mw)
        # A load without a demand curve values what it gives up at the wholesale price.
        has_no_curve = ~self._responds
        self._utility_mw = (self._baseline_mw - self._wanted_mw) * has_no_curve

    def ration(self, supplied: np.ndarray | float) -> None:
        """Take the share of their draw that shedding leaves the loads, so that they need no cover for the rest."""
        self._excess_mw = self._wanted_mw * supplied - self._nominal_mw

    def seller_readings(self) -> np.ndarray:
        """What the exchange's meters read, in MW, as (feeder, reading, seller).

        The two readings are the draw with the exchange's cuts and without, both before any sales in the distribution
        market.
        """
        enrolment = self._settings.enrolment
        assert enrolment is not None
        return np.stack([enrolment.by_seller(self._baseline_mw), enrolment.by_seller(self._wanted_mw)], axis=1)

    def _utility(self, draw_mw: np.ndarray) -> np.ndarray:
        """What a draw is worth beyond the nominal one, in $/h. Zero for a load that does not respond."""
        if not self._curve.slope:
            return np.zeros_like(draw_mw)
        share = np.where(self._responds, draw_mw * self._share_per_mw, 1.0)
        return self._nominal_mw * self._curve.utility(share, self._reference_price)

    def act(self, position: np.ndarray) -> Response:
        """Flexible loads draw less by what they have sold. The others draw the same, with or without cover."""
        injection = np.empty(position.shape)
        delivered = np.empty(position.shape)
        change_mw = np.empty(position.shape)
        uncovered = np.empty(position.shape)
        _hold_positions(
            position,
            self._baseline_mw,
            self._excess_mw,
            self._flexible,
            self.cover,
            injection,
            delivered,
            change_mw,
            uncovered,
        )
        utility = self._utility(-injection)
        return Response(
            injection=injection,
            delivered=delivered,
            utility=utility,
            utility_mw=self._utility_mw,
            opportunity_cost=self._baseline_utility - utility,
            opportunity_cost_mw=change_mw,
            uncovered=uncovered,
        )

    def bid(self, position: np.ndarray, rules: OfferRules) -> Offers:
        """Flexible loads offer a step of their draw, and the others bid for the cover that they still lack."""
        side = np.empty(position.shape)
        quantity = np.empty(position.shape)
        priced_at_mw = np.empty(position.shape)
        _size_offers(
            position,
            self._baseline_mw,
            self._excess_mw,
            self._responds,
            self.cover,
            float(rules.cap_mw),
            rules.price_at_step_end,
            side,
            quantity,
            priced_at_mw,
        )
        price = self._marginal_value(priced_at_mw)
        _price_offers(self._price, self._responds, self.cover, float(rules.cover_price), price)
        return Offers(side=side, price=price, quantity=quantity)

    def bid_to_draw(self, position: np.ndarray, rules: OfferRules) -> Offers:
        """Flexible loads bid for a step more, up to their rating, at its marginal value less the wholesale price.

        One that the exchange has curtailed gives back what it has bought.
        """
        if not self._curve.slope:
            return self.bid(position, rules)
        is_curtailed = self._baseline_mw < self._wanted_mw
        most_mw = np.where(is_curtailed, self._baseline_mw, self._curve.rating * self._nominal_mw)
        draw_mw = np.maximum(self._baseline_mw - position, 0.0)
        step_mw = np.minimum(most_mw - draw_mw, rules.cap_mw) * self._responds
        priced_at_mw = draw_mw + np.maximum(step_mw, 0.0) if rules.price_at_step_end else draw_mw
        return Offers(
            side=np.where(self._responds, _BUYS, 0.0),
            price=np.minimum(self._marginal_value(priced_at_mw) - self._price, 0.0) * self._responds,
            quantity=step_mw,
        )

    def _marginal_value(self, draw_mw: np.ndarray) -> np.ndarray:
        """In $/MWh. It means nothing for a load that does not respond."""
        if not self._curve.slope:
            return np.zeros_like(draw_mw)
        return self._curve.marginal_value(draw_mw * self._share_per_mw, self._reference_price)


@kernel
def _hold_positions(
    position: Floats2,
    baseline_mw: Floats2,
    excess_mw: Floats2,
    is_flexible: Bools2,
    buys_cover: Bools2,
    injection: Floats2,
    delivered: Floats2,
    change_mw: Floats2,
    uncovered: Floats2,
) -> None:
    """Fill the last four arrays. `change_mw` is how a load's sales change its draw."""
    feeders, loads = position.shape
    for feeder in range(feeders):
        for load in range(loads):
            at = (feeder, load)
            sold_mw = min(position[at], baseline_mw[at]) if is_flexible[at] else 0.0
            injection[at] = sold_mw - baseline_mw[at]
            delivered[at] = sold_mw if is_flexible[at] else position[at]
            change_mw[at] = -sold_mw
            uncovered[at] = max(_lacking_cover(excess_mw[at], position[at]), 0.0) if buys_cover[at] else 0.0


@kernel
def _size_offers(
    position: Floats2,
    baseline_mw: Floats2,
    excess_mw: Floats2,
    responds: Bools2,
    buys_cover: Bools2,
    cap_mw: float,
    price_at_step_end: bool,
    side: Floats2,
    quantity: Floats2,
    priced_at_mw: Floats2,
) -> None:
    """Fill the last three arrays. `priced_at_mw` is the draw whose marginal value sets a seller's price."""
    feeders, loads = position.shape
    for feeder in range(feeders):
        for load in range(loads):
            at = (feeder, load)
            draw_mw = max(baseline_mw[at] - position[at], 0.0)
            step_mw = min(draw_mw, cap_mw) if responds[at] else 0.0
            priced_at_mw[at] = draw_mw - step_mw if price_at_step_end else draw_mw
            if buys_cover[at]:
                side[at] = _BUYS
                quantity[at] = _lacking_cover(excess_mw[at], position[at])
            else:
                side[at] = 1.0 if responds[at] else 0.0
                quantity[at] = step_mw


@kernel
def _price_offers(wholesale: Floats2, responds: Bools2, buys_cover: Bools2, cover_price: float, price: Floats2) -> None:
    """Turn the marginal values in `price` into premiums on the wholesale price: eq. 11 of the cloud study paper."""
    feeders, loads = price.shape
    for feeder in range(feeders):
        for load in range(loads):
            at = (feeder, load)
            premium = max(price[at] - wholesale[at], 0.0) if responds[at] else 0.0
            price[at] = cover_price if buys_cover[at] else premium


@kernel_part
def _lacking_cover(excess_mw: float, position: float) -> float:
    """In MW, for a load that wants `excess_mw` beyond its nominal draw. Negative if it has bought too much."""
    return max(excess_mw, 0.0) + position
