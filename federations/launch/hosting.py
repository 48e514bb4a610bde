"""What a worker does after it has joined. It ends when its supervisor does."""

import contextlib
import os
import select
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterable
from functools import partial
from types import FrameType
from typing import TYPE_CHECKING, Any, NoReturn

from ...federates.errors import FAILED_START, GridtempoError
from ...federates.kernels import is_compiling
from ...federates.runtime.slack import Slack
from ...federates.runtime.wiring import METER_ROLE, MONITOR_ROLE, Attendance, FederateSpec
from .builders import builder_for
from .compiling import compile_ahead
from .control_messages import (
    AllPresent,
    BrokerClosed,
    BrokerOpened,
    Dismissal,
    Done,
    Failure,
    FederateReport,
    Heartbeat,
    HostFederates,
    Registered,
    RollCall,
    ToSupervisor,
    WrapCommand,
)
from .heap import keep_one_heap, reserve_heap
from .joining import Admission, was_started_by_supervisor
from .process_wrapper import run_command

if TYPE_CHECKING:  # it loads HELICS, which a process wrapper does not need
    from ...federates.runtime.stepper import Stepper

_HEARTBEAT_S = 0.2
_ROLL_CALL_S = 0.04
_ROLL_CALL_IN_RUN_S = 1.0
# A failure waits for the next roll call and heartbeats. They show whether a stranger took the last place, and how far a
# stand-in had come.
_NEWS_HEAD_START_S = 0.3
_LISTEN_S = 1.0
_CLOSE_FEDERATES_S = 3.0
_WRAPPER_HEAD_START_S = 1.0
_DISMISSAL_HEAD_START_S = 3.0


