"""A transmission grid's AC model, which complements the DC one that is dispatched."""

from dataclasses import dataclass

import numpy as np

from .model import FeederGrid


@dataclass(frozen=True, eq=False)
class VoltageSupport:
    """What some generators do for the voltage while they run. The arrays are by generator."""

    bus: np.ndarray
    set_vm_pu: np.ndarray
    """NaN for one that holds no voltage, and gives a fixed reactive power."""
    q_limits_mvar: np.ndarray
    """(generator, low and high). Both are that fixed power where it holds no voltage."""

    def of(self, rows: np.ndarray) -> "VoltageSupport":
        """The same for those generators."""
        return VoltageSupport(self.bus[rows], self.set_vm_pu[rows], self.q_limits_mvar[rows])


@dataclass(frozen=True, eq=False)
class AcTransmission:
    """Buses and branches are those of the same file's `TransmissionGrid`, in its order."""

    network: FeederGrid
    """The admittances. Its `substations` are the reference buses."""
    load_mva: np.ndarray
    """By bus: the grid's own load, net of what is not dispatched. Shunts are in the admittances instead."""
    generators: VoltageSupport
    """Those of the grid's `generator_list`."""
