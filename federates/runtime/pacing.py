"""How a feeder group agrees to jump over steps at which nothing can change.

HELICS can wake a federate when an input arrives, but it looks only two federates upstream, and ours form a longer
loop: it then grants times too early. So every request is firm, and the group settles its own horizon. The population
leads: it knows when the market and the feeders have answered its last change, and announces when the next can come.
"""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from ..timebase import NEVER, SECOND, first_step_from
from .wiring import FederateSpec, Pacing

if TYPE_CHECKING:
    from .connection import Connection


class Pacer(Protocol):
    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        """`wanted_at` is when the federate must step even if no input changes."""
        ...


def pacer_for(spec: FederateSpec, connection: "Connection") -> Pacer:
    if spec.pacing is None:
        return _EveryStep(spec)
    return (_Leader if spec.role == "population" else _Follower)(spec, spec.pacing, connection)


class _TimeSignal:
    """A time in seconds. Any time that has passed means "at the next step", so a busy federation sends nothing."""

    def __init__(self, name: str, connection: "Connection", outgoing: bool) -> None:
        self._value = np.zeros(1)
        self._publication = connection.publish(name, self._value) if outgoing else None
        self._subscription = None if outgoing else connection.subscribe(name, self._value)

    def read(self) -> int:
        if self._subscription is not None:
            self._subscription.read()
        return round(self._value[0] * SECOND)

    def write(self, time: int) -> None:
        if self._publication is not None and time / SECOND != self._value[0]:
            self._value[0] = time / SECOND
            self._publication.write()


class _EveryStep:
    def __init__(self, spec: FederateSpec) -> None:
        self._grants = (*spec.steps, *spec.polls)

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        return first_step_from(now + 1, self._grants)


class _Follower:
    """A feeder or the market. It wakes for the leader's horizon, and the market for each wholesale price too."""

    def __init__(self, spec: FederateSpec, pacing: Pacing, connection: "Connection") -> None:
        self._spec = spec
        self._wholesale = pacing.wholesale
        self._horizon = _TimeSignal(pacing.horizon_signal, connection, outgoing=False)
        self._idle = _TimeSignal(pacing.idle_signal, connection, outgoing=True) if spec.role == "market" else None

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        spec, horizon = self._spec, max(self._horizon.read(), now + 1)
        own = first_step_from(max(wanted_at, now + 1), spec.steps)
        if self._idle is not None:
            horizon = min(horizon, first_step_from(now + 1, [self._wholesale]))
            self._idle.write(min(own, spec.end + 1) if own > first_step_from(now + 1, spec.steps) else 0)
        return min(own, first_step_from(horizon, (*spec.steps, *spec.polls)))


class _Leader:
    def __init__(self, spec: FederateSpec, pacing: Pacing, connection: "Connection") -> None:
        self._steps = spec.steps
        self._pacing = pacing
        self._horizon = _TimeSignal(pacing.horizon_signal, connection, outgoing=True)
        self._market_idle = _TimeSignal(pacing.idle_signal, connection, outgoing=False) if pacing.cycle else None
        self._feeders_answer_at = 0

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        pacing = self._pacing
        if published:
            self._feeders_answer_at = first_step_from(now, [pacing.physics])
        news_at = min(first_step_from(now, [pacing.wholesale]), self._next_dispatch(now))
        request = first_step_from(max(min(wanted_at, news_at + 1), now + 1), self._steps)
        horizon = min(request, self._feeders_answer_at) if self._feeders_answer_at > now else request
        if horizon > first_step_from(now + 1, (pacing.physics, pacing.cycle or NEVER)):
            self._horizon.write(horizon)
        return request

    def _next_dispatch(self, now: int) -> int:
        """The earliest time, from `now` on, at which the market may publish."""
        cycle, wholesale = self._pacing.cycle, self._pacing.wholesale
        if cycle is None or self._market_idle is None:
            return NEVER
        last_cycle = (now - 1) // cycle * cycle
        has_seen_everything = last_cycle >= max(self._feeders_answer_at, now // wholesale * wholesale)
        idle_until = self._market_idle.read() if has_seen_everything else 0
        return first_step_from(max(idle_until, now), [cycle])
