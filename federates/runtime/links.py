"""Delay, jitter, loss and outages, applied where a signal is received."""

import numpy as np

from ..draws import stream_keys, uniform
from ..timebase import NEVER
from .wiring import LinkSpec

_DRAWS_AT_ONCE = 1 << 18


class Link:
    """Each feeder's row travels on its own, and is sent again every period whether or not it changed.

    The receiver holds the newest message that has arrived. One that arrives after a newer one is dropped as late.
    HELICS carries only changes, so the repeats are reconstructed here from the history of published values.
    """

    def __init__(self, spec: LinkSpec, receiver: str) -> None:
        self._spec = spec
        rows = len(spec.row_names)
        self._loss_keys = stream_keys(spec.seed, f"{spec.name} loss at {receiver}", spec.row_names)
        self._jitter_keys = stream_keys(spec.seed, f"{spec.name} jitter at {receiver}", spec.row_names)
        self._impaired = np.isin(np.arange(rows), spec.impaired_rows)
        self._published: list[tuple[int, np.ndarray]] = []
        self._next_message = 0
        self._sent_at = np.empty((0, 1), np.int64)
        self._arrives_at = np.empty((0, rows), np.int64)
        self._held_from = np.full(rows, -1, np.int64)
        self.lost = 0

    def offer(self, sent_until: int, value: np.ndarray) -> None:
        """A new value, which the sender published at its last step up to `sent_until`."""
        self._published.append((sent_until - sent_until % self._spec.period, value.copy()))

    @property
    def settled(self) -> bool:
        """Nothing can arrive that differs from what the receiver holds."""
        return not self._published or bool(self._held_from.min() >= self._published[-1][0])

    def deliver(self, now: int, sent_until: int, held: np.ndarray) -> np.ndarray:
        """Write into `held` what has arrived by `now`, of messages sent up to `sent_until`. Returns those rows."""
        before = self._held_from
        last = sent_until // self._spec.period
        while True:
            self._send(min(last + 1, self._next_message + max(1, _DRAWS_AT_ONCE // len(before))))
            self._receive(now)
            if self._next_message > last:
                break
        version = np.searchsorted([time for time, _ in self._published], self._held_from, side="right") - 1
        arrived = (self._held_from > before) & (version >= 0)
        for index in np.unique(version[arrived]):
            rows = arrived & (version == index)
            held[rows] = self._published[index][1][rows]
        oldest = self._sent_at[0, 0] if len(self._sent_at) else self._next_message * self._spec.period
        while len(self._published) > 1 and self._published[1][0] <= oldest:
            del self._published[0]
        return arrived

    def _send(self, stop: int) -> None:
        if stop <= self._next_message:
            return
        spec = self._spec
        number = np.arange(self._next_message, stop)[:, None]
        self._next_message = stop
        sent_at = number * spec.period
        arrives_at = sent_at + spec.delay * self._impaired
        if spec.jitter:
            arrives_at += (uniform(self._jitter_keys, number) * spec.jitter).astype(np.int64) * self._impaired
        lost = np.zeros(arrives_at.shape, bool)
        if spec.loss:
            lost = (uniform(self._loss_keys, number) < spec.loss) & self._impaired
        for outage in spec.outages:
            lost[:, outage.rows] |= (outage.start <= sent_at) & (sent_at < outage.end)
        self.lost += int(lost.sum())
        self._sent_at = np.concatenate([self._sent_at, sent_at])
        self._arrives_at = np.concatenate([self._arrives_at, np.where(lost, NEVER, arrives_at)])

    def _receive(self, now: int) -> None:
        due = self._arrives_at <= now
        self._held_from = np.maximum(self._held_from, np.where(due, self._sent_at, -1).max(axis=0, initial=-1))
        in_flight = (~due & (self._arrives_at < NEVER)).any(axis=1)
        self._sent_at, self._arrives_at = self._sent_at[in_flight], self._arrives_at[in_flight]
