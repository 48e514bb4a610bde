"""Runs an ASGI application on a thread of its own, with bounds on its connections."""

import asyncio
import errno
import os
import socket
import threading

import uvicorn
from starlette.types import ASGIApp
from uvicorn.protocols.http.h11_impl import H11Protocol

from ...errors import RunError

MOST_CONNECTIONS = 64
PATIENCE_S = 10.0
_MOST_HEADER_BYTES = 16_384
_STOP_S = 1.0


class Server:
    """Takes its port when it is made, and answers from `start` until `stop`. `key` is its place in the scenario."""

    def __init__(self, app: ASGIApp, host: str, port: int, key: str) -> None:
        self._address = (host, port)
        self._key = key
        self._socket = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, proto=socket.IPPROTO_TCP)
        if os.name == "posix":  # so that the next run need not wait for this one's connections to time out
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        try:
            self._socket.bind(self._address)
        except OSError as error:
            raise self._cannot_listen(error) from None
        config = uvicorn.Config(
            app,
            http=_BoundedProtocol,
            ws="none",
            loop="asyncio",
            lifespan="off",
            log_config=None,
            log_level="error",  # a client's mistakes must not fill the log
            access_log=False,
            proxy_headers=False,
            server_header=False,
            backlog=MOST_CONNECTIONS,
            timeout_keep_alive=int(PATIENCE_S),
            h11_max_incomplete_event_size=_MOST_HEADER_BYTES,
        )
        config.load()
        self._server = uvicorn.Server(config)
        self._thread = threading.Thread(target=self._server.run, args=([self._socket],), daemon=True)

    def start(self) -> None:
        """Begin to answer."""
        try:
            self._socket.listen(MOST_CONNECTIONS)
        except OSError as error:
            raise self._cannot_listen(error) from None
        self._thread.start()

    def stop(self) -> None:
        """Give the port back. Any thread may call, more than once."""
        self._server.force_exit = True  # no client is waited for
        self._server.should_exit = True
        if self._thread.is_alive():
            self._thread.join(_STOP_S)
        else:
            self._socket.close()

    def _cannot_listen(self, error: OSError) -> RunError:
        self._socket.close()
        host, port = self._address
        if error.errno == errno.EADDRINUSE:
            return RunError(f"{self._key}.port: {port} is in use; choose another, or wait for the run that has it")
        return RunError(
            f"{self._key}: cannot listen at {host}, port {port} ({error.strerror}); give an address of this machine "
            "as `host`, and a `port` above 1023"
        )


class _BoundedProtocol(H11Protocol):
    """Drops a connection that is one too many, or that takes too long over a request and its response.

    uvicorn alone would wait for ever for a request that trickles in.
    """

    _deadline: asyncio.TimerHandle | None = None

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._set_deadline()
        if len(self.connections) > MOST_CONNECTIONS:
            transport.abort()

    def on_response_complete(self) -> None:
        self._set_deadline()
        super().on_response_complete()

    def connection_lost(self, exc: Exception | None) -> None:
        if self._deadline is not None:
            self._deadline.cancel()
        super().connection_lost(exc)

    def _set_deadline(self) -> None:
        if self._deadline is not None:
            self._deadline.cancel()
        self._deadline = self.loop.call_later(PATIENCE_S, self.transport.abort)
