"""Reading the rows that a run has added to its folder since the last look."""

import re
import time
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...federates.timebase import SECOND
from ..parts import INDEX_FILE, LABELS_FILE, PARTS_FOLDER, Labels, Rows, read_labels, read_part
from .confinement import confined

_INDEX_LINE = re.compile(rb"(\w+)/(\d+_\d+\.arrow)\n")
_LONGEST_LINE = 200
_MOST_PARTS = 500
_MOST_ROWS = 500_000


class Batch(NamedTuple):
    """New rows of a table: `time_s`, the values, and each row's `position` in the `labels`."""

    rows: pd.DataFrame
    labels: Labels


class NewRows:
    """Follows the index of a run's parts, and reads each part of some `tables` once.

    `is_behind` says that the last reading left some for the next, and `has_ended` that the parts have been merged.
    `written_at_s` is when the run last added a part, by `time.time`.
    """

    def __init__(self, folder: Path, tables: Collection[str]) -> None:
        self.is_behind = False
        self.has_ended = False
        self.written_at_s = time.time()
        self._folder = folder
        self._parts = folder / PARTS_FOLDER
        self._tables = tables
        self._offset = 0
        self._labels: dict[str, tuple[int, Labels]] = {}  # by table, with the time at which their file was written

    def read(self) -> dict[str, Batch]:
        """The next rows by table, up to a fixed amount however many are waiting."""
        try:
            return {table: self._batch(table, parts) for table, parts in self._next_parts().items()}
        except FileNotFoundError:
            self.has_ended = self._offset > 0 or any(self._folder.glob("*.parquet"))
            self.is_behind = False
            return {}

    def _next_parts(self) -> dict[str, list[Rows]]:
        parts: dict[str, list[Rows]] = defaultdict(list)
        rows_read = 0
        path = confined(self._parts / INDEX_FILE, self._folder)
        self.written_at_s = path.stat().st_mtime
        with path.open("rb") as index:
            index.seek(self._offset)
            for _ in range(_MOST_PARTS):
                line = index.readline(_LONGEST_LINE)
                self.is_behind = line.endswith(b"\n")  # or else the run has written no more, or only half a line
                if not self.is_behind or rows_read >= _MOST_ROWS:
                    break
                self._offset += len(line)
                named = _INDEX_LINE.fullmatch(line)
                if named and (table := named[1].decode()) in self._tables:
                    part = read_part(confined(self._parts / table / named[2].decode(), self._folder))
                    parts[table].append(part)
                    rows_read += len(part["ticks"])
        return parts

    def _batch(self, table: str, parts: list[Rows]) -> Batch:
        labels = self._labels_of(table)
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        columns["time_s"] = columns.pop("ticks") / SECOND
        columns["position"] = labels.positions_of(columns.pop("key"))
        return Batch(pd.DataFrame(columns, copy=False), labels)

    def _labels_of(self, table: str) -> Labels:
        path = confined(self._parts / table / LABELS_FILE, self._folder)
        written_at = path.stat().st_mtime_ns
        if table not in self._labels or self._labels[table][0] != written_at:
            self._labels[table] = (written_at, read_labels(path))
        return self._labels[table][1]
