"""`market.kind: optimal`: its checks and its metrics."""

from collections.abc import Iterator
from typing import Any

from ...keys.problems import Problem
from ...results import FinishedRun, Metric
from ...run_warnings import RunWarning, of_kind
from ..base import Design, MarketPlan
from ..shared_keys import check_multiple
from ..views import GroupView, ScenarioView
from .intervals import MOST_WORK
from .keys import OptimalKeys

_SLOWEST_MACHINE = 5  # times slower than the one on which the work of a plan was measured

METRICS = {
    "social_cost_bound": Metric(
        "Bound on social cost",
        "$",
        "The social cost of [the optimum's plan](optimum.md#the-bound), in which thermostats may run at part load. It "
        "covers the feeders under `optimal`, and needs a replayed price",
        headline=True,
    ),
    "plans_unsettled": Metric(
        "Plans not settled",
        "",
        "The feeders on which the optimum's plan and the AC power flow did not come to agree",
        caution="of the optimum's plans never agreed with the AC power flow, and so may fall short of the best",
    ),
}


class OptimalDesign(Design[OptimalKeys]):
    """A central planner that knows every device and the future. Everyone pays the wholesale price."""

    summary = "no market, but a central planner that finds the least social cost within the network's limits"
    keys_model = OptimalKeys
    metrics = METRICS
    has_prices = False
    plans_power_flows = True
    needs_resources = False
    refuses_learning_agent = "its planner sets every resource's power itself"
    holds_apparent_power = True
    longest_step_s = _SLOWEST_MACHINE * MOST_WORK

    def plan(self, group: GroupView) -> MarketPlan:
        from .planning import plan_optimum  # here, so that reading a scenario loads no solver

        return plan_optimum(self.keys.optimal, group)

    def check(self, scenario: ScenarioView) -> Iterator[Problem]:
        """Its intervals must fit the devices' steps, and it can neither keep to the wall clock nor foresee a guest."""
        key = ("market", "optimal", "interval")
        yield from check_multiple(key, self.keys.optimal.interval, "timing.devices", scenario.device_period)
        if scenario.is_real_time:
            reason = "plans the whole run in its first step, which cannot keep to the wall clock"
            yield Problem(("market", "kind"), f"{reason}; remove `real_time`, or choose another kind")
        for guest in scenario.guests:
            reason = f"must know every draw on a feeder ahead, and cannot know that of the guest {guest}"
            yield Problem(("market", "kind"), f"{reason}; remove it, or choose another kind")

    def check_group(self, group: GroupView) -> Iterator[Problem]:
        from .planning import obstacles

        return obstacles(self.keys.optimal, group)

    def warnings(self, group: GroupView) -> Iterator[RunWarning]:
        from .planning import doubts

        yield from of_kind("optimum", doubts(self.keys.optimal, group))

    @staticmethod
    def measure(run: FinishedRun) -> dict[str, Any]:
        """The bound is left out unless every feeder under this design has one."""
        totals = run.table("totals")
        figures = {name: run.totals[name] for name in METRICS if name in run.totals}
        if (totals["name"] == "social_cost_bound").sum() < totals["feeder"].nunique():
            figures.pop("social_cost_bound", None)
        return figures
