"""Runs a study's jobs side by side, and carries on where an earlier attempt stopped."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...analysis.liveness import living_writer, own_identity
from ...analysis.manifest import COMPARISON_FILE, COMPARISON_FORMAT, RUN_FILE, RUN_FORMAT, read_json, write_json
from ...federates.errors import InputError
from ..launch.folders import claim_folder, default_folders
from .definition import Study
from .jobs import plan_jobs
from .pending import PendingRun, Runner, run_on_this_machine


class StudyRun:
    """One attempt to run a study into a folder.

    Making it claims `folder`: that of an earlier attempt at the same study, or else a new one. `jobs` are all the runs
    that the study needs, and `pending` those that the folder does not yet hold complete.
    """

    def __init__(self, study: Study, out: Path | None = None, overwrite: bool = False) -> None:
        planned = plan_jobs(study)
        cases = planned.cases
        self.jobs = planned.jobs
        self._manifest: dict[str, Any] = {
            "format": COMPARISON_FORMAT,
            "status": "running",
            "name": study.name,
            "description": study.description,
            "fingerprint": planned.fingerprint,
            "published": [figure.model_dump() for figure in study.published],
            "headline": list(study.headline),
            "baseline": study.baseline,
            "why_no_efficiency": planned.why_no_efficiency,
            "cases": cases,
        }
        self._warnings_by_folder = {
            run["folder"]: study.warnings_by_case[case["name"]] for case in cases for run in case["runs"]
        }
        earlier_folder = None if overwrite else self._folder_to_resume(study.name, out)
        self.folder = earlier_folder or claim_folder(out, study.name, COMPARISON_FILE, overwrite)
        self.pending = [job for job in self.jobs if not _is_complete(self.folder / job.folder)]
        self._write_manifest("running", **own_identity())

    def run(
        self,
        parallel: int | None = None,
        progress: Callable[[float], None] = lambda _: None,
        runner: Runner = run_on_this_machine,
    ) -> dict[str, str]:
        """Run the pending jobs, `parallel` at a time or else as the runner sees fit. A failure does not stop the rest.

        `progress` is told the share of the whole study that is done. Returns the cause of each failure, by its folder.
        """
        runs = {}
        for job in self.pending:
            known_warnings = self._warnings_by_folder.get(job.folder, [])  # twins and yardsticks have none
            runs[job.folder] = PendingRun(self.folder / job.folder, job.settings, known_warnings)

        def tell_progress() -> None:
            runs_left = sum(1 - run.share_done for run in runs.values())
            progress(1 - runs_left / len(self.jobs))

        try:
            runner(list(runs.values()), parallel, tell_progress)
        except BaseException:
            self._write_manifest("interrupted")
            raise
        failures = {folder: run.failure for folder, run in sorted(runs.items()) if run.failure is not None}
        self._write_manifest("failed" if failures else "complete")
        return failures

    def _write_manifest(self, status: str, **more: object) -> None:
        write_json(self.folder / COMPARISON_FILE, self._manifest | {"status": status, **more})

    def _folder_to_resume(self, name: str, out: Path | None) -> Path | None:
        """Find an earlier attempt at the same jobs.

        The folder that the user names is taken up in any state. One under `runs/` is only if it was cut short.
        """
        if out is not None:
            earlier = self._earlier_attempt(out)
            if earlier is None:
                return None
            pid = living_writer(earlier)
            if pid is not None:
                raise InputError(f"{out}: process {pid} is still filling it; wait, or use another --out")
            return out

        for folder in default_folders(name):
            if not folder.exists():
                break
            earlier = self._earlier_attempt(folder)
            if earlier is not None and earlier["status"] != "complete" and living_writer(earlier) is None:
                return folder
        return None

    def _earlier_attempt(self, folder: Path) -> dict[str, Any] | None:
        """The folder's manifest, if it is one of a comparison with the same jobs."""
        if not folder.exists():
            return None
        try:
            manifest = read_json(folder / COMPARISON_FILE, COMPARISON_FORMAT)
        except InputError:
            return None
        return manifest if manifest.get("fingerprint") == self._manifest["fingerprint"] else None


def _is_complete(folder: Path) -> bool:
    try:
        return read_json(folder / RUN_FILE, RUN_FORMAT)["status"] == "complete"
    except InputError:
        return False
