"""The learner's side of its host and of the episode in progress. Every wait here has an end."""

import contextlib
import os
import signal
import subprocess
import sys
import weakref
from collections.abc import Callable
from multiprocessing.connection import Connection, Pipe
from multiprocessing.reduction import send_handle
from typing import Any

from ...federates.errors import RunError
from ...federates.threads import one_thread_variables
from .messages import Act, Begin, Exit, Failed, Fork, Loaded, Observed, Progress, Reap, Recorded

_HOST_PATIENCE_S = 120.0  # for its imports, or for compiling one kernel
_EXIT_S = 1.0
_SILENCE_MARGIN_S = 0.5  # an episode reports its progress only every so often


class HostProcess:
    """Starts a host, and ends it on `close`, on garbage collection, or when Python exits."""

    def __init__(self) -> None:
        self._host, hosts_end = Pipe()
        with hosts_end:
            self._process = subprocess.Popen(
                # -P keeps the user's folder off the import path. With -u, a plug-in's prints outlive its episode.
                [sys.executable, "-P", "-u", "-m", f"{__package__}.host", str(hosts_end.fileno()), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                env=one_thread_variables() | os.environ,
                pass_fds=[hosts_end.fileno()],
                start_new_session=True,  # so that Ctrl-C reaches only the learner, and we can kill the whole group
            )
        self._owner_pid = os.getpid()
        self._end_host = weakref.finalize(self, _end_host, self._process, self._host, self._owner_pid)
        self._episode: Connection | None = None
        self._needed = Loaded()

    @property
    def is_ours(self) -> bool:
        """False in a fork of the process that started it."""
        return os.getpid() == self._owner_pid

    @property
    def is_usable(self) -> bool:
        """Whether it is ours, and has neither been closed nor died."""
        return self.is_ours and self._end_host.alive and self._process.poll() is None

    def begin(self, begin: Begin) -> None:
        """Start an episode, in the place of any that is in progress."""
        self.abandon()
        self._episode, episodes_end = Pipe()
        with episodes_end:
            self._ask_host(Fork(self._needed), handle=episodes_end.fileno())
        self._needed = Loaded()
        self.send(begin)

    def send(self, message: Begin | Act) -> None:
        """Tell the episode."""
        assert self._episode is not None
        with contextlib.suppress(OSError):  # reading from it will say more
            self._episode.send(message)

    def next_observation(self, patience_s: float, on_recorded: Callable[[Recorded], None]) -> Observed:
        """Wait for the episode's next reports. Raises RunError if it fails, dies or stands still for `patience_s`."""
        assert self._episode is not None
        doing = "the federation has not answered"
        while self._episode.poll(patience_s + _SILENCE_MARGIN_S):
            try:
                message = self._episode.recv()
            except (EOFError, OSError):
                raise RunError(f"the episode's process {self._cause_of_death()}") from None
            match message:
                case Observed():
                    return message
                case Recorded():
                    on_recorded(message)
                case Loaded():
                    self._needed = message
                case Progress():
                    doing = message.doing
                case Failed():
                    raise RunError(message.message)
        raise RunError(f"{doing} for {patience_s:g} s; if it really needs that long, raise `timeout`")

    def abandon(self) -> int | None:
        """End the episode's process, if there is one. Returns its exit code, unless the host is gone too."""
        episode = self._episode
        if episode is None:
            return None
        self._episode = None
        with episode, contextlib.suppress(RunError):
            return self._ask_host(Reap()).exit_code if self.is_usable else None

    def close(self) -> None:
        """End the host and its episode, and wait until they are gone."""
        self._end_host()
        self.abandon()

    def _ask_host(self, request: Fork | Reap, handle: int | None = None) -> Any:
        """A host whose answer we did not get is ended, so that no later question can get that answer."""
        doing = "the environment's process has not answered"
        try:
            self._host.send(request)
            if handle is not None:
                send_handle(self._host, handle, self._process.pid)
            while self._host.poll(_HOST_PATIENCE_S):
                answer = self._host.recv()
                if not isinstance(answer, Progress):
                    return answer
                doing = answer.doing
            raise RunError(f"{doing} for {_HOST_PATIENCE_S:g} s")
        except (EOFError, OSError):
            self._end_host()
            raise RunError(f"the environment's process {_in_words(self._process.wait())}") from None
        except BaseException:
            self._end_host()
            raise

    def _cause_of_death(self) -> str:
        exit_code = self.abandon()
        if exit_code is None:
            self._end_host()
            return f"ended with the environment's own, which {_in_words(self._process.wait())}"
        return _in_words(exit_code)


def _in_words(exit_code: int) -> str:
    return f"was killed by {signal.Signals(-exit_code).name}" if exit_code < 0 else f"ended with exit code {exit_code}"


def _end_host(process: "subprocess.Popen[bytes]", connection: Connection, owner_pid: int) -> None:
    """Let the host reap its episode and exit, or else kill both. A fork of the owner only lets go of its copy."""
    with connection, contextlib.suppress(OSError):
        if os.getpid() != owner_pid:
            return
        connection.send(Exit())  # closing alone is not noticed while a fork of ours holds a copy
    try:
        process.wait(_EXIT_S)
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
