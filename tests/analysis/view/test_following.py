"""Following a folder, which these tests fill with synthetic rows through the run's own writer."""

import json
import shutil
import tarfile

import numpy as np
import pytest

from gridtempo.analysis.liveness import own_identity
from gridtempo.analysis.manifest import write_json
from gridtempo.analysis.view import new_rows, totals
from gridtempo.analysis.view.follower import Follower
from gridtempo.analysis.view.history import MOST_POINTS, RECENT_POINTS, History
from gridtempo.federates.errors import InputError
from gridtempo.federates.runtime.recording import Recorder
from gridtempo.federates.timebase import SECOND
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.launch.control_messages import FederateReport
from gridtempo.federations.launch.folders import claim_folder
from gridtempo.federations.launch.results_writer import ResultsWriter
from support import ROOT

RELEASED = ROOT / "tests/compatibility/releases/0.1.0/folders"


class Writing:
    """A run of two federates with a feeder each."""

    def __init__(self, folder, name="first"):
        claim_folder(folder, name, "run.json", overwrite=True)
        settings = load_settings("two-party-trade", {"name": name, "duration": "1d"})
        self.results = ResultsWriter(folder, settings, ["a", "b"])
        self.results.begin()
        self.recorders = {name: Recorder(["feeders", "hardware"], self._sink(name)) for name in "ab"}
        self._feeders = {name: each.table("feeders", {"feeder": [name]}) for name, each in self.recorders.items()}

    def _sink(self, federate):
        return lambda content: self.results.take(FederateReport(federate, content))

    def draw(self, federate, powers_mw, from_s=0):
        for time_s, p_mw in enumerate(powers_mw, from_s):
            others = dict.fromkeys(("vm_min_pu", "vm_max_pu", "loading_max"), np.ones(1))
            self._feeders[federate].add(time_s * SECOND, p_mw=np.array([float(p_mw)]), **others)
        self.flush(federate)

    def flush(self, federate):
        self.recorders[federate].flush(0)
        self.results._tables.flush()
        self.results.flush_if_due()


def updated(follower):
    follower.update()
    return json.loads(follower.snapshot.page)


def lines(follower, title="Feeder power"):
    plots = [plot for plot in updated(follower)["data"]["plots"] if plot["title"] == title]
    return {line["name"]: line["y"] for plot in plots for line in plot["data"]}


def files_of(folder):
    return {path: path.lstat().st_mtime_ns for path in (folder, *folder.rglob("*"))}


