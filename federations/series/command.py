"""The `series` command."""

import math
import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from ...federates.errors import InputError
from ...federates.timebase import parse_duration
from .. import terminal


def series(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="CSV or Excel files, or a folder of them.")],
    column: Annotated[str | None, typer.Option(metavar="C", help="The column's name, or a part of it.")] = None,
    where: Annotated[list[str] | None, typer.Option(metavar="K=V", help="Keep the rows with V in column K.")] = None,
    timezone: Annotated[str | None, typer.Option(metavar="TZ", help="Such as Europe/Madrid or UTC+10.")] = None,
    dates: Annotated[Literal["day-first", "month-first"] | None, typer.Option(help="How 01/02/2024 reads.")] = None,
    stamps: Annotated[Literal["start", "end"] | None, typer.Option(help="What of its interval a time marks.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, typer.Option(help="The decimal mark.")] = None,
    step: Annotated[str | None, typer.Option(metavar="DURATION", help="The time between values.")] = None,
    start: Annotated[str | None, typer.Option(metavar="TIME", help="The first time of a bare column.")] = None,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="The sheet of a workbook.")] = None,
) -> None:
    """Print a time series as CSV, with the UTC start of each interval, and say how it was read."""
    from ..scenario.arguments import pairs
    from .options import SeriesOptions
    from .reading import read_series, spelt

    try:
        ticks = None if step is None else parse_duration(step)
    except ValueError as error:
        raise InputError(f"--step: {error}") from None
    chosen = {key: value.strip() for key, value in pairs(where, "--where", "Name=WEST")}
    found = read_series(files, SeriesOptions(column, chosen, timezone, dates, stamps, decimal, ticks, start, sheet))
    terminal.remark([f"Read {'; '.join(found.notes)}."])
    terminal.warn(found.warnings)
    terminal.end_quietly_on_closed_pipe()
    lines = (f"{spelt(t)},{'' if math.isnan(v) else v}\n" for t, v in zip(found.times, found.values, strict=True))
    sys.stdout.write("".join(["time,value\n", *lines]))
