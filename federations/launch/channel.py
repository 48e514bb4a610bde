"""The control connection between the supervisor and a worker. Signals never travel here, only through HELICS.

It carries the plan out, and progress, result rows and errors back. When it closes, each side knows at once that the
other is gone, where HELICS takes half a minute.
"""

import socket
import struct
import threading
from typing import get_args

from ...federates.packing import pack, unpack
from .control_messages import Message

_LENGTH_PREFIX = struct.Struct("<Q")
_MAX_MESSAGE_BYTES = 2**34
_MESSAGE_TYPES = {message_type.__name__: message_type for message_type in get_args(Message)}


class Channel:
    """Whole messages over a TCP socket. Several threads may send; only one may receive."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = connection
        self._send_lock = threading.Lock()

    def send(self, message: Message) -> None:
        """Send a control message. Raises OSError if the other side is gone."""
        self.send_bytes(pack([type(message).__name__, vars(message)]))

    def receive(self) -> Message:
        """Wait for the next control message. Raises OSError if the other side is gone."""
        type_name, fields = unpack(self.receive_bytes(_MAX_MESSAGE_BYTES))
        return _MESSAGE_TYPES[type_name](**fields)

    def send_bytes(self, data: bytes) -> None:
        """Send raw bytes as one message."""
        with self._send_lock:
            self.socket.sendall(_LENGTH_PREFIX.pack(len(data)))  # apart, since joining would copy the data
            self.socket.sendall(data)

    def receive_bytes(self, max_bytes: int) -> bytearray:
        """Wait for the next message, and return it raw. One that is too long is refused before it is read."""
        (size,) = _LENGTH_PREFIX.unpack(self._read_exactly(_LENGTH_PREFIX.size))
        if size > max_bytes:
            raise ConnectionError("the message is too long")
        return self._read_exactly(size)

    def _read_exactly(self, size: int) -> bytearray:
        data = bytearray(size)
        unfilled = memoryview(data)
        while unfilled:
            count = self.socket.recv_into(unfilled)
            if count == 0:
                raise ConnectionError("the connection was closed")
            unfilled = unfilled[count:]
        return data
