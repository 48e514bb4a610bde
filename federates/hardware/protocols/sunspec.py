"""Polling a SunSpec device, commanding it, and leaving it safe."""

import contextlib
import math
import time
from collections.abc import Mapping

from ...errors import RunError
from .direction import follows
from .limits import NO_POWER, UNLIMITED, PowerLimits
from .modbus import ExceptionAnswer, Malformed, ModbusError, Registers
from .modbus_codes import ExceptionCode
from .polled import PolledConnection
from .settings import SunSpec, location, what_to_check
from .sunspec_control import Control
from .sunspec_device import Device
from .sunspec_map import Unsuitable, WriteRefused, find_base, has_marker
from .sunspec_operation import HEARTBEAT_S, Operation

_POLLS_PER_REVERSION = 4
_RECONNECT_AFTER_S = 0.1
_LONGEST_RECONNECT_AFTER_S = 1.0
_RETRY_AFTER_S = 0.25  # after a Modbus exception
_EXCEPTIONS_TO_OUTAGE = 3  # polls in a row
_EXCEPTION_OUTAGE_S = 5.0
_TRIES_ON_CLOSING = 2  # the first may only show that the connection has dropped
_LARGEST_UNIT = 255
_FULL = 1.0 + 1e-9  # a state of charge of 100%, and the rounding of its scale factor


