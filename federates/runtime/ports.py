"""Inputs and outputs as a role sees them: matrices with a row per feeder."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..errors import RunError
from .links import Link
from .recording import Recorder
from .wiring import PHASES, Port, Signal

if TYPE_CHECKING:  # planning imports the roles, and must not load HELICS
    from .connection import Connection


def _row_slices(port: Port) -> Iterator[tuple[Signal, slice]]:
    start = 0
    for signal in port.signals:
        yield signal, slice(start, start + signal.rows)
        start += signal.rows


class Input:
    """`value` is what has arrived; `known` marks rows that ever did, `changed` those new since the last step.

    `sent` is the sender's own latest value, untouched by the link. It is for meters and bills, never for decisions.
    `fresh` tells that something was published since the last step, changed or not.
    """

    def __init__(self, port: Port, role: str, connection: "Connection") -> None:
        self.sent = np.zeros((port.rows, port.width))
        self.value = self.sent.copy()
        self.known = np.zeros(port.rows, bool)
        self.changed = self.known.copy()
        self.sent_known = self.known.copy()
        self.fresh = False
        self._port = port
        self._subscriptions = [
            (connection.subscribe(signal.name, self.sent[rows]), rows) for signal, rows in _row_slices(port)
        ]
        self._link = None if port.link is None or port.link.perfect else Link(port.link, role)
        self._sender_is_later = PHASES[port.peer_role] >= PHASES[role]
        self._unread = False

    @property
    def waiting(self) -> bool:
        """There may be something new for the federate's next step."""
        return self._unread or (self._link is not None and not self._link.settled)

    def poll(self, now: int) -> None:
        """Take what HELICS has for us. Called at every grant, step or not, so that a link misses no value."""
        updated = False
        for subscription, rows in self._subscriptions:
            if subscription.read():
                self.sent_known[rows] = True
                updated = True
        if not updated:
            return
        if not np.isfinite(self.sent).all():
            name = next(sub.name for sub, rows in self._subscriptions if not np.isfinite(self.sent[rows]).all())
            raise RunError(f"the signal {name} holds a value that is not a finite number")
        self._unread = True
        if self._link is not None:
            self._link.offer(now - self._sender_is_later, self.sent)

    def advance(self, now: int) -> bool:
        """Bring `value` up to `now`. True when the federate has something new to look at."""
        unread = self.fresh = self._unread
        self._unread = False
        if self._link is not None:
            latest = self.value.copy()
            arrived = self._link.deliver(now, now - self._sender_is_later, latest)
        elif unread:
            latest, arrived = self.sent, self.sent_known
        else:
            self.changed[:] = False
            return False
        self.changed = (arrived & ~self.known) | (latest != self.value).any(axis=1)
        self.known |= arrived
        self.value[:] = latest
        return unread or bool(self.changed.any())

    def message_counts(self, end: int) -> dict[str, int] | None:
        """Messages sent and lost over the whole run, for an input behind a link."""
        spec = self._port.link
        if spec is None:
            return None
        if self._link is not None:
            self._link.deliver(end, end, self.value.copy())
        return {"sent": (end // spec.period + 1) * self._port.rows, "lost": self._link.lost if self._link else 0}


class Output:
    """The role writes `value`; after the step, the signals whose rows changed are published."""

    def __init__(self, port: Port, connection: "Connection") -> None:
        self.value = np.zeros((port.rows, port.width))
        self._published = np.full_like(self.value, np.nan)
        slices = list(_row_slices(port))
        self._starts = np.array([rows.start for _, rows in slices]) * port.width
        self._publications = [connection.publish(signal.name, self.value[rows]) for signal, rows in slices]

    def send(self, even_if_unchanged: bool) -> bool:
        """True when any signal had changed."""
        differs = np.logical_or.reduceat((self.value != self._published).ravel(), self._starts).tolist()
        self._published[:] = self.value
        for publication, changed in zip(self._publications, differs, strict=True):
            if changed or even_if_unchanged:
                publication.write()
        return any(differs)


@dataclass(frozen=True)
class Ports:
    inputs: dict[str, Input]
    outputs: dict[str, Output]
    recorder: Recorder


class Federate(Protocol):
    """A role. It is built from its config and its `Ports`."""

    def step(self, now: int) -> int:
        """Read inputs and write outputs. Returns the earliest time at which it must step even if no input changes."""
        ...

    def finish(self, end: int) -> None:
        """Record what is known only at the end."""
        ...
