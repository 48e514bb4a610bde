"""`market.kind: negotiation`: its checks, and where its keys, plan and tables are."""

from collections.abc import Iterator, Mapping
from typing import Any

from ...keys.problems import Problem
from ...results import FinishedRun
from ...run_warnings import RunWarning
from ...timebase import SECOND, format_duration
from ..base import Design, MarketPlan
from ..shared_keys import check_multiple
from ..views import GroupView, ScenarioView
from .keys import CLOSING_CYCLES, NegotiationKeys
from .messages import RoundPrices, Schedules
from .tables import METRICS, TABLES, measure

_BLOCK = ("market", "negotiation")
_MOST_INTERVALS = 2_000


class NegotiationDesign(Design[NegotiationKeys]):
    """Schedules and prices go back and forth until they are agreed.

    It is the iterated exchange in section 5.1 of the transactive control paper (docs/references.md).
    """

    summary = "schedules for a day ahead, iterated against a price for each interval"
    keys_model = NegotiationKeys
    takes_schedules = True
    plans_power_flows = True
    participant_keys = ("weight",)
    bid_message = Schedules
    dispatch_details = RoundPrices
    tables = TABLES
    metrics = METRICS
    refuses_learning_agent = "it needs a schedule for hours ahead, and an agent decides one step at a time"

    def plan(self, group: GroupView) -> MarketPlan:
        """The rules of the operator and of the aggregators."""
        from .planning import plan_negotiation  # here, so that reading a scenario loads no solver

        return plan_negotiation(self.keys.negotiation, group)

    def check(self, scenario: ScenarioView) -> Iterator[Problem]:
        """The periods must divide each other, and the rounds must fit into the first interval."""
        keys = self.keys.negotiation
        yield from check_multiple((*_BLOCK, "slot"), keys.slot, "timing.cycle", scenario.cycle)
        yield from check_multiple((*_BLOCK, "slot"), keys.slot, "timing.devices", scenario.device_period)
        yield from check_multiple((*_BLOCK, "horizon"), keys.horizon, "slot", keys.slot)
        yield from check_multiple((*_BLOCK, "every"), keys.every, "slot", keys.slot)
        if not 2 <= keys.intervals <= _MOST_INTERVALS:
            yield Problem((*_BLOCK, "horizon"), f"must hold from 2 to {_MOST_INTERVALS:,} slots; change it or `slot`")
        if keys.every is not None and keys.every > keys.horizon:
            yield Problem((*_BLOCK, "every"), f"must not exceed the horizon, {format_duration(keys.horizon)}")
        rounds_that_fit = keys.slot // scenario.cycle - CLOSING_CYCLES
        if rounds_that_fit < 1:
            yield Problem((*_BLOCK, "slot"), "must hold three cycles or more; lengthen it, or shorten timing.cycle")
        elif keys.most_rounds is not None and keys.most_rounds > rounds_that_fit:
            remedy = "must leave two cycles of the first slot; lower it or timing.cycle, or lengthen `slot`"
            yield Problem((*_BLOCK, "most_rounds"), remedy)

    def check_group(self, group: GroupView) -> Iterator[Problem]:
        """The limits must fit into memory, for every interval and every bus with devices."""
        from .planning import obstacles

        return obstacles(self.keys.negotiation, group)

    def warnings(self, group: GroupView) -> Iterator[RunWarning]:
        """Guests tell no plans."""
        for guest in group.guests:
            message = (
                f"the negotiation expects the guest {guest} to keep the power that it has when a session opens, so a "
                "later change can break a limit; shorten market.negotiation.every"
            )
            yield RunWarning(kind="guest", message=message)

    def periods(self, scenario: ScenarioView) -> list[int]:
        """That of the sessions. The horizon does not recur."""
        return [self.keys.negotiation.session_period or scenario.cycle]

    def start_charge(self) -> str:
        """Filling a valley ignores the price."""
        return "evenly" if self.keys.negotiation.goal == "valley" else "by-price"

    def list_meanings(self) -> Mapping[str, str]:
        """What an interval is, for a stand-in's page."""
        keys = self.keys.negotiation
        length_s = keys.slot / SECOND
        every_s = keys.session_period / SECOND
        return {"interval": f"of {length_s:g} s, from the session's start. One opens every {every_s:g} s."}

    @staticmethod
    def measure(run: FinishedRun) -> dict[str, Any]:
        """The peaks before and after, the rounds, and the negotiations that did not settle."""
        return measure(run)
