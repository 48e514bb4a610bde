"""What would mislead is warned of, everywhere that a user looks, and the metrics say how much."""

import json

import pandas as pd
import pytest

from gridtempo.analysis import open_comparison, open_run
from gridtempo.federations import run
from support import gridtempo

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TWO_HOURS = """
duration: 2h
timing: {cycle: 5min, wholesale: 15min, physics: 5min, devices: 5min}
transmission: {prices: {step: 1h, values: [60, 40, 50]}}
market: {kind: wholesale}
feeders:
  main:
    load_profile: {step: 1h, values: [1, 0.5]}
    limits: {vm_min_pu: 0.93, line_limits_mw: {1-2: 3.5}}
    devices:
      heating: {kind: heat-pump, count: 5}
      tanks: {kind: water-heater, count: 3}
      cars: {kind: car, count: 0}
"""


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("misleading") / "two-hours.yaml"
    path.write_text(TWO_HOURS)
    return path


@pytest.fixture(scope="module")
def printed_and_result(scenario):
    out = scenario.with_name("out")
    done = gridtempo("run", scenario, "--set", "market.cap_mw=0.5", "--out", out)
    assert done.returncode == 0, done.stderr
    return done.stderr, open_run(out)


def test_each_warning_is_printed_once_stored_and_reported(printed_and_result):
    printed, result = printed_and_result
    assert {"no-effect", "overload", "voltage-violation"} <= {warning["kind"] for warning in result.warnings}
    assert json.loads((result.folder / "run.json").read_text())["warnings"] == result.warnings
    assert printed.splitlines() == [f"warning: {warning['message']}" for warning in result.warnings]
    top_of_report = (result.folder / "report.html").read_text().partition("<h2 ")[0]
    assert top_of_report.count("Warning: ") == len(result.warnings)


def test_prices_are_weighted_by_time(printed_and_result):
    _, result = printed_and_result
    assert result.metrics["price_mean"] == pytest.approx(50)
    assert result.metrics["price_volatility"] == pytest.approx(10)


def test_the_depth_of_violations_agrees_with_the_power_flows(printed_and_result):
    _, result = printed_and_result
    flows = result.table("feeders").query("time_s < 7200")
    overload = 100 * (flows.loading_max - 1).clip(lower=0)
    sag = (0.93 - flows.vm_min_pu).clip(lower=0)
    assert result.metrics["overload_max_percent"] == pytest.approx(overload.max())
    assert result.metrics["overload_percent_h"] == pytest.approx(overload.mean() * 2)
    assert result.metrics["voltage_excess_max_pu"] == pytest.approx(sag.max())
    assert result.metrics["voltage_excess_pu_h"] == pytest.approx(sag.mean() * 2)
    assert result.metrics["vm_max_pu"] == pytest.approx(result.table("voltages").vm_pu.max())
    assert result.metrics["physics_gap_mwh"] == pytest.approx(0, abs=1e-9)


def test_rooms_and_tanks_make_up_the_mixed_deviation(printed_and_result):
    _, result = printed_and_result
    metrics = result.metrics
    assert metrics["room_deviation_k"] < metrics["tank_deviation_k"]
    mixed_k = (5 * metrics["room_deviation_k"] + 3 * metrics["tank_deviation_k"]) / 8
    assert metrics["temperature_deviation_k"] == pytest.approx(mixed_k)
    assert set(result.table("resources").resource) == {"heating", "tanks"}


def test_coarse_physics_is_warned_of_before_and_after(scenario, tmp_path):
    with pytest.warns(UserWarning, match="timing.physics") as caught:
        result = run(scenario, {"timing.physics": "2h"}, out=tmp_path)
    assert [warning["kind"] for warning in result.warnings].count("coarse-physics") == 2
    assert {warning["message"] for warning in result.warnings} <= {str(item.message) for item in caught}
    unmetered_mwh = result.table("accounts").set_index("class").energy_mwh["imbalance"]
    assert result.metrics["physics_gap_mwh"] == pytest.approx(abs(unmetered_mwh - result.metrics["loss_mwh"]))


@pytest.mark.slow
def test_a_sweep_from_no_devices_warns_by_case(scenario, tmp_path):
    flags = ["--set", "market.kind=matcher", "--set", "feeders.main.limits={}", "--set", "feeders.main.bus=7"]
    flags += ["--set", "feeders.main.devices={cars: {kind: car, count: 0}}"]
    flags += ["--vary", "feeders.main.devices.cars.count=0,4", "--vary", "feeders.main.limits.vm_min_pu=0.9,0.93"]
    done = gridtempo("compare", scenario, *flags, "--jobs", 1, "--out", tmp_path)
    assert done.returncode == 0, done.stderr
    comparison = open_comparison(tmp_path)
    assert set(comparison.runs.status) == {"complete"}
    warned = pd.DataFrame(comparison.warnings).query("kind == 'voltage-violation'").case
    assert sorted(warned) == [case for case in comparison.summary.case if case.endswith("0.93")]
    report = (tmp_path / "report.html").read_text()
    for case in warned:
        assert done.stderr.count(case) == 1
        assert case in report.partition("<h2 ")[0]
