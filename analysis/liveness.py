"""Telling a folder that is still being filled from one whose process was killed before it could say so."""

import os
import socket
from pathlib import Path
from typing import Any

import psutil

from .manifest import as_killed, read_json

_CLOCK_DRIFT_S = 2  # a process's start is reckoned from the time of booting, which moves when the clock is set


def own_identity() -> dict[str, Any]:
    """The keys by which a manifest names this process as its writer. Ids are used again, so its start is one."""
    return {"process": [os.getpid(), int(psutil.Process().create_time())], "host": socket.gethostname()}


def living_writer(manifest: dict[str, Any]) -> int | None:
    """The id of the process on this machine that writes the manifest, if it still lives."""
    if "process" not in manifest:
        return None
    pid, started = manifest["process"]
    try:
        process = psutil.Process(pid)
        is_alive = process.status() != psutil.STATUS_ZOMBIE and abs(process.create_time() - started) <= _CLOCK_DRIFT_S
    except psutil.Error:
        return None
    return pid if is_alive else None


def read_manifest(path: Path, newest_format: int) -> dict[str, Any]:
    """As `read_json`, but the status is `interrupted` if it says `running` and its writer is gone.

    That can be told only on the writer's machine, and not for the folders of release 0.1.0.
    """
    manifest = read_json(path, newest_format)
    is_ours_to_judge = manifest.get("status") == "running" and manifest.get("host") == socket.gethostname()
    if not is_ours_to_judge or living_writer(manifest) is not None:
        return manifest
    latest = read_json(path, newest_format)  # it may have finished since the first reading
    return as_killed(latest) if latest["status"] == "running" else latest
