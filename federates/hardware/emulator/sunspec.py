"""The battery, or a PV inverter in full sun, as a SunSpec device."""

import math

from ..protocols.sunspec_models import (
    BASIC_STORAGE,
    BATTERY,
    END_OF_MODELS,
    MARKER,
    MEASUREMENTS,
    OPERATION,
    STORAGE,
    Block,
    points,
)
from .battery import Battery, Inverter
from .sunspec_blocks import KILO, meter_model, starting_blocks, value_of
from .sunspec_controls import rules_for

BASE = 40_000
_HEARTBEAT_LASTS_S = 3.0
_CHARGE_POINTS = {STORAGE: "SoC", BASIC_STORAGE: "ChaState", BATTERY: "SoC"}
_OUT_OF_SERVICE = {"switched-off", "faulted", "disconnected"}


class IllegalValue(Exception):
    """The registers can be written, but not with that value."""


class SunSpecBattery:
    """The device's registers, and its timers. Call `advance` before each read or write."""

    def __init__(self, battery: Battery) -> None:
        self.inverter = Inverter(battery)
        self._quirks = battery.quirks
        self._blocks = starting_blocks(battery)
        self._meter = self._blocks[meter_model(battery)]
        self._rules = rules_for(battery, self._blocks)
        self._controls = self._blocks[self._rules.model]
        self._reverts_at_s = math.inf
        self._heartbeat_ends_s = math.inf
        self._has_heartbeat = "needs-heartbeat" not in self._quirks
        self._is_in_standby = "standby" in self._quirks
        self._now_s = 0.0
        self._follow_controls()

    def advance(self, now_s: float) -> None:
        """Run until this wall time, and act on the timers that run out on the way."""
        while (at_s := min(self._reverts_at_s, self._heartbeat_ends_s)) <= now_s:
            self.inverter.advance(at_s)
            if at_s == self._reverts_at_s:
                self._reverts_at_s = math.inf
                if "never-reverts" not in self._quirks:
                    self._rules.revert(self._controls)
            else:
                self._heartbeat_ends_s = math.inf
                self._has_heartbeat = False
            self._follow_controls()
        self.inverter.advance(now_s)
        self._now_s = now_s

    def read(self, start: int, count: int) -> list[int] | None:
        """The values of `count` registers from address `start`, or None if there are no such registers."""
        self._refresh_readings()
        registers = list(MARKER)
        for block in self._blocks.values():
            registers += block.registers
        registers += [END_OF_MODELS, 0]  # the end model has no length
        first = self._place_in_map(start)
        if first < 0 or first + count > len(registers):
            return None
        return registers[first : first + count]

    def write(self, start: int, registers: list[int]) -> bool:
        """Write registers from address `start`. Returns False, and writes none, if any is not writable."""
        first = self._place_in_map(start) - len(MARKER)
        for block in self._blocks.values():
            if 0 <= first < len(block.registers):
                return self._write_to(block, range(first, first + len(registers)), registers)
            first -= len(block.registers)
        return False

    def _place_in_map(self, address: int) -> int:
        is_from_zero = "base-0-echo" in self._quirks and address < BASE
        return address if is_from_zero else address - BASE

    def _write_to(self, block: Block, offsets: range, registers: list[int]) -> bool:
        by_name = points(block.model).items()
        names = [name for name, point in by_name if point.offset < offsets.stop and offsets.start < point.end]
        writable = {self._rules.model: self._rules.writable, OPERATION: ("ControllerHb", "OpCtl")}.get(block.model, ())
        if offsets.stop > len(block.registers) or any(name not in writable for name in names):
            return False
        changed = Block(block.model, list(block.registers))
        changed.registers[offsets.start : offsets.stop] = registers
        if "no-reversion" in self._quirks and any(block.get(name) is None for name in names):
            return False
        if "refuses-negative" in self._quirks and any((changed.get(name) or 0) < 0 for name in names):
            raise IllegalValue
        has_changed = changed.registers != block.registers
        block.registers[:] = changed.registers
        if "ControllerHb" in names and has_changed and "needs-heartbeat" in self._quirks:
            self._has_heartbeat = True
            self._heartbeat_ends_s = self._now_s + _HEARTBEAT_LASTS_S
        if "OpCtl" in names:
            self._operate(points(OPERATION)["OpCtl"].symbols.get(int(block.get("OpCtl") or 0)))
        if set(names).intersection(self._rules.restarting):
            self._restart_timer()
        self._follow_controls()
        return True

    def _operate(self, command: str | None) -> None:
        self._is_in_standby = command not in ("START", "EXIT_STANDBY")
        if "faulted" not in self._quirks:
            self._meter.set(InvSt=value_of(MEASUREMENTS, "InvSt", "STANDBY" if self._is_in_standby else "RUNNING"))

    def _refresh_readings(self) -> None:
        inverter = self.inverter
        sign = -1 if "reversed-reading" in self._quirks else 1
        self._meter.set(W=None if inverter.has_fault("nan") else sign * inverter.measured_kw() * KILO)
        for model, name in _CHARGE_POINTS.items():
            if model in self._blocks:
                self._blocks[model].set(**{name: inverter.soc * 100})
        if STORAGE in self._blocks:
            self._blocks[STORAGE].set(WHAvail=inverter.soc * inverter.battery.capacity_kwh * KILO)
        if self._rules.time_left:
            left_s = self._reverts_at_s - self._now_s
            self._controls.set(**{self._rules.time_left: math.ceil(left_s) if math.isfinite(left_s) else 0})

    def _restart_timer(self) -> None:
        reversion_s = self._controls.get(self._rules.timer)
        if reversion_s and self._controls.get(self._rules.enable):
            self._reverts_at_s = self._now_s + reversion_s
        else:
            self._reverts_at_s = math.inf

    def _follow_controls(self) -> None:
        obeyed = Block(self._controls.model, list(self._controls.registers))
        if "ignores-setpoint" in self._quirks or not self._has_heartbeat:
            obeyed.set(**{self._rules.enable: 0})
        elif "reverts-early" in self._quirks and math.isfinite(self._reverts_at_s):
            self._rules.revert(obeyed)
        is_idle = self._is_in_standby or _OUT_OF_SERVICE.intersection(self._quirks)
        self.inverter.setpoint_kw = 0.0 if is_idle else self._rules.asked_kw(obeyed, self.inverter.battery)
