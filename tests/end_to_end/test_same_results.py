"""Placement, banking, sleeping and helics-cli change no result."""

import json
import os
import subprocess

import pytest

from gridtempo.analysis import open_run
from gridtempo.federations import run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.launch.export import ready_runner
from gridtempo.federations.scenario.shipped import shipped
from support import BIN, ROOT, SMALL_CLOUD, as_flags, assert_same_tables, gridtempo, injected

ROUGH = SMALL_CLOUD | {
    "duration": "70s",
    "timing.cycle": "700ms",
    "feeders.main.solar.clouds": {"spell": "15s", "ramp": "4s", "correlation": 0.2},
    "feeders.main.events.0.shade": 0.3,
    "links.bids": {"delay": "300ms", "jitter": "1s", "loss": 0.1},
    "links.dispatch": {"jitter": "2s", "loss": 0.2, "feeders": ["main-2"]},
    "links.state": {"delay": "1s", "outages": [{"start": "20s", "end": "30s"}]},
    "links.price": {"loss": 0.3},
    "feeders.rural": {"grid": "create_cigre_network_mv", "bus": 5, "flexible": {"share": 0.5, "slope": 0.01}},
}


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["single", "by-role", "by-federate"])
def test_every_placement_gives_the_same_tables_even_with_slow_federates(simulate, tmp_path, monkeypatch, placement):
    expected = simulate("cloud", ROUGH)
    slow_down = "import random, time; time.sleep(random.random() ** 4 * 0.02)"
    monkeypatch.setenv("PYTHONPATH", injected(tmp_path / "site", slow_down))
    assert_same_tables(expected, run("cloud", ROUGH | {"placement": placement}, out=tmp_path / "out"))


@pytest.mark.parametrize("size", [2, 3])
def test_banking_gives_the_same_tables(simulate, size):
    assert_same_tables(simulate("cloud", ROUGH), simulate("cloud", ROUGH | {"feeders_per_federate": size}))


SLEEPERS = {
    "plain": SMALL_CLOUD,
    "rough": ROUGH,
    "fast-market": SMALL_CLOUD | {"timing.cycle": "300ms", "timing.physics": "2s", "transmission.metering": "mean"},
    "slow-market": SMALL_CLOUD
    | {"timing.cycle": "7s", "timing.wholesale": "5s", "market.cap_mw": 0.02, "links.state.delay": "2500ms"},
    "slow-devices": SMALL_CLOUD
    | {"timing.devices": "11s", "timing.cycle": "3s", "timing.wholesale": "2s", "links.price.delay": "3s"},
    "one-feeder-moves": SMALL_CLOUD | {"feeders.main.events.0.feeders": "main-2", "links.dispatch.jitter": "4s"},
    "no-market": SMALL_CLOUD | {"market.kind": "none", "timing.devices": "4s"},
}


@pytest.mark.slow
@pytest.mark.parametrize("scenario", SLEEPERS.values(), ids=SLEEPERS)
def test_sleeping_gives_the_same_tables_as_taking_every_step(simulate, scenario):
    sleeping, awake = simulate("cloud", scenario), simulate("cloud", scenario | {"skip_quiet": False})
    assert_same_tables(sleeping, awake, tolerance=1e-12)
    assert sleeping.metrics["messages_lost"] == awake.metrics["messages_lost"]
    steps = [run.profile["feeder-main-1"]["steps"] for run in (sleeping, awake)]
    assert steps[0] < steps[1] == len(awake.table("feeders").time_s.unique())


def test_another_seed_gives_other_tables(simulate):
    first, second = (simulate("cloud", SMALL_CLOUD | extra).table("accounts") for extra in ({}, {"seed": 2}))
    assert (first["class"] != second["class"]).any()


def helics_run(runner, path):
    command = [BIN / "helics", "run", "--path", runner]
    environment = {name: value for name, value in os.environ.items() if name != "VIRTUAL_ENV"} | {"PATH": path}
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=200)


@pytest.mark.slow
def test_helics_run_gives_the_same_tables_from_an_awkward_folder_with_nothing_activated(simulate, tmp_path):
    folder = tmp_path / "my lab's runs" / "a b; c"
    assert gridtempo("export", "cloud", *as_flags(SMALL_CLOUD), "--out", folder).returncode == 0
    (folder / "numpy.py").write_text("raise SystemExit('the folder shadows a library')")
    done = helics_run(folder / "runner.json", "/usr/bin:/bin")
    assert done.returncode == 0, done.stdout
    assert_same_tables(simulate("cloud", SMALL_CLOUD), open_run(folder / "results"))
    assert (folder / "results" / "report.html").exists()

    before = (folder / "results" / "run.json").read_bytes()
    again = helics_run(folder / "runner.json", "/usr/bin:/bin")
    assert again.returncode != 0
    assert "already holds results" in again.stdout
    assert (folder / "results" / "run.json").read_bytes() == before


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_helics_run_stores_the_same_warnings(simulate, tmp_path):
    overrides = {"duration": "15min", "market.cap_mw": 0.01}
    assert gridtempo("export", "mixed-devices", *as_flags(overrides), "--out", tmp_path).returncode == 0
    assert helics_run(tmp_path / "runner.json", "/usr/bin:/bin").returncode == 0
    warnings = open_run(tmp_path / "results").warnings
    assert warnings == simulate("mixed-devices", overrides).warnings
    assert warnings[0]["message"] == "market.cap_mw has no effect, because market.kind is matcher"


@pytest.mark.slow
def test_a_ready_runner_runs(simulate, tmp_path):
    (tmp_path / "runner.json").write_bytes((ROOT / "federations/runners/two-party-trade/runner.json").read_bytes())
    done = helics_run(tmp_path / "runner.json", f"{BIN}:/usr/bin:/bin")
    assert done.returncode == 0, done.stdout
    assert_same_tables(simulate("two-party-trade"), open_run(tmp_path / "results"))


def test_the_ready_runners_are_in_step_with_the_scenarios():
    found = {path.parent.name: json.loads(path.read_text()) for path in ROOT.glob("federations/runners/*/runner.json")}
    assert found == {name: ready_runner(load_settings(name)) for name in shipped("scenarios")}, "run `make generated`"
