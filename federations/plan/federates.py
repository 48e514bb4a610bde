"""The federates of a scenario, and the signals between them."""

from ...federates.messages import FeederHead, Reductions, SellerMeters, WholesalePrice
from ...federates.runtime.wiring import FederateSpec, Port
from ...federates.timebase import HOUR
from ...federates.transmission.federate import TransmissionConfig
from ..scenario.schema import Settings
from .exchange import exchange_config, forecaster_config
from .external import with_externals
from .grid_profiles import transmission_profiles
from .grids import planned_transmission
from .groups import DRAIN_STEPS, GroupPlan, forecast_port, spec_maker
from .guests import with_guests
from .hardware import with_hardware
from .names import all_feeder_names, numbered, slug
from .periods import periods_of
from .profiles import load_profile, replayed_price
from .real_time import with_clock
from .warm_up import on_federates_clock
from .watch import with_watch


def plan_federates(settings: Settings) -> list[FederateSpec]:
    """Every federate of the run, in the order that the result tables follow."""
    settings = on_federates_clock(settings)
    in_groups: list[FederateSpec] = []
    prefixes = numbered(slug(name) for name in settings.feeders)
    for name, prefix in zip(settings.feeders, prefixes, strict=True):
        in_groups += GroupPlan(settings, name, prefix).federates()
    populations = [spec for spec in in_groups if spec.role == "population"]
    banks = [spec for spec in in_groups if spec.role == "feeder"]
    specs = [*_forecaster(settings), *_exchange(settings, populations), _transmission(settings, populations, banks)]
    specs = with_hardware(settings, [*specs, *in_groups])
    specs = with_guests(settings, specs)
    specs = with_clock(settings, specs)
    specs = with_watch(settings, specs)
    return with_externals(settings, specs)


def _transmission(settings: Settings, populations: list[FederateSpec], banks: list[FederateSpec]) -> FederateSpec:
    heads = tuple(bank.outputs["head"].signals[0] for bank in banks)
    prices = tuple(population.inputs["price"].signals[0] for population in populations)
    grid, feeder_bus = planned_transmission(settings)
    config = TransmissionConfig(
        grid=grid,
        feeders=all_feeder_names(settings),
        feeder_bus=feeder_bus,
        mean_metering=settings.transmission.metering == "mean",
        value_of_lost_load=settings.transmission.value_of_lost_load,
        reference=settings.solvers == "reference",
        load_profile=load_profile(settings, settings.transmission.load_profile),
        replayed_price=replayed_price(settings),
        own_profiles=transmission_profiles(settings),
    )
    return spec_maker(settings)(
        name="transmission",
        role="transmission",
        steps=(settings.timing.wholesale,),
        inputs={"head": Port(heads, FeederHead.width(), "feeder")},
        outputs={"price": Port(prices, WholesalePrice.width(), "population")},
        config=config,
        drains=(DRAIN_STEPS * periods_of(settings).physics,),
    )


def _forecaster(settings: Settings) -> list[FederateSpec]:
    """The forecaster, if the scenario has one. Every scenario with an exchange does."""
    config = forecaster_config(settings)
    if config is None:
        return []
    spec = spec_maker(settings)(
        name="forecaster",
        role="forecaster",
        steps=(HOUR,),
        inputs={},
        outputs={"forecast": forecast_port("exchange")},
        config=config,
    )
    return [spec]


def _exchange(settings: Settings, populations: list[FederateSpec]) -> list[FederateSpec]:
    """The demand response exchange, if the scenario has one."""
    if settings.exchange is None:
        return []
    sellers = len(settings.exchange.sellers)
    meters = tuple(population.outputs["meters"].signals[0] for population in populations)
    reductions = tuple(population.inputs["reductions"].signals[0] for population in populations)
    spec = spec_maker(settings)(
        name="exchange",
        role="exchange",
        steps=(HOUR,),
        inputs={
            "forecast": forecast_port("forecaster"),
            "meters": Port(meters, SellerMeters.width(seller=sellers), "population"),
        },
        outputs={"reductions": Port(reductions, Reductions.width(seller=sellers), "population")},
        config=exchange_config(settings, settings.exchange),
        drains=(DRAIN_STEPS * min(populations[0].steps),),
    )
    return [spec]
