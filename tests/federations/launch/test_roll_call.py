"""Only the scenario's own federates can start a run, and whoever else comes is named or left out."""

import json
import os
import shlex
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridtempo.federates.errors import RunError
from gridtempo.federates.runtime.wiring import Attendance
from gridtempo.federations import run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.launch.roll import Roll
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.processes import plan_processes
from support import ROOT, SMALL_CLOUD, assert_same_tables, injected

FEEDER = "feeder-main-2"
SHORT = SMALL_CLOUD | {"duration": "60s"}
STAND_IN = shlex.join(["python", str(ROOT / "tests/federations/external/stand_in_feeder.py")])

# Joins the broker of a stand-in's config under another name, and stays until its input closes.
STRANGER = """\
import json, sys
import helics

config = json.load(open(sys.argv[1]))
own = {key: config[key] for key in ("coreType", "coreInitString")} | json.loads(sys.argv[2])
try:
    federate = helics.helicsCreateValueFederateFromConfig(json.dumps(own))
finally:
    open(sys.argv[3], "w").close()
helics.helicsFederateEnterExecutingMode(federate)
sys.stdin.read()
"""

# The market's process is slow to start, until a file exists.
LATE_MARKET = """\
import os, sys, time

while sys.orig_argv[-1] == "market" and not os.path.exists({flag!r}):
    time.sleep(0.05)
"""


def wait_for(path):
    deadline = time.monotonic() + 60
    while not path.exists():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def run_with_stranger(folder, config, comes_after):
    """Run with a stand-in, and start a stranger once the file `comes_after` exists. `came` then appears."""
    overrides = SHORT | {"external": {FEEDER: {"command": f"{STAND_IN} {{config}}"}}, "placement": "by-role"}
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(run, "cloud", overrides, out=folder / "out")
        wait_for(comes_after)
        arguments = [folder / f"out/external/{FEEDER}.json", json.dumps(config), folder / "came"]
        environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        stranger = subprocess.Popen(
            [sys.executable, "-c", STRANGER, *arguments], stdin=subprocess.PIPE, env=environment
        )
        try:
            return running.result()
        finally:
            stranger.kill()
            stranger.communicate()


@pytest.mark.parametrize(
    "config",
    [
        {"name": "visitor"},
        pytest.param({"name": "market-main"}, marks=pytest.mark.slow),
        pytest.param(
            {"name": "visitor", "publications": [{"key": "main/dispatch", "type": "double", "global": True}]},
            marks=pytest.mark.slow,
        ),
    ],
    ids=["plain", "with our name", "with our signal"],
)
def test_a_stranger_that_comes_before_one_of_ours_is_named(config, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(LATE_MARKET.format(flag=str(tmp_path / "came")))
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    with pytest.raises(RunError, match=f"not in the scenario (has )?joined as '{config['name']}'"):
        run_with_stranger(tmp_path, config, comes_after=tmp_path / "out/logs/market.log")


@pytest.mark.slow
@pytest.mark.parametrize("config", [{"name": "visitor"}, {"name": "visitor", "observer": True}], ids=str)
def test_the_run_goes_on_without_a_stranger_that_comes_after_its_start(config, simulate, tmp_path, monkeypatch):
    expected = simulate("cloud", SHORT)
    pause = (
        f"import os, time\nif name == 'market-main': open({str(tmp_path / 'begun')!r}, 'w').close()\n"
        f"while not os.path.exists({str(tmp_path / 'came')!r}) and now > 0: time.sleep(0.05)"
    )
    monkeypatch.setenv("PYTHONPATH", injected(tmp_path / "site", pause))
    finished = run_with_stranger(tmp_path, config, comes_after=tmp_path / "begun")
    assert_same_tables(expected, finished, tolerance=1e-6)


@pytest.mark.parametrize(
    ("awaited", "has_begun", "message"),
    [
        (["transmission", FEEDER], False, f"{FEEDER} has joined, but has not entered executing mode"),
        (["core-7"], False, "the HELICS core 'core-7', which is not in the scenario"),
        ([FEEDER], True, f"{FEEDER} has not disconnected"),
        (["transmission", FEEDER], True, None),
    ],
)
def test_whoever_keeps_the_broker_waiting_is_named(awaited, has_begun, message):
    specs = plan_federates(load_settings("cloud", SHORT | {"external": {FEEDER: {}}}))
    roll = Roll(plan_processes(specs, "by-role"))
    roll.note(Attendance(joined=[spec.name for spec in specs], awaited=awaited, has_begun=has_begun))
    assert roll.hold_up() is None if message is None else message in roll.hold_up()


@pytest.mark.slow
def test_a_stand_in_may_exit_after_the_time_to_join(simulate, tmp_path):
    """It lingers for less than `timeout`, which is allowed, but exits more than `timeout` after the run's start."""
    command = shlex.join(["sh", "-c", f'{STAND_IN} "$GRIDTEMPO_CONFIG" && sleep 14.5'])
    overrides = SHORT | {"external": {FEEDER: {"command": command}}, "timeout": "15s"}
    assert_same_tables(simulate("cloud", SHORT), run("cloud", overrides, out=tmp_path), tolerance=1e-6)
