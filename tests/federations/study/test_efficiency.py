"""Efficiency in a comparison of markets, and the two runs between which it is measured."""

import pytest

from gridtempo.analysis import open_comparison, open_run
from gridtempo.federations.study.definition import load_study
from gridtempo.federations.study.jobs import plan_jobs
from support import as_flags, gridtempo

SMALL = {
    "duration": "3h",
    **{f"timing.{period}": "5min" for period in ("cycle", "physics", "devices")},
    **{f"feeders.main.devices.{name}.count": 10 for name in ("heating", "hot-water", "cars", "panels")},
}


def planned(kinds, efficiency=True, **overrides):
    return plan_jobs(load_study("mixed-devices", {"market.kind": kinds}, overrides, seeds=2, efficiency=efficiency))


def yardsticks(plan):
    return [job.folder for job in plan.jobs if job.folder.startswith("yardsticks")]


def test_cases_and_twins_serve_as_yardsticks_and_only_the_rest_is_added():
    with_both = planned(["matcher", "optimal", "none"])
    assert len(with_both.jobs) == 6
    assert with_both.cases[0]["runs"][1]["optimum"] == "optimal/seed-2"
    assert with_both.cases[0]["runs"][1]["no_market"] == "none/seed-2"

    with_neither = planned(["matcher", "auction"])
    assert len(yardsticks(with_neither)) == 2
    assert all(run["no_market"] == run["twin"] for case in with_neither.cases for run in case["runs"])
    assert len(yardsticks(planned(["matcher", "auction"], **{"feeders.main.flexible.share": 0.2}))) == 4

    unwanted = planned(["matcher", "auction"], efficiency=False)
    assert yardsticks(unwanted) == []
    assert unwanted.fingerprint == with_neither.fingerprint


def test_a_comparison_too_large_for_the_optimum_runs_without_it_and_says_why():
    plan = planned(["matcher", "none"], **{"feeders.main.devices.heating.count": 100_000})
    assert yardsticks(plan) == []
    assert "under `optimal`, market.kind is far too large" in plan.why_no_efficiency


@pytest.mark.slow
def test_efficiency_is_the_share_of_the_optimums_saving(tmp_path):
    done = gridtempo(
        "compare",
        "mixed-devices",
        "--vary",
        "market.kind=wholesale,tariff",
        *as_flags(SMALL),
        "--out",
        tmp_path / "all",
    )
    assert "Social cost" in done.stdout and "Efficiency" in done.stdout
    printed = gridtempo("report", tmp_path / "all", "--all").stdout
    assert printed.index("Social cost") < printed.index("Efficiency") < printed.index("Discomfort")
    comparison = open_comparison(tmp_path / "all")

    def cost_alone(kind):
        flags = as_flags(SMALL | {"market.kind": kind})
        assert gridtempo("run", "mixed-devices", *flags, "--out", tmp_path / kind).returncode == 0
        return open_run(tmp_path / kind).metrics["social_cost"]

    without_market = cost_alone("none")
    expected = (without_market - comparison.summary.social_cost) / (without_market - cost_alone("optimal"))
    assert comparison.summary.efficiency.tolist() == pytest.approx(expected.tolist())
    assert 0 < comparison.summary.efficiency[0] < 1
