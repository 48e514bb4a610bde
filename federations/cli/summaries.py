"""What the terminal says of finished results: their headline within one screen, or else everything."""

import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path

from ...analysis import Comparison, Run
from ...analysis.case_warnings import lines_by_kind, warning_lines
from ...analysis.headline import comparison_headline, not_measured_note, run_figures, run_headline
from ...analysis.manifest import REPORT_FILE
from ...analysis.run_clock import clock_of
from ...analysis.summary import leading_note, leading_rows, metric_rows, published_rows
from ...federates.run_warnings import messages_of
from . import screen, terminal
from .brief_tables import headline_table, published_table

_LINES_KEPT_FOR_WARNINGS = 4
_MOST_LINES_ABOVE = 6  # of warnings from before the run, for which the summary leaves room
_HEADING_LINES = 2
_MOST_CASES_WITH_INTERVALS = 4
_MOST_CASES_SIDE_BY_SIDE = 8
_METRIC_TITLE_WIDTH = 11  # characters, where metrics are the columns


def show_run(run: Run, everything: bool, printed: Sequence[str] = ()) -> None:
    """Print a run's headline and warnings. The warnings in `printed` were printed before it."""
    clock = clock_of(run)
    heading = f"{run.name}: {run.scenario['duration']} simulated" + (f", from {clock.start}" if clock else "")
    if run.status != "complete":
        heading = f"{run.name}: {run.status}, so it has no metrics"
    figures = run_figures(run, [*run_headline(run), *(run.metrics if everything else ())])
    footer = _footer(run.folder, run.folder, everything)
    lines, repeats = _room_below(printed, footer)
    notes = [note for note in dict.fromkeys(messages_of(run.warnings)) if note not in printed or repeats]
    if everything:
        notes = [note for note in notes if note not in printed]
    else:
        heading = screen.clipped(heading, screen.width())
        most = max(2, lines - _kept_for(notes) - 1)
        if len(figures) > most:
            figures[most - 1 :] = [(f"and {len(figures) - most + 1} more", "")]
        notes = screen.warnings_within(lines - len(figures) - 1, whole=notes, brief=notes)
    terminal.say(f"{heading}\n")
    if figures:
        terminal.show_table(["", ""], figures)
    _end(notes, footer)


def show_comparison(
    comparison: Comparison, everything: bool, printed: Sequence[str] = (), known: Collection[str] = ()
) -> None:
    """Print a comparison's headline and warnings. The lines in `printed` gave the `known` messages before it ran."""
    footer = _footer(comparison.folder, comparison.folder / "metrics.csv", everything)
    if everything:
        _show_every_metric(comparison)
        _end(warning_lines(comparison, known), footer)
        return
    lines, repeats = _room_below(printed, footer)
    already_shown = () if repeats else known
    notes = warning_lines(comparison, already_shown)
    lines -= _show_headline(comparison, lines - _kept_for(notes))
    _end(screen.warnings_within(lines, whole=notes, brief=lines_by_kind(comparison, already_shown)), footer)


def _footer(folder: Path, results: Path, everything: bool) -> list[str]:
    lines = [f"Results: {results}", f"Report:  {(folder / REPORT_FILE).resolve()}"]
    return lines if everything else [*lines, f"More:    {terminal.command('report', folder, '--all')}"]


def _room_below(printed: Sequence[str], footer: list[str]) -> tuple[int, bool]:
    """The lines left for figures and warnings, and whether the `printed` warnings scroll away and must be repeated."""
    lines = screen.LINES - _HEADING_LINES - screen.text_height(footer)
    above = screen.warnings_height(printed)
    if above <= _MOST_LINES_ABOVE:
        return lines - above, False
    return lines, terminal.warns_on_a_screen()


def _kept_for(notes: Sequence[str]) -> int:
    return min(_LINES_KEPT_FOR_WARNINGS, screen.warnings_height(notes))


def _end(notes: Sequence[str], footer: list[str]) -> None:
    terminal.warn(notes)
    terminal.say("\n".join(footer))


def _show_headline(comparison: Comparison, lines: int) -> int:
    """Returns how many of the lines it took, apart from the heading's."""
    remarks = [not_measured_note(comparison), _incomplete_note(comparison)]
    if comparison.why_no_efficiency:
        remarks.append(f"There is no efficiency: {comparison.why_no_efficiency}.")
    remark_lines = screen.wrapped(" ".join(filter(None, remarks)))
    used = screen.text_height(remark_lines)
    published = published_table(comparison)
    tables = [published] if published else []
    has_intervals = True
    if metrics := comparison_headline(comparison):
        table = headline_table(comparison, metrics, lines - used - sum(table.height for table in tables))
        # Beside published figures, it is left out if even its shortest form is too long.
        if published is None or used + published.height + table.height <= lines:
            tables.append(table)
            has_intervals = table.has_intervals

    terminal.say(f"{screen.clipped(_heading(comparison, has_intervals), screen.width())}\n")
    for table in tables:
        terminal.show_table(table.rows[0], table.rows[1:])
        for line in screen.wrapped(table.note):
            terminal.say(line)
    for line in remark_lines:
        terminal.say(line)
    return used + sum(table.height for table in tables)


def _heading(comparison: Comparison, has_intervals: bool) -> str:
    cases = len(comparison.summary)
    seeds = comparison.summary["seeds"].max()
    heading = f"{comparison.name}: {cases} {'case' if cases == 1 else 'cases'}"
    if seeds <= 1:
        return f"{heading}, one seed"
    return f"{heading}, means of {seeds} seeds{' with 95% intervals' if has_intervals else ''}"


def _incomplete_note(comparison: Comparison) -> str:
    statuses = list(comparison.runs["status"])
    incomplete = len(statuses) - statuses.count("complete")
    return f"Not complete, and left out: {incomplete} of {len(statuses)} runs." if incomplete else ""


def _show_every_metric(comparison: Comparison) -> None:
    cases = len(comparison.summary)
    with_intervals = cases <= _MOST_CASES_WITH_INTERVALS
    published = published_rows(comparison)
    if published:
        terminal.show_table(header=published[0], rows=published[1:])
    if rows := leading_rows(comparison):
        _show_by_case(rows)
        if note := leading_note(comparison):
            terminal.say("\n".join([*screen.wrapped(note), ""]))
    _show_by_case(metric_rows(comparison, intervals=with_intervals))
    if comparison.summary["seeds"].max() > 1:
        intervals = "with their 95% intervals" if with_intervals else "and the files have their intervals"
        terminal.say(f"Figures are means over the seeds, {intervals}.")


def _show_by_case(rows: list[list[str]]) -> None:
    """`rows` have a column for each case."""
    if len(rows[0]) - 1 > _MOST_CASES_SIDE_BY_SIDE:
        rows = _with_a_row_for_each_case(rows)
    terminal.show_wide_table(header=rows[0], rows=rows[1:])


def _with_a_row_for_each_case(rows: list[list[str]]) -> list[list[str]]:
    """Transpose a table that has a column for each case. Each case then takes one line, and the header several."""
    transposed = []
    for column in zip(*rows, strict=True):
        transposed.append([cell.replace("\n", ", ") for cell in column])
    varied_keys, *metric_titles = transposed[0]
    wrapped_titles = [textwrap.fill(title.strip(), _METRIC_TITLE_WIDTH) for title in metric_titles]
    header = [varied_keys.replace(", ", ",\n"), *wrapped_titles]
    return [header, *transposed[1:]]
