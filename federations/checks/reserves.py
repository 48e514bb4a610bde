"""Mistakes in `reserves`, and what to warn of."""

from collections.abc import Iterator

from ...federates.keys.problems import Key, Problem, did_you_mean
from ...federates.mechanisms.registry import design_of
from ...federates.resources.kinds.base import ResourceKind
from ...federates.timebase import MILLISECOND, SECOND, format_duration
from ..plan.names import numbered, slug
from ..plan.periods import periods_of
from ..plan.resource_views import GroupResources
from ..scenario.keys.reserves import Reserve
from ..scenario.schema import Settings

_LONGEST_FAST_STEP = 250 * MILLISECOND
_LARGEST_FALL_HZ = 10
_KEYS_OF_CONTROLS = {
    "deadband_hz": ("droop", "market"),
    "full_hz": ("droop", "market"),
    "threshold_hz": ("threshold",),
    "release": ("threshold",),
    "delay": ("droop", "threshold"),
}


def check_reserves(settings: Settings) -> Iterator[Problem]:
    """Each reserve needs a frequency, resources of its own that can hold it, and whoever is to call it."""
    if settings.reserves and settings.transmission.frequency is None:
        yield Problem(("reserves",), "need a frequency to answer; add `transmission.frequency: {}`")
    holder_of: dict[str, str] = {}
    for name, keys in settings.reserves.items():
        at = ("reserves", name)
        yield from _check_terms(keys, at)
        yield from _check_resources(settings, keys, at)
        yield from _check_groups(settings, keys, at)
        for resource in keys.resources:
            if holder_of.setdefault(resource, name) != name:
                message = f"'{resource}' already holds {holder_of[resource]}; split it into two populations"
                yield Problem((*at, "resources"), message)


def slow_response(settings: Settings) -> Iterator[str]:
    """Steps that add a delay which no key of the reserves states."""
    if all(keys.control == "none" for keys in settings.reserves.values()):
        return
    periods = periods_of(settings)
    for name, period in (("devices", periods.devices), ("physics", periods.physics)):
        if period > _LONGEST_FAST_STEP:
            yield (
                f"timing.{name} is {format_duration(period)}, which delays the reserves' response by up to as much, "
                "and can make the frequency swing; shorten it to 100ms or less"
            )


def idle_reserve_keys(settings: Settings) -> Iterator[tuple[Key, str]]:
    """The keys that belong to another `control`."""
    for name, keys in settings.reserves.items():
        for key, controls in _KEYS_OF_CONTROLS.items():
            if keys.control not in controls:
                yield ("reserves", name, key), f"the reserve's control is {keys.control}"


def _check_terms(keys: Reserve, at: Key) -> Iterator[Problem]:
    if keys.full_hz <= keys.deadband_hz:
        yield Problem((*at, "full_hz"), f"must be more than deadband_hz, {keys.deadband_hz:g}")
    for key in ("deadband_hz", "full_hz", "threshold_hz"):
        if getattr(keys, key) > _LARGEST_FALL_HZ:
            yield Problem(
                (*at, key), "is how far the frequency has fallen, and not the frequency; write 0.3 for 59.7 Hz"
            )
    if keys.sustain < SECOND:
        yield Problem((*at, "sustain"), "must be 1s or more")
    elif keys.control == "threshold" and keys.release > keys.sustain:
        message = f"must be no less than `release`, {format_duration(keys.release)}; shorten that"
        yield Problem((*at, "sustain"), message)


def _check_resources(settings: Settings, keys: Reserve, at: Key) -> Iterator[Problem]:
    resources = [resource for group in settings.feeders for resource in _resources_in(settings, group)]
    names = list(dict.fromkeys(resource.name for resource in resources))
    for name in keys.resources:
        if name not in names:
            hint = did_you_mean(name, names) if names else "add it under a feeder group's `devices`"
            yield Problem((*at, "resources"), f"no feeder has a prosumer or devices named '{name}'; {hint}")
        elif not all(resource.can_hold_reserve for resource in resources if resource.name == name):
            message = f"'{name}' cannot hold a reserve; batteries, cars, `storage` and thermostatic devices can"
            yield Problem((*at, "resources"), message)


def _check_groups(settings: Settings, keys: Reserve, at: Key) -> Iterator[Problem]:
    for group, prefix in zip(settings.feeders, numbered(map(slug, settings.feeders)), strict=True):
        if not any(resource.name in keys.resources for resource in _resources_in(settings, group)):
            continue
        market = settings.market_of(group)
        if keys.control == "market" and not design_of(market).has_prices:
            message = f"needs an operator to clear it, and market.kind `{market.kind}` on {group} has none"
            yield Problem((*at, "control"), f"{message}; choose `droop` or `threshold`, or another market")
        for role in ("population", "market") if keys.control == "market" else ("population",):
            if f"{role}-{prefix}" in settings.external:
                yield Problem(at, f"needs our own {role}-{prefix}, which `external` replaces; remove one of the two")


def _resources_in(settings: Settings, group: str) -> list[ResourceKind]:
    resources = GroupResources(settings, group)
    return [*resources.prosumers(), *resources.written_populations()]
