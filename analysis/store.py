"""Result tables on disk: small parts while a run lasts, then one Parquet file each, in time order.

A part is complete or absent, so whatever ends a run, the parts written until then still open.
"""

import json
import shutil
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as parquet

from ..federates.timebase import MILLISECOND, SECOND
from .manifest import write_json
from .tables import TABLES

_PARTS = "parts"
_PART_ROWS = 250_000
_FLUSH_SECONDS = 2.0
_QUICK_BYTES = 30_000_000
_ROW_BITS = 32  # a row's key is its federate's rank, then its place among that federate's labels


class TableWriter:
    def __init__(self, folder: Path, federates: Sequence[str]) -> None:
        self._parts = folder / _PARTS
        self._ranks = {name: rank for rank, name in enumerate(federates)}
        self._labels: dict[str, dict[str, Any]] = defaultdict(dict)
        self._unsaved_labels: set[str] = set()
        self._chunks: dict[str, list[dict[str, np.ndarray]]] = defaultdict(list)
        self._rows: dict[str, int] = defaultdict(int)
        self._part_count = 0
        self._flushed_at = time.monotonic()

    def take(self, federate: str, message: Mapping[str, Any]) -> None:
        """A recorder's message: the labels of a table's rows, or a chunk of their values."""
        table, rank = message["table"], self._ranks[federate]
        if message["kind"] == "labels":
            self._labels[table][str(rank)] = message["labels"]
            self._unsaved_labels.add(table)
            return
        keys = message["rows"].astype(np.int64) + (rank << _ROW_BITS)
        self._chunks[table].append({"ticks": message["ticks"], "key": keys, **message["values"]})
        self._rows[table] += len(keys)
        if self._rows[table] >= _PART_ROWS:
            self._write(table)

    def flush_if_due(self) -> None:
        if time.monotonic() - self._flushed_at > _FLUSH_SECONDS:
            self.flush()

    def flush(self) -> None:
        for table in list(self._chunks):
            self._write(table)
        self._flushed_at = time.monotonic()

    def _write(self, table: str) -> None:
        chunks = self._chunks.pop(table)
        self._rows[table] = 0
        folder = self._parts / table
        folder.mkdir(parents=True, exist_ok=True)
        if table in self._unsaved_labels:
            write_json(folder / "labels.json", self._labels[table], indent=None)
            self._unsaved_labels.discard(table)
        columns = {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}
        batch = pa.record_batch({name: _as_arrow(values) for name, values in columns.items()})
        self._part_count += 1
        unfinished = folder / "partial"
        options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
        with pa.OSFile(str(unfinished), "wb") as file, pa.ipc.new_file(file, batch.schema, options=options) as writer:
            writer.write_batch(batch)
        unfinished.replace(folder / f"{self._part_count:09}_{columns['ticks'].min()}.arrow")


def _as_arrow(values: np.ndarray) -> pa.Array:
    """Without a copy, and without `pa.array`, which imports pandas."""
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def merge_parts(folder: Path, only_if_quick: bool = False) -> None:
    """Write each table's Parquet file, and remove the parts."""
    parts = folder / _PARTS
    if only_if_quick and sum(file.stat().st_size for file in parts.glob("*/*")) > _QUICK_BYTES:
        return
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(partial(_merge_table, folder), TABLES))
    shutil.rmtree(parts, ignore_errors=True)


def _merge_table(folder: Path, name: str) -> None:
    final = folder / f"{name}.parquet"
    if final.exists():
        return
    pieces = _in_order(folder / _PARTS / name, name)
    first, unfinished = next(pieces), final.with_suffix(".partial")
    # Without the Arrow schema, labels read back as plain text in any tool.
    options: dict[str, Any] = {"use_dictionary": list(TABLES[name].labels)}
    options |= {"store_schema": False, "compression": "zstd", "write_statistics": ["time_s"]}
    with parquet.ParquetWriter(unfinished, first.schema, **options) as writer:
        writer.write_table(first)
        for piece in pieces:
            writer.write_table(piece)
    unfinished.replace(final)


def read_pieces(folder: Path, name: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
    """A table in time order, a bounded piece at a time, and at least one piece. It need not be merged yet."""
    final = folder / f"{name}.parquet"
    if not final.exists():
        for piece in _in_order(folder / _PARTS / name, name):
            plain = [field.with_type(getattr(field.type, "value_type", field.type)) for field in piece.schema]
            yield piece.cast(pa.schema(plain)).select(columns or piece.column_names)
        return
    with parquet.ParquetFile(final) as file:
        for group in range(file.num_row_groups):
            yield file.read_row_group(group, columns)


def _in_order(parts: Path, name: str) -> Iterator[pa.Table]:
    layout = TABLES[name]
    files = sorted(parts.glob("*.arrow"))
    if not files:
        types = {column: pa.string() if column in layout.labels else pa.float64() for column in layout.columns}
        yield pa.schema(types).empty_table()
        return
    labels, first_row = _read_labels(parts / "labels.json")
    # Rows older than the start of every later part are final.
    starts = np.array([*(int(file.stem.partition("_")[2]) for file in files), np.iinfo(np.int64).max])
    final_before = np.minimum.accumulate(starts[::-1])[::-1][1:]
    waiting: list[dict[str, np.ndarray]] = []
    fresh_rows = 0
    for file, horizon in zip(files, final_before, strict=True):
        with pa.OSFile(str(file)) as source:
            batch = pa.ipc.open_file(source).get_batch(0)
        waiting.append({column: batch[column].to_numpy() for column in batch.schema.names})
        fresh_rows += batch.num_rows
        if fresh_rows < _PART_ROWS and file != files[-1]:
            continue
        ready = [part["ticks"] < horizon for part in waiting]
        done = {
            c: np.concatenate([part[c][mask] for part, mask in zip(waiting, ready, strict=True)]) for c in waiting[0]
        }
        waiting = [
            {column: values[~mask] for column, values in part.items()} if mask.any() else part
            for part, mask in zip(waiting, ready, strict=True)
            if not mask.all()
        ]
        fresh_rows = 0
        if len(done["ticks"]):
            row = first_row[done["key"] >> _ROW_BITS] + (done["key"] & (2**_ROW_BITS - 1))
            milliseconds = (done["ticks"] - done["ticks"].min()) // MILLISECOND
            order = np.argsort(milliseconds * (row.max() + 1) + row, kind="stable")
            row = _as_arrow(row[order])
            columns = {"time_s": _as_arrow(done["ticks"][order] / SECOND)} if layout.timed else {}
            columns |= {column: labels[column].take(row) for column in layout.labels}
            yield pa.table(columns | {column: _as_arrow(done[column][order]) for column in layout.values})


def _read_labels(path: Path) -> tuple[dict[str, pa.Array], np.ndarray]:
    """Every federate's labels in a row, and where each rank's start. Names that are all numbers stay numbers."""
    by_rank = {int(rank): labels for rank, labels in json.loads(path.read_text(encoding="utf-8")).items()}
    sizes = np.zeros(max(by_rank) + 1, np.int64)
    columns: dict[str, list[Any]] = defaultdict(list)
    for rank, labels in sorted(by_rank.items()):
        for column, names in labels.items():
            columns[column] += names
            sizes[rank] = len(names)
    arrays = {
        column: pa.array(names)
        if all(isinstance(name, int) for name in names)
        else pa.array(map(str, names), pa.string()).dictionary_encode()
        for column, names in columns.items()
    }
    return arrays, np.cumsum(sizes) - sizes
