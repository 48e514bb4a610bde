"""The operator's side of a market: what every mechanism takes and gives. Arrays have a row for each feeder."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..messages import FeederState, Lengths, ParticipantIndex
from ..network.interface import Network
from ..timebase import NEVER

# The label columns of a table's rows on one feeder, such as {"bus": [1, 2, 3]}. Without any, it has one row.
RowLabels = Mapping[str, Sequence[Any]]


@dataclass(frozen=True)
class Venue:
    """Where a market trades, and who trades in it. It is the same on all of a group's `feeders`.

    `names` label the `accounts`, and `pools` picks those of the prosumers and devices among them. `lengths` lay out
    the messages. `cycle` and the `end` of the run are in ticks. The clock starts with the warm-up, so the user's time
    zero is at `warm_up`.
    """

    network: Network
    feeders: tuple[str, ...]
    accounts: ParticipantIndex
    pools: np.ndarray
    names: tuple[str, ...]
    lengths: Lengths
    cycle: int
    end: int
    warm_up: int = 0

    @property
    def pool_buses(self) -> np.ndarray:
        """The position of each pool's bus."""
        return self.accounts.bus[self.pools]


@dataclass(frozen=True)
class Observation:
    """What has reached the market by `now`, apart from the bids.

    `state` is the feeder's true state, or the estimate from its meters. `has_state` marks the feeders whose state has
    ever arrived, and `new_state` those where it changed since the last clearing. `wholesale_price` is NaN until known.
    """

    state: FeederState
    wholesale_price: np.ndarray
    has_state: np.ndarray
    new_state: np.ndarray
    now: int = 0
    bids_expired: np.ndarray | bool = False
    """Marks the feeders whose bids count as withdrawn, since nothing has been heard from them."""
    guests_mva: np.ndarray | None = None
    """What guests inject now by their meters, (feeder, node). The `state` shows it too. None in a group without any."""


@dataclass(frozen=True)
class Rows:
    """Rows to add to one of a mechanism's own tables. `rows` count through its labels, feeder after feeder."""

    table: str
    rows: np.ndarray
    values: Mapping[str, np.ndarray]


@dataclass(frozen=True)
class Outcome:
    """What one cycle of a market gives."""

    moved: np.ndarray
    """Marks the feeders that have a new dispatch."""
    position: np.ndarray
    """By account, as in the dispatch. So are `rate` and `newest`."""
    rate: np.ndarray
    newest: np.ndarray
    dlmp: np.ndarray
    """By injection: $/MWh at every bus, then $/Mvarh at every bus. NaN where there is no price."""
    figures: dict[str, np.ndarray]
    """Columns of the `clearings` table."""
    components: np.ndarray | None = None
    """The energy, loss, congestion and voltage parts of the active D-LMP, (part, feeder, bus)."""
    details: np.ndarray | None = None
    """The matrix of the design's `dispatch_details`."""
    records: Sequence[Rows] = ()
    """Rows for the mechanism's own tables."""
    wake_at: int = NEVER
    """When the market must clear again, even if nothing reaches it."""


class Mechanism(ABC):
    """Clears the markets of all feeders in a group."""

    @abstractmethod
    def clear(self, seen: Observation) -> Outcome:
        """Run one cycle. When nothing moved, a second call with the same observation must change nothing."""

    def totals(self, end: int) -> dict[str, np.ndarray]:
        """Its own figures for the `totals` table, by feeder, summed up to `end`.

        After a warm-up it is also asked at time zero, and those figures are subtracted.
        """
        return {}

    def price_without_bid(self, outcome: Outcome, feeder: int, node: int) -> tuple[float, bool]:
        """What a guest pays there, in $/MWh, and whether that is a whole price and not a premium on the wholesale one.

        By default it is the D-LMP. NaN leaves the wholesale price.
        """
        return float(outcome.dlmp[feeder, node]), True

    def row_labels(self) -> Mapping[str, RowLabels]:
        """For each of its own tables that the operator fills, the labels of the rows on one feeder."""
        return {}


@dataclass(frozen=True)
class ClearingRules(ABC):
    """A mechanism's settings, which are sent to the market's federate. Fields are arrays, plain values or records."""

    @abstractmethod
    def open(self, venue: Venue, bids: np.ndarray) -> Mechanism:
        """The mechanism. `bids` is the matrix in which the latest bids arrive; it is zero until they first do."""

    def withdraw(self, venue: Venue, bids: np.ndarray, feeders: np.ndarray) -> None:
        """Rewrite the `bids` of the marked `feeders` as withdrawn, if the design's `bids_can_expire`.

        A row of zeros is no bid. Its `sequence` differs from the last, so a market in blocks clears on it.
        """
        bids[feeders] = 0.0
