"""Finding out whether a stand-in asks for its times with its role's offset. Times are in ticks.

A grant shows only what was published before it. So a monitor that stops at the stand-in's turn, and again a tick
later, sees whether a signal came before that turn, in it, or after it.
"""

from collections.abc import Mapping

from ..errors import RunError
from ..timebase import SECOND
from .connection import Connection
from .ports import Input
from .wiring import PHASES, FederateSpec, StandInTurn

# The first step alone would miss a program that adds its offset only once. Checking all would triple the grants.
_CHECKED_STEPS = 3


class OffsetCheck:
    """Asks for a monitor's times, with those two stops before each of its first steps."""

    def __init__(
        self, spec: FederateSpec, turn: StandInTurn, inputs: Mapping[str, Input], connection: Connection
    ) -> None:
        self._turn = turn
        self._inputs = {signal: inputs[signal] for signal in turn.signals}
        self._connection = connection
        self._ticks_ahead = PHASES[spec.role] - turn.offset
        self._steps_left = _CHECKED_STEPS

    def request(self, time: int) -> int:
        """As `Connection.request`. Raises RunError if a signal of this step is published out of turn."""
        if not self._steps_left:
            return self._connection.request(time)
        self._steps_left -= 1
        turn_at = time - self._ticks_ahead
        early = self._arrivals_before(turn_at)
        in_turn = self._arrivals_before(turn_at + 1)
        granted = self._connection.request(time)
        late = self._arrivals(granted)
        for when, signals in (("before", early - in_turn), ("after", late - in_turn)):
            if signals:
                offset = self._turn.offset
                raise RunError(
                    f"the external federate {self._turn.stand_in} published {min(signals)} {when} its turn; add its "
                    f"offset of {offset} microseconds to every time that it requests: "
                    f"{(time + offset) / SECOND:.6f} s for the step at {time / SECOND:.10g} s"
                )
        return granted

    def _arrivals_before(self, time: int) -> set[str]:
        return self._arrivals(self._connection.request(time))

    def _arrivals(self, now: int) -> set[str]:
        return {signal for signal, port in self._inputs.items() if port.poll(now)}
