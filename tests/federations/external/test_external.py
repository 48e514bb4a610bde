"""Other programs in a federate's place: a stand-in, a replay, and each way in which one can go wrong."""

import json
import os
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import yaml

from gridtempo.analysis import open_run
from gridtempo.analysis.tables import TABLES
from gridtempo.federates.errors import InputError, RunError
from gridtempo.federations import export, load, run
from gridtempo.federations.plan.federates import plan_federates
from support import BIN, SMALL_CLOUD, as_flags, assert_same_tables, assert_watched, free_ports

SCRIPT = Path(__file__).with_name("stand_in_feeder.py")
FEEDER = "feeder-main-2"
SHORT = SMALL_CLOUD | {"duration": "60s"}
RECORDED = [FEEDER, "population-main", "transmission", "market-main"]


@pytest.fixture(scope="module")
def ours(simulate):
    return simulate("cloud", SHORT | {"record.boundaries": RECORDED})


def with_stand_in(folder, mistake=""):
    folder.mkdir(exist_ok=True)
    shutil.copy(SCRIPT, folder / "my feeder.py")
    external = {FEEDER: {"command": f"python 'my feeder.py' {{config}} {mistake}"}}
    (folder / "lab.yaml").write_text(yaml.safe_dump({"extends": "cloud", "external": external}))
    return folder / "lab.yaml"


def replaying(ours, *names):
    return SHORT | {"external": {name: {"replay": str(ours.folder / f"boundaries/{name}.txt")} for name in names}}


def processes_of(folder):
    return [p for p in psutil.process_iter(["cmdline"]) if f"{folder}/" in " ".join(p.info["cmdline"] or ())]


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.slow
def test_a_stand_in_under_helics_run_gives_the_same_results(simulate, tmp_path):
    assert "gridtempo" not in SCRIPT.read_text()
    impaired = SHORT | {"links.state": {"delay": "2s", "loss": 0.3}}
    ours = simulate("cloud", impaired)
    overrides = impaired | {"port": free_ports(), "placement": "single", "watch": ["main-2/p_mw"]}
    (runner,) = export(with_stand_in(tmp_path), overrides, out=tmp_path / "out")
    subprocess.run([BIN / "helics", "run", "--path", runner], check=True, timeout=100, capture_output=True)
    theirs = open_run(tmp_path / "out/results")
    assert_same_tables(ours, theirs, tolerance=1e-6)
    assert theirs.metrics.keys() == ours.metrics.keys()
    assert_watched(theirs, "main-2/p_mw", ours.table("feeders").query("feeder == 'main-2'"))


@pytest.mark.slow
def test_a_stand_in_that_the_user_starts_is_waited_for(ours, tmp_path):
    flags = as_flags(SHORT | {"external": f"{{{FEEDER}: {{}}}}", "port": free_ports()})
    command = [BIN / "gridtempo", "run", "cloud", *flags, "--out", tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
        config = next(line for line in process.stderr if FEEDER in line).split()[-1]
        environment = os.environ | {"GRIDTEMPO_CONFIG": config}
        subprocess.run([sys.executable, SCRIPT, config], env=environment, check=True, timeout=100)
        assert process.wait(100) == 0
    assert_same_tables(ours, open_run(tmp_path), tolerance=1e-6)


@pytest.mark.slow
def test_a_replayed_feeder_gives_the_same_results(ours, tmp_path):
    assert_same_tables(
        ours, run("cloud", replaying(ours, FEEDER) | {"placement": "by-role"}, out=tmp_path), tolerance=1e-6
    )
    assert "main-2/injections" in (ours.folder / f"boundaries/{FEEDER}.inputs.txt").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("names", "empty"),
    [
        (["population-main"], ["trades", "accounts", "costs"]),
        (["transmission", "market-main"], ["wholesale", "prices"]),
    ],
)
def test_another_replayed_role_leaves_only_its_own_tables_empty(ours, tmp_path, names, empty):
    replay = run("cloud", replaying(ours, *names), out=tmp_path)
    assert all(replay.table(name).empty for name in empty)
    assert_same_tables(
        ours, replay, set(TABLES) - {*empty, "totals", "accounts", "statements", "clearings"}, tolerance=1e-9
    )
    assert replay.metrics["loss_mwh"] == pytest.approx(ours.metrics["loss_mwh"])


