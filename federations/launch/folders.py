"""Choosing a folder for results without ever replacing one by accident."""

import itertools
import shutil
from pathlib import Path

from ...federates.errors import InputError
from ..plan.names import slug

_OURS = ("run.json", "comparison.json", "runner.json", "hosts.json")


def default_folders(name: str) -> "itertools.chain[Path]":
    stem = Path("runs") / slug(name)
    return itertools.chain([stem], (stem.with_name(f"{stem.name}-{number}") for number in itertools.count(2)))


def claim_folder(out: Path | None, name: str, marker: str, overwrite: bool = False) -> Path:
    """Make an empty folder ours by creating `marker` in it, which only one of several runs at once can do."""
    try:
        if out is None:
            return next(folder for folder in default_folders(name) if not folder.exists() and _claimed(folder, marker))
        if overwrite and any((out / file).is_file() for file in _OURS) and not _holds_working_folder(out):
            shutil.rmtree(out)
        if _claimed(out, marker):
            return out
    except OSError as error:
        raise InputError(f"{out or 'runs'}: cannot be written ({error.strerror}); choose another --out") from None
    if any((out / file).is_file() for file in _OURS) and not overwrite:
        raise InputError(f"{out}: already holds results; move them, choose another --out, or pass --overwrite")
    raise InputError(f"{out}: is not empty, and is not ours to replace; choose a new or empty folder")


def _holds_working_folder(folder: Path) -> bool:
    return Path.cwd().is_relative_to(folder.resolve())


def _claimed(folder: Path, marker: str) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        return False
    try:
        (folder / marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
