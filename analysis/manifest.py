"""The manifest: the JSON file that describes a results folder, and states the version of its format."""

import json
import math
from pathlib import Path
from typing import Any

from ..federates.errors import InputError

RUN_FILE = "run.json"
RUN_FORMAT = 1
REPORT_FILE = "report.html"
COMPARISON_FILE = "comparison.json"
COMPARISON_FORMAT = 1


def holds_comparison(folder: Path) -> bool:
    """Whether a results folder is that of a comparison, rather than of one run."""
    return (folder / COMPARISON_FILE).exists()


def write_json(path: Path, content: dict[str, Any], indent: int | None = 2) -> None:
    """Write a JSON file in one step, so that a reader sees the old file or the new one, never half of either.

    JSON has no NaN or infinity, so they become null.
    """
    unfinished = path.with_suffix(".partial")
    text = json.dumps(_without_nan(content), indent=indent)
    unfinished.write_text(text + "\n", encoding="utf-8")
    unfinished.replace(path)


def read_json(path: Path, newest_format: int) -> dict[str, Any]:
    """Read a manifest. Raises `InputError` if it is missing, damaged, or in a format later than `newest_format`."""
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        version = int(content["format"])
    except (FileNotFoundError, NotADirectoryError):
        problem = f"has no {path.name}" if path.parent.is_dir() else "is not a folder"
        raise InputError(f"{path.parent}: {problem}; give the folder that holds the results") from None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged ({error}); restore it, or run the scenario again") from None
    if version > newest_format:
        raise InputError(f"{path}: has format {version}, from a newer gridtempo; upgrade to open it")
    return content


def as_killed(manifest: dict[str, Any]) -> dict[str, Any]:
    """A manifest that says `running`, as it should read once its writer is known to be gone."""
    return manifest | {"status": "interrupted", "error": "its process was killed"}


def _without_nan(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
