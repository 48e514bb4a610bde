"""Paths in a scenario, which lead from the file that holds them."""

from pathlib import Path
from typing import Any

# Blocks that may be written as the name of their file alone.
_SERIES_KEYS = ("history", "price", "load", "prices", "profile", "load_profile")


def anchored(value: Any, folder: Path, key: str = "") -> Any:
    """The same values, with every path leading from `folder`. Keys may be dotted."""
    name = key.rpartition(".")[2]
    if isinstance(value, dict):
        return {inner: item if inner == "where" else anchored(item, folder, inner) for inner, item in value.items()}
    if isinstance(value, list):
        return [anchored(item, folder) for item in value]
    if isinstance(value, str) and name == "file":
        return str(folder / Path(value).expanduser())
    if isinstance(value, str) and name in _SERIES_KEYS and any(map(str.isalpha, value)):
        return {"file": anchored(value, folder, "file")}
    return value
