"""The server's guards, each tried on a server that the test starts."""

import http.client
import json
from urllib.parse import urlsplit

import psutil
import pytest

from gridtempo.analysis.view.follower import Snapshot
from gridtempo.analysis.view.server import serving
from gridtempo.analysis.view.status import Status
from gridtempo.federates.errors import InputError

SNAPSHOT = Snapshot(Status("running", "Running."), page=b'{"body": "the results"}')


@pytest.fixture(scope="module")
def port():
    with serving(lambda: SNAPSHOT, 0) as address:
        yield urlsplit(address).port


def ask(port, path, method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=30)
    connection.request(method, path, headers=headers)
    with connection.getresponse() as response:
        return response.status, response.read(), response.headers


def test_it_listens_on_loopback_alone(port):
    listening = [each.laddr for each in psutil.Process().net_connections() if each.status == psutil.CONN_LISTEN]
    assert [address.ip for address in listening if address.port == port] == ["127.0.0.1"]


def test_it_answers_get_and_head(port):
    assert json.loads(ask(port, "/status")[1])["text"] == "Running."
    assert ask(port, "/page")[:2] == (200, SNAPSHOT.page)
    status, content, headers = ask(port, "/", "HEAD")
    assert (status, content) == (200, b"")
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert "Access-Control-Allow-Origin" not in headers


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_it_refuses_other_methods(port, method):
    assert ask(port, "/page", method)[0] == 405


@pytest.mark.parametrize("path", ["/run.json", "/report.html", "/parts/", "/../run.json", "/page/x"])
def test_it_has_no_other_routes(port, path):
    assert ask(port, path)[0] == 404


@pytest.mark.parametrize(
    ("host", "status"), [("localhost:9000", 200), ("site.invalid", 403), ("localhost.site.invalid", 403), ("", 403)]
)
def test_it_checks_the_host_header(port, host, status):
    answer = ask(port, "/page", Host=host)
    assert answer[0] == status
    assert (b"the results" in answer[1]) == (status == 200)


def test_a_taken_port_is_named_with_the_remedy(port):
    with pytest.raises(InputError, match=f"--port: {port} is in use; choose another"), serving(lambda: SNAPSHOT, port):
        pass
