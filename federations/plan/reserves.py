"""A group's fast reserves: which units hold them, and the signals of the market that calls them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...federates.messages import GridFrequency, Message, ReserveAwards, ReserveOffers
from ...federates.resources.portfolio import PortfolioSettings
from ...federates.resources.reserve_terms import DroopCurve, ReserveTerms
from ...federates.runtime.wiring import FREQUENCY_ROLE, FederateSpec, Port, Signal
from ...federates.timebase import HOUR
from ..scenario.schema import Settings


def with_reserves_held(
    settings: Settings, portfolio: PortfolioSettings, resources: Sequence[str]
) -> tuple[PortfolioSettings, tuple[ReserveTerms, ...]]:
    """The portfolio as its markets see it, and the reserves that it holds. `resources` are its resources' names."""
    frequency = settings.transmission.frequency
    units_of = {}
    for name, keys in settings.reserves.items():
        numbers = [number for number, resource in enumerate(resources) if resource in keys.resources]
        if numbers:
            units_of[name] = np.flatnonzero(np.isin(portfolio.resource, numbers))
    if frequency is None or not units_of:
        return portfolio, ()

    share = np.zeros(len(portfolio.pool))
    sustain_h = np.zeros(len(portfolio.pool))
    for name, units in units_of.items():
        share[units] = settings.reserves[name].share
        sustain_h[units] = settings.reserves[name].sustain / HOUR
    ends = np.cumsum([fleet.units for fleet in portfolio.fleets])[:-1]
    fleets = []
    sizes_mw = []
    feeders = portfolio.fleets[0].feeders
    for fleet, own_share, own_h in zip(portfolio.fleets, np.split(share, ends), np.split(sustain_h, ends), strict=True):
        takes_part = own_share.any()
        fleets.append(fleet.holding_back(own_share, own_h) if takes_part else fleet)
        sizes_mw.append(fleet.reserve_size_mw(own_share) if takes_part else np.zeros((feeders, fleet.units)))
    size_mw = np.hstack(sizes_mw)

    reserves = []
    nominal_hz = frequency.nominal_hz
    for name, unsorted in units_of.items():
        keys = settings.reserves[name]
        units = unsorted[np.argsort(portfolio.pool[unsorted], kind="stable")]
        terms = ReserveTerms(
            name=name,
            control=keys.control,
            units=units,
            size_mw=size_mw[:, units],
            pools=np.unique(portfolio.pool[units]),
            curve=DroopCurve(begins_hz=nominal_hz - keys.deadband_hz, full_hz=nominal_hz - keys.full_hz),
            threshold_hz=nominal_hz - keys.threshold_hz,
            delay=keys.delay,
            sustain=keys.sustain,
            release=keys.release,
            recharge_after=keys.recharge_after,
            recharge_share=keys.recharge_share,
            price=keys.price,
            nominal_hz=nominal_hz,
        )
        reserves.append(terms)
    return replace(portfolio, fleets=tuple(fleets)), tuple(reserves)


def with_reserve_market(group: list[FederateSpec], prefix: str) -> list[FederateSpec]:
    """A group's federates, from its population to its market, wired for the reserves that the market calls.

    The offers, the awards and the frequency travel with the bids, the dispatch and the state, and share their fate.
    """
    population, *banks, market = group
    config = population.config
    traded = tuple(terms for terms in config.reserves if terms.control == "market")
    if not traded:
        return group

    def port(what: str, message: type[Message], peer_role: str) -> Port:
        return Port((Signal(f"{prefix}/{what}", len(config.feeders)),), message.width(**config.lengths), peer_role)

    offers = port("reserve-offers", ReserveOffers, "market")
    awards = port("reserve-awards", ReserveAwards, "population")
    frequency = port("measured-frequency", GridFrequency, FREQUENCY_ROLE)
    population = replace(
        population,
        inputs=population.inputs
        | {"reserve_awards": replace(awards, peer_role="market", link=population.inputs["dispatch"].link)},
        outputs=population.outputs | {"reserve_offers": offers},
    )
    heard = {
        "reserve_offers": replace(offers, peer_role="population", link=market.inputs["bids"].link),
        "measured_frequency": replace(frequency, link=market.inputs["state"].link),
    }
    market = replace(
        market,
        inputs=market.inputs | heard,
        outputs=market.outputs | {"reserve_awards": awards},
        config=replace(market.config, reserves=traded),
    )
    # The frequency changes unannounced, so the group skips no step.
    return [replace(spec, pacing=None) for spec in (population, *banks, market)]
