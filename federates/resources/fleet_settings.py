"""What the planner and the portfolio may ask of any fleet's settings, without knowing its model."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np

from ..profiles import Profile
from .expected_prices import ExpectedPrice, Price
from .flexibility import Fleet, Traits, side_by_side
from .price_outlook import PriceOutlook


@dataclass(frozen=True)
class FleetSettings:
    """The parameters of a fleet's units, as they are sent to the population's federate.

    Each model has a subclass: a frozen dataclass of arrays and plain values, which writes `build`. An array that
    differs between feeders is (feeder, unit), and no other has two axes.
    """

    can_be_joined: ClassVar[bool] = True
    """Whether the units of several prosumers and populations can be stepped as one fleet."""
    has_planning_model: ClassVar[bool] = False
    """Whether the fleet writes `planning_model`. If not, `market.kind: optimal` is refused."""

    def build(self) -> Fleet:
        """The model, in its state at the start of the run."""
        raise NotImplementedError

    @classmethod
    def broadcast(cls, shape: tuple[int, int], **values: Any) -> Self:
        """Settings in which every number or array is spread to `shape`, which is (feeders, units)."""
        spread = {}
        for name, value in values.items():
            spread[name] = value if isinstance(value, Profile) else np.broadcast_to(value, shape)
        return cls(**spread)

    @classmethod
    def joined(cls, parts: Sequence[Any]) -> Self:
        """One fleet with the units of all the parts, in their order. The parts are all of this class."""
        return side_by_side(parts)

    @property
    def units(self) -> int:
        """How many units there are on each feeder."""
        return next(iter(self._arrays_by_feeder().values())).shape[1]

    @property
    def feeders(self) -> int:
        """How many feeders it is on."""
        return len(next(iter(self._arrays_by_feeder().values())))

    def traits(self) -> Traits:
        """Those of the fleet that it builds."""
        return self.build().traits

    def planning_units(self) -> np.ndarray:
        """Marks the units with `strategy: plan`. By default there are none."""
        return np.zeros(self.units, bool)

    def store_ratings_mw(self) -> np.ndarray:
        """(2, unit): the most that each store draws, and gives, as means over the feeders. Other units have zeros."""
        return np.zeros((2, self.units))

    def reserve_size_mw(self, share: np.ndarray) -> np.ndarray:
        """(feeder, unit): the most fast reserve that each holds, given its reserve's `share`. By default, none."""
        return np.zeros((self.feeders, self.units))

    def holding_back(self, share: np.ndarray, sustain_h: np.ndarray) -> Self:
        """The fleet as markets see it while its units hold such a reserve. By default it is the same."""
        return self

    def twins(self, count: int) -> Self:
        """Copies of the fleet, to be run beside it for comparison: all its feeders, `count` times over."""
        repeated = {name: np.tile(array, (count, 1)) for name, array in self._arrays_by_feeder().items()}
        return replace(self, **repeated)

    def after_following(self, price: ExpectedPrice, usual_price: Price, period: int, outlook: PriceOutlook) -> Self:
        """The fleet, started as a day of following `price` would have left it. By default that changes nothing.

        The run's first day stands in for the day before it. `period` is how often the units step. Those that plan
        do so on `outlook`.
        """
        return self

    def after_charging_evenly(self) -> Self:
        """The fleet, started with each stay's energy drawn at one rate so far. By default that changes nothing."""
        return self

    def _arrays_by_feeder(self) -> dict[str, np.ndarray]:
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: value for name, value in values.items() if isinstance(value, np.ndarray) and value.ndim == 2}
