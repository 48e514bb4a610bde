"""The viewer's HTTP server. It answers from memory, at four fixed addresses, and only on this machine."""

import contextlib
import errno
import os
import re
import socketserver
import sys
import threading
import time
from collections.abc import Callable, Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from typing import Any

import jinja2

from ...federates.errors import InputError
from ..report.page import script_texts, style_text
from .follower import Snapshot

_LOOPBACK = "127.0.0.1"
# Any other name is that of a web site which has pointed it at this machine. Through a tunnel the port may differ.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d+)?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self' 'unsafe-eval'; connect-src 'self'; "
    "style-src 'unsafe-inline'; img-src data: blob:; frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Resource-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
    "Allow": "GET, HEAD",
}
_JSON = "application/json"
_TEXT = "text/plain"
_MOST_ANSWERS_PER_S = 50
_MOST_BYTES_PER_S = 20e6
_MOST_CONNECTIONS = 64
_PATIENCE_S = 10
_STOP_WITHIN_S = 0.1


@contextlib.contextmanager
def serving(latest: Callable[[], Snapshot], port: int) -> Iterator[str]:
    """Serve the `latest` snapshot within this block, and yield the page's address. Port 0 takes a free one."""
    try:
        server = _Server(latest, port)
    except OSError as error:
        problem = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be opened ({error.strerror})"
        raise InputError(f"--port: {port} {problem}; choose another, or leave --port out to get a free one") from None
    with server:
        threading.Thread(target=server.serve_forever, args=(_STOP_WITHIN_S,), daemon=True).start()
        try:
            yield f"http://{_LOOPBACK}:{server.server_address[1]}/"
        finally:
            server.shutdown()


class _Server(socketserver.ThreadingTCPServer):
    """Not `http.server`'s own, which asks the DNS for this machine's name."""

    daemon_threads = True
    allow_reuse_address = os.name == "posix"  # on Windows this would let us take a port that is in use
    request_queue_size = _MOST_CONNECTIONS

    def __init__(self, latest: Callable[[], Snapshot], port: int) -> None:
        super().__init__((_LOOPBACK, port), _Handler)
        here = Path(__file__).parent
        template = jinja2.Template((here / "view.html").read_text(encoding="utf-8"))
        shell = template.render(style=style_text()).encode()
        script = "\n;\n".join([*script_texts(), (here / "view.js").read_text(encoding="utf-8")]).encode()
        self.routes: dict[str, tuple[str, Callable[[], bytes]]] = {
            "/": ("text/html", lambda: shell),
            "/view.js": ("text/javascript", lambda: script),
            "/status": (_JSON, lambda: latest().summary),
            "/page": (_JSON, lambda: latest().page),
        }
        self._free_connections = threading.Semaphore(_MOST_CONNECTIONS)
        self._turn = threading.Lock()
        self._next_turn_at_s = 0.0

    def wait_for_turn(self, size_bytes: int) -> None:
        """Space the answers out, so that more tabs make each tab slower, and not the run."""
        with self._turn:
            time.sleep(max(0.0, self._next_turn_at_s - time.monotonic()))
            self._next_turn_at_s = time.monotonic() + 1 / _MOST_ANSWERS_PER_S + size_bytes / _MOST_BYTES_PER_S

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._free_connections.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            super().finish_request(request, client_address)
        finally:
            self._free_connections.release()

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):  # a tab that was closed is no error
            super().handle_error(request, client_address)


class _Handler(BaseHTTPRequestHandler):
    timeout = _PATIENCE_S

    def do_GET(self) -> None:
        server = self.server
        assert isinstance(server, _Server)
        status, media_type, content = self._answer(server)
        server.wait_for_turn(len(content))
        self.send_response(status)
        described = {"Content-Type": f"{media_type}; charset=utf-8", "Content-Length": str(len(content))}
        for name, value in (_HEADERS | described).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = do_GET

    def _answer(self, server: _Server) -> tuple[HTTPStatus, str, bytes]:
        if not _OWN_HOST.fullmatch(self.headers.get("Host", "")):
            return HTTPStatus.FORBIDDEN, _TEXT, b"Open this page as 127.0.0.1 or localhost.\n"
        if self.command not in ("GET", "HEAD"):
            return HTTPStatus.METHOD_NOT_ALLOWED, _TEXT, b"This viewer only reads.\n"
        route = server.routes.get(self.path.partition("?")[0])
        if route is None:
            return HTTPStatus.NOT_FOUND, _TEXT, b"There is no such page.\n"
        media_type, content = route
        return HTTPStatus.OK, media_type, content()

    def log_message(self, format: str, *args: Any) -> None:
        """Nothing is logged: each tab asks several times a second."""
