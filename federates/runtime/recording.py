"""Result rows, buffered in the federate and handed on in bounded chunks."""

import random
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

Sink = Callable[[dict[str, Any]], None]

_CHUNK_ROWS = 100_000
_CHUNK_ENTRIES = 2_000
_FLUSH_SECONDS = 2.0


class Table:
    """One federate's part of a result table: fixed labelled rows, whose values are recorded over time."""

    def __init__(self, recorder: "Recorder", name: str, rows: int, wanted: bool, period: int) -> None:
        self.wanted = wanted
        self._recorder = recorder
        self._name = name
        self._all_rows = np.arange(rows, dtype=np.int32)
        self._period = period
        self._held: dict[str, np.ndarray] | None = None
        self._next_sample = 0
        self._entries: list[tuple[range, np.ndarray, dict[str, np.ndarray]]] = []
        self._buffered = 0

    def add(self, times: int | range, rows: np.ndarray | None = None, **values: np.ndarray) -> None:
        """Record the values of `rows` (all by default) at each of the times."""
        if self.wanted:
            started = time.perf_counter()
            times = times if isinstance(times, range) else range(times, times + 1)
            self._append(times, self._all_rows if rows is None else rows, _copies(values))
            self._recorder.seconds += time.perf_counter() - started

    def hold(self, now: int, **values: np.ndarray) -> None:
        """Set the values from `now` on. They are sampled every period, also while the federate sleeps."""
        if self.wanted:
            started = time.perf_counter()
            self.sample_before(now)
            self._held = _copies(values)
            self._recorder.seconds += time.perf_counter() - started

    def sample_before(self, now: int) -> None:
        if self._period and now > self._next_sample:
            times = range(self._next_sample, now, self._period)
            self._next_sample = times[-1] + self._period
            if self._held is not None:
                self._append(times, self._all_rows, self._held)

    def _append(self, times: range, rows: np.ndarray, values: dict[str, np.ndarray]) -> None:
        if not len(rows):
            return
        stride = max(1, _CHUNK_ROWS // len(rows))
        for start in range(0, len(times), stride):
            part = times[start : start + stride]
            self._entries.append((part, rows, values))
            self._buffered += len(part) * len(rows)
            if self._buffered >= _CHUNK_ROWS or len(self._entries) >= _CHUNK_ENTRIES:
                self.flush()

    def flush(self) -> None:
        if not self._entries:
            return
        times, rows, values = zip(*self._entries, strict=True)
        self._entries, self._buffered = [], 0
        repeats = [len(part) for part in times]
        sizes = np.repeat([len(part) for part in rows], repeats)

        def repeated(arrays: Sequence[np.ndarray]) -> np.ndarray:
            return np.concatenate([a if n == 1 else np.tile(a, n) for a, n in zip(arrays, repeats, strict=True)])

        self._recorder.sink({
            "kind": "rows",
            "table": self._name,
            "ticks": np.repeat(np.array([tick for part in times for tick in part], np.int64), sizes),
            "rows": repeated(rows),
            "values": {column: repeated([entry[column] for entry in values]) for column in values[0]},
        })  # fmt: skip


def _copies(values: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {column: array.flatten() for column, array in values.items()}


class Recorder:
    """The tables of one federate."""

    def __init__(self, wanted: Sequence[str], sink: Sink) -> None:
        self.sink = sink
        self.seconds = 0.0
        self._wanted = wanted
        self._tables: list[Table] = []
        # Each federate has its own moment: all flushing in one cycle would make that cycle late in real time.
        self._flush_at = time.monotonic() + random.uniform(0, _FLUSH_SECONDS)

    def table(self, name: str, labels: Mapping[str, Sequence[Any]], period: int = 0) -> Table:
        """Open a table whose rows carry these label columns, or have one row without any.

        `period` is how often held values are sampled.
        """
        rows = len(next(iter(labels.values()), [()]))
        table = Table(self, name, rows, name in self._wanted, period)
        if table.wanted:
            self.sink({"kind": "labels", "table": name, "labels": dict(labels)})
            self._tables.append(table)
        return table

    def totals(self, feeders: Sequence[str], **values: np.ndarray) -> None:
        """Figures for the whole run, one per feeder. Metrics come from these, so they ignore the recording rate."""
        labels = {"feeder": [name for name in feeders for _ in values], "name": list(values) * len(feeders)}
        self.table("totals", labels).add(0, value=np.column_stack(list(values.values())).astype(float))

    def flush_if_due(self, now: int) -> None:
        """Bound, in wall time, what a crash can lose."""
        if (overdue_s := time.monotonic() - self._flush_at) > 0:
            self._flush_at += (overdue_s // _FLUSH_SECONDS + 1) * _FLUSH_SECONDS
            self.flush(now)

    def flush(self, now: int) -> None:
        """Hand on everything up to and including `now`."""
        started = time.perf_counter()
        for table in self._tables:
            table.sample_before(now + 1)
            table.flush()
        self.seconds += time.perf_counter() - started
