"""Commanding a device through its register map, with as few writes as it allows."""

import contextlib
import math
import time

from .limits import PowerLimits
from .mapped_reads import Snapshot
from .modbus import ModbusError, Refused, Registers
from .register_map import WATTS_PER_MW, Register, RegisterMap, Setpoint, Write

_HEARTBEAT_COUNTS = 32_767  # what every type can store


class WriteRefused(ModbusError):
    """The device turned a write down, and would do so again. The message names the register and the number."""


class Commander:
    """Writes a map's setpoints, modes and heartbeat. It remembers what it wrote, and does not write that again."""

    def __init__(self, link: Registers, register_map: RegisterMap, setpoint_sign: int) -> None:
        self._link = link
        self._map = register_map
        self._setpoint_sign = setpoint_sign
        self._written: dict[tuple[int | None, int], list[int]] = {}  # by unit and address
        self._is_charging: bool | None = None
        self._refresh_due_s = math.inf
        self._heartbeat_due_s = 0.0
        self._heartbeats = 0
        self.is_in_control = False  # whether the start writes are in force, as far as we know
        self.writes = 0  # requests so far

    @property
    def has_written(self) -> bool:
        """Whether the device may hold anything of ours."""
        return self.writes > 0

    def forget(self) -> None:
        """Assume nothing of the device's registers, because it may have restarted."""
        self._written.clear()
        self._is_charging = None
        self.is_in_control = False

    def take_control(self) -> None:
        """Make the start writes, unless they are in force and no refresh is due."""
        now_s = time.monotonic()
        if not self.is_in_control:
            # Enabling must not bring back an old setpoint. Some devices take none until they are enabled.
            with contextlib.suppress(WriteRefused):
                self.zero()
        elif now_s < self._refresh_due_s:
            return
        self._written.clear()
        for write in self._map.start:
            self._write(write.register, write.number)
        self.is_in_control = True
        self._refresh_due_s = now_s + (self._map.refresh_s or math.inf)

    def set_power(self, p_mw: float, limits: PowerLimits, snapshot: Snapshot) -> None:
        """Ask for a power into the grid, within the limits. `snapshot` gives the setpoints' scale factors."""
        watts = self._setpoint_sign * limits.clip(p_mw) * WATTS_PER_MW
        is_charging = watts < 0 if watts else bool(self._is_charging)
        active = self._map.setpoint or (self._map.charge if is_charging else self._map.discharge)
        exponent = None if active is None else snapshot.exponent(active.register)
        if active is None or exponent is None:
            self.zero()
            return
        mode = self._map.charge_mode if is_charging else self._map.discharge_mode
        if mode and is_charging != self._is_charging:
            self.zero()  # or the new mode would start at the old mode's power
        self._zero_all_but(active)
        for write in mode:
            self._write_if_changed(write.register, write.number)
        self._is_charging = is_charging
        number = active.number(
            watts if self._map.setpoint else abs(watts),
            largest_w=limits.toward(p_mw) * WATTS_PER_MW,
            exponent=exponent,
        )
        self._write_if_changed(active.register, number)

    def zero(self) -> None:
        """Ask for no power, which is within any limit and at any scale."""
        for setpoint in self._map.setpoints:
            self._write_if_changed(setpoint.register, 0)

    def beat(self) -> None:
        """Write the heartbeat, if there is one and it is due."""
        heartbeat = self._map.heartbeat
        now_s = time.monotonic()
        if heartbeat is None or now_s < self._heartbeat_due_s:
            return
        self._heartbeats = self._heartbeats % _HEARTBEAT_COUNTS + 1
        self._write(heartbeat.register, self._heartbeats if heartbeat.number is None else heartbeat.number)
        self._heartbeat_due_s = now_s + heartbeat.period_s

    def make_exit_write(self, write: Write) -> None:
        """Make one of the writes that hand control back."""
        self.is_in_control = False
        self._write(write.register, write.number)

    def _zero_all_but(self, active: Setpoint) -> None:
        for setpoint in self._map.setpoints:
            if _place(setpoint.register) != _place(active.register):
                self._write_if_changed(setpoint.register, 0)

    def _write_if_changed(self, register: Register, number: float) -> None:
        if self._written.get(_place(register)) != register.words(number):
            self._write(register, number)

    def _write(self, register: Register, number: float) -> None:
        words = register.words(number)
        self._written.pop(_place(register), None)  # unknown, until the device confirms
        self.writes += 1
        try:
            if len(words) == 1 and self._map.single_writes:
                self._link.write_one(register.address, words[0], unit=register.unit)
            else:
                self._link.write(register.address, words, unit=register.unit)
        except Refused as error:
            raise WriteRefused(f"refused {number:g} in register {register.address} ({error})") from None
        self._written[_place(register)] = words


def _place(register: Register) -> tuple[int | None, int]:
    return register.unit, register.address
