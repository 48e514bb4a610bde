"""What the operator carries from one optimal power flow of a feeder to the next."""

from dataclasses import dataclass, field

import numpy as np

from ..interface import Network, PowerFlow
from .loss_curvature import LossCurvature
from .operating_point import Constraints

_MOST_TOPOLOGIES = 4


@dataclass
class Kept:
    """What the last search of a large feeder has left, on one topology. It only saves time."""

    power_flow: PowerFlow
    limit_prices: np.ndarray
    """By constraint, in $/h for each unit of excess."""
    broken: np.ndarray = field(default_factory=lambda: np.zeros(0, int))
    """The constraints that it could not hold."""
    curvature: LossCurvature | None = None
    dlmp_p: np.ndarray | None = None
    """By node, as its last step saw them."""
    accepted_mw: np.ndarray | None = None
    """By node."""


class Memory:
    """One feeder's. Feeders never share one, so that a feeder's results do not depend on its neighbours in a bank."""

    state_pu: np.ndarray | None = None
    """The feeder's present state, which its owner keeps up to date."""

    def __init__(self) -> None:
        self._kept: dict[Constraints, Kept] = {}

    def start_pu(self, network: Network) -> np.ndarray:
        """Where power flows start. The present state matters only if it sets the taps or the head's voltage."""
        if self.state_pu is None or not network.start_matters:
            return network.nominal_voltage_pu
        return self.state_pu

    def only_state(self) -> "Memory":
        """A new memory with the same present state, for a topology that is only tried."""
        memory = Memory()
        memory.state_pu = self.state_pu
        return memory

    def kept(self, constraints: Constraints) -> Kept:
        """What is kept for the topology that has these constraints."""
        if constraints not in self._kept:
            if len(self._kept) == _MOST_TOPOLOGIES:
                self._kept.clear()
            self._kept[constraints] = Kept(constraints.network.power_flow(), np.zeros(len(constraints)))
        return self._kept[constraints]
