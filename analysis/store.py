"""Result tables on disk: small parts while a run lasts (see parts.py), then one Parquet file each, in time order."""

import difflib
import shutil
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as parquet

from ..federates.errors import InputError
from ..federates.results import TableLayout
from .parts import PARTS_FOLDER, ROWS_PER_PART, Rows, read_in_time_order, row_keys, write_labels, write_part

if TYPE_CHECKING:
    import pandas as pd

_FLUSH_EVERY_S = 0.5
_QUICK_MERGE_BYTES = 30_000_000
_MERGING_THREADS = 2


class TableWriter:
    """Collects the rows that the federates record, and writes them into a run's folder as parts.

    The order of `federates` is the order of their rows within one time.
    """

    def __init__(self, folder: Path, federates: Sequence[str]) -> None:
        self._parts_folder = folder / PARTS_FOLDER
        self._rank_by_federate = {name: rank for rank, name in enumerate(federates)}
        self._labels: dict[str, dict[int, Any]] = defaultdict(dict)  # by table, then by rank
        self._tables_with_new_labels: set[str] = set()
        self._unwritten_chunks: dict[str, list[Rows]] = defaultdict(list)
        self._unwritten_row_count: dict[str, int] = defaultdict(int)
        self._part_count = 0
        self._flushed_at = time.monotonic()

    def take(self, federate: str, message: Mapping[str, Any]) -> None:
        """Accept a message from a federate's recorder: the labels of a table's rows, or a chunk of their values."""
        table = message["table"]
        rank = self._rank_by_federate[federate]
        if message["kind"] == "labels":
            self._labels[table][rank] = message["labels"]
            self._tables_with_new_labels.add(table)
            return
        keys = row_keys(rank, message["rows"])
        ticks = message["ticks"].repeat(message["counts"])
        self._unwritten_chunks[table].append({"ticks": ticks, "key": keys, **message["values"]})
        self._unwritten_row_count[table] += len(keys)
        if self._unwritten_row_count[table] >= ROWS_PER_PART:
            self._flush_table(table)

    def flush_if_due(self) -> None:
        """Flush if the last flush was more than half a second of wall time ago."""
        if time.monotonic() - self._flushed_at > _FLUSH_EVERY_S:
            self.flush()

    def flush(self) -> None:
        """Write every row that is not on disk yet."""
        for table in list(self._unwritten_chunks):
            self._flush_table(table)
        self._flushed_at = time.monotonic()

    def _flush_table(self, table: str) -> None:
        chunks = self._unwritten_chunks.pop(table)
        self._unwritten_row_count[table] = 0
        folder = self._parts_folder / table
        folder.mkdir(parents=True, exist_ok=True)
        if table in self._tables_with_new_labels:
            write_labels(folder, self._labels[table])
            self._tables_with_new_labels.discard(table)
        self._part_count += 1
        write_part(folder, self._part_count, chunks)


def merge_parts(folder: Path, only_if_quick: bool = False) -> None:
    """Write each table's Parquet file, and remove the parts.

    With `only_if_quick`, parts of more than 30 MB in all are left as they are, so that a run can end at once.
    """
    from .tables import TABLES

    parts_folder = folder / PARTS_FOLDER
    if only_if_quick:
        size_bytes = sum(file.stat().st_size for file in parts_folder.glob("*/*"))
        if size_bytes > _QUICK_MERGE_BYTES:
            return
    with ThreadPoolExecutor(_MERGING_THREADS) as pool:
        merges = pool.map(partial(_merge_table, folder), TABLES.keys(), TABLES.values())
        list(merges)  # reading the results raises a thread's error
    shutil.rmtree(parts_folder, ignore_errors=True)


def _merge_table(folder: Path, name: str, layout: TableLayout) -> None:
    merged = folder / f"{name}.parquet"
    if merged.exists():
        return
    pieces = read_in_time_order(folder / PARTS_FOLDER / name, layout)
    piece = next(pieces)
    unfinished = merged.with_suffix(".partial")
    options: dict[str, Any] = {
        "use_dictionary": list(layout.labels),
        "store_schema": False,  # without the Arrow schema, labels read back as plain text in any tool
        "compression": "zstd",
        "write_statistics": ["time_s"],
    }
    with parquet.ParquetWriter(unfinished, piece.schema, **options) as writer:
        writer.write_table(piece)
        for piece in pieces:
            writer.write_table(piece)
    unfinished.replace(merged)


def replace_table(folder: Path, name: str, frame: "pd.DataFrame") -> None:
    """Replace a merged table in one step, so that a reader never sees half of it."""
    unfinished = folder / f"{name}.partial"
    frame.to_parquet(unfinished, index=False)
    unfinished.replace(folder / f"{name}.parquet")


def read_pieces(folder: Path, name: str, columns: Sequence[str] | None = None) -> Iterator[pa.Table]:
    """Read a table in time order, as at least one piece of bounded size, whether it has been merged or not."""
    merged = folder / f"{name}.parquet"
    if name.isidentifier() and merged.exists():  # a table's name is never a path
        with parquet.ParquetFile(merged) as file:
            for row_group in range(file.num_row_groups):
                yield file.read_row_group(row_group, columns, use_threads=False)  # each thread would hoard memory
    else:
        for piece in read_in_time_order(folder / PARTS_FOLDER / name, _layout_of(name)):
            yield _with_plain_labels(piece).select(columns or piece.column_names)


def _layout_of(name: str) -> TableLayout:
    """Raises InputError if there is no table of that name."""
    from .tables import TABLES

    if name not in TABLES:
        similar = difflib.get_close_matches(name, TABLES, n=1)
        hint = f"did you mean '{similar[0]}'?" if similar else f"the tables are {', '.join(TABLES)}"
        raise InputError(f"there is no table '{name}'; {hint}")
    return TABLES[name]


def _with_plain_labels(piece: pa.Table) -> pa.Table:
    """Decode dictionary columns to plain text, which is how a merged table reads."""
    fields = []
    for field in piece.schema:
        if pa.types.is_dictionary(field.type):
            field = field.with_type(field.type.value_type)
        fields.append(field)
    return piece.cast(pa.schema(fields))
