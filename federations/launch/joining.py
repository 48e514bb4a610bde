"""How a process finds its supervisor, and learns what it is to do."""

import json
import os
import socket
import time
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...federates.errors import RunError
from .meeting import MEETING_FILE, MEETING_VARIABLE, Meeting

if TYPE_CHECKING:
    from .channel import Channel

_FIRST_PATIENCE_S = 120.0


def join(name: str) -> tuple["Channel", dict[str, Any]]:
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
