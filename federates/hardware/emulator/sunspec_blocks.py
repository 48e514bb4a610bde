"""The models of the emulated SunSpec device, as they are when it starts."""

import math
import struct

from ..protocols.sunspec_models import (
    BASIC_CONTROLS,
    BASIC_SETTINGS,
    BASIC_STORAGE,
    BATTERY,
    CAPACITY,
    COMMON,
    CONTROLS,
    HEADER_REGISTERS,
    IN_WATTS,
    MEASUREMENTS,
    NAMEPLATE,
    OPERATION,
    STORAGE,
    Block,
    points,
)
from .battery import Battery

KILO = 1e3
_LINE_V = 480.0
_NEUTRAL_V = _LINE_V / math.sqrt(3)
_FREQUENCY_HZ = 60
_LARGEST_COUNT = 25_000  # of the 32,767 that 16 signed bits hold, which leaves a margin for noise
_METER_OF_FAMILY = {700: MEASUREMENTS, 100: 103, 110: 113}


def meter_model(battery: Battery) -> int:
    """The model that gives its power."""
    return _METER_OF_FAMILY[battery.models]


def value_of(model: int, point: str, symbol: str) -> int:
    """The value, or the number of the bit, that SunSpec calls `symbol`."""
    return next(value for value, name in points(model)[point].symbols.items() if name == symbol)


def starting_blocks(battery: Battery) -> dict[int, Block]:
    """Its models by number, in the order of its chain."""
    if meter_model(battery) == MEASUREMENTS:
        blocks = [_common(battery), _measurements(battery), _capacity(battery), _controls(battery)]
        if not battery.is_pv:
            blocks.append(_storage(battery))
    else:
        blocks = [_common(battery), _inverter(battery), _nameplate(battery), _settings(battery), _limit(battery)]
        if not battery.is_pv:
            blocks.append(_rates(battery))
    if {"needs-heartbeat", "standby"}.intersection(battery.quirks):
        blocks.append(_model(OPERATION, LocRemCtl=0, ControllerHb=0, OpCtl=value_of(OPERATION, "OpCtl", "STOP")))
    if "charge-in-802" in battery.quirks:
        blocks.append(_battery(battery))
    return {block.model: block for block in blocks}


def _model(model: int, **values: float | None) -> Block:
    """A model in which only these points are implemented. Give a scale factor before the points that it scales."""
    registers = []
    for point in points(model).values():
        registers += point.encode(None)
    block = Block(model, registers)
    block.set(ID=model, L=len(registers) - HEADER_REGISTERS, **values)
    return block


def _scale_factor(largest: float) -> int:
    """The finest scale factor at which `largest` fits one register."""
    return math.ceil(math.log10(largest / _LARGEST_COUNT))


def _watt_scale(battery: Battery) -> int:
    return _scale_factor(battery.rated_kw * KILO)


def _common(battery: Battery) -> Block:
    block = _model(COMMON, DA=1)  # the Modbus unit
    kind = b"PV emulator" if battery.is_pv else b"battery emulator"
    for name, text in {"Mn": b"gridtempo", "Md": kind, "SN": b"emulated"}.items():
        point = points(COMMON)[name]
        layout = struct.Struct(f">{point.size}H")
        block.registers[point.offset : point.end] = layout.unpack(text.ljust(layout.size, b"\0"))
    return block


def _measurements(battery: Battery) -> Block:
    quirks = battery.quirks
    block = _model(MEASUREMENTS, W_SF=_watt_scale(battery), Var_SF=_watt_scale(battery), V_SF=-1, Hz_SF=-2)
    block.set(Var=0, LLV=None if "only-lnv" in quirks else _LINE_V, LNV=_NEUTRAL_V, Hz=_FREQUENCY_HZ)
    block.set(ACType=value_of(MEASUREMENTS, "ACType", "THREE_PHASE"))
    state = "FAULT" if "faulted" in quirks else "STANDBY" if "standby" in quirks else "RUNNING"
    block.set(
        St="switched-off" not in quirks,
        ConnSt="disconnected" not in quirks,
        InvSt=value_of(MEASUREMENTS, "InvSt", state),
    )
    return block


def _inverter(battery: Battery) -> Block:
    quirks = battery.quirks
    model = meter_model(battery)
    block = _model(model)
    if "W_SF" in points(model):
        block.set(W_SF=_watt_scale(battery), VAr_SF=_watt_scale(battery), V_SF=-1, Hz_SF=-2)
    block.set(VAr=0, PPVphAB=None if "only-lnv" in quirks else _LINE_V, PhVphA=_NEUTRAL_V, Hz=_FREQUENCY_HZ)
    state = "OFF" if "switched-off" in quirks else "FAULT" if "faulted" in quirks else "MPPT"
    events = ("disconnected" in quirks) << value_of(model, "Evt1", "GRID_DISCONNECT")
    block.set(St=value_of(model, "St", state), Evt1=events, Evt2=0)
    return block


