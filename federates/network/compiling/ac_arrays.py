"""Compiles a transmission grid's AC model. It is checked against pandapower's power flow, as a feeder is."""

import numpy as np
import pandapower
import pandas as pd
from pandapower.pypower import idx_bus

from ...errors import InputError
from ..ac_transmission import AcTransmission, VoltageSupport
from ..files.pandapower_types import Network
from .branch_limits import NO_LIMIT_MW
from .feeder_arrays import feeder_arrays
from .generators import is_controllable
from .pandapower_flow import faults_as_input_errors, run_power_flow
from .solved_case import bus_positions, solved_case

# A case that is meant for a dispatch often has outputs that fit no power flow. Any load shows the same admittances.
_LEVELS_TO_TRY = (1.0, 0.5, 0.2, 0.0)
_SCALED_TABLES = ("load", "gen", "sgen", "storage", "motor")
_CONTROL_COLUMNS = ["bus", "vm_pu", "min_q_mvar", "max_q_mvar"]


def compile_ac_transmission(network: Network, source: str) -> AcTransmission:
    """The AC model of a network that `compile_transmission` accepts. The network is changed."""
    with faults_as_input_errors(source):
        pandapower.rundcpp(network, numba=False)
        generators = _voltage_support(network)
        network.sgen.loc[is_controllable(network.sgen, default=False), ["p_mw", "q_mvar"]] = 0.0
        pandapower.rundcpp(network, numba=False)  # again, now that the dispatched generators are not part of the load
        buses = solved_case(network)["bus"]
        load_mva = buses[:, idx_bus.PD] + 1j * buses[:, idx_bus.QD]
        _solve_at_some_level(network, source)
        return AcTransmission(network=feeder_arrays(network, source), load_mva=load_mva, generators=generators)


def _voltage_support(network: Network) -> VoltageSupport:
    """A static generator keeps its reactive power, as in `runpp`. A limit that is not given is none."""
    controlling = pd.concat([network[kind].reindex(columns=_CONTROL_COLUMNS) for kind in ("ext_grid", "gen")])
    stated_mvar = controlling[["min_q_mvar", "max_q_mvar"]].to_numpy(float)
    limits_mvar = np.where(np.abs(stated_mvar) < NO_LIMIT_MW, stated_mvar, [-np.inf, np.inf])
    has_range = limits_mvar[:, 0] < limits_mvar[:, 1]
    has_range[: len(network.ext_grid)] = True  # a reference bus's limits are not enforced
    static_mvar = (network.sgen.q_mvar * network.sgen.scaling).to_numpy(float)
    return VoltageSupport(
        bus=bus_positions(network, np.append(controlling.bus, network.sgen.bus)),
        set_vm_pu=np.append(np.where(has_range, controlling.vm_pu, np.nan), np.full(len(static_mvar), np.nan)),
        q_limits_mvar=np.vstack([limits_mvar, np.column_stack([static_mvar, static_mvar])]),
    )


def _solve_at_some_level(network: Network, source: str) -> None:
    scalings = {kind: network[kind].scaling.copy() for kind in _SCALED_TABLES}
    for level in _LEVELS_TO_TRY:
        for kind, scaling in scalings.items():
            network[kind]["scaling"] = level * scaling
        if run_power_flow(network):
            return
    raise InputError(
        f"{source}: its AC power flow diverges even without load; check its impedances, taps and shunts, "
        "or set transmission.flow to dc"
    )
