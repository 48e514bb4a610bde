"""The headline, and its one screen. The results folders are made up."""

import itertools
import json
import math

import numpy as np
import pytest
from scipy import stats

from gridtempo.analysis import open_comparison, open_run
from gridtempo.analysis.headline import comparison_headline, run_headline
from gridtempo.analysis.metric_names import METRICS
from gridtempo.analysis.report.difference_figures import difference_figures
from gridtempo.analysis.report.metric_figures import headline_figures
from gridtempo.federations import InputError
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.cli.summaries import show_comparison, show_run
from gridtempo.federations.study.definition import load_study
from gridtempo.federations.study.jobs import plan_jobs
from support import ROOT

SCENARIO = {"duration": "1h", "start": None, "timezone": None, "hardware": {}, "feeders": {}, "forecast": None}
FIVE = ["price_peak", "social_cost", "cover_time_s", "uncovered_mwh", "lateness_p99_ms"]
LONG_WARNINGS = [{"kind": f"kind-{number}", "message": f"trouble {number} " + "at length " * 40} for number in range(9)]


@pytest.fixture(autouse=True)
def on_80_columns(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    for console in ("_stdout", "_stderr"):
        monkeypatch.setattr(f"gridtempo.federations.cli.terminal.{console}._width", 80)
    monkeypatch.setattr("gridtempo.federations.cli.terminal.warns_on_a_screen", lambda: True)


def write_run(folder, metrics, warnings=(), **keys):
    folder.mkdir(parents=True)
    manifest = {"format": 1, "status": "complete", "name": "run", "duration_s": 3600, "time_zero": None}
    manifest |= {"scenario": SCENARIO | keys, "metrics": metrics, "warnings": list(warnings)}
    (folder / "run.json").write_text(json.dumps(manifest))
    return open_run(folder)


def write_comparison(folder, vary, warnings=(), beside=(), seeds=2, **manifest):
    random = np.random.default_rng(1)
    all_values = [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]
    named = {", ".join(f"{key}={value}" for key, value in values.items()): values for values in all_values}
    cases = []
    for index, (name, values) in enumerate((named | {name: dict.fromkeys(vary, name) for name in beside}).items()):
        runs = [{"seed": seed, "folder": f"{index}/{seed}", "twin": "none"} for seed in range(1, seeds + 1)]
        for run in runs:
            own = [warning | {"message": f"{warning['message']}{index}"} for warning in warnings]
            write_run(folder / run["folder"], {metric: 1000 * index + random.random() for metric in FIVE}, own)
        cases.append({"name": name, "values": values, "runs": runs})
    manifest = {"format": 1, "name": "study", "published": [], "cases": cases} | manifest
    (folder / "comparison.json").write_text(json.dumps(manifest))
    return open_comparison(folder)


def one_screen(capsys):
    """What was printed, which must fit. Only a path may be longer than a line."""
    printed = capsys.readouterr()
    lines = (printed.out + printed.err).splitlines()
    assert sum(math.ceil(max(1, len(line)) / 80) for line in lines) <= 23, printed.out
    assert [line for line in lines if len(line) > 80 and not line.startswith(("Results:", "Report:", "More:"))] == []
    return "\n".join(lines)


@pytest.mark.parametrize("warnings", [[], LONG_WARNINGS], ids=["quiet", "warned"])
@pytest.mark.parametrize(
    "vary",
    [
        {"scenario": ["one"]},
        {"scenario": [f"{'a very long name ' * 8}{number}" for number in range(3)]},
        {"timing.cycle": [f"{number}s" for number in range(1, 31)]},
        {"timing.cycle": ["1s", "2s", "3s", "4s"], "links.bids.delay": ["0s", "1s", "2s", "3s"]},
        {f"a.rather.long.key.number.{number}": ["low", "high"] for number in range(5)},
    ],
    ids=["single", "long names", "many", "grid", "many keys"],
)
def test_a_comparison_fits_one_screen_in_one_table(tmp_path, capsys, vary, warnings):
    show_comparison(write_comparison(tmp_path / "c", vary, warnings, headline=FIVE), everything=False)
    printed = one_screen(capsys)
    assert sum(line.startswith("──") for line in printed.splitlines()) == 1
    assert "Peak" in printed
    assert ("trouble 0" in printed and "in all, shortened" in printed) == bool(warnings)


def test_of_too_many_cases_the_extremes_are_shown_and_the_rest_counted(tmp_path, capsys):
    show_comparison(write_comparison(tmp_path / "c", {"seeds": [f"n{n}" for n in range(30)]}), everything=False)
    labels = [line.split()[0] for line in one_screen(capsys).splitlines() if line.startswith(("n", "("))]
    assert (labels[0], labels[-1]) == ("n0", "n29")
    assert f"({30 - (len(labels) - 1)}" in labels


def test_published_figures_come_first_and_still_fit(tmp_path, capsys):
    figure = {"label": "A long label " * 9, "case": "scenario=b", "over": None, "metric": "cover_time_s", "value": 1}
    comparison = write_comparison(tmp_path / "c", {"scenario": ["a", "b"]}, LONG_WARNINGS, published=[figure] * 20)
    assert comparison_headline(comparison) == ["cover_time_s"]
    show_comparison(comparison, everything=False)
    assert "Published" in one_screen(capsys).splitlines()[2]


def test_a_run_fits_one_screen_and_all_gives_the_rest(tmp_path, capsys):
    run = write_run(tmp_path / "r", dict.fromkeys(METRICS, 1.5), LONG_WARNINGS, headline=list(METRICS))
    show_run(run, everything=False)
    assert "9 in all" in one_screen(capsys)
    show_run(run, everything=True)
    printed = capsys.readouterr()
    assert all(metric.title in printed.out for metric in METRICS.values())
    assert printed.err.count("length") == 9 * 40


def test_warnings_from_before_the_run_are_repeated_only_if_they_scroll_away(tmp_path, capsys):
    run = write_run(tmp_path / "r", {"price_peak": 1}, LONG_WARNINGS)
    messages = [warning["message"] for warning in LONG_WARNINGS]
    show_run(run, everything=False, printed=messages)
    assert "trouble 0" in one_screen(capsys)
    show_run(run, everything=False, printed=messages[:1])
    assert "trouble 0" not in one_screen(capsys)


def test_a_run_leads_with_what_it_uses(tmp_path):
    common = {"price_peak": 30, "social_cost": 5, "wall_s": 1, "overload_s": 0, "cover_time_s": 0}
    rated = {
        "main": {"limits": {"line_limits_mw": {"1-2": 1}, "line_limits_mva": {}, "vm_min_pu": None, "vm_max_pu": None}}
    }
    assert run_headline(write_run(tmp_path / "a", common)) == ["price_peak", "social_cost"]
    assert run_headline(write_run(tmp_path / "b", common | {"frequency_nadir_hz": 59}))[0] == "frequency_nadir_hz"
    assert run_headline(write_run(tmp_path / "c", common | {"deadline_misses": 0}))[0] == "deadline_misses"
    assert run_headline(write_run(tmp_path / "d", common, feeders=rated))[0] == "overload_s"
    assert run_headline(write_run(tmp_path / "e", common, headline=["wall_s"])) == ["wall_s"]


def test_differences_are_paired_by_seed_and_the_cycle_is_logarithmic(tmp_path):
    vary = {"market.cap_per": ["cycle", "second"], "timing.cycle": ["2s", "500ms"]}
    comparison = write_comparison(tmp_path / "c", vary, beside=["none"], seeds=4, baseline="none")
    peaks = comparison.runs.price_peak.to_numpy().reshape(5, 4)
    low, high = stats.ttest_rel(peaks[1], peaks[4]).confidence_interval()
    (points,) = difference_figures(comparison, ["price_peak"])[0].data
    assert points["y"][1] == "cycle, 500ms"
    assert (points["x"][1], points["error_x"]["array"][1]) == pytest.approx(((high + low) / 2, (high - low) / 2))

    (figure,) = headline_figures(comparison, ["price_peak"])
    assert figure.layout["xaxis"]["type"] == "log"
    assert [(line["name"], line["x"]) for line in figure.data] == [
        (name, [0.5, 2]) for name in ("cycle", "second", "none")
    ]
    assert figure.data[1]["y"] == pytest.approx(peaks[[3, 2]].mean(axis=1))


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (
            "headline: [price_peak, cover_tim_s]",
            "line 3.*'cover_tim_s' is not a metric; did you mean 'cover_time_s'",
        ),
        ("headline: Time without cover", "did you mean 'cover_time_s'"),
        ("baseline: seed=22", "line 3.*'seed=22' is not a case; did you mean 'seed=2'"),
    ],
)
def test_a_wrong_name_in_a_study_is_refused_with_the_nearest(tmp_path, line, words):
    (tmp_path / "study.yaml").write_text(f"scenario: two-party-trade\nvary: {{seed: [1, 2]}}\n{line}\n")
    with pytest.raises(InputError, match=words):
        load_study(tmp_path / "study.yaml")


def test_a_wrong_name_in_a_scenario_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="did you mean 'price_peak'"):
        load_settings("two-party-trade", {"headline": ["price_peek"]})


def test_another_headline_resumes_the_same_study_with_its_published_figures():
    as_shipped = load_study("cloud-study")
    changed = load_study("cloud-study", overrides={"headline": ["loss_mwh"]})
    assert (changed.headline, changed.published) == (["loss_mwh"], as_shipped.published)
    assert plan_jobs(changed).fingerprint == plan_jobs(as_shipped).fingerprint
    assert plan_jobs(changed).cases == plan_jobs(as_shipped).cases


def test_every_shipped_study_names_its_headline():
    assert [
        path.name for path in (ROOT / "configs/studies").glob("*.yaml") if "\nheadline:" not in path.read_text()
    ] == []
