"""The emulator's socket, which passes requests to the emulated battery and sends back its answers."""

import contextlib
import errno
import socket
import threading
import time
from typing import NoReturn

from ...errors import InputError
from ..protocols.frames import LAYOUTS
from ..protocols.settings import address
from ..protocols.sunspec_models import require_extra
from ..protocols.udp import LARGEST_DATAGRAM
from . import modbus
from .battery import Battery
from .mapped import MappedBattery, MappedUnit
from .sunspec import SunSpecBattery
from .udp import UdpBattery

PROTOCOLS = ("sunspec", "udp")
_SLOW_ANSWER_S = 0.2
_LISTEN_FAILURES = {
    errno.EADDRINUSE: "the port is in use; stop what listens there, or choose another port",
    errno.EACCES: "the port needs privileges; choose one above 1023",
}
_OTHER_LISTEN_FAILURE = "that is not an address of this machine; choose another host"


def check_protocol(protocol: str, layout: str) -> None:
    """Raise an InputError unless the emulator can speak this protocol here, and for UDP this layout."""
    if protocol not in PROTOCOLS:
        raise InputError(f"'{protocol}' is not a protocol; use {' or '.join(PROTOCOLS)}")
    if protocol == "sunspec":
        require_extra("the SunSpec emulator")
    elif layout not in LAYOUTS:
        raise InputError(f"'{layout}' is not a layout; use {', '.join(LAYOUTS)}")


class Server:
    """Serves one emulated battery. It listens from the moment it is made, and port 0 takes any free one.

    With `mapped`, it serves that register map over Modbus TCP, in the place of SunSpec's models.
    """

    def __init__(
        self, protocol: str, battery: Battery, layout: str, host: str, port: int, mapped: MappedUnit | None = None
    ) -> None:
        check_protocol(protocol, layout)
        if mapped is not None:
            self._device = MappedBattery(battery, mapped)
        else:
            self._device = SunSpecBattery(battery) if protocol == "sunspec" else UdpBattery(battery, layout)
        self._one_request_at_a_time = threading.Lock()
        self._socket = _listen(protocol, host, port)
        self.port: int = self._socket.getsockname()[1]

    def serve(self) -> NoReturn:
        """Answer requests until interrupted."""
        with self._socket:
            while True:
                with contextlib.suppress(ConnectionError):
                    if isinstance(self._device, UdpBattery):
                        self._answer_datagram(self._device)
                    else:
                        self._accept_client(self._device)

    def _answer_datagram(self, device: UdpBattery) -> None:
        datagram, sender = self._socket.recvfrom(LARGEST_DATAGRAM)
        reply = device.answer(datagram, time.monotonic())
        if reply:
            self._socket.sendto(reply, sender)

    def _accept_client(self, device: modbus.ModbusBattery) -> None:
        client, _ = self._socket.accept()
        threading.Thread(target=self._serve_client, args=(device, client), daemon=True).start()

    def _serve_client(self, device: modbus.ModbusBattery, client: socket.socket) -> None:
        """Answer one Modbus client until it leaves, or sends something that is not Modbus."""
        with contextlib.suppress(OSError), client, client.makefile("rb") as stream:
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while True:
                header = stream.read(modbus.HEADER.size)
                size = modbus.body_bytes(header)
                if size is None:
                    return
                body = stream.read(size)
                if len(body) < size:
                    return
                with self._one_request_at_a_time:
                    reply = modbus.answer(device, header, body, time.monotonic())
                if "slow" in device.inverter.battery.quirks:
                    time.sleep(_SLOW_ANSWER_S)
                client.sendall(reply)


def _listen(protocol: str, host: str, port: int) -> socket.socket:
    if not host.strip():  # the system would read it as every interface
        raise InputError("the emulator's host is empty; name an address of this machine")
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        if protocol == "sunspec":
            return socket.create_server((host, port), family=family)
        with contextlib.ExitStack() as on_failure:
            listener = on_failure.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            listener.bind((host, port))
            on_failure.pop_all()
        return listener
    except (OSError, TypeError) as error:
        reason = _LISTEN_FAILURES.get(getattr(error, "errno", 0), _OTHER_LISTEN_FAILURE)
        raise InputError(f"cannot listen on {address(host, port)}: {reason}") from None
