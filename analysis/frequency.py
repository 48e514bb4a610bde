"""The tables and the metrics of the grid's frequency, and of the fast reserves."""

from typing import Any

from ..federates.results import FEEDER, FinishedRun, Metric, TableLayout

_OF_FREQUENCY = {
    "frequency_nadir_hz": Metric(
        "Frequency nadir", "Hz", "The lowest [frequency](frequency.md), also between two steps"
    ),
    "frequency_nadir_s": Metric("Time of the nadir", "s", "When that was, counted from time zero"),
    "frequency_peak_hz": Metric("Highest frequency", "Hz", "The highest frequency, also between two steps"),
    "frequency_rocof_hz_per_s": Metric("RoCoF", "Hz/s", "The fastest change of the frequency at any instant"),
    "frequency_settled_hz": Metric(
        "Settled frequency",
        "Hz",
        "The steady state for the imbalance that stands when the dispatch begins to replace the last lost unit, or "
        "else at the end. With secondary control, the nominal frequency",
    ),
}
_OF_RESERVES = {
    "reserve_held_mwh": Metric("Reserve held", "MWh", "The [fast reserves](reserves.md) in MW, times the hours held"),
    "reserve_delivered_mwh": Metric("Reserve delivered", "MWh", "What they gave of what was called"),
    "reserve_shortfall_mwh": Metric(
        "Reserve shortfall", "MWh", "What was held and called, but not given", good_when_zero=True
    ),
    "reserve_payments": Metric("Reserve payments", "$", "What the feeders' operators paid for them"),
}
FREQUENCY_METRICS = _OF_FREQUENCY | _OF_RESERVES

FREQUENCY_TABLES = {
    "frequency": TableLayout(
        "The grid's [frequency](frequency.md#results): every 50 ms while it moves, and at its extremes, each event "
        "and each wholesale clearing.",
        {},
        {"hz": "The frequency", "imbalance_mw": "Load and lost units, less the generators' schedule"},
    ),
    "frequency_totals": TableLayout(
        "The frequency's figures for the whole run.",
        {},
        {name.removeprefix("frequency_"): f"The metric `{name}`" for name in _OF_FREQUENCY},
        timed=False,
    ),
    "reserves": TableLayout(
        "Each [fast reserve](reserves.md) on each feeder, at the times of `resources` at which any has changed.",
        FEEDER | {"name": "The reserve's name"},
        {
            "held_mw": "What its units could give for `sustain`, or could when the present call began",
            "called_mw": "What they are asked for",
            "shortfall_mw": "The part of that which they do not give",
            "response_mw": "How much less they draw than their other markets have set; negative while they recharge",
            "price": "The market's clearing price for a call, $/MWh; 0 under any other control",
            "rate": "What they earn, $/h",
        },
    ),
}


def frequency_metrics(run: FinishedRun) -> dict[str, Any]:
    """Those of a run that has a frequency."""
    totals = run.table("frequency_totals")
    figures = {f"frequency_{name}": totals[name].iloc[0] for name in totals} if len(totals) else {}
    return figures | {name: run.totals[name] for name in _OF_RESERVES if name in run.totals}
