"""Choosing a folder for results without ever replacing one by accident."""

import contextlib
import itertools
import json
import shutil
from collections.abc import Iterator
from pathlib import Path

from ...analysis.manifest import COMPARISON_FILE, RUN_FILE
from ...analysis.tables import TABLES
from ...federates.errors import InputError
from ..external.files import EXTERNAL_FOLDER
from ..plan.names import slug
from .boundaries import BOUNDARIES_FOLDER


def default_folders(name: str) -> Iterator[Path]:
    stem = Path("runs") / slug(name)
    return itertools.chain([stem], (stem.with_name(f"{stem.name}-{number}") for number in itertools.count(2)))


def claim_folder(out: Path | None, name: str, marker: str, overwrite: bool = False) -> Path:
    """Make a folder ours by creating `marker` in it, which only one of several runs at once can do.

    Overwriting removes the earlier results, and nothing else that the folder holds.
    """
    try:
        if out is None:
            return next(folder for folder in default_folders(name) if not folder.exists() and _claimed(folder, marker))
        out.mkdir(parents=True, exist_ok=True)
        results = _results_in(out)
        if not results and any(out.iterdir()):
            raise InputError(f"{out}: is not empty, and is not ours to replace; choose a new or empty folder")
        for path in results if overwrite else ():
            shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True)
        if (overwrite or not results) and _claimed(out, marker):
            return out
    except OSError as error:
        raise InputError(f"{out or 'runs'}: cannot be written ({error.strerror}); choose another --out") from None
    raise InputError(f"{out}: already holds results; move them, choose another --out, or pass --overwrite")


def _results_in(folder: Path) -> list[Path]:
    """What an earlier run or comparison may have written, its manifest last."""
    names = {"report.html"}
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        manifest = json.loads((folder / RUN_FILE).read_bytes())
        if "gridtempo" in manifest["versions"]:
            scenario = manifest.get("scenario", {})
            names |= {EXTERNAL_FOLDER} if scenario.get("external") else set()
            names |= {BOUNDARIES_FOLDER} if scenario.get("record", {}).get("boundaries") else set()
            names |= {"parts", "logs", *(f"{table}.parquet" for table in TABLES)}
            return [*(folder / name for name in names), folder / RUN_FILE]
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        runs = [run for case in json.loads((folder / COMPARISON_FILE).read_bytes())["cases"] for run in case["runs"]]
        names |= {
            "metrics.csv",
            "runs.csv",
            *(run[key].partition("/")[0] for run in runs for key in ("folder", "twin")),
        }
        return [*(path for path in folder.iterdir() if path.name in names), folder / COMPARISON_FILE]
    return []


def _claimed(folder: Path, marker: str) -> bool:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        (folder / marker).touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
