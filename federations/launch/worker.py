"""A process that hosts federates, the broker, or both. It ends when its supervisor does."""

import contextlib
import importlib
import json
import os
import socket
import sys
import threading
import time
import traceback
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

from ...federates.errors import GridtempoError, RunError
from ...federates.timebase import SECOND
from .meeting import MEETING_FILE, MEETING_VARIABLE, Meeting

if TYPE_CHECKING:
    from ...federates.runtime.stepper import Stepper
    from .channel import Channel

_HEARTBEAT_S = 0.2
_FIRST_PATIENCE_S = 120.0


def work(name: str) -> NoReturn:
    # The matrices are small, so numerical threads would only compete with the other federates.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    channel, assignment = _join(name)
    _Host(channel, name).run(assignment)


def _join(name: str) -> tuple["Channel", dict[str, Any]]:
    from .channel import Channel

    started, patience_s = time.monotonic(), _FIRST_PATIENCE_S
    version = metadata.version("gridtempo")
    spawned = os.environ.get(MEETING_VARIABLE)
    while True:
        try:
            meeting = Meeting.from_json(spawned or Path(MEETING_FILE).read_text())
            if not spawned and meeting.pid is not None and not _is_alive(meeting.pid):
                raise ConnectionError("the meeting file is from an earlier run")
            patience_s = meeting.patience_s
            connection = socket.create_connection((meeting.host, meeting.port), timeout=5)
            connection.settimeout(max(patience_s, 5))
            channel = Channel(connection)
            channel.send_bytes(json.dumps({"token": meeting.token, "name": name, "version": version}).encode())
            assignment = channel.receive()
            connection.settimeout(None)
            return channel, assignment
        except OSError as error:
            if spawned or time.monotonic() - started > patience_s:
                raise RunError(f"{name} found no supervisor ({error}); start the runner that holds it too") from None
            time.sleep(0.05)


def _is_alive(pid: int) -> bool:
    import psutil

    return psutil.pid_exists(pid)


class _Host:
    def __init__(self, channel: "Channel", name: str) -> None:
        self._channel = channel
        self._name = name
        self._steppers: list[Stepper] = []

    def run(self, assignment: dict[str, Any]) -> NoReturn:
        threading.Thread(target=self._beat, daemon=True).start()
        threading.Thread(target=self._host, args=(assignment,), daemon=True).start()
        try:
            succeeded = self._channel.receive()["succeeded"]
        except (OSError, KeyboardInterrupt):
            print(f"{self._name}: stopping, as the supervisor has", file=sys.stderr)
            succeeded = False
        sys.stdout.flush()
        sys.stderr.flush()
        # Threads that wait inside HELICS cannot be interrupted, and its exit handler would wait for them.
        os._exit(0 if succeeded else 1)

    def _host(self, assignment: dict[str, Any]) -> None:
        try:
            from ...federates.runtime import connection, drivers
            from ...federates.runtime.stepper import Stepper

            address, specs = assignment["broker"], assignment["federates"]
            alone = address.port is None
            broker = connection.start_broker(address) if assignment["holds_broker"] else None
            if specs:
                core = connection.start_core(address, len(specs), assignment["address"])
                for spec in specs:
                    self._steppers.append(
                        Stepper(spec, role_class(spec.role), core, self._sink(spec.name), callbacks=alone)
                    )
                (drivers.run_by_callbacks if alone else drivers.run_in_threads)(self._steppers, self._on_failure)
            if broker is not None and not alone:
                connection.wait_for_broker(broker)
        except BaseException as error:
            self._report(f"{self._name} could not start", error)
        self._send({"kind": "done"})

    def _on_failure(self, failed: "Stepper", error: BaseException) -> NoReturn:
        with contextlib.suppress(Exception):  # the first error is the one to report
            for stepper in self._steppers:
                stepper.salvage(failed.now)
        self._report(f"{failed.spec.name} failed at {failed.now / SECOND:.10g} s", error)

    def _report(self, what: str, error: BaseException) -> NoReturn:
        cause = str(error)
        if not isinstance(error, GridtempoError):
            cause = f"{type(error).__name__}: {error}"
            traceback.print_exception(error)
        self._send({"kind": "error", "message": f"{what}: {cause}"})
        while True:
            time.sleep(60)

    def _sink(self, federate: str) -> Callable[[dict[str, Any]], None]:
        return lambda message: self._send(message | {"federate": federate})

    def _send(self, message: dict[str, Any]) -> None:
        try:
            self._channel.send(message)
        except OSError:
            os._exit(1)

    def _beat(self) -> NoReturn:
        while True:
            times = {stepper.spec.name: stepper.now for stepper in self._steppers}
            self._send({"kind": "beat", "times": times, "busy": [s.spec.name for s in self._steppers if s.busy]})
            time.sleep(_HEARTBEAT_S)


def role_class(name: str) -> Any:
    """A role's class, imported only where it runs."""
    return getattr(importlib.import_module(f"...federates.{name}.federate", __package__), name.capitalize())


if __name__ == "__main__":
    try:
        work(sys.argv[1])
    except RunError as error:
        sys.exit(str(error))
