"""A feeder group's participants and their accounts, as the population's federate takes them."""

from dataclasses import dataclass

import numpy as np

from ...federates.messages import MARKET_ACCOUNTS, ParticipantIndex
from ...federates.network.model import BusName
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.population.config import ParticipantSettings, PopulationConfig
from ...federates.resources.kinds.scripted_traders import trader_settings
from ..scenario.keys.feeders import FeederGroup
from ..scenario.schema import Settings
from .exchange import enrolled_devices, party_names
from .first_price import expected_first_price
from .grids import bus_positions, reactive_injections
from .loads import load_settings
from .market_views import GroupFacts
from .names import feeder_names, numbered, trader_names
from .periods import periods_of


@dataclass(frozen=True)
class _Account:
    """A row of the `accounts` table. `bus` is a position in the grid."""

    name: str
    participant_class: str
    bus: int
    reactive: bool = False


def population_config(settings: Settings, group: GroupFacts) -> PopulationConfig:
    """Draw and place everyone on the group's feeders."""
    keys = settings.feeders[group.name]
    grid = group.grid
    periods = periods_of(settings)
    feeders = feeder_names(group.name, keys)
    accounts = _accounts(keys, group)
    loads = load_settings(settings, group.name, feeders, grid)
    fixed_mvar, profiled_mvar = reactive_injections(keys, grid)
    participants = ParticipantSettings(
        accounts=ParticipantIndex(
            bus=np.array([account.bus for account in accounts]),
            reactive=np.array([account.reactive for account in accounts]),
            buses=group.network.nodes,
        ),
        loads=loads,
        traders=trader_settings(keys),
        portfolio=group.resources.settings,
        bidding=group.market.bidding,
        fixed_mvar=fixed_mvar,
        profiled_mvar=profiled_mvar,
    )
    lengths = {
        "bus": group.network.nodes,
        "line": 0,
        "internal": group.network.internal_states,
        "account": len(accounts),
        "participant": len(accounts) - MARKET_ACCOUNTS,
        "pool": len(group.pools),
        "seller": 0 if settings.exchange is None else len(settings.exchange.sellers),
    }
    portfolio = group.resources.settings
    resource_of_unit = np.zeros(0, int) if portfolio is None else portfolio.resource
    return PopulationConfig(
        participants=participants,
        feeders=feeders,
        names=tuple(account.name for account in accounts),
        buses=tuple(_bus_label(group, account.bus) for account in accounts),
        classes=tuple(_classes(accounts, is_flexible) for is_flexible in loads.flexible),
        lengths={**lengths, **group.market.lengths},
        pays_per_trade=group.market.pays_per_trade,
        rates_include_energy=group.market.rates_include_energy,
        retail=group.market.retail,
        cycle=periods.cycle,
        clearings=periods.clearings,
        sensing=periods.sensing,
        wholesale_period=periods.wholesale,
        record_period=periods.trade_rows,
        resources=tuple(group.resources.kinds.items()),
        resource_period=periods.resource_rows,
        reserves=group.resources.reserves,
        seller_names=() if settings.exchange is None else party_names(settings.exchange.sellers),
        enrolled_devices=enrolled_devices(settings, group.name, list(group.resources.kinds), resource_of_unit),
        first_price=expected_first_price(settings, group.name) if settings.time_zero else None,
    )


def _accounts(keys: FeederGroup, group: GroupFacts) -> list[_Account]:
    """The loads, the traders, the pools, the market's payees and the market's own three, in that order."""
    grid = group.grid
    positions = bus_positions(grid)
    substation = int(grid.substations[0])
    load_buses = grid.load_bus.tolist()
    load_nodes = grid.load_node.tolist()
    load_names = numbered(f"load-{str(grid.bus_names[bus]).removeprefix('load.')}" for bus in load_buses)
    accounts = [_Account(name, "inflexible", node) for name, node in zip(load_names, load_nodes, strict=True)]
    for name, trader in zip(trader_names(keys), keys.traders, strict=True):
        side = "buyer" if trader.side == "buy" else "seller"
        accounts.append(_Account(name, side, positions[trader.bus], reactive=trader.product == "reactive"))
    accounts += [_Account(pool.resource, group.resources.kinds[pool.resource], pool.bus) for pool in group.pools]
    accounts += [_Account(payee, payee, substation) for payee in group.market.payees]
    return [
        *accounts,
        _Account("substation", "substation", substation),
        _Account("substation", "substation", substation, reactive=True),
        _Account("imbalance", "imbalance", substation),
    ]


def _bus_label(group: GroupFacts, bus: int) -> BusName:
    """An OpenDSS file's load is a place of its own, whose account shows the bus that it is at."""
    grid = group.grid
    if isinstance(grid, ThreePhaseGrid) and grid.phases <= bus < grid.phases + grid.loads:
        return grid.place_bus[bus]
    return group.network.node_names[bus]


def _classes(accounts: list[_Account], load_is_flexible: np.ndarray) -> tuple[str, ...]:
    """Each account's class on one feeder. The loads come first."""
    classes = [account.participant_class for account in accounts]
    for load in np.flatnonzero(load_is_flexible).tolist():
        classes[load] = "flexible"
    return tuple(classes)
