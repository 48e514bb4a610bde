"""Wires the transmission grid to the populations, so that load which it sheds is shed on the feeders."""

from dataclasses import replace

from ...federates.messages import ShedOrder, SolvedPower
from ...federates.population.config import SheddingSettings
from ...federates.runtime.wiring import FederateSpec, Port, Signal
from ...federates.transmission.shedding import SheddingConfig
from ..scenario.schema import Settings
from .periods import periods_of


def with_shedding(settings: Settings, specs: list[FederateSpec]) -> list[FederateSpec]:
    """The plan with the two signals of each population. Replayed prices shed nothing, and a stand-in has neither."""
    transmission = next(spec for spec in specs if spec.role == "transmission")
    if transmission.config.replayed_price is not None or transmission.external:
        return specs
    populations = [spec for spec in specs if spec.role == "population" and not spec.external]
    obeying = {feeder for population in populations for feeder in population.config.feeders}
    config = SheddingConfig(tuple(row for row, feeder in enumerate(transmission.config.feeders) if feeder in obeying))
    transmission = replace(transmission, config=replace(transmission.config, shedding=config))
    if populations:
        orders = tuple(_signal(population, "shed") for population in populations)
        unserved = tuple(_signal(population, "unserved") for population in populations)
        transmission = replace(
            transmission,
            inputs=transmission.inputs | {"unserved": Port(unserved, SolvedPower.width(), "population")},
            outputs=transmission.outputs | {"shed": Port(orders, ShedOrder.width(), "population")},
        )
    wired = {spec.name: spec for spec in (transmission, *(_wired(settings, spec) for spec in populations))}
    return [wired.get(spec.name, spec) for spec in specs]


def _wired(settings: Settings, population: FederateSpec) -> FederateSpec:
    """An order acts on breakers, so it crosses none of the `links`."""
    shedding = SheddingSettings(
        physics_period=periods_of(settings).physics, value_of_lost_load=settings.transmission.value_of_lost_load
    )
    orders = Port((_signal(population, "shed"),), ShedOrder.width(), "transmission")
    unserved = Port((_signal(population, "unserved"),), SolvedPower.width(), "transmission")
    return replace(
        population,
        inputs=population.inputs | {"shed": orders},
        outputs=population.outputs | {"unserved": unserved},
        config=replace(population.config, shedding=shedding),
    )


def _signal(population: FederateSpec, what: str) -> Signal:
    prefix = population.name.removeprefix("population-")
    return Signal(f"{prefix}/{what}", len(population.config.feeders))
