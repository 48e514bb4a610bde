"""The host's program: `python -m gridtempo.federations.learning.host DESCRIPTOR LEARNER_PID`.

HELICS' callback federates cannot leave, and a federation that was cut short cannot be wound up. So every episode gets
a process of its own. Forking it from here takes milliseconds, and it starts with all that earlier episodes loaded.
The host itself starts no thread and no broker, so it is safe to fork.
"""

import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle
from typing import NoReturn

from ...federates.kernels import compile_kernel
from ...federates.runtime.connection import parse_c_types
from .episode import Episode
from .messages import Exit, Fork, Forked, Loaded, Progress, Reap, Reaped

_CHECK_LEARNER_EVERY_S = 0.5
_COMPILE_AFTER_S = 2.0  # of the episodes' processor time, so that a short trial never loads numba
# These start no thread when they are imported. What else a plug-in imports might, and is loaded in each episode.
_KEPT_PACKAGES = ("gridtempo", "numpy", "scipy", "clarabel", "highspy", "lightsim2grid")


class Host:
    """Forks an episode's process when the `learner` asks, and kills it when asked to, or when the learner is gone."""

    def __init__(self, learner: Connection, learner_pid: int) -> None:
        self._learner = learner
        self._learner_pid = learner_pid
        self._episode_pid: int | None = None
        self._episodes_s = 0.0
        self._uncompiled: set[str] = set()
        self._lifeline_end, self._lifeline = os.pipe()  # it closes however we end, and an episode then ends too

    def serve(self) -> None:
        """Return when the learner says so, or is gone."""
        parse_c_types()
        try:
            # A fork of the learner can keep the connection open after its death.
            while os.getppid() == self._learner_pid:
                if not self._learner.poll(_CHECK_LEARNER_EVERY_S):
                    continue
                request = self._learner.recv()
                if isinstance(request, Exit):
                    return
                self._answer(request)
        except (EOFError, OSError):
            pass
        finally:
            self._reap()

    def _answer(self, request: Fork | Reap) -> None:
        exit_code = self._reap()
        if isinstance(request, Reap):
            self._learner.send(Reaped(exit_code))
            return
        with Connection(recv_handle(self._learner)) as episodes_end:
            self._load(request.needed)
            gc.freeze()  # or each episode's first collection would touch, and so copy, all our memory
            pid = os.fork()
            if pid == 0:
                self._become_episode(episodes_end)
        self._episode_pid = pid
        self._learner.send(Forked())

    def _load(self, needed: Loaded) -> None:
        for name in needed.modules:
            if name.partition(".")[0] in _KEPT_PACKAGES:
                with contextlib.suppress(ImportError):  # an extension can register names that no file has
                    importlib.import_module(name)
        self._uncompiled.update(needed.kernels)
        while self._uncompiled and self._episodes_s > _COMPILE_AFTER_S:
            name = self._uncompiled.pop()
            self._learner.send(Progress(f"the kernel {name} has been compiling"))
            compile_kernel(name)

    def _become_episode(self, learner: Connection) -> NoReturn:
        try:
            self._learner.close()
            os.close(self._lifeline)
            threading.Thread(target=self._end_with_host, daemon=True).start()
            Episode(learner).run()
        finally:
            os._exit(1)

    def _end_with_host(self) -> NoReturn:
        os.read(self._lifeline_end, 1)
        os._exit(1)

    def _reap(self) -> int:
        """Kill the episode's process, if there is one, and return its exit code."""
        if self._episode_pid is None:
            return 0
        os.kill(self._episode_pid, signal.SIGKILL)
        _, status, usage = os.wait4(self._episode_pid, 0)
        self._episode_pid = None
        self._episodes_s += usage.ru_utime + usage.ru_stime
        return os.waitstatus_to_exitcode(status)


if __name__ == "__main__":
    Host(Connection(int(sys.argv[1])), learner_pid=int(sys.argv[2])).serve()
    os._exit(0)  # there is nothing to tidy, and unloading numba takes a while
