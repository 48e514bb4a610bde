"""A SunSpec device's chain of models: finding it, reading its points, and writing those that must change."""

import contextlib
import time
from dataclasses import dataclass, replace

from .modbus import ExceptionAnswer, ModbusError, Refused, Registers
from .sunspec_models import END_OF_MODELS, HEADER_REGISTERS, MARKER, Block, points

_BASES = (40_000, 0, 50_000)
_ADDRESSES = 65_536
_FIRST_REWRITE_AFTER_S = 1.0
_LATEST_REWRITE_AFTER_S = 60.0

# The first and the last point that we need of each model. Scale factors come in the same request as their values,
# because some devices change them as they run.
_SPANS = {
    1: ("Mn", "SN"),
    **dict.fromkeys((101, 102, 103, 111, 112, 113), ("PPVphAB", "Evt1")),
    120: ("WRtg", "MaxDisChaRte_SF"),
    121: ("WMax", "VAMax_SF"),
    123: ("WMaxLimPct", "WMaxLimPct_SF"),
    124: ("WChaMax", "InOutWRte_SF"),
    701: ("ACType", "Var_SF"),
    702: ("WMaxRtg", "V_SF"),
    704: ("WMaxLimPctEna", "WSetPct_SF"),
    713: ("WHRtg", "Pct_SF"),
    715: ("LocRemCtl", "OpCtl"),
    802: ("WHRtg", "SoC_SF"),
}


class Unsuitable(Exception):
    """The device cannot do what we need. The message continues a sentence that names it."""


class WriteRefused(ExceptionAnswer):
    """The device answered a write with a Modbus exception. `values` is what was written, by point."""

    def __init__(self, code: int, values: dict[str, float]) -> None:
        super().__init__(code)
        self.values = values

    def __str__(self) -> str:
        written = ", ".join(f"{name} = {value:g}" for name, value in self.values.items())
        return f"{super().__str__()}, to a write of {written}"


@dataclass(frozen=True)
class _Written:
    """The last write of a point."""

    registers: list[int]
    at_s: float
    rewrite_after_s: float  # how long to wait before writing the same again, if the device shows something else


def has_marker(registers: Registers, base: int) -> bool:
    """Whether a SunSpec map starts at this register."""
    try:
        return registers.read(base, len(MARKER)) == MARKER
    except Refused:
        return False


def find_base(registers: Registers, base: int | None = None) -> int:
    """The register at which the device's SunSpec map starts. If `base` is given, only that one is tried."""
    failures = []
    for candidate in _BASES if base is None else (base,):
        try:
            if has_marker(registers, candidate):
                return candidate
        except ModbusError as failure:  # some devices ignore a read of registers that they lack
            failures.append(failure)
    if failures:
        raise failures[0]
    if base is not None:
        raise Unsuitable(f"has no SunSpec marker at register {base}; correct `base`, or leave it out")
    raise Unsuitable("has no SunSpec marker at register 40000, 0 or 50000; check its unit, and turn SunSpec on")


def find_models(registers: Registers, base: int) -> dict[int, range]:
    """Walk the device's chain of models. Returns the registers of each model's first instance, by model number."""
    if registers.read(base, len(MARKER)) != MARKER:
        raise Unsuitable(f"no longer has its SunSpec marker at register {base}")
    models = {}
    start = base + len(MARKER)
    with contextlib.suppress(Refused):  # some devices end the chain without the end model
        while start + HEADER_REGISTERS <= _ADDRESSES:
            model, length = registers.read(start, HEADER_REGISTERS)
            if model in (END_OF_MODELS, 0):
                break
            end = start + HEADER_REGISTERS + length
            models.setdefault(model, range(start, end))
            start = end
    return models


class ModelMap:
    """A copy of the device's models, as last read or written. `models[704]` is one of them.

    Of a model that the device lacks, or that has not been read, every point is "not implemented".
    """

    def __init__(self, registers: Registers) -> None:
        self.addresses: dict[int, range] = {}  # the registers of each model that it has
        self.writes = 0  # requests so far
        self._registers = registers
        self._blocks: dict[int, Block] = {}
        self._written: dict[tuple[int, str], _Written] = {}

    def __getitem__(self, model: int) -> Block:
        return self._blocks.get(model) or Block(model, [])

    def discover(self, base: int) -> None:
        """Find the models afresh, and forget what was read and written: the device may have restarted."""
        self.addresses = find_models(self._registers, base)
        self._blocks = {}
        self._written = {}

    def read(self, *models: int) -> None:
        """Read those of these models that it has, each in one request."""
        for model in models:
            first, last = _SPANS[model]
            offset = points(model)[first].offset
            addresses = self.addresses.get(model, range(0))[offset : points(model)[last].end]
            if addresses:
                registers = self._registers.read(addresses.start, len(addresses))
                self._blocks[model] = Block(model, registers, first_offset=offset)
                self._note_what_stayed(model)

    def update(self, model: int, **values: float) -> bool:
        """Write these points, unless they have these values already. Returns whether it wrote.

        Settings may be kept in flash, which wears. So a value that does not stay is rewritten ever less often.
        """
        if any(self._must_write(model, name, value) for name, value in values.items()):
            self.write(model, **values)
            return True
        return False

    def write(self, model: int, **values: float) -> None:
        """Write points in one request. They must be neighbours, in the order of their registers."""
        block = self[model]
        encoded = {name: self._encode(model, name, value) for name, value in values.items()}
        start = self.addresses[model].start + points(model)[next(iter(values))].offset
        self.writes += 1
        try:
            self._registers.write(start, [register for registers in encoded.values() for register in registers])
        except ExceptionAnswer as answer:
            raise WriteRefused(answer.code, values) from None
        for name, registers in encoded.items():
            self._note_write(model, name, registers)
        block.set(**values)

    def _encode(self, model: int, name: str, value: float) -> list[int]:
        """Without a scale factor, only zero is known to mean what we mean."""
        block = self[model]
        if not block.registers_of(name) or (value and block.step(name) is None):
            raise Unsuitable(f"no longer implements {name} in model {model}")
        return block.encode(name, value) if value else points(model)[name].encode(0)

    def _note_what_stayed(self, model: int) -> None:
        for (written_model, name), last in self._written.items():
            if written_model == model and last.rewrite_after_s and self[model].registers_of(name) == last.registers:
                self._written[model, name] = replace(last, rewrite_after_s=0.0)

    def _must_write(self, model: int, name: str, value: float) -> bool:
        block = self[model]
        wanted = self._encode(model, name, value)
        last = self._written.get((model, name))
        if last is None:
            return block.registers_of(name) != wanted
        if last.registers != wanted:
            return True  # whatever it shows: some devices show a write only later
        return block.registers_of(name) != wanted and time.monotonic() >= last.at_s + last.rewrite_after_s

    def _note_write(self, model: int, name: str, registers: list[int]) -> None:
        last = self._written.get((model, name))
        wait_s = 0.0
        if last and last.registers == registers and self[model].registers_of(name) != registers:
            wait_s = min(max(2 * last.rewrite_after_s, _FIRST_REWRITE_AFTER_S), _LATEST_REWRITE_AFTER_S)
        self._written[model, name] = _Written(registers, at_s=time.monotonic(), rewrite_after_s=wait_s)
