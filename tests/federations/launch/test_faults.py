"""A run that goes wrong ends, says why, keeps what it has, and leaves no process behind."""

import json
import os
import resource
import signal
import socket
import subprocess
import time

import psutil
import pytest

from gridtempo.analysis import open_run
from gridtempo.federations import export
from support import BIN, ROOT, SMALL_CLOUD, as_flags, assert_same_tables, free_ports, gridtempo, injected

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


def heed_signals():
    """Tests that run as a background job, or under nohup, would hand these on ignored."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@pytest.fixture
def start(tmp_path):
    """Start a command, wait until its run has recorded something, and return it with the processes below it."""
    started = []

    def launch(*command, results):
        process = subprocess.Popen(
            command,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            preexec_fn=heed_signals,
            start_new_session=True,
        )
        started.append(psutil.Process(process.pid))
        wait_until(lambda: any(results.glob("parts/feeders/*.arrow")))
        children = {child.cmdline()[-1]: child for child in started[-1].children()}
        started.extend(children.values())
        return process, children

    yield launch
    for process in started:
        if not gone(process):
            process.kill()


@pytest.mark.slow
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
        pytest.param("broker", signal.SIGKILL, "failed", "'broker' was killed by SIGKILL", marks=pytest.mark.slow),
        pytest.param(
            "market",
            signal.SIGSTOP,
            "failed",
            "'market' (market-main) has not answered for 15 s",
            marks=pytest.mark.slow,
        ),
        pytest.param("broker", signal.SIGSTOP, "failed", "'broker' has not answered for 15 s", marks=pytest.mark.slow),
        (None, signal.SIGINT, "interrupted", "What was recorded is in"),
        pytest.param(None, signal.SIGTERM, "interrupted", "What was recorded is in", marks=pytest.mark.slow),
        pytest.param(None, signal.SIGHUP, "interrupted", "The run was interrupted", marks=pytest.mark.slow),
        (None, signal.SIGKILL, "interrupted", ""),
    ],
)
def test_signals(start, tmp_path, victim, number, expected, message):
    flags = as_flags(ENDLESS | {"placement": "by-role", "timeout": "15s"})
    process, children = start(BIN / "gridtempo", "run", "cloud", *flags, "--out", tmp_path, results=tmp_path)
    assert open_run(tmp_path).status == "running"
    (children[victim] if victim else process).send_signal(number)
    output = process.communicate(timeout=60)[0]
    assert process.returncode != 0
    assert message in output
    assert "Traceback" not in output
    wait_until(lambda: all(map(gone, children.values())))
    assert open_run(tmp_path).status == expected
    assert status(tmp_path) == expected or (victim, number) == (None, signal.SIGKILL)
    assert len(open_run(tmp_path).table("feeders")) > 0
    assert gridtempo("report", tmp_path).returncode == 0


@pytest.mark.parametrize("victim", ["population", "scenario.yaml"], ids=["federate", "supervisor"])
@pytest.mark.slow
def test_helics_run_fails_when_a_process_is_killed(start, tmp_path, victim):
    assert gridtempo("export", "cloud", *as_flags(ENDLESS), "--out", tmp_path).returncode == 0
    process, children = start(BIN / "helics", "run", "--path", tmp_path / "runner.json", results=tmp_path / "results")
    children[victim].kill()
    process.communicate(timeout=60)
    assert process.returncode != 0
    assert all(map(gone, children.values()))
    assert status(tmp_path / "results") != "complete"


@pytest.mark.slow
def test_helics_run_fails_when_the_supervisor_freezes(start, tmp_path):
    assert gridtempo("export", "cloud", *as_flags(ENDLESS | {"timeout": "15s"}), "--out", tmp_path).returncode == 0
    process, children = start(BIN / "helics", "run", "--path", tmp_path / "runner.json", results=tmp_path / "results")
    children["scenario.yaml"].send_signal(signal.SIGSTOP)
    assert "the supervisor has not answered for 15 s" in process.communicate(timeout=60)[0]
    assert process.returncode != 0
    assert all(map(gone, children.values()))


@pytest.mark.slow
def test_a_federate_that_never_returns_is_given_up(tmp_path):
    fault = injected(tmp_path / "site", "if name == 'market-main' and now >= 12: import time; time.sleep(1000)")
    flags = as_flags(SMALL_CLOUD | {"timeout": "10s"})
    done = gridtempo("run", "cloud", *flags, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": fault})
    assert done.returncode == 1
    assert "market-main has been in its step at 12 s for 10 s" in done.stderr


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
@pytest.mark.slow
def test_nothing_outlives_helics_run_itself(start, tmp_path, number):
    assert gridtempo("export", "cloud", *as_flags(ENDLESS), "--out", tmp_path).returncode == 0
    process, children = start(BIN / "helics", "run", "--path", tmp_path / "runner.json", results=tmp_path / "results")
    process.send_signal(number)
    process.communicate(timeout=60)
    wait_until(lambda: all(map(gone, children.values())))
    wait_until(lambda: status(tmp_path / "results") != "running")
    assert status(tmp_path / "results") in ("interrupted", "failed")
    assert len(open_run(tmp_path / "results").table("feeders")) > 0


@pytest.mark.slow
def test_ctrl_c_under_helics_run_is_written_down_and_leaves_no_process(start, tmp_path):
    """A terminal signals the whole process group, and helics-cli kills its children a quarter of a second later."""
    command = f"python {ROOT / 'tests/federations/external/stand_in_feeder.py'} {{config}}"
    overrides = {"external.feeder-main-2.command": command, "watch": "main-1/p_mw", "port": free_ports()}
    (runner,) = export("cloud", ENDLESS | overrides | {"record.tables": ["feeders"]}, out=tmp_path)
    process, _ = start(BIN / "helics", "run", "--path", runner, results=tmp_path / "results")
    descendants = psutil.Process(process.pid).children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    process.communicate(timeout=60)
    assert status(tmp_path / "results") == "interrupted"
    wait_until(lambda: all(map(gone, descendants)))
    assert len(open_run(tmp_path / "results").table("feeders")) > 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("scenario", "most_bytes"), [("busy", 200_000), ("two-party-trade", 2_000_000)], ids=["tables", "report"]
)
def test_a_disk_that_takes_no_more_fails_the_run_and_keeps_what_it_has(tmp_path, scenario, most_bytes):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    done = gridtempo("run", scenario, "--out", tmp_path, preexec_fn=limit)
    assert (done.returncode, status(tmp_path)) == (1, "failed")
    assert (
        done.stderr.strip()
        == f"error: {tmp_path}: cannot be written (File too large); free some space, or choose another --out"
    )
    assert not (tmp_path / "report.html").exists()
    assert gridtempo("report", tmp_path).returncode == 0


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        flags = as_flags(SMALL_CLOUD | {"external.feeder-main-1": "{}", "port": port})
        done = gridtempo("run", "cloud", *flags, "--out", tmp_path / "out")
    assert done.returncode == 2
    assert f"{port} or the next is in use; choose another `port`" in done.stderr


def test_an_infeasible_dispatch_is_reported_with_its_time(tmp_path):
    night = {"transmission.load_profile": "{values: [1, 0], step: 60s}"}
    done = gridtempo("run", "cloud", *as_flags(SMALL_CLOUD | night), "--out", tmp_path)
    assert (done.returncode, status(tmp_path)) == (1, "failed")
    assert "transmission failed at 60 s: the dispatch of case9 is infeasible" in done.stderr
    assert open_run(tmp_path).table("wholesale").time_s.max() == 30


@pytest.mark.slow
def test_eight_runs_started_at_once_all_finish_with_the_right_results(simulate, tmp_path):
    expected = simulate("cloud", SMALL_CLOUD)
    flags = [as_flags(SMALL_CLOUD | {"placement": placement}) for placement in ["by-role", "single"] * 4]
    processes = [
        subprocess.Popen([BIN / "gridtempo", "run", "cloud", *own], cwd=tmp_path, stdout=subprocess.DEVNULL)
        for own in flags
    ]
    assert [process.wait(140) for process in processes] == [0] * 8
    folders = list((tmp_path / "runs").iterdir())
    assert len(folders) == 8
    for folder in folders:
        assert_same_tables(open_run(folder), expected)
