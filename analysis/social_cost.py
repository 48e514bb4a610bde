"""A run's social cost: the one figure by which markets are ranked. docs/comparing.md has the formula."""

from typing import Any

from ..federates.results import FinishedRun, Metric
from .day_ahead import energy_cost

_LEAST_NEED_MWH = 1e-6  # keeps rounding from becoming a share
_PARTS_IN_COSTS_TABLE = ("generation_cost", "unserved_value", "comfort_cost", "stored_energy_value", "plugin_cost")

SOCIAL_COST_METRICS = {
    "social_cost": Metric(
        "Social cost",
        "$",
        "`energy_cost` plus the next six, so that no payment counts; see [comparing markets](comparing.md)",
    ),
    "efficiency": Metric(
        "Efficiency",
        "",
        "The social cost saved against no market, as a share of what [the optimum](optimum.md) saves; comparisons only",
    ),
    "generation_cost": Metric("Own generation", "$", "What the output of prosumers and selling traders cost"),
    "unserved_value": Metric(
        "Unserved demand",
        "$",
        "The value of demand that went unserved or was shed, less that of demand beyond the nominal",
    ),
    "comfort_cost": Metric("Comfort cost", "$", "What it cost the thermostats' owners to be away from their setpoints"),
    "stored_energy_value": Metric(
        "Stored energy used up", "$", "`put_off_mwh` at the mean wholesale price; negative if the stores end fuller"
    ),
    "reduction_cost": Metric("Cost of reductions", "$", "What their real reductions cost the exchange's sellers"),
    "plugin_cost": Metric("Plug-in devices' cost", "$", "What the `social_cost` methods of plug-in devices return"),
    "put_off_mwh": Metric(
        "Energy put off", "MWh", "The electricity that would bring all stored charge and heat back to where it started"
    ),
    "put_off_share": Metric(
        "Share put off", "%", "`put_off_mwh` over all that prosumers and devices needed: itself, and what they drew"
    ),
    "curtailed_mwh": Metric(
        "Curtailed generation", "MWh", "Unused output of generation that is free, or follows the weather or a profile"
    ),
}


def social_cost_metrics(run: FinishedRun, *, resources_drew_mwh: float, has_exchange: bool) -> dict[str, Any]:
    """The social cost and its parts. There is no sum if a stand-in kept one of the parts to itself."""
    costs = run.table("costs")
    if costs.empty:
        return {}
    parts = {name: costs[name].sum() for name in _PARTS_IN_COSTS_TABLE}
    reductions = run.table("reductions")
    knows_reductions = len(reductions) > 0 or not has_exchange
    if knows_reductions:
        parts["reduction_cost"] = reductions["cost"].sum()
    figures = parts | {name: costs[name].sum() for name in ("put_off_mwh", "curtailed_mwh")}
    figures["put_off_share"] = _put_off_percent(figures["put_off_mwh"], resources_drew_mwh)
    covers_every_feeder = len(costs) == run.table("totals")["feeder"].nunique()
    if "head_bill" in run.totals and covers_every_feeder and knows_reductions:
        figures["social_cost"] = energy_cost(run) + sum(parts.values())
    return figures


def _put_off_percent(put_off_mwh: float, drawn_mwh: float) -> float:
    """Zero if the stores end fuller than they began."""
    if put_off_mwh < _LEAST_NEED_MWH:
        return 0.0
    return 100 * put_off_mwh / (put_off_mwh + drawn_mwh)
