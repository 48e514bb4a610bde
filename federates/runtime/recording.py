"""Result rows, buffered in the federate and handed on in bounded chunks. Simulated times are in ticks.

A federate writes no files. It hands dictionaries to a *sink*, which sends them to the supervisor. By `kind`, they hold:

- `labels`: a `table`, and the `labels` of this federate's rows in it.
- `rows`: a `table`, some times in `ticks` with the `counts` of their records, and for each record its labelled row in
  `rows` and its `values` by column.
- `boundary`: `text` to append to the `file` of a recording.
- `warning`: a `warning` for `run.json`.
- `released`: nothing. A meter sends it once its guest has published all that the run needs.
- `finished`: the federate's `profile`, and the counts of its links' `messages`. This one comes last.

The rows of a warm-up are dropped here, and the `ticks` of the others count from its end.
"""

import bisect
import random
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ..run_warnings import RunWarning

Sink = Callable[[dict[str, Any]], None]
Listener = Callable[[Mapping[str, np.ndarray]], None]
"""Takes the values of all of a table's rows, by column, whenever they are set."""
ListenerFinder = Callable[[str, Mapping[str, Sequence[Any]]], Listener | None]
"""Takes the name and the labels of a table that is being opened."""

_MAX_CHUNK_RECORDS = 25_000
_MAX_CHUNK_ENTRIES = 2_000
_FLUSH_EVERY_S = 2.0
_REAL_TIME_FLUSH_EVERY_S = 1.0  # someone may be watching
_FLUSH_AHEAD_S = 0.5


