"""One series from one or more files."""

import contextlib
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta, tzinfo
from pathlib import Path

from ...federates.errors import InputError
from ...federates.timebase import format_duration
from .cells import Sheet, read_sheet
from .numbers import read_numbers
from .omie import is_omie, read_omie
from .options import Readings, SeriesOptions, Unreadable
from .stamps import is_range, read_stamps
from .table import Table, find_table, numeric_columns, rows_where, value_column, what_differs
from .zones import (
    choose_zone,
    look_like_ends,
    period_length,
    period_start,
    starts_from_ends,
    to_utc,
    usual_step,
    zone_named,
)

_TICK = timedelta(microseconds=1)
_SAYS_END = re.compile(r"ending|(?<![a-z])end(?![a-z])|intervalend|settlementdate", re.IGNORECASE)
_GAPS_SHOWN = 5
# UTC times, and the zone or the offsets that they were written in.
_Timed = tuple[Sequence[datetime | None], tzinfo | dict[datetime, timedelta]]


@dataclass(frozen=True)
class Series:
    """Values in time order, at the UTC starts of their intervals. A blank is NaN, and nothing is filled in.

    The files' own clock is `zone`, or else the UTC `offsets` that their times carry.
    """

    times: list[datetime]
    values: list[float]
    notes: list[str]
    warnings: list[str]
    zone: tzinfo | None = None
    offsets: Mapping[datetime, timedelta] = field(default_factory=dict)


