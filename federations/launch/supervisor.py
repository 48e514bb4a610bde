"""Hands each process its federates, takes their results, and notices when one fails, dies or freezes."""

import contextlib
import hmac
import json
import selectors
import socket
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import metadata
from typing import Any

from ...federates.errors import InputError, RunError
from ...federates.runtime.wiring import BrokerAddress
from ...federates.timebase import SECOND
from ..plan.processes import Process
from .channel import Channel
from .meeting import LOOPBACK, Meeting
from .members import Findings, Member, described
from .stand_ins import StandIns

_POLL_S = 0.1
_HELLO_BYTES = 1_000


class Supervisor:
    def __init__(
        self,
        processes: Sequence[Process],
        meeting: Meeting,
        broker: BrokerAddress,
        addresses: dict[str, str],
        stand_ins: StandIns,
        slack_s: float,
    ) -> None:
        """`slack_s` is how long a run that is paced by the wall clock may rightly stand still."""
        try:
            self._listener = socket.create_server((meeting.host, meeting.port), backlog=256)
        except OSError as error:
            raise InputError(
                f"cannot listen on {meeting.host}, port {meeting.port} ({error.strerror}); "
                "check the first host's address, or choose another `port`, and export again"
            ) from None
        self.meeting = replace(meeting, port=self._listener.getsockname()[1])
        self.findings = Findings()
        self.broker = broker
        self._stand_ins = stand_ins
        self._slack_s = slack_s
        self._addresses = addresses
        self._members = {process.name: Member(process) for process in processes}
        self._times = {spec.name: -1 for process in processes for spec in process.federates}
        self._still_s = self._awaited_s = self._shown_at = 0.0
        self._selector = selectors.DefaultSelector()
        self._selector.register(self._listener, selectors.EVENT_READ)

    def watch(
        self,
        record: Callable[[dict[str, Any]], None],
        cause_of_death: Callable[[str, float], str | None],
        progress: Callable[[int], None],
        stop: threading.Event,
    ) -> None:
        """Return when every process is done. `record` takes the messages that hold results.

        `cause_of_death` asks after a process, waiting up to some seconds.
        """
        checked_at = time.monotonic()
        while not all(member.done for member in self._members.values()):
            if stop.is_set():
                raise KeyboardInterrupt
            for key, _ in self._selector.select(_POLL_S):
                if key.data is None:
                    self._admit()
                else:
                    self._listen_to(key.data, record, cause_of_death)
            now = time.monotonic()
            if now - checked_at >= _POLL_S:
                # Capped, so that the time for which we were suspended or busy is not held against the others.
                self._check_on_everyone(min(now - checked_at, 1.0), cause_of_death)
                self._show_life(now)
                checked_at = now
                progress(max(self._times.values(), default=0))

    def _show_life(self, now: float) -> None:
        if now - self._shown_at >= 1.0:
            self._shown_at = now
            for channel in filter(None, (member.channel for member in self._members.values())):
                with contextlib.suppress(OSError):  # reading from it will say more
                    channel.send({})

    def dismiss(self, succeeded: bool) -> None:
        for member in self._members.values():
            if member.channel is not None:
                with member.channel.socket:
                    try:
                        member.channel.socket.settimeout(0.2)
                        member.channel.send({"succeeded": succeeded})
                    except OSError:
                        continue
                member.channel = None
        self._selector.close()
        self._listener.close()

    def _admit(self) -> None:
        connection, _ = self._listener.accept()
        connection.settimeout(2.0)
        channel = Channel(connection)
        try:
            hello = json.loads(channel.receive_bytes(_HELLO_BYTES))
            trusted = hmac.compare_digest(hello["token"], self.meeting.token)
        except (OSError, ValueError, KeyError, TypeError):
            trusted, hello = False, {}
        if not trusted:
            connection.close()
            return
        member = self._members.get(hello["name"])
        if member is None or member.channel is not None:
            connection.close()
            raise RunError(f"the process '{hello['name']}' is not in the plan, or joined twice; export again")
        if hello["version"] != metadata.version("gridtempo"):
            connection.close()
            raise RunError(f"{described(member.process)} has gridtempo {hello['version']}; install this one's version")
        connection.settimeout(self.meeting.patience_s)
        process, member.channel, member.silent_s, self._still_s = member.process, channel, 0.0, 0.0
        self._selector.register(connection, selectors.EVENT_READ, member)
        try:
            channel.send(self._assignment(process) | {"patience_s": self.meeting.patience_s})
        except OSError:
            raise RunError(f"{described(process)} ended as it joined") from None

    def _assignment(self, process: Process) -> dict[str, Any]:
        address = self._addresses.get(process.host or "", LOOPBACK)
        if name := process.stand_in:
            return {"stand_in": name, "orders": self._stand_ins.orders(name, self.broker, address)}
        return {
            "federates": process.federates,
            "holds_broker": process.holds_broker,
            "broker": self.broker,
            "address": address,
            "awaited": self._stand_ins.absent,
        }

    def _listen_to(
        self,
        member: Member,
        record: Callable[[dict[str, Any]], None],
        cause_of_death: Callable[[str, float], str | None],
    ) -> None:
        assert member.channel is not None
        try:
            message = member.channel.receive()
        except TimeoutError:
            raise self._frozen(member) from None
        except OSError:
            cause = cause_of_death(member.process.name, 1.0) or "was killed or lost its connection"
            raise RunError(f"{described(member.process)} {cause}") from None
        member.silent_s = 0.0
        match message["kind"]:
            case "beat":
                if any(self._times[name] != now for name, now in message["times"].items()):
                    self._still_s = 0.0
                self._times |= message["times"]
                member.busy = message["busy"]
            case "labels" | "rows" | "boundary":
                self._still_s = 0.0
                record(message)
            case "roll":
                ended = [other.process.stand_in or "" for other in self._members.values() if other.done]
                self._stand_ins.take_roll(message["joined"], ended)
            case "finished":
                self.findings.note(message)
            case "done":
                member.done = True
            case _:
                raise RunError(self._stand_ins.blamed(message["message"]))

    def _check_on_everyone(self, elapsed_s: float, cause_of_death: Callable[[str, float], str | None]) -> None:
        patience_s = self.meeting.patience_s
        for member in self._members.values():
            member.silent_s += elapsed_s
            cause = cause_of_death(member.process.name, 0.0) if member.channel is None else None
            if cause is not None:
                raise RunError(f"{described(member.process)} {cause} before it joined")
            if member.silent_s > patience_s:
                raise self._frozen(member)
        self._still_s += elapsed_s
        self._awaited_s += elapsed_s
        if self._stand_ins.absent and self._awaited_s > patience_s:
            raise self._stand_ins.not_joined(patience_s)
        patience_s += self._slack_s
        if self._still_s > patience_s + 1:
            busy = next((name for member in self._members.values() for name in member.busy), None)
            what = "no federate has advanced"
            if busy is not None:
                what = f"{busy} has been in its step at {self._times[busy] / SECOND:.10g} s"
            elif stand_in := self._stand_ins.holding_up(self._times):
                what = f"the external federate {stand_in} has neither asked for its next time nor ended"
            raise RunError(f"{what} for {patience_s:g} s; if it really needs that long, raise `timeout`")

    def _frozen(self, member: Member) -> RunError:
        what = "did not join within" if member.channel is None else "has not answered for"
        return RunError(f"{described(member.process)} {what} {self.meeting.patience_s:g} s (the scenario's `timeout`)")
