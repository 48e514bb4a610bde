"""Refuses a pandapower network that we cannot model. Each InputError names the element at fault, and a remedy."""

import numpy as np

from ...errors import InputError
from ...keys.problems import listed
from ..files.pandapower_types import Network
from .bus_names import own_bus_names
from .solved_case import is_supplied

_MAX_BUS_INDEX = 10**8  # pandapower allocates an array as long as the greatest index
_TABLES_NOT_MODELLED = {
    "unbalanced phases": ("asymmetric_load", "asymmetric_sgen"),
    "DC equipment": ("dcline", "line_dc", "load_dc", "source_dc", "vsc", "vsc_stacked", "vsc_bipolar"),
    "controlled compensation": ("ssc", "svc", "tcsc"),
}
_NEEDED_COLUMNS = {
    "bus": ("vn_kv",),
    "line": ("from_bus", "to_bus", "length_km", "r_ohm_per_km", "x_ohm_per_km", "c_nf_per_km"),
    "trafo": ("hv_bus", "lv_bus", "sn_mva", "vn_hv_kv", "vn_lv_kv", "vk_percent", "vkr_percent"),
    "trafo3w": ("hv_bus", "mv_bus", "lv_bus"),
    "impedance": ("from_bus", "to_bus"),
    "ext_grid": ("bus", "vm_pu"),
    "gen": ("bus", "p_mw", "vm_pu", "scaling"),
    "load": ("bus", "p_mw", "q_mvar", "scaling"),
    "sgen": ("bus", "p_mw", "q_mvar", "scaling"),
    "storage": ("bus", "p_mw", "q_mvar", "scaling"),
    "shunt": ("bus",),
    "ward": ("bus",),
    "xward": ("bus",),
    "motor": ("bus",),
    "switch": ("bus",),
}
_TABLES_WITH_POWER = ("load", "sgen", "gen", "storage", "ward", "xward", "motor")
_POWER_COLUMNS = "^(p|q|ps|qs|pz|qz|max_p|pn_mech)_m(w|var)$"
_VOLTAGE_DEPENDENCE_COLUMNS = "^const_[zi]"  # a load's shares of constant impedance and constant current


def refuse_unusable(network: Network, source: str) -> None:
    """Make the checks that need no power flow."""
    _refuse_bus_indices(network, source)
    for kind, columns in _NEEDED_COLUMNS.items():
        if len(network[kind]):
            for column in columns:
                _refuse_missing_values(network, source, kind=kind, column=column)
    _refuse_not_modelled(network, source)
    _refuse_missing_substation(network, source)
    _refuse_lines_without_impedance(network, source)


def refuse_lines_without_reactance(network: Network, source: str) -> None:
    """Refuse a line that a DC power flow cannot hold, as it divides by the reactance."""
    lines = network.line[network.line.in_service]
    resistive = lines[lines.x_ohm_per_km == 0]
    if len(resistive):
        names = own_bus_names(network, source)
        ends = f"{names[resistive.from_bus.iloc[0]]}-{names[resistive.to_bus.iloc[0]]}"
        raise InputError(f"{source}: line {ends} has no reactance, which a DC dispatch needs; give it one")


def refuse_voltage_dependence(network: Network, source: str) -> None:
    """Refuse loads that follow the voltage, which only a feeder can have."""
    loads = network.load[network.load.in_service]
    shares = loads.filter(regex=_VOLTAGE_DEPENDENCE_COLUMNS).astype(float).fillna(0.0)
    if shares.to_numpy().any():
        raise InputError(
            f"{source}: a transmission grid cannot have voltage-dependent loads "
            f"(load {listed(shares.index[shares.any(axis=1)])}); set their const_z and const_i shares to 0"
        )


def refuse_islands(network: Network, source: str) -> None:
    """Refuse load or generation that no substation reaches. Call it after a power flow, which leaves those out."""
    buses_with_power = set()
    for kind in _TABLES_WITH_POWER:
        table = network[kind][network[kind].in_service]
        power = table.filter(regex=_POWER_COLUMNS).astype(float).fillna(0.0)
        buses_with_power.update(table.bus[power.any(axis=1)])
    cut_off = network.bus.index[network.bus.in_service & ~is_supplied(network, network.bus.index)]
    stranded = [index for index in cut_off if index in buses_with_power]
    if stranded:
        names = own_bus_names(network, source)
        raise InputError(
            f"{source}: no substation reaches bus {listed(names[index] for index in stranded)}, with load or "
            "generation; close a line or a switch to that island, or take its buses out of service"
        )


def _refuse_bus_indices(network: Network, source: str) -> None:
    indices = network.bus.index
    if not len(indices) or not 0 <= indices.min() <= indices.max() < _MAX_BUS_INDEX:
        raise InputError(f"{source}: needs buses with indices from 0 to {_MAX_BUS_INDEX:,}; put other numbers in names")


def _refuse_missing_values(network: Network, source: str, kind: str, column: str) -> None:
    """A column of buses must name known ones. Any other must be finite, where its element is in service."""
    table = network[kind]
    if column not in table:
        raise InputError(f"{source}: the table {kind} has no column {column}; add it")
    values = table[column].astype(float)
    if column.endswith("bus"):
        is_wrong = ~values.isin(network.bus.index)
        remedy = "name a bus of the bus table"
    else:
        is_wrong = ~np.isfinite(values) & table.in_service
        remedy = "give a finite number"
    if is_wrong.any():
        index = is_wrong.idxmax()
        raise InputError(f"{source}: {kind} {index} has {column} = {values[index]:.10g}; {remedy}")


def _refuse_not_modelled(network: Network, source: str) -> None:
    found = []
    for what, kinds in _TABLES_NOT_MODELLED.items():
        for kind in kinds:
            if kind in network and network[kind].in_service.any():
                in_service = network[kind].index[network[kind].in_service.eq(True)]
                found.append(f"{what} ({kind} {listed(in_service)})")

    if found:
        raise InputError(
            f"{source}: gridtempo does not model {' or '.join(found)}; replace them, or take them out of service"
        )


def _refuse_missing_substation(network: Network, source: str) -> None:
    if network.ext_grid.in_service.any() or (network.gen.slack & network.gen.in_service).any():
        return
    raise InputError(f"{source}: has no substation; add an ext_grid, or put one in service")


def _refuse_lines_without_impedance(network: Network, source: str) -> None:
    lines = network.line[network.line.in_service]
    impedance_ohm = np.hypot(lines.r_ohm_per_km, lines.x_ohm_per_km) * lines.length_km
    shorted = lines.index[impedance_ohm == 0]
    if len(shorted):
        raise InputError(f"{source}: line {listed(shorted)} has no impedance; give it one, or use a bus-bus switch")
