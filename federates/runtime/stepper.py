"""The loop that keeps one federate in time."""

import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any

from ..timebase import first_step_from
from .connection import Connection
from .ports import Federate, Input, Output, Ports
from .recording import Recorder, Sink
from .wiring import FederateSpec

Builder = Callable[[Any, Ports], Federate]

# A sleeper's rows hold up the time-ordered merge of everyone's, so it reports in now and then.
_LONGEST_SLEEP_STEPS = 2_000


class Stepper:
    """Steps a federate when an input changed or it asked to, and lets it sleep through the steps in between."""

    def __init__(self, spec: FederateSpec, build: Builder, core: Any, sink: Sink) -> None:
        self.spec = spec
        self.now = 0
        self.connection = Connection(spec, core)
        self._recorder = Recorder(spec.tables, sink)
        self._inputs = {name: Input(port, spec.role, self.connection) for name, port in spec.inputs.items()}
        self._outputs = {name: Output(port, self.connection) for name, port in spec.outputs.items()}
        self._federate = build(spec.config, Ports(self._inputs, self._outputs, self._recorder))
        self._wanted_at = 0
        self._steps = 0
        self._seconds = dict.fromkeys(("model_s", "helics_s", "loop_s"), 0.0)
        self._started = 0.0
        self._busy = threading.Lock()
        self._completed = -1

    def run(self) -> None:
        self.connection.enter()
        request: int | None = 0
        while request is not None:
            now = self.connection.request(request)
            with self._busy:
                request = self.on_grant(now)
        self.connection.leave()

    def salvage(self) -> None:
        """Hand on the rows of the completed steps, when this or another federate has failed."""
        if self._busy.acquire(timeout=0.2):
            self._recorder.flush(self._completed)
            self._busy.release()

    def on_grant(self, now: int) -> int | None:
        """Do what is due at `now`. Returns the time to ask for next, or None after the last step."""
        spec, inputs, recorder = self.spec, self._inputs.values(), self._recorder
        granted_at = perf_counter()
        self._started = self._started or granted_at
        self.now = now
        for port in inputs:
            port.poll()
        in_model = 0.0
        recorded_before = recorder.seconds
        if any(now % period == 0 for period in spec.steps):
            news = [port.advance(now) for port in inputs]
            if any(news) or now >= self._wanted_at or not spec.skip_quiet:
                in_model = self._step(now)
        recorded = recorder.seconds - recorded_before
        self._seconds["model_s"] += in_model - recorded
        self._seconds["helics_s"] += perf_counter() - granted_at - in_model
        self._completed = now
        if now == spec.end:
            self._finish()
            return None
        recorder.flush_if_due(now)
        idle = spec.skip_quiet and not any(port.waiting for port in inputs)
        return min(first_step_from(max(now + 1, self._wanted_at if idle else 0), spec.steps), spec.end)

    def _step(self, now: int) -> float:
        started = perf_counter()
        wanted_at = self._federate.step(now)
        in_model = perf_counter() - started
        longest = _LONGEST_SLEEP_STEPS * max(self.spec.steps)
        self._wanted_at = min(wanted_at, (now // longest + 1) * longest)
        self._steps += 1
        for port in self._outputs.values():
            port.send(even_if_unchanged=not self.spec.skip_quiet)
        return in_model

    def _finish(self) -> None:
        end = self.spec.end
        for port in self._inputs.values():
            port.advance(end)
        self._federate.finish(end)
        self._recorder.flush(end)
        seconds = self._seconds | {"recording_s": self._recorder.seconds, "loop_s": perf_counter() - self._started}
        seconds["waiting_s"] = seconds["loop_s"] - seconds["model_s"] - seconds["helics_s"] - seconds["recording_s"]
        counts = {name: port.message_counts(end) for name, port in self._inputs.items()}
        self._recorder.sink({
            "kind": "finished",
            "profile": {"steps": self._steps, **seconds},
            "messages": {name: count for name, count in counts.items() if count},
        })  # fmt: skip
