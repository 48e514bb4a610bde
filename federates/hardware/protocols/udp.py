"""Frames to and from a real-time simulator."""

import contextlib
import selectors
import socket
import time
from collections.abc import Mapping

from ...errors import RunError
from .background import Connection
from .frames import Codec, FrameError, SequenceGate
from .limits import PowerLimits
from .settings import Udp, address

LARGEST_DATAGRAM = 65_535
_SAFE_REPEATS = 5  # any one datagram may be lost
_SAFE_GAP_S = 0.01


class UdpConnection(Connection):
    """Sends a frame of setpoints each period, and keeps the newest good frame that comes back."""

    def __init__(self, settings: Udp, period_s: float, safe: Mapping[str, float], limits: PowerLimits) -> None:
        super().__init__(f"the UDP device at {address(settings.host, settings.port)}", period_s, safe, limits)
        try:
            self._outgoing = Codec(settings.layout, settings.send, settings.device_id)
            self._incoming = Codec(settings.layout, settings.receive, settings.device_id)
        except ValueError as error:
            raise RunError(f"{self.where}: {error}") from None
        self._settings = settings
        self._gate = SequenceGate()
        self._sequence = 0
        self._resources = contextlib.ExitStack()
        self._selector = self._resources.enter_context(selectors.DefaultSelector())
        # A byte through this pair of sockets ends the wait for a frame.
        wake_receiver, wake_sender = socket.socketpair()
        self._wake_receiver = self._resources.enter_context(wake_receiver)
        self._wake_sender = self._resources.enter_context(wake_sender)
        self._wake_sender.setblocking(False)

    def _open(self) -> None:
        family, facing_host = self._find_route()
        listen_host = self._settings.listen_host or facing_host
        listen_port = self._settings.listen_port
        try:
            self._socket = self._resources.enter_context(socket.socket(family, socket.SOCK_DGRAM))
            self._socket.setblocking(False)
            self._socket.bind((listen_host, listen_port))
            self._send(self._safe)
        except (OSError, OverflowError, TypeError) as error:
            raise RunError(
                f"cannot use {address(listen_host, listen_port)} to talk to {self.where} ({error}); "
                "listen on a free port, at an address of this machine that faces the device"
            ) from None
        self._selector.register(self._socket, selectors.EVENT_READ)
        self._selector.register(self._wake_receiver, selectors.EVENT_READ)

    def _find_route(self) -> tuple[socket.AddressFamily, str]:
        """Resolve the device's address. Returns its family, and the address of this machine that faces it."""
        try:
            found = socket.getaddrinfo(self._settings.host, self._settings.port, type=socket.SOCK_DGRAM)
            peers = [(family, peer) for family, _type, _protocol, _name, peer in found]
            # IPv4 first: `localhost` has both, and simulators' network cards mostly speak only that.
            ipv4_peers = [(family, peer) for family, peer in peers if family == socket.AF_INET]
            family, self._peer = (ipv4_peers or peers)[0]
            with socket.socket(family, socket.SOCK_DGRAM) as probe:
                probe.connect(self._peer)  # sends nothing; it only chooses a route
                return family, probe.getsockname()[0]
        except (OSError, UnicodeError) as error:
            raise RunError(f"cannot reach {self.where} ({error}); check its host and the network") from None

    def _cycle(self) -> None:
        due_s = time.monotonic() + self._period_s
        self._try_to_send(self._wanted)
        while (left_s := due_s - time.monotonic()) > 0:
            ready = [key.fileobj for key, _ in self._selector.select(left_s)]
            if self._socket in ready:
                self._receive()
            if self._wake_receiver in ready:
                self._wake_receiver.recv(LARGEST_DATAGRAM)  # calls that came in together count as one
                return

    def _receive(self) -> None:
        try:
            datagram, sender = self._socket.recvfrom(LARGEST_DATAGRAM)
        except OSError:
            return
        # Only the host is compared, because simulators often send from another port than they listen on.
        if sender[0] != self._peer[0]:
            return
        now_s = time.monotonic()
        try:
            values, sequence = self._incoming.decode(self._incoming.newest_frame(datagram))
        except FrameError as error:
            self._reject(str(error))
            return
        if self._gate.admits(sequence, now_s):
            self._accept(values, now_s)
        else:
            self._reject("a frame's sequence number did not rise")

    def _send(self, setpoints: Mapping[str, float]) -> None:
        if not self._settings.send:
            return
        channel = self._outgoing.unsendable(setpoints)
        if channel:
            self.fatal_problem = (
                f"would have been sent a negative integer as {channel}, which VILLASnode reads as about 4.3e9; "
                "make that channel a float on both sides, or turn the sign of its scale"
            )
            setpoints = {}
        frame = self._outgoing.encode(
            setpoints, sequence=self._sequence, unix_time_ns=time.time_ns(), limits=self.limits
        )
        self._socket.sendto(frame, self._peer)
        self._sequence += 1

    def _try_to_send(self, setpoints: Mapping[str, float]) -> None:
        try:
            self._send(setpoints)
        except OSError as error:
            self.problem = f"sending failed ({error})"

    def _wake(self) -> None:
        with contextlib.suppress(OSError):  # closed, or full of earlier calls
            self._wake_sender.send(b"!")

    def _leave_safe(self) -> None:
        for _ in range(_SAFE_REPEATS):
            self._try_to_send(self._safe)
            time.sleep(_SAFE_GAP_S)

    def _release(self) -> None:
        self._resources.close()
