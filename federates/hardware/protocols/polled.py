"""What the connections have in common that poll a device over Modbus."""

import contextlib
import queue
import time
from collections.abc import Mapping

from .background import Connection
from .direction import DirectionCheck
from .limits import PowerLimits


class PolledConnection(Connection):
    """Sleeps between its polls until a new setpoint wakes it, and learns which way its battery runs."""

    def __init__(
        self, where: str, period_s: float, safe: Mapping[str, float], limits: PowerLimits, sign_checked: bool
    ) -> None:
        super().__init__(where, period_s, safe, limits)
        self._direction = DirectionCheck(is_known=sign_checked)
        self._applied_mw = 0.0  # the setpoint in force
        self._wake_calls = queue.SimpleQueue[None]()  # unlike an Event, safe to use from a signal handler

    def _note_if_held(self, wanted_mw: float, whole: PowerLimits) -> None:
        """`whole` is what the limits would be if the direction were known."""
        limits = self.limits
        is_held_charging = -wanted_mw >= limits.charge_mw < whole.charge_mw
        self.held_for_sign = is_held_charging or wanted_mw >= limits.discharge_mw < whole.discharge_mw

    def _sleep_until(self, due_s: float) -> None:
        """Return early if woken. Calls that came in together count as one."""
        with contextlib.suppress(queue.Empty):
            self._wake_calls.get(timeout=max(due_s - time.monotonic(), 0.0))
            while True:
                self._wake_calls.get_nowait()

    def _wake(self) -> None:
        self._wake_calls.put(None)
