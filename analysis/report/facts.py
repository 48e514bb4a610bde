"""What was run, in a few labelled phrases for the top of a report."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import Any

from ...federates.keys.problems import listed
from ..comparison import Comparison
from ..markets import market_of
from ..run import Run
from ..run_clock import clock_of

Facts = list[tuple[str, str]]

_MOST_VALUES_LISTED = 8
_PARTS_BY_KEY = {
    "day_ahead": "day-ahead market",
    "forecast": "forecaster",
    "exchange": "exchange",
    "reserves": "fast reserves",
    "real_time": "real time",
    "hardware": "hardware",
    "guests": "guests",
    "external": "stand-ins",
}


def run_facts(run: Run) -> Facts:
    """The time, the grids, the markets and whatever else took part."""
    return [*_scenario_facts(run), ("Seed", str(run.scenario["seed"]))]


def comparison_facts(comparison: Comparison, runs: Sequence[Run]) -> Facts:
    """What was varied, the seeds, and what these runs, one of each case, have in common."""
    facts = [("Cases", str(len(comparison.values_by_case)))]
    for key in comparison.varied_keys:
        values = dict.fromkeys(values[key] for values in comparison.varied_cases.values())
        facts.append((key, listed(values, _MOST_VALUES_LISTED)))
    facts.append(("Seeds", listed(comparison.runs["seed"].unique())))
    of_runs = [_scenario_facts(run) for run in runs]
    if of_runs:
        facts += [fact for fact in of_runs[0] if all(fact in others for others in of_runs)]
    return facts


def _scenario_facts(run: Run) -> Facts:
    scenario = run.scenario
    clock = clock_of(run)
    groups = scenario["feeders"]
    transmission = scenario["transmission"]
    facts = {
        "Simulated": scenario["duration"] + (f" from {clock.start}" if clock else ""),
        "Transmission": _transmission(scenario),
        "Feeders": listed(
            f"{group['count']} \N{MULTIPLICATION SIGN} {PurePath(group['grid']).name}" for group in groups.values()
        ),
        "Market": _distinct(market_of(scenario, f"{name}-1")["kind"] for name in groups),
        "Cycle": scenario["timing"]["cycle"],
        "With": _distinct(
            [
                *(["frequency"] if transmission.get("frequency") is not None else []),
                *(part for key, part in _PARTS_BY_KEY.items() if scenario.get(key)),
            ]
        ),
    }
    return [(label, text) for label, text in facts.items() if text]


def _transmission(scenario: dict[str, Any]) -> str:
    transmission = scenario["transmission"]
    grid = PurePath(transmission["grid"]).name
    is_replayed = transmission["prices"] is not None or (scenario["history"] or {}).get("sets_price")
    if transmission.get("flow") == "ac":
        return f"{grid}, AC flow" + (", replayed prices" if is_replayed else "")
    return "replayed prices" if is_replayed else grid


def _distinct(names: Iterable[str]) -> str:
    return ", ".join(dict.fromkeys(names))
