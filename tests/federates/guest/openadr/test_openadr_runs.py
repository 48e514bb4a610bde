"""OpenADR guests in scenarios and runs, with the example's charger as the client."""

import contextlib
import importlib.util
import json
import socket
import subprocess
import sys
import threading

import httpx
import pytest
import yaml

from circuits import BASES, TRUNK, written
from gridtempo.analysis import open_run
from gridtempo.federates.errors import InputError, RunError
from gridtempo.federations import compare, export, load, run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.openadr import openadr_warnings
from gridtempo.federations.launch.held_ports import HeldPorts
from support import BIN, ROOT, as_flags, free_ports, gridtempo

EXAMPLE = ROOT / "examples/openadr_charger.yaml"
KEY = "guests.charger.openadr"
TOKEN = "a-secret-of-the-lab"


def guest_warnings(result):
    return [warning["message"] for warning in result.warnings if warning["kind"] == "guest"]


@contextlib.contextmanager
def example_charger(port):
    with subprocess.Popen([sys.executable, EXAMPLE.with_suffix(".py"), f"http://127.0.0.1:{port}"]) as process:
        try:
            yield
            assert process.wait(10) == 0
        finally:
            process.kill()


@contextlib.contextmanager
def reporting(port, *values_kw):
    """A client that outlives runs, and keeps sending these demands. It notes the prices that it sees."""
    stop = threading.Event()
    prices = set()

    def keep_reporting():
        with httpx.Client(base_url=f"http://127.0.0.1:{port}", headers={"Authorization": f"Bearer {TOKEN}"}) as http:
            while not stop.wait(0.1):
                with contextlib.suppress(httpx.TransportError):
                    for event in http.get("/events").json():
                        prices.update(each["payloads"][0]["values"][0] for each in event["intervals"])
                    for kw in values_kw:
                        intervals = [{"id": 0, "payloads": [{"type": "DEMAND", "values": [kw]}]}]
                        resources = [{"resourceName": "plug", "intervals": intervals}]
                        http.post("/reports", json={"eventID": "any", "clientName": "ven", "resources": resources})

    thread = threading.Thread(target=keep_reporting)
    thread.start()
    try:
        yield prices
    finally:
        stop.set()
        thread.join()


@pytest.mark.slow
def test_the_example_avoids_dear_minutes_moves_the_head_and_is_billed(tmp_path):
    port = free_ports(1)
    with example_charger(port):
        result = run(EXAMPLE, {f"{KEY}.port": port}, out=tmp_path)
    draw_mw = result.table("guests").set_index("time_s").p_mw
    # The price is dear from minute 4 to 8. It is told a step later, and the answer counts from the next.
    assert draw_mw[[180, 240, 420, 480, 660]].tolist() == [0.15, 0.15, 0, 0, 0.15]
    head_mw = result.table("feeders").set_index("time_s").p_mw
    assert 0.15 < head_mw[240] - head_mw[480] < 0.18  # with its losses
    energy_mwh = draw_mw.iloc[:-1] / 60
    account = result.table("accounts").set_index("participant").loc["charger"]
    assert account.energy_mwh == pytest.approx(energy_mwh.sum())
    assert -account.energy_payment == pytest.approx(energy_mwh @ ([30] * 4 + [80] * 4 + [30] * 4))
    assert guest_warnings(result) == []


def test_bad_reports_do_not_end_a_run_and_its_token_and_server_do_not_outlast_it(tmp_path):
    port = free_ports(1)
    changes = {KEY: {"port": port, "token": TOKEN}, "duration": "2min", "guests.charger.rated_kw": "null"}
    with reporting(port, -40, 5000, "much") as prices:
        ended = gridtempo("run", EXAMPLE, "--out", tmp_path, *as_flags(changes))
    assert ended.returncode == 0 and TOKEN not in ended.stdout + ended.stderr
    result = open_run(tmp_path)
    assert prices == {0.03}
    assert result.table("guests").p_mw.iloc[-1] == -0.04
    assert "reports refused, first for resources[0].intervals[0].payloads[0].values" in guest_warnings(result)[0]
    assert [path for path in tmp_path.rglob("*.*") if TOKEN.encode() in path.read_bytes()] == []
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
    again = tmp_path / "again.yaml"
    again.write_text(yaml.safe_dump(result.scenario))
    with pytest.raises(InputError, match="results do not record it"):
        load(again)


