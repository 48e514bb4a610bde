"""The supervisor's timers: they end a run in which a worker is silent, a stand-in stays away, or time stands still."""

from collections.abc import Mapping, Sequence

from ...federates.errors import RunError
from .members import Member
from .roll import Roll
from .stand_ins import StandIns

_NOT_STARTED = -1
# A frozen worker also stalls the run. This margin lets its own error, which names it, come first.
_STALL_MARGIN_S = 1.0


class Watchdog:
    """Counts wall time against `timeout_s`, the scenario's `timeout`.

    A run may rightly stand still for `planned_wait_s` longer, to keep to the wall clock or while a planner thinks.
    """

    def __init__(
        self, members: Sequence[Member], stand_ins: StandIns, roll: Roll, *, timeout_s: float, planned_wait_s: float
    ) -> None:
        self._members = members
        self._stand_ins = stand_ins
        self._roll = roll
        self._timeout_s = timeout_s
        self._stall_limit_s = timeout_s + planned_wait_s
        self._federate_times = {spec.name: _NOT_STARTED for member in members for spec in member.process.federates}
        self._running_s = 0.0
        self._stalled_s = 0.0

    @property
    def latest_time(self) -> int:
        """The furthest that any federate has come, in ticks."""
        return max(self._federate_times.values(), default=0)

    def is_at_start(self, federate: str) -> bool:
        """Whether one of our federates had not got beyond its first step, at its latest heartbeat."""
        return self._federate_times.get(federate, _NOT_STARTED) <= 0

    def note_progress(self) -> None:
        """Restart the stall timer, because the run has moved on."""
        self._stalled_s = 0.0

    def note_times(self, times: Mapping[str, int]) -> None:
        """Take the federates' times from a heartbeat."""
        if any(self._federate_times[name] != time for name, time in times.items()):
            self.note_progress()
        self._federate_times.update(times)

    def check(self, elapsed_s: float) -> None:
        """Advance every timer by this much wall time, and raise RunError if one runs out."""
        for member in self._members:
            member.silent_s += elapsed_s
            if member.silent_s > self._timeout_s:
                raise self.silence_error(member)
        self._running_s += elapsed_s
        if self._stand_ins.absent and self._running_s > self._timeout_s:
            raise self._stand_ins.not_joined_error(self._timeout_s)
        self._stalled_s += elapsed_s
        if self._stalled_s > self._stall_limit_s + _STALL_MARGIN_S:
            raise RunError(
                f"{self._cause_of_stall()} for {self._stall_limit_s:g} s; if it really needs that long, raise `timeout`"
            )

    def silence_error(self, member: Member) -> RunError:
        """The error for a worker that has not been heard from for the whole timeout."""
        problem = "did not join within" if member.channel is None else "has not answered for"
        return RunError(f"{member.description} {problem} {self._timeout_s:g} s (the scenario's `timeout`)")

    def _cause_of_stall(self) -> str:
        for member in self._members:
            if member.busy_federates:
                name = member.busy_federates[0]
                spec = next(spec for spec in member.process.federates if spec.name == name)
                return f"{name} has been in its step at {spec.time_in_words(self._federate_times[name])}"
        if (hold_up := self._roll.hold_up()) is not None:
            return hold_up
        if (hold_up := self._stand_ins.guests.hold_up(self._federate_times)) is not None:
            return hold_up
        stand_in = self._stand_ins.furthest_behind(self._federate_times)
        if stand_in is not None:
            return f"the external federate {stand_in} has neither asked for its next time nor ended"
        return self._stand_ins.guests.hold_up_at_start(self._federate_times) or "no federate has advanced"
