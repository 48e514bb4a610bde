"""From an agent's actions, each between -1 and 1, to the `Flexibility` that a market sees of its resources.

Every bidder works from that alone, so no market needs to know of the agent. Arrays are (feeder, unit).
"""

from dataclasses import replace

import numpy as np

from ...resources.expected_prices import Price, price_scale
from ...resources.flexibility import Flexibility
from ...resources.pool_curves import PoolCurves, Pools
from ...resources.portfolio import Portfolio
from .config import Controlled


class _Steering:
    def __init__(self, portfolio: Portfolio, controlled: Controlled, feeders: int) -> None:
        self._controlled = controlled
        self._resources = Pools(portfolio.settings.resource, portfolio.pools.traits)
        self._shape = (feeders, self._resources.count)
        self.is_steered = self._by_unit(np.ones(len(controlled.feeder))) > 0

    def _by_resource(self, values: np.ndarray) -> np.ndarray:
        """Spread a value for each controlled resource to (feeder, resource). The others get zero."""
        spread = np.zeros(self._shape)
        spread[self._controlled.feeder, self._controlled.resource] = values
        return spread

    def _by_unit(self, values: np.ndarray) -> np.ndarray:
        return self._by_resource(values)[:, self._resources.of_unit]


class PowerSteering(_Steering):
    """Narrows each controlled unit's range to one draw, which it then takes or gives at any price.

    An action of -1 is the least that a resource can draw, and 1 the most. One that can both draw and give rests at 0.
    """

    def __init__(self, portfolio: Portfolio, controlled: Controlled, feeders: int) -> None:
        super().__init__(portfolio, controlled, feeders)
        resources = self._resources
        traits = resources.traits
        draws = np.bincount(resources.of_unit, traits.draws) > 0
        gives = np.bincount(resources.of_unit, traits.gives) > 0
        self._is_two_way = draws & gives
        has_several_units = np.bincount(resources.of_unit) > 1
        is_switched = np.bincount(resources.of_unit, traits.switched) > 0
        self._needs_merit_order = (has_several_units | is_switched)[controlled.resource].any()

    def take(self, actions: np.ndarray, usual_price: Price) -> None:
        """Hold these actions, (controlled resource, 1), until the next."""
        action = self._by_resource(actions[:, 0])
        of_unit = self._resources.of_unit
        self._only_draws = (self._is_two_way & (action >= 0))[:, of_unit]
        self._only_gives = (self._is_two_way & (action < 0))[:, of_unit]
        share_of_one_side = np.where(action >= 0, action, 1 + action)
        self._share = np.where(self._is_two_way, share_of_one_side, (1 + action) / 2)

    def __call__(self, able: Flexibility) -> Flexibility:
        rest_mw = able.rest_mw
        low_mw = np.where(self._only_draws, rest_mw, able.low_mw)
        high_mw = np.where(self._only_gives, rest_mw, able.high_mw)
        share = self._share[:, self._resources.of_unit]
        draw_mw = low_mw + share * (high_mw - low_mw)
        if self._needs_merit_order:
            by_merit_mw = self._share_out(replace(able, low_mw=low_mw, high_mw=high_mw))
            draw_mw = np.where(share > 0, np.clip(by_merit_mw, low_mw, high_mw), low_mw)
        draw_mw = np.where(share < 1, draw_mw, high_mw)
        return replace(
            able,
            low_mw=np.where(self.is_steered, draw_mw, able.low_mw),
            high_mw=np.where(self.is_steered, draw_mw, able.high_mw),
            usual_mw=np.where(self.is_steered, draw_mw, able.usual_mw),
            expected_mw=np.where(self.is_steered, draw_mw, able.expected_mw),
        )

    def _share_out(self, able: Flexibility) -> np.ndarray:
        """Give each resource's share of its range to the units that value it most."""
        resources = self._resources
        range_mw = able.high_mw - able.low_mw
        curves = PoolCurves(able, resources)
        wanted_mw = curves.lowest_mw + self._share * resources.total(range_mw)
        # A switched unit runs only if it fits whole. Half of one more makes that the nearest count, not the next lower.
        switched_mw = range_mw * resources.is_switched
        mean_switched_mw = resources.total(switched_mw) / np.maximum(resources.total(switched_mw > 0), 1)
        return curves.share_out(wanted_mw + mean_switched_mw / 2)


class BidSteering(_Steering):
    """Replaces the prices of the controlled units. Their ranges stay, and the market decides what they draw."""

    def __init__(
        self, portfolio: Portfolio, controlled: Controlled, feeders: int, bid_range: tuple[float, float] | None
    ) -> None:
        super().__init__(portfolio, controlled, feeders)
        self._bid_range = bid_range

    def take(self, actions: np.ndarray, usual_price: Price) -> None:
        """Hold these actions, (controlled resource, bid and ask), until the next."""
        if self._bid_range is None:
            middle = usual_price
            half_range = price_scale(usual_price)
        else:
            lowest, highest = self._bid_range
            middle = (lowest + highest) / 2
            half_range = (highest - lowest) / 2
        bid = middle + half_range * self._by_unit(actions[:, 0])
        ask = middle + half_range * self._by_unit(actions[:, 1])
        traits = self._resources.traits
        self._bid = np.where(traits.draws, bid, ask)
        self._ask = np.where(traits.gives, np.maximum(ask, self._bid), bid)  # or it would trade with itself

    def __call__(self, able: Flexibility) -> Flexibility:
        return replace(
            able,
            bid=np.where(self.is_steered, self._bid, able.bid),
            ask=np.where(self.is_steered, self._ask, able.ask),
        )
