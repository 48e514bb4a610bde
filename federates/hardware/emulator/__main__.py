"""The child process that `start_emulator` runs. It prints its port, and serves until its standard input closes."""

import json
import os
import sys
import threading

from pydantic import TypeAdapter

from .battery import Battery, Fault
from .mapped import MappedUnit
from .process import LOOPBACK
from .server import Server


def _end_with_parent() -> None:
    # The system closes the pipe however the parent ends, SIGKILL included.
    while os.read(sys.stdin.fileno(), 1):
        pass
    os._exit(0)


def main(protocol: str, layout: str, battery_json: str, map_json: str | None = None) -> None:
    """Serve the battery whose fields are given as JSON, on any free loopback port."""
    threading.Thread(target=_end_with_parent, daemon=True).start()
    fields = json.loads(battery_json)
    fields["faults"] = tuple(Fault(**fault) for fault in fields["faults"])
    fields["quirks"] = tuple(fields["quirks"])
    mapped = None if map_json is None else TypeAdapter(MappedUnit).validate_json(map_json)
    server = Server(protocol=protocol, battery=Battery(**fields), layout=layout, host=LOOPBACK, port=0, mapped=mapped)
    print(server.port, flush=True)
    server.serve()


if __name__ == "__main__":
    main(*sys.argv[1:])
