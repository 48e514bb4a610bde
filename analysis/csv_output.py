"""Tables as CSV that is safe to open in a spreadsheet."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO, get_args

import pyarrow as pa
import pyarrow.compute as compute
import pyarrow.csv as csv

from ..federates.errors import InputError
from .comparison import Comparison
from .manifest import COMPARISON_FILE
from .run import Run
from .tables import OptionalTable

_FORMULA = re.compile(r"[=+\-@\t\r]")
_NUMBER = re.compile(r"[-+]?[\d.]+([eE][-+]?\d+)?")
_NEEDS_QUOTES = re.compile(r'[,"\r\n]')


def write_table(folder: Path, name: str, stream: BinaryIO) -> str:
    """Returns the status of the run or comparison."""
    if (folder / COMPARISON_FILE).exists() and name in ("metrics", "runs"):
        comparison = Comparison(folder)
        _write([_comparison_table(comparison, name)], stream)
        return comparison.status
    run = Run(folder)
    if name in get_args(OptionalTable) and name not in run.scenario["record"]["tables"]:
        raise InputError(f"{folder}: the table '{name}' was not recorded; add it to record.tables and run again")
    _write(run._pieces(name), stream)
    return run.status


def write_comparison_files(comparison: Comparison) -> None:
    for name in ("metrics", "runs"):
        with (comparison.folder / f"{name}.csv").open("wb") as file:
            _write([_comparison_table(comparison, name)], file)


def _comparison_table(comparison: Comparison, name: str) -> pa.Table:
    return pa.Table.from_pandas(comparison.summary if name == "metrics" else comparison.runs, preserve_index=False)


def _write(pieces: Iterable[pa.Table], stream: BinaryIO) -> None:
    for index, piece in enumerate(pieces):
        if index == 0:
            stream.write(",".join(map(_header_cell, piece.column_names)).encode() + b"\n")
        columns, quoted = [], False
        for column in piece.columns:
            if pa.types.is_floating(column.type):
                column = compute.if_else(compute.is_nan(column), None, column)  # pyright: ignore
            elif pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
                coded = column.combine_chunks().dictionary_encode()
                texts = [_as_text(text) for text in coded.dictionary.to_pylist()]
                quoted |= any(_NEEDS_QUOTES.search(text) for text in texts)
                column = pa.array(texts, pa.string()).take(coded.indices)
            columns.append(column)
        options = csv.WriteOptions(include_header=False, quoting_style="needed" if quoted else "none")  # pyright: ignore
        csv.write_csv(pa.table(columns, names=piece.column_names), stream, options)  # pyright: ignore
    stream.flush()


def _as_text(text: str) -> str:
    """A leading apostrophe stops a spreadsheet from running a name such as `=1+1`."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _header_cell(name: str) -> str:
    text = _as_text(name)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
