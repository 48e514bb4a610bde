"""The engine for a bank in which a real-time simulator plays some feeders."""

import copy
from collections.abc import Mapping

import numpy as np

from ..messages import Injections, Readings
from .engine import PowerFlowEngine, SolvedState, VoltageBand


class MeasuredBank(PowerFlowEngine):
    """A `PowerFlowEngine` that lays the simulator's measurements over another engine's power flow.

    What is not measured stays as modelled. A head power that differs from the model's counts as losses.
    """

    def __init__(self, model: PowerFlowEngine, readings: Mapping[int, Readings], voltage_band: VoltageBand) -> None:
        """`readings` has the latest message of each measured feeder, by its row in the bank."""
        self._model = model
        self._readings = readings
        self._voltage_band = voltage_band

    def hold_heads(self, vm_pu: np.ndarray) -> None:
        """As `PowerFlowEngine` says."""
        self._model.hold_heads(vm_pu)

    def solve(self, now: int, injections: Injections, changed: np.ndarray) -> SolvedState:
        """As `PowerFlowEngine` says."""
        modelled = self._model.solve(now, injections, changed)
        state = copy.deepcopy(modelled)
        for row, readings in self._readings.items():
            head_mva = modelled.head_mva[row]
            values = np.concatenate([[head_mva.real, head_mva.imag], modelled.vm_pu[row], modelled.va_rad[row]])
            (p_mw, q_mvar), voltages = np.split(readings.over(values), [2])
            state.head_mva[row] = complex(p_mw, q_mvar)
            state.loss_mw[row] += p_mw - head_mva.real
            state.vm_pu[row], state.va_rad[row] = np.split(voltages, 2)
        return state._replace(voltage_excess_pu=self._voltage_band.excess_pu(state.vm_pu))
