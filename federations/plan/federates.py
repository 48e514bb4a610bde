"""The federates of a scenario, and the signals between them."""

from collections.abc import Sequence
from functools import partial
from typing import get_args

import numpy as np

from ...analysis.tables import TABLES, OptionalTable
from ...federates.bids import BusValues, DayAhead, Dispatch, SellerMeters
from ...federates.feeder.federate import FeederConfig
from ...federates.market.federate import MarketConfig
from ...federates.market.mechanism import Venue
from ...federates.runtime.wiring import FederateSpec, LinkSpec, Outage, Pacing, Port, Signal
from ...federates.timebase import HOUR, NEVER
from ...federates.transmission.federate import TransmissionConfig
from ..external.planning import with_externals
from ..scenario.schema import Settings
from .estimation import estimation_settings
from .exchange import exchange_config, forecaster_config
from .grids import derated, planned_feeder, planned_transmission
from .hardware import with_hardware
from .markets import planned_market
from .names import feeder_names, numbered, slug
from .participants import population_config
from .periods import periods_of
from .portfolio import planned_portfolio
from .profiles import load_profile, replayed_price
from .real_time import with_clock

_HEAD_WIDTH = 4
_DRAIN_STEPS = 1_000
_ALWAYS_RECORDED = tuple(name for name in TABLES if name not in get_args(OptionalTable))


def plan_federates(settings: Settings) -> list[FederateSpec]:
    """In the order that the result tables follow."""
    specs: list[FederateSpec] = []
    for name, prefix in zip(settings.feeders, numbered(map(slug, settings.feeders)), strict=True):
        specs += _group(settings, name, prefix)
    heads = tuple(spec.outputs["head"].signals[0] for spec in specs if spec.role == "feeder")
    prices = tuple(spec.inputs["price"].signals[0] for spec in specs if spec.role == "population")
    grid, feeder_bus = planned_transmission(settings)
    config = TransmissionConfig(
        grid=grid,
        feeders=tuple(feeder for name, group in settings.feeders.items() for feeder in feeder_names(name, group)),
        feeder_bus=feeder_bus,
        mean_metering=settings.transmission.metering == "mean",
        value_of_lost_load=settings.transmission.value_of_lost_load,
        reference=settings.solvers == "reference",
        load_profile=load_profile(settings, settings.transmission.load_profile),
        replayed_price=replayed_price(settings),
    )
    transmission = _spec(settings)(
        name="transmission",
        role="transmission",
        steps=(settings.timing.wholesale,),
        inputs={"head": Port(heads, _HEAD_WIDTH, "feeder")},
        outputs={"price": Port(prices, 1, "population")},
        config=config,
        drains=(_DRAIN_STEPS * periods_of(settings).physics,),
    )
    hourly = _hourly(settings, [spec for spec in specs if spec.role == "population"])
    return with_externals(settings, with_clock(settings, with_hardware(settings, [*hourly, transmission, *specs])))


def _hourly(settings: Settings, populations: list[FederateSpec]) -> list[FederateSpec]:
    """The forecaster and the exchange, where the scenario has them."""
    config, spec = forecaster_config(settings), partial(_spec(settings), steps=(HOUR,))
    if config is None:
        return []
    forecast = partial(Port, (Signal("forecast", 1),), DayAhead.WIDTH)
    specs = [
        spec(name="forecaster", role="forecaster", inputs={}, outputs={"forecast": forecast("exchange")}, config=config)
    ]
    if settings.exchange is not None:
        sellers = len(settings.exchange.sellers)
        meters = tuple(population.outputs["meters"].signals[0] for population in populations)
        reductions = tuple(population.inputs["reductions"].signals[0] for population in populations)
        specs.append(
            spec(
                name="exchange",
                role="exchange",
                inputs={
                    "forecast": forecast("forecaster"),
                    "meters": Port(meters, SellerMeters.width(sellers), "population"),
                },
                outputs={"reductions": Port(reductions, sellers, "population")},
                config=exchange_config(settings, settings.exchange),
                drains=(_DRAIN_STEPS * min(populations[0].steps),),
            )
        )
    return specs


def _spec(settings: Settings) -> partial[FederateSpec]:
    tables = (*_ALWAYS_RECORDED, *settings.record.tables)
    return partial(FederateSpec, end=settings.duration, tables=tables)