class SunSpecConnection(PolledConnection):
    """Each poll reads the device's limits, states and measurements, and only then writes what has changed."""

    _CLOSE_WITHIN_S = 4.0  # a device that answers in 200 ms needs over 2 s to be given back

    def __init__(self, settings: SunSpec, period_s: float, safe: Mapping[str, float], limits: PowerLimits) -> None:
        where = f"the SunSpec device at {location(settings)} (unit {settings.unit})"
        period_s = min(period_s, settings.reversion_s / _POLLS_PER_REVERSION or math.inf)
        super().__init__(where, period_s, safe, limits, settings.sign_checked)
        if not (
            settings.setpoint_sign in (1, -1) and 0 <= settings.unit <= _LARGEST_UNIT and settings.reversion_s >= 0
        ):
            raise RunError(f"{where} needs a sign of 1 or -1, a unit from 0 to 255 and a reversion time of 0 or more")
        self._settings = settings
        self._registers = Registers(settings.host, settings.port, settings.unit, settings.serial)
        self._device = Device(self._registers, settings)
        self._operation = Operation(self._device.models)
        self._is_discovered = False
        self._accepted_limits = UNLIMITED  # zero in a direction whose setpoints it refuses
        self._failed_polls = 0  # in a row
        self._exception_outage: str | None = None
        self._exception_outage_ends_s = 0.0
        self._expected_values = {"p_mw"}

    @property
    def limits(self) -> PowerLimits:
        """The least of the scenario's limits and the device's, and only the smaller while they might be swapped."""
        control = self._device.control
        if control is None:
            return NO_POWER
        limits = super().limits
        if not control.has_defined_sign:
            limits = self._direction.narrowed(limits)
        return limits.within(self._accepted_limits)

    @property
    def has_defined_sign(self) -> bool:
        """Whether SunSpec says which way the control in use goes."""
        return self._device.control is not None and self._device.control.has_defined_sign

    @property
    def writes(self) -> float:
        """How many requests to write have been sent."""
        return self._device.models.writes

    def _open(self) -> None:
        try:
            self._registers.open()
            self._base = find_base(self._registers, self._settings.base)
            self._first_poll()
        except (ModbusError, Unsuitable) as error:
            self._undo_failed_start()
            raise RunError(self._why_it_did_not_start(error)) from None

    def _first_poll(self) -> None:
        try:
            self._poll()
        except Malformed:
            # Some devices have their map at two bases, and confirm a write with its address from base 0.
            may_move = self.writes and self._settings.base is None and self._base != 0
            if not (may_move and has_marker(self._registers, 0)):
                raise
            self._base = 0
            self._is_discovered = False
            self._poll()

    def _undo_failed_start(self) -> None:
        control = self._device.control
        if control and self.writes:
            for step in (control.withdraw, control.release, self._operation.release):
                with contextlib.suppress(ModbusError, Unsuitable):
                    step()

    def _why_it_did_not_start(self, error: ModbusError | Unsuitable) -> str:
        entry = f"hardware.{self._settings.name}"
        control = self._device.control
        if isinstance(error, Unsuitable):
            return f"{self.where} {error}"
        if isinstance(error, WriteRefused) and control:
            remedy = "allow remote control on it"
            if error.values.keys() & {control.timer, *control.reversion_points}:
                remedy += f", or if it has no reversion timer, set {entry}.reversion: 0s to go without a watchdog"
            return f"{self.where} answered with {error}; {remedy}"
        if isinstance(error, ExceptionAnswer):
            return f"{self.where} answered a read with {error}; check its unit, and that it is ready"
        if isinstance(error, Malformed) and self.writes:
            return f"{self.where} answered wrongly: {error}; if it counts its registers from 0, set {entry}.base: 0"
        return f"cannot reach {self.where}: {error}; {what_to_check(self._settings)}"

    def _cycle(self) -> None:
        period_s = min(self._period_s, HEARTBEAT_S) if self._operation.has_heartbeat else self._period_s
        due_s = time.monotonic() + period_s
        try:
            self._poll()
        except ExceptionAnswer as answer:
            self._handle_exception(answer)
        except (ModbusError, Unsuitable) as error:
            if isinstance(error, Malformed):
                self.rejected += 1
            self.problem = str(error)
            # Discover it afresh: a device that restarted may have other models, and has lost its watchdog.
            self._release()
            self._failed_polls += 1
            self._pause(min(_RECONNECT_AFTER_S * self._failed_polls, _LONGEST_RECONNECT_AFTER_S))
        else:
            self._failed_polls = 0
            self._sleep_until(due_s)

    def _handle_exception(self, answer: ExceptionAnswer) -> None:
        """The connection is sound, so it stays open."""
        self.exception_code = answer.code
        self.problem = f"it answered with {answer}"
        refused_mw = self._refused_power(answer)
        if refused_mw:
            blocked = PowerLimits(charge_mw=0.0) if refused_mw < 0 else PowerLimits(discharge_mw=0.0)
            if self._accepted_limits.toward(refused_mw):
                self._accepted_limits = self._accepted_limits.within(blocked)
                return  # poll again at once, since it is still at its last setpoint
        self._failed_polls += 1
        if self._failed_polls >= _EXCEPTIONS_TO_OUTAGE:
            self._exception_outage = f"unable to do as asked ({answer})"
            self._exception_outage_ends_s = time.monotonic() + _EXCEPTION_OUTAGE_S
            self.outage = self._exception_outage
            if self._device.control:
                with contextlib.suppress(ModbusError, Unsuitable):
                    self._device.control.withdraw()
            # A map that has moved also shows as refusals.
            self._is_discovered = False
        self._pause(min(_RETRY_AFTER_S * self._failed_polls, _LONGEST_RECONNECT_AFTER_S))

    def _refused_power(self, answer: ExceptionAnswer) -> float:
        """If it turned down a negative number as illegal, a number with the sign of that power. Otherwise 0."""
        if not isinstance(answer, WriteRefused) or answer.code != ExceptionCode.ILLEGAL_VALUE:
            return 0.0
        return self._settings.setpoint_sign * min(answer.values.get("WSet", 0.0), 0.0) + answer.values.get("OutWRte", 0)

    def _pause(self, seconds: float) -> None:
        """Only closing ends it early. A new setpoint must not, or a failing device would be asked at every step."""
        due_s = time.monotonic() + seconds
        while not self._closing and time.monotonic() < due_s:
            self._sleep_until(due_s)

    def _discover(self) -> None:
        if not self._is_discovered:
            self._registers.open()
            self._device.discover(self._base)
            self._is_discovered = True

    def _poll(self) -> None:
        """Closing must be quick, so it cuts a poll short between requests."""
        self._discover()
        asked_at_s = time.monotonic()
        for model in self._device.polled_models:
            if self._closing:
                return
            asked_at_s = time.monotonic()
            self._device.models.read(model)
        control = self._take_in()
        if self.outage:
            control.withdraw()
            control.resume()
            self._applied_mw = 0.0
            return
        self._take_reading(control, asked_at_s)
        if not self._closing:
            self._command_device(control)

    def _take_in(self) -> Control:
        control = self._device.take_in()
        if time.monotonic() >= self._exception_outage_ends_s:
            self._exception_outage = None
        self.outage = self._device.status.outage or self._exception_outage
        self.device_limits = self._device.limits
        return control

    def _take_reading(self, control: Control, asked_at_s: float) -> None:
        meter = self._device.meter
        values = meter.values()
        missing = self._expected_values - values.keys()
        if missing:
            self._reject(f"it reported {' and '.join(sorted(missing))} as not implemented")
            return
        if values.get("soc", 0.0) > _FULL:
            self._reject(f"it reported a state of charge of {values['soc']:.0%}")
            return
        self._expected_values |= values.keys()
        self._direction.observe(self._applied_mw, values["p_mw"], values.get("soc"), meter.charge_step)
        if follows(control.overdue_mw or 0.0, values["p_mw"]):
            self.did_not_revert = True
        self._accept(values, asked_at_s)

    def _command_device(self, control: Control) -> None:
        limits = self.limits
        wanted_mw = self._wanted.get("p_mw", 0.0)
        limited_mw = limits.clip(wanted_mw)
        self._note_if_held(wanted_mw, whole=super().limits.within(self._accepted_limits))
        control.apply(limited_mw, self._safe.get("p_mw", 0.0), limits)
        if limited_mw != self._applied_mw:
            self._wake()  # measure the response at once
        self._applied_mw = limited_mw
        self._operate()

    def _operate(self) -> None:
        """Model 715 is optional, so a device that turns its writes down is driven without them."""
        try:
            self._operation.beat()
            self._operation.wake()
        except WriteRefused as answer:
            self.exception_code = answer.code
            if "ControllerHb" in answer.values and answer.code != ExceptionCode.BUSY:
                self._operation.stop_beating()

    def _leave_safe(self) -> None:
        # A watchdog ends our setpoint by itself, so only a device without one is a reason to fail the run.
        is_unguarded = not self._settings.reversion_s or self.did_not_revert
        self.exit_problem = "it did not answer in time" if is_unguarded else None
        for _ in range(_TRIES_ON_CLOSING):
            try:
                self._write_exit()
            except (ModbusError, Unsuitable) as error:
                self.problem = f"the safe setpoint was not confirmed: {error}"
                self.exit_problem = str(error) if is_unguarded else None
                if isinstance(error, ExceptionAnswer):
                    time.sleep(_RETRY_AFTER_S)
                else:
                    self._release()
            else:
                self.exit_problem = None
                return

    def _write_exit(self) -> None:
        control = self._device.control
        if control is None:
            return
        self._discover()
        if not self._device.models[control.model].registers:
            self._device.models.read(control.model)
        control.resume()
        if not self._settings.is_pv:
            # Zero is within any limit. It goes first, so that it stands if what follows fails or takes too long.
            safe_mw = self._safe.get("p_mw", 0.0)
            holds = control.holds_on_exit and not self._settings.restores_on_exit
            if not (holds and self.limits.clip(safe_mw) == self._applied_mw):
                control.withdraw()
            if holds:
                self._hold(control, safe_mw)
                return
        control.release()
        self._operation.release()

    def _hold(self, control: Control, safe_mw: float) -> None:
        """Leave it at the safe setpoint, as far as its present limits and state allow."""
        if safe_mw:
            self._device.models.read(*self._device.polled_models)
            self._take_in()
        if self.outage:
            control.withdraw()
        else:
            control.apply(safe_mw, safe_mw, self.limits)
        if not safe_mw:
            self._operation.release()

    def _release(self) -> None:
        self._is_discovered = False
        self._registers.close()
