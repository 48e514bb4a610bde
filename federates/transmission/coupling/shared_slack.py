"""A power flow whose slack is shared among the generators, in place of the reference bus alone."""

from typing import NamedTuple

import numpy as np

from ...network.interface import PowerFlow
from ...network.model import FeederGrid

_TOLERANCE_MW = 1e-7
_MOST_ROUNDS = 50
_USUAL_LOSSES = 0.02  # of the power that is drawn; a first guess


class Headroom(NamedTuple):
    """By bus: how far its running generators can rise above their dispatch, and fall below it."""

    up_mw: np.ndarray
    down_mw: np.ndarray

    @staticmethod
    def between(least_mw: np.ndarray, output_mw: np.ndarray, most_mw: np.ndarray) -> "Headroom":
        """A bus without a limit counts as able to take over all generation."""
        total_mw = np.abs(output_mw).sum()
        return Headroom(np.clip(most_mw - output_mw, 0.0, total_mw), np.clip(output_mw - least_mw, 0.0, total_mw))


class SharedSlack:
    """A `PowerFlow`. It spreads the slack by headroom and solves again, until the reference buses have none left."""

    def __init__(self, network: FeederGrid, power_flow: PowerFlow, headroom: Headroom) -> None:
        self._network = network
        self._power_flow = power_flow
        self._headroom = headroom

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        """As `PowerFlow` says. Without any headroom, the reference buses cover the slack after all."""
        injection_mw = np.real(injection_mva)
        slack_mw = -injection_mw.sum() - _USUAL_LOSSES * injection_mw[injection_mw < 0].sum()
        for _ in range(_MOST_ROUNDS):
            headroom_mw = self._headroom.up_mw if slack_mw > 0 else self._headroom.down_mw
            if headroom_mw.sum() < _TOLERANCE_MW:
                return self._power_flow.solve(injection_mva, start_pu)
            shared_mva = injection_mva + slack_mw * headroom_mw / headroom_mw.sum()
            voltage_pu = self._power_flow.solve(shared_mva, start_pu)
            if voltage_pu is None:
                return None
            left_mw = np.real(self._network.sent_mva(voltage_pu) - shared_mva)[self._network.substations].sum()
            if abs(left_mw) < _TOLERANCE_MW:
                return voltage_pu
            slack_mw += left_mw
            start_pu = voltage_pu
        return None