def released(name, folder):
    with tarfile.open(RELEASED / f"{name}.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    manifests = [*folder.rglob("comparison.json"), *folder.rglob("run.json")]
    return manifests[0].parent


def test_a_sum_waits_for_every_federate(tmp_path):
    run = Writing(tmp_path)
    follower = Follower(tmp_path)
    run.draw("a", [1, 2, 3, 4])
    assert lines(follower) == {}
    run.draw("b", [10, 20])
    assert lines(follower) == {"power": [11, 22]}
    run.draw("b", [30, 40, 50], from_s=2)
    assert lines(follower) == {"power": [11, 22, 33, 44]}
    assert follower.snapshot.status.text == "Running: 0:00:04 of 24:00:00 (0%)."


def test_a_federate_that_sleeps_for_long_counts_with_its_last_row(tmp_path, monkeypatch):
    monkeypatch.setattr(totals, "_MOST_WAITING_ROWS", 4)
    run = Writing(tmp_path)
    run.draw("a", [1, 2, 3, 4, 5])
    run.draw("b", [10])
    assert lines(Follower(tmp_path)) == {"power": [11, 12, 13, 14, 15]}


def test_each_part_is_read_once_and_a_backlog_in_bounded_steps(tmp_path, monkeypatch):
    read = []
    read_part = new_rows.read_part
    monkeypatch.setattr(new_rows, "read_part", lambda file: read.append(file) or read_part(file))
    monkeypatch.setattr(new_rows, "_MOST_PARTS", 4)
    run = Writing(tmp_path)
    for time_s in range(5):
        for federate in "ab":
            run.draw(federate, [time_s], from_s=time_s)
    follower = Follower(tmp_path)
    assert lines(follower) == {"power": [0, 2]}
    assert "catching up" in follower.snapshot.status.text
    for _ in range(3):
        follower.update()
    assert lines(follower) == {"power": [0, 2, 4, 6, 8]}
    assert len(read) == len(set(read)) == 10
    assert "catching up" not in follower.snapshot.status.text


def test_a_history_stays_small_and_keeps_its_peaks_its_gaps_and_the_latest_points():
    values = np.random.default_rng(0).normal(size=100_000)
    values[[777, 50_001, 60_000]] = 40, -40, np.nan
    history = History()
    for indices in np.array_split(np.arange(len(values)), 100):
        history.extend(indices / 10, values[indices])
        assert len(history.curve.value) <= MOST_POINTS
    curve = history.curve
    assert curve.time_s[[np.nanargmax(curve.value), np.nanargmin(curve.value)]].tolist() == [77.7, 5000.1]
    assert curve.time_s[np.isnan(curve.value)].tolist() == [6000]
    assert np.array_equal(curve.value[-RECENT_POINTS:], values[-RECENT_POINTS:])


def test_silent_hardware_and_a_federates_warning_show_at_once_and_as_text(tmp_path):
    run = Writing(tmp_path)
    follower = Follower(tmp_path)
    table = run.recorders["a"].table("hardware", {"name": ["<b>x"]})
    flags = dict.fromkeys(("soc", "off_setpoint", "wrong_sign", "derated", "did_not_revert", "rejected"), 0)
    for time_s, (measured_mw, status) in enumerate([(0.004, 0), (np.nan, 2)]):
        row = flags | {"setpoint_mw": 0.005, "measured_mw": measured_mw, "status": status}
        table.add(time_s * SECOND, **{column: np.array([value], float) for column, value in row.items()})
    run.recorders["b"].warn({"kind": "guest", "message": "<i>it left"})
    run.flush("a")
    assert lines(follower, "Hardware: <b>x") == {"setpoint": [5, 5], "measured": [4, None]}
    body = updated(follower)["body"]
    assert "hardware &lt;b&gt;x is silent: its model stands in" in body
    assert "&lt;i&gt;it left" in body


def test_a_folder_is_followed_from_before_it_exists_until_another_run_replaces_it(tmp_path):
    folder = tmp_path / "later"
    follower = Follower(folder)
    follower.update()
    assert (follower.snapshot.status.state, folder.exists()) == ("waiting", False)
    first = Writing(folder)
    for federate in "ab":
        first.draw(federate, [1, 1])
    assert lines(follower) == {"power": [2, 2]}

    first.results.mark_failed(RuntimeError("the power flow diverged"))
    assert "the power flow diverged" in updated(follower)["body"]
    for federate in "ab":
        first.draw(federate, [3], from_s=2)
    first.results.save_partial_tables()
    assert lines(follower)["power"][-1] == 6
    assert follower.snapshot.status.state == "failed"

    earlier = follower.snapshot.results
    second = Writing(folder, "second")
    for federate in "ab":
        second.draw(federate, [7])
    assert lines(follower) == {"power": [14]}
    assert follower.snapshot.results != earlier


@pytest.mark.parametrize(
    ("name", "state"), [("hardware", "complete"), ("killed", "running"), ("comparison", "complete")]
)
def test_a_releases_folder_gets_its_full_report_and_is_left_as_it_is(name, state, tmp_path):
    folder = released(name, tmp_path)
    before = files_of(folder)
    follower = Follower(folder)
    assert updated(follower)["data"]["plots"]
    assert follower.snapshot.status.state == state
    version = follower.snapshot.version
    follower.update()
    assert follower.snapshot.version == version
    assert files_of(folder) == before


def test_a_running_comparison_shows_how_far_its_runs_are(tmp_path):
    folder = released("comparison", tmp_path)
    manifest = json.loads((folder / "comparison.json").read_text())
    write_json(folder / "comparison.json", manifest | own_identity() | {"status": "running"})
    runs = len(list(folder.rglob("run.json")))
    shutil.rmtree(folder / manifest["cases"][0]["runs"][0]["folder"])
    follower = Follower(folder)
    assert "not run" in updated(follower)["body"]
    assert follower.snapshot.status.text == f"Running: {runs - 1} of {runs} runs are complete."


@pytest.mark.parametrize("has_ended", [False, True])
@pytest.mark.parametrize("linked", ["parts", "parts/feeders", "parts/feeders/labels.json", "parts/feeders/*.arrow"])
def test_a_link_out_of_the_folder_is_not_followed(linked, has_ended, tmp_path):
    run = Writing(tmp_path / "run")
    for federate in "ab":
        run.draw(federate, [1])
    if has_ended:
        run.results.mark_failed(KeyboardInterrupt())
    path = next((tmp_path / "run").glob(linked))
    path.symlink_to(path.rename(tmp_path / "elsewhere"))
    follower = Follower(tmp_path / "run")
    for _ in range(2):
        assert lines(follower) == {}
        assert "leads out of" in follower.snapshot.status.text


def test_a_comparison_cannot_name_a_run_outside_its_folder(tmp_path):
    folder = released("comparison", tmp_path / "inside")
    manifest = json.loads((folder / "comparison.json").read_text())
    entry = manifest["cases"][0]["runs"][0]
    entry["folder"] = str((folder / entry["folder"]).rename(tmp_path / "elsewhere"))
    write_json(folder / "comparison.json", manifest)
    follower = Follower(folder)
    assert updated(follower)["body"] == ""
    assert "leads out of" in follower.snapshot.status.text


@pytest.mark.parametrize(
    ("file", "given", "problem"),
    [("notes.txt", "", "has no run.json"), ("notes.txt", "notes.txt", "is not a folder"), ("run.json", "", "damaged")],
)
def test_a_folder_that_no_run_can_fill_is_refused(file, given, problem, tmp_path):
    (tmp_path / file).write_text("something else")
    with pytest.raises(InputError, match=problem):
        Follower(tmp_path / given)
