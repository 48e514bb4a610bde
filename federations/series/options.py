"""What a user can say about a file that does not say it itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta, tzinfo
from typing import Literal


@dataclass(frozen=True)
class SeriesOptions:
    column: str | None = None
    where: Mapping[str, str] = field(default_factory=dict)
    timezone: str | None = None
    dates: Literal["day-first", "month-first"] | None = None
    stamps: Literal["start", "end"] | None = None
    decimal: Literal["point", "comma"] | None = None
    step: int | None = None
    start: str | None = None
    sheet: str | None = None


@dataclass(frozen=True)
class Readings:
    """One file's values, NaN where blank, at the UTC starts of their intervals. `notes` say how it was read.

    The file's own clock is `zone`, or else the UTC `offsets` that its times carry.
    """

    times: list[datetime]
    values: list[float]
    notes: list[str]
    zone: tzinfo | None = None
    offsets: Mapping[datetime, timedelta] = field(default_factory=dict)


class Unreadable(Exception):
    """What is wrong with a file, and the remedy. The caller adds the file's name."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line
