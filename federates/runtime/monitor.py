"""Federates that only listen: a monitor checks a stand-in's signals, and a boundary recorder writes signals down.

Each has a port for every signal, named after it, and takes its turn after all the roles.
"""

import time
from dataclasses import dataclass

from ..errors import RunError
from ..timebase import NEVER, SECOND
from .ports import Ports

_MAX_NAMED_SIGNALS = 3
_MAX_BUFFERED_LINES = 200
_FLUSH_EVERY_S = 2.0


@dataclass(frozen=True)
class MonitorConfig:
    """What a stand-in must publish: all its `signals` at its first step, and with `every_step` at the others too.

    `offset` is that of its turn, in ticks.
    """

    stand_in: str
    signals: tuple[str, ...]
    every_step: bool
    offset: int


class Monitor:
    """Fails the run when an external federate falls silent.

    HELICS lets a federation run on after a member has left, so only its silence shows that one did.
    """

    def __init__(self, config: MonitorConfig, ports: Ports) -> None:
        self._config = config
        self._inputs = ports.inputs

    def step(self, now: int) -> int:
        """Raise RunError if a signal that was due at this step has not come."""
        config = self._config
        signals_are_due = config.every_step or now == 0
        missing = [name for name in config.signals if not self._inputs[name].fresh]
        if signals_are_due and missing:
            raise RunError(
                f"the external federate {config.stand_in} did not publish {', '.join(missing[:_MAX_NAMED_SIGNALS])} at "
                f"{now / SECOND:.10g} s; it has left early, does not publish every output at every step, "
                f"or does not request each nominal time plus its offset of {config.offset} microseconds"
            )
        return NEVER

    def finish(self, end: int) -> None:
        """A plain monitor records nothing."""


@dataclass(frozen=True)
class BoundaryConfig:
    """The signals of one `federate` to record, and the time of its last step, in ticks.

    `outputs` and `inputs` map each signal's name to the phase in which it is sent.
    """

    federate: str
    outputs: dict[str, int]
    inputs: dict[str, int]
    last_step: int


class BoundaryRecorder:
    """Writes each change of a signal as a line for `helics_player`. Outputs and inputs go to separate files."""

    def __init__(self, config: BoundaryConfig, ports: Ports) -> None:
        self._config = config
        self._ports = ports
        self._phases_by_file = {
            f"{config.federate}.txt": config.outputs,
            f"{config.federate}.inputs.txt": config.inputs,
        }
        self._lines_by_file: dict[str, list[str]] = {file: [] for file in self._phases_by_file}
        self._flushed_at_s = time.monotonic()

    def step(self, now: int) -> int:
        """Write down the signals that changed at this step."""
        is_last_step = now == self._config.last_step
        for file, phases in self._phases_by_file.items():
            for signal, phase in phases.items():
                port = self._ports.inputs[signal]
                # The last outputs are written even if unchanged, to show how far the recording reaches.
                marks_the_end = is_last_step and signal in self._config.outputs
                if port.changed.any() or marks_the_end:
                    self._lines_by_file[file].append(player_line(now + phase, signal, port.value.ravel().tolist()))
        buffered_lines = sum(len(lines) for lines in self._lines_by_file.values())
        if buffered_lines > _MAX_BUFFERED_LINES or time.monotonic() - self._flushed_at_s > _FLUSH_EVERY_S:
            self._flush()
        return NEVER

    def finish(self, end: int) -> None:
        """Hand on the last lines."""
        self._flush()

    def _flush(self) -> None:
        for file, lines in self._lines_by_file.items():
            self._ports.recorder.sink({"kind": "boundary", "file": file, "text": "".join(lines)})
            lines.clear()
        self._flushed_at_s = time.monotonic()


def player_line(ticks: int, signal: str, values: list[float]) -> str:
    """One line of a recording. `ticks` includes the sender's offset."""
    seconds, microseconds = divmod(ticks, SECOND)
    # `repr` gives the shortest digits that read back as the same double.
    numbers = ",".join(repr(number) for number in values)
    return f'{seconds}.{microseconds:06} {signal} vector "[{numbers}]"\n'