def _group(settings: Settings, name: str, prefix: str) -> list[FederateSpec]:
    group, periods = settings.feeders[name], periods_of(settings)
    grid, feeders = planned_feeder(group, settings.market.kind == "auction"), feeder_names(name, group)
    portfolio = planned_portfolio(settings, name, grid)
    market = planned_market(settings, name, grid, portfolio)
    population = population_config(settings, name, grid, portfolio, market)
    slots, bus_width = population.community.slots, BusValues.width(grid.buses, market.switches)
    has_market, reference = market.rules is not None, settings.solvers == "reference"
    cycle = periods.cycle if has_market else None
    pacing = Pacing(f"{prefix}/horizon", f"{prefix}/idle", periods.physics, cycle, periods.wholesale)
    spec = partial(_spec(settings), pacing=pacing if settings.skip_quiet and not settings.real_time else None)

    banks = []
    for start in range(0, group.count, settings.feeders_per_federate):
        members = feeders[start : start + settings.feeders_per_federate]
        bank = f"{prefix}-{start + 1}" + (f"to{start + len(members)}" if len(members) > 1 else "")
        injections, state, head = (Signal(f"{bank}/{what}", len(members)) for what in ("injections", "state", "head"))
        banks.append(
            spec(
                name=f"feeder-{bank}",
                role="feeder",
                steps=(periods.physics,),
                inputs={"injections": Port((injections,), bus_width, "population")},
                outputs={
                    "state": Port((state,), bus_width, "market"),
                    "head": Port((head,), _HEAD_WIDTH, "transmission"),
                },
                config=FeederConfig(grid, members, periods.feeder_rows, reference, bool(market.switches)),
            )
        )

    link = partial(_link, settings, name, feeders)
    price, bids, dispatch = ((Signal(f"{prefix}/{what}", group.count),) for what in ("price", "bids", "dispatch"))
    price_in = Port(price, 1, "transmission", link("price", periods.wholesale))
    inputs = {"price": price_in}
    outputs = {"injections": Port(tuple(bank.inputs["injections"].signals[0] for bank in banks), bus_width, "feeder")}
    steps = (periods.devices, periods.cycle) if has_market else (periods.devices,)
    if periods.wholesale < min(steps):  # the meters must see every price
        steps = (*steps, periods.wholesale)
    if settings.exchange is not None:
        sellers = len(settings.exchange.sellers)
        inputs["reductions"] = Port((Signal(f"{prefix}/reductions", group.count),), sellers, "exchange")
        outputs["meters"] = Port((Signal(f"{prefix}/meters", group.count),), SellerMeters.width(sellers), "exchange")
        steps = (*steps, HOUR) if HOUR % periods.devices else steps
    markets = []
    if has_market:
        bids_width, dispatch_width = market.bids_width(len(slots)), Dispatch.width(len(slots), market.news)
        pools = np.arange(len(slots))[population.community.pools]
        venue = Venue(
            derated(grid, settings.market.margin),
            feeders,
            slots,
            pools,
            population.names,
            periods.cycle,
            settings.duration,
        )
        inputs["dispatch"] = Port(dispatch, dispatch_width, "market", link("dispatch", periods.cycle))
        outputs["bids"] = Port(bids, bids_width, "market")
        states = tuple(bank.outputs["state"].signals[0] for bank in banks)
        markets.append(
            spec(
                name=f"market-{prefix}",
                role="market",
                steps=(periods.cycle,),
                inputs={
                    "bids": Port(bids, bids_width, "population", link("bids", periods.cycle)),
                    "state": Port(states, bus_width, "feeder", link("state", periods.physics)),
                    "price": price_in,
                },
                outputs={"dispatch": Port(dispatch, dispatch_width, "population")},
                config=MarketConfig(
                    venue,
                    market.rules,
                    periods.price_rows,
                    periods.clearings,
                    estimation_settings(settings, name, grid),
                ),
            )
        )
    people = spec(
        name=f"population-{prefix}", role="population", steps=steps, inputs=inputs, outputs=outputs, config=population
    )
    return [people, *banks, *markets]


def _link(settings: Settings, group: str, feeders: tuple[str, ...], name: str, period: int) -> LinkSpec:
    link = getattr(settings.links, name)

    def rows(chosen: Sequence[str]) -> tuple[int, ...]:
        return tuple(row for row, feeder in enumerate(feeders) if not chosen or group in chosen or feeder in chosen)

    outages = (Outage(item.start, item.end or NEVER, rows(item.feeders or link.feeders)) for item in link.outages)
    return LinkSpec(
        name=name,
        period=period,
        seed=settings.seed,
        row_names=feeders,
        delay=link.delay,
        jitter=link.jitter,
        loss=link.loss,
        impaired_rows=rows(link.feeders),
        outages=tuple(outage for outage in outages if outage.rows),
    )
