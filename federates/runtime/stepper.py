"""What one federate does at each grant of time. Simulated times are in ticks, and wall times in seconds."""

import gc
import threading
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

from ..errors import RunError
from ..timebase import first_step_from
from .connection import Connection
from .offsets import OffsetCheck
from .pacing import pacer_for
from .ports import Federate, Input, Output, Ports
from .recording import Recorder, Sink
from .slack import Slack
from .taps import Taps
from .wiring import PHASES, FederateSpec

# Makes a federate from its config and its ports. Usually it is the role's class.
Builder = Callable[[Any, Ports], Federate]

_SALVAGE_WAIT_S = 0.2
_LONG_OVERDUE_S = 0.2  # in a run with shorter cycles, a flush is always left to a step or to the slack
_AFTER_THE_CLOCK = PHASES["clock"]  # ticks that take any role past the clock's turn


class Stepper:
    """Runs one federate: steps it when an input changed or it asked to, and lets it sleep through the steps between.

    `core` is the process's HELICS core. `sink` takes what the federate records. `callbacks` must be true for the
    driver `run_by_callbacks`, and false for `run_in_threads`. `slack` is shared by the process's federates.
    `now` is the time of the latest grant. `request` waits for the grant of a time.
    """

    def __init__(
        self, spec: FederateSpec, build: Builder, core: Any, sink: Sink, callbacks: bool, slack: Slack | None = None
    ) -> None:
        self.spec = spec
        self.now = 0
        self.connection = Connection(spec, core, callbacks)
        taps = Taps(spec.taps, self.connection)
        self._recorder = Recorder(
            spec.tables, sink, warm_up=spec.warm_up, find_listener=taps.listener_for, real_time=spec.real_time
        )
        self._inputs = {name: Input(port, spec.receiving_role, self.connection) for name, port in spec.inputs.items()}
        self._waking_inputs = [self._inputs[name] for name, port in spec.inputs.items() if not port.passive]
        self._passive_inputs = [self._inputs[name] for name, port in spec.inputs.items() if port.passive]
        self._outputs = {name: Output(port, self.connection) for name, port in spec.outputs.items()}
        self.request = self.connection.request
        if spec.checked_turn is not None:
            self.request = OffsetCheck(spec, spec.checked_turn, self._inputs, self.connection).request
        self._pacer = pacer_for(spec, self.connection)
        slack = slack or Slack()
        ports = Ports(
            inputs=self._inputs,
            outputs=self._outputs,
            recorder=self._recorder,
            warm_up=spec.warm_up,
            slack=slack,
            connection=self.connection,
        )
        self._own_message_counts = ports.message_counts
        self._federate = build(spec.config, ports)
        self._takes_every_step = spec.pacing is None and not spec.follows
        self._wanted_at = 0  # when the federate must step even if no input changes
        self._requested = 0
        self._busy = threading.Lock()
        slack.chores.append(self._flush_ahead)
        # For the profile.
        self._step_count = 0
        self._first_grant_at_s = 0.0
        self._model_s = 0.0  # inside the role's own step, less its recording
        self._helics_s = 0.0  # the rest of handling a grant: signals, links and pacing

    @property
    def busy(self) -> bool:
        """Whether the federate is in a step, rather than waiting for a grant."""
        return self._busy.locked()

    def on_grant(self, now: int) -> int | None:
        """Do what is due at `now`. Returns the time to ask for next, or None after the last step."""
        if now != self._requested:
            in_words = self.spec.time_in_words
            raise RunError(f"HELICS granted {in_words(now)} where {in_words(self._requested)} was asked for")
        with self._busy:
            if now <= self.spec.end:
                self._handle_grant(now)
            if now == 0 and self.spec.real_time:
                gc.freeze()  # later collections skip all that exists now, and so pause the run for less long
            if now < self.spec.end:
                return self._requested
            if now == self.spec.end and self.spec.real_time:
                self._requested = now + _AFTER_THE_CLOCK  # closing the accounts is no part of the last cycle
                return self._requested
            self._finish()
            return None

    def salvage(self, failed_at: int) -> None:
        """Hand on the rows from before a failure, of this or another federate. One that stays busy keeps them."""
        if self._busy.acquire(timeout=_SALVAGE_WAIT_S):
            first_unknown_time = min(self._requested, failed_at)
            self._recorder.flush(first_unknown_time - 1)
            self._busy.release()

    def close(self) -> None:
        """Let a federate that drives something outside the run leave it safe. Any thread may call, more than once."""
        close_federate = getattr(self._federate, "close", None)
        if close_federate is not None:
            close_federate()

    def flush_if_overdue(self) -> None:
        """In real time, hand on rows that would otherwise wait for a step that is far off. Any thread may call."""
        if self.spec.real_time:
            self._between_steps(partial(self._recorder.flush_if_due, ahead_s=-_LONG_OVERDUE_S))

    def _flush_ahead(self) -> None:
        """Hand on rows while the clock waits."""
        self._between_steps(self._recorder.flush_ahead)

    def _between_steps(self, flush: Callable[[int], None]) -> None:
        """A federate that is in a step, has finished or has failed is left alone."""
        if self._busy.acquire(blocking=False):
            try:
                if self.now < self._requested:
                    flush(self.now)
            finally:
                self._busy.release()

    def _handle_grant(self, now: int) -> None:
        """Read the inputs, step if there is a reason to, and choose the next request.

        A large run does this dozens of times in a cycle, so it keeps to plain loops, which are the quickest.
        """
        granted_at_s = perf_counter()
        if not self._first_grant_at_s:
            self._first_grant_at_s = granted_at_s
        accounted_before_s = self._model_s + self._recorder.seconds
        self.now = now
        is_step_time = first_step_from(now, self.spec.steps) == now  # other grants are only for polling
        has_news = False
        has_pending = False
        for port in self._waking_inputs:
            port.poll(now)
            if is_step_time:
                has_news |= port.advance(now)
            has_pending |= port.has_pending

        published = False
        if is_step_time and (has_news or now >= self._wanted_at or self._takes_every_step):
            published = self._step(now)
        self._recorder.flush_if_due(now)

        wanted_at = now if has_pending else self._wanted_at
        self._requested = min(self._pacer.next_request(now, wanted_at, published), self.spec.end)
        accounted_s = self._model_s + self._recorder.seconds - accounted_before_s
        self._helics_s += perf_counter() - granted_at_s - accounted_s

    def _step(self, now: int) -> bool:
        """Step the role's model, and publish its outputs. Returns whether any of them changed."""
        started_s = perf_counter()
        recorded_before_s = self._recorder.seconds
        for port in self._passive_inputs:
            port.poll(now)
            port.advance(now)
        self._wanted_at = self._federate.step(now)
        if now < self.spec.warm_up:
            self._wanted_at = min(self._wanted_at, self.spec.warm_up)
        recording_s = self._recorder.seconds - recorded_before_s
        self._model_s += perf_counter() - started_s - recording_s
        self._step_count += 1
        has_changed = False
        for port in self._outputs.values():
            has_changed |= port.send(self._takes_every_step)
        return has_changed

    def _finish(self) -> None:
        """Let the role record its totals, hand on all rows, and report the profile and the links' counts."""
        end = self.spec.end
        for port in self._passive_inputs:
            port.poll(end)
        for port in self._inputs.values():
            port.advance(end)
        self._federate.finish(end)
        self._recorder.flush(end)
        profile = self._profile()
        message_counts = dict(self._own_message_counts)
        for name, port in self._inputs.items():
            counts = port.message_counts(end)
            if counts is not None:
                message_counts[name] = counts
        self._recorder.sink({"kind": "finished", "profile": profile, "messages": message_counts})

    def _profile(self) -> dict[str, float]:
        """Where the wall time since the first grant went."""
        loop_s = perf_counter() - self._first_grant_at_s
        recording_s = self._recorder.seconds
        return {
            "steps": self._step_count,
            "model_s": self._model_s,
            "helics_s": self._helics_s,
            "loop_s": loop_s,
            "recording_s": recording_s,
            "waiting_s": loop_s - self._model_s - self._helics_s - recording_s,
        }
