"""Runs a study's jobs side by side, and carries on where an earlier attempt stopped."""

import contextlib
import os
import shutil
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path
from typing import Any

import psutil

from ...analysis.manifest import COMPARISON_FILE, COMPARISON_FORMAT, RUN_FILE, RUN_FORMAT, read_json, write_json
from ...federates.errors import InputError, RunError
from ..launch.folders import claim_folder, default_folders
from ..launch.running import Federation
from .definition import Study
from .jobs import Job, fingerprint, plan_jobs


class StudyRun:
    """After construction, `folder` is ours, and `pending` are the `jobs` that it does not hold complete yet."""

    def __init__(self, study: Study, out: Path | None = None, overwrite: bool = False) -> None:
        self.jobs, cases = plan_jobs(study)
        self._manifest: dict[str, Any] = {
            "format": COMPARISON_FORMAT,
            "status": "running",
            "name": study.name,
            "description": study.description,
            "fingerprint": fingerprint(self.jobs),
            "published": [row.model_dump() for row in study.published],
            "cases": cases,
        }
        self.folder = (None if overwrite else self._resumable(study.name, out)) or claim_folder(
            out, study.name, COMPARISON_FILE, overwrite
        )
        self.pending = [job for job in self.jobs if not _is_complete(self.folder / job.folder)]
        self._write("running", process=_process_identity(os.getpid()))

    def run(self, parallel: int | None = None, progress: Callable[[float], None] = lambda _: None) -> dict[str, str]:
        """Returns why each run that failed did so, by its folder."""
        stop, failures = threading.Event(), {}
        shares = dict.fromkeys((job.folder for job in self.pending), 0.0)

        def run_job(job: Job) -> None:
            folder = self.folder / job.folder
            try:
                shutil.rmtree(folder, ignore_errors=True)
                folder.mkdir(parents=True)
                Federation(job.settings).run(folder, lambda share: shares.update({job.folder: share}), stop)
            except (RunError, InputError, OSError) as error:
                failures[job.folder] = str(error)
            shares[job.folder] = 1.0

        pool = ThreadPoolExecutor(parallel or _usable_cores())
        try:
            futures = [pool.submit(run_job, job) for job in self.pending]
            while wait(futures, timeout=0.1).not_done:
                progress(1 - (len(shares) - sum(shares.values())) / len(self.jobs))
            for future in futures:
                future.result()
        except BaseException:
            stop.set()
            self._write("interrupted")
            raise
        finally:
            pool.shutdown(cancel_futures=True)
        self._write("failed" if failures else "complete")
        return dict(sorted(failures.items()))

    def _write(self, status: str, **more: Any) -> None:
        write_json(self.folder / COMPARISON_FILE, self._manifest | {"status": status, **more})

    def _resumable(self, name: str, out: Path | None) -> Path | None:
        """A named folder is taken up in any state; a default one only when it was cut short."""
        for folder in default_folders(name) if out is None else [out]:
            if not folder.exists():
                return None
            earlier: dict[str, Any] = {}
            with contextlib.suppress(InputError):
                earlier = read_json(folder / COMPARISON_FILE, COMPARISON_FORMAT)
            if earlier.get("fingerprint") != self._manifest["fingerprint"]:
                continue
            owner = earlier.get("process")
            in_use = owner is not None and owner == _process_identity(owner[0])
            if out is not None and in_use:
                raise InputError(f"{out}: process {owner and owner[0]} is still filling it; wait, or use another --out")
            if out is not None or (earlier["status"] != "complete" and not in_use):
                return folder
        return None


def _is_complete(folder: Path) -> bool:
    try:
        return read_json(folder / RUN_FILE, RUN_FORMAT)["status"] == "complete"
    except InputError:
        return False


def _process_identity(pid: int) -> list[int] | None:
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else [pid, int(process.create_time())]
    except psutil.Error:
        return None


def _usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
