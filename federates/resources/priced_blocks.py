"""Units that store nothing: blocks of load or generation at a fixed price, whose size may follow a profile.

Any part of a block may be taken, as in eqs. 13 and 14 of the auction paper (docs/references.md).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from ..profiles import Profile
from ..timebase import HOUR
from .costs import Costs
from .expected_prices import Price
from .fleet_settings import FleetSettings
from .flexibility import Fleet, Flexibility, Traits, VirtualBattery
from .planning_model import PlanningModel


@dataclass(frozen=True)
class PricedBlockSettings(FleetSettings):
    """Blocks of load and generation. All but `mw` is the same on every feeder."""

    has_planning_model = True

    mw: np.ndarray
    """(feeder, unit): a load's size, or minus a generator's."""
    price: np.ndarray
    """By unit: the most that a load pays, or the least that a generator takes, in $/MWh."""
    priority: np.ndarray
    """By unit: from 1, the most needed, to 3."""
    is_intermittent: np.ndarray
    """By unit: whether it follows the weather or a profile of the user's, so that what is not used is lost."""
    profile_index: np.ndarray
    """By unit: which of `profiles` it follows."""
    profiles: tuple[Profile, ...]
    """The share of a block that is there, over time."""

    @classmethod
    def following(cls, profile: Profile | None, *, mw: np.ndarray, price: ArrayLike, priority: ArrayLike) -> Self:
        """Blocks that all follow one profile, or without one are always whole."""
        units = mw.shape[1]
        return cls(
            mw=mw,
            price=np.full(units, price, float),
            priority=np.full(units, priority, float),
            is_intermittent=np.full(units, profile is not None),
            profile_index=np.zeros(units, int),
            profiles=(profile or Profile.constant(1.0),),
        )

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        """One fleet in which each block still follows its own profile."""
        profiles: list[Profile] = []
        profile_indices = []
        for part in parts:
            profile_indices.append(part.profile_index + len(profiles))
            profiles += part.profiles
        return cls(
            mw=np.hstack([part.mw for part in parts]),
            price=np.concatenate([part.price for part in parts]),
            priority=np.concatenate([part.priority for part in parts]),
            is_intermittent=np.concatenate([part.is_intermittent for part in parts]),
            profile_index=np.concatenate(profile_indices),
            profiles=tuple(profiles),
        )

    def build(self) -> "PricedBlocks":
        """The blocks, drawing nothing yet."""
        return PricedBlocks(self)


class PricedBlocks(Fleet):
    """Blocks of load and generation as a `Fleet`."""

    def __init__(self, settings: PricedBlockSettings) -> None:
        self._settings = settings
        is_load = np.any(settings.mw > 0, axis=0)
        self.traits = Traits(
            draws=is_load, gives=~is_load, switched=np.zeros_like(is_load), follows_profile=np.ones_like(is_load)
        )
        self._draw_mw = np.zeros_like(settings.mw)
        self._drawn_mwh = np.zeros(settings.mw.shape)
        self._now = 0

    def advance(self, now: int) -> None:
        """Meter the draw. Nothing is stored."""
        self._drawn_mwh += self._draw_mw * ((now - self._now) / HOUR)
        self._now = now

    def hold(self, draw_mw: np.ndarray) -> None:
        """Draw this until the next call."""
        self._draw_mw = draw_mw

    def ration(self, draw_mw: np.ndarray) -> None:
        """The meter stays on what was held, since shed load counts at the value of lost load, and not twice."""

    def flexibility(self, start: int, stop: int, usual_price: Price) -> Flexibility:
        """Any draw from zero to the block's mean size over the window.

        With no market, every load is served, and a generator runs if it costs nothing or the usual price covers it.
        """
        settings = self._settings
        mw = self._mean_size_mw(start, stop)
        price = np.broadcast_to(settings.price, mw.shape)
        usually_runs = self.traits.draws | (settings.price <= np.maximum(usual_price, 0.0))
        usual_mw = mw * usually_runs
        return Flexibility(
            low_mw=np.minimum(mw, 0.0),
            high_mw=np.maximum(mw, 0.0),
            bid=price,
            ask=price,
            usual_mw=usual_mw,
            expected_mw=usual_mw,
            priority=np.broadcast_to(settings.priority, mw.shape),
            urgency=np.zeros(mw.shape),
        )

    def _mean_size_mw(self, start: int, stop: int) -> np.ndarray:
        settings = self._settings
        levels = np.array([profile.mean(start, stop) for profile in settings.profiles])
        return settings.mw * levels[settings.profile_index]

    def virtual_battery(self, start: int, stop: int, usual_price: Price, last: bool) -> VirtualBattery:
        """Nothing is stored, so a schedule takes each interval on its own."""
        return VirtualBattery.without_memory(self.flexibility(start, stop, usual_price))

    def planning_model(self, edges: np.ndarray, mean_price: np.ndarray) -> PlanningModel:
        """A load starts from being wholly unserved, and each MWh drawn makes up for some of that."""
        settings = self._settings
        levels = np.column_stack([profile.means(edges) for profile in settings.profiles])
        mw = settings.mw * levels[:, None, settings.profile_index]
        high_mw = np.maximum(mw, 0.0)
        return PlanningModel.of(
            mw.shape,
            low_mw=np.minimum(mw, 0.0),
            high_mw=high_mw,
            value_per_mwh=settings.price,
            fixed_cost=settings.price * high_mw * (np.diff(edges) / HOUR)[:, None, None],
        )

    def value_per_h(self) -> np.ndarray:
        """Each block's price times its draw, in $/h."""
        return self._settings.price * self._draw_mw

    def state(self) -> np.ndarray:
        """NaN, since a block has no state."""
        return np.full_like(self._draw_mw, np.nan)

    def costs(self, mean_price: np.ndarray) -> Costs:
        """Generation at its blocks' prices, and demand that was not served at its own."""
        return self.unit_costs(mean_price).by_feeder()

    def unit_costs(self, mean_price: np.ndarray) -> Costs:
        settings = self._settings
        is_load = self.traits.draws
        whole_mwh = self._mean_size_mw(0, self._now) * (self._now / HOUR)
        unserved_mwh = np.where(is_load, whole_mwh - self._drawn_mwh, 0.0)
        generated_mwh = np.where(is_load, 0.0, -self._drawn_mwh)
        can_be_curtailed = ~is_load & (settings.is_intermittent | (settings.price <= 0))
        unused_mwh = np.maximum(self._drawn_mwh - whole_mwh, 0.0)
        return Costs(
            generation_cost=settings.price * generated_mwh,
            unserved_value=settings.price * unserved_mwh,
            curtailed_mwh=unused_mwh * can_be_curtailed,
        )
