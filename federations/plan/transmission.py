"""Plans the transmission federate."""

from ...federates.messages import FeederHead, WholesalePrice
from ...federates.network.model import TransmissionGrid
from ...federates.runtime.wiring import FederateSpec, Port
from ...federates.transmission.federate import TransmissionConfig
from ...federates.transmission.losses import LostUnit
from ..scenario.schema import Settings
from .grid_profiles import transmission_profiles
from .grids import bus_positions, planned_transmission
from .groups import DRAIN_STEPS, spec_maker
from .names import all_feeder_names
from .periods import periods_of
from .profiles import replayed_price
from .units import own_load_level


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
        load_profile=own_load_level(settings),
        replayed_price=replayed_price(settings),
        own_profiles=transmission_profiles(settings),
        lost_units=_lost_units(settings, grid),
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


def _lost_units(settings: Settings, grid: TransmissionGrid) -> tuple[LostUnit, ...]:
    units = []
    for event in settings.transmission.events:
        bus = grid.reference_buses[0] if event.bus is None else bus_positions(grid)[event.bus]
        units.append(LostUnit(start=event.start, bus=int(bus), mw=event.loss_mw))
    return tuple(units)
