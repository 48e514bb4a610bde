"""Inputs and outputs as a role sees them: matrices with a row per feeder. Times are in ticks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..errors import RunError
from .links import Link
from .recording import Recorder
from .slack import Slack
from .wiring import PHASES, Port, Signal

if TYPE_CHECKING:  # planning imports the roles, and must not load HELICS
    from .connection import Connection


def _signals_with_rows(port: Port) -> Iterator[tuple[Signal, slice]]:
    """Each of a port's signals, with the rows of the port's matrix that it carries."""
    start = 0
    for signal in port.signals:
        yield signal, slice(start, start + signal.rows)
        start += signal.rows


def _as_doubles(rows: np.ndarray) -> memoryview:
    """A flat view of a signal's rows. Views compare and copy in a tenth of the time that a call into numpy takes."""
    return rows.reshape(-1).data


class Input:
    """What a federate receives on one port. `value` and `sent` are updated in place, so views of them stay valid.

    Attributes:
        value: (feeder, width). What has arrived, through the link if there is one. Zero before the first message.
        known: (feeder,). Whether a message has ever arrived.
        changed: (feeder,). Whether `value` is new since the last step.
        sent: (feeder, width). The sender's own latest value, untouched by the link. It is for meters and bills,
            never for decisions.
        sent_known: (feeder,). Whether the sender has ever published.
        fresh: Whether something was published since the last step, changed or not.
    """

    def __init__(self, port: Port, role: str, connection: "Connection") -> None:
        self.value = np.zeros((port.rows, port.width))
        self.known = np.zeros(port.rows, bool)
        self.changed = np.zeros(port.rows, bool)
        self.sent = np.zeros((port.rows, port.width))
        self.sent_known = np.zeros(port.rows, bool)
        self.fresh = False
        self._port = port
        self._subscriptions = [
            (connection.subscribe(signal.key, self.sent[rows]), rows) for signal, rows in _signals_with_rows(port)
        ]
        self._link = None
        if port.link is not None and not port.link.perfect:
            self._link = Link(port.link, receiver=role)
        self._sender_is_earlier = PHASES[port.peer_role] < PHASES[role]
        self._has_unread_value = False
        self._unheard_signals = {signal.key for signal in port.signals}
        self._is_all_known = False
        self._value_doubles = _as_doubles(self.value)
        self._sent_doubles = _as_doubles(self.sent)

    @property
    def has_pending(self) -> bool:
        """Whether there may be something new for the federate's next step."""
        if self._has_unread_value:
            return True
        return self._link is not None and not self._link.settled

    @property
    def heard_at(self) -> np.ndarray | None:
        """(feeder,). When a message last arrived, changed or not, where `known`. None if the link is never silent."""
        return None if self._link is None else self._link.heard_at

    def poll(self, now: int) -> bool:
        """Take what HELICS has for us, and say if it had any. Called at every grant, so that a link misses no value."""
        updated = False
        for subscription, rows in self._subscriptions:
            if subscription.read():
                updated = True
                if subscription.name in self._unheard_signals:
                    self._unheard_signals.remove(subscription.name)
                    self.sent_known[rows] = True
        if not updated:
            return False
        if np.count_nonzero(np.isfinite(self.sent)) < self.sent.size:
            self._refuse_non_finite_signal()
        self._has_unread_value = True
        if self._link is not None:
            self._link.offer(sent_until=self._sent_until(now), value=self.sent)
        return True

    def advance(self, now: int) -> bool:
        """Bring `value` up to `now`, for a step. Returns whether the federate has something new to look at."""
        self.fresh = self._has_unread_value
        self._has_unread_value = False
        if self._link is not None:
            latest = self.value.copy()
            arrived = self._link.deliver(now=now, sent_until=self._sent_until(now), held=latest)
            self._take(latest, arrived)
            return self.fresh or bool(self.changed.any())
        if not self.fresh:
            self.changed.fill(False)
        elif self._is_all_known:
            self._take_sent()
        else:
            self._take(self.sent, arrived=self.sent_known)
            self._is_all_known = not self._unheard_signals
        return self.fresh

    def _take(self, latest: np.ndarray, arrived: np.ndarray) -> None:
        is_first_message = arrived & ~self.known
        self.changed = is_first_message | (latest != self.value).any(axis=1)
        self.known |= arrived
        self.value[:] = latest

    def _take_sent(self) -> None:
        """`_take` for the usual case, with no link and no first message, in as few calls as it can be."""
        if len(self.changed) == 1:
            self.changed[0] = self._sent_doubles != self._value_doubles
        else:
            self.changed = np.logical_or.reduce(self.sent != self.value, axis=1)
        self._value_doubles[:] = self._sent_doubles

    def message_counts(self, end: int) -> dict[str, int] | None:
        """The messages `sent` and `lost` from time zero on, or None for an input that is not behind a link."""
        link_spec = self._port.link
        if link_spec is None:
            return None
        sent_per_feeder = (end - link_spec.warm_up) // link_spec.period + 1
        lost = 0
        if self._link is not None:
            self._link.deliver(now=end, sent_until=end, held=self.value.copy())  # draws the last messages' fate
            lost = self._link.lost
        return {"sent": sent_per_feeder * self._port.rows, "lost": lost}

    def _sent_until(self, now: int) -> int:
        """The last time for which the sender has had its turn. One in a later phase has yet to take it at `now`."""
        return now if self._sender_is_earlier else now - 1

    def _refuse_non_finite_signal(self) -> None:
        for subscription, rows in self._subscriptions:
            if not np.isfinite(self.sent[rows]).all():
                raise RunError(f"the signal {subscription.name} holds a value that is not a finite number")


