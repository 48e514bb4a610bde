"""The TCP ports of a run's zmq broker and cores, held against other runs from before the start until the end.

HELICS opens its own sockets, so we cannot keep the TCP ports themselves. A run instead binds the UDP port of the same
number, as a lock: only one process can have it, and the system frees it however that process ends.
"""

import errno
import secrets
import socket
from collections.abc import Collection, Iterable

from ...federates.errors import InputError

BROKER_PORTS = 2  # it listens on two in a row

# Ports of our own choice come in blocks, each with one lock on its first port, so a large run needs few sockets. They
# lie below the range from which the system hands out ports, and start on no round number that a user might pick.
_BLOCK_SIZE = 32
_BLOCK_STARTS = range(10_007, 22_000 - _BLOCK_SIZE, _BLOCK_SIZE)
_MOST_TRIES = 200


class HeldPorts:
    """The ports that one run holds at the address `host`. The methods raise OSError if that is not this machine's.

    Ports of our own choice leave out the `avoided` ones, which the run needs for something else.
    """

    def __init__(self, host: str, avoided: Collection[int] = ()) -> None:
        self._avoided = avoided
        self._host = host
        self._locks: list[socket.socket] = []

    def hold(self, ports: range) -> bool:
        """Hold these very ports. False if another run holds one, or any program listens on one."""
        return self._hold(ports, locked=ports)

    def hold_any(self, count: int) -> int:
        """Hold `count` free ports in a row, and return the first."""
        for _ in range(_MOST_TRIES):
            first = secrets.choice(_BLOCK_STARTS)
            ports = range(first, first + count)
            if any(port in ports for port in self._avoided):
                continue
            if ports[-1] < _BLOCK_STARTS.stop and self._hold(ports, locked=ports[::_BLOCK_SIZE]):
                return first
        raise InputError(
            f"found no {count} free ports in a row on {self._host}; end other runs, or set placement: single"
        )

    def release(self) -> None:
        """Let other runs have all the ports."""
        while self._locks:
            self._locks.pop().close()

    def _hold(self, ports: Iterable[int], locked: Iterable[int]) -> bool:
        """Take all the locks or none. Only then try the TCP ports, so that we never get in the way of their holder."""
        locks = []
        try:
            for port in locked:
                locks.append(socket.socket(type=socket.SOCK_DGRAM))
                locks[-1].bind((self._host, port))
            for port in ports:
                socket.create_server((self._host, port)).close()
        except OSError as error:
            for lock in locks:
                lock.close()
            if error.errno == errno.EADDRINUSE:
                return False
            raise
        self._locks += locks
        return True
