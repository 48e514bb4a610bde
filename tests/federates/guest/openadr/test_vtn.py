"""The server by itself, on loopback, against the independent client `openadr3`."""

import contextlib
import json
import math
import socket
import time
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import httpx
import numpy as np
import openadr3
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridtempo.federates.errors import RunError
from gridtempo.federates.guest.openadr import access, server
from gridtempo.federates.guest.openadr.api import application
from gridtempo.federates.guest.openadr.config import VtnConfig
from gridtempo.federates.guest.openadr.draw import ReportedDraw
from gridtempo.federates.guest.openadr.events import PriceEvents
from gridtempo.federates.guest.openadr.reports import BadReport, parse_report, readings_in
from gridtempo.federates.profiles import Profile
from gridtempo.federates.timebase import HOUR, MILLISECOND, MINUTE, SECOND
from support import free_ports

EPOCH_S = 1.9e9
TOKEN = "s3+cret/="
VALUES = "resources[0].intervals[0].payloads[0].values"


def config(period=MINUTE, **changes):
    terms = SimpleNamespace(name="charger", period=period, end=HOUR)
    keys = {"token": None, "token_env": None, "speed": 1, "expires_after_s": None, "most_kw": 1000, "tariff": None}
    return replace(VtnConfig(terms=terms, host="127.0.0.1", port=1, **keys), **changes)


@contextlib.contextmanager
def serving(token=None):
    keys = config(port=free_ports(1))
    events = PriceEvents(keys)
    draw = ReportedDraw(keys)
    for step, price in enumerate([30, -5, 80]):
        events.publish(step * MINUTE, price, wall_s=time.time() - 150 + 60 * step)
    running = server.Server(application(events, draw, token), keys.host, keys.port, "guests.charger.openadr")
    running.start()
    url = f"http://127.0.0.1:{keys.port}"
    try:
        with httpx.Client(base_url=url) as http:
            yield SimpleNamespace(url=url, address=(keys.host, keys.port), http=http, draw=draw)
    finally:
        running.stop()


@pytest.fixture(scope="module")
def vtn():
    with serving() as found:
        yield found


def interval(value, kind="DEMAND", **period):
    return {"id": 0, "intervalPeriod": period or None, "payloads": [{"type": kind, "values": [value]}]}


def resource(*intervals, name="plug", **period):
    return {"resourceName": name, "intervalPeriod": period or None, "intervals": list(intervals)}


def report(*resources, **fields):
    return {"eventID": "any", "clientName": "ven", "resources": list(resources), **fields}


def take(draw, plain, wall_s=EPOCH_S):
    parsed = parse_report(json.dumps(plain).encode())
    draw.take(parsed.client_name, readings_in(parsed, wall_s, event_s=60), wall_s)


def spans(events):
    """Start, end and price of every interval, as the client works them out."""
    intervals = [each for event in events for each in openadr3.coerce(event).resolved_intervals()]
    return [
        (*(time.timestamp() for time in each.interval_period.period), float(each.payloads[0].values[0]))
        for each in intervals
    ]


def test_the_client_reads_programs_and_events(vtn):
    with openadr3.create_ven_client(vtn.url, token="any") as client:
        program = client.find_program_by_name("charger")
        assert client.program(program.id).payload_descriptors[0].units == "KWH"
        events = client.events(programID=program.id)
        assert [float(event.intervals[0].payloads[0].values[0]) for event in events] == [0.03, -0.005, 0.08]
        assert [event.id for event in client.events(skip=1, limit=1)] == [events[1].id]
        assert [event.id for event in client.events(active=True)] == [client.event(events[2].id).id]
        assert client.events(programID="other") == []


def test_the_client_writes_and_reads_reports():
    descriptor = {"objectType": "EVENT_PAYLOAD_DESCRIPTOR", "payloadType": "USAGE", "units": "KWH"}
    with serving() as vtn, openadr3.create_ven_client(vtn.url, token="any") as client:
        created = client.create_report(report(resource(interval(0.5, "USAGE")), payloadDescriptors=[descriptor]))
        assert created.status_code == 201
        assert vtn.draw.kw(0, time.monotonic()) == 30  # in an event's minute
        (stored,) = client.reports(clientName="ven")
        assert stored.payload_descriptors[0].object_type == "REPORT_PAYLOAD_DESCRIPTOR"
        assert client.update_report(stored.id, report(resource(interval(-7)))).json()["id"] == stored.id
        assert vtn.draw.kw(0, time.monotonic()) == -7
        assert client.delete_report(stored.id).status_code == 200
        assert client.get_report_by_id(stored.id).status_code == 404
        for _ in range(55):
            client.create_report(report(resource(interval(1))))
        assert client.reports(skip=50) == []