def _ratings_w(battery: Battery) -> tuple[float, float | None, float | None]:
    """The nameplate's three ratings: the general one, that for charging, and that for discharging."""
    rated_w = battery.rated_kw * KILO
    if battery.is_pv:
        return rated_w, None, None
    return 0.0 if "blank-rating" in battery.quirks else rated_w, battery.charge_rating_kw * KILO, rated_w


def _capacity(battery: Battery) -> Block:
    rated_w, charge_w, discharge_w = _ratings_w(battery)
    block = _model(CAPACITY, W_SF=_watt_scale(battery), V_SF=-1, VNomRtg=_LINE_V)
    block.set(WMaxRtg=rated_w, WChaRteMaxRtg=charge_w, WDisChaRteMaxRtg=discharge_w)
    if "derated" in battery.quirks:
        most_w = battery.most_kw * KILO
        block.set(WMax=most_w, WChaRteMax=charge_w and most_w, WDisChaRteMax=discharge_w and most_w)
    return block


def _nameplate(battery: Battery) -> Block:
    rated_w, charge_w, discharge_w = _ratings_w(battery)
    scale = _watt_scale(battery)
    block = _model(NAMEPLATE, WRtg_SF=scale, MaxChaRte_SF=scale, MaxDisChaRte_SF=scale)
    block.set(WRtg=rated_w, MaxChaRte=charge_w, MaxDisChaRte=discharge_w)
    block.set(DERTyp=value_of(NAMEPLATE, "DERTyp", "PV" if battery.is_pv else "PV_STOR"))
    if not battery.is_pv:
        block.set(WHRtg_SF=_scale_factor(battery.capacity_kwh * KILO), WHRtg=battery.capacity_kwh * KILO)
    return block


def _settings(battery: Battery) -> Block:
    return _model(BASIC_SETTINGS, WMax_SF=_watt_scale(battery), VRef_SF=-1, WMax=battery.most_kw * KILO, VRef=_LINE_V)


def _controls(battery: Battery) -> Block:
    reversion_value = None if "no-reversion" in battery.quirks else 0
    if battery.is_pv:
        block = _model(CONTROLS, WMaxLimPct_SF=-2, WMaxLimPctEna=0, WMaxLimPct=100)
        block.set(WMaxLimPctRvrt=reversion_value, WMaxLimPctEnaRvrt=0, WMaxLimPctRvrtTms=0)
        return block
    block = _model(CONTROLS, WSet_SF=_watt_scale(battery) - 1, WSetPct_SF=-1)  # WSet has 32 bits, so it can be finer
    block.set(WSetEna=0, WSetMod=IN_WATTS, WSet=0, WSetPct=0)
    block.set(WSetRvrt=reversion_value, WSetPctRvrt=0, WSetEnaRvrt=0, WSetRvrtTms=0)
    return block


def _limit(battery: Battery) -> Block:
    timer_s = None if "no-reversion" in battery.quirks else 0
    return _model(BASIC_CONTROLS, WMaxLimPct_SF=-2, Conn=1, WMaxLimPct=100, WMaxLimPct_RvrtTms=timer_s, WMaxLim_Ena=0)


def _rates(battery: Battery) -> Block:
    block = _model(BASIC_STORAGE, WChaMax_SF=_watt_scale(battery), InOutWRte_SF=-2)
    block.set(WChaMax=battery.rated_kw * KILO, StorCtl_Mod=0, OutWRte=100, InWRte=100, ChaGriSet=0)
    block.set(InOutWRte_RvrtTms=None if "no-reversion" in battery.quirks else 0)
    block.set(ChaState_SF=None if "charge-in-802" in battery.quirks else -2)
    return block


def _storage(battery: Battery) -> Block:
    capacity_wh = battery.capacity_kwh * KILO
    block = _model(STORAGE, WH_SF=_scale_factor(capacity_wh), Pct_SF=None if "charge-in-802" in battery.quirks else -2)
    block.set(WHRtg=capacity_wh, SoH=100, Sta=value_of(STORAGE, "Sta", "OK"))
    return block


def _battery(battery: Battery) -> Block:
    _, charge_w, discharge_w = _ratings_w(battery)
    capacity_wh = battery.capacity_kwh * KILO
    block = _model(BATTERY, WHRtg_SF=_scale_factor(capacity_wh), WChaDisChaMax_SF=_watt_scale(battery), SoC_SF=-2)
    block.set(WHRtg=capacity_wh, WChaRteMax=charge_w, WDisChaRteMax=discharge_w)
    block.set(State=value_of(BATTERY, "State", "CONNECTED"), Evt1=0)
    return block
