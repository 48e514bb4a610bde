"""Numbers with a decimal point or comma, and any grouping of thousands."""

import math
import re
from collections.abc import Iterable, Sequence

from .cells import Row, Sheet
from .options import Unreadable

_BLANK = {"", "-", "--", "na", "n/a", "n/e", "#n/a", "nan", "null", "none", "\N{EM DASH}", "\N{EN DASH}"}
_GROUPING = re.compile(r"(?<=\d)[ '\N{RIGHT SINGLE QUOTATION MARK}](?=\d{3}(?!\d))")
_FORMS = {
    "point": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?([eE][-+]?\d+)?"),
    "comma": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}


def is_blank(text: str) -> bool:
    return text.lower() in _BLANK


def _plain(text: str) -> str:
    return _GROUPING.sub("", text.replace("\N{MINUS SIGN}", "-"))


def marks_that_fit(text: str) -> set[str]:
    """The decimal marks under which this is a number."""
    text = _plain(text)
    has_digits = re.match(r"[-+]?[.,]?\d", text) is not None
    return {mark for mark, form in _FORMS.items() if has_digits and form.fullmatch(text)}


def to_number(text: str, mark: str, line: int) -> float:
    if is_blank(text):
        return math.nan
    if mark in marks_that_fit(text):
        grouping, decimal = (",", ".") if mark == "point" else (".", ",")
        number = float(_plain(text).replace(grouping, "").replace(decimal, "."))
        if math.isfinite(number):
            return number
    raise Unreadable(f"'{text}' is not a number with a decimal {mark}; correct it, or leave the cell blank", line)


def read_numbers(sheet: Sheet, rows: Sequence[Row], column: int, mark: str | None) -> list[float]:
    mark = mark or _decimal_mark(sheet, rows, column)
    return [to_number(row[column], mark, row.line) for row in rows]


def _decimal_mark(sheet: Sheet, rows: Sequence[Row], column: int) -> str:
    """From the first number that reads only one way: in this column, or failing that in any."""
    if sheet.separator is None:
        return _first_evidence(row[column] for row in rows) or "point"
    found = _first_evidence(row[column] for row in rows) or _first_evidence(c for row in rows for c in row.cells)
    doubtful = next((row for row in rows if marks_that_fit(row[column]) and re.search("[.,]", row[column])), None)
    if found or doubtful is None or (sheet.separator == "," and "," not in doubtful[column]):
        return found or "point"
    raise Unreadable(
        f"'{doubtful[column]}' may have decimals or thousands; set --decimal point or --decimal comma", doubtful.line
    )


def _first_evidence(texts: Iterable[str]) -> str | None:
    return next((marks.pop() for marks in map(marks_that_fit, texts) if len(marks) == 1), None)
