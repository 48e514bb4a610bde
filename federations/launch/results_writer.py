"""Writing one run's folder as the run goes: its tables, its recordings, and its status in `run.json`."""

import contextlib
import platform
import threading
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from ...analysis.liveness import own_identity
from ...analysis.manifest import RUN_FILE, RUN_FORMAT, write_json
from ...analysis.store import TableWriter, merge_parts
from ...federates.run_warnings import RunWarning
from ...federates.timebase import SECOND
from ..plan.history import history_of
from ..plan.local_clock import local_start
from ..plan.warm_up import warm_up_of
from ..scenario.schema import Settings, as_recorded
from .boundaries import append_recording
from .control_messages import FederateReport
from .members import RunStatistics

_SPARE_RESERVE_BYTES = 16_384
_LIBRARIES = ("gridtempo", "helics", "lightsim2grid", "highspy", "pandapower", "cvxpy", "clarabel", "numpy", "scipy")


class ResultsWriter:
    """Fills a results folder. `federates` are the plan's names in order, which is also the order of the rows."""

    def __init__(
        self, folder: Path, settings: Settings, federates: Sequence[str], known_warnings: Sequence[RunWarning] = ()
    ) -> None:
        self._started_s = time.perf_counter()
        self._folder = folder
        self._manifest = _new_manifest(settings) | {"warnings": list(known_warnings)}
        self._identity = own_identity()
        self._tables = TableWriter(folder, federates)
        self._federates_warnings: dict[str, list[RunWarning]] = {name: [] for name in federates}
        self._has_new_warnings = False
        self._reserve = folder / "reserve.partial"

    def begin(self) -> None:
        """Mark the run as running, and reserve the disk space to mark it as failed, should the disk fill up."""
        self._write_running()
        manifest_bytes = (self._folder / RUN_FILE).stat().st_size
        self._reserve.write_bytes(bytes(2 * manifest_bytes + _SPARE_RESERVE_BYTES))

    def take(self, report: FederateReport) -> None:
        """Store what a federate has recorded."""
        content = report.content
        if content["kind"] == "boundary":
            append_recording(self._folder, file_name=content["file"], text=content["text"])
        elif content["kind"] == "warning":
            self._federates_warnings[report.federate].append(content["warning"])
            self._has_new_warnings = True
        else:
            self._tables.take(report.federate, content)

    def flush_if_due(self) -> None:
        """Write the buffered rows and new warnings, so that a viewer sees them and a killed run leaves them behind."""
        self._tables.flush_if_due()
        if self._has_new_warnings:
            self._has_new_warnings = False
            self._write_running()

    def complete(self, statistics: RunStatistics, report: bool) -> None:
        """Finish the tables, the metrics and perhaps the report. The status comes last, so `complete` means whole."""
        self._tables.flush()
        merge_parts(self._folder)
        wall_s = time.perf_counter() - self._started_s

        from ...analysis.cautions import warnings_after_run
        from ...analysis.metrics import close_accounts, measure
        from ...analysis.report.pages import write_run_report

        close_accounts(self._folder)
        self._manifest["messages"] = statistics.message_counts
        self._manifest["profile"] = dict(sorted(statistics.profiles.items()))
        metrics = measure(self._folder, self._manifest, wall_s)
        warnings = self._warnings_so_far() + warnings_after_run(metrics)
        completed = self._manifest | {"status": "complete", "metrics": metrics, "warnings": warnings}
        if report:
            write_run_report(self._folder, completed)
        write_json(self._folder / RUN_FILE, completed)

    def mark_failed(self, error: BaseException) -> None:
        """Write the status and the cause of a run that did not complete, if the disk allows."""
        self._manifest["status"] = "interrupted" if isinstance(error, KeyboardInterrupt) else "failed"
        self._manifest["error"] = str(error) or "interrupted"
        with contextlib.suppress(OSError):
            self.release_reserve()
            write_json(self._folder / RUN_FILE, self._manifest | {"warnings": self._warnings_so_far()})

    def save_partial_tables(self) -> None:
        """Keep the rows of a run that did not complete, if the disk allows."""
        with contextlib.suppress(OSError):
            self._tables.flush()
            merge_parts(self._folder, only_if_quick=True)

    def release_reserve(self) -> None:
        """Give back the disk space that `begin` reserved."""
        self._reserve.unlink(missing_ok=True)

    def _write_running(self) -> None:
        write_json(self._folder / RUN_FILE, self._manifest | self._identity | {"warnings": self._warnings_so_far()})

    def _warnings_so_far(self) -> list[RunWarning]:
        of_federates = [warning for warnings in self._federates_warnings.values() for warning in warnings]
        return self._manifest["warnings"] + of_federates


def preload_analysis() -> None:
    """Import pandas in the background. It takes most of a second, which is better spent while the federates start."""

    def load() -> None:
        from ...analysis import metrics  # noqa: F401

    threading.Thread(target=load, daemon=True).start()


def _new_manifest(settings: Settings) -> dict[str, Any]:
    history = history_of(settings)
    library_versions = {name: metadata.version(name) for name in _LIBRARIES}
    return {
        "format": RUN_FORMAT,
        "status": "running",
        "name": settings.name,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "duration_s": settings.duration / SECOND,
        "warm_up_s": warm_up_of(settings) / SECOND,
        "time_zero": None if history is None else history.origin.isoformat(),
        "clock": local_start(settings),
        "scenario": as_recorded(settings),
        "versions": {"python": platform.python_version(), **library_versions},
        "metrics": {},
    }
