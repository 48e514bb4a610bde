"""What `gridtempo grid` should say of a network's elements that are passed over, or may surprise."""

import numpy as np

from ...keys.problems import listed
from ..files.pandapower_types import Network
from ..model import FeederGrid
from ..reactive_limits import holds_voltage
from .branch_limits import is_unrated_transformer
from .generators import generator_notes


def controller_notes(network: Network) -> list[str]:
    """pandapower's power flows and dispatch run no controllers either, unless they are asked to."""
    controllers = network.controller.index[network.controller.in_service.eq(True)]
    if not len(controllers):
        return []
    return [f"controller {listed(controllers)}: not run, as in a plain runpp; taps and powers keep the file's values"]


def reactive_limit_notes(grid: FeederGrid) -> list[str]:
    """The generators that cannot hold their voltage in the base case, where it differs from a plain `runpp`."""
    at_limit = grid.limited_generators[~holds_voltage(grid, np.abs(grid.voltage_pu))]
    if not len(at_limit):
        return []
    buses = listed(grid.bus_names[bus] for bus in at_limit.tolist())
    return [f"generators at bus {buses}: at a reactive limit, so they do not hold their voltage at this load"]


def zip_load_notes(grid: FeederGrid) -> list[str]:
    """How many loads follow the voltage."""
    if grid.zip_shares is None:
        return []
    return [f"loads that follow the voltage, each by its own shares: {grid.zip_shares.any(axis=1).sum():,}"]


def dispatch_notes(network: Network) -> list[str]:
    """Where the dispatch differs from pandapower's `rundcopp`, or follows it in a way that may surprise."""
    notes = generator_notes(network)
    if len(impedances := network.impedance.index[network.impedance.in_service]):
        notes.append(f"impedance {listed(impedances)}: sn_mva is its rating, as in rundcopp")
    if len(unrated := network.trafo.index[is_unrated_transformer(network)]):
        notes.append(f"trafo {listed(unrated)}: sn_mva = 99.999 is taken as a converter's mark for no rating")
    return notes
