"""`KEY=VALUE` arguments from the command line."""

from collections.abc import Iterable, Iterator
from typing import Any

from ...federates.errors import InputError
from .document import read_value


def parse_values(assignments: Iterable[str] | None, flag: str) -> dict[str, Any]:
    return {key: read_value(text, f"{flag} {key}") for key, text in pairs(assignments, flag)}


def parse_lists(assignments: Iterable[str] | None, flag: str) -> dict[str, list[Any]]:
    """`KEY=A,B,C` is the list `[A, B, C]` of a file, so a value may itself be a list or a block."""
    lists: dict[str, list[Any]] = {}
    for key, text in pairs(assignments, flag):
        if key in lists or not text.strip(", "):
            raise InputError(f"{flag} {key}: give the key once, with all its values, such as {key}=A,B,C")
        lists[key] = read_value(f"[{text}]", f"{flag} {key}")
    return lists


def pairs(
    assignments: Iterable[str] | None, flag: str, example: str = "timing.cycle=100ms"
) -> Iterator[tuple[str, str]]:
    for assignment in assignments or ():
        key, equals, text = assignment.partition("=")
        if not equals or not all(key.strip().split(".")):
            raise InputError(f"{flag} {assignment}: write KEY=VALUE, such as {example}")
        yield key.strip(), text
