"""Polling a SunSpec device, and keeping its watchdog fed."""

import contextlib
import math
import queue
import time
from collections.abc import Mapping

from ...errors import RunError
from .background import Connection
from .limits import PowerLimits
from .modbus import Malformed, ModbusError, Registers
from .settings import SunSpec, location, what_to_check
from .sunspec_device import Device, Unsuitable, find_base
from .sunspec_status import DeviceStatus

_REFRESHES_PER_REVERSION = 4
_RECONNECT_AFTER_S = 0.1
_TRIES_ON_CLOSING = 2  # the first may only show that the connection has dropped
_LARGEST_UNIT = 255
_FULL = 1.0 + 1e-9  # a state of charge of 100%, and the rounding of its scale factor


class SunSpecConnection(Connection):
    """Each poll reads the device's states, measurements and limits, and only then writes what has changed."""

    def __init__(self, settings: SunSpec, period_s: float, safe: Mapping[str, float], limits: PowerLimits) -> None:
        self._refresh_s = settings.reversion_s / _REFRESHES_PER_REVERSION if settings.reversion_s else math.inf
        where = f"the SunSpec device at {location(settings)} (unit {settings.unit})"
        super().__init__(where, min(period_s, self._refresh_s), safe, limits)
        if not (
            settings.setpoint_sign in (1, -1) and 0 <= settings.unit <= _LARGEST_UNIT and settings.reversion_s >= 0
        ):
            raise RunError(f"{where} needs a sign of 1 or -1, a unit from 0 to 255 and a reversion time of 0 or more")
        self._settings = settings
        self._registers = Registers(settings.host, settings.port, settings.unit, settings.serial)
        self._device: Device | None = None
        self._status = DeviceStatus()  # outlives a reconnection
        self._written_mw: float | None = None
        self._written_under: tuple[PowerLimits, float] | None = None  # the limits, and the setpoint's step in watts
        self._refresh_due_s = 0.0
        self._expected_values = {"p_mw"}
        self._wake_calls = queue.SimpleQueue[None]()  # unlike an Event, safe to use from a signal handler

    def _open(self) -> None:
        try:
            self._registers.open()
            self._base = find_base(self._registers)
            self._poll()
        except Unsuitable as error:
            raise RunError(f"{self.where} {error}") from None
        except ModbusError as error:
            raise RunError(f"cannot reach {self.where}: {error}; {what_to_check(self._settings)}") from None

    def _cycle(self) -> None:
        due_s = time.monotonic() + self._period_s
        try:
            self._poll()
        except (ModbusError, Unsuitable) as error:
            if isinstance(error, Malformed):
                self.rejected += 1
            self.problem = str(error)
            # Discover it afresh: a device that restarted may have other models, and has lost its watchdog.
            self._release()
            due_s = time.monotonic() + _RECONNECT_AFTER_S
        self._sleep_until(due_s)

    def _sleep_until(self, due_s: float) -> None:
        """Return early if woken. Calls that came in together count as one."""
        with contextlib.suppress(queue.Empty):
            self._wake_calls.get(timeout=max(due_s - time.monotonic(), 0.0))
            while True:
                self._wake_calls.get_nowait()

    def _discovered(self) -> Device:
        if self._device is None:
            self._registers.open()
            self._device = Device(self._registers, self._base, self._settings, self._status)
            self._written_under = None
        return self._device

    def _poll(self) -> None:
        """Closing must be quick, so it cuts a poll short between steps."""
        device = self._discovered()
        for step in (self._measure, self._read_limits, self._write_changes):
            if not self._closing:
                step(device)

    def _measure(self, device: Device) -> None:
        asked_at_s = time.monotonic()
        values = device.measure()
        self.outage = self._status.outage
        if self.outage:
            return
        missing = self._expected_values - values.keys()
        if missing:
            self._reject(f"it reported {' and '.join(sorted(missing))} as not implemented")
        elif values.get("soc", 0.0) > _FULL:
            self._reject(f"it reported a state of charge of {values['soc']:.0%}")
        else:
            self._expected_values |= values.keys()
            self._accept(values, asked_at_s)

    def _read_limits(self, device: Device) -> None:
        device.read_limits()
        self.device_limits = self._status.limits

    def _write_changes(self, device: Device) -> None:
        if self.outage:
            device.withdraw_setpoints()
            self._written_under = None
            return
        limits = self.limits
        now_s = time.monotonic()
        conditions = (limits, device.setpoint_step_w)
        refresh = now_s >= self._refresh_due_s or conditions != self._written_under
        if refresh:
            # Devices differ on which write restarts the timer, so a refresh repeats them all.
            device.arm_watchdog(self._safe.get("p_mw", 0.0), limits)
            self._refresh_due_s = now_s + self._refresh_s
            self._written_under = conditions
        wanted_mw = self._wanted.get("p_mw", 0.0)
        changed = wanted_mw != self._written_mw
        if (refresh or changed) and not self._closing:
            device.set_power(wanted_mw, limits)
            self._written_mw = wanted_mw
            if changed:
                self._wake()  # measure the response at once

    def _wake(self) -> None:
        self._wake_calls.put(None)

    def _leave_safe(self) -> None:
        for _ in range(_TRIES_ON_CLOSING):
            try:
                self._write_safe_setpoint(self._discovered())
                return
            except (ModbusError, Unsuitable) as error:
                self.problem = f"the safe setpoint was not confirmed: {error}"
                self._release()

    def _write_safe_setpoint(self, device: Device) -> None:
        safe_mw = self._safe.get("p_mw", 0.0)
        if safe_mw or self.outage:
            if self._written_mw != safe_mw and not self.outage:
                # Zero is within any limit. It goes first, so that it stands if the reads fail or take too long.
                device.set_power(0.0, self.limits)
            self._measure(device)
            self._read_limits(device)
        if self.outage:
            device.withdraw_setpoints()
        else:
            device.set_power(safe_mw, self.limits)
            device.arm_watchdog(safe_mw, self.limits)

    def _release(self) -> None:
        self._device = None
        self._registers.close()
