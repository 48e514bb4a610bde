"""What a network must stay within: its table of limits, and the ratings against which branches are loaded."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np

_LEAST_RATING_MW = 1e-6  # what is left of a rating that the reactive flow alone fills


class LimitKind(IntEnum):
    """The quantity that a limit bounds. It fixes the unit of the limit's value and bounds."""

    VOLTAGE = 0
    """A node's voltage magnitude, in pu."""
    ANGLE = 1
    """A node's voltage angle, in radians."""
    ACTIVE_FLOW = 2
    """The active power on a branch, at the end where it is greater, in MW. From the first end on, it is positive."""
    APPARENT_FLOW = 3
    """The apparent power on a branch, at the end where it is greater, in MVA."""


@dataclass(frozen=True, eq=False)
class Limits:
    """A network's limits. Each holds while `low` <= its value <= `high`, and a missing bound is infinite.

    All fields are by limit. `location` is the branch of a limit on a flow, and the node of any other. `base` is
    what counts as 1 pu when excesses of different kinds are added up: for a flow, its rating.
    """

    names: tuple[str, ...]
    kinds: np.ndarray
    location: np.ndarray
    low: np.ndarray
    high: np.ndarray
    base: np.ndarray

    def __len__(self) -> int:
        return len(self.names)

    def of_kind(self, kind: LimitKind) -> np.ndarray:
        """The positions of the limits of one kind."""
        return np.flatnonzero(self.kinds == kind)

    @cached_property
    def is_voltage(self) -> np.ndarray:
        """Marks the limits whose price is the voltage part of a D-LMP. The others' price is congestion."""
        return self.kinds == LimitKind.VOLTAGE


@dataclass(frozen=True, eq=False)
class BranchRatings:
    """What each branch may carry at either end, in active and in apparent power. No rating is an infinite one.

    The methods take complex flows (..., branch, end) in MVA, and give loadings of that shape, where 1 is full.
    """

    mw: np.ndarray
    mva: np.ndarray

    def loading(self, flow_mva: np.ndarray) -> np.ndarray:
        """The flow as a share of the rating that it strains more."""
        active = self.active_loading(flow_mva)
        if not self._any_in_mva:
            return active
        return np.maximum(active, self.apparent_loading(flow_mva))

    def active_loading(self, flow_mva: np.ndarray) -> np.ndarray:
        """The active power, in either direction, as a share of the rating in MW."""
        return np.abs(np.real(flow_mva)) * self._per_mw

    def apparent_loading(self, flow_mva: np.ndarray) -> np.ndarray:
        """The apparent power as a share of the rating in MVA."""
        return np.abs(flow_mva) * self._per_mva

    @cached_property
    def _per_mw(self) -> np.ndarray:
        """(branch, end). Broadcasting over so short an axis would be slower."""
        return 1 / np.column_stack([self.mw, self.mw])

    @cached_property
    def _per_mva(self) -> np.ndarray:
        return 1 / np.column_stack([self.mva, self.mva])

    @cached_property
    def _any_in_mva(self) -> bool:
        return bool(np.isfinite(self.mva).any())


def active_ratings_mw(ratings: BranchRatings, flow_mva: np.ndarray) -> np.ndarray:
    """The active power that each branch may carry beside the reactive part of these flows, (branch, end)."""
    flow_mvar = np.abs(np.imag(flow_mva)).max(axis=1)
    left_mw = np.sqrt(np.maximum(ratings.mva**2 - flow_mvar**2, _LEAST_RATING_MW**2))
    return np.minimum(ratings.mw, left_mw)
