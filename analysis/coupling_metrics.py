"""The metrics of a run with `transmission.flow: ac`."""

from typing import Any

from ..federates.results import FinishedRun, Metric

COUPLING_METRICS = {
    "transmission_loss_mwh": Metric(
        "Transmission losses",
        "MWh",
        "Losses in the transmission grid's lines and transformers, with an [AC flow](coupling.md)",
    ),
    "transmission_vm_min_pu": Metric("Lowest transmission voltage", "pu", "The lowest voltage at any transmission bus"),
    "transmission_vm_max_pu": Metric(
        "Highest transmission voltage", "pu", "The highest voltage at any transmission bus"
    ),
    "coupling_mismatch_max_pu": Metric(
        "Boundary mismatch",
        "pu",
        "The largest gap between a transmission bus's voltage and the one that a feeder or guest there had used",
    ),
}


def coupling_metrics(run: FinishedRun) -> dict[str, Any]:
    """The transmission federate has summed them up over all its steps."""
    return run.table("grid_totals").set_index("name")["value"].to_dict()
