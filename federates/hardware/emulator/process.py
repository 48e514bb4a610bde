"""The emulator as a child process, which cannot outlive its parent."""

import dataclasses
import json
import subprocess
import sys
import threading

from ...errors import RunError
from .battery import Battery, Fault
from .mapped import MappedUnit
from .server import check_protocol

__all__ = ["LOOPBACK", "Battery", "Emulator", "Fault", "start_emulator"]

LOOPBACK = "127.0.0.1"
_START_WITHIN_S = 60.0


class Emulator:
    """A running emulator, which listens on `port` of the loopback address."""

    def __init__(self, child: subprocess.Popen[bytes], port: int) -> None:
        self._child = child
        self.port = port
        self.pid = child.pid

    def stop(self) -> None:
        """End its process, and wait until it has gone."""
        _end(self._child)


def start_emulator(
    protocol: str, battery: Battery, layout: str = "gtnet", mapped: MappedUnit | None = None
) -> Emulator:
    """Start an emulator on a free loopback port, and wait until it listens. `layout` matters only for UDP.

    With `mapped`, the Modbus server has that register map in the place of SunSpec's models.
    """
    check_protocol(protocol, layout)
    battery_json = json.dumps(dataclasses.asdict(battery))
    command = [sys.executable, "-P", "-m", str(__package__), protocol, layout, battery_json]
    if mapped is not None:
        command.append(json.dumps(dataclasses.asdict(mapped)))
    # In its own session it misses the terminal's Ctrl-C, and so is still there to take the safe setpoint.
    child = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True)
    assert child.stdout
    timeout = threading.Timer(_START_WITHIN_S, child.kill)  # which ends the wait for its line
    timeout.start()
    try:
        port = child.stdout.readline().strip()
        if not port.isdigit():
            raise RunError(f"the {protocol} emulator did not start; try `gridtempo emulate {protocol}` to see why")
    except BaseException:
        _end(child)
        raise
    finally:
        timeout.cancel()
    return Emulator(child, int(port))


def _end(child: subprocess.Popen[bytes]) -> None:
    child.kill()  # it has nothing to save
    child.wait()
    for pipe in (child.stdin, child.stdout):
        if pipe:
            pipe.close()
