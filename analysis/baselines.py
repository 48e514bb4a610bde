"""The case against which each case of a comparison is measured, and the differences from it seed by seed."""

from typing import Any

from ..federates.mechanisms.registry import DESIGNS

LEADING_METRICS = ("social_cost", "efficiency", "overload_s", "voltage_violation_s", "unmet_mwh", "discomfort_kh")
"""What ranks markets: the social cost, the efficiency, and the violations that neither puts a price on."""
PAIRED_METRICS = tuple(name for name in LEADING_METRICS if name != "efficiency")  # which is a difference already


def baselines(values_by_case: dict[str, dict[str, str]], scenarios: dict[str, dict[str, Any]]) -> dict[str, str]:
    """Each case's baseline: the case with no market, or else the first. `scenarios` are those of the cases that ran.

    Where other keys are varied beside the market, it is the one that has the same values of those.
    """
    markets = {case: market_kinds(scenario) for case, scenario in scenarios.items()}
    if len(set(markets.values())) <= 1:
        return dict.fromkeys(values_by_case, next(iter(values_by_case)))
    without_market = [case for case, kinds in markets.items() if not any(map(_resources_respond, kinds))]
    first_market = next(iter(markets.values()))
    candidates = without_market or [case for case, kinds in markets.items() if kinds == first_market]

    baseline_of = {}
    for case, values in values_by_case.items():
        alike = [other for other in candidates if _other_values(values_by_case[other]) == _other_values(values)]
        baseline_of[case] = (alike or candidates)[0]
    return baseline_of


def paired_differences(runs: Any, metric: str, baseline_of: dict[str, str]) -> Any:
    """For each row of `Comparison.runs`, its metric less that of its baseline with the same seed, or else NaN."""
    cases = runs["case"].tolist()
    seeds = runs["seed"].tolist()
    by_run = dict(zip(zip(cases, seeds, strict=True), runs[metric], strict=True))
    of_baseline = [by_run.get((baseline_of[case], seed), float("nan")) for case, seed in zip(cases, seeds, strict=True)]
    return runs[metric] - of_baseline


def market_kinds(scenario: dict[str, Any]) -> tuple[str, ...]:
    """The kind of market on each feeder group."""
    markets = [group.get("market") or {} for group in scenario["feeders"].values()]
    return tuple(market.get("kind") or scenario["market"]["kind"] for market in markets)


def _resources_respond(kind: str) -> bool:
    return kind not in DESIGNS or DESIGNS[kind].resources_respond


def _other_values(values: dict[str, str]) -> dict[str, str]:
    """The varied values that do not choose the market. A study's named scenarios may choose it."""
    return {key: value for key, value in values.items() if key != "scenario" and "market" not in key.split(".")}
