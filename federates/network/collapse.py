"""Where a network gives way when its power flow has no solution."""

from typing import NamedTuple

import numpy as np

from .interface import PowerFlow

_HALVINGS = 10


class LastSolution(NamedTuple):
    """The last state that can be solved on the way to a load that cannot."""

    share: float
    """How far along that way it lies."""
    voltage_pu: np.ndarray


def last_solution(
    power_flow: PowerFlow, *, from_mva: np.ndarray, to_mva: np.ndarray, start_pu: np.ndarray
) -> LastSolution | None:
    """Bisect the straight way between two sets of injections, toward the nose of its PV curve.

    None if no point of it has a solution.
    """
    found = None
    solvable = 0.0
    unsolvable = 1.0
    for _ in range(_HALVINGS):
        share = (solvable + unsolvable) / 2
        voltage_pu = power_flow.solve(from_mva + share * (to_mva - from_mva), start_pu.copy())
        if voltage_pu is None:
            unsolvable = share
        else:
            solvable = share
            start_pu = voltage_pu
            found = LastSolution(share, voltage_pu)
    return found