def read_series(paths: Sequence[Path], options: SeriesOptions) -> Series:
    """A folder stands for the files in it. Files may overlap where they agree."""
    merged: dict[datetime, tuple[float, Path]] = {}
    notes, warnings, steps = [], [], {}
    zone, offsets = None, {}
    for file in _files(paths):
        with _opened(file, options) as sheet:
            readings = read_omie(sheet, options) if is_omie(sheet) else _read_table(sheet, options)
        zone = zone or readings.zone
        offsets.update(readings.offsets)
        notes += readings.notes
        steps |= dict.fromkeys(readings.times, usual_step(readings.times))
        for time, value in zip(readings.times, readings.values, strict=True):
            known, source = merged.get(time, (math.nan, file))
            if math.isnan(known):
                merged[time] = value, file
            elif value != known and not math.isnan(value):
                raise InputError(f"{file}: has {value:g} at {spelt(time)}, where {source} has {known:g}; leave one out")
    if not merged:
        raise InputError(f"{', '.join(map(str, paths))}: holds no values; check the path")
    times = sorted(merged)
    values = [merged[time][0] for time in times]
    lengths = " and ".join(format_duration(step // _TICK) for step in dict.fromkeys(steps.values()) if step)
    notes.append(
        f"{len(times):,} values from {spelt(times[0])} to {spelt(times[-1])}" + f", every {lengths}" * bool(lengths)
    )
    blanks = [spelt(time) for time, value in zip(times, values, strict=True) if math.isnan(value)]
    gaps = [
        f"{spelt(earlier + step)} to {spelt(later)}"
        for earlier, later in itertools.pairwise(times)
        if (step := steps[earlier]) and later - earlier >= 1.5 * step
    ]
    for what, places in (("blank values", [f"at {t}" for t in blanks]), ("gaps", [f"from {gap}" for gap in gaps])):
        if places:
            warnings.append(
                f"{what}: {len(places):,}, {', '.join(places[:_GAPS_SHOWN])}" + ", ..." * (len(places) > _GAPS_SHOWN)
            )
    return Series(times, values, list(dict.fromkeys(notes)), warnings, zone, offsets)


def column_names(paths: Sequence[Path], options: SeriesOptions) -> list[str]:
    """The first file's columns of numbers. OMIE's layouts and a bare column have none to choose from."""
    for file in _files(paths)[:1]:
        with _opened(file, options) as sheet:
            if not is_omie(sheet):
                table = find_table(sheet)
                names = [table.names[column] for column in numeric_columns(table)]
                return names if table.stamp or len(names) > 1 else []
    return []


def spelt(time: datetime) -> str:
    return time.isoformat().replace("+00:00", "Z")


def _files(paths: Sequence[Path]) -> list[Path]:
    return [file for path in paths for file in (sorted(path.glob("[!.]*")) if path.is_dir() else [path])]


@contextlib.contextmanager
def _opened(path: Path, options: SeriesOptions) -> Iterator[Sheet]:
    """Whatever is found wrong with the sheet gets the file's name."""
    try:
        yield read_sheet(path, options.sheet)
    except Unreadable as error:
        raise InputError(f"{path}{f', line {error.line}' if error.line else ''}: {error}") from None


def _read_table(sheet: Sheet, options: SeriesOptions) -> Readings:
    table = rows_where(find_table(sheet), dict(options.where))
    column = value_column(table, options.column)
    values = read_numbers(sheet, table.rows, column, options.decimal)
    notes = [f"the column '{table.names[column]}'"]
    notes += [f"line {row.line} has no time, and is left out" for row in table.ignored[:_GAPS_SHOWN]]
    times, clocks = _times(table, values, options, notes) if table.stamp else _counted_times(table, options, notes)

    at_time = defaultdict(list)
    for time, row, value in zip(times, table.rows, values, strict=True):
        if time is not None:
            at_time[time].append((row, value))
    for time, found in at_time.items():
        rows = [row for row, _ in found]
        if any(row.cells != rows[0].cells for row in rows):
            raise Unreadable(f"{len(rows)} rows are for {spelt(time)}; {what_differs(table, rows)}", rows[1].line)
    zone, offsets = (clocks, {}) if isinstance(clocks, tzinfo) else (None, clocks)
    return Readings(list(at_time), [found[0][1] for found in at_time.values()], notes, zone, offsets)


def _times(table: Table, values: list[float], options: SeriesOptions, notes: list[str]) -> _Timed:
    texts, lines = [table.stamp_text(row) for row in table.rows], [row.line for row in table.rows]
    header = " ".join(table.names[column] for column in table.stamp)
    stated = (
        "day-first"
        if re.search("dd.mm.yy", header, re.I)
        else "month-first"
        if re.search("mm.dd.yy", header, re.I)
        else None
    )
    times, order = read_stamps(texts, lines, options.dates or stated)
    notes += [f"dates are {order}"] * bool(order)
    zone = UTC
    if any(time.tzinfo is None for time in times):
        if any(time.tzinfo for time in times):
            index = next(k for k, time in enumerate(times) if time.tzinfo is None)
            raise Unreadable(f"'{texts[index]}' lacks the UTC offset that other rows have; add it", lines[index])
        zone = zone_named(name := choose_zone(options.timezone, header))
        notes.append(f"times are in {name}")
    offsets = {time.astimezone(UTC): offset for time in times if (offset := time.utcoffset()) is not None}
    clocks = offsets or zone
    given_step = options.step * _TICK if options.step else None

    if table.period is not None:
        bad = next((row for row in table.rows if not row[table.period].isdecimal() or len(row[table.period]) > 5), None)
        if bad is not None:
            raise Unreadable(f"'{bad[table.period]}' is not the number of a period; correct it", bad.line)
        periods = [int(row[table.period]) for row in table.rows]
        shift = int(min(periods) == 0)
        step = given_step or period_length(max(periods) + shift)
        if step is None:
            raise Unreadable(f"its days have {max(periods) + shift} periods; say how long one is with --step")
        return [period_start(t.date(), p + shift, step, zone) for t, p in zip(times, periods, strict=True)], zone

    ends = not is_range(texts[0]) and (_SAYS_END.search(header) is not None or look_like_ends(times))
    if options.stamps == "start" or not (ends or options.stamps):
        return to_utc(times, values, lines, zone), clocks
    step = given_step or usual_step(times)
    if step is None:
        raise Unreadable("has a single time, at the end of its interval; say how long that is with --step")
    notes.append("stamps mark the ends of their intervals, and are moved to the starts (--stamps start keeps them)")
    return starts_from_ends(times, values, lines, zone, step), clocks


def _counted_times(table: Table, options: SeriesOptions, notes: list[str]) -> _Timed:
    if not options.step:
        raise Unreadable("has no dates; give the time between values with --step, and the first's with --start")
    start, zone = datetime.fromtimestamp(0, UTC), UTC
    if options.start is None:
        notes.append(f"times count from {spelt(start)}, unless --start gives another")
    else:
        (first,), _ = read_stamps([options.start], [0], options.dates)
        zone = first.tzinfo or zone_named(choose_zone(options.timezone, ""))
        start = first.replace(tzinfo=zone).astimezone(UTC)
    # By line, so that an empty line is a gap and does not shift the values after it.
    return [start + (row.line - table.rows[0].line) * options.step * _TICK for row in table.rows], zone
