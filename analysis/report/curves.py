"""A time series thinned to what a plot can show, without hiding a peak."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .thinning import DEFAULT_BUCKETS, was_thinned

_POINTS_PER_BUCKET = 4  # the first, the last, the lowest and the highest


@dataclass(frozen=True)
class Curve:
    """The points of a step line: each value holds until the next time. NaN breaks the line."""

    time_s: np.ndarray
    value: np.ndarray
    is_thinned: bool = False

    @staticmethod
    def of(series: Any, buckets: int = DEFAULT_BUCKETS) -> "Curve":
        """The curve of a pandas Series indexed by time. Missing values and repeats are dropped.

        A long series is cut into `buckets` equal stretches of time, of which each keeps its first, last, lowest and
        highest point.
        """
        present = series.dropna()
        curve = Curve(present.index.to_numpy(float), present.to_numpy(float), was_thinned(series))._without_repeats()
        if len(curve.value) > _POINTS_PER_BUCKET * buckets:
            return curve._thinned(buckets)
        return curve

    @staticmethod
    def with_gaps(series: Any) -> "Curve":
        """Like `of`, but the line is broken wherever values are missing, instead of bridging them."""
        missing = series.isna()
        next_missing = missing.shift(-1, fill_value=True)
        previous_missing = missing.shift(1, fill_value=True)
        ends_a_stretch = missing != next_missing
        starts_a_gap = missing & ~previous_missing
        edges = series[ends_a_stretch | starts_a_gap]

        curve = Curve.of(series)
        time_s, first_at_time = np.unique(np.append(curve.time_s, edges.index), return_index=True)
        return Curve(time_s, np.append(curve.value, edges)[first_at_time], curve.is_thinned)

    @staticmethod
    def held_until(series: Any, end_s: float) -> "Curve":
        """The curve of values that each last an interval, unthinned. The last is drawn on to `end_s`.

        A value before a gap is likewise drawn on to the start of that gap.
        """
        time_s = np.append(series.index.to_numpy(float), end_s)
        value = np.append(series, series.iloc[-1:])
        gap_starts = np.flatnonzero(np.isfinite(value[:-1]) & np.isnan(value[1:])) + 1
        return Curve(
            time_s=np.insert(time_s, gap_starts, time_s[gap_starts]),
            value=np.insert(value, gap_starts, value[gap_starts - 1]),
        )

    @property
    def total_variation(self) -> float:
        """The sum of the sizes of its steps."""
        return float(np.nansum(np.abs(np.diff(self.value))))

    def _without_repeats(self) -> "Curve":
        """The first and last point always stay."""
        keep = np.ones(len(self.value), bool)
        keep[1:-1] = self.value[1:-1] != self.value[:-2]
        return Curve(self.time_s[keep], self.value[keep], self.is_thinned)

    def _thinned(self, buckets: int) -> "Curve":
        bucket = ((self.time_s - self.time_s[0]) / np.ptp(self.time_s) * buckets).astype(int)
        first = np.flatnonzero(np.diff(bucket, prepend=-1))
        last = np.append(first[1:], len(bucket)) - 1
        # Sorting by value within each bucket leaves the buckets where they are, so their ends are now the extremes.
        by_value = np.lexsort((self.value, bucket))
        lowest = by_value[first]
        highest = by_value[last]
        keep = np.unique(np.concatenate([first, last, lowest, highest]))
        return Curve(self.time_s[keep], self.value[keep], is_thinned=True)
