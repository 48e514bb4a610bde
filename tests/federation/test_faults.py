"""A run that goes wrong ends, says why, keeps what it has, and leaves no process behind."""

import json
import os
import signal
import subprocess
import time

import psutil
import pytest

from gridtempo.analysis import open_run
from support import BIN, SMALL_CLOUD, as_flags, gridtempo, injected

ENDLESS = SMALL_CLOUD | {"duration": "10d", "skip_quiet": "false", "record.tables": "[feeders]"}


def status(folder):
    return json.loads((folder / "run.json").read_text())["status"]


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def start(tmp_path):
    """Start a command, wait until its run has recorded something, and return it with the processes below it."""
    started = []

    def launch(*command, results):
        process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
        started.append(psutil.Process(process.pid))
        wait_until(lambda: any(results.glob("parts/feeders/*.arrow")))
        children = {child.cmdline()[-1]: child for child in started[-1].children()}
        started.extend(children.values())
        return process, children

    yield launch
    for process in started:
        if not gone(process):
            process.kill()


@pytest.mark.parametrize("placement", ["single", "by-role"])
def test_a_federate_that_raises_ends_the_run_with_its_name_and_cause(tmp_path, placement):
    fault = injected(tmp_path / "site", "if name == 'feeder-main-2' and now >= 20: raise ValueError('no such tap')")
    flags = as_flags(SMALL_CLOUD | {"placement": placement})
    done = gridtempo("run", "cloud", *flags, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": fault})
    assert done.returncode == 1
    assert done.stderr.strip() == "error: feeder-main-2 failed at 20 s: ValueError: no such tap"
    assert status(tmp_path / "out") == "failed"
    assert open_run(tmp_path / "out").table("feeders").query("feeder == 'main-2'").time_s.max() == 19
    assert gridtempo("report", tmp_path / "out").returncode == 0


def test_a_diverging_power_flow_is_not_written_as_a_result(tmp_path):
    flags = as_flags(SMALL_CLOUD | {"feeders.main.events.0.load_change": 30, "feeders.main.events.0.feeders": "main-3"})
    done = gridtempo("run", "cloud", *flags, "--out", tmp_path / "out")
    assert done.returncode == 1
    assert "failed at 10 s: the power flow of feeder main-3 diverged" in done.stderr
    assert open_run(tmp_path / "out").table("feeders").query("feeder == 'main-3'").time_s.max() == 9


@pytest.mark.parametrize(
    ("victim", "number", "expected", "message"),
    [
        (
            "feeder",
            signal.SIGKILL,
            "failed",
            "'feeder' (feeder-main-1, feeder-main-2, feeder-main-3) was killed by SIGKILL",
        ),
        ("broker", signal.SIGKILL, "failed", "'broker' was killed by SIGKILL"),
        ("market", signal.SIGSTOP, "failed", "'market' (market-main) has not answered for 15 s"),
        (None, signal.SIGINT, "interrupted", "What was recorded is in"),
        (None, signal.SIGTERM, "interrupted", "What was recorded is in"),
        (None, signal.SIGKILL, "running", ""),
    ],
)
def test_signals(start, tmp_path, victim, number, expected, message):
    flags = as_flags(ENDLESS | {"placement": "by-role", "timeout": "15s"})
    process, children = start(BIN / "gridtempo", "run", "cloud", *flags, "--out", tmp_path, results=tmp_path)
    (children[victim] if victim else process).send_signal(number)
    output = process.communicate(timeout=60)[0]
    assert process.returncode != 0
    assert message in output
    assert "Traceback" not in output
    wait_until(lambda: all(map(gone, children.values())))
    assert status(tmp_path) == expected
    assert len(open_run(tmp_path).table("feeders")) > 0
    assert gridtempo("report", tmp_path).returncode == 0


@pytest.mark.parametrize("victim", ["population", "scenario.yaml"], ids=["federate", "supervisor"])
def test_helics_run_fails_when_a_process_is_killed(start, tmp_path, victim):
    assert gridtempo("export", "cloud", *as_flags(ENDLESS), "--out", tmp_path).returncode == 0
    process, children = start(BIN / "helics", "run", "--path", tmp_path / "runner.json", results=tmp_path / "results")
    children[victim].kill()
    process.communicate(timeout=60)
    assert process.returncode != 0
    assert all(map(gone, children.values()))
    assert status(tmp_path / "results") != "complete"


def test_a_federate_that_never_returns_is_given_up(tmp_path):
    fault = injected(tmp_path / "site", "if name == 'market-main' and now >= 12: import time; time.sleep(1000)")
    flags = as_flags(SMALL_CLOUD | {"timeout": "10s"})
    done = gridtempo("run", "cloud", *flags, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": fault})
    assert done.returncode == 1
    assert "market-main has been in its step at 12 s for 10 s" in done.stderr
