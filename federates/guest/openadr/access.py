"""Who may ask the server, and how often."""

import asyncio
import base64
import hmac
import time
from collections.abc import Mapping
from http import HTTPStatus
from urllib.parse import parse_qsl, unquote_plus, urlsplit

from starlette.datastructures import Headers
from starlette.responses import JSONResponse, Response
from starlette.types import ASGIApp, Receive, Scope, Send

from .config import is_loopback

_OPEN_PATHS = ("/auth/server", "/auth/token")
_REQUESTS_PER_S = 100
_BURST = 200
_PAUSE_S = 0.25  # before a 429, so that a client in a tight loop costs little
_TOKEN_LIFE_S = 30 * 86_400


def problem(status: int, detail: str, headers: Mapping[str, str] | None = None) -> Response:
    """An error as the specification's `problem` object."""
    content = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status, "detail": detail}
    return JSONResponse(content, status, headers)


class Gate:
    """ASGI middleware that passes requests with the `token`, or without one those that are meant for loopback."""

    def __init__(self, app: ASGIApp, token: str | None) -> None:
        self._app = app
        self._token = token
        # Strangers have an allowance of their own, so that they cannot use up that of the guest's clients.
        self._allowances = {True: _Allowance(), False: _Allowance()}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Answer with a refusal, or pass the request on."""
        refusal = self._refusal(Headers(scope=scope))
        if not self._allowances[refusal is None].take():
            await asyncio.sleep(_PAUSE_S)
            refusal = problem(429, f"at most {_REQUESTS_PER_S} requests a second are taken", {"Retry-After": "1"})
        elif self._token is not None and scope["path"] in _OPEN_PATHS:
            refusal = None
        await (refusal or self._app)(scope, receive, send)

    def _refusal(self, headers: Headers) -> Response | None:
        if self._token is None:
            return _refusal_of_web_pages(headers)
        scheme, _, offered = headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer" and _is_same(offered.strip(), self._token):
            return None
        detail = "Authorization: must be Bearer and the guest's token"
        return problem(401, detail, {"WWW-Authenticate": "Bearer"})


def token_response(token: str | None, form: bytes, authorization: str) -> Response:
    """The answer to OAuth 2's client credentials grant (RFC 6749, 4.4). The client's secret must be the `token`."""
    fields = dict(parse_qsl(form.decode(errors="replace")))
    if fields.get("grant_type") != "client_credentials":
        error = "unsupported_grant_type" if "grant_type" in fields else "invalid_request"
        return JSONResponse({"error": error, "error_description": "grant_type: must be client_credentials"}, 400)
    password = _basic_password(authorization)
    secrets = (fields.get("client_secret", ""), password, unquote_plus(password))  # only some clients encode it
    if token is not None and not any(_is_same(secret, token) for secret in secrets):
        content = {"error": "invalid_client", "error_description": "client_secret: must be the guest's token"}
        return JSONResponse(content, 401, {"WWW-Authenticate": 'Basic realm="OpenADR"'})
    content = {"access_token": token or "not-needed", "token_type": "Bearer", "expires_in": _TOKEN_LIFE_S}
    return JSONResponse(content, headers={"Cache-Control": "no-store"})


def _refusal_of_web_pages(headers: Headers) -> Response | None:
    """A page in the user's browser can reach loopback too. It gives itself away by its Host or its Origin."""
    host = headers.get("host", "")
    try:
        is_ours = is_loopback(urlsplit(f"//{host}").hostname or "")
    except ValueError:
        is_ours = False
    if not is_ours:
        return problem(403, "Host: must be localhost or a loopback address, unless the guest has a token")
    if headers.get("origin", f"http://{host}") != f"http://{host}":
        return problem(403, "Origin: must be this server's own, unless the guest has a token")
    return None


def _basic_password(authorization: str) -> str:
    scheme, _, encoded = authorization.partition(" ")
    if scheme.lower() != "basic":
        return ""
    try:
        return base64.b64decode(encoded).decode().partition(":")[2]
    except ValueError:
        return ""


def _is_same(offered: str, token: str) -> bool:
    return hmac.compare_digest(offered.encode(), token.encode())


class _Allowance:
    """A token bucket of requests."""

    def __init__(self) -> None:
        self._left = float(_BURST)
        self._counted_at_s = time.monotonic()

    def take(self) -> bool:
        now_s = time.monotonic()
        self._left = min(self._left + (now_s - self._counted_at_s) * _REQUESTS_PER_S, _BURST)
        self._counted_at_s = now_s
        if self._left < 1:
            return False
        self._left -= 1
        return True
