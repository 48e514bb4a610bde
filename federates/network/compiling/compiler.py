"""Compiles a pandapower network into a grid of arrays: check it, let pandapower solve it, and read what it solved.

Reading pandapower's own matrices means that every element has the model that pandapower gives it.
"""

from dataclasses import replace

import pandapower

from ...errors import InputError
from ..files.pandapower_types import Network
from ..model import FeederGrid, TransmissionGrid
from ..newton import FastPowerFlow
from .feeder_arrays import feeder_arrays
from .generators import dispatched_generators, zero_dispatched_static_generators
from .network_checks import refuse_islands, refuse_lines_without_reactance, refuse_unusable
from .notes import controller_notes, dispatch_notes, reactive_limit_notes
from .pandapower_flow import faults_as_input_errors, run_power_flow
from .profiles import element_profiles, unplayed_profiles
from .transmission_arrays import transmission_arrays


def compile_feeder(network: Network, source: str) -> FeederGrid:
    """The AC model of a network, which is solved in place. `source` names it in results and in any InputError."""
    with faults_as_input_errors(source):
        refuse_unusable(network, source)
        if not run_power_flow(network):
            load_mw = (network.load.p_mw * network.load.scaling)[network.load.in_service].sum()
            raise InputError(
                f"{source}: its power flow diverges at its own load of {load_mw:,.6g} MW; "
                "check the units of its loads and impedances, or lower the load"
            )
        refuse_islands(network, source)
        network["notes"] = network.get("notes", []) + controller_notes(network)
        grid = _within_reactive_limits(feeder_arrays(network, source))
        network["notes"] += reactive_limit_notes(grid)
        return replace(grid, profiles=element_profiles(network, source, is_dispatched=False))


def _within_reactive_limits(grid: FeederGrid) -> FeederGrid:
    """The grid with the base case that a run would find. pandapower's has held every generator's voltage."""
    if not len(grid.limited_generators):
        return grid
    voltage_pu = FastPowerFlow(grid).solve(grid.nominal_mva, grid.voltage_pu)
    if voltage_pu is None:
        raise InputError(
            f"{grid.source}: its power flow diverges once its generators keep to their reactive limits; "
            "widen their min_q_mvar and max_q_mvar (QMIN and QMAX in a MATPOWER case), or lower the load"
        )
    return replace(grid, voltage_pu=voltage_pu)


def compile_transmission(network: Network, source: str) -> TransmissionGrid:
    """The DC model of a network, with its costs. The network is changed, and `source` is as in `compile_feeder`."""
    with faults_as_input_errors(source):
        refuse_unusable(network, source)
        refuse_lines_without_reactance(network, source)
        pandapower.rundcpp(network, numba=False)
        refuse_islands(network, source)
        generators = dispatched_generators(network, source)
        zero_dispatched_static_generators(network)
        pandapower.rundcpp(network, numba=False)  # again, now that the dispatched generators are not part of the load
        network["notes"] = network.get("notes", []) + controller_notes(network) + dispatch_notes(network)
        return replace(
            transmission_arrays(network, source, generators),
            profiles=element_profiles(network, source, is_dispatched=True),
            unplayed=tuple(unplayed_profiles(network)),
        )
