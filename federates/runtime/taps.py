"""Publishing cells of the result tables as scalar signals, for `watch`."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .connection import Connection
from .recording import Listener
from .wiring import Tap


class Taps:
    """One federate's watched signals. A signal is published when its cell changes, and so is what the table holds."""

    def __init__(self, taps: Sequence[Tap], connection: Connection) -> None:
        self._taps = taps
        self._connection = connection

    def listener_for(self, table: str, labels: Mapping[str, Sequence[Any]]) -> Listener | None:
        """Register the signals of a table that is being opened. None if it has none."""
        cells = [
            _Cell(_row_of(tap, labels), tap.column, self._connection.publish_scalar(tap.signal, tap.unit).write)
            for tap in self._taps
            if tap.table == table
        ]

        def publish(values: Mapping[str, np.ndarray]) -> None:
            for cell in cells:
                cell.publish(values)

        return publish if cells else None


class _Cell:
    def __init__(self, row: int, column: str, write: Callable[[float], None]) -> None:
        self._row = row
        self._column = column
        self._write = write
        self._last: float | None = None

    def publish(self, values: Mapping[str, np.ndarray]) -> None:
        """An empty cell is NaN."""
        value = float(values[self._column].flat[self._row])
        last = self._last
        if last is None or not (value == last or (math.isnan(value) and math.isnan(last))):
            self._last = value
            self._write(value)


def _row_of(tap: Tap, labels: Mapping[str, Sequence[Any]]) -> int:
    if not tap.row:  # the table has one row
        return 0
    rows = zip(*(labels[column] for column in tap.row), strict=True)
    return [tuple(map(str, row)) for row in rows].index(tuple(tap.row.values()))
