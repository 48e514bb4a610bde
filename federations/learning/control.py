"""Which resources the names under `control` stand for, and whether an agent can control them in this scenario."""

from collections.abc import Sequence
from typing import NamedTuple

from ...federates.errors import InputError
from ...federates.keys.problems import did_you_mean
from ...federates.mechanisms.registry import design_of
from ...federates.timebase import format_duration
from ..plan.exchange import works_on
from ..plan.names import feeder_names
from ..plan.periods import periods_of
from ..scenario.schema import Settings
from .task import Task

_ONE_PROCESS = "an episode runs in one process, which another program cannot join"
# The keys that a scenario with an agent may not have, and why.
_REFUSED_KEYS = {
    "hardware": "equipment cannot wait for an agent, or be reset",
    "real_time": "the wall clock cannot wait for an agent",
    "external": _ONE_PROCESS,
    "guests": _ONE_PROCESS,
    "watch": _ONE_PROCESS,
    "observers": _ONE_PROCESS,
}


class Resource(NamedTuple):
    """A prosumer, or a population of devices, on one feeder."""

    group: str
    feeder: str
    name: str

    @property
    def label(self) -> str:
        """Its name in the environment, such as `main-1/battery`."""
        return f"{self.feeder}/{self.name}"


def controlled_resources(settings: Settings, task: Task) -> list[Resource]:
    """The resources in the order of `control`, and then of the feeders. Raises InputError unless they can be had."""
    for key, reason in _REFUSED_KEYS.items():
        if getattr(settings, key):
            raise InputError(f"{settings.name}: {key}: {reason}; remove the key for make_env")
    present = _all_resources(settings)
    chosen: dict[Resource, str] = {}
    for name in task.control:
        for resource in _named(name, present, settings):
            if resource in chosen:
                raise InputError(f"control: '{chosen[resource]}' and '{name}' both name {resource.label}; remove one")
            chosen[resource] = name
    for resource in chosen:
        _check_not_sold(settings, resource)
    for group in dict.fromkeys(resource.group for resource in chosen):
        _check_market(settings, group, task)
    return list(chosen)


def decision_period(settings: Settings, task: Task) -> int:
    """The ticks between two actions."""
    devices = periods_of(settings).devices
    if task.period is None:
        return devices
    if task.period == 0 or task.period % devices:
        raise InputError(
            f"period: {format_duration(task.period)} is no multiple of {settings.name}'s timing.devices, "
            f"{format_duration(devices)}; change either"
        )
    return task.period


def _all_resources(settings: Settings) -> list[Resource]:
    resources = []
    for group, keys in settings.feeders.items():
        names = [*(name for _, name, _ in keys.prosumers.each()), *keys.devices]
        resources += [Resource(group, feeder, name) for feeder in feeder_names(group, keys) for name in names]
    return resources


def _named(name: str, present: Sequence[Resource], settings: Settings) -> list[Resource]:
    if not present:
        raise InputError(f"control: {settings.name} has no prosumers or devices; add some under feeders.NAME")
    found = [each for each in present if name in (each.name, each.label, f"{each.group}/{each.name}")]
    if not found:
        choices = dict.fromkeys(each.label if "/" in name else each.name for each in present)
        raise InputError(f"control: {settings.name} has no prosumer or devices '{name}'; {did_you_mean(name, choices)}")
    return found


def _check_not_sold(settings: Settings, resource: Resource) -> None:
    for index, seller in enumerate(() if settings.exchange is None else settings.exchange.sellers):
        if resource.name in seller.devices and works_on(seller, group=resource.group, feeder=resource.feeder):
            raise InputError(
                f"control: {settings.name}'s exchange.sellers.{index} holds back {resource.label}, whose payment is "
                "known only after the run and so is in no reward; remove it from that seller's `devices`"
            )


def _check_market(settings: Settings, group: str, task: Task) -> None:
    market = settings.market_of(group)
    design = design_of(market)
    place = f"{settings.name}: the market of feeders.{group} is `{market.kind}`"
    if design.refuses_learning_agent:
        raise InputError(f"{place}, which takes no agent: {design.refuses_learning_agent}; choose another market.kind")
    if task.sets_bids and not design.resources_respond:
        raise InputError(f"{place}, in which bids have no effect; choose another market.kind, or action='power'")
