"""Mistakes in `inverter` blocks, and what to warn of where there are any."""

from collections.abc import Iterator

from ...federates.keys.problems import Problem
from ...federates.mechanisms.registry import design_of
from ...federates.resources.kinds.base import ResourceKind
from ..plan.names import group_of
from ..plan.resource_views import GroupResources
from ..scenario.schema import Settings


def check_inverters(settings: Settings) -> Iterator[Problem]:
    """Each block must have a curve, and be on something whose power the curve can set."""
    for name in settings.feeders:
        for resource in GroupResources(settings, name).with_inverters():
            reason = resource.why_no_inverter() or _clash(settings, resource)
            if reason is not None:
                yield Problem((*resource.at, "inverter"), reason)


def _clash(settings: Settings, resource: ResourceKind) -> str | None:
    keys = resource.keys
    if keys.inverter.volt_var is None and keys.inverter.volt_watt is None:
        return "has no curve; add `volt_var: {}` or `volt_watt: {}`, or remove it"
    if getattr(keys, "q_kvar", 0):
        return "sets the reactive power within its rating, and so does `q_kvar` without one; keep one of the two"
    for entry, hardware in settings.hardware.items():
        if hardware.device == resource.name and group_of(hardware.feeder) == resource.group.name:
            return (
                f"cannot be put on real equipment, which follows its own curves, and hardware.{entry} is one of these; "
                "give that device a block of its own, without `inverter`"
            )
    return None


def inverter_warnings(settings: Settings) -> Iterator[str]:
    """Where a market's result is not what its name promises."""
    for name in settings.feeders:
        if design_of(settings.market_of(name)).plans_power_flows and GroupResources(settings, name).with_inverters():
            yield (
                f"feeders.{name}: the market plans as if no inverter had a curve, so it may curtail more than the "
                "voltage needs, and another market may cost less"
            )
