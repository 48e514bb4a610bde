"""Comparisons: their cases, intervals and figures, and what happens when one fails or is interrupted."""

import json
import signal
import subprocess
import time

import pandas as pd
import pytest
from scipy import stats

from gridtempo.analysis import open_comparison
from gridtempo.analysis.report.metric_figures import metric_figures
from gridtempo.analysis.report.overlay_figures import overlay_figures
from gridtempo.federations import InputError, compare
from gridtempo.federations.launch.folders import claim_folder
from gridtempo.federations.study.definition import load_study
from support import BIN, SMALL_CLOUD, as_flags, gridtempo, price_at

SMALL = SMALL_CLOUD | {"duration": "30s", "feeders.main.count": 2}


@pytest.mark.slow
def test_two_keys_give_their_product_with_intervals_cuts_and_heat_maps(tmp_path, simulate):
    vary = {"timing.cycle": ["1s", "5s"], "links.bids.loss": [0, 1]}
    comparison = compare("cloud", SMALL, vary=vary, seeds=2, out=tmp_path)
    summary = pd.read_csv(tmp_path / "metrics.csv").set_index(["timing.cycle", "links.bids.loss"])
    assert summary.index.tolist() == [("1s", 0), ("1s", 1), ("5s", 0), ("5s", 1)]
    first = comparison.runs.iloc[:2]
    assert first.seed.tolist() == [1, 2]
    low, high = stats.t.interval(0.95, 1, first.price_cut.mean(), stats.sem(first.price_cut))
    assert summary.price_cut_ci95["1s", 0] == pytest.approx((high - low) / 2)
    cut = price_at(simulate("cloud-inflexible", SMALL), 30) - price_at(comparison.run(first.case[0], seed=1), 30)
    assert first.price_cut[0] == pytest.approx(cut)
    assert summary.price_cut["1s", 0] > summary.price_cut["5s", 0] > summary.price_cut["5s", 1] == 0
    assert len(list((tmp_path / "twins").iterdir())) == 2
    assert {figure.data[0]["type"] for figure in metric_figures(comparison)} == {"heatmap"}
    legends = {figure.title: figure.layout.get("legend") for figure in overlay_figures(comparison)}
    assert legends["Power drawn by all feeders"]["title"] == {"text": "timing.cycle"}
    assert "title" not in legends["Trades: 1s, links.bids.loss=0"]  # its lines are classes, not cycles


def test_a_case_that_fails_does_not_lose_the_others(tmp_path):
    vary = ("--vary", "feeders.main.events.0.load_change=0.1,30")
    done = gridtempo("compare", "cloud-inflexible", *vary, *as_flags(SMALL), "--out", tmp_path)
    assert done.returncode == 1
    assert "1 of 2 runs failed" in done.stderr
    assert "diverged" in done.stderr
    assert "Peak price" in done.stdout
    assert pd.read_csv(tmp_path / "runs.csv").status.tolist() == ["complete", "failed"]
    assert "diverged" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert gridtempo("table", tmp_path, "metrics").stdout == (tmp_path / "metrics.csv").read_text()


@pytest.mark.slow
def test_an_interrupted_comparison_resumes_without_repeating_a_run(tmp_path):
    arguments = ["compare", "cloud-inflexible", "--vary", "seed=1,2,3,4", *as_flags(SMALL), "--jobs", "1"]
    folder = tmp_path / "runs/cloud-inflexible"
    process = subprocess.Popen([BIN / "gridtempo", *arguments], cwd=tmp_path, stdout=subprocess.PIPE, text=True)
    while not (folder / "2/seed-2/run.json").exists() and process.poll() is None:
        time.sleep(0.02)
    process.send_signal(signal.SIGINT)
    assert "the same command carries on" in process.communicate(timeout=60)[0]
    assert process.returncode != 0
    assert open_comparison(folder).status == "interrupted"
    finished = (folder / "1/seed-1/run.json").stat().st_mtime_ns

    assert "they are kept" in gridtempo(*arguments, cwd=tmp_path).stdout
    assert open_comparison(folder).runs.status.tolist() == ["complete"] * 4
    assert (folder / "1/seed-1/run.json").stat().st_mtime_ns == finished
    other = gridtempo(*arguments, "--set", "timing.cycle=2s", "--out", folder)
    assert "already holds results" in other.stderr
    assert json.loads((folder / "comparison.json").read_text())["status"] == "complete"

    replaced = gridtempo("compare", "cloud-inflexible", "--seeds", 1, *as_flags(SMALL), "--out", folder, "--overwrite")
    assert replaced.returncode == 0
    assert [path.name for path in folder.iterdir() if path.is_dir()] == ["cloud-inflexible"]


def test_overwriting_removes_the_yardsticks_too(tmp_path):
    runs = [{"folder": "auction/seed-1", "twin": "twins/a", "optimum": "yardsticks/optimal-b"}]
    (tmp_path / "comparison.json").write_text(json.dumps({"cases": [{"runs": runs}]}))
    for folder in [*runs[0].values(), "my-notes"]:
        (tmp_path / folder).mkdir(parents=True)
    claim_folder(tmp_path, "study", "comparison.json", overwrite=True)
    assert [path.name for path in tmp_path.iterdir() if path.is_dir()] == ["my-notes"]


def test_a_studys_mistakes_are_placed_in_its_file(tmp_path):
    path = tmp_path / "study.yaml"
    path.write_text("scenario: cloud\nvary:\n  timing.cylce: [1s, 2s]\nset:\n  seed: -1\n")
    with pytest.raises(InputError, match=r"(?s)line 3: timing.cylce: .* 'cycle'.*line 5: seed: must be greater"):
        compare(path, out=tmp_path / "out")


def test_a_case_beside_the_others_is_not_varied(tmp_path):
    study = tmp_path / "study.yaml"
    text = "scenario: cloud\nset: {seed: 4}\nvary: {timing.cycle: [2s, 5s]}\nbeside: {alone: {market.kind: none}}\n"
    study.write_text(text)
    cases = load_study(study).cases
    assert [case.name for case in cases] == ["timing.cycle=2s", "timing.cycle=5s", "alone"]
    assert [case.settings.market.kind for case in cases] == ["differential", "differential", "none"]
    assert cases[-1].settings.seed == 4
    study.write_text(text.replace("none", "nine"))
    with pytest.raises(InputError, match=r"study\.yaml.*4.*market\.kind"):
        load_study(study)
