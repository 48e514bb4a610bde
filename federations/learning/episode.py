"""An episode's process: the broker and all federates, which stand still whenever the agent decides."""

import contextlib
import os
import sys
import threading
import time
import traceback
from collections.abc import Mapping, Sequence
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, NoReturn

import numpy as np

from ...federates.errors import GridtempoError
from ...federates.kernels import is_compiling, used_kernels
from ...federates.packing import unpack
from ...federates.population.learning.config import AgentConfig, Report
from ...federates.population.learning.federate import SteeredPopulation
from ...federates.runtime import connection, drivers
from ...federates.runtime.stepper import Stepper
from ...federates.runtime.wiring import BrokerAddress, FederateSpec
from ..launch.builders import builder_for
from .messages import Act, Begin, Failed, Loaded, Observed, Progress, Recorded

_PROGRESS_EVERY_S = 0.2


class Episode:
    """Runs one federation for the `learner`. It never ends by itself: the host kills it."""

    def __init__(self, learner: Connection) -> None:
        self._learner = learner
        self._send_lock = threading.Lock()
        self._steppers: list[Stepper] = []
        self._reports: dict[str, Report] = {}
        self._actions: dict[str, np.ndarray] = {}
        self._inherited_modules = set(sys.modules)
        self._told_of_modules = len(sys.modules)
        self._told_of_kernels: list[str] = []

    def run(self) -> NoReturn:
        """Take the plan, and run it to its end or its failure."""
        try:
            begin: Begin = self._receive()
            threading.Thread(target=self._report_progress, daemon=True).start()
            specs, agents = unpack(begin.packed_plan)
            self._run_federation(specs, agents, sends_results=begin.sends_results)
        except BaseException as error:
            self._fail("the federation could not start", error)
        self._send_reports(is_last=True)
        _wait_to_be_killed()

    def _run_federation(
        self, specs: Sequence[FederateSpec], agents: Mapping[str, AgentConfig], *, sends_results: bool
    ) -> None:
        address = BrokerAddress(federates=len(specs))
        self._broker = connection.start_broker(address)  # it lives for as long as it is kept
        core = connection.start_core(address, len(specs), address.host)
        all_have_reported = threading.Barrier(len(agents), action=self._consult_learner)
        # Callbacks share one thread, on which a population that waits would keep the others from reporting.
        use_callbacks = len(agents) == 1
        for spec in specs:
            build = builder_for(spec)
            if spec.name in agents:
                seat = _Seat(spec.name, self._reports, self._actions, all_have_reported)
                build = partial(SteeredPopulation, agent_config=agents[spec.name], agent=seat)
            sink = partial(self._send_recorded, spec.name) if sends_results else _discard
            self._steppers.append(Stepper(spec, build, core, sink, use_callbacks))
        run = drivers.run_by_callbacks if use_callbacks else drivers.run_in_threads
        run(self._steppers, self._on_federate_failure)

    def _consult_learner(self) -> None:
        self._send_reports(is_last=False)
        act: Act = self._receive()
        self._actions.update(act.actions)

    def _send_reports(self, *, is_last: bool) -> None:
        kernels = used_kernels()
        if len(sys.modules) != self._told_of_modules or kernels != self._told_of_kernels:
            self._told_of_modules = len(sys.modules)
            self._told_of_kernels = kernels
            modules = [name for name in list(sys.modules) if name not in self._inherited_modules]
            self._send(Loaded(modules=tuple(modules), kernels=tuple(kernels)))
        self._send(Observed(self._reports, is_last=is_last))

    def _report_progress(self) -> NoReturn:
        """Speak only when something has moved, so that silence means a stall, and nothing piles up in a pause."""
        before = None
        while True:
            time.sleep(_PROGRESS_EVERY_S)
            busy = [each for each in self._steppers if each.busy]
            present = ([each.now for each in self._steppers], busy, len(sys.modules))
            if present != before or is_compiling():
                doing = "no federate has advanced"
                if busy:
                    doing = f"{busy[0].spec.name} has been in its step at {busy[0].spec.time_in_words(busy[0].now)}"
                self._send(Progress(doing))
            before = present

    def _on_federate_failure(self, failed: Stepper, error: BaseException) -> NoReturn:
        with contextlib.suppress(Exception):  # the first error is the one to report
            for stepper in self._steppers:
                stepper.salvage(failed.now)
        self._fail(f"{failed.spec.name} failed at {failed.spec.time_in_words(failed.now)}", error)

    def _fail(self, context: str, error: BaseException) -> NoReturn:
        cause = str(error)
        if not isinstance(error, GridtempoError):
            cause = f"{type(error).__name__}: {error}"
            traceback.print_exception(error)
        self._send(Failed(f"{context}: {cause}"))
        _wait_to_be_killed()

    def _send_recorded(self, federate: str, content: dict[str, Any]) -> None:
        self._send(Recorded(federate, content))

    def _send(self, message: object) -> None:
        try:
            with self._send_lock:
                self._learner.send(message)
        except OSError:
            os._exit(1)

    def _receive(self) -> Any:
        try:
            return self._learner.recv()
        except (EOFError, OSError):
            os._exit(1)


class _Seat:
    """One population's `Agent`. The last population to reach the `barrier` consults the learner for all."""

    def __init__(
        self, name: str, reports: dict[str, Report], actions: Mapping[str, np.ndarray], barrier: threading.Barrier
    ) -> None:
        self._name = name
        self._reports = reports
        self._actions = actions
        self._barrier = barrier

    def decide(self, report: Report) -> np.ndarray:
        self._reports[self._name] = report
        self._barrier.wait()
        return self._actions[self._name]

    def conclude(self, report: Report) -> None:
        self._reports[self._name] = report


def _discard(content: dict[str, Any]) -> None:
    pass


def _wait_to_be_killed() -> NoReturn:
    while True:
        time.sleep(60)
