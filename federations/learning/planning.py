"""An episode's plan: the scenario's own federates, with the agent's part added to the populations that it acts in."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...federates.mechanisms.registry import design_of
from ...federates.network.feeders import network_of
from ...federates.network.interface import Network
from ...federates.population.config import PopulationConfig
from ...federates.population.learning.config import AgentConfig, Controlled, Sensors
from ...federates.population.learning.federate import FORECAST_INPUT, HEAD_INPUT, SITES_INPUT, STATE_INPUT
from ...federates.profiles import Profile
from ...federates.runtime.wiring import FederateSpec, Port
from ...federates.timebase import SECOND
from ..plan.federates import plan_federates
from ..plan.forecaster import sites_port
from ..plan.groups import forecast_port
from ..plan.local_clock import clock_shift
from ..plan.outlook import prices_ahead
from ..plan.warm_up import on_federates_clock
from ..plan.weather import time_of_day_at_start
from ..scenario.schema import Settings
from .control import Resource, controlled_resources, decision_period
from .task import Task


@dataclass(frozen=True)
class EpisodePlan:
    """All that follows from a scenario, its seed and the agent's task. Times are ticks on the federates' clock."""

    settings: Settings
    specs: tuple[FederateSpec, ...]
    agents: dict[str, AgentConfig]
    """By the name of a population's federate."""
    resources: tuple[Resource, ...]
    """Those that are controlled, in the order of the actions."""
    populations: tuple[FederateSpec, ...]
    """By controlled resource: its population."""
    period: int
    time_of_day_at_start: int
    clock_shift: Profile
    patience_s: float
    """For how long the federation may stand still while the agent waits for it."""


def plan_episode(settings: Settings, task: Task) -> EpisodePlan:
    """Plan one run with the agent in it. Raises InputError if the agent cannot act in this scenario."""
    resources = controlled_resources(settings, task)
    period = decision_period(settings, task)
    specs = {spec.name: spec for spec in plan_federates(settings)}
    whole_run = on_federates_clock(settings)
    population_of = {
        feeder: spec for spec in specs.values() if spec.role == "population" for feeder in spec.config.feeders
    }
    agents = {}
    for group in dict.fromkeys(resource.group for resource in resources):
        own = [resource for resource in resources if resource.group == group]
        population = population_of[own[0].feeder]
        banks = [
            spec
            for spec in specs.values()
            if spec.role == "feeder" and spec.config.feeders[0] in population.config.feeders
        ]
        agent = AgentConfig(
            controlled=_controlled(population.config, own),
            sets_bids=task.sets_bids,
            bid_range=task.bid_range,
            period=period,
            lookahead=task.lookahead,
            outlook=prices_ahead(whole_run, group),
            own_price=_own_price(whole_run, group, population.config),
            sensors=_sensors(population.config, network_of(banks[0].config.grid)),
        )
        agents[population.name] = agent
        observed = _observed_inputs(settings, banks, agent)
        specs[population.name] = replace(population, inputs=population.inputs | observed)
    longest_step_s = max(design_of(settings.market_of(group)).longest_step_s for group in settings.feeders)
    return EpisodePlan(
        settings=settings,
        specs=tuple(specs.values()),
        agents=agents,
        resources=tuple(resources),
        populations=tuple(population_of[resource.feeder] for resource in resources),
        period=period,
        time_of_day_at_start=time_of_day_at_start(whole_run),
        clock_shift=clock_shift(whole_run),
        patience_s=settings.timeout / SECOND + longest_step_s,
    )


def resource_position(population: PopulationConfig, resource: Resource) -> int:
    """Where a resource stands among its group's."""
    return [name for name, _ in population.resources].index(resource.name)


def _controlled(population: PopulationConfig, resources: Sequence[Resource]) -> Controlled:
    return Controlled(
        feeder=np.array([population.feeders.index(resource.feeder) for resource in resources]),
        resource=np.array([resource_position(population, resource) for resource in resources]),
    )


def _own_price(settings: Settings, group: str, population: PopulationConfig) -> Profile | None:
    if population.retail is not None:
        return population.retail.imports
    fixed_price = design_of(settings.market_of(group)).fixed_energy_price()
    return None if fixed_price is None else Profile.constant(fixed_price)


def _sensors(population: PopulationConfig, network: Network) -> Sensors:
    participants = population.participants
    portfolio = participants.portfolio
    assert portfolio is not None
    _, first_unit_of_pool = np.unique(portfolio.pool, return_index=True)
    pool, node = network.bus_nodes_under(participants.accounts.bus[participants.pools])
    return Sensors(
        bus_nodes=len(range(network.nodes)[network.bus_nodes]),
        node=node,
        resource=portfolio.resource[first_unit_of_pool][pool],
        base_vm_pu=np.abs(network.nominal_voltage_pu[: network.nodes]),
        base_head_mw=-float(np.real(network.nominal_mva + network.generation_mva).sum()),
    )


def _observed_inputs(settings: Settings, banks: Sequence[FederateSpec], agent: AgentConfig) -> dict[str, Port]:
    """They are passive, so the population steps when it would without an agent, and its sums round alike."""

    def from_all_banks(output: str) -> Port:
        ports = [bank.outputs[output] for bank in banks]
        return Port(tuple(port.signals[0] for port in ports), ports[0].width, "feeder", passive=True)

    inputs = {STATE_INPUT: from_all_banks("state"), HEAD_INPUT: from_all_banks("head")}
    if agent.outlook.follows_forecast:
        inputs[FORECAST_INPUT] = replace(forecast_port("forecaster"), passive=True)
    if agent.outlook.forecast_rows is not None:
        inputs[SITES_INPUT] = sites_port(settings, "forecaster")
    return inputs
