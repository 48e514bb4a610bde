"""Fitting a summary into one screen: how much room text and tables take, and shortening what takes too much."""

import math
import textwrap
from collections.abc import Iterable, Sequence

from rich.cells import cell_len, set_cell_size

from . import terminal

LINES = 23  # of a screen's 24; the prompt takes the last
_COLUMNS = 80
_LINES_AROUND_A_TABLE = 2  # the rule under its header, and the blank line after it
_LEAST_LINES_OF_A_WARNING = 2
_ELLIPSIS = "..."

Rows = Sequence[Sequence[str]]  # the first is the header


def width() -> int:
    """The columns that a summary may fill."""
    return min(_COLUMNS, terminal.width())


def wrapped(text: str) -> list[str]:
    """A paragraph as lines. An empty one has none."""
    return textwrap.wrap(text, width(), break_on_hyphens=False)


def text_height(lines: Iterable[str]) -> int:
    """The rows that these lines take, once the terminal has broken the long ones."""
    return sum(max(1, math.ceil(cell_len(line) / width())) for line in lines)


def table_height(rows: Rows) -> int:
    """The rows that a table takes, if it fits the width."""
    return _LINES_AROUND_A_TABLE + sum(1 + max(cell.count("\n") for cell in row) for row in rows)


def clipped(text: str, most: int) -> str:
    """Each line at most that wide. The middle goes, since labels often differ only at one end."""
    lines = []
    for line in text.split("\n"):
        if cell_len(line) > most:
            kept = max(2, most - len(_ELLIPSIS))
            end = set_cell_size(line[::-1], kept // 2)[::-1]
            line = set_cell_size(line, kept - kept // 2) + _ELLIPSIS + end
        lines.append(line)
    return "\n".join(lines)


def warnings_height(notes: Iterable[str]) -> int:
    """The rows that these warnings take."""
    return sum(text_height(terminal.warning_lines(note)) for note in notes)


def warnings_within(lines: int, whole: Sequence[str], brief: Sequence[str]) -> list[str]:
    """The `whole` warnings if they fit. Otherwise the beginnings of as many `brief` ones as do, and a count."""
    if warnings_height(whole) <= lines:
        return list(whole)
    room = lines - 1
    shown = brief[: max(1, room // _LEAST_LINES_OF_A_WARNING)]
    notes = []
    for index, note in enumerate(shown):
        share = max(1, room // (len(shown) - index))
        notes.append(_shortened(note, share))
        room -= warnings_height(notes[-1:])
    return [*notes, f"{len(whole)} in all, shortened here; --all and the report have them whole"]


def _shortened(note: str, lines: int) -> str:
    most = lines * width()
    short = note
    while warnings_height([short]) > lines and most > len(_ELLIPSIS) + 1:
        short = textwrap.shorten(note, most, placeholder=f" {_ELLIPSIS}")
        most -= 1
    return short
