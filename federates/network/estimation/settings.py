"""What an operator measures on a feeder, and what it assumes about the rest."""

from dataclasses import dataclass

import numpy as np

from ...played_profiles import PlayedProfiles
from ...profiles import Profile
from ..interface import MeterSites


@dataclass(frozen=True, eq=False)
class MeterLayout:
    """A feeder's meters. `names` and `deviation` are by reading, in the order that `MeterSites` gives."""

    sites: MeterSites
    names: tuple[str, ...]
    """Each name keys a stream of noise, so that adding a meter changes no other's readings."""
    deviation: np.ndarray
    """The standard deviation of the noise, in pu, MW or Mvar."""


@dataclass(frozen=True, eq=False)
class PseudoMeasurements:
    """What the operator assumes for the `injections` that it does not meter, in MW or Mvar.

    The `injections` count through P at every bus, then Q at every bus, and the other arrays likewise through the nodes.
    Each has a `fixed` part, and a `profiled` part that follows the `load_level`. A part's size sums the magnitudes of
    what it is made of, so that a load and a generator do not cancel each other's uncertainty.
    """

    injections: np.ndarray
    at_bus: np.ndarray
    """For each injection at a node, that at a bus of which it is a part."""
    fixed: np.ndarray
    profiled: np.ndarray
    fixed_size: np.ndarray
    profiled_size: np.ndarray
    load_level: Profile
    relative_deviation: float
    own_profiles: PlayedProfiles | None = None
    """Those of the grid's file, which move the assumed values. The sizes stay those of the nominal powers."""

    def expected(self, now: int, traded: np.ndarray) -> np.ndarray:
        """Every injection at a node. `traded` is the market's dispatch of each."""
        values = self.fixed + self.load_level.at(now) * self.profiled + traded
        if self.own_profiles is not None:
            departure_mva = self.own_profiles.departure_mva(now)
            values += np.concatenate([np.real(departure_mva), np.imag(departure_mva)])
        return values

    def at(self, now: int, traded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values of the `injections`, and their standard deviations. A bus with nothing on it has exactly none."""
        size = self.fixed_size + self.load_level.at(now) * self.profiled_size + np.abs(traded)
        return self._summed(self.expected(now, traded)), self.relative_deviation * self._summed(size)

    def _summed(self, by_node: np.ndarray) -> np.ndarray:
        return np.bincount(self.at_bus, by_node)[self.injections]


@dataclass(frozen=True)
class EstimationSettings:
    """What a market's federate needs to estimate its feeders' states. `seed` is the run's.

    The meters' noise is counted from the tick `warm_up`, so that a warm-up changes none of it from then on.
    """

    seed: int
    meters: MeterLayout
    pseudo: PseudoMeasurements
    warm_up: int = 0
