"""The scale on which a series is modelled, chosen from its past."""

from dataclasses import dataclass

import numpy as np

# A series that stays above this share of its median is like a load: its swings grow with its level.
_LEAST_SHARE_FOR_LOG = 0.3
# Within about this many spreads of the centre, asinh is close to a straight line.
_STRAIGHT_SPREADS = 8.0


@dataclass(frozen=True)
class Transform:
    """The logarithm, or else asinh, which tames spikes and takes any sign. Either way centred and of unit spread."""

    logarithmic: bool
    centre: float
    spread: float

    def forward(self, values: np.ndarray) -> np.ndarray:
        if self.logarithmic:
            return (np.log(values) - self.centre) / self.spread
        return _STRAIGHT_SPREADS * np.arcsinh((values - self.centre) / self.spread / _STRAIGHT_SPREADS)

    def back(self, values: np.ndarray) -> np.ndarray:
        if self.logarithmic:
            return np.exp(self.centre + self.spread * values)
        return self.centre + self.spread * _STRAIGHT_SPREADS * np.sinh(values / _STRAIGHT_SPREADS)


def transform_for(values: np.ndarray) -> Transform:
    """`values` are finite."""
    logarithmic = bool(values.min() > _LEAST_SHARE_FOR_LOG * np.median(values) > 0)
    scaled = np.log(values) if logarithmic else values
    centre = float(np.median(scaled))
    return Transform(logarithmic, centre, float(np.abs(scaled - centre).mean()) or 1.0)
