"""Choosing a folder for results without ever replacing one by accident."""

import contextlib
import itertools
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...analysis.manifest import COMPARISON_FILE, REPORT_FILE, RUN_FILE
from ...analysis.parts import PARTS_FOLDER
from ...analysis.tables import TABLES
from ...federates.errors import InputError
from ..external.files import EXTERNAL_FOLDER
from ..external.listeners import WATCH_FILE
from ..plan.names import slug
from .boundaries import BOUNDARIES_FOLDER
from .children import LOGS_FOLDER

# What reading a manifest raises when it is missing, damaged, or some other program's.
_NOT_OUR_MANIFEST = (OSError, ValueError, KeyError, TypeError)


def default_folders(name: str) -> Iterator[Path]:
    """The folders to try when the user names none, without end: runs/NAME, runs/NAME-2, and so on."""
    first = Path("runs") / slug(name)
    yield first
    for number in itertools.count(2):
        yield first.with_name(f"{first.name}-{number}")


def claim_folder(out: Path | None, name: str, marker: str, overwrite: bool = False) -> Path:
    """Reserve `out` for new results, or without one the first free default folder for `name`.

    A folder becomes ours by creating the file `marker` in it, which only one of several runs at once can do.
    Overwriting removes the earlier results, and nothing else that the folder holds.
    """
    try:
        if out is None:
            unused = (folder for folder in default_folders(name) if not folder.exists())
            return next(folder for folder in unused if _create_marker(folder, marker))
        _claim_named_folder(out, marker, overwrite)
    except OSError as error:
        raise InputError(f"{out or 'runs'}: cannot be written ({error.strerror}); choose another --out") from None
    return out


def _claim_named_folder(out: Path, marker: str, overwrite: bool) -> None:
    already_taken = InputError(f"{out}: already holds results; move them, choose another --out, or pass --overwrite")
    out.mkdir(parents=True, exist_ok=True)
    earlier_results = _files_of_run(out) or _files_of_comparison(out)
    if not earlier_results and any(out.iterdir()):
        raise InputError(f"{out}: is not empty, and is not ours to replace; choose a new or empty folder")
    if earlier_results and not overwrite:
        raise already_taken
    for path in earlier_results:
        if path.is_dir():
            shutil.rmtree(path)
        else:
            path.unlink(missing_ok=True)
    if not _create_marker(out, marker):
        raise already_taken


def _files_of_run(folder: Path) -> list[Path]:
    """What an earlier run may have written here, its manifest last. Empty if the folder holds no run."""
    with contextlib.suppress(*_NOT_OUR_MANIFEST):
        manifest = json.loads((folder / RUN_FILE).read_bytes())
        if "gridtempo" not in manifest["versions"]:
            return []
        names = [REPORT_FILE, PARTS_FOLDER, LOGS_FOLDER]
        names += [f"{table}.parquet" for table in TABLES]
        scenario = manifest.get("scenario", {})
        if any(scenario.get(key) for key in ("external", "guests", "watch")):
            names.append(EXTERNAL_FOLDER)
        if scenario.get("watch"):
            names.append(WATCH_FILE)
        if scenario.get("record", {}).get("boundaries"):
            names.append(BOUNDARIES_FOLDER)
        names.append(RUN_FILE)
        return [folder / name for name in names]
    return []


def _files_of_comparison(folder: Path) -> list[Path]:
    """What an earlier comparison wrote here, its manifest last. Empty if the folder holds no comparison."""
    with contextlib.suppress(*_NOT_OUR_MANIFEST):
        manifest = json.loads((folder / COMPARISON_FILE).read_bytes())
        names = {REPORT_FILE, "metrics.csv", "runs.csv"}
        for case in manifest["cases"]:
            for run in case["runs"]:
                for run_folder in (run["folder"], run["twin"], run.get("no_market", ""), run.get("optimum", "")):
                    top_folder, _, _ = run_folder.partition("/")
                    names.add(top_folder)
        # Picked from the folder's own entries, so that no name in the manifest can lead outside it.
        written = [path for path in folder.iterdir() if path.name in names]
        return [*written, folder / COMPARISON_FILE]
    return []


def _create_marker(folder: Path, marker: str) -> bool:
    """False if another run was first."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        (folder / marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
