"""The loadings of single lines, which are worked out only for those that `watch` names."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..messages import Injections
from ..network.interface import Network
from .engine import SolvedState

LINE_LOADINGS = "line_loadings"  # a table that is watched, and never kept


@dataclass(frozen=True)
class WatchedLine:
    """A line of the feeder in one `row` of a bank. Its phases or circuits are these of the grid's `lines`."""

    name: str
    row: int
    lines: tuple[int, ...]


def loadings_of(
    watched: Sequence[WatchedLine], network: Network, state: SolvedState, injections: Injections
) -> np.ndarray:
    """Each line's flow over its rating, at its worse end and on its worst phase. An open line has 0."""
    by_row = {row: _all_loadings(row, network, state, injections) for row in {line.row for line in watched}}
    return np.array([by_row[line.row][list(line.lines)].max() for line in watched])


def _all_loadings(row: int, network: Network, state: SolvedState, injections: Injections) -> np.ndarray:
    voltage_pu = state.vm_pu[row] * np.exp(1j * state.va_rad[row])
    if state.internal is not None:
        voltage_pu = np.append(voltage_pu, state.internal[row])
    toggled = injections.toggled[row]
    is_closed = network.normally_closed ^ (toggled > 0.5) if toggled.any() else network.normally_closed
    present = network.toggled(toggled)
    loading = np.zeros(len(is_closed))
    loading[is_closed] = present.ratings.loading(present.branch_flows_mva(voltage_pu[None]))[0].max(axis=1)
    return loading
