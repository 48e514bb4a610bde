"""Where the processes of a run find their supervisor."""

import json
import os
import secrets
import socket
from dataclasses import asdict, dataclass, field
from pathlib import Path

LOOPBACK = "127.0.0.1"
MEETING_FILE = "meeting.json"
MEETING_VARIABLE = "GRIDTEMPO_MEETING"


@dataclass(frozen=True)
class Meeting:
    """The token keeps other runs and other users out. `pid` marks a meeting that ends with that process."""

    host: str = LOOPBACK
    port: int = 0
    token: str = field(default_factory=lambda: secrets.token_hex(16))
    patience_s: float = 60.0
    pid: int | None = None

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @staticmethod
    def from_json(text: str) -> "Meeting":
        return Meeting(**json.loads(text))

    def write(self, folder: Path) -> None:
        partial = folder / f"{MEETING_FILE}.partial"
        with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "w") as file:
            file.write(self.to_json())
        partial.replace(folder / MEETING_FILE)


def free_port_pair() -> int:
    """A loopback port that is free together with the next one, as the zmq broker needs."""
    while True:
        # Below the range from which the system hands out ports, so that nothing takes them by accident meanwhile.
        port = 10_000 + 2 * secrets.randbelow(6_000)
        if is_free_pair(port):
            return port


def is_free_pair(port: int) -> bool:
    try:
        with socket.create_server((LOOPBACK, port)), socket.create_server((LOOPBACK, port + 1)):
            return True
    except OSError:
        return False
