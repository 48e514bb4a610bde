"""A scenario in the form that a comparison hashes, which stays the same when gridtempo gains a key."""

import functools
from pathlib import Path
from typing import Any

import yaml
from pydantic import BaseModel

from ...federates.keys.values import default_of
from ..plan.resource_views import GroupResources
from ..scenario.schema import Settings, as_recorded


def as_hashed(settings: Settings) -> dict[str, Any]:
    """The scenario as plain values, without the keys that release 0.1.0 lacked and that have their defaults.

    The comparisons that the release began hashed every key it had, and can only be resumed under the same hash.
    """
    plain = as_recorded(settings)
    _drop_new_defaults(settings, plain, block_path="scenario")
    _mark_planners(settings, plain)
    plain.pop("headline", None)  # it changes only what is shown
    return plain


def _mark_planners(settings: Settings, plain: dict[str, Any]) -> None:
    """Spell `strategy` out exactly where it is `plan`, since the release knew only the rule and had no key for it."""
    for name in settings.feeders:
        group = GroupResources(settings, name)
        for resource in (*group.prosumers(), *group.written_populations()):
            block = functools.reduce(lambda outer, key: outer[str(key)], resource.at, plain)
            block.pop("strategy", None)
            if resource.plans:
                block["strategy"] = "plan"


def _drop_new_defaults(value: object, plain: Any, block_path: str) -> None:
    """Remove such keys from `plain`, which spells out `value`, at any depth."""
    # These hold only what was written, and there a default is a choice too.
    if block_path in ("scenario.feeders.market", "scenario.feeders.weather"):
        return
    if isinstance(value, BaseModel):
        released = _released_keys().get(block_path, ())
        for name, item in value:
            if name not in released and item == default_of(type(value), name):
                del plain[name]
            elif name in plain:  # `as_plain` leaves out a default that a three-phase feeder would refuse
                _drop_new_defaults(item, plain[name], f"{block_path}.{name}")
    elif isinstance(value, dict):
        for item, plain_item in zip(value.values(), plain.values(), strict=True):
            _drop_new_defaults(item, plain_item, block_path)
    elif isinstance(value, list):
        for item, plain_item in zip(value, plain, strict=True):
            _drop_new_defaults(item, plain_item, block_path)


@functools.cache
def _released_keys() -> dict[str, list[str]]:
    return yaml.safe_load(Path(__file__).with_name("released_keys.yaml").read_text(encoding="utf-8"))
