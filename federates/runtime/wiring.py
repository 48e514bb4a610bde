"""What the runtime needs to know of a federate: when it steps, and which signals it reads and writes.

All times and periods are in ticks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..timebase import SECOND

# The role of monitors and recorders. Exported runners and log files name federates and processes by this spelling.
MONITOR_ROLE = "witness"
# A guest is another program at a bus. Its display shows it the voltage and the price, and its meter takes its power.
GUEST_ROLE = "guest"
DISPLAY_ROLE = "display"
METER_ROLE = "meter"
FREQUENCY_ROLE = "frequency"

# A role's phase is its offset from the nominal time of a step, in ticks, and so its turn within that step.
# Data reach a later phase in the same step, and an earlier one in the next.
PHASES = {
    DISPLAY_ROLE: -1,  # its step at time zero is taken in HELICS' initializing mode
    GUEST_ROLE: 0,
    "forecaster": 1,
    "exchange": 2,
    METER_ROLE: 2,
    "population": 3,
    "feeder": 4,
    "transmission": 5,
    FREQUENCY_ROLE: 5,
    "market": 6,
    "hardware": 7,
    "clock": 8,
    MONITOR_ROLE: 20,  # only listens, so it comes after every other role
}


@dataclass(frozen=True)
class Signal:
    """A HELICS vector of doubles that holds one row for each of `rows` feeders, row after row."""

    name: str
    rows: int
    other_key: str | None = None
    """On one side of a relay, what tells it from the signal of the same name on the other side."""

    @property
    def key(self) -> str:
        """Its name in HELICS."""
        return self.other_key or self.name


@dataclass(frozen=True)
class Outage:
    """A link loses every message for these `rows` that is sent from `start` up to, but not including, `end`."""

    start: int
    end: int
    rows: tuple[int, ...]


@dataclass(frozen=True)
class LinkSpec:
    """The communication channel in front of an input. The sender transmits its present value once every `period`.

    Messages for the `impaired_rows` are lost with probability `loss`, and otherwise take `delay` plus a uniform draw
    up to `jitter`. The draws are keyed by `seed`, `name` and the feeders' `row_names`. Messages are numbered and
    counted from the end of the `warm_up`.
    """

    name: str
    period: int
    seed: int = 0
    row_names: tuple[str, ...] = ()
    delay: int = 0
    jitter: int = 0
    loss: float = 0.0
    impaired_rows: tuple[int, ...] = ()
    outages: tuple[Outage, ...] = ()
    warm_up: int = 0

    @property
    def perfect(self) -> bool:
        """Whether every message arrives, and at once."""
        if self.outages:
            return False
        has_impairment = self.delay or self.jitter or self.loss
        return not (self.impaired_rows and has_impairment)


@dataclass(frozen=True)
class Port:
    """One input or output: a matrix with `width` values per feeder, carried by one or more signals in row order.

    `peer_role` is the role at the other end. Only an input can have a `link`. A `passive` input is kept up to date, but
    its news alone never makes the federate step.
    """

    signals: tuple[Signal, ...]
    width: int
    peer_role: str
    link: LinkSpec | None = None
    passive: bool = False

    @property
    def rows(self) -> int:
        """The number of feeders, over all the signals."""
        return sum(signal.rows for signal in self.signals)


@dataclass(frozen=True)
class Pacing:
    """What a feeder group needs to skip quiet steps: the two signals of `pacing.py`, and the group's periods.

    `physics` is the feeders' period, `cycle` the market's or None without one, and `wholesale` the transmission grid's.
    """

    horizon_signal: str
    idle_signal: str
    physics: int
    cycle: int | None
    wholesale: int
    feeders_move: bool = False
    """Whether a feeder can change with no new injection, as a regulator makes it. The market then skips no cycle."""
    guests: tuple[int, ...] = ()
    """The periods of the group's guests, at whose steps the feeders' load may change."""
    voltages: tuple[int, ...] = ()
    """The periods at which the transmission grid may move the substations' voltage, for the feeders' next step."""


@dataclass(frozen=True)
class Tap:
    """A scalar `signal` that repeats one cell of a result table. `row` has that row's labels, as text."""

    signal: str
    unit: str
    table: str
    column: str
    row: dict[str, str]


