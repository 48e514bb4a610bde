"""What a comparison leads with, and the case that its differences are from."""

import pytest
from scipy import stats

from gridtempo.analysis import open_comparison
from gridtempo.analysis.baselines import baselines
from support import gridtempo


def baselines_of(*cases):
    """Each case is a kind of market and a season."""
    values = {f"{kind} {season}": {"market.kind": kind, "weather.mean_c": season} for kind, season in cases}
    scenarios = {name: {"market": {"kind": case["market.kind"]}, "feeders": {"a": {}}} for name, case in values.items()}
    return list(baselines(values, scenarios).values())


def test_the_baseline_has_no_market_and_the_same_other_values():
    assert baselines_of(("matcher", "0"), ("none", "0")) == ["none 0"] * 2
    assert baselines_of(("matcher", "0"), ("auction", "0")) == ["matcher 0"] * 2
    assert baselines_of(("matcher", "0"), ("matcher", "9")) == ["matcher 0"] * 2
    assert baselines_of(("matcher", "0"), ("matcher", "9"), ("none", "0"), ("none", "9")) == ["none 0", "none 9"] * 2


@pytest.mark.slow
def test_a_comparison_leads_with_paired_differences(tmp_path):
    arguments = ("--vary", "market.kind=wholesale,none", "--set", "duration=20min", "--seeds", 2, "--out", tmp_path)
    prices = ("--set", "transmission.prices={values: [90, 10], step: 15min}")
    printed = gridtempo("compare", "mixed-devices", *arguments, *prices).stdout
    assert (
        printed.index("Social cost") < printed.index("baseline's") < printed.index("The baseline is market.kind=none")
    )
    printed = gridtempo("report", tmp_path, "--all").stdout
    assert printed.index("Social cost") < printed.index("less the baseline") < printed.index("Discomfort")
    assert printed.index("Discomfort") < printed.index("The baseline is market.kind=none") < printed.index("Peak price")
    report = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert report.index("Social cost ($)") < report.index("The cases over time")

    comparison = open_comparison(tmp_path)
    summary = comparison.summary
    assert list(summary.columns[3:5]) == ["baseline", "social_cost"]
    costs = comparison.runs.social_cost.to_numpy()
    low, high = stats.ttest_rel(costs[:2], costs[2:]).confidence_interval()
    assert summary.social_cost_diff.tolist() == pytest.approx([(high + low) / 2, 0])
    assert summary.social_cost_diff_ci95[0] == pytest.approx((high - low) / 2)
