"""Compiles a pandapower network into a grid of arrays: check it, let pandapower solve it, and read what it solved.

Reading pandapower's own matrices means that every element has the model that pandapower gives it.
"""

from dataclasses import replace

import pandapower

from ...errors import InputError
from ..feeders import network_of
from ..files.pandapower_types import Network
from ..model import FeederGrid, TransmissionGrid
from .feeder_arrays import feeder_arrays
from .generators import dispatched_generators, zero_dispatched_static_generators
from .load_shares import take_load_shares, zip_shares
from .network_checks import refuse_islands, refuse_lines_without_reactance, refuse_unusable, refuse_voltage_dependence
from .notes import controller_notes, dispatch_notes, reactive_limit_notes, zip_load_notes
from .pandapower_flow import faults_as_input_errors, run_power_flow
from .profiles import element_profiles, unplayed_profiles
from .transmission_arrays import transmission_arrays


def compile_feeder(network: Network, source: str) -> FeederGrid:
    """The AC model of a network, which is solved in place. `source` names it in results and in any InputError."""
    with faults_as_input_errors(source):
        refuse_unusable(network, source)
        shares = take_load_shares(network, source)
        if not run_power_flow(network):
            load_mw = (network.load.p_mw * network.load.scaling)[network.load.in_service].sum()
            raise InputError(
                f"{source}: its power flow diverges at its own load of {load_mw:,.6g} MW; "
                "check the units of its loads and impedances, or lower the load"
            )
        refuse_islands(network, source)
        network["notes"] = network.get("notes", []) + controller_notes(network)
        grid = _with_own_base_case(replace(feeder_arrays(network, source), zip_shares=zip_shares(network, shares)))
        network["notes"] += reactive_limit_notes(grid) + zip_load_notes(grid)
        return replace(grid, profiles=element_profiles(network, source, is_dispatched=False))


def _with_own_base_case(grid: FeederGrid) -> FeederGrid:
    """The grid with the voltages that a run would find. pandapower's knew no reactive limits and no loads' shares."""
    if not len(grid.limited_generators) and grid.zip_shares is None:
        return grid
    network = network_of(grid)
    voltage_pu = network.power_flow().solve(network.nominal_mva, network.nominal_voltage_pu)
    if voltage_pu is not None:
        return replace(grid, voltage_pu=voltage_pu[: grid.buses])
    if not len(grid.limited_generators):
        raise InputError(f"{grid.source}: its power flow diverges as its loads follow the voltage; check their shares")
    raise InputError(
        f"{grid.source}: its power flow diverges once its generators keep to their reactive limits; "
        "widen their min_q_mvar and max_q_mvar (QMIN and QMAX in a MATPOWER case), or lower the load"
    )


def compile_transmission(network: Network, source: str) -> TransmissionGrid:
    """The DC model of a network, with its costs. The network is changed, and `source` is as in `compile_feeder`."""
    with faults_as_input_errors(source):
        refuse_unusable(network, source)
        refuse_voltage_dependence(network, source)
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
