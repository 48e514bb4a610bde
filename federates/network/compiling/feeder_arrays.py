"""Reads a feeder's arrays from a pandapower network whose AC power flow has been solved."""

import numpy as np
from pandapower.pypower import idx_bus, idx_gen
from pandapower.pypower.makeYbus import branch_vectors

from ...errors import InputError
from ..files.pandapower_types import Network
from ..model import FeederGrid
from .branch_limits import NO_LIMIT_MW, branch_limits_mw
from .bus_names import solved_buses
from .solved_case import branch_buses, bus_count, bus_positions, is_supplied, solved_case
from .switchable_lines import switchable_lines

_UNLIMITED = (-np.inf, np.inf)
_DEFAULT_VM_LIMITS_PU = (0.9, 1.1)
_NO_VM_LIMIT_PU = 2.0  # pandapower marks a bus without limits with 0 and 2
_WORST_MISMATCH_PU = 1e-6


def feeder_arrays(network: Network, source: str) -> FeederGrid:
    """The compiled feeder. Raises InputError unless it reproduces pandapower's power flow."""
    case = solved_case(network)
    base_mva = float(case["baseMVA"])
    buses = solved_buses(network, source)
    ends = branch_buses(network)
    switching = switchable_lines(network)

    loads = network.load[network.load.in_service & is_supplied(network, network.load.bus)]
    load_bus = bus_positions(network, loads.bus)
    load_mva = ((loads.p_mw + 1j * loads.q_mvar) * loads.scaling).to_numpy(complex)

    grid = FeederGrid(
        source=source,
        base_mva=base_mva,
        bus_names=buses.names,
        source_buses=buses.source_buses,
        base_kv=case["bus"][:, idx_bus.BASE_KV].copy(),
        joined_buses=buses.joined,
        substations=np.asarray(case["ref"], np.int64),
        voltage_controlled=np.asarray(case["pv"], np.int64),
        set_vm_pu=np.abs(case["V"]),
        voltage_pu=case["V"],
        shunt_pu=(case["bus"][:, idx_bus.GS] + 1j * case["bus"][:, idx_bus.BS]) / base_mva,
        vm_limits_pu=_voltage_limits_pu(network, buses.source_buses),
        va_limits_rad=np.tile(_UNLIMITED, (len(buses.names), 1)),
        q_limits_mvar=_reactive_limits_mvar(network),
        generation_mva=_generation_mva(network, load_bus, load_mva),
        load_bus=load_bus,
        load_mva=load_mva,
        branch_buses=ends,
        branch_admittance_pu=_branch_admittance_pu(network),
        branch_limit_mw=branch_limits_mw(network),
        branch_limit_mva=np.full(len(ends), np.inf),
        branch_switchable=switching.branch_switchable,
        tie_buses=switching.tie_buses,
        tie_admittance_pu=switching.tie_admittance_pu,
        tie_limit_mw=switching.tie_limit_mw,
        tie_limit_mva=np.full(len(switching.tie_buses), np.inf),
        tie_stub=switching.tie_stub,
        source_lines=switching.source_lines,
    )
    _check_against_pandapower(grid)
    return grid


def _generation_mva(network: Network, load_bus: np.ndarray, load_mva: np.ndarray) -> np.ndarray:
    """By bus, the set injection of everything but the load table: generators, storage, wards and motors."""
    case = solved_case(network)
    # The case has each bus's net demand. Giving the loads back leaves the rest.
    generation_mva = -(case["bus"][:, idx_bus.PD] + 1j * case["bus"][:, idx_bus.QD])
    np.add.at(generation_mva, load_bus, load_mva)

    for bus in case["pv"]:
        generation_mva[bus] += _generators_at(network, bus)[:, idx_gen.PG].sum()

    # A generator at a substation's own bus is at no voltage-controlled bus, and keeps its set power.
    generators = network.gen[network.gen.in_service & ~network.gen.slack]
    at_substation = generators[np.isin(bus_positions(network, generators.bus), case["ref"])]
    output_mw = (at_substation.p_mw * at_substation.scaling).to_numpy(float)
    np.add.at(generation_mva, bus_positions(network, at_substation.bus), output_mw)
    return generation_mva


def _reactive_limits_mvar(network: Network) -> np.ndarray:
    """The summed limits of the generators at each voltage-controlled bus, (bus, low and high)."""
    limits_mvar = np.tile(_UNLIMITED, (bus_count(network), 1))
    for bus in solved_case(network)["pv"]:
        limits_mvar[bus] = _generators_at(network, bus)[:, [idx_gen.QMIN, idx_gen.QMAX]].sum(axis=0)
    return np.where(np.abs(limits_mvar) < NO_LIMIT_MW, limits_mvar, _UNLIMITED)


def _generators_at(network: Network, position: int) -> np.ndarray:
    """The rows of the solved case's generators at one bus."""
    generators = solved_case(network)["gen"]
    return generators[generators[:, idx_gen.GEN_BUS] == position]


def _branch_admittance_pu(network: Network) -> np.ndarray:
    """The current into each end of a branch from each end's voltage, (branch, end, end)."""
    branches = solved_case(network)["branch"]
    to_to, from_from, from_to, to_from = branch_vectors(branches, len(branches))
    return np.column_stack([from_from, from_to, to_from, to_to]).reshape(-1, 2, 2)


def _voltage_limits_pu(network: Network, source_buses: np.ndarray) -> np.ndarray:
    """The file's limits or else the default ones, (bus, low and high). A bus that pandapower added has none."""
    stated_pu = network.bus.reindex(index=source_buses, columns=["min_vm_pu", "max_vm_pu"]).to_numpy(float)
    is_stated = (stated_pu > 0) & (stated_pu < _NO_VM_LIMIT_PU)
    limits_pu = np.where(is_stated, stated_pu, _DEFAULT_VM_LIMITS_PU)
    limits_pu[source_buses < 0] = _UNLIMITED
    return limits_pu


def _check_against_pandapower(grid: FeederGrid) -> None:
    """Our arrays must balance at pandapower's solution, or something in the network was lost on the way."""
    injection_mva = grid.generation_mva + grid.nominal_mva
    mismatch_mva = grid.sent_mva(grid.voltage_pu) - injection_mva
    # Reactive power is free where a generator holds the voltage, and both powers are free at a substation.
    mismatch_mva[grid.voltage_controlled] = np.real(mismatch_mva[grid.voltage_controlled])
    mismatch_mva[grid.substations] = 0
    worst_bus = int(np.abs(mismatch_mva).argmax())
    worst_mva = abs(mismatch_mva[worst_bus])
    if np.isnan(worst_mva) or worst_mva > _WORST_MISMATCH_PU * max(1.0, grid.base_mva):
        raise InputError(
            f"{grid.source}: differs from pandapower's power flow by {worst_mva:.3g} MVA at bus "
            f"{grid.bus_names[worst_bus]}; an element there is not modelled, so choose another grid"
        )
