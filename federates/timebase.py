"""Simulated time: an integer count of microsecond ticks."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

MILLISECOND = 1_000
SECOND = 1_000 * MILLISECOND
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR
NEVER = 2**62

_UNITS = {"d": DAY, "h": HOUR, "min": MINUTE, "s": SECOND, "ms": MILLISECOND, "us": 1}
_SPELLINGS = {"day": "d", "hour": "h", "hr": "h", "minute": "min", "second": "s", "sec": "s", "millisecond": "ms"}
_DURATION = re.compile(r"(\d+\.?\d*(?:e[-+]?\d{1,2})?|\.\d+)\s*([a-z]*)")


def parse_duration(text: str) -> int:
    """Ticks in a duration such as `100ms` or `5 min`. Only zero may leave out the unit."""
    match = _DURATION.fullmatch(text.strip().lower())
    if match is None:
        raise ValueError(f"'{text}' is not a duration; write a number that is not negative and a unit, such as 5min")
    number, unit = Decimal(match[1]), match[2]
    if number == 0:
        return 0
    if not unit:
        raise ValueError(f"'{text}' has no unit; write for example {match[1]}s (units: ms, s, min, h, d)")
    if unit not in _UNITS and unit != "m":
        unit = _SPELLINGS.get(unit.removesuffix("s"), unit.removesuffix("s"))
    if unit not in _UNITS:
        raise ValueError(f"'{text}' has an unknown unit; use ms, s, min, h or d")
    ticks = number * _UNITS[unit]
    if ticks != int(ticks):
        raise ValueError(f"'{text}' is finer than a microsecond; round it")
    if ticks > 3650 * DAY:
        raise ValueError(f"'{text}' is more than ten years; shorten it")
    return int(ticks)


def format_duration(ticks: int) -> str:
    """The shortest exact spelling, which `parse_duration` reads back."""
    if ticks == 0:
        return "0s"
    unit, size = next((unit, size) for unit, size in _UNITS.items() if ticks % size == 0)
    return f"{ticks // size}{unit}"


def first_step_from(time: int, periods: Iterable[int]) -> int:
    """The earliest multiple of any of the periods at or after `time`."""
    return min(-(-time // period) * period for period in periods)


@dataclass(frozen=True)
class Cadence:
    """Every multiple of `period`, and within each window (start, end, period) those of its own too."""

    period: int
    windows: tuple[tuple[int, int, int], ...] = ()

    def first_from(self, time: int) -> int:
        first = -(-time // self.period) * self.period
        for start, end, period in self.windows:
            if (step := first_step_from(max(time, start), [period])) <= end:
                first = min(first, step)
        return first

    def includes(self, time: int) -> bool:
        return self.first_from(time) == time
