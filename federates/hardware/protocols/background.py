"""A device's traffic runs in a thread of its own, so that a slow device never holds up the federation."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import RunError
from .limits import NO_POWER, UNLIMITED, PowerLimits

_SHORTEST_PERIOD_S = 0.01
_ACTIVE_POWERS = ("p_mw", "head_p_mw")


@dataclass(frozen=True)
class Reading:
    """What a device measured, by name, and how many wall seconds ago."""

    values: dict[str, float]
    age_s: float


@dataclass(frozen=True)
class _Received:
    values: dict[str, float]
    measured_at_s: float


@dataclass(frozen=True)
class _Command:
    setpoints: dict[str, float]
    expires_at_s: float


class Connection(ABC):
    """A link to one device, which keeps sending it the latest setpoints and keeps its latest reading.

    A protocol fills in the abstract methods, and must keep whatever it sends within `limits`.
    The threads share only attributes that are replaced whole, so a signal handler may call `close` too.
    """

    _CLOSE_WITHIN_S = 1.5

    def __init__(self, where: str, period_s: float, safe: Mapping[str, float], limits: PowerLimits) -> None:
        self.where = where  # names the device in messages
        self.rejected = 0  # malformed frames or readings so far
        self.problem: str | None = None  # why the last exchange gave no reading
        self.outage: str | None = None  # what the device says that it is, while it cannot follow a setpoint
        self.fatal_problem: str | None = None  # why the run cannot go on; it continues a sentence about the device
        self.exit_problem: str | None = None  # why its exit writes may not have been made, once it is closed
        self.device_limits = UNLIMITED  # its own ratings and settings, where the protocol gives them
        self.exception_code = 0  # the last Modbus exception with which it answered
        self.held_for_sign = False  # whether its setpoint is cut because its two limits might be swapped
        self.did_not_revert = False  # whether it was seen to keep a setpoint after its watchdog ran out
        self.reading_sign = 1  # -1 turns round the active power that it reports
        self._scenario_limits = limits
        self._period_s = max(period_s, _SHORTEST_PERIOD_S)
        self._safe = _finite(safe)
        self._command = _Command(self._safe, expires_at_s=math.inf)
        self._newest: _Received | None = None
        self._closing = False
        self._failure: Exception | None = None
        self._opened = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"device {where}", daemon=True)

    @property
    def limits(self) -> PowerLimits:
        """The most that may be asked for now: the least of the scenario's limits and the device's own."""
        if self.outage:
            return NO_POWER
        return self._scenario_limits.within(self.device_limits)

    @property
    def has_defined_sign(self) -> bool:
        """Whether its standard says which way a setpoint goes, so that the scenario cannot turn it."""
        return False

    @property
    def writes(self) -> float:
        """How many requests to write have been sent, or NaN where they are not counted."""
        return math.nan

    def start(self, timeout_s: float) -> None:
        """Start the thread and wait until it has reached the device, or raise a RunError."""
        self._thread.start()
        try:
            if not self._opened.wait(timeout_s):
                raise RunError(f"{self.where} did not answer within {timeout_s:g} s; check its address and the network")
            if self._failure:
                raise self._failure
        except BaseException:
            self._closing = True
            self._wake()
            raise

    def command(self, values: Mapping[str, float], lasts_s: float = math.inf) -> None:
        """Replace the setpoints for `lasts_s`. One that is left out, is not finite or has expired is the safe one."""
        self._command = _Command(self._safe | _finite(values), expires_at_s=time.monotonic() + lasts_s)
        self._wake()

    def latest(self) -> Reading | None:
        """The newest good reading, or None before the first."""
        newest = self._newest
        if newest is None:
            return None
        return Reading(dict(newest.values), age_s=time.monotonic() - newest.measured_at_s)

    def close(self, safe: Mapping[str, float]) -> None:
        """Leave the device at its safe setpoints, updated by `safe` on the first call, and end the thread."""
        if not self._closing:
            self._safe = self._safe | _finite(safe)
            self._closing = True
            self._wake()
        if self._thread.is_alive():
            self._thread.join(self._CLOSE_WITHIN_S)

    @property
    def _wanted(self) -> dict[str, float]:
        """The setpoints to send now, before they are limited."""
        command = self._command
        return command.setpoints if time.monotonic() < command.expires_at_s else self._safe

    def _run(self) -> None:
        try:
            self._open()
        except Exception as failure:
            self._failure = failure
        self._opened.set()
        try:
            while not self._failure and not self._closing:
                self._cycle()
        finally:
            if not self._failure:
                self._leave_safe()
            self._release()

    def _accept(self, values: dict[str, float], measured_at_s: float) -> None:
        signed = {name: self.reading_sign * values[name] for name in _ACTIVE_POWERS if name in values}
        self._newest = _Received(values | signed, measured_at_s)
        self.problem = None

    def _reject(self, reason: str) -> None:
        self.rejected += 1
        self.problem = reason

    @abstractmethod
    def _open(self) -> None:
        """Reach the device, or raise a RunError."""

    @abstractmethod
    def _cycle(self) -> None:
        """Send and receive for one period, or until woken."""

    @abstractmethod
    def _wake(self) -> None:
        """End the present cycle's wait, from any thread."""

    @abstractmethod
    def _leave_safe(self) -> None:
        """Send the safe setpoints as the last word."""

    @abstractmethod
    def _release(self) -> None:
        """Close the sockets."""


def _finite(values: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items() if math.isfinite(value)}
