"""A program or scenario written against a release still works.

The plug-in examples of a release's docs are among the cases of test_release_tables.py.
"""

import os
import shutil
import subprocess

import pytest

import interface
import stored
from gridtempo import federations
from gridtempo.analysis import open_run
from support import BIN, ROOT

each_release = pytest.mark.parametrize("release", stored.releases(), ids=lambda release: release.name)
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # about runs too short for their periods and events


def each_file(kind):
    """Runs a test on every release's copy of each shipped file of a kind."""
    paths = [path for release in stored.releases() for path in sorted((release / kind).glob("*.yaml"))]
    return pytest.mark.parametrize("path", paths, ids=lambda path: f"{path.parents[1].name}-{path.stem}")


def each_entry(part):
    """Runs a test on each entry of one part of every release's interface."""
    entries = [
        pytest.param(release, name, expected, id=f"{release.name}-{name}")
        for release in stored.releases()
        for name, expected in stored.interface_of(release)[part].items()
    ]
    return pytest.mark.parametrize(("release", "name", "expected"), entries)


@each_release
def test_python_names_keep_their_parameters(release):
    present = interface.python_names()
    for name, parameters in stored.interface_of(release)["python_names"].items():
        assert name in present
        if parameters is None:
            assert present[name] is None, name
            continue
        assert present[name][: len(parameters)] == parameters, name
        assert all(added["default"] != "required" for added in present[name][len(parameters) :]), name
    assert issubclass(federations.InputError, federations.GridtempoError)
    assert issubclass(federations.RunError, federations.GridtempoError)


@each_entry("flags")
def test_commands_keep_their_flags(release, name, expected):
    assert set(expected) - set(interface.flags_of(name)) == set()


@each_release
def test_scenario_keys_and_their_choices_remain(release):
    assert set(stored.interface_of(release)["scenario_keys"]) - set(interface.scenario_keys(ROOT)) == set()


@each_entry("stand_ins")
def test_signals_keep_their_names_and_layouts(release, name, expected):
    present = interface.stand_ins(name, release)
    for federate, earlier in expected.items():
        for part in ("publications", "subscriptions", "signals"):
            assert present[federate][part] == earlier[part], f"{federate}: {part}"
        for part in ("orders", "grid_keys"):
            assert set(earlier[part]) - set(present[federate][part]) == set(), f"{federate}: {part}"


@each_file("scenarios")
def test_a_shipped_scenario_loads_and_is_planned(path, tmp_path):
    assert federations.load(path.stem).to_dict()["name"] == path.stem
    assert federations.export(path, out=tmp_path)


@each_file("regimes")
def test_a_shipped_regime_loads(path):
    by_name = federations.load("two-party-trade", {"timing.regime": path.stem}).to_dict()
    by_file = federations.load("two-party-trade", {"timing.regime": str(path)}).to_dict()
    assert by_name["timing"]["cycle"] == by_file["timing"]["cycle"]


@each_file("studies")
def test_a_shipped_study_is_valid(path):
    assert "is valid" in interface.gridtempo_command("check", path)


@pytest.mark.slow
@each_file("scenarios")
def test_a_shipped_scenario_runs(path, tmp_path):
    in_real_time = "real_time" in stored.read_yaml(path)
    overrides = {"duration": "3s" if in_real_time else "15min", "timing.windows": []}
    assert federations.run(path, overrides, out=tmp_path).status == "complete"


@pytest.mark.slow
@each_file("studies")
def test_a_shipped_study_runs(path, tmp_path):
    overrides = {"duration": "2min", "feeders.main.count": 1}
    assert federations.compare(path, overrides, seeds=1, out=tmp_path).status == "complete"


@pytest.mark.slow
@each_release
def test_a_ready_runner_file_runs(release, tmp_path):
    runner = shutil.copy(release / "runner.json", tmp_path)
    environment = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}
    subprocess.run([BIN / "helics", "run", "--path", runner], env=environment, check=True, timeout=120)
    assert open_run(tmp_path / "results").status == "complete"
