"""SunSpec's points in Modbus registers, laid out by the model definitions that pysunspec2 ships.

A SunSpec device holds a chain of numbered *models*. Each is a fixed list of named values, its *points*. A point is an
integer in one or more 16-bit registers, and its true value is that integer times ten to the power of a *scale factor*,
which is another point of the same model. Models 111 to 113 hold floats instead.
"""

import functools
import importlib.util
import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field

from ...errors import InputError

MARKER = [0x5375, 0x6E53]  # "SunS", which starts the chain
END_OF_MODELS = 0xFFFF
HEADER_REGISTERS = 2  # each model starts with its number and its length
WATTS_PER_MW = 1e6

# The models' numbers.
COMMON = 1
INVERTERS = (103, 102, 101, 113, 112, 111)  # the older measurements: three-phase, split-phase and single-phase
NAMEPLATE = 120
BASIC_SETTINGS = 121
BASIC_CONTROLS = 123
BASIC_STORAGE = 124
MEASUREMENTS = 701
CAPACITY = 702
CONTROLS = 704
STORAGE = 713
OPERATION = 715
BATTERY = 802

DISABLED = 0  # the values of WSetEna and its like
ENABLED = 1
IN_WATTS = 1  # a value of WSetMod

_REGISTER_BYTES = 2
_REGISTER_VALUES = 2**16
_LARGEST_SCALE_FACTOR = 10
_FLOAT = struct.Struct(">f")


def require_extra(user: str) -> None:
    """Raise an InputError that names `user`, unless the libraries for SunSpec and Modbus are installed."""
    if not all(importlib.util.find_spec(name) for name in ("sunspec2", "pymodbus", "serial")):
        raise InputError(f"{user} needs the hardware extra; in gridtempo's folder, run: pip install '.[hardware]'")


