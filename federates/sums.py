"""Sums over arrays that have a row for each feeder."""

import numpy as np


def sum_into(values: np.ndarray, column: np.ndarray, columns: int) -> np.ndarray:
    """Sum (feeder, item) into (feeder, column). `column` is by item, or by feeder and item."""
    place = np.arange(0, len(values) * columns, columns)[:, None] + column
    return np.bincount(place.ravel(), values.ravel(), len(values) * columns).reshape(-1, columns)
