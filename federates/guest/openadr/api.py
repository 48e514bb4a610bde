"""The paths of OpenADR 3.1 that a client needs to follow prices and to report."""

import asyncio
import contextlib
import itertools
import time
from collections.abc import AsyncIterator, Sequence
from typing import Any

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp

from .access import Gate, problem, token_response
from .draw import ReportedDraw
from .events import PriceEvents, timestamp
from .reports import BadReport, parse_report, readings_in

_MOST_BYTES = 65_536
_PAGE = 50  # the specification's limit
_MOST_SKIPPED = 2**31 - 1
_KEPT_REPORTS = 50
_REST_PER_WORK = 4  # so reports take at most a fifth of the interpreter, which the guest's steps need too

_Object = dict[str, Any]


def application(events: PriceEvents, draw: ReportedDraw, token: str | None) -> ASGIApp:
    """The server's ASGI application."""
    paths = _Paths(events, draw, token)
    routes = [
        Route("/programs", paths.programs),
        Route("/programs/{id}", paths.program),
        Route("/events", paths.events),
        Route("/events/{id}", paths.event),
        Route("/reports", paths.reports, methods=["GET", "POST"]),
        Route("/reports/{id}", paths.report, methods=["GET", "PUT", "DELETE"]),
        Route("/auth/server", paths.auth_server),
        Route("/auth/token", paths.auth_token, methods=["POST"]),
    ]
    return Gate(Starlette(routes=routes, exception_handlers={HTTPException: _as_problem}), token)


class _Paths:
    """The handlers. All run on the server's one thread."""

    def __init__(self, events: PriceEvents, draw: ReportedDraw, token: str | None) -> None:
        self._events = events
        self._draw = draw
        self._token = token
        self._reports: dict[str, _Object] = {}  # the one that was last written comes last
        self._report_numbers = itertools.count(1)
        self._turn = asyncio.Lock()

    async def programs(self, request: Request) -> Response:
        return _page(request, [self._events.program()])

    async def program(self, request: Request) -> Response:
        return JSONResponse(_named(request, [self._events.program()]))

    async def events(self, request: Request) -> Response:
        active = request.query_params.get("active", "false").lower()
        if active not in ("true", "false"):
            raise HTTPException(400, "active: must be true or false")
        return _page(request, self._events.events(time.time(), only_active=active == "true"), filters=["programID"])

    async def event(self, request: Request) -> Response:
        return JSONResponse(_named(request, self._events.events(time.time())))

    async def reports(self, request: Request) -> Response:
        if request.method == "POST":
            return JSONResponse(await self._take_report(request, earlier=None), 201)
        async with self._paced():
            return _page(request, list(self._reports.values()), filters=["programID", "eventID", "clientName"])

    async def report(self, request: Request) -> Response:
        report = _named(request, list(self._reports.values()))
        if request.method == "PUT":
            report = await self._take_report(request, earlier=report)
        elif request.method == "DELETE":
            del self._reports[report["id"]]
        return JSONResponse(report)

    async def auth_server(self, request: Request) -> Response:
        return JSONResponse({"tokenURL": str(request.url_for("auth_token"))})

    async def auth_token(self, request: Request) -> Response:
        return token_response(self._token, await _body(request), request.headers.get("authorization", ""))

    @contextlib.asynccontextmanager
    async def _paced(self) -> AsyncIterator[None]:
        """Take a turn at work that grows with a report's size, and rest after it."""
        async with self._turn:
            used_before_s = time.thread_time()
            try:
                yield
            finally:
                await asyncio.sleep(_REST_PER_WORK * (time.thread_time() - used_before_s))

    async def _take_report(self, request: Request, earlier: _Object | None) -> _Object:
        try:
            body = await _body(request)
            async with self._paced():
                report = parse_report(body)
                wall_s = time.time()
                readings = readings_in(report, wall_s, event_s=self._events.event_s)
                self._draw.take(report.client_name, readings, time.monotonic())
        except (BadReport, HTTPException) as error:
            why = error.detail if isinstance(error, HTTPException) else str(error)
            self._draw.note_refusal(why)
            raise HTTPException(400, why) from None
        stored = report.as_json() | {
            "id": earlier["id"] if earlier else f"report-{next(self._report_numbers)}",
            "objectType": "REPORT",
            "createdDateTime": earlier["createdDateTime"] if earlier else timestamp(wall_s),
            "modificationDateTime": timestamp(wall_s),
            "programID": self._events.program_id,
            "clientID": report.client_name,
        }
        self._reports.pop(stored["id"], None)
        self._reports[stored["id"]] = stored
        if len(self._reports) > _KEPT_REPORTS:
            del self._reports[next(iter(self._reports))]
        return stored


async def _body(request: Request) -> bytes:
    body = bytearray()
    try:
        async for chunk in request.stream():
            body += chunk
            if len(body) > _MOST_BYTES:
                raise HTTPException(400, f"body: is over {_MOST_BYTES:,} bytes; send only the latest intervals")
    except ClientDisconnect:
        raise HTTPException(400, "body: did not arrive whole") from None
    return bytes(body)


def _page(request: Request, objects: Sequence[_Object], filters: Sequence[str] = ()) -> Response:
    """The objects that match the query's `filters`, from its `skip` up to its `limit`."""
    wanted = {name: request.query_params[name] for name in filters if name in request.query_params}
    matching = [each for each in objects if wanted.items() <= each.items()]
    skip = _count(request, "skip", default=0, most=_MOST_SKIPPED)
    limit = _count(request, "limit", default=_PAGE, most=_PAGE)
    return JSONResponse(matching[skip : skip + limit])


def _count(request: Request, name: str, default: int, most: int) -> int:
    text = request.query_params.get(name, str(default))
    if not text.isdecimal() or len(text) > len(str(_MOST_SKIPPED)) or int(text) > most:
        raise HTTPException(400, f"{name}: must be a whole number from 0 to {most}")
    return int(text)


def _named(request: Request, objects: Sequence[_Object]) -> _Object:
    for each in objects:
        if each["id"] == request.path_params["id"]:
            return each
    raise HTTPException(404, "id: is unknown, or its object is no longer kept")


async def _as_problem(request: Request, error: Exception) -> Response:
    assert isinstance(error, HTTPException)
    detail = error.detail
    if detail == "Not Found":
        detail = "the paths are /programs, /events, /reports, /auth/server and /auth/token, with no prefix"
    return problem(error.status_code, detail, error.headers)
