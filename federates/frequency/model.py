"""The frequency of a grid whose machines all swing together, as a linear system that is solved exactly.

With f the deviation of the frequency, and powers in per unit of `base_mw`:

    2 H df/dt = Pm - Pe - D f
    Pm = -(1 / R) (1 + F T s) / (1 + T s) f  -  K (integral of f)

The imbalance Pe and its slope are states too, so one matrix exponential carries all of them over any span in which Pe
is constant or a straight line. Times are in ticks.
"""

import functools
from dataclasses import dataclass

import numpy as np
import scipy  # it loads `linalg` only for a run that has a frequency

from ..timebase import MILLISECOND, SECOND

STATES = range(5)
DEVIATION, REHEAT, SECONDARY, IMBALANCE, SLOPE = STATES

_SAMPLE_PERIODS = (50 * MILLISECOND, 10 * MILLISECOND, MILLISECOND, MILLISECOND // 10)
_MOST_RAD_PER_SAMPLE = 0.5  # so that no swing can hide between two samples
_SAMPLES_PER_STRETCH = 1200
_REMEMBERED_REMAINDERS = 256


@dataclass(frozen=True)
class FrequencyParameters:
    """The keys of `transmission.frequency` that make the model: H, D, R, T, F and K, after the two bases."""

    nominal_hz: float
    base_mw: float
    inertia_s: float
    damping: float
    droop: float
    reheat_s: float
    fast_share: float
    agc_gain: float

    @property
    def stiffness(self) -> float:
        """The power that load and governors give in the steady state for a deviation of 1, in per unit."""
        return self.damping + 1 / self.droop

    def matrix(self) -> np.ndarray:
        """The states' rates of change per second, as a matrix on the states."""
        fast_share = self.fast_share if self.reheat_s else 1.0
        matrix = np.zeros((len(STATES), len(STATES)))
        matrix[DEVIATION, DEVIATION] = -self.damping - fast_share / self.droop
        matrix[DEVIATION, [REHEAT, SECONDARY]] = 1.0
        matrix[DEVIATION, IMBALANCE] = -1.0
        matrix[DEVIATION] /= 2 * self.inertia_s
        if self.reheat_s:
            matrix[REHEAT, DEVIATION] = -(1 - fast_share) / self.droop / self.reheat_s
            matrix[REHEAT, REHEAT] = -1 / self.reheat_s
        matrix[SECONDARY, DEVIATION] = -self.agc_gain
        matrix[IMBALANCE, SLOPE] = 1.0
        return matrix


class Transitions:
    """Carries a state forward in time. `sample_period` resolves its swings, and `stretch` is the most to sample."""

    def __init__(self, parameters: FrequencyParameters) -> None:
        self.matrix = parameters.matrix()
        rad_per_tick = np.abs(np.linalg.eigvals(self.matrix).imag).max() / SECOND
        fine_enough = (period for period in _SAMPLE_PERIODS if period * rad_per_tick <= _MOST_RAD_PER_SAMPLE)
        self.sample_period = next(fine_enough, _SAMPLE_PERIODS[-1])
        self.stretch = _SAMPLES_PER_STRETCH * self.sample_period
        one_sample = self.over(self.sample_period)
        powers = [np.eye(len(STATES))]
        for _ in range(_SAMPLES_PER_STRETCH):
            powers.append(one_sample @ powers[-1])
        self._over_samples = np.array(powers)
        self._over_remainder = functools.lru_cache(_REMEMBERED_REMAINDERS)(self.over)

    def over(self, ticks: float) -> np.ndarray:
        """The matrix that carries a state over any span."""
        return scipy.linalg.expm(self.matrix * (ticks / SECOND))

    def after(self, state: np.ndarray, ticks: int) -> np.ndarray:
        """The state this much later."""
        samples, remainder = divmod(ticks, self.sample_period)
        if samples > _SAMPLES_PER_STRETCH:
            return self.over(ticks) @ state
        return self._over_samples[samples] @ (self._over_remainder(remainder) @ state)

    def samples(self, state: np.ndarray, count: int) -> np.ndarray:
        """(sample, state): this state, and those that follow it one `sample_period` apart, within one `stretch`."""
        return self._over_samples[:count] @ state
