"""Plans the transmission federate."""

from ...federates.messages import FeederHead, WholesalePrice
from ...federates.runtime.wiring import FederateSpec, Port
from ...federates.transmission.federate import TransmissionConfig
from ..scenario.schema import Settings
from .grid_profiles import transmission_profiles
from .grids import planned_transmission
from .groups import DRAIN_STEPS, spec_maker
from .names import all_feeder_names
from .periods import periods_of
from .profiles import load_profile, replayed_price


def transmission_federate(
    settings: Settings, populations: list[FederateSpec], banks: list[FederateSpec]
) -> FederateSpec:
    """The transmission federate, wired to the heads of the `banks` and the prices of the `populations`."""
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
