"""The two models of a feeder, and the `Network` by which markets see each."""

from .balanced import BalancedNetwork
from .balanced.zip_network import ZipNetwork
from .interface import Network
from .model import FeederGrid
from .three_phase.grid import ThreePhaseGrid
from .three_phase.network import ThreePhaseNetwork

AnyFeeder = FeederGrid | ThreePhaseGrid


def network_of(grid: AnyFeeder) -> Network:
    """A compiled feeder behind the network interface."""
    if isinstance(grid, ThreePhaseGrid):
        return ThreePhaseNetwork(grid)
    buses = BalancedNetwork(grid)
    return buses if grid.zip_shares is None else ZipNetwork(buses)
