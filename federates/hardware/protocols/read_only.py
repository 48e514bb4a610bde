"""A link to a Modbus device that cannot write, and cannot go on for ever."""

import time

from ...errors import RunError
from .modbus import Registers
from .settings import Modbus, SunSpec, location

_GIVE_UP_AFTER_S = 60.0


class ReadOnlyRegisters(Registers):
    """For looking at a device. It also times the device's answers."""

    def __init__(self, settings: SunSpec | Modbus) -> None:
        super().__init__(settings.host, settings.port, settings.unit, settings.serial)
        self._where = location(settings)
        self._give_up_at_s = time.monotonic() + _GIVE_UP_AFTER_S
        self.answer_times_s: list[float] = []

    def read(self, start: int, count: int, *, is_input: bool = False, unit: int | None = None) -> list[int]:
        """As `Registers.read`, until time is up."""
        asked_at_s = time.monotonic()
        if asked_at_s > self._give_up_at_s:
            raise RunError(f"{self._where} was still being read after {_GIVE_UP_AFTER_S:g} s; check its unit and base")
        values = super().read(start, count, is_input=is_input, unit=unit)
        self.answer_times_s.append(time.monotonic() - asked_at_s)
        return values

    def write(self, start: int, registers: list[int], *, unit: int | None = None) -> None:
        """Refuses."""
        raise RunError(f"a write to register {start} of {self._where} was stopped, because this link only reads")

    def write_one(self, address: int, value: int, *, unit: int | None = None) -> None:
        """Refuses."""
        self.write(address, [value], unit=unit)