@pytest.mark.parametrize(
    ("period", "speed"), [(SECOND, 1), (MINUTE, 60), (300 * MILLISECOND, 1), (MINUTE, 40), (SECOND, 0.5)]
)
def test_one_price_holds_at_every_moment_even_if_steps_are_late(period, speed):
    events = PriceEvents(config(period, speed=speed))
    lateness_s = {1: 0.7, 2: 0.45, 20: 3.0, 21: 2.8}
    step_at_s = [EPOCH_S + 0.4 + step * period / SECOND / speed + lateness_s.get(step, 0.01) for step in range(60)]
    step_at_s = np.maximum.accumulate([EPOCH_S, *step_at_s[1:]])
    for step, (start_s, end_s) in enumerate(pairwise(step_at_s)):
        events.publish(step * period, 1000 * step, start_s)
        for wall_s in (start_s, end_s):
            found = spans(events.events(wall_s, only_active=True))
            assert sum(start <= wall_s < end for start, end, _ in found) == 1
    found = spans(events.events(end_s))
    assert len(found) <= 50
    assert all(before[1] == pytest.approx(after[0], abs=1e-4, rel=0) for before, after in pairwise(found))
    for start_s, _, price in found:  # each has the price of the last step that was due 0.1 s before its start
        assert price == (start_s - EPOCH_S - 0.4 - 0.1) * speed * SECOND // period


def test_a_tariff_is_told_ahead():
    tariff = Profile(np.array([0, 10 * MINUTE, 20 * MINUTE + 30 * SECOND]), np.array([100.0, 300.0, 200.0]))
    events = PriceEvents(config(speed=60, tariff=tariff))
    events.publish(0, 999, EPOCH_S)
    found = [(start - EPOCH_S, end - EPOCH_S, price) for start, end, price in spans(events.events(EPOCH_S))]
    assert found == [(0, 1, 0.1), (1, 10, 0.1), (10, 20, 0.3), (20, 21, 0.25), (21, 60, 0.2)]


PAST = "2020-01-01T00:00:00Z"


@pytest.mark.parametrize(
    ("resources", "kw"),
    [
        ([resource(interval(2, "USAGE"), start=PAST, duration="PT15M")], 8),
        ([resource(interval(2, "USAGE", duration="PT0.5S"), duration="PT15M")], None),
        ([resource(interval(2, "USAGE", start="0001-01-01", duration="PT1H"))], 2),
        ([resource(interval(5)), resource(interval(-8), name="roof")], -3),
        ([resource(interval(5)), resource(interval(5), name="AGGREGATED_REPORT")], 5),
        ([resource(interval(1), interval(2))], 2),
        ([resource(interval(1), interval(2), start=PAST, duration="P9999Y")], 1),
        ([resource(interval(1, start="2020-01-01T00:30:00Z"), interval(2, start="2020-01-01T01:00:00+01:00"))], 1),
    ],
)
def test_reports_become_the_draw(resources, kw):
    draw = ReportedDraw(config())
    with pytest.raises(BadReport, match="14400 kW") if kw is None else contextlib.nullcontext():
        take(draw, report(*resources))
    assert draw.kw(0, EPOCH_S) == (kw or 0)


def test_clients_add_up_and_a_value_that_is_not_renewed_expires():
    draw = ReportedDraw(config())
    assert "no OpenADR report" in next(draw.warnings())
    take(draw, report(resource(interval(10, start="2021-01-01T00:00:00Z"))))
    take(draw, report(resource(interval(99, start=PAST))))  # an old one, sent again
    take(draw, report(resource(interval(1)), clientName="other"), EPOCH_S + 100)
    assert (draw.kw(3 * MINUTE, EPOCH_S + 179), list(draw.warnings())) == (11, [])
    assert draw.kw(4 * MINUTE, EPOCH_S + 181) == 1
    assert "1 of its reported values expire, first at 240 s" in next(draw.warnings())


def with_value(text):
    return json.dumps(report(resource(interval("?")))).replace('"?"', text)


BAD_BODIES = [
    *((body, "body") for body in ("", "{", "[]", b"\xff", "[" * 30_000, " " * 200_000, with_value("9" * 5000))),
    *((with_value(text), VALUES) for text in ("NaN", "-Infinity", "1e999", "1e300", "9" * 400, "1001", "-1001")),
    *((with_value(text), VALUES) for text in ('"5"', "true", "null", "", "1, 2", "[" * 50 + "]" * 50)),
    ({"eventID": "any", "clientName": "ven"}, "resources"),
    (report(resource(interval(1)), eventID=None), "eventID"),
    (report(resource(interval(1, "USEAGE"))), "resources"),
    (
        report(resource(interval(1)), payloadDescriptors=[{"payloadType": "USAGE", "units": "MWH"}]),
        "payloadDescriptors[0].units",
    ),
    (
        report(resource(interval(1)), payloadDescriptors=[{"payloadType": "DEMAND", "readingType": "FORECAST"}]),
        "resources",
    ),
    (report(resource(interval(1), start="noon")), "resources[0].intervalPeriod.start"),
    *(
        (report(resource(interval(1, "USAGE"), duration=text)), "resources[0].intervalPeriod.duration")
        for text in ("PT0S", "-PT1S", "15min", 900, "P" + "9" * 99 + "Y")
    ),
]


