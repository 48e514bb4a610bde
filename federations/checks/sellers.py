"""Mistakes in which devices the exchange's sellers aggregate."""

from collections.abc import Iterator

from ...federates.keys.problems import Key, Problem, did_you_mean
from ...federates.resources.kinds.registry import DEVICE_KINDS
from ..plan.exchange import party_names, works_on
from ..plan.names import feeder_names, numbered, slug
from ..scenario.schema import Settings


def check_device_sellers(settings: Settings) -> Iterator[Problem]:
    """Each population that a seller names must be on its feeders, have something to give, and have no other seller."""
    if settings.exchange is None:
        return
    sellers = settings.exchange.sellers
    prefixes = dict(zip(settings.feeders, numbered(slug(name) for name in settings.feeders), strict=True))
    taken_by: dict[tuple[str, str], str] = {}  # by feeder and population
    for index, (seller, seller_name) in enumerate(zip(sellers, party_names(sellers), strict=True)):
        feeders_by_group = {
            name: [feeder for feeder in feeder_names(name, group) if works_on(seller, group=name, feeder=feeder)]
            for name, group in settings.feeders.items()
        }
        groups = [name for name, feeders in feeders_by_group.items() if feeders]
        known = [population for name in groups for population in settings.feeders[name].devices]
        for position, population in enumerate(seller.devices):
            at = ("exchange", "sellers", index, "devices", position)
            if population not in known:
                hint = did_you_mean(population, known) if known else "add one under feeders.NAME.devices"
                yield Problem(at, f"there is no population of devices '{population}' on its feeders; {hint}")
            for name in groups:
                if population in settings.feeders[name].devices:
                    yield from _check_population(settings, at, group=name, prefix=prefixes[name], name=population)
                    claims = [(feeder, population) for feeder in feeders_by_group[name]]
                    yield from _check_claims(at, claims, seller_name, taken_by)


def _check_population(settings: Settings, at: Key, *, group: str, prefix: str, name: str) -> Iterator[Problem]:
    kind = settings.feeders[group].devices[name].kind
    if not DEVICE_KINDS[kind].can_sell_reductions:
        yield Problem(at, f"'{name}' is of the kind {kind}, which already gives all that it can; remove it")
    if f"population-{prefix}" in settings.external:
        reason = f"the stand-in for population-{prefix} has devices of its own, which no seller can hold back"
        yield Problem(at, f"{reason}; leave the group {group} out of the seller's `feeders`")


def _check_claims(
    at: Key, claims: list[tuple[str, str]], seller: str, taken_by: dict[tuple[str, str], str]
) -> Iterator[Problem]:
    """Enter a seller's claims in `taken_by`, and name the first that another seller has made."""
    for claim in claims:
        if taken_by.setdefault(claim, seller) != seller:
            feeder, population = claim
            reason = f"{taken_by[claim]} already sells '{population}' on {feeder}"
            yield Problem(at, f"{reason}; give the two sellers different `feeders`, or split the population in two")
            return


def idle_seller_keys(settings: Settings) -> Iterator[tuple[Key, str]]:
    """The keys that only the other kind of seller reads."""
    for index, seller in enumerate(() if settings.exchange is None else settings.exchange.sellers):
        at = ("exchange", "sellers", index)
        if seller.devices:
            yield (*at, "curtailable"), "comfort and deadlines limit a seller of devices"
        else:
            yield (*at, "commission"), "a seller without `devices` keeps all that it earns"
