"""Runs a command, and ends it with all its descendants when it exits or our standard input closes.

The input closes however our parent ends, even by SIGKILL, which the parent itself could not answer.
"""

import contextlib
import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable

import psutil

_GRACE_S = 1.0
_PR_SET_CHILD_SUBREAPER = 36


def guard(command: list[str]) -> int:
    if sys.platform == "linux":  # orphans then become our children, even those that left the session
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    over = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: over.set())
    try:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL)
    except OSError as error:
        print(f"{command[0]} cannot be started ({error.strerror})", file=sys.stderr)
        return 127
    for wait in (process.wait, lambda: os.read(sys.stdin.fileno(), 1)):
        threading.Thread(target=lambda wait=wait: (wait(), over.set()), daemon=True).start()
    over.wait()
    code = process.returncode
    _end_descendants()
    if code is not None and code < 0:
        print(f"killed by {signal.Signals(-code).name}", file=sys.stderr)
        return 128 - code
    return 1 if code is None else code


def living(processes: Iterable[psutil.Process]) -> list[psutil.Process]:
    alive = []
    for process in processes:
        with contextlib.suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def _end_descendants() -> None:
    """Ask once, so that a program can leave its equipment safe, and then insist."""
    started, asked = time.monotonic(), set()
    while (left := living(psutil.Process().children(recursive=True))) and time.monotonic() - started < 3 * _GRACE_S:
        for process in left:
            with contextlib.suppress(psutil.Error):
                if time.monotonic() - started > _GRACE_S:
                    process.kill()
                elif process not in asked:
                    process.terminate()
        asked.update(left)
        time.sleep(0.02)


if __name__ == "__main__":
    sys.exit(guard(sys.argv[1:]))
