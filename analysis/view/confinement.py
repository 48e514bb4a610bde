"""Keeping the viewer's reading inside the folder that it was given."""

import os
from collections.abc import Iterable
from pathlib import Path

from ...federates.errors import InputError
from ..manifest import RUN_FILE
from ..parts import PARTS_FOLDER


def confined(path: Path, folder: Path) -> Path:
    """`path`, which need not exist. Raises InputError if a link or a `..` takes it out of `folder`."""
    if not Path(os.path.realpath(path)).is_relative_to(os.path.realpath(folder)):
        raise InputError(f"{path}: leads out of {folder}, and view reads nothing else; put a copy in its place")
    if path.exists() and not (path.is_file() or path.is_dir()):  # reading a pipe would never end
        raise InputError(f"{path}: is not a plain file; restore it, or run the scenario again")
    return path


def confine_run(run_folder: Path, folder: Path) -> None:
    """Raise InputError unless all that a report may read of a run is inside `folder`."""
    confined(run_folder, folder)
    parts = confined(run_folder / PARTS_FOLDER, folder)
    _confine_all([run_folder / RUN_FILE, *run_folder.glob("*.parquet")], folder)
    for table in parts.glob("*"):
        _confine_all(confined(table, folder).glob("*"), folder)


def _confine_all(files: Iterable[Path], folder: Path) -> None:
    """The files' own folder is known to be inside, so a plain file needs no closer look."""
    for file in files:
        if file.is_symlink() or not file.is_file():
            confined(file, folder)
