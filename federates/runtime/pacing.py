"""Which time a federate requests next, and how a feeder group agrees to jump over steps at which nothing can change.

HELICS can wake a federate when an input arrives, but it looks only two federates upstream, and ours form a longer
loop: it then grants times too early. So every request is uninterruptible, and the group agrees through two signals:

- The *horizon*, from the population: before this time, neither it nor the feeders will publish anything.
- The *idle* time, from the market: before this time, it will publish nothing unless one of its inputs changes.

The population leads, because it knows when the market and the feeders have answered its last change.
Guests announce nothing, so the group wakes for each of their steps. Nor does the transmission grid's voltage.
Times are in ticks, so `now + 1` is the first instant after `now`.
"""

from typing import Protocol

import numpy as np

from ..timebase import NEVER, SECOND, first_step_from, next_multiple, previous_multiple
from .connection import Connection
from .wiring import FederateSpec, Pacing

# Any time that has passed means "at the next step". Always using this one lets a busy federation send nothing.
_NOT_IDLE = 0


class Pacer(Protocol):
    """A rule for one federate's time requests."""

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        """The time to request after the grant at `now`.

        `wanted_at` is when the federate must step even if no input changes. `published` tells whether it has just
        changed an output.
        """
        ...


def pacer_for(spec: FederateSpec, connection: Connection) -> Pacer:
    """Choose the rule for a federate, and register the signals that the rule needs."""
    if spec.follows:
        return _FollowingPacer(spec, connection)
    if spec.pacing is None:
        return _EveryStep(spec)
    if spec.role == "population":
        return _PopulationPacer(spec, spec.pacing, connection)
    if spec.role == "market":
        return _MarketPacer(spec, spec.pacing, connection)
    return _FeederPacer(spec, spec.pacing, connection)


class _TimeInput:
    """An incoming signal that holds one time, in seconds."""

    def __init__(self, name: str, connection: Connection) -> None:
        self._time_s = np.zeros(1)
        self._subscription = connection.subscribe(name, self._time_s)
        self._time = 0

    def read(self) -> int:
        """The latest time received, in ticks, or 0 before the first."""
        if self._subscription.read():
            self._time = round(self._time_s.item() * SECOND)
        return self._time


class _TimeOutput:
    """An outgoing signal that holds one time, in seconds."""

    def __init__(self, name: str, connection: Connection) -> None:
        self._time_s = np.zeros(1)
        self._publication = connection.publish(name, self._time_s)
        self._time = 0

    def write(self, time: int) -> None:
        """Publish a time, given in ticks, unless the signal holds it already."""
        if time != self._time:
            self._time = time
            self._time_s[0] = time / SECOND
            self._publication.write()


class _EveryStep:
    """Skips nothing."""

    def __init__(self, spec: FederateSpec) -> None:
        self._grant_periods = (*spec.steps, *spec.polls)

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        """The very next step or poll."""
        return first_step_from(now + 1, self._grant_periods)


class _FeederPacer:
    """Sleeps until the population's horizon."""

    def __init__(self, spec: FederateSpec, pacing: Pacing, connection: Connection) -> None:
        self._step_periods = spec.steps
        self._grant_periods = (*spec.steps, *spec.polls)
        self._horizon = _TimeInput(pacing.horizon_signal, connection)

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        """The first grant at which an input may have changed, or the step that the feeder wants, if that is sooner."""
        horizon = self._horizon.read()
        if horizon <= now:  # as in every cycle of a busy run; no step comes before the next grant
            return first_step_from(now + 1, self._grant_periods)
        wanted_step = first_step_from(max(wanted_at, now + 1), self._step_periods)
        return min(wanted_step, first_step_from(horizon, self._grant_periods))


class _FollowingPacer:
    """Wakes whenever the feeders of any of several groups may."""

    def __init__(self, spec: FederateSpec, connection: Connection) -> None:
        self._pacers = [_FeederPacer(spec, pacing, connection) for pacing in spec.follows]

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        """The earliest of the groups' requests."""
        return min(pacer.next_request(now, wanted_at, published) for pacer in self._pacers)


