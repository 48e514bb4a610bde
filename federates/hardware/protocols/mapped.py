"""Polling a Modbus device through the scenario's register map."""

import contextlib
import math
import time
from collections.abc import Callable, Mapping
from functools import partial

from ...errors import RunError
from .limits import PowerLimits
from .mapped_reads import ReadRefused, Snapshot, read_numbers
from .mapped_writes import Commander, WriteRefused
from .modbus import ExceptionAnswer, Malformed, ModbusError, Registers
from .modbus_codes import ExceptionCode
from .polled import PolledConnection
from .settings import Modbus, location, what_to_check

_RETRY_AFTER_S = 0.1
_COARSEST_SOC_STEP = 0.01  # a map does not say how finely the device counts, whatever its register could hold
_TRIES_ON_CLOSING = 2  # the first may only show that the connection has dropped
_POLLS_PER_REPEAT = 2  # so that a heartbeat or a refresh is late by half its period at most


class _Closing(Exception):
    """Cuts a poll short, because closing must be quick."""


class MappedConnection(PolledConnection):
    """Each poll reads the device's states, measurements and limits, and only then writes what has changed."""

    _CLOSE_WITHIN_S = 5.0  # the exit writes take a request each, and the device may have no watchdog

    def __init__(self, settings: Modbus, period_s: float, safe: Mapping[str, float], limits: PowerLimits) -> None:
        self._settings = settings
        self._map = settings.registers
        heartbeat_s = self._map.heartbeat.period_s if self._map.heartbeat else math.inf
        repeat_s = min(heartbeat_s, self._map.refresh_s or math.inf)
        where = f"the Modbus device at {location(settings)} (unit {settings.unit})"
        super().__init__(where, min(period_s, repeat_s / _POLLS_PER_REPEAT), safe, limits, settings.sign_checked)
        self._link = Registers(settings.host, settings.port, settings.unit, settings.serial)
        self._commander = Commander(self._link, self._map, settings.setpoint_sign)

    @property
    def limits(self) -> PowerLimits:
        """The least of the scenario's limits and the device's, and only the smaller while they might be swapped."""
        return self._direction.narrowed(super().limits)

    @property
    def writes(self) -> int:
        """How many requests to write have been sent."""
        return self._commander.writes

    def _open(self) -> None:
        try:
            self._link.open()
            if not self._settings.only_to_exit:
                self._poll()
        except _Closing:
            return
        except ModbusError as error:
            self._leave_safe()  # some start writes may have been made
            raise RunError(self._describe_failed_start(error)) from None

    def _describe_failed_start(self, error: ModbusError) -> str:
        map_key = f"hardware.{self._settings.name}.registers"
        if isinstance(error, WriteRefused):
            return f"{self.where} {error}; check {map_key}, and allow remote control on the device"
        if isinstance(error, ReadRefused):
            return f"{self.where}: {error}; check the addresses and tables in {map_key}"
        return f"cannot reach {self.where}: {error}; {what_to_check(self._settings)}"

    def _cycle(self) -> None:
        wait_s = self._period_s
        started_at_s = time.monotonic()
        try:
            if not (self._settings.only_to_exit or self.fatal_problem):
                self._poll()
        except _Closing:
            return
        except WriteRefused as error:
            self.fatal_problem = f"{error}; check hardware.{self._settings.name}.registers against its manual"
            with contextlib.suppress(ModbusError):
                self._commander.zero()
        except ModbusError as error:
            self._recover_from(error)
            wait_s = max(wait_s, _RETRY_AFTER_S)
        self._sleep_until(started_at_s + wait_s)

    def _recover_from(self, error: ModbusError) -> None:
        self.rejected += isinstance(error, Malformed)
        if isinstance(error, ExceptionAnswer):
            self.exception_code = error.code
        else:
            self._link.close()
            self._commander.forget()
        self.problem = str(error)
        # A device that cannot be read may still take writes. It must not stay at its last setpoint.
        if self._commander.has_written and self._wanted == self._safe and not self._closing:
            with contextlib.suppress(ModbusError):
                self._commander.zero()

    def _poll(self) -> None:
        asked_at_s = time.monotonic()
        snapshot = self._read(self._stop_if_closing)
        self._stop_if_closing()
        commander = self._commander
        if self.outage:
            if commander.has_written:
                commander.zero()  # so that it does not resume at an old setpoint
            commander.is_in_control = False
            return
        self._require_ratings()
        fault = self._fault_in(snapshot)
        if fault:
            self._reject(fault)
            if not commander.has_written:  # a map that reads wrongly is not trusted to write
                return
        else:
            self._observe_direction(snapshot)
        wanted_mw = self._wanted.get("p_mw", 0.0)
        self._note_if_held(wanted_mw, whole=super().limits)
        commander.take_control()
        commander.set_power(wanted_mw, self.limits, snapshot)
        self._applied_mw = self.limits.clip(wanted_mw)
        commander.beat()
        if not fault:  # only now, so that a device whose writes fail does not count as live
            self._accept({name: value for name, value in snapshot.readings.items() if value is not None}, asked_at_s)

    def _observe_direction(self, snapshot: Snapshot) -> None:
        measured_mw = snapshot.readings["p_mw"] or 0.0
        self._direction.observe(self._applied_mw, measured_mw, snapshot.readings.get("soc"), _COARSEST_SOC_STEP)

    def _stop_if_closing(self) -> None:
        if self._closing:
            raise _Closing

    def _read(self, before_request: Callable[[], None] = lambda: None) -> Snapshot:
        """Read every register, and take in the states and limits. A limit that has no value keeps its last one."""
        snapshot = Snapshot(self._map, read_numbers(self._link, self._map.polled, before_request))
        charge_mw = snapshot.limit_mw(self._map.charge_limit)
        discharge_mw = snapshot.limit_mw(self._map.discharge_limit)
        self.device_limits = PowerLimits(
            charge_mw=self.device_limits.charge_mw if charge_mw is None else charge_mw,
            discharge_mw=self.device_limits.discharge_mw if discharge_mw is None else discharge_mw,
        )
        self.outage = snapshot.outage
        return snapshot

    @property
    def _is_rated(self) -> bool:
        limits = self.device_limits
        may_charge = self._scenario_limits.charge_mw > 0
        lacks_rating = math.isinf(limits.discharge_mw) or (may_charge and math.isinf(limits.charge_mw))
        return self._settings.rating_is_stated or not lacks_rating

    def _require_ratings(self) -> None:
        if not self._is_rated:
            raise RunError(
                f"{self.where} gives no rating in `charge_limit` or `discharge_limit`; "
                f"set hardware.{self._settings.name}.rated_kw to the most that it may be asked for, from its nameplate"
            )

    def _fault_in(self, snapshot: Snapshot) -> str | None:
        readings = snapshot.readings
        missing = [name for name, value in readings.items() if value is None]
        if missing:
            return f"it gave no value for {' and '.join(missing)}"
        if any(snapshot.exponent(setpoint.register) is None for setpoint in self._map.setpoints):
            return "it gave no scale factor for its setpoint"
        soc = readings.get("soc") or 0.0
        return None if 0 <= round(soc, 6) <= 1 else f"it reported a state of charge of {soc:.0%}"

    def _leave_safe(self) -> None:
        if not (self._commander.has_written or (self._settings.only_to_exit and self._may_be_our_device())):
            return
        self.exit_problem = "it did not answer in time"
        exit_writes = [partial(self._commander.make_exit_write, write) for write in self._map.exit]
        # Each is tried whatever became of those before it.
        problems = [self._try_twice(step) for step in (self._write_safe_setpoint, *exit_writes)]
        self.exit_problem = next(filter(None, problems), None)

    def _may_be_our_device(self) -> bool:
        """One that lacks the map's registers was never under our control, and must not be written to."""
        try:
            read_numbers(self._link, self._map.power)
        except ReadRefused as error:
            return error.code not in (ExceptionCode.ILLEGAL_FUNCTION, ExceptionCode.ILLEGAL_ADDRESS)
        except ModbusError:
            return True
        return True

    def _try_twice(self, step: Callable[[], None]) -> str | None:
        """Returns what went wrong, if it did both times."""
        problem = None
        for _ in range(_TRIES_ON_CLOSING):
            try:
                step()
                return None
            except ModbusError as error:
                problem = f"it {error}" if isinstance(error, WriteRefused) else str(error)
                self._link.close()
        return problem

    def _write_safe_setpoint(self) -> None:
        self._commander.zero()  # first, so that it stands if the reads fail or take too long
        safe_mw = self._safe.get("p_mw", 0.0)
        if safe_mw and not self.fatal_problem:
            snapshot = self._read()
            if self._is_rated and not self.outage:
                self._commander.set_power(safe_mw, self.limits, snapshot)

    def _release(self) -> None:
        self._link.close()
