"""The battery behind a scenario's register map. It does what the map says that the real device does."""

from dataclasses import dataclass

from ..protocols.register_map import Register, RegisterMap, Setpoint, Write
from .battery import Battery, Inverter

_WATTS_PER_KW = 1e3
_Word = tuple[int, bool, int]  # a unit, whether it is an input register, and an address


@dataclass(frozen=True)
class MappedUnit:
    """A register map, and the Modbus unit of those of its registers that name none."""

    registers: RegisterMap
    unit: int


class MappedBattery:
    """Has the map's registers and no others. Scale factors are 0. Call `advance` before each read or write."""

    def __init__(self, battery: Battery, mapped: MappedUnit) -> None:
        register_map = mapped.registers
        self.inverter = Inverter(battery)
        self._map = register_map
        self._unit = mapped.unit
        writes = (*register_map.start, *register_map.charge_mode, *register_map.discharge_mode, *register_map.exit)
        written = [one.register for one in (*writes, *register_map.setpoints, register_map.heartbeat) if one]
        self._writable = {word for register in written for word in self._words_of(register)}
        readable = {word for register in register_map.polled for word in self._words_of(register)}
        self._memory = dict.fromkeys(readable | self._writable, 0)
        for state in register_map.states:
            self._store(state.register, state.in_service[0])
        for limit in (register_map.charge_limit, register_map.discharge_limit):
            if limit:
                self._show((limit,), battery.rated_kw * _WATTS_PER_KW, is_magnitude=True)

    def advance(self, now_s: float) -> None:
        """Run until this wall time."""
        self.inverter.advance(now_s)

    def read(self, start: int, count: int, unit: int, is_input: bool) -> list[int] | None:
        """The values of `count` registers from address `start`, or None if there are no such registers."""
        inverter = self.inverter
        self._show(self._map.power, inverter.measured_kw() * _WATTS_PER_KW)
        if inverter.has_fault("nan"):
            self._store(self._map.power[0], self._map.power[0].no_value)
        if self._map.soc:
            self._show((self._map.soc,), inverter.soc * 100)
        words = [(unit, is_input, address) for address in range(start, start + count)]
        return [self._memory[word] for word in words] if self._memory.keys() >= set(words) else None

    def write(self, start: int, registers: list[int], unit: int) -> bool:
        """Write registers from address `start`. Returns False, and writes none, if any is not writable."""
        words = [(unit, False, address) for address in range(start, start + len(registers))]
        if not self._writable.issuperset(words):
            return False
        self._memory.update(zip(words, registers, strict=True))
        self.inverter.setpoint_kw = self._asked_w() / _WATTS_PER_KW
        return True

    def _asked_w(self) -> float:
        register_map = self._map
        if not self._are_in_force(register_map.start):
            return 0.0
        signed_w = self._watts(register_map.setpoint)
        discharge_w = max(signed_w, 0.0) + self._watts(register_map.discharge)
        charge_w = max(-signed_w, 0.0) + self._watts(register_map.charge)
        may_discharge = self._are_in_force(register_map.discharge_mode)
        may_charge = self._are_in_force(register_map.charge_mode)
        return discharge_w * may_discharge - charge_w * may_charge

    def _are_in_force(self, writes: tuple[Write, ...]) -> bool:
        last_by_register = {write.register: write.number for write in writes}
        return all(self._load(register) == register.words(number) for register, number in last_by_register.items())

    def _watts(self, setpoint: Setpoint | None) -> float:
        if setpoint is None:
            return 0.0
        return setpoint.register.number(self._load(setpoint.register)) * setpoint.watts_per_count(exponent=0)

    def _show(self, registers: tuple[Register, ...], value: float, is_magnitude: bool = False) -> None:
        """Share a value among registers that are summed. Each takes what it can hold of the rest."""
        for register in registers:
            number = register.nearest(abs(value / register.scale) if is_magnitude else value / register.scale)
            self._store(register, number)
            value -= number * register.scale

    def _store(self, register: Register, number: float) -> None:
        self._memory.update(zip(self._words_of(register), register.words(number), strict=True))

    def _load(self, register: Register) -> list[int]:
        return [self._memory[word] for word in self._words_of(register)]

    def _words_of(self, register: Register) -> list[_Word]:
        unit = self._unit if register.unit is None else register.unit
        return [(unit, register.is_input, address) for address in register.addresses]
