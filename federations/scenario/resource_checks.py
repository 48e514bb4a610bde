"""Mistakes in the prosumers, the devices and the markets that they trade in."""

from collections import Counter
from collections.abc import Iterator

from ...federates.timebase import DAY, format_duration
from ..plan.names import trader_names
from ..plan.periods import periods_of
from .keys.prosumers import Generator, LoadAgent, Storage
from .problems import Key, Problem
from .schema import FeederGroup, Settings

_RESERVED = ("substation", "imbalance", "operator", "provider")


def check_resources(settings: Settings) -> Iterator[Problem]:
    for name, group in settings.feeders.items():
        yield from _prosumers(group, ("feeders", name, "prosumers"))
    if any(group.prosumers.each() for group in settings.feeders.values()):
        if DAY % periods_of(settings).devices:
            yield Problem(("timing", "devices"), "must divide a day where there are prosumers or devices")
    elif settings.market.kind == "auction":
        yield Problem(("market", "kind"), "has nobody to bid in it; add prosumers or devices to a group of feeders")
    if settings.market.kind == "auction":
        yield from _auction(settings)


def _prosumers(group: FeederGroup, at: Key) -> Iterator[Problem]:
    taken = Counter([*_RESERVED, *set(trader_names(group)), *(name for _, name, _ in group.prosumers.each())])
    for kind, name, prosumer in group.prosumers.each():
        key = (*at, kind, name)
        if taken[name] > 1:
            yield Problem(key, f"the name '{name}' is taken; choose another")
        if isinstance(prosumer, Generator):
            if bool(prosumer.blocks) == bool(prosumer.max_kw):
                yield Problem(key, "needs either `blocks` or `max_kw`, and not both")
            if prosumer.follows and prosumer.profile:
                yield Problem((*key, "profile"), "and `follows` both limit its output; keep one")
        elif isinstance(prosumer, LoadAgent):
            for index, block in enumerate(prosumer.blocks):
                window = (block.deadline - block.earliest - 1) % DAY + 1
                if (block.runs or 0) > window:
                    remedy = f"is longer than the {format_duration(window)} from `earliest` to `deadline`; shorten it"
                    yield Problem((*key, "blocks", index, "runs"), remedy)
                if not block.runs and window != DAY:
                    yield Problem((*key, "blocks", index), "has a deadline but no `runs`; say how long it must run")
        elif isinstance(prosumer, Storage):
            yield from _storage(prosumer, key)


def _storage(storage: Storage, key: Key) -> Iterator[Problem]:
    if (storage.arrival is None) != (storage.departure is None):
        yield Problem(key, "needs both `arrival` and `departure`, or neither")
    for name, state in (("soc_start", storage.soc_start), ("soc_due", storage.soc_due)):
        if state is not None and not storage.soc_min <= state <= storage.soc_max:
            yield Problem(
                (*key, name), f"must lie between soc_min, {storage.soc_min:g}, and soc_max, {storage.soc_max:g}"
            )


def _auction(settings: Settings) -> Iterator[Problem]:
    auction, cycle, key = settings.market.auction, settings.timing.cycle, ("market", "auction")
    if auction.interval % cycle:
        yield Problem((*key, "interval"), f"must be a multiple of timing.cycle, {format_duration(cycle)}")
    elif (auction.rounds or 1) * cycle > auction.interval:
        yield Problem((*key, "rounds"), f"take longer than the interval; at most {auction.interval // cycle} fit")
    if auction.selling_price is not None and (auction.buying_price or -1e9) > auction.selling_price:
        yield Problem((*key, "buying_price"), "must not be above selling_price")
    if auction.rank_edges[0] > auction.rank_edges[1]:
        yield Problem((*key, "rank_edges"), "must be in rising order")
