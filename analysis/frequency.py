"""The tables and the metrics of the grid's frequency."""

from typing import Any

from ..federates.results import FinishedRun, Metric, TableLayout

FREQUENCY_METRICS = {
    "frequency_nadir_hz": Metric(
        "Frequency nadir", "Hz", "The lowest [frequency](frequency.md), also between two steps", headline=True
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
        {name.removeprefix("frequency_"): f"The metric `{name}`" for name in FREQUENCY_METRICS},
        timed=False,
    ),
}


def frequency_metrics(run: FinishedRun) -> dict[str, Any]:
    """Those of a run that has a frequency."""
    totals = run.table("frequency_totals")
    return {f"frequency_{name}": totals[name].iloc[0] for name in totals} if len(totals) else {}