class Output:
    """What a federate sends on one port. The role writes into `value`, of shape (feeder, width), in place.

    While it `is_muted`, nothing is published.
    """

    def __init__(self, port: Port, connection: "Connection") -> None:
        self.value = np.zeros((port.rows, port.width))
        self.is_muted = False
        last_sent = np.full_like(self.value, np.nan)  # differs from everything, so the first step publishes
        self._signals = []
        for signal, rows in _signals_with_rows(port):
            publication = connection.publish(signal.key, self.value[rows])
            self._signals.append((publication, _as_doubles(self.value[rows]), _as_doubles(last_sent[rows])))

    def send(self, even_if_unchanged: bool) -> bool:
        """Publish the signals that the step changed. Returns whether there were any."""
        if self.is_muted:
            return False
        has_changed = False
        for publication, value, last_sent in self._signals:
            if value != last_sent:
                has_changed = True
                last_sent[:] = value
                publication.write()
            elif even_if_unchanged:
                publication.write()
        return has_changed


@dataclass(frozen=True)
class Ports:
    """All that a role has of the outside world: its inputs and outputs by name, and its result tables.

    A federate's clock starts with the warm-up, so the user's time zero is at the tick `warm_up`.
    `slack` is its process's, for the clock to wait in. The `connection` is for a role that registers scalar signals.
    A role that runs a link of its own puts that link's `sent` and `lost` into `message_counts` when it finishes.
    """

    inputs: dict[str, Input]
    outputs: dict[str, Output]
    recorder: Recorder
    warm_up: int = 0
    slack: Slack = field(default_factory=Slack)
    connection: "Connection | None" = None
    message_counts: dict[str, dict[str, int]] = field(default_factory=dict)

    def ends_warm_up(self, now: int) -> bool:
        """Whether this is the step at which a role must start its totals anew. A run without a warm-up has none."""
        return 0 < now == self.warm_up


class Federate(Protocol):
    """What the runtime asks of a role's class, which it builds from a config and the `Ports`.

    A role that drives something outside the run also has a `close()`: see `Stepper.close`.
    """

    def step(self, now: int) -> int:
        """Read inputs and write outputs. Returns the earliest time at which it must step even if no input changes."""
        ...

    def finish(self, end: int) -> None:
        """Record what is known only at the end."""
        ...
