"""What one federate does at each grant."""

import threading
from collections.abc import Callable
from time import perf_counter
from typing import Any

from ..errors import RunError
from ..timebase import SECOND
from .connection import Connection
from .pacing import pacer_for
from .ports import Federate, Input, Output, Ports
from .recording import Recorder, Sink
from .wiring import FederateSpec

Builder = Callable[[Any, Ports], Federate]


class Stepper:
    """Steps a federate when an input changed or it asked to, and lets it sleep through the steps in between."""

    def __init__(self, spec: FederateSpec, build: Builder, core: Any, sink: Sink, callbacks: bool) -> None:
        self.spec = spec
        self.now = 0
        self.connection = Connection(spec, core, callbacks)
        self._recorder = Recorder(spec.tables, sink)
        self._inputs = {name: Input(port, spec.role, self.connection) for name, port in spec.inputs.items()}
        self._outputs = {name: Output(port, self.connection) for name, port in spec.outputs.items()}
        self._pacer = pacer_for(spec, self.connection)
        self._federate = build(spec.config, Ports(self._inputs, self._outputs, self._recorder))
        self._wanted_at = self._requested = 0
        self._steps = 0
        self._seconds = dict.fromkeys(("model_s", "helics_s", "loop_s"), 0.0)
        self._started = 0.0
        self._busy = threading.Lock()

    @property
    def busy(self) -> bool:
        """In a step, rather than waiting for a grant."""
        return self._busy.locked()

    def salvage(self, failed_at: int) -> None:
        """Hand on the rows from before a failure, of this or another federate."""
        if self._busy.acquire(timeout=0.2):
            self._recorder.flush(min(self._requested, failed_at) - 1)
            self._busy.release()

    def close(self) -> None:
        """Let a federate that drives something outside the run leave it safe. Any thread may call, more than once."""
        getattr(self._federate, "close", lambda: None)()

    def on_grant(self, now: int) -> int | None:
        """Do what is due at `now`. Returns the time to ask for next, or None after the last step."""
        if now != self._requested:
            raise RunError(f"HELICS granted {now / SECOND} s where {self._requested / SECOND} s was asked for")
        with self._busy:
            self._advance(now)
            if now < self.spec.end:
                return self._requested
            self._finish()
            return None

    def _advance(self, now: int) -> None:
        spec, inputs, recorder = self.spec, self._inputs.values(), self._recorder
        granted_at, model_s, recording_s = perf_counter(), self._seconds["model_s"], recorder.seconds
        self._started = self._started or granted_at
        self.now = now
        for port in inputs:
            port.poll(now)
        published = False
        if any(now % period == 0 for period in spec.steps):
            news = [port.advance(now) for port in inputs]
            if any(news) or now >= self._wanted_at or spec.pacing is None:
                published = self._step(now)
        recorder.flush_if_due(now)
        wanted_at = now if any(port.waiting for port in inputs) else self._wanted_at
        self._requested = min(self._pacer.next_request(now, wanted_at, published), spec.end)
        accounted_s = self._seconds["model_s"] - model_s + recorder.seconds - recording_s
        self._seconds["helics_s"] += perf_counter() - granted_at - accounted_s

    def _step(self, now: int) -> bool:
        """True when something was published."""
        started, recording_s = perf_counter(), self._recorder.seconds
        self._wanted_at = self._federate.step(now)
        self._seconds["model_s"] += perf_counter() - started - (self._recorder.seconds - recording_s)
        self._steps += 1
        sent = [port.send(even_if_unchanged=self.spec.pacing is None) for port in self._outputs.values()]
        return any(sent)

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
