"""What was read from a grid's source, and its base power flow, as the plain values that `gridtempo grid` shows.

`network` is the pandapower network throughout. It must have been compiled, which leaves its solution in it.
"""

from typing import Any

import numpy as np

from .compiling.bus_names import own_bus_names, solved_buses
from .compiling.solved_case import is_supplied
from .feeders import network_of
from .files.pandapower_types import Network as SourceNetwork
from .model import BusName, FeederGrid
from .operating_limits import BranchRatings
from .zip_loads import ZipLoads

_ELEMENT_TITLES = {
    "bus": "buses",
    "line": "lines",
    "trafo": "transformers",
    "trafo3w": "three-winding transformers",
    "impedance": "impedances",
    "switch": "switches",
    "load": "loads",
    "motor": "motors",
    "ext_grid": "external grids",
    "gen": "voltage-controlled generators",
    "sgen": "static generators",
    "storage": "storage units",
    "shunt": "shunts",
    "ward": "wards",
    "xward": "extended wards",
}
_GENERATION_DECIMALS = 12  # a compiled grid's generation is a difference, and so not quite zero where there is none


def contents(network: SourceNetwork, source: str) -> dict[str, Any]:
    """The counts of its elements, the notes from reading it, and its buses in the source's order."""
    names = own_bus_names(network, source)
    solved = solved_buses(network, source)
    unsupplied = network.bus.index[~is_supplied(network, network.bus.index)]
    tables = {title: network[kind] for kind, title in _ELEMENT_TITLES.items() if len(network[kind])}
    idle = {title: int((~table.in_service).sum()) for title, table in tables.items() if "in_service" in table}
    return {
        "grid": source,
        "elements": {title: len(table) for title, table in tables.items()},
        "out_of_service": {title: count for title, count in idle.items() if count},
        "notes": list(network.get("notes", [])),
        "substations": [solved.names[bus] for bus in network._ppc["internal"]["ref"]],
        "joined_buses": [[name, solved.names[bus]] for bus, name in solved.joined],
        "unsupplied_buses": [names[index] for index in unsupplied],
        "buses": list(names.values()),
    }


def by_source_bus(network: SourceNetwork, values: np.ndarray) -> list[float | None]:
    """Put values that are by solved bus in the order of the source's buses. A bus without supply has None."""
    positions = network._pd2ppc_lookups["bus"][network.bus.index]
    supplied = is_supplied(network, network.bus.index)
    return [float(values[bus]) if has_supply else None for bus, has_supply in zip(positions, supplied, strict=True)]


def base_power_flow(network: SourceNetwork, grid: FeederGrid) -> dict[str, Any]:
    """The loading, power balance and voltages of the compiled `grid` at its nominal loads."""
    source_buses = np.flatnonzero(grid.source_buses >= 0)
    vm_pu = np.abs(grid.voltage_pu)
    lowest = source_buses[vm_pu[source_buses].argmin()]
    highest = source_buses[vm_pu[source_buses].argmax()]
    modelled = network_of(grid)
    head_mva = modelled.head_mva(modelled.nominal_voltage_pu[None], modelled.nominal_mva[None])[0]
    load_mva = (
        grid.load_mva if grid.zip_shares is None else ZipLoads(grid).of_loads_mva(grid.load_mva[None], vm_pu[None])
    )
    flow_mva = grid.branch_flows_mva(grid.voltage_pu[None])[0]
    # Until a scenario's limits are applied, `branch_limit_mw` holds the source's ratings, which are of apparent power.
    ratings = BranchRatings(mw=np.full(len(flow_mva), np.inf), mva=grid.branch_limit_mw)
    loading = ratings.loading(flow_mva).max(axis=1)
    return {
        "nodes": len(source_buses),
        "loading_max": float(loading.max(initial=0.0)),
        "loading_max_branch": _names(grid, grid.branch_buses[loading.argmax()]) if loading.any() else None,
        "ties": [_names(grid, ends) for ends in grid.tie_buses],
        "voltage_controlled": [grid.bus_names[bus] for bus in grid.voltage_controlled if bus in source_buses],
        "load_mw": float(np.real(load_mva).sum()),
        "load_mvar": float(np.imag(load_mva).sum()),
        "generation_mw": float(np.real(grid.generation_mva).sum().round(_GENERATION_DECIMALS)),
        "import_mw": float(head_mva.real),
        "loss_mw": float(np.real(flow_mva).sum()),
        "vm_min_pu": float(vm_pu[lowest]),
        "vm_min_bus": grid.bus_names[lowest],
        "vm_max_pu": float(vm_pu[highest]),
        "vm_max_bus": grid.bus_names[highest],
        "vm_pu": by_source_bus(network, vm_pu),
    }


def _names(grid: FeederGrid, buses: np.ndarray) -> list[BusName]:
    return [grid.bus_names[bus] for bus in buses]