class _MarketPacer:
    """Sleeps until the population's horizon or the next wholesale price, and announces how long it will be idle."""

    def __init__(self, spec: FederateSpec, pacing: Pacing, connection: Connection) -> None:
        self._step_periods = spec.steps
        self._grant_periods = (*spec.steps, *spec.polls)
        self._wholesale_period = pacing.wholesale
        self._end = spec.end
        self._state_changes_unannounced = pacing.feeders_move
        self._physics_period = pacing.physics
        self._guest_periods = pacing.guests
        self._voltage_periods = pacing.voltages
        self._horizon = _TimeInput(pacing.horizon_signal, connection)
        self._idle = _TimeOutput(pacing.idle_signal, connection)

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        """The first grant at which an input may have changed, or the step that the market wants, if that is sooner."""
        horizon = max(self._horizon.read(), now + 1)
        if self._state_changes_unannounced:
            horizon = now + 1
        elif self._guest_periods:
            unsolved_step = first_step_from(previous_multiple(now, self._physics_period) + 1, self._guest_periods)
            horizon = min(horizon, next_multiple(unsolved_step, self._physics_period))
        if self._voltage_periods:
            unsolved_at = first_step_from(previous_multiple(now, self._physics_period), self._voltage_periods)
            horizon = min(horizon, next_multiple(unsolved_at + 1, self._physics_period))
        inputs_change_at = min(horizon, next_multiple(now + 1, self._wholesale_period))
        wanted_step = first_step_from(max(wanted_at, now + 1), self._step_periods)
        if wanted_step > first_step_from(now + 1, self._step_periods):
            self._idle.write(min(wanted_step, self._end + 1))
        else:
            self._idle.write(_NOT_IDLE)
        return min(wanted_step, first_step_from(inputs_change_at, self._grant_periods))


class _PopulationPacer:
    """Sleeps until a price or a dispatch may have come, and announces the horizon to the rest of its group."""

    def __init__(self, spec: FederateSpec, pacing: Pacing, connection: Connection) -> None:
        self._step_periods = spec.steps
        self._pacing = pacing
        self._horizon = _TimeOutput(pacing.horizon_signal, connection)
        self._follower_periods = [pacing.physics]
        self._market_idle = None
        if pacing.cycle is not None:
            self._follower_periods.append(pacing.cycle)
            self._market_idle = _TimeInput(pacing.idle_signal, connection)
        self._feeders_answer_at = 0  # when the feeders solve, or solved, our last change

    def next_request(self, now: int, wanted_at: int, published: bool) -> int:
        """The first step at which an input may have changed, or the one that the population wants, if sooner."""
        if published:
            self._feeders_answer_at = next_multiple(now, self._pacing.physics)
        next_price_at = next_multiple(now, self._pacing.wholesale)
        # Prices and dispatches are sent in a later phase than ours, so we see them only after their own instant.
        inputs_change_at = min(next_price_at, self._earliest_dispatch(now)) + 1
        wake_at = min(wanted_at, inputs_change_at)
        request = first_step_from(max(wake_at, now + 1), self._step_periods)
        self._announce_horizon(now, request)
        return request

    def _announce_horizon(self, now: int, request: int) -> None:
        horizon = request
        if self._feeders_answer_at > now:
            horizon = min(request, self._feeders_answer_at)
        lets_followers_skip = horizon > first_step_from(now + 1, self._follower_periods)
        if lets_followers_skip:
            self._horizon.write(horizon)

    def _earliest_dispatch(self, now: int) -> int:
        """The earliest time, from `now` on, at which the market may publish."""
        cycle = self._pacing.cycle
        if cycle is None or self._market_idle is None:
            return NEVER
        # The market's idle time holds only if its last cycle saw the feeders' latest state and the latest price.
        last_cycle_at = previous_multiple(now - 1, cycle)
        last_price_at = previous_multiple(now, self._pacing.wholesale)
        idle_until = _NOT_IDLE
        if last_cycle_at >= max(self._feeders_answer_at, last_price_at) and not self._pacing.feeders_move:
            idle_until = self._market_idle.read()
        for period in self._pacing.guests:
            solved_at = next_multiple(previous_multiple(now, period), self._pacing.physics)
            idle_until = min(idle_until, next_multiple(now + 1, period)) if last_cycle_at >= solved_at else _NOT_IDLE
        for period in self._pacing.voltages:  # they are sent in a later phase than the feeders'
            solved_at = next_multiple(previous_multiple(now - 1, period) + 1, self._pacing.physics)
            idle_until = min(idle_until, next_multiple(now, period) + 1) if last_cycle_at >= solved_at else _NOT_IDLE
        return next_multiple(max(idle_until, now), cycle)
