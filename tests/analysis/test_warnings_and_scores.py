"""Summaries that could be misread, on made-up results folders."""

import json
from types import SimpleNamespace

import pandas as pd
import pytest

from gridtempo.analysis import open_comparison, open_run
from gridtempo.analysis.case_warnings import warning_lines
from gridtempo.analysis.cautions import warnings_after_run
from gridtempo.federates.mechanisms.matcher.tables import measure

SHED = {"kind": "load-shed", "message": "shed"}
COMMON = {"kind": "timing", "message": "slow"}


def write_run(folder, prices, warnings=None):
    """Hourly clearings. Load is shed wherever the price is 10,000."""
    folder.mkdir()
    hours = range(len(prices))
    wholesale = pd.DataFrame({"time_s": [3600.0 * hour for hour in hours], "lmp": prices, "feeders": 1})
    wholesale.assign(shed_mw=(wholesale.lmp == 10_000) * 1.0).to_parquet(folder / "wholesale.parquet")
    manifest = {"format": 1, "status": "complete", "metrics": {}, "duration_s": 3600 * hours[-1]}
    if warnings is not None:
        manifest["warnings"] = warnings
    (folder / "run.json").write_text(json.dumps(manifest))


@pytest.fixture
def comparison(tmp_path):
    write_run(tmp_path / "twin", [10_000, 30, 30, 30, 30])
    write_run(tmp_path / "moves-1", [20, 10_000, 10_000, 28, 30], [COMMON, SHED])
    write_run(tmp_path / "moves-2", [20, 10_000, 10_000, 28, 30], [COMMON])
    write_run(tmp_path / "cures-1", [20, 30, 30, 30, 30], [COMMON])
    write_run(tmp_path / "cures-2", [20, 30, 30, 30, 30], [COMMON])
    cases = []
    for name in ("moves", "cures"):
        runs = [{"seed": seed, "folder": f"{name}-{seed}", "twin": "twin"} for seed in (1, 2)]
        cases.append({"name": name, "values": {"scenario": name}, "runs": runs})
    (tmp_path / "comparison.json").write_text(json.dumps({"format": 1, "cases": cases}))
    return open_comparison(tmp_path)


def test_moving_the_shed_load_is_no_price_cut(comparison):
    summary = comparison.summary.set_index("case")
    assert summary.price_cut.to_dict() == {"moves": 2, "cures": 0}
    assert summary.price_cut_mean["moves"] == pytest.approx((10_090 - 20_048) / 4)
    assert summary.price_cut_mean["cures"] == pytest.approx(9_980 / 4)


def test_a_comparison_names_the_cases_and_seeds_of_a_warning(comparison):
    by_case = "moves: shed (seed 1; 1 of 2 seeds have such a warning)"
    assert warning_lines(comparison) == ["slow", by_case]
    assert warning_lines(comparison, already_shown={"slow"}) == [by_case]


def test_a_folder_without_warnings_has_none(comparison):
    assert open_run(comparison.folder / "twin").warnings == []


@pytest.mark.parametrize(
    ("metrics", "kinds"),
    [
        ({"shed_mwh": 0.2, "shed_peak_mw": 0.1}, ["load-shed"]),
        ({"shed_mwh": 1e-12, "shed_peak_mw": 1e-12, "overload_s": 0}, []),
        ({"physics_gap_mwh": 0.01, "loss_mwh": 1}, []),
        ({"over_capacity_s": 60, "deadline_misses": 1}, ["over-capacity", "deadline-misses"]),
    ],
)
def test_metrics_give_warnings_of_stable_kinds(metrics, kinds):
    assert [warning["kind"] for warning in warnings_after_run(metrics)] == kinds


@pytest.mark.parametrize("share", [0, 0.5, 1, -1])
def test_the_tracking_score_is_the_share_that_was_delivered(share):
    requested_mw = pd.Series([1.0, -3.0, 0.5, 0.0])
    tracking = pd.DataFrame({"requested_mw": requested_mw, "delivered_mw": share * requested_mw})
    assert measure(SimpleNamespace(table=lambda _: tracking))["tracking_score"] == pytest.approx(100 * share)


@pytest.mark.parametrize(("put_off_mwh", "kinds"), [(0.011, []), (0.03, ["energy-put-off"])])
def test_energy_that_a_reserve_delivered_is_not_warned_of_as_put_off(put_off_mwh, kinds):
    metrics = {"put_off_mwh": put_off_mwh, "put_off_share": 100, "reserve_delivered_mwh": 0.01}
    assert [warning["kind"] for warning in warnings_after_run(metrics)] == kinds


@pytest.mark.parametrize(("put_off_mwh", "kinds"), [(2e-5, []), (0.015, ["energy-put-off"])])
def test_energy_put_off_warns_only_once_it_is_worth_counting(put_off_mwh, kinds):
    warnings = warnings_after_run({"put_off_mwh": put_off_mwh, "put_off_share": 75.0})
    assert [warning["kind"] for warning in warnings] == kinds