@pytest.mark.parametrize(("body", "field"), BAD_BODIES, ids=range(len(BAD_BODIES)))
def test_a_bad_report_gets_a_400_that_names_the_field(vtn, body, field):
    answer = vtn.http.post("/reports", content=json.dumps(body) if isinstance(body, dict) else body)
    assert (answer.status_code, answer.json()["status"]) == (400, 400)
    assert answer.json()["detail"].startswith(field)
    assert vtn.draw.kw(0, time.monotonic()) == 0
    assert "refused" in list(vtn.draw.warnings())[-1]


LEAVES = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.just([]) | st.just({})
DURATIONS = st.from_regex(r"P(\d{1,12}[YWD])?T\d{1,12}(\.\d{1,9})?[HMS]", fullmatch=True)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.floats() | LEAVES, st.none() | st.datetimes().map(str) | LEAVES, DURATIONS | LEAVES)
def test_any_report_is_refused_or_gives_a_bounded_draw(value, start, duration):
    draw = ReportedDraw(config())
    with contextlib.suppress(BadReport):
        take(draw, report(resource(interval(value, "USAGE"), start=start, duration=duration)))
    assert math.fabs(draw.kw(0, EPOCH_S)) <= 1000


@pytest.mark.parametrize(
    ("method", "path", "headers", "status"),
    [
        ("GET", "/events?limit=51", {}, 400),
        ("GET", "/events?skip=-1", {}, 400),
        ("GET", "/events?active=maybe", {}, 400),
        ("GET", "/events/none", {}, 404),
        ("GET", "/openadr3/3.1.0/events", {}, 404),
        ("POST", "/events", {}, 405),
        ("GET", "/events", {"Host": "example.org"}, 403),
        ("GET", "/auth/server", {"Host": "[::1"}, 403),
        ("POST", "/reports", {"Origin": "http://example.org"}, 403),
    ],
)
def test_errors_are_problem_objects(vtn, method, path, headers, status):
    answer = vtn.http.request(method, path, headers=headers)
    assert (answer.status_code, answer.json()["status"]) == (status, status)
    assert answer.json().keys() == {"type", "title", "status", "detail"}


def test_a_token_is_needed_and_can_be_fetched():
    grant = {"grant_type": "client_credentials"}
    with serving(TOKEN) as vtn, openadr3.create_ven_client(vtn.url, token="wrong") as client:
        assert client.get_events().status_code == 401
        assert vtn.http.get("/events", headers={"Authorization": b"Bearer \xe9"}).status_code == 401
        assert vtn.http.post("/reports", json=report(resource(interval(1)))).status_code == 401
        assert vtn.http.post("/auth/token", data=grant, auth=("ven", "wrong")).json()["error"] == "invalid_client"
        assert vtn.http.post("/auth/token", data=grant, auth=("ven", TOKEN)).json()["token_type"] == "Bearer"
        client.fetch_token("ven", TOKEN)
        assert len(client.events()) == 3


def test_too_many_requests_are_refused_and_strangers_do_not_use_up_the_allowance(monkeypatch):
    monkeypatch.setattr(access, "_BURST", 2)
    monkeypatch.setattr(access, "_REQUESTS_PER_S", 1e-6)
    monkeypatch.setattr(access, "_PAUSE_S", 0)
    with serving(TOKEN) as vtn:
        assert [vtn.http.get("/events").status_code for _ in range(3)] == [401, 401, 429]
        vtn.http.headers["Authorization"] = f"Bearer {TOKEN}"
        assert [vtn.http.get("/events").status_code for _ in range(3)] == [200, 200, 429]


def assert_dropped(connection):
    with connection, contextlib.suppress(ConnectionResetError):
        assert connection.recv(1) == b""


@pytest.mark.parametrize(
    "sent", [b"", b"GET /eve", b"POST /reports HTTP/1.1\r\nHost: localhost\r\nContent-Length: 9\r\n\r\n{"]
)
def test_a_slow_client_is_dropped(vtn, monkeypatch, sent):
    monkeypatch.setattr(server, "PATIENCE_S", 0.1)
    connection = socket.create_connection(vtn.address, timeout=5)
    connection.sendall(sent)
    assert_dropped(connection)


def test_connections_are_bounded_and_the_port_is_given_back(monkeypatch):
    monkeypatch.setattr(server, "MOST_CONNECTIONS", 1)
    with serving() as vtn:
        assert vtn.http.get("/events").is_success
        assert_dropped(socket.create_connection(vtn.address, timeout=5))
        assert vtn.http.get("/events").is_success
        with pytest.raises(RunError, match=r"guests.b.openadr.port: \d+ is in use"):
            server.Server(None, *vtn.address, "guests.b.openadr")
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(vtn.address)