@dataclass(frozen=True)
class Point:
    """Where a point lies in its model, and how its integer is stored."""

    offset: int  # in registers, from the model's ID register
    size: int  # in registers
    kind: str  # SunSpec's type, such as "int16"
    scale_factor: str | None  # the name of the point that scales it
    symbols: dict[int, str] = field(default_factory=dict)  # the names of its values, or of its bits

    @property
    def end(self) -> int:
        """The offset just after its last register."""
        return self.offset + self.size

    def encode(self, value: float | None) -> list[int]:
        """The registers for an unscaled value, the most significant first.

        None gives the code for "not implemented". A number saturates short of that code, and never wraps around.
        """
        if self.kind == "float32":
            data = _FLOAT.pack(math.nan if value is None else value)
        else:
            raw = self._not_implemented if value is None else self._saturated(value)
            data = raw.to_bytes(_REGISTER_BYTES * self.size, signed=self._signed)
        starts = range(0, len(data), _REGISTER_BYTES)
        return [int.from_bytes(data[start : start + _REGISTER_BYTES]) for start in starts]

    def decode(self, registers: Sequence[int]) -> float | None:
        """The unscaled value. None if it is not implemented, is cut short, or is a scale factor out of range."""
        if len(registers) != self.size:
            return None
        data = b"".join(register.to_bytes(_REGISTER_BYTES) for register in registers)
        if self.kind == "float32":
            (number,) = _FLOAT.unpack(data)
            return number if math.isfinite(number) else None
        raw = int.from_bytes(data, signed=self._signed)
        if raw == self._not_implemented:
            return None
        if self.kind == "sunssf" and abs(raw) > _LARGEST_SCALE_FACTOR:
            return None
        return raw

    def symbol(self, number: int) -> str:
        """SunSpec's name for a value or a bit, in lower case."""
        return self.symbols.get(number, f"undefined {number}").lower().replace("_", " ")

    def in_words(self, value: int) -> str:
        """The name of a value, or those of the bits that are set."""
        if not self.kind.startswith("bitfield"):
            return self.symbol(value)
        return ", ".join(self.symbol(bit) for bit in range(value.bit_length()) if value >> bit & 1) or "none"

    @property
    def _signed(self) -> bool:
        return self.kind.startswith("int") or self.kind in ("sunssf", "pad")

    @property
    def _not_implemented(self) -> int:
        """SunSpec's code: zeros for text, the lowest value of a signed type, and the highest of an unsigned one."""
        if self.kind == "string":
            return 0
        values = _REGISTER_VALUES**self.size
        return -(values // 2) if self._signed else values - 1

    def _saturated(self, value: float) -> int:
        values = _REGISTER_VALUES**self.size
        highest = values // 2 - 1 if self._signed else values - 2
        lowest = -highest if self._signed else 0
        return round(min(max(value, lowest), highest))


@functools.cache
def points(model: int) -> dict[str, Point]:
    """Every point of a model by name, in the order of its registers. The model must have no repeating group.

    A point in a subgroup is named `group.point`.
    """
    from sunspec2.device import get_model_def

    top = get_model_def(model)["group"]
    groups_by_prefix = {"": top}
    for group in top.get("groups", []):
        groups_by_prefix[f"{group['name']}."] = group
    found = {}
    offset = 0
    for prefix, group in groups_by_prefix.items():
        for definition in group["points"]:
            point = Point(
                offset=offset,
                size=definition["size"],
                kind=definition["type"],
                scale_factor=definition.get("sf"),
                symbols={symbol["value"]: symbol["name"] for symbol in definition.get("symbols", [])},
            )
            found[prefix + definition["name"]] = point
            offset = point.end
    return found


def model_title(model: int) -> str:
    """SunSpec's title for a model."""
    from sunspec2.device import get_model_def
    from sunspec2.mdef import ModelDefinitionError

    try:
        group = get_model_def(model)["group"]
    except ModelDefinitionError:
        return "A vendor's own model"
    return group.get("label", group["name"])


@dataclass(frozen=True)
class Block:
    """Registers of one model, from `first_offset` on, whose points are read and set by name in their true units.

    A point that lies outside the registers, or whose scale factor does, counts as not implemented.
    """

    model: int
    registers: list[int]
    first_offset: int = 0

    def get(self, name: str) -> float | None:
        """A point's value, or None if it or its scale factor is not implemented."""
        point = points(self.model)[name]
        raw = point.decode(self.registers_of(name))
        scale = self._scale(point)
        if raw is None or scale is None:
            return None
        return raw * scale

    def registers_of(self, name: str) -> list[int]:
        """The registers that hold a point."""
        return self.registers[self._place(points(self.model)[name])]

    def text(self, name: str) -> str:
        """A string's printable characters."""
        data = b"".join(register.to_bytes(_REGISTER_BYTES) for register in self.registers_of(name))
        return "".join(filter(str.isprintable, data.partition(b"\0")[0].decode(errors="ignore"))).strip()

    def step(self, name: str) -> float | None:
        """What one count of a point stands for, or None if its scale factor is not implemented."""
        return self._scale(points(self.model)[name])

    def encode(self, name: str, value: float | None) -> list[int]:
        """The registers that would give a point this value, under the block's scale factor."""
        point = points(self.model)[name]
        scale = self._scale(point)
        if value is None or scale is None:
            return point.encode(None)
        return point.encode(value / scale)

    def set(self, **values: float | None) -> None:
        """Change points in this copy of the registers, in the order given."""
        for name, value in values.items():
            self.registers[self._place(points(self.model)[name])] = self.encode(name, value)

    def _scale(self, point: Point) -> float | None:
        if point.scale_factor is None:
            return 1.0
        exponent = self.get(point.scale_factor)
        return None if exponent is None else 10.0**exponent

    def _place(self, point: Point) -> slice:
        start = max(point.offset - self.first_offset, 0)
        stop = max(point.end - self.first_offset, 0)
        return slice(start, stop)
