"""How the commands print: messages, progress bars and tables.

Results go to standard output. Warnings, errors and progress go to standard error, so that a result can be piped. Markup
is off throughout, so a user's text stays text.
"""

import contextlib
import shlex
import signal
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Literal

from rich.cells import cell_len
from rich.console import Console

_stdout = Console(markup=False, highlight=False, emoji=False)
_stderr = Console(markup=False, highlight=False, emoji=False, stderr=True)
_COLUMN_GAP = 3  # characters between two columns of a table
_NARROWEST_LABEL = 20  # characters


def say(text: str) -> None:
    """Print a result to standard output."""
    _stdout.print(text, soft_wrap=True)


def remark(text: str) -> None:
    """Print to standard error something that is neither a result nor a warning."""
    _stderr.print(text, soft_wrap=True)


def warn(notes: Iterable[str]) -> None:
    """Print each distinct note as a warning."""
    for note in dict.fromkeys(notes):
        lines = warning_lines(note) if warns_on_a_screen() else [f"warning: {note}"]  # one line, to search a log by
        _stderr.print("\n".join(lines), style="yellow", soft_wrap=True)


def warning_lines(note: str) -> list[str]:
    """A warning as a screen shows it. A long path stays in one piece."""
    return textwrap.wrap(
        f"warning: {note}", _stderr.width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def warns_on_a_screen() -> bool:
    """Whether standard error is a terminal, and not a file or a pipe."""
    return _stderr.is_terminal


def width() -> int:
    """The terminal's columns, or 80 if there is none."""
    return _stdout.width


def fail(text: str) -> None:
    """Print the error that ends the command."""
    _stderr.print(f"error: {text}", style="red", soft_wrap=True)


def end_quietly_on_closed_pipe() -> None:
    """Let `| head` end this process without a message, as it does any other tool."""
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)


def command(*words: object) -> str:
    """A gridtempo command to suggest to the user, quoted for a shell."""
    return shlex.join(["gridtempo", *map(str, words)])


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None]]:
    """Show a progress bar, if standard error is a terminal. Yields a function to call with the share that is done."""
    from rich import progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=_stderr,
        transient=True,
        disable=not _stderr.is_terminal,
    )
    with bar:
        task = bar.add_task(title, total=1.0)
        yield lambda share: bar.update(task, completed=max(share, 0.0))


def show_table(header: Sequence[str], rows: Iterable[Sequence[str]], align: Literal["left", "right"] = "right") -> None:
    """Print a table whose first column labels its rows. `align` is for the others. An empty header is left out."""
    from rich import box
    from rich.table import Table

    table = Table(box=box.SIMPLE_HEAD, show_header=any(header), show_edge=False, pad_edge=False)
    table.add_column(header[0], justify="left", overflow="fold", no_wrap=True)
    for title in header[1:]:
        table.add_column(title, justify=align, overflow="fold")
    for row in rows:
        table.add_row(*row)
    _stdout.print(table)
    _stdout.print()


def show_table_with_long_labels(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table with its first column wrapped to fit the terminal, so that the figures need not be."""
    _, *figure_widths = column_widths([header, *rows])
    figures_width = sum(_COLUMN_GAP + width for width in figure_widths)
    label_width = max(_stdout.width - figures_width, _NARROWEST_LABEL)

    def wrapped(row: Sequence[str]) -> list[str]:
        return ["\n".join(textwrap.fill(line, label_width) for line in row[0].split("\n")), *row[1:]]

    show_table(wrapped(header), map(wrapped, rows))


def show_wide_table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Print a table in as many parts as the terminal's width needs, each with the first column again."""
    if table_width([["", *row[1:]] for row in (header, *rows)]) + _NARROWEST_LABEL <= _stdout.width:
        show_table_with_long_labels(header, rows)
        return
    widths = column_widths([header, *rows])
    parts: list[list[int]] = []  # the columns of each part
    used_width = 0
    for column in range(1, len(widths)):
        needed = _COLUMN_GAP + widths[column]
        if not parts or used_width + needed > _stdout.width:
            parts.append([0])
            used_width = widths[0]
        parts[-1].append(column)
        used_width += needed
    for columns in parts:
        show_table(_cells_in(header, columns), [_cells_in(row, columns) for row in rows])


def _cells_in(row: Sequence[str], columns: list[int]) -> list[str]:
    return [row[column] for column in columns]


def table_width(rows: Sequence[Sequence[str]]) -> int:
    """The columns that a table takes if nothing in it is wrapped."""
    widths = column_widths(rows)
    return sum(widths) + _COLUMN_GAP * (len(widths) - 1)


def column_widths(rows: Sequence[Sequence[str]]) -> list[int]:
    """The longest line in each column. A cell may have several lines."""
    widths = []
    for cells in zip(*rows, strict=True):
        lines = "\n".join(cells).split("\n")
        widths.append(max(map(cell_len, lines)))
    return widths
