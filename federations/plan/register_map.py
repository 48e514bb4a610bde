"""From a scenario's `registers` and `serial` keys to what the hardware federate takes."""

from ...federates.hardware.protocols.register_map import Heartbeat, Register, RegisterMap, Setpoint, State, Write
from ...federates.hardware.protocols.settings import SerialLine
from ...federates.timebase import SECOND
from ..scenario.keys import registers as keys

_WATTS_PER_KW = 1e3


def serial_line(serial: keys.Serial | None) -> SerialLine | None:
    """The serial line, if there is one."""
    if serial is None:
        return None
    return SerialLine(path=serial.path, baud=serial.baud, parity=serial.parity, stop_bits=serial.stop_bits)


def register_of(place: keys.Place, within: keys.RegisterMap) -> Register:
    """One register of a map."""
    is_scaled = isinstance(place, keys.Scaled)
    return Register(
        address=place.address,
        type=place.type,
        is_input=isinstance(place, keys.Reading | keys.State) and place.table == "input",
        low_word_first=(place.word_order or within.word_order) == "low-first",
        unit=place.unit,
        scale=place.scale if is_scaled else 1.0,
        scale_factor=place.scale_factor if is_scaled else None,
    )


def setpoint_of(place: keys.Setpoint, within: keys.RegisterMap) -> Setpoint:
    """One of a map's registers that take a power."""
    percent_of_w = None if place.percent_of_kw is None else place.percent_of_kw * _WATTS_PER_KW
    return Setpoint(register_of(place, within), percent_of_w)


def register_map(given: keys.RegisterMap) -> RegisterMap:
    """The whole map."""

    def reading(place: keys.Reading | None) -> Register | None:
        return None if place is None else register_of(place, given)

    def setpoint(place: keys.Setpoint | None) -> Setpoint | None:
        return None if place is None else setpoint_of(place, given)

    def writes(listed: list[keys.Write]) -> tuple[Write, ...]:
        return tuple(Write(register_of(write, given), write.value) for write in listed)

    beat = given.heartbeat
    return RegisterMap(
        power=tuple(register_of(place, given) for place in given.power),
        reactive_power=tuple(register_of(place, given) for place in given.reactive_power),
        soc=reading(given.soc),
        states=tuple(State(register_of(state, given), tuple(state.in_service), state.mask) for state in given.state),
        charge_limit=reading(given.charge_limit),
        discharge_limit=reading(given.discharge_limit),
        setpoint=setpoint(given.setpoint),
        charge=setpoint(given.charge),
        discharge=setpoint(given.discharge),
        start=writes(given.start),
        charge_mode=writes(given.charge_mode),
        discharge_mode=writes(given.discharge_mode),
        exit=writes(given.exit),
        heartbeat=None if beat is None else Heartbeat(register_of(beat, given), beat.period / SECOND, beat.value),
        refresh_s=None if given.refresh is None else given.refresh / SECOND,
        single_writes=given.single_writes,
    )
