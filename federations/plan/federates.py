"""The federates of a scenario, and the signals between them."""

from ...federates.messages import Reductions, SellerMeters, SellerOffers
from ...federates.runtime.wiring import FederateSpec, Port
from ...federates.timebase import HOUR
from ..scenario.schema import Settings
from .coupling import with_coupling
from .day_ahead import with_day_ahead
from .exchange import exchange_config
from .external import with_externals
from .forecaster import forecaster_federates, with_market_learning
from .frequency import with_frequency
from .groups import DRAIN_STEPS, GroupPlan, forecast_port, spec_maker
from .guests import with_guests
from .hardware import with_hardware
from .inverters import with_inverters
from .names import numbered, slug
from .real_time import with_clock
from .shedding import with_shedding
from .transmission import transmission_federate
from .warm_up import on_federates_clock
from .watch import with_watch


def plan_federates(settings: Settings) -> list[FederateSpec]:
    """Every federate of the run, in the order that the result tables follow."""
    whole_run = on_federates_clock(settings)
    specs = with_market_learning(whole_run, replaceable_federates(settings))
    return with_shedding(whole_run, specs)


def replaceable_federates(settings: Settings) -> list[FederateSpec]:
    """The same with only the signals that a stand-in or a recording has."""
    settings = on_federates_clock(settings)
    in_groups: list[FederateSpec] = []
    prefixes = numbered(slug(name) for name in settings.feeders)
    for name, prefix in zip(settings.feeders, prefixes, strict=True):
        in_groups += GroupPlan(settings, name, prefix).federates()
    populations = [spec for spec in in_groups if spec.role == "population"]
    banks = [spec for spec in in_groups if spec.role == "feeder"]
    transmission = transmission_federate(settings, populations, banks)
    specs = [*forecaster_federates(settings), *_exchange(settings, populations), transmission]
    specs = with_coupling(settings, [*specs, *in_groups])
    specs = with_hardware(settings, specs)
    specs = with_guests(settings, specs)
    specs = with_day_ahead(settings, specs)
    specs = with_frequency(settings, specs)
    specs = with_inverters(settings, specs)
    specs = with_clock(settings, specs)
    specs = with_watch(settings, specs)
    return with_externals(settings, specs)


def _exchange(settings: Settings, populations: list[FederateSpec]) -> list[FederateSpec]:
    """The demand response exchange, if the scenario has one."""
    if settings.exchange is None:
        return []
    sellers = len(settings.exchange.sellers)
    meters = tuple(population.outputs["meters"].signals[0] for population in populations)
    reductions = tuple(population.inputs["reductions"].signals[0] for population in populations)
    inputs = {
        "forecast": forecast_port("forecaster"),
        "meters": Port(meters, SellerMeters.width(seller=sellers), "population"),
    }
    offering = [population for population in populations if "offers" in population.outputs]
    if offering:
        offers = tuple(population.outputs["offers"].signals[0] for population in offering)
        inputs["offers"] = Port(offers, SellerOffers.width(seller=sellers), "population")
    feeders = {feeder for population in offering for feeder in population.config.feeders}
    spec = spec_maker(settings)(
        name="exchange",
        role="exchange",
        steps=(HOUR,),
        inputs=inputs,
        outputs={"reductions": Port(reductions, Reductions.width(seller=sellers), "population")},
        config=exchange_config(settings, settings.exchange, offering=feeders),
        drains=(DRAIN_STEPS * min(populations[0].steps),),
    )
    return [spec]
