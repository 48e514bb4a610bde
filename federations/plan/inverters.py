"""Adding inverters' curves to a plan: their population gets the network, and reads the feeders' states."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...federates.network.feeders import network_of
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.population.config import PopulationConfig
from ...federates.population.inverters.settings import STATE_INPUT, InverterSettings
from ...federates.resources.inverters import Inverters
from ...federates.resources.kinds.base import ResourceKind
from ...federates.runtime.wiring import FederateSpec, Port
from ..scenario.schema import Settings
from .names import group_of
from .periods import periods_of
from .resource_views import GroupResources


def with_inverters(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The plan in which each population with curves can follow them."""
    planned = []
    for spec in specs:
        if spec.role == "population" and (resources := resources_with_curves(settings, spec)):
            banks = [bank for bank in specs if bank.role == "feeder" and _is_under(bank, spec)]
            spec = _with_curves(settings, spec, resources, banks)
        planned.append(spec)
    return planned


def resources_with_curves(settings: Settings, population: FederateSpec) -> Sequence[ResourceKind]:
    """Those of a population's federate that have an `inverter`. A stand-in has its own devices."""
    if population.name in settings.external:
        return ()
    return GroupResources(settings, group_of(population.config.feeders[0])).with_inverters()


def _is_under(bank: FederateSpec, population: FederateSpec) -> bool:
    return bank.inputs["injections"].signals[0] in population.outputs["injections"].signals


def _with_curves(
    settings: Settings, population: FederateSpec, resources: Sequence[ResourceKind], banks: Sequence[FederateSpec]
) -> FederateSpec:
    """The population then also steps with each power flow."""
    periods = periods_of(settings)
    config: PopulationConfig = population.config
    steps = population.steps
    if all(periods.physics % period for period in steps):
        steps = (*steps, periods.physics)
    grid = banks[0].config.grid
    has_other_causes = any(len(bank.inputs) > 1 or bank.name in settings.external for bank in banks)
    inverters = _inverters(config, resources)
    participants = config.participants
    planned = InverterSettings(
        inverters=inverters,
        network=network_of(grid),
        site_node=participants.accounts.bus[participants.pools][inverters.site_pool],
        steps=steps,
        physics_period=periods.physics,
        record_period=periods.feeder_rows if "resources" in settings.record.tables else 0,
        voltage_moves_unannounced=has_other_causes or (isinstance(grid, ThreePhaseGrid) and grid.moves_on_its_own),
    )
    states = [bank.outputs["state"] for bank in banks]
    state = Port(tuple(port.signals[0] for port in states), states[0].width, "feeder", passive=True)
    inputs = population.inputs | {STATE_INPUT: state}
    return replace(population, steps=steps, inputs=inputs, config=replace(config, inverters=planned))


def _inverters(config: PopulationConfig, resources: Sequence[ResourceKind]) -> Inverters:
    portfolio = config.participants.portfolio
    assert portfolio is not None
    names = [name for name, _ in config.resources]
    ratings_mw = [resource.inverter_ratings_mw() for resource in resources]
    units = []
    inverter_of_unit = []
    pool_of_inverter = []
    rules_of_inverter = []
    for number, (resource, rated_mw) in enumerate(zip(resources, ratings_mw, strict=True)):
        own_units = np.flatnonzero(portfolio.resource == names.index(resource.name))
        count = rated_mw.shape[1]  # one for each unit, or one for all
        units.append(own_units)
        inverter_of_unit.append(len(pool_of_inverter) + np.arange(len(own_units)) % count)
        pool_of_inverter += portfolio.pool[own_units[:count]].tolist()
        rules_of_inverter += [number] * count
    site_pool, first_inverter, site = np.unique(pool_of_inverter, return_index=True, return_inverse=True)
    return Inverters(
        rules=tuple(resource.keys.inverter.rules() for resource in resources),
        site_rules=np.array(rules_of_inverter)[first_inverter],
        site_pool=site_pool,
        site=site,
        rated_mw=np.hstack(ratings_mw),
        units=np.concatenate(units),
        inverter_of_unit=np.concatenate(inverter_of_unit),
    )