class Table:
    """One federate's part of a result table: fixed labelled rows, whose values are recorded over time.

    Use `add` for events, and `hold` for a state that is sampled. Unless the table is `wanted`, both do nothing.
    """

    def __init__(self, recorder: "Recorder", name: str, *, rows: int, wanted: bool, period: int) -> None:
        self.wanted = wanted
        self._recorder = recorder
        self._name = name
        self._all_rows = np.arange(rows, dtype=np.int32)
        self._period = period
        self._held_values: dict[str, np.ndarray] | None = None
        self._next_sample_at = 0
        # The buffer: for each time its tick and its count of records, and for each entry its records' rows and values.
        self._ticks: list[int] = []
        self._counts: list[int] = []
        self._rows: list[np.ndarray] = []
        self._values: list[dict[str, np.ndarray]] = []
        self._buffered_records = 0

    @property
    def is_half_full(self) -> bool:
        """Whether it holds half of the most that a chunk may."""
        return 2 * self._buffered_records >= _MAX_CHUNK_RECORDS or 2 * len(self._rows) >= _MAX_CHUNK_ENTRIES

    def add(self, times: int | range, rows: np.ndarray | None = None, **values: np.ndarray) -> None:
        """Record the values of `rows`, by default all, at each of the times. Each keyword is a column."""
        if not self.wanted:
            return
        started_s = time.perf_counter()
        if not isinstance(times, range):
            times = range(times, times + 1)
        if rows is None:
            rows = self._all_rows
        self._append(times, rows, _flat_copies(values))
        self._recorder.seconds += time.perf_counter() - started_s

    def add_for_run(self, **values: np.ndarray) -> None:
        """Record all rows of a table that has no times."""
        self.add(self._recorder.warm_up, rows=None, **values)

    def hold(self, now: int, **values: np.ndarray) -> None:
        """Set all rows' values from `now` on. They are sampled every period, also while the federate sleeps."""
        if not self.wanted:
            return
        started_s = time.perf_counter()
        self.sample_before(now)
        self._held_values = _flat_copies(values)
        self._recorder.seconds += time.perf_counter() - started_s

    def sample_before(self, now: int) -> None:
        """Record the held values at every sampling time before `now` that has not been recorded yet."""
        if not self._period or now <= self._next_sample_at:
            return
        times = range(self._next_sample_at, now, self._period)
        self._next_sample_at += len(times) * self._period
        if self._held_values is not None:
            self._append(times, self._all_rows, self._held_values)

    def flush(self) -> None:
        """Hand the buffered records to the sink, as one chunk."""
        if not self._ticks:
            return
        values = {}
        for column in self._values[0]:
            values[column] = np.concatenate([entry[column] for entry in self._values])
        chunk = {
            "kind": "rows",
            "table": self._name,
            "ticks": np.array(self._ticks, np.int64) - self._recorder.warm_up,
            "counts": np.array(self._counts, np.int64),
            "rows": np.concatenate(self._rows),
            "values": values,
        }
        for buffer in (self._ticks, self._counts, self._rows, self._values):
            buffer.clear()
        self._buffered_records = 0
        self._recorder.sink(chunk)

    def _append(self, times: range, rows: np.ndarray, values: dict[str, np.ndarray]) -> None:
        """Buffer the same values at each time. A long range is cut up, so that no chunk grows far beyond its limit."""
        if len(rows) == 0:
            return
        if times.start < self._recorder.warm_up:
            times = times[bisect.bisect_left(times, self._recorder.warm_up) :]
        if len(times) == 1:
            self._ticks.append(times[0])
            self._counts.append(len(rows))
            self._append_entry(rows, values)
            return
        times_per_entry = max(1, _MAX_CHUNK_RECORDS // len(rows))
        for start in range(0, len(times), times_per_entry):
            entry_times = times[start : start + times_per_entry]
            repeats = len(entry_times)
            self._ticks += entry_times
            self._counts += [len(rows)] * repeats
            repeated_values = {column: _repeated(array, repeats) for column, array in values.items()}
            self._append_entry(_repeated(rows, repeats), repeated_values)

    def _append_entry(self, rows: np.ndarray, values: dict[str, np.ndarray]) -> None:
        self._rows.append(rows)
        self._values.append(values)
        self._buffered_records += len(rows)
        if self._buffered_records >= _MAX_CHUNK_RECORDS or len(self._rows) >= _MAX_CHUNK_ENTRIES:
            self.flush()


class _WatchedTable(Table):
    """A table that also tells a listener of its values. So it wants them, even if it is not `kept`."""

    def __init__(
        self, recorder: "Recorder", name: str, *, rows: int, kept: bool, period: int, listener: Listener
    ) -> None:
        super().__init__(recorder, name, rows=rows, wanted=True, period=period)
        self._is_kept = kept
        self._listener = listener

    def add(self, times: int | range, rows: np.ndarray | None = None, **values: np.ndarray) -> None:
        assert rows is None  # a table of events has no cell to watch
        self._listener(values)
        if self._is_kept:
            super().add(times, rows, **values)

    def hold(self, now: int, **values: np.ndarray) -> None:
        self._listener(values)
        if self._is_kept:
            super().hold(now, **values)


def _repeated(array: np.ndarray, repeats: int) -> np.ndarray:
    """As `np.tile`, in a quarter of its time."""
    return array[None].repeat(repeats, axis=0).ravel()


def _flat_copies(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Copies, because a role goes on writing into its arrays."""
    return {column: array.flatten() for column, array in values.items()}


class Recorder:
    """The result tables of one federate. It keeps only those `wanted`. `seconds` is the wall time spent recording."""

    def __init__(
        self,
        wanted: Sequence[str],
        sink: Sink,
        warm_up: int = 0,
        find_listener: ListenerFinder | None = None,
        real_time: bool = False,
    ) -> None:
        self._find_listener = find_listener
        self.sink = sink
        self.warm_up = warm_up
        self.seconds = 0.0
        self._wanted = wanted
        self._tables: list[Table] = []
        self._flush_every_s = _REAL_TIME_FLUSH_EVERY_S if real_time else _FLUSH_EVERY_S
        # Each federate has its own moment: all flushing in one cycle would make that cycle late in real time.
        self._flush_at_s = time.monotonic() + random.uniform(0, self._flush_every_s)

    def table(self, name: str, labels: Mapping[str, Sequence[Any]], period: int = 0) -> Table:
        """Open a table. `labels` gives each label column's value in every row; without any, there is one row.

        `period` is how often held values are sampled, or 0 for never.
        """
        label_columns = list(labels.values())
        rows = len(label_columns[0]) if label_columns else 1
        is_kept = name in self._wanted
        listener = self._find_listener and self._find_listener(name, labels)
        if listener is None:
            table = Table(self, name, rows=rows, wanted=is_kept, period=period)
        else:
            table = _WatchedTable(self, name, rows=rows, kept=is_kept, period=period, listener=listener)
        if is_kept:
            self.sink({"kind": "labels", "table": name, "labels": dict(labels)})
            self._tables.append(table)
        return table

    def totals(self, feeders: Sequence[str], **values: np.ndarray) -> None:
        """Record figures for the whole run, each of shape (feeder,).

        Metrics come from these, so that they do not depend on how often the other tables are sampled.
        """
        labels = {
            "feeder": [feeder for feeder in feeders for _ in values],
            "name": [name for _ in feeders for name in values],
        }
        by_feeder_and_name = np.column_stack(list(values.values())).astype(float)
        self.table("totals", labels).add_for_run(value=by_feeder_and_name)

    def warn(self, warning: RunWarning) -> None:
        """Add to the run's warnings."""
        self.sink({"kind": "warning", "warning": dict(warning)})

    def flush_if_due(self, now: int, ahead_s: float = 0.0) -> None:
        """Flush every second or two of wall time, which bounds what a crash can lose."""
        overdue_s = time.monotonic() + ahead_s - self._flush_at_s
        if overdue_s > 0:
            intervals_passed = overdue_s // self._flush_every_s + 1  # whole ones, so that we keep our own moment
            self._flush_at_s += intervals_passed * self._flush_every_s
            self.flush(now)

    def flush_ahead(self, now: int) -> None:
        """Hand on what would soon have to be handed on within a step, where it would make a cycle late."""
        self.flush_if_due(now, ahead_s=_FLUSH_AHEAD_S)
        for table in self._tables:
            if table.is_half_full:
                started_s = time.perf_counter()
                table.flush()
                self.seconds += time.perf_counter() - started_s

    def flush(self, now: int) -> None:
        """Hand on everything up to and including `now`."""
        started_s = time.perf_counter()
        for table in self._tables:
            table.sample_before(now + 1)
            table.flush()
        self.seconds += time.perf_counter() - started_s
