"""Paths in a scenario, which lead from the file that holds them."""

import re
from pathlib import Path
from typing import Any

# Blocks that may be written as the name of their file alone.
_SERIES = re.compile(
    r"history(\.price|\.load)?|transmission\.prices|weather\.(sun|wind|wind_forecast|temperature)|.*[._]profile"
)


def anchored(value: Any, folder: Path, key: str = "") -> Any:
    """The same values, with every path leading from `folder`. `key` is where they stand, dotted."""
    if isinstance(value, dict) and key.startswith("external.") and value.get("command"):
        value = {"directory": "."} | value
    if isinstance(value, dict) and not key.endswith((".where", ".options")):
        return {name: anchored(item, folder, f"{key}.{name}".lstrip(".")) for name, item in value.items()}
    if isinstance(value, list):
        return [anchored(item, folder, f"{key}.{index}") for index, item in enumerate(value)]
    if isinstance(value, str) and key.endswith((".file", ".directory", ".replay")):
        return str(folder / Path(value).expanduser())
    if isinstance(value, str) and key.endswith(".grid") and (Path(value).suffix or Path(value).parent != Path()):
        return str((folder / Path(value).expanduser()).absolute())
    if isinstance(value, str) and _SERIES.fullmatch(key) and value:
        return {"file": anchored(value, folder, ".file")}
    return value
