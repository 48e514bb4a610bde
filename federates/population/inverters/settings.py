"""What a population needs to run its inverters. Times are in ticks."""

from dataclasses import dataclass

import numpy as np

from ...network.interface import Network
from ...resources.inverters import Inverters

STATE_INPUT = "inverters-state"


@dataclass(frozen=True, eq=False)
class InverterSettings:
    """A group's inverters, and the network that they are on."""

    inverters: Inverters
    network: Network
    site_node: np.ndarray
    steps: tuple[int, ...]
    """The periods of the population's steps."""
    physics_period: int
    record_period: int
    voltage_moves_unannounced: bool
    """Whether anything but the population's own injections can move a voltage, so that no step may be skipped."""