MISTAKES = {
    "absent": "did not join within 8 s",
    "freezes": "has neither asked for its next time nor ended",
    "quits": "ended before it joined",
    "name": "joined as 'mine'",
    "output": "has no publication main-2/state",
    "input": "subscribes to loads",
    "size": "main-2/head has 3 values where 4 are expected",
    "raises": "ValueError: no such tap",
    "offset": "first step: if an input was still empty, add its offset of 4 microseconds",
    "early": "before its turn; add its offset of 4 microseconds to every time that it requests: 0.000004 s",
    "late": "after its turn; add its offset of 4 microseconds",
    "leaves": "did not publish main-2/state, main-2/head at 20 s",
}


@pytest.fixture(scope="module")
def failures(tmp_path_factory):
    """Side by side, as two of them only wait."""

    def fail(mistake, folder):
        with pytest.raises(RunError) as caught:
            timeout = "8s" if mistake in ("absent", "freezes") else "60s"
            run(with_stand_in(folder, mistake), SHORT | {"timeout": timeout}, out=folder / "out")
        return str(caught.value), processes_of(folder)

    with ThreadPoolExecutor(3) as pool:
        return {mistake: pool.submit(fail, mistake, tmp_path_factory.mktemp("lab")) for mistake in MISTAKES}


@pytest.mark.slow
@pytest.mark.xdist_group("stand-in mistakes")
@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_stand_ins_mistake_is_named_and_leaves_no_process(failures, mistake):
    message, left = failures[mistake].result()
    assert FEEDER in message
    assert MISTAKES[mistake] in message
    assert ("offset" in message) == (mistake in ("offset", "early", "late", "leaves", "size"))
    assert left == []


def test_a_stand_in_does_not_outlive_a_killed_launcher(tmp_path):
    command = [BIN / "gridtempo", "run", with_stand_in(tmp_path, "freezes"), *as_flags(SHORT), "--out", tmp_path / "o"]
    with subprocess.Popen(command) as process:
        wait_until((tmp_path / "frozen").exists)
        process.kill()
    wait_until(lambda: not processes_of(tmp_path))


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"external": {"feeder-main-9": {}}}, "no federate 'feeder-main-9' to replace; did you mean"),
        ({"record.boundaries": ["market"]}, "record.boundaries: there is no federate 'market'"),
        ({"external": {FEEDER: {"command": "./nowhere"}}}, "'./nowhere' is not a program"),
        ({"external": {FEEDER: {"command": "python 'open"}}}, "check its quotes"),
        ({"external": {FEEDER: {"command": "python", "replay": "a.txt"}}}, "keep one"),
        ({"external": {FEEDER: {"replay": "nowhere.txt"}}}, "cannot be read"),
    ],
)
def test_bad_keys_are_refused_before_the_run(overrides, message):
    with pytest.raises(InputError, match=message):
        load("cloud", SHORT | overrides)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [({"duration": "61s"}, "ends at 60 s"), ({"feeders.main.count": 4}, "has 3 values of main/price in line 1, not 4")],
)
def test_a_recording_that_does_not_fit_is_refused(ours, overrides, message):
    with pytest.raises(InputError, match=message):
        load("cloud", replaying(ours, "transmission", "market-main") | overrides)


@pytest.mark.parametrize("scenario", ["prosumer-auction", "mixed-devices", "ev-congestion", "exchange-day"])
def test_every_signal_has_its_layout_on_the_page(tmp_path, scenario):
    names = [spec.name for spec in plan_federates(load(scenario)._settings)]
    export(scenario, {"external": {name: {} for name in names}}, out=tmp_path)
    for name in names:
        config = json.loads((tmp_path / f"external/{name}.json").read_text())
        page = (tmp_path / f"external/{name}.md").read_text()
        assert page.count("| Index in the row |") == len(config["publications"] + config["subscriptions"])
