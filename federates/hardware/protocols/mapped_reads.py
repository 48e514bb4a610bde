"""Reading a device through its register map. Nothing here writes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from .modbus import ExceptionAnswer, Registers
from .register_map import LARGEST_SCALE_FACTOR, WATTS_PER_MW, Register, RegisterMap


class ReadRefused(ExceptionAnswer):
    """The device answered a read with a Modbus exception. The message names the registers."""

    def __init__(self, code: int, registers: str) -> None:
        super().__init__(code)
        self._registers = registers

    def __str__(self) -> str:
        return f"it answered a read of {self._registers} with {super().__str__()}"


class Snapshot:
    """What a device's registers held at one poll. A value that it does not give is None."""

    def __init__(self, register_map: RegisterMap, numbers: dict[Register, float]) -> None:
        self._map = register_map
        self.numbers = numbers

    def exponent(self, register: Register) -> int | None:
        """A register's scale factor, as a power of ten. It is 0 for a register that has none."""
        if register.exponent is None:
            return 0
        exponent = int(self.numbers[register.exponent])
        return exponent if abs(exponent) <= LARGEST_SCALE_FACTOR else None

    def value(self, register: Register) -> float | None:
        """A register's value, after its scale."""
        number = self.numbers[register]
        exponent = self.exponent(register)
        if exponent is None or not register.is_value(number):
            return None
        return number * register.scale * 10.0**exponent

    def limit_mw(self, register: Register | None) -> float | None:
        """The magnitude of a limit. Some devices give the one for charging as a negative power."""
        watts = None if register is None else self.value(register)
        return None if watts is None else abs(watts) / WATTS_PER_MW

    @property
    def readings(self) -> dict[str, float | None]:
        """Those of `p_mw`, `q_mvar` and `soc` that the map has."""
        soc = () if self._map.soc is None else (self._map.soc,)
        sources = (
            ("p_mw", self._map.power, WATTS_PER_MW),
            ("q_mvar", self._map.reactive_power, WATTS_PER_MW),
            ("soc", soc, 100.0),
        )
        return {name: self._total(registers, base) for name, registers, base in sources if registers}

    @property
    def outage(self) -> str | None:
        """Why the device cannot follow a setpoint, or None if it can."""
        for state in self._map.states:
            number = self.numbers[state.register]
            if not state.allows(number):
                return f"out of service (register {state.register.address} is {number})"
        return None

    def _total(self, registers: Iterable[Register], base: float) -> float | None:
        total = 0.0
        for register in registers:
            value = self.value(register)
            if value is None:
                return None
            total += value
        return total / base


def read_numbers(
    link: Registers, registers: Iterable[Register], before_request: Callable[[], None] = lambda: None
) -> dict[Register, float]:
    """The numbers that these registers store. Neighbours are read in one request, and nothing else is read."""
    by_table: dict[tuple[int | None, bool], list[Register]] = defaultdict(list)
    for register in registers:
        by_table[register.unit, register.is_input].append(register)
    numbers = {}
    for (unit, is_input), members in by_table.items():
        words: dict[int, int] = {}
        for block in _blocks({address for register in members for address in register.addresses}):
            before_request()
            try:
                words.update(zip(block, link.read(block.start, len(block), is_input=is_input, unit=unit), strict=True))
            except ExceptionAnswer as error:
                table = "input" if is_input else "holding"
                raise ReadRefused(error.code, f"{table} {_name(block)}") from None
        for register in members:
            numbers[register] = register.number([words[address] for address in register.addresses])
    return numbers


def _blocks(addresses: set[int]) -> Iterator[range]:
    """The runs of consecutive addresses."""
    for start in sorted(address for address in addresses if address - 1 not in addresses):
        stop = start
        while stop in addresses:
            stop += 1
        yield range(start, stop)


def _name(block: range) -> str:
    return f"register {block.start}" if len(block) == 1 else f"registers {block.start} to {block[-1]}"