class Worker:
    """Runs one assignment on three threads: one does the work, one sends heartbeats, and the main one listens."""

    def __init__(self, process_name: str, admission: Admission) -> None:
        self._name = process_name
        self._channel = admission.channel
        self._assignment = admission.assignment
        self._patience_s = admission.patience_s
        self._steppers: list[Stepper] = []
        # Nothing connects before this. If another broker had taken the port, our federates would join that one.
        self._broker_opened = threading.Event()
        self._all_present = threading.Event()

    def run(self) -> NoReturn:
        """Do the assignment, and exit the process: with code 0 only if the supervisor says that the run succeeded."""
        signal.signal(signal.SIGTERM, self._exit_on_signal)
        signal.signal(signal.SIGINT, self._exit_on_signal)
        if self._reserves_heap:
            keep_one_heap()  # before any thread has one of its own
        threading.Thread(target=self._send_heartbeats, daemon=True).start()
        threading.Thread(target=self._do_assignment, daemon=True).start()
        succeeded = False
        try:
            succeeded = self._await_dismissal()
        except OSError:
            print(f"{self._name}: stopping, as the supervisor has", file=sys.stderr)
        finally:
            self._exit(0 if succeeded else 1)

    @property
    def _reserves_heap(self) -> bool:
        """Whether it hosts a market in real time. That is the one role whose arrays grow during a run."""
        assignment = self._assignment
        federates = assignment.federates if isinstance(assignment, HostFederates) else ()
        return any(spec.real_time and spec.role == "market" for spec in federates)

    def _await_dismissal(self) -> bool:
        """Listen to the supervisor until the run is over. Returns whether it succeeded."""
        # A silent `gridtempo run` has been suspended by its user, and may resume. A runner's supervisor has frozen.
        waits_forever = was_started_by_supervisor()
        silent_s = 0.0  # counted in waits, not by the clock, so that our own suspension is not held against it
        while waits_forever or silent_s <= self._patience_s + _LISTEN_S:
            readable, _, _ = select.select([self._channel.socket], [], [], _LISTEN_S)
            if not readable:
                silent_s += _LISTEN_S
                continue
            silent_s = 0.0
            message = self._channel.receive()
            if isinstance(message, Dismissal):
                return message.succeeded
            if isinstance(message, BrokerOpened):
                self._broker_opened.set()
            if isinstance(message, AllPresent):
                self._all_present.set()
        print(f"{self._name}: the supervisor has not answered for {self._patience_s:g} s", file=sys.stderr)
        return False

    def _send_heartbeats(self) -> NoReturn:
        while True:
            times = {stepper.spec.name: stepper.now for stepper in self._steppers}
            busy_federates = [stepper.spec.name for stepper in self._steppers if stepper.busy]
            self._send(Heartbeat(times=times, busy_federates=busy_federates, is_compiling=is_compiling()))
            for stepper in self._steppers:
                stepper.flush_if_overdue()
            time.sleep(_HEARTBEAT_S)

    def _do_assignment(self) -> None:
        if isinstance(self._assignment, WrapCommand):
            self._wrap_command(self._assignment)
        else:
            self._host(self._assignment)
        self._send(Done())

    def _wrap_command(self, assignment: WrapCommand) -> None:
        if assignment.command is None:
            return
        self._broker_opened.wait()
        try:
            run_command(assignment.command, directory=assignment.directory, config_path=assignment.config_path)
        except BaseException as error:
            time.sleep(_NEWS_HEAD_START_S)
            self._report_failure(f"the external federate {assignment.stand_in} failed", error)

    def _host(self, assignment: HostFederates) -> None:
        try:
            from ...federates.runtime import connection

            broker = None
            if assignment.holds_broker:
                broker = connection.start_broker(assignment.broker)
                self._broker_opened.set()
                self._send(BrokerOpened())
            if assignment.federates:
                self._run_federates(assignment)
            if broker is not None and not assignment.broker.in_process:
                ask_broker = partial(connection.call_roll, broker)
                threading.Thread(target=self._call_roll, args=(ask_broker,), daemon=True).start()
                connection.wait_for_broker(broker)
                self._send(BrokerClosed())
        except BaseException as error:
            time.sleep(_NEWS_HEAD_START_S)
            self._report_failure(f"{self._name} {FAILED_START}", error)

    def _run_federates(self, assignment: HostFederates) -> None:
        """Build this process's federates on one core, and return when all have finished."""
        from ...federates.runtime import connection, drivers
        from ...federates.runtime.stepper import Stepper

        use_callbacks = assignment.broker.in_process
        self._broker_opened.wait()
        core = connection.start_core(assignment.broker, len(assignment.federates), assignment.own_host)
        slack = Slack()

        def build(specs: Iterable[FederateSpec]) -> None:
            for spec in specs:
                sink = partial(self._send_report, spec.name)
                self._steppers.append(Stepper(spec, builder_for(spec), core, sink, use_callbacks, slack))

        build(spec for spec in assignment.federates if spec.role != "hardware")
        if any(spec.real_time for spec in assignment.federates):
            compile_ahead()
        if self._reserves_heap:
            reserve_heap()
        # Building these takes control of their equipment, which must not wait for the compiler.
        build(spec for spec in assignment.federates if spec.role == "hardware")
        if use_callbacks:
            drivers.run_by_callbacks(self._steppers, self._on_federate_failure)
        else:
            self._send(Registered())
            self._all_present.wait()
            drivers.run_in_threads(self._steppers, self._on_federate_failure)

    def _call_roll(self, ask_broker: Callable[[], Attendance | None]) -> None:
        """Keep telling the supervisor who is there. Only the broker knows of federates that are not our own."""
        while (attendance := ask_broker()) is not None:
            self._send(RollCall(attendance))
            time.sleep(_ROLL_CALL_IN_RUN_S if attendance.has_begun else _ROLL_CALL_S)

    def _on_federate_failure(self, failed: "Stepper", error: BaseException) -> NoReturn:
        with contextlib.suppress(Exception):  # the first error is the one to report
            for stepper in self._steppers:
                stepper.salvage(failed.now)
        # If the program that it listens to has crashed, the process wrapper's report says more.
        if failed.spec.role in (MONITOR_ROLE, METER_ROLE):
            time.sleep(_WRAPPER_HEAD_START_S)
        self._report_failure(f"{failed.spec.name} failed at {failed.spec.time_in_words(failed.now)}", error)

    def _report_failure(self, context: str, error: BaseException) -> NoReturn:
        """Tell the supervisor, and block this thread until the process ends."""
        cause = str(error)
        if not isinstance(error, GridtempoError):
            cause = f"{type(error).__name__}: {error}"
            traceback.print_exception(error)
        self._send(Failure(f"{context}: {cause}"))
        while True:
            time.sleep(60)

    def _send_report(self, federate: str, content: dict[str, Any]) -> None:
        self._send(FederateReport(federate, content))

    def _send(self, message: ToSupervisor) -> None:
        try:
            self._channel.send(message)
        except OSError:
            time.sleep(_DISMISSAL_HEAD_START_S)  # the supervisor may have hung up after saying that all went well
            self._exit(1)

    def _exit_on_signal(self, number: int, frame: FrameType | None) -> NoReturn:
        self._exit(1, by_signal=number)

    def _exit(self, code: int, by_signal: int | None = None) -> NoReturn:
        """End the process. This is its only way out, so that the federates always get to close."""
        try:
            self._close_federates()
            sys.stdout.flush()
            sys.stderr.flush()
        finally:
            if by_signal == signal.SIGTERM:  # die of it, so that whoever started us sees the true cause
                signal.signal(signal.SIGTERM, signal.SIG_DFL)
                signal.raise_signal(signal.SIGTERM)
            # Threads that wait inside HELICS cannot be interrupted, and its exit handler would wait for them.
            os._exit(code)

    def _close_federates(self) -> None:
        """Close them side by side, so that one that fails or is slow keeps no other from it."""
        threads = [threading.Thread(target=stepper.close, daemon=True) for stepper in self._steppers]
        for thread in threads:
            thread.start()
        deadline_s = time.monotonic() + _CLOSE_FEDERATES_S
        for thread in threads:
            thread.join(max(deadline_s - time.monotonic(), 0))
