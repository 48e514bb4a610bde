"""A curve that grows for as long as a run lasts, and stays the same size."""

import math

import numpy as np
import pandas as pd

from ..report.curves import Curve
from ..report.thinning import thinned

RECENT_POINTS = 600
MOST_POINTS = 2_400
_STRETCHES = 256  # each keeps five points at most, so with the recent ones there is room to grow


class History:
    """The latest points of a quantity as they came, and of the earlier ones each stretch's ends, peaks and gaps.

    `count` and `total` are the number and the sum of all the values that it was given.
    """

    def __init__(self) -> None:
        self.curve = Curve(np.empty(0), np.empty(0))
        self.count = 0
        self.total = 0.0

    @property
    def latest(self) -> float:
        """The last value, or NaN if there is none."""
        return float(self.curve.value[-1]) if self.count else math.nan

    def extend(self, time_s: np.ndarray, values: np.ndarray) -> None:
        """Add later points."""
        self.count += len(values)
        self.total += float(np.nansum(values))
        curve = self.curve
        self.curve = Curve(np.append(curve.time_s, time_s), np.append(curve.value, values), curve.is_thinned)
        if len(self.curve.value) > MOST_POINTS:
            self._thin()

    def _thin(self) -> None:
        points = pd.DataFrame({"value": self.curve.value}, index=pd.Index(self.curve.time_s, name="time_s"))
        # A power of two, so that each stretch is made of whole earlier ones.
        span_s = 2.0 ** math.ceil(math.log2(self.curve.time_s[-1]))
        earlier = thinned(points.iloc[:-RECENT_POINTS], span_s, buckets=_STRETCHES)
        kept = pd.concat([earlier, points.iloc[-RECENT_POINTS:]])
        self.curve = Curve(kept.index.to_numpy(float), kept["value"].to_numpy(float), is_thinned=True)
