"""Keys that a scenario accepts and that do nothing in it, such as those of a market that is not running."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel

from ...federates.keys.problems import Key
from ...federates.keys.values import default_of
from ...federates.mechanisms.base import Design
from ...federates.mechanisms.registry import DESIGNS, design_of
from ...federates.resources.kinds.registry import DEVICE_KINDS
from ...federates.run_warnings import RunWarning
from ..plan.resource_views import GroupResources
from ..scenario.schema import Settings
from .coupling import idle_coupling_keys
from .day_ahead import idle_day_ahead_keys
from .frequency import idle_frequency_keys
from .idle_weather import idle_weather_keys
from .reserves import idle_reserve_keys
from .sellers import idle_seller_keys

IdleKeys = Mapping[Key, str]
"""The keys that would do nothing, whether or not they are written, each with the reason."""

_MOST_KEYS_NAMED = 6


def idle_keys(settings: Settings) -> dict[Key, str]:
    """The idle keys of one scenario."""
    idle = dict(_of_markets(settings))
    idle.update(_of_transmission(settings))
    idle.update(idle_frequency_keys(settings))
    idle.update(idle_reserve_keys(settings))
    idle.update(idle_day_ahead_keys(settings))
    idle.update(idle_coupling_keys(settings))
    idle.update(_of_guests(settings))
    idle.update(idle_weather_keys(settings))
    idle.update(idle_seller_keys(settings))
    for name in settings.feeders:
        idle.update(_of_loads(settings, name))
        idle.update(_of_resources(settings, name))
    return idle


def idle_in_every_case(cases: Sequence[Settings]) -> list[dict[Key, str]]:
    """For each case of a comparison, its idle keys that no other case uses either.

    So one scenario can hold the keys of all the markets that are compared.
    """
    by_case = [idle_keys(settings) for settings in cases]
    used: set[Key] = set()
    candidates = {key for idle in by_case for key in idle}
    for settings, idle in zip(cases, by_case, strict=True):
        used.update(key for key in candidates - idle.keys() if _block_of(settings, key) is not None)

    # One reason for all cases, so that the warning is given once.
    reasons: dict[Key, str] = {}
    for idle in by_case:
        for key, reason in idle.items():
            if reasons.setdefault(key, reason) != reason:
                reasons[key] = "no case reads such a key"
    return [{key: reasons[key] for key in idle if key not in used} for idle in by_case]


def written_without_effect(settings: Settings, idle: IdleKeys) -> Iterator[RunWarning]:
    """Warn of the idle keys that the user has changed from their defaults, once for each reason.

    A shipped scenario may hold keys for the variations that it invites, so those are left alone.
    """
    written_by_reason: dict[str, list[str]] = {}
    for key, reason in idle.items():
        for changed in _changed_within(_block_of(settings, key), key):
            if changed not in settings.shipped_places:
                written_by_reason.setdefault(reason, []).append(".".join(map(str, changed)))
    for reason, written in written_by_reason.items():
        listed = ", ".join(written[:_MOST_KEYS_NAMED])
        if len(written) > _MOST_KEYS_NAMED:
            listed += f" and {len(written) - _MOST_KEYS_NAMED} more"
        verb = "has" if len(written) == 1 else "have"
        yield RunWarning(kind="no-effect", message=f"{listed} {verb} no effect, because {reason}")


def _of_markets(settings: Settings) -> Iterator[tuple[Key, str]]:
    """The scenario's `market` and `links` serve all groups, and a group's own `market` only that group."""
    designs = {name: design_of(settings.market_of(name)) for name in settings.feeders}
    reason = _market_is(list(designs.values()))
    for key in _unread_by(list(designs.values())):
        yield ("market", key), reason
    if not any(design.has_prices for design in designs.values()):
        for link in ("bids", "dispatch", "state"):
            yield ("links", link), reason
    for name, design in designs.items():
        reason = _market_is([design])
        for key in _unread_by([design]):
            yield ("feeders", name, "market", key), reason
        if not design.has_prices:
            yield ("feeders", name, "meters"), reason


def _unread_by(designs: Sequence[Design[Any]]) -> list[str]:
    """The keys under `market` that none of these designs reads."""
    read = {key for design in designs for key in design.keys_read()}
    every = dict.fromkeys(["margin", *(key for design in DESIGNS.values() for key in design.keys_model.model_fields)])
    return [key for key in every if key not in read]


def _market_is(designs: Sequence[Design[Any]]) -> str:
    kinds = dict.fromkeys(design.keys.kind for design in designs)
    return f"market.kind is {' and '.join(kinds)}"


def _of_transmission(settings: Settings) -> Iterator[tuple[Key, str]]:
    history_sets_price = settings.history is not None and settings.history.sets_price
    if history_sets_price or settings.transmission.prices is not None:
        is_dispatched = settings.transmission.flow == "ac"  # for the power flow alone
        for key in () if is_dispatched else ("line_limits_mw", "value_of_lost_load"):
            yield ("transmission", key), "the wholesale prices are replayed"
    if history_sets_price:
        yield ("forecast", "source"), "the history's price is the market's"


def _of_guests(settings: Settings) -> Iterator[tuple[Key, str]]:
    if not settings.guests:
        for link in ("to_guests", "from_guests"):
            yield ("links", link), "there are no guests"
    for name, keys in settings.guests.items():
        if keys.signals.voltage.unit == "pu":
            yield ("guests", name, "signals", "voltage", "base_kv"), "that voltage's unit is pu"


def _of_loads(settings: Settings, name: str) -> Iterator[tuple[Key, str]]:
    flexible = settings.feeders[name].flexible
    at = ("feeders", name, "flexible")
    if not flexible.share:
        for key in ("curve", "exponent", "reference_price", "rating"):
            yield (*at, key), "flexible.share is 0"
        if flexible.slope:  # 0 asks for no response, and gets none
            yield (*at, "slope"), "flexible.share is 0"
    elif flexible.curve != "polynomial":
        yield (*at, "exponent"), f"flexible.curve is {flexible.curve}"


def _of_resources(settings: Settings, name: str) -> Iterator[tuple[Key, str]]:
    """The keys of prosumers and populations that belong to another market, or to another kind of device."""
    group = settings.feeders[name]
    design = design_of(settings.market_of(name))
    of_markets = dict.fromkeys(key for other in DESIGNS.values() for key in other.participant_keys)
    of_other_markets = [key for key in of_markets if key not in design.participant_keys]
    of_kinds = dict.fromkeys(key for kind in DEVICE_KINDS.values() for key in kind.keys_model.model_fields)

    places: list[Key] = [("feeders", name, "prosumers", kind, prosumer) for kind, prosumer, _ in group.prosumers.each()]
    for population, keys in group.devices.items():
        at = ("feeders", name, "devices", population)
        places.append(at)
        for key in of_kinds:
            if key not in DEVICE_KINDS[keys.kind].keys_model.model_fields:
                yield (*at, key), f"the devices' kind is {keys.kind}"
    for at in places:
        for key in of_other_markets:
            yield (*at, key), _market_is([design])
    for resource in GroupResources(settings, name).planners():
        yield (*resource.at, "price_spread"), "the strategy is plan; remove it, or write `strategy: rule` beside it"


def _block_of(settings: Settings, key: Key) -> BaseModel | None:
    """The block in which `key` stands. None if the scenario has no such block, or the block no such key."""
    block: Any = settings
    for part in key[:-1]:
        if isinstance(block, list):
            block = dict(enumerate(block))
        block = block.get(part) if isinstance(block, dict) else getattr(block, str(part), None)
    return block if isinstance(block, BaseModel) and key[-1] in type(block).model_fields else None


def _changed_within(block: BaseModel | None, key: Key) -> Iterator[Key]:
    """The keys at or under `key`, which stands in `block`, that differ from their defaults."""
    if block is None:
        return
    name = str(key[-1])
    value = getattr(block, name)
    default = default_of(type(block), name)
    if isinstance(value, BaseModel) and isinstance(default, BaseModel):
        for inner in type(value).model_fields:
            yield from _changed_within(value, (*key, inner))
    elif value != default:
        yield key
