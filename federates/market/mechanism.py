"""What every market mechanism takes and gives. Arrays have a row per feeder."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..bids import Bids, BusValues


@dataclass(frozen=True)
class Observation:
    """What has reached the market. A feeder without bids has only sides of 0, one without a price has NaN."""

    bids: Bids
    state: BusValues
    wholesale_price: np.ndarray
    has_state: np.ndarray
    new_state: np.ndarray


@dataclass(frozen=True)
class Outcome:
    """`position`, `rate` and `newest` are by slot, as in a dispatch, and `dlmp` is by node.

    `moved` marks the feeders with a new dispatch. `figures` are the columns of the `clearings` table.
    """

    moved: np.ndarray
    position: np.ndarray
    rate: np.ndarray
    newest: np.ndarray
    dlmp: np.ndarray
    figures: dict[str, np.ndarray]


class Mechanism(Protocol):
    def clear(self, seen: Observation) -> Outcome:
        """Run one cycle. When nothing moved, a second call with the same observation must change nothing."""
        ...
