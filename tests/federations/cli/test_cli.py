"""The commands, as a user types them."""

import io
import json

import pandas as pd
import pytest

from gridtempo.analysis import open_run
from gridtempo.federations import InputError
from support import SMALL_CLOUD, as_flags, gridtempo


@pytest.mark.slow
def test_from_init_to_a_table(tmp_path):
    assert "two-party-trade" in gridtempo("list").stdout
    assert gridtempo("init", "two-party-trade", "--out", "mine.yaml", cwd=tmp_path).returncode == 0
    assert "# only the traders take part" in (tmp_path / "mine.yaml").read_text()
    assert "already exists" in gridtempo("init", "cloud", "--out", "mine.yaml", cwd=tmp_path).stderr
    assert "4 federates" in gridtempo("check", "mine.yaml", cwd=tmp_path).stdout

    done = gridtempo("run", "mine.yaml", "--set", "duration=1min", cwd=tmp_path)
    assert (done.returncode, done.stderr) == (0, "")
    assert str(tmp_path / "runs/mine/report.html") in done.stdout
    manifest = json.loads((tmp_path / "runs/mine/run.json").read_text())
    assert (manifest["format"], manifest["status"], manifest["scenario"]["duration"]) == (1, "complete", "1min")
    for name in ("wholesale", "feeders", "trades", "prices"):
        text = gridtempo("table", "runs/mine", name, cwd=tmp_path).stdout
        stored = pd.read_parquet(tmp_path / f"runs/mine/{name}.parquet")
        pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(text)), stored, check_dtype=False)
    assert "did you mean 'trades'?" in gridtempo("table", "runs/mine", "trade", cwd=tmp_path).stderr


@pytest.mark.slow
def test_results_are_never_overwritten_silently(tmp_path):
    short = ("run", "two-party-trade", "--set", "duration=1min")
    for expected in ("two-party-trade", "two-party-trade-2"):
        assert f"Results: runs/{expected}\n" in gridtempo(*short, cwd=tmp_path).stdout
    folder = tmp_path / "runs/two-party-trade"
    before = (folder / "run.json").read_bytes()
    refused = gridtempo(*short, "--out", folder)
    assert (refused.returncode, (folder / "run.json").read_bytes()) == (2, before)
    assert "pass --overwrite" in refused.stderr
    (folder / "notes.txt").write_text("mine")
    assert gridtempo(*short, "--out", folder, "--overwrite", "--set", "feeders.main.count=2").returncode == 0
    assert open_run(folder).table("feeders").feeder.nunique() == 2
    assert (folder / "notes.txt").read_text() == "mine"
    assert "not ours to replace" in gridtempo(*short, "--out", tmp_path / "runs", "--overwrite").stderr


def test_an_export_replaces_only_its_own_files(tmp_path):
    assert gridtempo("export", "cloud", "--out", tmp_path).returncode == 0
    (tmp_path / "results").mkdir()
    assert "already exists" in gridtempo("export", "busy", "--out", tmp_path).stderr
    assert gridtempo("export", "busy", "--out", tmp_path, "--overwrite").returncode == 0
    assert json.loads((tmp_path / "runner.json").read_text())["name"] == "busy"
    assert (tmp_path / "results").is_dir()


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["run", "clowd"], "did you mean 'cloud'?"),
        (["run", "cloud-study"], "gridtempo compare cloud-study"),
        (["run", "cloud", "--set", "seed"], "write KEY=VALUE"),
        (["run", "cloud", "--set", "feeders.main.events.3.end=1s"], "the list has 1 items"),
        (["run", "cloud", "--out", "/proc/results"], "cannot be written"),
        (["compare", "cloud"], "--vary"),
        (["compare", "cloud", "--vary", "timing.cycle=1s,fast"], "--vary: timing.cycle: 'fast' is not a duration"),
        (["compare", "cloud", "--vary", "timing.cycle=1s,1s"], "the same value twice"),
        (["table", "nowhere", "trades"], "is not a folder"),
        (
            ["run", "cloud", "--set", "feeders.mian.count=3"],
            "--set: feeders.mian: there is no such group; did you mean",
        ),
        (["report", "."], "has no run.json"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(tmp_path, arguments, expected):
    done = gridtempo(*arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert expected in done.stderr
    assert "Traceback" not in done.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("overrides", "expected"),
    [
        ({"feeders.main.count": 200}, "cannot carry these feeders"),
        ({"duration": "5min"}, "ends before the first event"),
        ({"timing.devices": "1h"}, "timing.devices (1h) is longer than the run"),
        ({"timing.regime": "5ms", "timing.cycle": "1s"}, "overrides the regime 5ms"),
    ],
)
def test_what_is_valid_but_unlikely_to_be_meant_gets_a_warning(overrides, expected):
    done = gridtempo("check", "cloud", *as_flags(overrides))
    assert done.returncode == 0
    assert expected in done.stderr


def test_a_folder_from_a_newer_version_is_refused(tmp_path):
    (tmp_path / "run.json").write_text('{"format": 99}')
    with pytest.raises(InputError, match="from a newer gridtempo"):
        open_run(tmp_path)


def test_the_choice_of_tables_and_rate_changes_no_metric(simulate):
    full = simulate("cloud", SMALL_CLOUD)
    thin = simulate("cloud", SMALL_CLOUD | {"timing.record": "7s", "record.tables": ["feeders", "trades"]})
    pd.testing.assert_frame_equal(
        thin.table("feeders"), full.table("feeders").query("time_s % 7 == 0").reset_index(drop=True)
    )
    summed = full.table("trades").assign(time_s=lambda t: t.time_s // 7 * 7).groupby(["time_s", "class"]).payment.sum()
    assert thin.table("trades").groupby(["time_s", "class"]).payment.sum().to_dict() == pytest.approx(summed.to_dict())
    assert thin.metrics | {"wall_s": 0, "speed": 0} == pytest.approx(full.metrics | {"wall_s": 0, "speed": 0})
    assert "add it to record.tables" in gridtempo("table", thin.folder, "prices").stderr
