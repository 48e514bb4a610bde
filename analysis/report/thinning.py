"""Tables by time, thinned a piece at a time to what a plot can show, so that a long run needs no more memory."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

DEFAULT_BUCKETS = 700  # about the width of a plot in pixels
_BUCKETS = 4 * DEFAULT_BUCKETS  # finer than any plot, which thins its curves again


def in_whole_times(pieces: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Cut a table's pieces anew, so that the rows of one `time_s` are all in the same piece. There is at least one."""
    last_time: Any = None
    for piece in pieces:
        if last_time is not None:
            piece = pa.concat_tables([last_time, piece])
        times_s = piece["time_s"].to_numpy()
        cut = int(np.searchsorted(times_s, times_s[-1])) if len(times_s) else 0
        if cut:
            yield piece.slice(0, cut)
        last_time = piece.slice(cut)
    yield last_time


def thinned(frame: pd.DataFrame, duration_s: float, buckets: int | None = None) -> pd.DataFrame:
    """The rows that a plot needs, of a frame whose sorted index ends in `time_s`. Any other levels name the series.

    The run is cut into equal stretches. Of each, a series keeps its first and last row, the rows with each column's
    lowest and highest value, and the first row in which a column is missing.
    """
    if frame.empty:
        return frame
    index: Any = frame.index
    bucket = index.get_level_values("time_s").to_numpy() * (buckets or _BUCKETS) // duration_s
    starts_stretch = np.diff(bucket, prepend=-1) != 0
    if index.nlevels > 1:
        for series_codes in index.codes[:-1]:
            starts_stretch |= np.diff(series_codes, prepend=-1) != 0
    firsts = np.flatnonzero(starts_stretch)
    stretch = np.cumsum(starts_stretch) - 1

    kept = [firsts, np.append(firsts[1:], len(frame)) - 1]
    for values in frame.to_numpy(float).T:
        is_lowest = values == np.fmin.reduceat(values, firsts)[stretch]
        is_highest = values == np.fmax.reduceat(values, firsts)[stretch]
        for is_wanted in (is_lowest, is_highest, np.isnan(values)):
            rows = np.flatnonzero(is_wanted)
            is_first_of_stretch = np.diff(stretch[rows], prepend=-1) != 0
            kept.append(rows[is_first_of_stretch])
    rows = np.unique(np.concatenate(kept))
    changes = np.flatnonzero(np.nan_to_num(np.diff(frame.to_numpy(float), axis=0)).any(axis=1)) + 1
    return marked(frame.iloc[rows], is_thinned=not np.isin(changes, rows).all())


def marked(table: Any, is_thinned: bool) -> Any:
    """Note on a DataFrame or Series whether it lost more than repeats. pandas hands that on to its columns."""
    table.attrs["thinned"] = is_thinned
    return table


def was_thinned(table: Any) -> bool:
    """What `marked` noted."""
    return table.attrs.get("thinned", False)


def joined(pieces: Sequence[Any], sort: bool = False) -> Any:
    """The pieces of a table as one, which is thinned if any of them is."""
    return marked(pd.concat(pieces, sort=sort), any(map(was_thinned, pieces)))
