"""The parts of a table: the small files in which rows reach the disk while a run lasts.

A part is complete or absent, so whatever ends a run, the parts written until then still open. Results folders of
every release may hold parts, so this layout must stay readable:

    parts/TABLE/labels.json           for each federate's rank, the label columns of the rows that it can record
    parts/TABLE/NUMBER_TICKS.arrow    `ticks`, `key` and the value columns; TICKS is the time of its earliest row
    parts/index.txt                   a line TABLE/NUMBER_TICKS.arrow for each part, added once that is whole

The index lets `gridtempo view` find new parts without listing the old ones. Nothing else needs it.
A federate's rank is its place in the run's list of federates. A row's `key` stands for its labels: the high 32 bits
hold the rank, and the low 32 bits the index into that federate's labels.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ..federates.results import TableLayout
from ..federates.timebase import MILLISECOND, SECOND
from .manifest import write_json

PARTS_FOLDER = "parts"
INDEX_FILE = "index.txt"
LABELS_FILE = "labels.json"
ROWS_PER_PART = 100_000

_INDEX_BITS = 32
_INDEX_MASK = 2**_INDEX_BITS - 1
_END_OF_TIME = np.iinfo(np.int64).max

Rows = dict[str, np.ndarray]  # `ticks`, `key` and the value columns, all of one length


def row_keys(rank: int, label_indices: np.ndarray) -> np.ndarray:
    """The `key` of each of a federate's rows."""
    return label_indices.astype(np.int64) + (rank << _INDEX_BITS)


def write_labels(folder: Path, labels_by_rank: Mapping[int, Any]) -> None:
    """Write a table's labels. They must be on disk before any part that refers to them."""
    write_json(folder / LABELS_FILE, {str(rank): labels for rank, labels in labels_by_rank.items()}, indent=None)


def write_part(folder: Path, number: int, chunks: Sequence[Rows]) -> None:
    """Write chunks of rows as one part. `number` must rise from each part of a table to the next."""
    rows = _concatenate(chunks)
    batch = pa.record_batch({column: _as_arrow(values) for column, values in rows.items()})
    unfinished = folder / "partial"
    options = pa.ipc.IpcWriteOptions(compression="lz4", use_threads=False)
    with pa.OSFile(str(unfinished), "wb") as file, pa.ipc.new_file(file, batch.schema, options=options) as writer:
        writer.write_batch(batch)
    name = f"{number:09}_{rows['ticks'].min()}.arrow"
    unfinished.replace(folder / name)
    with (folder.parent / INDEX_FILE).open("a", encoding="utf-8") as index:
        index.write(f"{folder.name}/{name}\n")


def read_in_time_order(folder: Path, layout: TableLayout) -> Iterator[pa.Table]:
    """A table's parts as consecutive pieces of bounded size, sorted by time and then by labels. At least one piece.

    Federates send their rows at different moments, so parts overlap in time. They are read in the order of their
    earliest rows, and a row is held back until no later part can hold an earlier one.
    """
    parts = sorted(_Part.named(file.name) for file in folder.glob("*.arrow"))
    if not parts:
        yield _empty_table(layout)
        return
    labels = read_labels(folder / LABELS_FILE)
    earliest_of_next = [*(part.earliest_ticks for part in parts[1:]), _END_OF_TIME]
    held_back: dict[int, Rows] = {}  # by the number of their part
    rows_read = 0
    for part, earliest_to_come in zip(parts, earliest_of_next, strict=True):
        held_back[part.number] = read_part(folder / part.file_name)
        rows_read += len(held_back[part.number]["ticks"])
        may_free_rows = earliest_to_come > part.earliest_ticks
        if part is parts[-1] or (may_free_rows and rows_read >= ROWS_PER_PART):
            rows_read = 0
            yield from _sorted_pieces(_take_before(held_back, earliest_to_come), labels, layout)


class _Part(NamedTuple):
    """What the name of a part's file says. Parts sort by their earliest rows."""

    earliest_ticks: int
    number: int
    file_name: str

    @staticmethod
    def named(file_name: str) -> "_Part":
        """Read a name of the form NUMBER_TICKS.arrow."""
        number, _, ticks = file_name.removesuffix(".arrow").partition("_")
        return _Part(earliest_ticks=int(ticks), number=int(number), file_name=file_name)


