"""What the feeder's federate asks of a power-flow engine, and what it gets back."""

from typing import NamedTuple, Protocol

import numpy as np

from ..messages import Injections


class PhaseFigures(NamedTuple):
    """What only three-phase feeders have. Each array has a row for each feeder."""

    unbalance: np.ndarray
    """The worst bus's negative sequence of voltage over its positive one."""
    tap_moves: np.ndarray
    """The steps that all taps have made since the start."""
    capacitor_switchings: np.ndarray


class SolvedState(NamedTuple):
    """The power flows of a bank of feeders. Each array has a row for each feeder, and is valid until the next solve."""

    vm_pu: np.ndarray
    """(feeder, node)"""
    va_rad: np.ndarray
    """(feeder, node)"""
    head_mva: np.ndarray
    """The complex power drawn from the transmission grid."""
    loss_mw: np.ndarray
    loading: np.ndarray
    """That of the most loaded branch, where 1 is its rating."""
    voltage_excess_pu: np.ndarray
    """How far the worst node's voltage lies beyond its limits. Negative while all are within them."""
    internal: np.ndarray | None = None
    """The network's internal states, if it has any."""
    beyond_rated_mw: np.ndarray | None = None
    """What the grid's own loads draw beyond their rated power, if they follow the voltage."""
    phases: PhaseFigures | None = None


class PowerFlowEngine(Protocol):
    """Gives the state of a bank of feeders that share a network."""

    def solve(self, now: int, injections: Injections, changed: np.ndarray) -> SolvedState:
        """The state of all feeders at the tick `now`, for the power and the topology in `injections`.

        Only the feeders marked as `changed` have new inputs. No digit of a feeder's state may depend on the others in
        its bank. Raises a `RunError` that names the feeder if it has no power flow.
        """
        ...

    def hold_heads(self, vm_pu: np.ndarray) -> None:
        """From the next solve on, hold each feeder's source at this magnitude. Mark those as `changed` that it moves.

        It is called only where the network's `head_moves`.
        """
        ...

    def due_at(self) -> np.ndarray | None:
        """By feeder, the tick from which its state may change with no new input. None for an engine where none does."""
        return None


class VoltageBand:
    """The voltage magnitudes that each node may have."""

    def __init__(self, vm_limits_pu: np.ndarray) -> None:
        """The limits are (node, low and high)."""
        self._low_pu, self._high_pu = np.ascontiguousarray(vm_limits_pu.T)

    def excess_pu(self, vm_pu: np.ndarray) -> np.ndarray:
        """By feeder, the most by which one of the magnitudes (feeder, node) lies outside. Negative if none does."""
        return np.maximum(self._low_pu - vm_pu, vm_pu - self._high_pu).max(axis=1)
