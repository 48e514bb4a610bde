"""The battery as a SunSpec device with models 1, 701, 702, 704 and 713. A positive WSet discharges it."""

import math
import struct

from ..protocols import sunspec_models as models
from ..protocols.sunspec_models import CAPACITY, COMMON, CONTROLS, ENABLED, IN_WATTS, MEASUREMENTS, STORAGE, Block
from .battery import Battery, Inverter

_BASE = 40_000
_LINE_V = 480.0
_RESTART_THE_TIMER = ("WSetEna", "WSet", "WSetPct", "WSetRvrtTms")
_WRITABLE = (*_RESTART_THE_TIMER, "WSetMod", "WSetRvrt", "WSetPctRvrt", "WSetEnaRvrt")


def _model(model: int, **values: float) -> Block:
    """Points that are not given are not implemented. Give a scale factor before its points."""
    block = Block(model, [word for point in models.points(model).values() for word in point.encode(None)])
    block.set(ID=model, L=len(block.registers) - 2, **values)
    return block


def _common_model() -> Block:
    block = _model(COMMON, DA=1)
    for name, text in {"Mn": b"gridtempo", "Md": b"battery emulator", "SN": b"emulated"}.items():
        point = models.points(COMMON)[name]
        block.registers[point.offset : point.end] = struct.unpack(f">{point.size}H", text.ljust(2 * point.size, b"\0"))
    return block


def _exponent(largest: float) -> int:
    """The finest scale factor at which `largest` fits 16 signed bits, with room for noise."""
    return math.ceil(math.log10(largest / 25_000))


class SunSpecBattery:
    def __init__(self, battery: Battery) -> None:
        self.inverter = Inverter(battery)
        rated_w, capacity_wh = battery.rated_kw * 1e3, battery.capacity_kwh * 1e3
        power_sf = _exponent(rated_w)
        self._ac = _model(MEASUREMENTS, W_SF=power_sf, Var_SF=power_sf, V_SF=-1, Hz_SF=-2, ACType=2, St=1, ConnSt=1)
        self._ac.set(Var=0, LLV=_LINE_V, LNV=_LINE_V / math.sqrt(3), Hz=60)
        capacity = _model(CAPACITY, W_SF=power_sf, V_SF=-1, WMaxRtg=rated_w, VNomRtg=_LINE_V)
        capacity.set(WChaRteMaxRtg=rated_w, WDisChaRteMaxRtg=rated_w)
        self._controls = _model(CONTROLS, WSet_SF=power_sf - 1, WSetPct_SF=-1, **dict.fromkeys(_WRITABLE, 0))
        self._controls.set(WSetMod=IN_WATTS)
        self._storage = _model(STORAGE, WH_SF=_exponent(capacity_wh), Pct_SF=-2, WHRtg=capacity_wh, SoH=100, Sta=0)
        self._blocks = (_common_model(), self._ac, capacity, self._controls, self._storage)
        self._controls_start = _BASE + 2 + sum(len(block.registers) for block in self._blocks[:3])
        self._reverts_at_s = math.inf
        self._now_s = 0.0

    def advance(self, now_s: float) -> None:
        if now_s >= self._reverts_at_s:
            self.inverter.advance(self._reverts_at_s)
            self._controls.set(**{name: self._controls.get(f"{name}Rvrt") for name in ("WSet", "WSetPct", "WSetEna")})
            self._reverts_at_s = math.inf
            self._follow_controls()
        self.inverter.advance(now_s)
        self._now_s = now_s

    def read(self, start: int, count: int) -> list[int] | None:
        """None if there are no such registers."""
        inverter = self.inverter
        self._ac.set(W=None if inverter.suffers("nan") else inverter.measured_kw() * 1e3)
        self._storage.set(SoC=inverter.soc * 100, WHAvail=inverter.soc * inverter.battery.capacity_kwh * 1e3)
        left_s = self._reverts_at_s - self._now_s
        self._controls.set(WSetRvrtRem=math.ceil(left_s) if left_s < math.inf else 0)
        image = [*models.MARKER, *(word for block in self._blocks for word in block.registers), models.END_OF_MODELS, 0]
        return image[start - _BASE : start - _BASE + count] if 0 <= start - _BASE <= len(image) - count else None

    def write(self, start: int, registers: list[int]) -> bool:
        """False if any of the registers cannot be written."""
        offsets = range(start - self._controls_start, start - self._controls_start + len(registers))
        if not _offsets(_WRITABLE).issuperset(offsets):
            return False
        self._controls.registers[offsets.start : offsets.stop] = registers
        if _offsets(_RESTART_THE_TIMER).intersection(offsets):
            enabled = self._controls.get("WSetEna") == ENABLED
            self._reverts_at_s = self._now_s + ((enabled and self._controls.get("WSetRvrtTms")) or math.inf)
        self._follow_controls()
        return True

    def _follow_controls(self) -> None:
        get = self._controls.get
        if get("WSetEna") != ENABLED:
            self.inverter.setpoint_kw = 0.0
        elif get("WSetMod") == IN_WATTS:
            self.inverter.setpoint_kw = (get("WSet") or 0.0) / 1e3
        else:
            self.inverter.setpoint_kw = (get("WSetPct") or 0.0) / 100 * self.inverter.battery.rated_kw


def _offsets(names: tuple[str, ...]) -> set[int]:
    controls = models.points(CONTROLS)
    return {offset for name in names for offset in range(controls[name].offset, controls[name].end)}
