"""The few metrics with which the terminal and the report lead: those that were named, or else by what was run."""

import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from .comparison import Comparison
from .metric_names import GOOD_WHEN_ZERO, METRICS, format_figure
from .run import Run

_MOST_FOR_A_RUN = 8
_MOST_FOR_A_COMPARISON = 5
_NEGLIGIBLE = 1e-6  # a solver's tolerance
_DECIMALS = 9

# The most telling subject first, and so within each. A run has a subject's metrics only if it uses that subject.
_SUBJECTS = (
    ("hardware_silent_steps", "hardware_off_setpoint_steps"),
    ("deadline_misses", "lateness_p99_ms"),
    ("frequency_nadir_hz", "frequency_rocof_hz_per_s", "frequency_settled_hz", "reserve_delivered_mwh"),
    ("system_cost", "day_ahead_price_mean", "uplift"),
    ("shed_mwh",),
    ("transmission_vm_min_pu", "transmission_loss_mwh"),
    ("overload_s", "overload_max_percent"),
    ("voltage_violation_s", "voltage_excess_max_pu"),
    ("over_capacity_s",),
    tuple(name for name, metric in METRICS.items() if metric.headline),  # the mechanisms' own
    ("cover_time_s", "uncovered_mwh"),
    ("reduction_mwh", "exchange_benefit", "rebound_mwh"),
    ("inverter_withheld_mwh", "inverter_absorbed_mvarh"),
    ("unbalance_max_percent", "tap_moves"),
    ("price_forecast_error",),
    ("messages_lost",),
    ("price_peak", "social_cost", "price_cut", "price_mean", "sold_mwh", "vm_min_pu", "energy_cost"),
    ("resource_cost", "unmet_mwh", "discomfort_kh"),
)


def run_headline(run: Run) -> list[str]:
    """The names of a run's headline metrics. One that the scenario names may be missing from the run."""
    named = _known(run.scenario.get("headline", ()))
    if named:
        return named if run.metrics else []
    findings = _zero_is_a_finding(run.scenario)

    def says_something(name: str) -> bool:
        value = run.metrics.get(name)
        return value is not None and (abs(value) > _NEGLIGIBLE or name in findings)

    return _from_each_subject(says_something, most=_MOST_FOR_A_RUN)


def run_figures(run: Run, names: Iterable[str]) -> list[tuple[str, str]]:
    """The title and the value of each of these metrics."""
    return [
        (METRICS[name].title, format_figure(run.metrics[name]) if name in run.metrics else "not measured")
        for name in _known(names)
    ]


def comparison_headline(comparison: Comparison) -> list[str]:
    """The names of a comparison's headline metrics, all of which some run has."""
    summary = comparison.summary
    for named in (comparison.named_headline, [figure["metric"] for figure in comparison.published]):
        if present := [name for name in _known(named) if name in summary]:
            return present

    def is_not_zero(name: str) -> bool:
        return name in summary and bool((summary[name].abs() > _NEGLIGIBLE).any())

    def differs(name: str) -> bool:
        return is_not_zero(name) and summary[name].round(_DECIMALS).nunique() > 1

    leading = list(filter(is_not_zero, comparison.leading_metrics)) if comparison.compares_markets else []
    others = _from_each_subject(differs, most=_MOST_FOR_A_COMPARISON)
    others = others or _from_each_subject(is_not_zero, most=_MOST_FOR_A_COMPARISON)
    return _known([*leading, *others])[: max(len(leading), _MOST_FOR_A_COMPARISON)]


def not_measured_note(comparison: Comparison) -> str:
    """Says which of the metrics that the study names no run has. Empty if there are none, or no run is complete."""
    missing = [name for name in comparison.named_headline if name not in comparison.summary]
    return f"No run measures {', '.join(missing)}." if missing and any(comparison.summary["seeds"]) else ""


def _known(names: Iterable[str]) -> list[str]:
    """Each once. A folder from another version may name a metric that this one lacks."""
    return [name for name in dict.fromkeys(names) if name in METRICS]


def _from_each_subject(is_wanted: Callable[[str], bool], most: int) -> list[str]:
    """Every subject gets its first metric before any gets a second. They are then put back in their order."""
    wanted = [list(filter(is_wanted, subject)) for subject in _SUBJECTS]
    in_turns = [name for turn in itertools.zip_longest(*wanted) for name in turn if name]
    return [name for name in itertools.chain(*wanted) if name in in_turns[:most]]


def _zero_is_a_finding(scenario: Mapping[str, Any]) -> set[str]:
    """Elsewhere a zero mostly means that the run has no such thing."""
    names = set(GOOD_WHEN_ZERO)
    if scenario["hardware"]:
        names |= {"hardware_silent_steps", "hardware_off_setpoint_steps"}
    for group in scenario["feeders"].values():
        limits = group["limits"]
        if limits["line_limits_mw"] or limits["line_limits_mva"]:
            names.add("overload_s")
        if limits["vm_min_pu"] or limits["vm_max_pu"]:
            names.add("voltage_violation_s")
    return names
