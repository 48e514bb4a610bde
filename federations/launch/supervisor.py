"""Hands each worker its assignment, takes its results, and notices when one fails, dies or freezes."""

import contextlib
import hmac
import json
import selectors
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from importlib import metadata
from typing import Any

from ...federates.errors import InputError, RunError
from ...federates.runtime.wiring import BrokerAddress
from ..plan.external import monitor_name
from ..plan.processes import Process
from .channel import Channel
from .children import Children
from .control_messages import (
    AllPresent,
    Assignment,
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
    SupervisorAlive,
    ToWorker,
)
from .members import Member, RunStatistics
from .rendezvous import LOOPBACK, Rendezvous
from .roll import Roll
from .stand_ins import StandIns
from .watchdog import Watchdog

_POLL_S = 0.1
_SIGN_OF_LIFE_S = 1.0
# The most that one check adds to the timers, so that the time we were suspended or busy is not held against others.
_MAX_COUNTED_S = 1.0
_HELLO_TIMEOUT_S = 2.0
_MAX_HELLO_BYTES = 1_000
_DISMISSAL_TIMEOUT_S = 0.2
_WAIT_FOR_COMMAND_S = 3.0
_WAIT_FOR_EXIT_CODE_S = 1.0
_BACKLOG = 256


class Supervisor:
    """The server that the workers of one run connect to. It listens from the moment that it is made.

    `host_addresses` maps the scenario's `hosts` to their addresses, and is empty on one machine. `planned_wait_s` is
    how long the run may rightly stand still, to keep to the wall clock or while a planner thinks.
    """

    def __init__(
        self,
        processes: Sequence[Process],
        *,
        rendezvous: Rendezvous,
        broker: BrokerAddress,
        host_addresses: Mapping[str, str],
        stand_ins: StandIns,
        children: Children,
        planned_wait_s: float,
    ) -> None:
        self._listener = _listen_at(rendezvous)
        self.rendezvous = replace(rendezvous, port=self._listener.getsockname()[1])
        self.broker = broker
        self.statistics = RunStatistics()
        self._host_addresses = host_addresses
        self._stand_ins = stand_ins
        self._children = children
        self._members = {process.name: Member(process) for process in processes}
        self._roll = Roll(processes)
        self._watchdog = Watchdog(
            list(self._members.values()),
            stand_ins,
            self._roll,
            timeout_s=rendezvous.patience_s,
            planned_wait_s=planned_wait_s,
        )
        self._sign_of_life_at_s = 0.0
        self._broker_has_opened = False
        self._has_let_begin = False
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)

    def watch(
        self, *, on_results: Callable[[FederateReport], None], on_progress: Callable[[int], None], stop: threading.Event
    ) -> None:
        """Serve the workers until all are done. Raises RunError if the run fails, and KeyboardInterrupt on `stop`.

        `on_results` takes each report that holds rows or recordings. `on_progress` takes the time reached, in ticks.
        """
        checked_at_s = time.monotonic()
        while not all(member.done for member in self._members.values()):
            if stop.is_set():
                raise KeyboardInterrupt
            for ready, _ in self._selector.select(_POLL_S):
                if ready.fileobj is self._listener:
                    self._admit_worker()
                else:
                    self._handle_message(member=ready.data, on_results=on_results)
            now_s = time.monotonic()
            if now_s - checked_at_s >= _POLL_S:
                self._check_for_early_deaths()
                elapsed_s = min(now_s - checked_at_s, _MAX_COUNTED_S)
                self._watchdog.check(elapsed_s=elapsed_s)
                self._stand_ins.guests.see_off(self._members.values(), elapsed_s)
                self._send_sign_of_life(now_s)
                checked_at_s = now_s
                on_progress(self._watchdog.latest_time)

    def dismiss(self, succeeded: bool) -> None:
        """Tell the workers to exit, and stop listening. Only the first call reaches them."""
        for member in self._members.values():
            channel = member.channel
            if channel is None:
                continue
            member.channel = None
            with channel.socket, contextlib.suppress(OSError):
                channel.socket.settimeout(_DISMISSAL_TIMEOUT_S)
                channel.send(Dismissal(succeeded))
        self._selector.close()
        self._listener.close()

    def _admit_worker(self) -> None:
        """Accept a connection, and give the worker its assignment. A caller without our token is dropped quietly."""
        connection, _ = self._listener.accept()
        connection.settimeout(_HELLO_TIMEOUT_S)
        channel = Channel(connection)
        hello = self._read_hello(channel)
        if hello is None:
            connection.close()
            return
        try:
            member = self._member_for(hello)
        except RunError:
            connection.close()
            raise
        connection.settimeout(self.rendezvous.patience_s)
        member.channel = channel
        member.silent_s = 0.0
        self._watchdog.note_progress()
        self._selector.register(connection, selectors.EVENT_READ, data=member)
        try:
            channel.send(self._assignment_for(member.process))
            if self._broker_has_opened:
                channel.send(BrokerOpened())
        except OSError:
            raise RunError(f"{member.description} ended as it joined") from None

    def _read_hello(self, channel: Channel) -> dict[str, Any] | None:
        """A caller's first message, or None unless it holds our token."""
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            hello = json.loads(channel.receive_bytes(_MAX_HELLO_BYTES))
            if hmac.compare_digest(hello["token"], self.rendezvous.token):
                return hello
        return None

    def _member_for(self, hello: Mapping[str, Any]) -> Member:
        member = self._members.get(hello["name"])
        if member is None or member.channel is not None:
            raise RunError(f"the process '{hello['name']}' is not in the plan, or joined twice; export again")
        if hello["version"] != metadata.version("gridtempo"):
            raise RunError(f"{member.description} has gridtempo {hello['version']}; install this one's version")
        return member

    def _assignment_for(self, process: Process) -> Assignment:
        own_host = LOOPBACK if process.host is None else self._host_addresses[process.host]
        if process.stand_in is not None:
            return self._stand_ins.assignment_for(process.stand_in, self.broker, own_host)
        return HostFederates(
            federates=process.federates,
            holds_broker=process.holds_broker,
            broker=self.broker,
            own_host=own_host,
        )

    def _handle_message(self, member: Member, on_results: Callable[[FederateReport], None]) -> None:
        assert member.channel is not None
        try:
            message = member.channel.receive()
        except TimeoutError:
            raise self._watchdog.silence_error(member) from None
        except OSError:
            cause = self._children.cause_of_death(member.process.name, wait_s=_WAIT_FOR_EXIT_CODE_S)
            raise RunError(f"{member.description} {cause or 'was killed or lost its connection'}") from None
        member.silent_s = 0.0
        match message:
            case Heartbeat():
                self._watchdog.note_times(message.times)
                member.busy_federates = message.busy_federates
                if message.is_compiling:
                    self._watchdog.note_progress()
            case FederateReport() if message.content["kind"] == "finished":
                self.statistics.add(message.federate, message.content)
            case FederateReport() if message.content["kind"] == "released":
                self._stand_ins.guests.note_released(meter=message.federate)
            case FederateReport():
                self._watchdog.note_progress()
                on_results(message)
            case BrokerOpened():
                self._broker_has_opened = True
                self._tell_all(message)
            case RollCall():
                self._roll.note(message.attendance)
                self._stand_ins.note_roll_call(joined=message.attendance.joined, exited=self._exited_stand_ins())
                self._begin_if_all_present()
                self._stand_ins.guests.note_connected(message.attendance.awaited)
                member.done |= self._roll.only_strangers_remain
            case Registered():
                self._roll.note_registered(member.process)
                self._begin_if_all_present()
            case BrokerClosed():
                self._stand_ins.note_broker_closed()
                self._stand_ins.guests.note_connected([])
            case Done():
                member.done = True
                self._watchdog.note_progress()
            case Failure() if report := self._stand_ins.guests.excuse(member.process.stand_in, message.message):
                member.done = True
                on_results(report)
            case Failure():
                if member.process.stand_in is None and self._stand_ins.left_before_the_start(message.message):
                    self._hear_from_wrappers(on_results)
                raise RunError(self._explain_failure(member, message.message))

    def _hear_from_wrappers(self, on_results: Callable[[FederateReport], None]) -> None:
        """Give the command of an external federate that has left a moment to end. Its own failure says why it left."""
        wrappers = [member for member in self._members.values() if member.process.stand_in is not None]
        deadline_s = time.monotonic() + _WAIT_FOR_COMMAND_S
        with selectors.DefaultSelector() as selector:
            for member in wrappers:
                if member.channel is not None:
                    selector.register(member.channel.socket, selectors.EVENT_READ, data=member)
            while wrappers and not self._exited_stand_ins() and time.monotonic() < deadline_s:
                for ready, _ in selector.select(_POLL_S):
                    self._handle_message(member=ready.data, on_results=on_results)

    def _explain_failure(self, member: Member, message: str) -> str:
        explained = self._stand_ins.explain_failure(message)
        name = member.process.stand_in
        explained += self._stand_ins.guests.registering_hint(name, message)
        if name is not None and self._has_let_begin and self._watchdog.is_at_start(monitor_name(name)):
            explained += self._stand_ins.offset_hint(name)
        return explained

    def _begin_if_all_present(self) -> None:
        if self._roll.is_complete and not self._has_let_begin:
            self._has_let_begin = True
            self._tell_all(AllPresent())

    def _exited_stand_ins(self) -> list[str]:
        """The external federates whose process wrappers are done."""
        finished = [member.process for member in self._members.values() if member.done]
        return [process.stand_in for process in finished if process.stand_in is not None]

    def _check_for_early_deaths(self) -> None:
        """Notice a worker that died before it joined. After that, its closing connection tells us."""
        for member in self._members.values():
            if member.channel is None:
                cause = self._children.cause_of_death(member.process.name, wait_s=0.0)
                if cause is not None:
                    raise RunError(f"{member.description} {cause} before it joined")

    def _send_sign_of_life(self, now_s: float) -> None:
        if now_s - self._sign_of_life_at_s < _SIGN_OF_LIFE_S:
            return
        self._sign_of_life_at_s = now_s
        self._tell_all(SupervisorAlive())

    def _tell_all(self, message: ToWorker) -> None:
        for member in self._members.values():
            if member.channel is not None:
                with contextlib.suppress(OSError):  # reading from it will say more
                    member.channel.send(message)


def _listen_at(rendezvous: Rendezvous) -> socket.socket:
    try:
        return socket.create_server((rendezvous.host, rendezvous.port), backlog=_BACKLOG)
    except OSError as error:
        raise cannot_listen(rendezvous.host, rendezvous.port, error) from None


def cannot_listen(host: str, port: int, error: OSError) -> InputError:
    """The error for an address at which the system lets us open no port."""
    return InputError(
        f"cannot listen on {host}, port {port} ({error.strerror}); "
        "check the first host's address, or choose another `port`, and export again"
    )
