"""One SunSpec device: finding its models, reading its measurements and writing its setpoint."""

import contextlib
import math

from .modbus import ModbusError, Refused, Registers
from .settings import SunSpec
from .sunspec_models import (
    CAPACITY,
    CONTROLS,
    ENABLED,
    END_OF_MODELS,
    IN_WATTS,
    MARKER,
    MEASUREMENTS,
    STORAGE,
    Block,
    points,
)

_BASES = (40_000, 0, 50_000)
_ADDRESSES = 65_536


class Unsuitable(Exception):
    """The device cannot do what we need. The message continues a sentence that names it."""


def find_base(registers: Registers) -> int:
    failures = []
    for base in _BASES:
        try:
            if registers.read(base, 2) == MARKER:
                return base
        except Refused:
            pass
        except ModbusError as failure:  # some devices ignore a read of registers that they lack
            failures.append(failure)
    if failures:
        raise failures[0]
    raise Unsuitable("has no SunSpec marker at register 40000, 0 or 50000; check its unit, and turn SunSpec on")


def find_models(registers: Registers, base: int) -> dict[int, range]:
    """The registers of each model's first instance."""
    if registers.read(base, 2) != MARKER:
        raise Unsuitable(f"no longer has its SunSpec marker at register {base}")
    models, start = {}, base + 2
    with contextlib.suppress(Refused):  # some devices end the chain without the end model
        while start + 2 <= _ADDRESSES:
            model, length = registers.read(start, 2)
            if model in (END_OF_MODELS, 0):
                break
            models.setdefault(model, range(start, start + 2 + length))
            start += 2 + length
    return models


class Device:
    def __init__(self, registers: Registers, base: int, settings: SunSpec) -> None:
        self._registers, self._settings = registers, settings
        self._models = find_models(registers, base)
        if missing := [str(model) for model in (MEASUREMENTS, CONTROLS) if model not in self._models]:
            raise Unsuitable(
                f"lacks model {' and '.join(missing)} (it has {', '.join(map(str, self._models)) or 'none'}); "
                "turn on its IEEE 1547 models, the 700 series"
            )
        self._controls = self._read(CONTROLS, "WSetEna", "WSet_SF")
        if self._controls.get("WSet_SF") is None:
            raise Unsuitable("does not implement WSet_SF in model 704; it must take a setpoint in watts")
        if settings.reversion_s and self._controls.get("WSetRvrtTms") is None:
            raise Unsuitable("has no reversion timer for WSet; set the reversion time to 0 to go without a watchdog")
        capacity = self._read(CAPACITY, "WMaxRtg", "V_SF")
        rating_w, self._nominal_v = capacity.get("WMaxRtg"), capacity.get("VNomRtg")
        self.rating_mw = rating_w / 1e6 if rating_w else None
        self._voltage_point: str | None = None

    def measure(self) -> dict[str, float]:
        """The values that the device implements at present."""
        # Scale factors come in the same request as their values, because some devices change them as they run.
        ac, storage = self._read(MEASUREMENTS, "W", "Var_SF"), self._read(STORAGE, "SoC", "Pct_SF")
        found = {
            "p_mw": (ac.get("W"), 1e6),
            "q_mvar": (ac.get("Var"), 1e6),
            "soc": (storage.get("SoC"), 100.0),
            "vm_pu": (self._voltage_v(ac), self._nominal_v),
        }
        return {name: value / base for name, (value, base) in found.items() if value is not None and base}

    def arm_watchdog(self, safe_mw: float) -> None:
        if self._settings.reversion_s:
            self._write(WSetRvrt=self._watts(safe_mw))
            # WSet stays enabled on reversion, or the device would fall back to a mode of its own.
            self._write(WSetEnaRvrt=ENABLED, WSetRvrtTms=math.ceil(self._settings.reversion_s))
        elif self._controls.get("WSetRvrtTms"):
            self._write(WSetRvrtTms=0)

    def set_power(self, p_mw: float) -> None:
        # One request, so that enabling never brings back a setpoint that someone else left.
        self._write(WSetEna=ENABLED, WSetMod=IN_WATTS, WSet=self._watts(p_mw))

    def _watts(self, p_mw: float) -> float:
        return self._settings.setpoint_sign * p_mw * 1e6

    def _voltage_v(self, ac: Block) -> float | None:
        """VNomRtg may be between lines or to neutral: keep to the voltage that is nearer to it at first."""
        if self._voltage_point is None and self._nominal_v:
            errors = {name: abs(volts - self._nominal_v) for name in ("LLV", "LNV") if (volts := ac.get(name))}
            self._voltage_point = min(errors, key=errors.__getitem__, default=None)
        return ac.get(self._voltage_point) if self._voltage_point else None

    def _read(self, model: int, first: str, last: str) -> Block:
        offset = points(model)[first].offset
        span = self._models.get(model, range(0))[offset : points(model)[last].end]
        return Block(model, self._registers.read(span.start, len(span)) if span else [], offset)

    def _write(self, **neighbours: float) -> None:
        start = self._models[CONTROLS].start + points(CONTROLS)[next(iter(neighbours))].offset
        registers = [word for name, value in neighbours.items() for word in self._controls.encode(name, value)]
        try:
            self._registers.write(start, registers)
        except Refused as error:
            names = ", ".join(neighbours)
            raise Unsuitable(f"refused a write to {names} ({error}); allow remote control on it") from None
