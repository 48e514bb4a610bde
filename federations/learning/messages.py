"""What the learner says to its host and to an episode's process, and what they answer.

They are pickled. That is safe here, since only a process and its own children hold the two ends of a connection.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...federates.population.learning.config import Report


@dataclass(frozen=True)
class Loaded:
    """From an episode: the modules and kernels that it has needed beyond those that it began with."""

    modules: tuple[str, ...] = ()
    kernels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Fork:
    """To the host: load what the last episode needed, and start a process on the socket that follows."""

    needed: Loaded


@dataclass(frozen=True)
class Forked:
    """From the host: the episode's process has started."""


@dataclass(frozen=True)
class Reap:
    """To the host: end the episode's process."""


@dataclass(frozen=True)
class Reaped:
    """From the host: the episode's process is gone. A negative `exit_code` is the signal that killed it."""

    exit_code: int


@dataclass(frozen=True)
class Exit:
    """To the host: end the episode's process, and your own."""


@dataclass(frozen=True)
class Progress:
    """From the host or an episode that is still at work. `doing` says at what, for the error if it stalls there."""

    doing: str


@dataclass(frozen=True)
class Begin:
    """To an episode. `packed_plan` holds its federates' specs, and the `AgentConfig` of each steered population."""

    packed_plan: bytes
    sends_results: bool


@dataclass(frozen=True)
class Observed:
    """From an episode: each steered population's report, by its name. Unless it `is_last`, `Act` must follow."""

    reports: dict[str, Report]
    is_last: bool


@dataclass(frozen=True)
class Act:
    """To an episode: each steered population's actions, by its name."""

    actions: dict[str, np.ndarray]


@dataclass(frozen=True)
class Recorded:
    """From an episode: what a federate handed to its sink."""

    federate: str
    content: dict[str, Any]


@dataclass(frozen=True)
class Failed:
    """From an episode that cannot go on. `message` is written for the user."""

    message: str
