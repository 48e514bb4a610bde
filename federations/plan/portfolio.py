"""A group's prosumers and devices: placed on the grid, gathered into fleets, and pooled into participants."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...federates.network.feeders import AnyFeeder
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.resources.fleet_settings import FleetSettings
from ...federates.resources.portfolio import PortfolioSettings
from ...federates.resources.reserve_terms import ReserveTerms
from ..scenario.keys.devices import Devices
from ..scenario.schema import Settings
from .expected_prices import usual_price
from .grids import bus_positions
from .outlook import outlook_of
from .reserves import with_reserves_held
from .resource_views import GroupResources
from .spacing import spaced_along_loads
from .start import in_steady_state
from .three_phase import house_places, places_of


@dataclass(frozen=True)
class PlannedPortfolio:
    """A group's portfolio, with the names that the results need. A *resource* is a prosumer or a population."""

    settings: PortfolioSettings | None
    """None for a group without prosumers or devices."""
    kinds: dict[str, str]
    """Each resource's kind in the results, by its name."""
    pool_resources: tuple[str, ...] = ()
    """By pool: the name of its resource."""
    pool_buses: tuple[int, ...] = ()
    """By pool: the position of its bus in the grid."""
    reserves: tuple[ReserveTerms, ...] = ()


@dataclass(frozen=True)
class _Batch:
    """The units that one resource has of one model, and the position of each one's bus."""

    resource: str
    fleet: FleetSettings
    bus: np.ndarray


def planned_portfolio(settings: Settings, name: str, grid: AnyFeeder) -> PlannedPortfolio:
    """Draw and place the prosumers and devices of the group `name`. The units of a resource at one bus form a pool."""
    group = GroupResources(settings, name)
    kinds = {prosumer.name: prosumer.account_class for prosumer in group.prosumers()}
    kinds |= {population.name: population.keys.kind for population in group.populations()}
    if not kinds:
        return PlannedPortfolio(settings=None, kinds=kinds)
    names = list(kinds)
    batches_by_fleet = _by_fleet(_batches(group, grid))
    batches = [batch for fleet in batches_by_fleet for batch in fleet]
    resource_of_unit = np.concatenate([np.full(len(batch.bus), names.index(batch.resource)) for batch in batches])
    bus_of_unit = np.concatenate([batch.bus for batch in batches])

    # Pools are numbered by resource, and within it by bus.
    table_shape = (len(names), grid.buses)
    cell_of_unit = np.ravel_multi_index((resource_of_unit, bus_of_unit), table_shape)
    cell_of_pool, pool_of_unit = np.unique(cell_of_unit, return_inverse=True)
    resource_of_pool, bus_of_pool = np.unravel_index(cell_of_pool, table_shape)

    portfolio = PortfolioSettings(
        fleets=tuple(_joined(fleet) for fleet in batches_by_fleet),
        pool=pool_of_unit,
        resource=resource_of_unit,
        usual_price=usual_price(settings, name),
        device_period=group.device_period,
        end=settings.duration,
    )
    portfolio, reserves = with_reserves_held(settings, portfolio, names)
    portfolio = replace(portfolio, outlook=outlook_of(settings, name, portfolio, grid=grid, bus_of_unit=bus_of_unit))
    return PlannedPortfolio(
        settings=in_steady_state(portfolio, settings, name),
        kinds=kinds,
        pool_resources=tuple(names[resource] for resource in resource_of_pool),
        pool_buses=tuple(bus_of_pool.tolist()),
        reserves=reserves,
    )


def _batches(group: GroupResources, grid: AnyFeeder) -> Iterator[_Batch]:
    positions = bus_positions(grid)
    for prosumer in group.prosumers():
        for fleet in prosumer.fleets():
            yield _Batch(prosumer.name, fleet, bus=np.full(fleet.units, positions[prosumer.keys.bus]))
    for population in group.populations():
        yield _Batch(population.name, population.fleet(), bus=_device_buses(population.keys, grid))


def _device_buses(devices: Devices, grid: AnyFeeder) -> np.ndarray:
    """The listed buses in turn, or else those with load, in proportion to it."""
    if devices.buses:
        positions = bus_positions(grid)
        return np.resize([positions[bus] for bus in devices.buses], devices.count)
    if isinstance(grid, ThreePhaseGrid):
        sites, site_of_device = house_places(devices, grid)
        used, used_of_device = np.unique(site_of_device, return_inverse=True)
        return np.array([places_of(grid)[sites[site]] for site in used.tolist()])[used_of_device]
    return grid.load_bus[spaced_along_loads(np.real(grid.load_mva), devices.count)]


def _by_fleet(batches: Iterator[_Batch]) -> list[list[_Batch]]:
    """Gather the batches of each model, so that it steps them all at once."""
    fleets: dict[Hashable, list[_Batch]] = {}
    for number, batch in enumerate(batches):
        fleet = type(batch.fleet) if batch.fleet.can_be_joined else number
        fleets.setdefault(fleet, []).append(batch)
    return list(fleets.values())


def _joined(batches: list[_Batch]) -> FleetSettings:
    parts = [batch.fleet for batch in batches]
    return type(parts[0]).joined(parts)
