"""A vendor's own Modbus registers: where each value is, and how it is stored."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass

from .limits import float32_within, round_within

WATTS_PER_MW = 1e6
LARGEST_SCALE_FACTOR = 10  # as a power of ten, either way
_FORMATS = {
    "int16": ">h",
    "uint16": ">H",
    "int32": ">i",
    "uint32": ">I",
    "int64": ">q",
    "uint64": ">Q",
    "float32": ">f",
    "float64": ">d",
}
_BITS_PER_WORD = 16
_LARGEST_FLOAT = 1e30  # beyond it, a float is some vendor's code for "no value"


@dataclass(frozen=True)
class Register:
    """One number, in one to four consecutive 16-bit words.

    Its value is the stored number times `scale`, and times ten to the power that the register `scale_factor` holds.
    """

    address: int
    type: str = "uint16"
    is_input: bool = False  # an input register, and not a holding register
    low_word_first: bool = False
    unit: int | None = None  # None: the device's own
    scale: float = 1.0
    scale_factor: int | None = None

    @property
    def size(self) -> int:
        """Its number of words."""
        return struct.calcsize(_FORMATS[self.type]) // 2

    @property
    def addresses(self) -> range:
        """The address of each of its words."""
        return range(self.address, self.address + self.size)

    @property
    def is_float(self) -> bool:
        """Whether it stores fractions."""
        return self.type.startswith("float")

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest number that its type can store."""
        if self.is_float:
            return -_LARGEST_FLOAT, _LARGEST_FLOAT
        count = 2 ** (_BITS_PER_WORD * self.size)
        return (0, count - 1) if self.type.startswith("u") else (-count // 2, count // 2 - 1)

    @property
    def no_value(self) -> float:
        """The number with which devices say that they have no value."""
        if self.is_float:
            return math.nan
        lowest, highest = self.span
        return lowest or highest

    @property
    def exponent(self) -> "Register | None":
        """The register that holds its scale factor, if it has one."""
        if self.scale_factor is None:
            return None
        return Register(self.scale_factor, "int16", is_input=self.is_input, unit=self.unit)

    def number(self, words: Sequence[int]) -> float:
        """The number that these words store."""
        ordered = words[::-1] if self.low_word_first else words
        return struct.unpack(_FORMATS[self.type], struct.pack(f">{self.size}H", *ordered))[0]

    def is_value(self, number: float) -> bool:
        """Whether a stored number is anything but a code for "no value"."""
        return abs(number) < _LARGEST_FLOAT and number != self.no_value

    def words(self, number: float) -> list[int]:
        """The words that store a number, which must be within `span`."""
        packed = struct.pack(_FORMATS[self.type], number if self.is_float else int(number))
        words = list(struct.unpack(f">{self.size}H", packed))
        return words[::-1] if self.low_word_first else words

    def nearest(self, number: float, largest: float = math.inf) -> float:
        """The number nearest to this one that it can store, of magnitude `largest` at most. It never wraps around."""
        lowest, highest = self.span
        if not self.is_float:  # a setpoint must not be taken for "no value"
            lowest += lowest == self.no_value
            highest -= highest == self.no_value
        largest = min(largest, -lowest if number < 0 else highest)
        bounded = min(max(number, -largest), largest)
        if not self.is_float:
            return min(max(round_within(bounded, largest), lowest), highest)
        if bounded == 0:
            return 0.0  # never -0.0
        return float32_within(bounded, largest) if self.type == "float32" else bounded


@dataclass(frozen=True)
class Write:
    """A fixed number to store in a register."""

    register: Register
    number: int | float


@dataclass(frozen=True)
class Setpoint:
    """A register that takes a power: in watts, or with `percent_of_w` as a percentage of that many watts."""

    register: Register
    percent_of_w: float | None = None

    def watts_per_count(self, exponent: int) -> float:
        """The power that a stored 1 stands for, given the register's present scale factor."""
        watts_per_value = 1.0 if self.percent_of_w is None else self.percent_of_w / 100
        return self.register.scale * 10.0**exponent * watts_per_value

    def number(self, watts: float, largest_w: float, exponent: int) -> float:
        """What to store for this power. It stands for `largest_w` at most, and for no more than 100%."""
        step_w = self.watts_per_count(exponent)
        largest_w = min(largest_w, self.percent_of_w or math.inf)
        return self.register.nearest(watts / step_w, largest=largest_w / abs(step_w))


@dataclass(frozen=True)
class State:
    """A register that says whether the device can follow a setpoint."""

    register: Register
    in_service: tuple[int, ...]
    mask: int | None = None  # the bits that count

    def allows(self, number: float) -> bool:
        """Whether this stored number means that the device is in service."""
        return (number if self.mask is None else int(number) & self.mask) in self.in_service


@dataclass(frozen=True)
class Heartbeat:
    """A register that the device wants written every `period_s`: with `number`, or else with a rising count."""

    register: Register
    period_s: float
    number: int | float | None = None


@dataclass(frozen=True)
class RegisterMap:
    """All that we read from a device and write to it. Powers are in W and var, and the state of charge in percent.

    It has either a signed `setpoint`, or `charge` and `discharge`, which take magnitudes.
    """

    power: tuple[Register, ...]  # their sum, into the grid
    reactive_power: tuple[Register, ...] = ()
    soc: Register | None = None
    states: tuple[State, ...] = ()
    charge_limit: Register | None = None
    discharge_limit: Register | None = None
    setpoint: Setpoint | None = None
    charge: Setpoint | None = None
    discharge: Setpoint | None = None
    start: tuple[Write, ...] = ()
    charge_mode: tuple[Write, ...] = ()
    discharge_mode: tuple[Write, ...] = ()
    exit: tuple[Write, ...] = ()
    heartbeat: Heartbeat | None = None
    refresh_s: float | None = None  # None: write only what has changed
    single_writes: bool = True  # whether one word is written with function 6, and not 16

    @property
    def setpoints(self) -> list[Setpoint]:
        """The registers that take a power."""
        return [setpoint for setpoint in (self.setpoint, self.charge, self.discharge) if setpoint]

    @property
    def measured(self) -> list[Register]:
        """The registers of its readings and its limits."""
        optional = (self.soc, self.charge_limit, self.discharge_limit)
        return [*self.power, *self.reactive_power, *(register for register in optional if register)]

    @property
    def setpoint_exponents(self) -> list[Register]:
        """The scale factors that must be known before a power can be written."""
        return [exponent for setpoint in self.setpoints if (exponent := setpoint.register.exponent)]

    @property
    def polled(self) -> list[Register]:
        """Every register that a poll reads."""
        exponents = [exponent for register in self.measured if (exponent := register.exponent)]
        return [*self.measured, *exponents, *(state.register for state in self.states), *self.setpoint_exponents]
