"""What the user's machine asks of a workspace, and what that answers.

Requests are pickled, as all is that Dask sends to a worker. Answers are JSON that is checked, or a file's raw bytes.
A *place* is a path within the workspace's folder.
"""

from dataclasses import dataclass
from typing import NamedTuple

from pydantic import BaseModel, NonNegativeInt

from ....federates.keys.values import Fraction
from ..pending import PendingRun

FILES_FOLDER = "files"
"""The place that mirrors the root of the user's disk."""
PIECE_BYTES = 2**21
"""The most of a file that one message carries."""


class GridPlace(NamedTuple):
    """Where the compiled grid is that a scenario names as `source`, as "feeder", "transmission" or "ac"."""

    role: str
    source: str
    place: str


@dataclass(frozen=True)
class Write:
    """Add to the end of an input's file."""

    place: str
    data: bytes


@dataclass(frozen=True)
class Layout:
    """Follows the last `Write`. `places` are by the paths that the scenarios have."""

    places: dict[str, str]
    grids: list[GridPlace]


@dataclass(frozen=True)
class Start:
    """Begin a run, whose paths are still the user's. Later requests name it by its `number`."""

    number: int
    run: PendingRun


@dataclass(frozen=True)
class HasEnded:
    """Answered with a byte if the run has ended, and otherwise with none."""

    number: int


@dataclass(frozen=True)
class AskStatus:
    """Answered with a `Status`."""


@dataclass(frozen=True)
class Read:
    """Answered with the next piece of a file in a run's folder."""

    number: int
    name: str
    offset: int


@dataclass(frozen=True)
class Discard:
    """Remove a run that has ended, and its folder."""

    number: int


@dataclass(frozen=True)
class Stop:
    """Interrupt all runs. Those that have ended stay to be fetched."""


Request = Write | Layout | Start | HasEnded | AskStatus | Read | Discard | Stop


class Outcome(BaseModel):
    """How a run ended. `sizes` has the bytes of each file in its folder, by the path from there."""

    failure: str | None
    sizes: dict[str, NonNegativeInt]


class Status(BaseModel):
    """The runs of a workspace, by number."""

    shares_done: dict[int, Fraction]
    outcomes: dict[int, Outcome]
