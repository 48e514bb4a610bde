"""Polling a SunSpec device, and keeping its watchdog fed."""

import contextlib
import math
import queue
import time
from collections.abc import Mapping

from ...errors import RunError
from .background import Connection
from .modbus import Malformed, ModbusError, Registers
from .settings import SunSpec, address
from .sunspec_device import Device, Unsuitable, find_base

_REFRESHES_PER_REVERSION = 4
_RECONNECT_AFTER_S = 0.1


class SunSpecConnection(Connection):
    def __init__(self, settings: SunSpec, period_s: float, safe: Mapping[str, float]) -> None:
        self._refresh_s = settings.reversion_s / _REFRESHES_PER_REVERSION or math.inf
        where = f"the SunSpec device at {address(settings.host, settings.port)} (unit {settings.unit})"
        super().__init__(where, min(period_s, self._refresh_s), safe)
        if settings.setpoint_sign not in (1, -1) or not 0 <= settings.unit < 256 or not settings.reversion_s >= 0:
            raise RunError(f"{where} needs a sign of 1 or -1, a unit from 0 to 255 and a reversion time of 0 or more")
        self._settings = settings
        self._registers = Registers(settings.host, settings.port, settings.unit)
        self._device: Device | None = None
        self._written_mw: float | None = None
        self._refresh_due_s = 0.0
        self._needed = {"p_mw"}
        self._bell = queue.SimpleQueue[None]()  # unlike an Event, safe to ring from a signal handler

    def _open(self) -> None:
        try:
            self._registers.open()
            self._base = find_base(self._registers)
            self._exchange()
        except Unsuitable as error:
            raise RunError(f"{self.where} {error}") from None
        except ModbusError as error:
            raise RunError(
                f"cannot reach {self.where}: {error}; check its host, port and unit, and that Modbus TCP is on"
            ) from None

    def _cycle(self) -> None:
        due_s = time.monotonic() + self._period_s
        try:
            self._exchange()
        except (ModbusError, Unsuitable) as error:
            self.rejected += isinstance(error, Malformed)
            self.problem = str(error)
            # Discover it afresh: a device that restarted may have other models, and has lost its watchdog.
            self._release()
            due_s = time.monotonic() + _RECONNECT_AFTER_S
        with contextlib.suppress(queue.Empty):
            self._bell.get(timeout=max(due_s - time.monotonic(), 0.0))
            while True:
                self._bell.get_nowait()

    def _discovered(self) -> Device:
        if self._device is None:
            self._registers.open()
            self._device = Device(self._registers, self._base, self._settings)
            self.rating_mw = self._device.rating_mw
            self._refresh_due_s = 0.0
        return self._device

    def _exchange(self) -> None:
        device = self._discovered()
        if (now_s := time.monotonic()) >= self._refresh_due_s and not self._closing:
            # Devices differ on which write restarts the timer, so a refresh repeats them all.
            device.arm_watchdog(self._safe.get("p_mw", 0.0))
            self._refresh_due_s, self._written_mw = now_s + self._refresh_s, None
        if (wanted_mw := self._wanted.get("p_mw", 0.0)) != self._written_mw and not self._closing:
            device.set_power(wanted_mw)
            self._written_mw = wanted_mw
        if not self._closing:
            self._measure(device)

    def _measure(self, device: Device) -> None:
        asked_at_s = time.monotonic()
        values = device.measure()
        if missing := self._needed - values.keys():
            self._reject(f"it reported {' and '.join(sorted(missing))} as not implemented")
        elif values.get("soc", 0.0) > 1.0 + 1e-9:
            self._reject(f"it reported a state of charge of {values['soc']:.0%}")
        else:
            self._needed |= values.keys()
            self._accept(values, asked_at_s)

    def _wake(self) -> None:
        self._bell.put(None)

    def _leave_safe(self) -> None:
        safe_mw = self._safe.get("p_mw", 0.0)
        for _ in range(2):  # the first try may only show that the connection has dropped
            try:
                device = self._discovered()
                device.set_power(safe_mw)
                device.arm_watchdog(safe_mw)
                return
            except (ModbusError, Unsuitable) as error:
                self.problem = f"the safe setpoint was not confirmed: {error}"
                self._release()

    def _release(self) -> None:
        self._device = None
        self._registers.close()
