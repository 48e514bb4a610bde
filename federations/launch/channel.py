"""The control connection between the supervisor and a process. Signals never travel here, only through HELICS.

It carries the plan out, and progress, result rows and errors back. When it closes, each side knows that the other is
gone at once, where HELICS takes half a minute.
"""

import socket
import struct
import threading
from typing import Any

from ...federates.packing import pack, unpack

_LENGTH = struct.Struct("<Q")


class Channel:
    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = connection
        self._sending = threading.Lock()

    def send(self, message: dict[str, Any]) -> None:
        self.send_bytes(pack(message))

    def send_bytes(self, data: bytes) -> None:
        with self._sending:
            self.socket.sendall(_LENGTH.pack(len(data)) + data)

    def receive(self) -> dict[str, Any]:
        return unpack(self.receive_bytes(2**34))

    def receive_bytes(self, limit: int) -> bytearray:
        (size,) = _LENGTH.unpack(self._exactly(_LENGTH.size))
        if size > limit:
            raise ConnectionError("the message is too long")
        return self._exactly(size)

    def _exactly(self, size: int) -> bytearray:
        data = bytearray(size)
        view = memoryview(data)
        while view:
            count = self.socket.recv_into(view)
            if not count:
                raise ConnectionError("the connection was closed")
            view = view[count:]
        return data
