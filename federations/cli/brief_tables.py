"""A comparison's headline as the fullest table that fits into a part of the screen."""

import itertools
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from ...analysis import Comparison
from ...analysis.case_tables import grid_rows, rows_by_case, suits_a_grid, unvaried_note
from ...analysis.summary import metrics_that_differ, published_rows, which_baseline
from . import screen, terminal
from .screen import Rows

_WIDEST_LABEL = 32
_NARROWEST_TITLE = 11
_MOST_KEYS_NAMED = 3
_MOST_PUBLISHED = 6
_LEAST_METRICS = 3  # below this, intervals give way before metrics do
_LEAST_CASES = 2


@dataclass(frozen=True)
class BriefTable:
    """A table, and a note to go under it."""

    rows: Rows
    note: str = ""
    has_intervals: bool = False

    @property
    def height(self) -> int:
        """The rows of the screen that both take."""
        return screen.table_height(self.rows) + screen.text_height(screen.wrapped(self.note))

    @property
    def fits_width(self) -> bool:
        """Whether it can be printed in one part."""
        return terminal.table_width(self.rows) <= screen.width()


def published_table(comparison: Comparison) -> BriefTable | None:
    """The first few published figures beside ours, if there are any."""
    rows = published_rows(comparison)
    if not rows:
        return None
    left_out = len(rows) - 1 - _MOST_PUBLISHED
    rows = rows[: 1 + _MOST_PUBLISHED]
    if left_out > 0:
        rows.append([f"and {left_out} more", "", ""])
    figures_width = terminal.table_width([["", *row[1:]] for row in rows])
    return BriefTable(_with_clipped_labels(rows, screen.width() - figures_width))


def headline_table(comparison: Comparison, metrics: Sequence[str], lines: int) -> BriefTable:
    """Every case with as many of the metrics as fit into that many lines, or else the cases at the extremes."""
    for count, intervals in _from_fullest(comparison, len(metrics)):
        for table in _layouts(comparison, metrics[:count], intervals):
            if table.fits_width and table.height <= lines:
                return table
    shortened = (_extremes(comparison, metrics[:count], lines) for count in range(len(metrics), 1, -1))
    return next((table for table in shortened if table.fits_width), None) or _extremes(comparison, metrics[:1], lines)


def _from_fullest(comparison: Comparison, metric_count: int) -> list[tuple[int, bool]]:
    """How many metrics to try, and whether with intervals. Metrics that the study names count for more than those."""
    choices = list(itertools.product(range(metric_count, 0, -1), (True, False)))
    if comparison.named_headline:
        return choices
    enough = min(_LEAST_METRICS, metric_count)
    return sorted(choices, key=lambda choice: not (choice[1] and choice[0] >= enough))


def _layouts(comparison: Comparison, metrics: Sequence[str], intervals: bool) -> Iterator[BriefTable]:
    if suits_a_grid(comparison):
        titles, header, *body = grid_rows(comparison, metrics, intervals=intervals)
        titles = _with_wrapped_titles([titles, header, *body])[0]
        header = [f"{title}\n{cell}" for title, cell in zip(titles, header, strict=True)]
        note = unvaried_note(comparison, metrics, intervals=intervals)
        yield BriefTable(_with_clipped_labels([header, *body]), note, intervals)

    has_difference = bool(metrics_that_differ(comparison, metrics[:1]))
    # A social cost says little but by its difference, so that is never dropped.
    choices = [has_difference] if metrics[0] == "social_cost" else dict.fromkeys([has_difference, False])
    for with_difference in choices:
        rows = rows_by_case(comparison, metrics, intervals=intervals, with_difference=with_difference)
        note = which_baseline(comparison) if with_difference else ""
        yield BriefTable(_by_case(rows), note, intervals)
        by_metric = [[cell.replace("\n", " ") for cell in column] for column in zip(*rows, strict=True)]
        if with_difference:
            by_metric[2][0] = f"  {by_metric[2][0]}"
        yield BriefTable(_with_clipped_labels(by_metric), note, intervals)


def _extremes(comparison: Comparison, metrics: Sequence[str], lines: int) -> BriefTable:
    """The cases with the lowest and the highest value of the first metric."""
    header, *body = _by_case(rows_by_case(comparison, metrics))
    count = max(_LEAST_CASES, lines - screen.table_height([header]) - 1)
    if count >= len(body):
        return BriefTable([header, *body], has_intervals=True)
    measured: Any = comparison.summary[metrics[0]].dropna()
    ranked = [body[index] for index in measured.sort_values(kind="stable").index]
    lowest = ranked[: count // 2]
    highest = ranked[len(lowest) :][len(lowest) - count :]
    gap = [f"({len(body) - len(lowest) - len(highest)} more)", *[""] * (len(header) - 1)]
    return BriefTable([header, *lowest, gap, *highest], has_intervals=True)


def _by_case(rows: Rows) -> Rows:
    header, *body = rows
    if header[0].count("\n") >= _MOST_KEYS_NAMED:
        header = ["", *header[1:]]
    return _with_clipped_labels(_with_wrapped_titles([header, *body]))


def _with_wrapped_titles(rows: Rows) -> Rows:
    """Each title is made about as narrow as the figures under it."""
    header, *body = rows
    widths = terminal.column_widths(body)
    titles = [
        textwrap.fill(title, max(width, _NARROWEST_TITLE), break_long_words=False)
        for title, width in zip(header[1:], widths[1:], strict=True)
    ]
    return [[header[0], *titles], *body]


def _with_clipped_labels(rows: Rows, most: int = _WIDEST_LABEL) -> Rows:
    return [[screen.clipped(row[0], most), *row[1:]] for row in rows]
