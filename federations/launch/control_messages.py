"""Everything that the supervisor and a worker say to each other, once the worker has been admitted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ...federates.runtime.wiring import Attendance, BrokerAddress, FederateSpec


@dataclass(frozen=True)
class HostFederates:
    """A worker's assignment: run these federates, or the broker, or both.

    `own_host` is the address of the worker's machine.
    """

    federates: Sequence[FederateSpec]
    holds_broker: bool
    broker: BrokerAddress
    own_host: str


@dataclass(frozen=True)
class WrapCommand:
    """A worker's assignment: run an external federate's command in `directory`, with this HELICS config.

    `command` is None when the user starts the program.
    """

    stand_in: str
    command: Sequence[str] | None
    directory: str | None
    config_path: str


@dataclass(frozen=True)
class SupervisorAlive:
    """To a worker, about once a second."""


@dataclass(frozen=True)
class BrokerOpened:
    """From the broker's worker, and passed on to every worker: what listens at the broker's address is our own."""


@dataclass(frozen=True)
class Dismissal:
    """To a worker: the run is over, so exit."""

    succeeded: bool


@dataclass(frozen=True)
class Heartbeat:
    """From a worker: the time that each of its federates has reached, in ticks, and which are inside a step.

    While it `is_compiling` kernels, the run may rightly stand still.
    """

    times: dict[str, int]
    busy_federates: Sequence[str]
    is_compiling: bool = False


@dataclass(frozen=True)
class FederateReport:
    """From a worker: what a federate handed to its sink. `runtime/recording.py` lists the kinds of `content`."""

    federate: str
    content: dict[str, Any]


@dataclass(frozen=True)
class RollCall:
    """From the broker's worker, for as long as the broker is open."""

    attendance: Attendance


@dataclass(frozen=True)
class Registered:
    """From a worker: the broker has accepted its federates, and they wait for `AllPresent`."""


@dataclass(frozen=True)
class AllPresent:
    """To a worker: the broker has the planned federates and no others, so the run may begin."""


@dataclass(frozen=True)
class BrokerClosed:
    """From the broker's worker: the federation has ended, so nobody is awaited any longer."""


@dataclass(frozen=True)
class Done:
    """From a worker: its assignment is complete, and it waits to be dismissed."""


@dataclass(frozen=True)
class Failure:
    """From a worker: the run cannot go on. `message` is written for the user."""

    message: str


Assignment = HostFederates | WrapCommand
ToWorker = Assignment | SupervisorAlive | BrokerOpened | AllPresent | Dismissal
ToSupervisor = Heartbeat | FederateReport | BrokerOpened | RollCall | Registered | BrokerClosed | Done | Failure
Message = ToWorker | ToSupervisor