@dataclass(frozen=True)
class WatchedSignal:
    """A scalar signal for listeners. Without a `unit`, they read it in that of its publisher."""

    name: str
    unit: str
    is_complex: bool = False


@dataclass(frozen=True)
class StandInTurn:
    """A stand-in must publish its `signals` at this `offset` from the nominal time."""

    stand_in: str
    offset: int
    signals: tuple[str, ...]


@dataclass(frozen=True)
class FederateSpec:
    """Everything that a process needs to build and run one federate.

    Attributes:
        steps: Periods. The federate may step at every multiple of any of them, from 0 to `end` inclusive.
        config: What the role's class is built from.
        tables: The result tables that the scenario wants recorded.
        pacing: How to skip quiet steps. Without it, the federate takes every step.
        follows: For a federate of no group: the groups that it sleeps with, while all of them are quiet.
        drains: Periods at which it only takes its inputs from HELICS, so that none pile up.
        external: Whether another program plays it.
        builder: A class to use in place of the role's own, as `module:Class` within `federates`.
        warm_up: The user's time zero, at which it always steps. Nothing before it is recorded.
        real_time: Whether the run keeps to the wall clock.
        receives_for: For a relay, its stand-in's role. It reads as that role would, half a tick before its turn.
        checked_turn: For a monitor, the turn that it holds its stand-in to.
        taps: The watched signals that it publishes.
        listens_to: For an external federate that only listens, the watched signals that it may read.
    """

    name: str
    role: str
    steps: tuple[int, ...]
    end: int
    inputs: dict[str, Port]
    outputs: dict[str, Port]
    config: Any = None
    tables: tuple[str, ...] = ()
    pacing: Pacing | None = None
    follows: tuple[Pacing, ...] = ()
    drains: tuple[int, ...] = ()
    external: bool = False
    builder: str | None = None
    warm_up: int = 0
    real_time: bool = False
    receives_for: str | None = None
    checked_turn: StandInTurn | None = None
    taps: tuple[Tap, ...] = ()
    listens_to: tuple[WatchedSignal, ...] = ()

    @property
    def receiving_role(self) -> str:
        """The role that decides what its inputs show when, and that keys its links' draws."""
        return self.receives_for or self.role

    @property
    def phase(self) -> float:
        """Its offset from the nominal time of a step."""
        return PHASES[self.role] if self.receives_for is None else PHASES[self.receives_for] - 0.5

    def time_in_words(self, now: int) -> str:
        """One of its times for a message, on the user's clock."""
        seconds = f"{(now - self.warm_up) / SECOND:.10g} s"
        return f"{seconds}, in the warm-up" if self.warm_up and now < self.warm_up else seconds

    @cached_property
    def polls(self) -> tuple[int, ...]:
        """Periods at which inputs are read without a step. An imperfect link must see every value that is sent.

        Senders in a later phase need none: the plan lets their receiver step at least as often as they do.
        """
        periods = list(self.drains)
        for port in self.inputs.values():
            sender_is_earlier = PHASES[port.peer_role] < PHASES[self.receiving_role]
            if sender_is_earlier and port.link is not None and not port.link.perfect:
                periods.append(port.link.period)
        return tuple(periods)


@dataclass(frozen=True)
class BrokerAddress:
    """Where a process finds the broker, and how many `federates` that broker waits for.

    Each core listens on a port of its own, which the broker deals out from `first_core_port` upwards.
    """

    federates: int
    host: str = "127.0.0.1"
    port: int | None = None
    first_core_port: int | None = None

    @property
    def in_process(self) -> bool:
        """Without a port, the broker and all its federates share one process."""
        return self.port is None

    def network_options(self, own_host: str) -> str:
        """The HELICS options with which a core on the machine `own_host` reaches this broker."""
        return f"--broker_address=tcp://{self.host} --brokerport={self.port} --local_interface=tcp://{own_host}"


@dataclass(frozen=True)
class Attendance:
    """A broker's answer to a roll call.

    Attributes:
        joined: The federates that have registered, whether or not they have left since.
        awaited: Those that the broker waits for: to get ready, or once the run `has_begun`, to disconnect. A core
            without a federate is listed by its own name.
    """

    joined: Sequence[str] = ()
    awaited: Sequence[str] = ()
    has_begun: bool = False
