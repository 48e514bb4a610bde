"""Model 715: our heartbeat, and waking a device from standby."""

import math
import time

from .sunspec_map import ModelMap
from .sunspec_models import MEASUREMENTS, OPERATION

HEARTBEAT_S = 1.0
_HEARTBEAT_COUNTS = 2**31
_STANDBY = 7  # a value of InvSt
# Values of OpCtl.
_STOP = 0
_START = 1
_ENTER_STANDBY = 2
_EXIT_STANDBY = 3


class Operation:
    """Does nothing on a device without the model. It never starts one that is off, and never resets an alarm."""

    def __init__(self, models: ModelMap) -> None:
        self._models = models
        self._beat_due_s = -math.inf
        self._beats = 0
        self._may_wake = True
        self._has_woken = False

    @property
    def has_heartbeat(self) -> bool:
        """Whether the device takes a heartbeat."""
        return self._models[OPERATION].get("ControllerHb") is not None

    def beat(self) -> None:
        """Count up once a second."""
        now_s = time.monotonic()
        if self.has_heartbeat and now_s >= self._beat_due_s:
            self._beat_due_s = max(self._beat_due_s + HEARTBEAT_S, now_s + HEARTBEAT_S / 2)
            self._beats += 1
            self._models.write(OPERATION, ControllerHb=self._beats % _HEARTBEAT_COUNTS)

    def stop_beating(self) -> None:
        """Give up the heartbeat, on a device that does not take it."""
        self._beat_due_s = math.inf

    def wake(self) -> None:
        """End the standby in which we found it. A later one is someone's choice, and stands."""
        may_wake = self._may_wake
        self._may_wake = False
        command = self._models[OPERATION].get("OpCtl")
        if may_wake and command is not None and self._models[MEASUREMENTS].get("InvSt") == _STANDBY:
            self._models.write(OPERATION, OpCtl=_START if command == _STOP else _EXIT_STANDBY)
            self._has_woken = True

    def release(self) -> None:
        """Return it to standby, if we woke it."""
        if self._has_woken:
            self._models.write(OPERATION, OpCtl=_ENTER_STANDBY)
            self._has_woken = False