@dataclass(frozen=True)
class Labels:
    """The label columns of all federates end to end, in the order of their ranks."""

    columns: dict[str, pa.Array]
    start_by_rank: np.ndarray

    def positions_of(self, keys: np.ndarray) -> np.ndarray:
        """Where in `columns` the labels of the rows with these keys are."""
        return self.start_by_rank[keys >> _INDEX_BITS] + (keys & _INDEX_MASK)

    def ranks_at(self, positions: np.ndarray) -> np.ndarray:
        """The rank of the federate that has each of these places in `columns`."""
        return np.searchsorted(self.start_by_rank, positions, side="right") - 1


def read_labels(path: Path) -> Labels:
    """Read a table's labels.json."""
    stored = json.loads(path.read_text(encoding="utf-8"))
    labels_by_rank = {int(rank): labels for rank, labels in stored.items()}
    count_by_rank = np.zeros(max(labels_by_rank) + 1, np.int64)
    names_by_column: dict[str, list[Any]] = defaultdict(list)
    for rank, labels in sorted(labels_by_rank.items()):
        for column, names in labels.items():
            names_by_column[column] += names
            count_by_rank[rank] = len(names)
    return Labels(
        columns={column: _label_array(names) for column, names in names_by_column.items()},
        start_by_rank=np.cumsum(count_by_rank) - count_by_rank,
    )


def _label_array(names: list[Any]) -> pa.Array:
    """Names that are all numbers stay numbers, with None for none. Otherwise all become text."""
    if all(isinstance(name, int | None) for name in names):
        return pa.array(names, pa.int64())
    return pa.array(map(str, names), pa.string()).dictionary_encode()


def read_part(file: Path) -> Rows:
    """The rows of one part, in the order in which they were written."""
    with pa.OSFile(str(file)) as source:
        batch = pa.ipc.open_file(source).get_batch(0)
    return {column: batch[column].to_numpy() for column in batch.schema.names}


def _take_before(chunks: dict[int, Rows], ticks: int) -> Rows:
    """Take the rows before a time out of the numbered chunks, and join them in the order in which they were written."""
    earlier = []
    for number in sorted(chunks):
        chunk = chunks.pop(number)
        is_earlier = chunk["ticks"] < ticks
        earlier.append(_select(chunk, is_earlier))
        if not is_earlier.all():
            chunks[number] = _select(chunk, ~is_earlier)
    return _concatenate(earlier)


def _select(rows: Rows, mask: np.ndarray) -> Rows:
    if mask.all():  # the usual case, which needs no copy
        return rows
    return {column: values[mask] for column, values in rows.items()}


def _concatenate(chunks: Sequence[Rows]) -> Rows:
    joined = {}
    for column in chunks[0]:
        joined[column] = np.concatenate([chunk[column] for chunk in chunks])
    return joined


def _sorted_pieces(rows: Rows, labels: Labels, layout: TableLayout) -> Iterator[pa.Table]:
    label_position = labels.positions_of(rows["key"])
    milliseconds = (rows["ticks"] - rows["ticks"].min()) // MILLISECOND
    # By time, then by labels. One combined key sorts faster than two.
    order = np.argsort(milliseconds * (label_position.max() + 1) + label_position, kind="stable")
    piece_count = max(1, len(order) // ROWS_PER_PART)
    for chosen in np.array_split(order, piece_count):
        yield _table_of(rows, chosen, labels, layout)


def _table_of(rows: Rows, order: np.ndarray, labels: Labels, layout: TableLayout) -> pa.Table:
    """The rows at the indices `order`, with their labels spelt out."""
    sorted_position = _as_arrow(labels.positions_of(rows["key"][order]))
    columns = {}
    if layout.timed:
        columns["time_s"] = _as_arrow(rows["ticks"][order] / SECOND)
    # The parts of an earlier release lack the columns that were added since, and so do its merged tables.
    for column in layout.labels:
        if column in labels.columns:
            columns[column] = labels.columns[column].take(sorted_position)
    for column in layout.values:
        if column in rows:
            columns[column] = _as_arrow(rows[column][order])
    return pa.table(columns)


def _empty_table(layout: TableLayout) -> pa.Table:
    types = {column: pa.string() if column in layout.labels else pa.float64() for column in layout.columns}
    return pa.schema(types).empty_table()


def _as_arrow(values: np.ndarray) -> pa.Array:
    """Wrap an array without a copy, and without `pa.array`, which imports pandas."""
    values = np.ascontiguousarray(values)
    null_bitmap = None
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [null_bitmap, pa.py_buffer(values)])
