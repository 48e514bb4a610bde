"""Following one results folder through its life: empty, running, ended, and perhaps filled anew."""

import json
import secrets
import time
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NoReturn

import pyarrow as pa

from ...federates.errors import InputError
from ..comparison import Comparison
from ..liveness import read_manifest
from ..manifest import COMPARISON_FILE, COMPARISON_FORMAT, RUN_FILE, RUN_FORMAT, holds_comparison
from ..parts import INDEX_FILE, PARTS_FOLDER
from ..report.page import Page, page_data, templates
from ..report.pages import comparison_page, run_page
from ..run import Run
from .confinement import confine_run, confined
from .live_comparison import LiveComparison, run_folders
from .live_run import LiveRun
from .status import Status

_LOOK_EVERY_S = 0.25
_REST_PER_WORK = 3  # so following takes a quarter of one core at most
_DAMAGED = (OSError, ValueError, LookupError, TypeError, AttributeError, pa.ArrowException)
_ENDINGS = {
    "complete": "The {} is complete. This is its full report.",
    "failed": "The {} failed. This is the report of what it recorded.",
    "interrupted": "The {} was interrupted or killed. This is the report of what it recorded.",
    "running": "Release 0.1.0 began this {}, so it cannot be followed. This is the report of what it has recorded.",
}


@dataclass(frozen=True)
class Snapshot:
    """All that a browser is told at one moment.

    `page` is JSON, with the `body` and the `data` for `Report.show`. `version` changes with it, and `results` whenever
    the folder holds another run. Both differ between two viewers, so a tab notices one that was started anew.
    """

    status: Status
    results: str = ""
    version: str = ""
    page: bytes = b'{"body": "", "data": {"title": "view", "plots": []}}'

    @property
    def summary(self) -> bytes:
        """All but the page, as JSON."""
        return json.dumps(asdict(self.status) | {"results": self.results, "version": self.version}).encode()


class Follower:
    """Keeps a `snapshot` of a folder up to date, and only ever reads it.

    Raises InputError if the folder's manifest cannot be read, or if no run could come to fill the folder.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._body = templates().get_template("body.html")
        self._identity: object = None
        self._live: LiveRun | LiveComparison | None = None
        self._has_lost_rows = False
        self._reported_files: object = None
        self.is_waiting = self._manifest() is None
        if self.is_waiting:
            _check_fit_for_results(folder)
        self.snapshot = Snapshot(Status("waiting", f"Reading {folder}."), results=secrets.token_hex(8))

    def follow(self) -> NoReturn:
        """Update the snapshot until interrupted. The work does not depend on who is looking."""
        while True:
            started_s = time.thread_time()
            self.update()
            rest_s = _REST_PER_WORK * (time.thread_time() - started_s)
            is_behind = self._live is not None and self._live.is_behind and not self._has_lost_rows
            time.sleep(rest_s if is_behind else max(rest_s, _LOOK_EVERY_S))

    def update(self) -> None:
        """Look at the folder once. If it cannot be read, the snapshot says why."""
        try:
            self._update()
        except InputError as error:
            self._set_status(Status("unreadable", str(error)))
        except _DAMAGED as error:
            cause = f"{type(error).__name__}: {error}"
            self._set_status(Status("unreadable", f"{self._folder}: is damaged ({cause}); restore it, or run again"))

    def _update(self) -> None:
        manifest = self._manifest()
        if manifest is None:
            self._begin_anew(None, f"Waiting for results in {self._folder}.")
            return
        if manifest["status"] != "running" or "host" not in manifest:  # release 0.1.0 wrote no host, and no index
            self._report(manifest)
            return
        identity = [manifest.get(key) for key in ("started", "fingerprint", "process")]
        if identity != self._identity:
            self._begin_anew(identity, f"Reading {self._folder}.")
        self._follow_live(manifest)

    def _manifest(self) -> dict[str, Any] | None:
        """None while there is none. A run claims its folder with an empty one."""
        is_comparison = holds_comparison(self._folder)
        path = confined(self._folder / (COMPARISON_FILE if is_comparison else RUN_FILE), self._folder)
        if not path.exists() or path.stat().st_size == 0:
            return None
        return read_manifest(path, COMPARISON_FORMAT if is_comparison else RUN_FORMAT)

    def _begin_anew(self, identity: object, text: str) -> None:
        """Forget the earlier results."""
        has_shown_any = self._live is not None or self._reported_files is not None
        results = secrets.token_hex(8) if has_shown_any else self.snapshot.results
        self._identity = identity
        self._has_lost_rows = False
        self._live = None
        self._reported_files = None
        self.snapshot = Snapshot(Status("waiting", text), results)

    def _follow_live(self, manifest: dict[str, Any]) -> None:
        if self._has_lost_rows:
            return
        is_first = self._live is None
        live = self._live = self._live or self._new_live(manifest)
        self._has_lost_rows = True  # it stays so after an error, since sums without those rows would mislead
        has_changed = live.advance(manifest)
        self._has_lost_rows = False
        if has_changed or is_first:
            self._set_page(live.page(), live.status())
        else:
            self._set_status(live.status())

    def _new_live(self, manifest: dict[str, Any]) -> LiveRun | LiveComparison:
        if holds_comparison(self._folder):
            return LiveComparison(self._folder, manifest)
        return LiveRun(Run(self._folder, manifest))

    def _report(self, manifest: dict[str, Any]) -> None:
        """Draw the full report, and again when a file has changed: a run that fails saves its last rows afterwards."""
        files = (manifest["status"], self._files())
        if files == self._reported_files:
            return
        self._live = None
        self._identity = None
        self._reported_files = files
        is_comparison = holds_comparison(self._folder)
        kind = "comparison" if is_comparison else "run"
        self._set_status(Status("waiting", f"Drawing the {kind}'s full report."))
        if is_comparison:
            for name in run_folders(manifest):
                confine_run(self._folder / name, self._folder)
            page = comparison_page(Comparison(self._folder))
        else:
            confine_run(self._folder, self._folder)
            page = run_page(Run(self._folder, manifest))
        self._set_page(page, Status(manifest["status"], _ENDINGS[manifest["status"]].format(kind)))

    def _files(self) -> list[tuple[str, int]]:
        """When each of the folder's own entries was last written."""
        paths = [*self._folder.iterdir(), *self._folder.glob(f"{PARTS_FOLDER}/{INDEX_FILE}")]
        ours = [path for path in paths if path.suffix in (".json", ".parquet") or path.name == INDEX_FILE]
        return sorted((path.name, path.lstat().st_mtime_ns) for path in ours)

    def _set_status(self, status: Status) -> None:
        self.snapshot = replace(self.snapshot, status=status)

    def _set_page(self, page: Page, status: Status) -> None:
        content = json.dumps({"body": self._body.render(page=page), "data": page_data(page)}, separators=(",", ":"))
        self.snapshot = replace(self.snapshot, status=status, version=secrets.token_hex(8), page=content.encode())


def _check_fit_for_results(folder: Path) -> None:
    """A run takes only a new or an empty folder, so waiting for any other would never end."""
    if not folder.exists():
        return
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder; give the folder that holds the results")
    names = {path.name for path in folder.iterdir()}
    if names and not names & {RUN_FILE, COMPARISON_FILE}:
        raise InputError(f"{folder}: has no {RUN_FILE} and is not empty; give the folder that holds the results")
