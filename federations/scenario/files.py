"""Paths in a scenario, which lead from the folder of the file that holds them."""

import re
from pathlib import Path
from typing import Any

_PATH_KEYS = (".file", ".directory", ".replay", "transmission.units")
# Blocks whose keys the user chooses, so that a `file` in them is not ours.
_FREE_FORM_KEYS = (".where", ".options")
# Blocks that may be written as the name of their file alone.
_SERIES_KEY = re.compile(
    r"history(\.price|\.load)?|.*[._](profile|prices)"
    r"|(feeders\.[^.]+\.)?weather(\.(sun|wind|wind_forecast|temperature))?"
    r"|transmission\.renewables\..+\.(forecast|actual)"
)


def with_paths_from(value: Any, folder: Path, key: str = "") -> Any:
    """Copy a scenario's plain values, with every relative path made to lead from `folder`.

    This is done as each file is read, because the files that a scenario extends may be in other folders. `key` is the
    dotted key of `value`, if that is only a part of a scenario.
    """
    if isinstance(value, dict):
        return _block_with_paths_from(value, folder, key)
    if isinstance(value, list):
        return [with_paths_from(item, folder, f"{key}.{index}") for index, item in enumerate(value)]
    if not isinstance(value, str):
        return value
    if key.endswith(_PATH_KEYS):
        return str(_joined(folder, value))
    if key.endswith(".grid") and _looks_like_path(value):
        return str(_joined(folder, value).absolute())
    if value and _SERIES_KEY.fullmatch(key):
        return {"file": str(_joined(folder, value))}
    return value


def _block_with_paths_from(block: dict[str, Any], folder: Path, key: str) -> dict[str, Any]:
    if key.startswith(("external.", "observers.", "guests.")) and block.get("command"):
        block = {"directory": "."} | block  # a command starts in its scenario's folder by default
    if key.endswith(_FREE_FORM_KEYS):
        return block
    return {name: with_paths_from(item, folder, f"{key}.{name}".lstrip(".")) for name, item in block.items()}


def _joined(folder: Path, path: str) -> Path:
    return folder / Path(path).expanduser()


def _looks_like_path(grid: str) -> bool:
    """A grid with an extension or a folder is a file. Any other is the name of a pandapower network."""
    path = Path(grid)
    return bool(path.suffix) or path.parent != Path()
