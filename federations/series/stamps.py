"""Dates and times as they are written, before any time zone is applied."""

import itertools
import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone

from .options import Unreadable

_MONTHS: list[str] = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_CLOCK = (
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?:[:.](?P<second>\d\d(?:[.,]\d+)?))?)?\s*(?P<half>[ap]\.?m\.?)?"
    r"\s*(?P<offset>(?:utc|gmt)?[-+]\d\d?(?::?\d\d)?|z|utc|gmt)?(?:\s*dst)?"
)
_DATE = r"(?P<a>\d{4}|\d\d?|[a-z]{3,9})[-/. ]+(?P<b>\d\d?|[a-z]{3,9})[-/., ]+(?P<c>\d{4}|\d\d?)"
_STAMP = re.compile(rf"(?:{_DATE}|(?P<packed>(?:19|20)\d{{6}}))(?:(?:t|,?\s+){_CLOCK})?")
_RANGE = re.compile(r"\s+[-\N{EN DASH}]\s+")
_TIME_OF_DAY = re.compile(r"\d\d?:\d\d.*")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")


def _match(text: str) -> re.Match[str] | None:
    """Of a range, the start."""
    return _STAMP.fullmatch(_WEEKDAY.sub("", _RANGE.split(text.lower())[0]))


def is_stamp(text: str) -> bool:
    match = _match(text)
    return match is not None and any(_moment(match, day_first) for day_first in (True, False))


def has_clock(text: str) -> bool:
    return bool((match := _match(text)) and match["hour"])


def is_range(text: str) -> bool:
    return _RANGE.search(text) is not None


def is_time_of_day(text: str) -> bool:
    return _TIME_OF_DAY.fullmatch(text) is not None


def read_stamps(texts: Sequence[str], lines: Sequence[int], order: str | None) -> tuple[list[datetime], str | None]:
    """The times, aware where they carry an offset, and the order of day and month if that mattered."""
    matches = [_match(text) for text in texts]
    orders = [order] if order else ["day-first", "month-first"]
    readings = {name: [match and _moment(match, name == "day-first") for match in matches] for name in orders}
    whole = {name: [m for m in moments if m] for name, moments in readings.items() if all(moments)}
    if not whole:
        index = max(moments.index(None) for moments in readings.values())
        raise Unreadable(f"'{texts[index]}' is not a date like the others; correct or remove the row", lines[index])
    if len(whole) == 2:
        day_first, month_first = whole.values()
        if day_first == month_first:
            return day_first, None
        # Rows that run on through midnight show which of the two numbers is the day.
        whole = {name: moments for name, moments in whole.items() if _runs_on(moments)}
        if len(whole) != 1:
            index = next(k for k, moment in enumerate(day_first) if moment != month_first[k])
            remedy = "set --dates day-first or --dates month-first"
            raise Unreadable(f"'{texts[index]}' may have its day or its month first; {remedy}", lines[index])
    ((name, moments),) = whole.items()
    return moments, name


def _runs_on(moments: Sequence[datetime]) -> bool:
    ordered = sorted(moment.replace(tzinfo=None) for moment in moments)
    steps = (later - earlier for earlier, later in itertools.pairwise(ordered))
    return ordered[0].date() != ordered[-1].date() and max(steps) < timedelta(days=1)


def _moment(match: re.Match[str], day_first: bool) -> datetime | None:
    if packed := match["packed"]:
        parts = packed[:4], packed[4:6], packed[6:]
    elif len(match["a"]) == 4 and match["a"].isdecimal():
        parts = match["a"], match["b"], match["c"]
    elif match["b"].isalpha() or (day_first and match["a"].isdecimal()):
        parts = match["c"], match["b"], match["a"]
    else:
        parts = match["c"], match["a"], match["b"]
    try:
        year, day = int(parts[0]), int(parts[2])
        month = int(parts[1]) if parts[1].isdecimal() else _MONTHS.index(parts[1][:3]) + 1
        year += 0 if year >= 100 else 1900 if year >= 70 else 2000
        hour, minute = int(match["hour"] or 0), int(match["minute"] or 0)
        second = float((match["second"] or "0").replace(",", "."))
        if match["half"]:
            hour = hour % 12 + 12 * match["half"].startswith("p")
        if not 1900 <= year <= 2200 or (hour, minute, second) > (24, 0, 0) or max(minute, second) >= 60:
            return None
        zone = match["offset"] and fixed_zone(match["offset"])
        return datetime(year, month, day, tzinfo=zone or None) + timedelta(hours=hour, minutes=minute, seconds=second)
    except ValueError:
        return None


def fixed_zone(text: str) -> timezone | None:
    """`UTC`, `+01:00`, `UTC+10` and the like."""
    match = re.fullmatch(r"(?:utc|gmt|z)?\s*(?:([-+])(\d\d?):?(\d\d)?)?", text.lower())
    if match is None or not text or int(match[2] or 0) > 14:
        return None
    return timezone((-1 if match[1] == "-" else 1) * timedelta(hours=int(match[2] or 0), minutes=int(match[3] or 0)))