@pytest.mark.slow
def test_a_runner_serves_a_tariff_on_one_phase_behind_a_link_with_the_token_from_the_environment(tmp_path, monkeypatch):
    monkeypatch.setenv("LAB_TOKEN", TOKEN)
    port = free_ports(1)
    changes = {
        KEY: {"port": port, "token_env": "LAB_TOKEN"},
        "duration": "4min",
        "placement": "single",
        "guests.charger.bus": "end.1",
        "feeders.main.grid": str(written(tmp_path, TRUNK + BASES)),
        "market": {"kind": "tariff", "tariff": {"prices": {"values": [100, 300], "step": "2min"}}},
        "links.from_guests.delay": "1min",
    }
    (runner,) = export(EXAMPLE, changes, out=tmp_path / "out")
    with reporting(port, 200) as prices:
        subprocess.run([BIN / "helics", "run", "--path", runner], check=True, timeout=120, capture_output=True)
    result = open_run(runner.parent / "results")
    assert prices == {0.1, 0.3}
    assert result.table("guests").p_mw[[0, 1, 4]].tolist() == [0, 0, 0.15]
    assert "held to its rated_kw" in guest_warnings(result)[0]
    assert [path for path in runner.parent.rglob("*.*") if TOKEN.encode() in path.read_bytes()] == []


@pytest.mark.slow
def test_the_runs_of_a_comparison_take_turns_at_the_port(tmp_path):
    port = free_ports(1)
    with reporting(port, 100):
        compare(EXAMPLE, overrides={f"{KEY}.port": port, "duration": "2min"}, seeds=2, out=tmp_path)
    manifests = [json.loads(path.read_text()) for path in tmp_path.rglob("run.json")]
    assert len(manifests) >= 2
    assert {manifest["status"] for manifest in manifests} == {"complete"}
    assert [each for manifest in manifests for each in manifest["warnings"] if each["kind"] == "guest"] == []


@pytest.mark.slow
def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(RunError, match=rf"{KEY}.port: \d+ is in use"):
        run(EXAMPLE, {f"{KEY}.port": taken.getsockname()[1]}, out=tmp_path)


def test_the_broker_leaves_the_port_of_a_server_alone():
    ports = HeldPorts("127.0.0.1", avoided=range(10_000, 20_000, 8))
    assert ports.hold_any(8) > 19_992
    ports.release()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"real_time": None}, "add `real_time: {}`"),
        ({"guests.charger.command": "python"}, "command: is for a HELICS program"),
        ({"guests.charger.signals.p.sign": -1}, "signals: is for a HELICS program"),
        ({f"{KEY}.host": "0.0.0.0"}, "add a `token`"),
        ({f"{KEY}.host": "my lab", f"{KEY}.token": TOKEN}, "must be an IP address"),
        ({f"{KEY}.token": f"{TOKEN} 2"}, "no space"),
        ({f"{KEY}.token_env": "GRIDTEMPO_UNSET"}, "environment variable that is set"),
        ({"guests.other": {"openadr": {"port": 8080}, "period": "1min", "bus": 3}}, "that of the guest charger"),
    ],
)
def test_check_refuses(changes, message):
    with pytest.raises(InputError, match=message) as caught:
        load(EXAMPLE, changes)
    assert TOKEN not in str(caught.value)


def test_check_names_the_extra(monkeypatch):
    find_spec = importlib.util.find_spec
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None if name == "uvicorn" else find_spec(name))
    with pytest.raises(InputError, match=r"pip install '\.\[openadr\]'"):
        load(EXAMPLE)


def test_a_period_that_is_no_whole_second_is_warned_of():
    (warning,) = openadr_warnings(load_settings(EXAMPLE, {"real_time.speed": 120}))
    assert "takes 500ms on the wall clock, but its OpenADR events last 1s" in warning["message"]
