"""A device's traffic runs in a thread of its own, so that a slow device never holds up the federation."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

from ...errors import RunError

_SHORTEST_PERIOD_S = 0.01
_CLOSE_WITHIN_S = 1.5


@dataclass(frozen=True)
class Reading:
    values: dict[str, float]
    age_s: float


class Connection(ABC):
    """The threads share only attributes that are replaced whole, so a signal handler may call `close` too."""

    def __init__(self, where: str, period_s: float, safe: Mapping[str, float]) -> None:
        self.where = where
        self.rejected = 0
        self.rating_mw: float | None = None
        self.problem: str | None = None  # why the last exchange gave no reading
        self._period_s = max(period_s, _SHORTEST_PERIOD_S)
        self._safe = _finite(safe)
        self._command = self._safe, math.inf
        self._newest: tuple[dict[str, float], float] | None = None
        self._closing = False
        self._failure: Exception | None = None
        self._opened = threading.Event()
        self._thread = threading.Thread(target=self._run, name=f"device {where}", daemon=True)

    def start(self, timeout_s: float) -> None:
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
        """Replace the setpoints. One that is left out, is not finite or has run out takes its safe value."""
        self._command = self._safe | _finite(values), time.monotonic() + lasts_s
        self._wake()

    @property
    def _wanted(self) -> dict[str, float]:
        values, until_s = self._command
        return values if time.monotonic() < until_s else self._safe

    def latest(self) -> Reading | None:
        newest = self._newest
        return Reading(dict(newest[0]), time.monotonic() - newest[1]) if newest else None

    def close(self, safe: Mapping[str, float]) -> None:
        if not self._closing:
            self._safe = self._safe | _finite(safe)
            self._closing = True
            self._wake()
        if self._thread.is_alive():
            self._thread.join(_CLOSE_WITHIN_S)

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
        self._newest, self.problem = (values, measured_at_s), None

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
    def _leave_safe(self) -> None: ...

    @abstractmethod
    def _release(self) -> None: ...


def _finite(values: Mapping[str, float]) -> dict[str, float]:
    return {name: float(value) for name, value in values.items() if math.isfinite(value)}
