"""The processes that `run` starts itself."""

import contextlib
import os
import signal
import subprocess
import sys
import time
from collections.abc import Iterable
from pathlib import Path

import psutil

from .guard import living
from .meeting import MEETING_VARIABLE, Meeting

_GUARDS_S = 4.0


class Children:
    def __init__(self, logs: Path, keepers: Iterable[str] = ()) -> None:
        self._keepers = set(keepers)
        self._logs = logs
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    def start(self, names: Iterable[str], meeting: Meeting) -> None:
        self._logs.mkdir(exist_ok=True)
        environment = os.environ | {MEETING_VARIABLE: meeting.to_json()}
        for name in names:
            with (self._logs / f"{name}.log").open("wb") as log:
                # -P keeps the user's folder off the import path; a session of its own leaves Ctrl-C to the supervisor.
                self._processes[name] = subprocess.Popen(
                    [sys.executable, "-P", "-m", f"{__package__}.worker", name],
                    stdin=subprocess.DEVNULL,
                    stdout=log,
                    stderr=log,
                    env=environment,
                    start_new_session=True,
                )

    def cause_of_death(self, name: str, wait_s: float) -> str | None:
        """None while the process lives, or when it is not ours."""
        try:
            code = self._processes[name].wait(wait_s)
        except (KeyError, subprocess.TimeoutExpired):
            return None
        if code < 0:
            return f"was killed by {signal.Signals(-code).name}"
        last_lines = (self._logs / f"{name}.log").read_text(errors="replace").strip().splitlines()[-1:]
        return ": ".join([f"ended with exit code {code}", *last_lines])

    def end(self) -> None:
        """Everything they had to say has been received, so they are not asked twice."""
        guards: list[psutil.Process] = []
        for name, process in self._processes.items():
            if name in self._keepers and process.poll() is None:
                with contextlib.suppress(psutil.Error):
                    guards += psutil.Process(process.pid).children()
        for process in self._processes.values():
            process.kill()
        # A keeper's guard now ends the external command.
        deadline = time.monotonic() + _GUARDS_S
        while living(guards) and time.monotonic() < deadline:
            time.sleep(0.02)
        for name, process in self._processes.items():
            process.wait()
            log = self._logs / f"{name}.log"
            if log.exists() and not log.stat().st_size:
                log.unlink()
        if self._processes and not any(self._logs.iterdir()):
            self._logs.rmdir()
        self._processes = {}
