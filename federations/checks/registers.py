"""Mistakes in a Modbus register map that can be found without the device."""

from collections.abc import Iterator

from ...federates.hardware.protocols.limits import PowerLimits
from ...federates.hardware.protocols.register_map import WATTS_PER_MW
from ...federates.keys.problems import Key, Problem
from ...federates.power_units import KW
from ..plan.register_map import register_of, setpoint_of
from ..scenario.keys.hardware import Hardware
from ..scenario.keys.registers import Heartbeat, Place, RegisterMap, Scaled, Setpoint, State, Write

_ADDRESSES = 65_536
_SMALLEST_SCALE = 1e-12
_ROUNDING = 1 + 1e-9
_LIMITS = ("charge_limit", "discharge_limit")


class MapCheck:
    """Checks the `registers` of one `hardware` entry. `limits` are the scenario's for it."""

    def __init__(self, entry: Hardware, limits: PowerLimits, at: Key) -> None:
        assert entry.registers is not None
        self._entry = entry
        self._map = entry.registers
        self._limits = limits
        self._entry_at = at
        self._at = (*at, "registers")
        self._places = dict(_places_of(self._map))

    def problems(self) -> Iterator[Problem]:
        """Every mistake in the map."""
        yield from self._check_rating()
        yield from self._check_setpoints()
        for key, place in self._places.items():
            at = (*self._at, *key)
            yield from self._check_place(place, at)
            if isinstance(place, Write | Heartbeat):
                yield from self._check_number(place, at)
            yield from self._check_overlaps(key, place)

    def _check_rating(self) -> Iterator[Problem]:
        lacks_charge_limit = self._map.charge_limit is None and self._limits.charge_mw > 0
        if self._entry.rated_kw is None and (lacks_charge_limit or self._map.discharge_limit is None):
            yield Problem(
                self._entry_at,
                "has no known rating; set `rated_kw` from the device's nameplate, "
                "or give its map a `charge_limit` and a `discharge_limit`",
            )

    def _check_setpoints(self) -> Iterator[Problem]:
        given = self._map
        may_charge = self._limits.charge_mw > 0
        has_modes = bool(given.charge_mode and given.discharge_mode)
        if bool(given.charge_mode) != bool(given.discharge_mode):
            yield Problem(self._at, "needs both `charge_mode` and `discharge_mode`, or neither")
        if given.setpoint is not None:
            if given.charge or given.discharge:
                yield Problem(self._at, "has `setpoint` and also `charge` or `discharge`; keep one of the two ways")
            if may_charge and given.setpoint.type.startswith("u"):
                message = "cannot hold both directions; use a signed type, or `charge` and `discharge`"
                yield Problem((*self._at, "setpoint", "type"), message)
        elif given.discharge is None or (may_charge and given.charge is None):
            yield Problem(self._at, "needs a `setpoint`, or both `charge` and `discharge`")
        elif given.charge and self._overlap(given.charge, given.discharge):
            if (given.charge.address, given.charge.type) != (given.discharge.address, given.discharge.type):
                yield Problem((*self._at, "charge"), "overlaps `discharge`; check their addresses and types")
            elif not has_modes:
                message = "is also the register of `discharge`; add `charge_mode` and `discharge_mode`"
                yield Problem((*self._at, "charge"), message)

    def _check_place(self, place: Place, at: Key) -> Iterator[Problem]:
        register = register_of(place, self._map)
        if register.addresses.stop > _ADDRESSES:
            yield Problem((*at, "address"), f"leaves no room for a {place.type}; the last address is 65535")
        if isinstance(place, Scaled) and abs(place.scale) < _SMALLEST_SCALE:
            yield Problem((*at, "scale"), "must not be zero")
        if isinstance(place, Setpoint) and place.scale < 0 and place.type.startswith("u"):
            yield Problem((*at, "scale"), f"is negative, which a {place.type} cannot follow; use a signed type")
        if isinstance(place, State) and register.is_float and place.mask:
            yield Problem((*at, "mask"), "needs an integer type; change `type`, or remove it")
        if isinstance(place, State) and not all(_fits(place, self._map, number) for number in place.in_service):
            yield Problem((*at, "in_service"), "has a number that the register cannot give; check `type` and `mask`")
        if place.unit == 0 and self._entry.serial:
            yield Problem((*at, "unit"), "is 0, which reaches every device on a serial line; give the device's own")

    def _check_number(self, write: Write | Heartbeat, at: Key) -> Iterator[Problem]:
        if write.value is not None and not _fits(write, self._map, write.value):
            yield Problem((*at, "value"), f"does not fit a {write.type}; check the number and the type")

    def _check_overlaps(self, key: Key, place: Place) -> Iterator[Problem]:
        """Only the guarded setpoint may decide the device's power, and it must not change its own limits."""
        at = (*self._at, *key)
        for other_key, setpoint in self._places.items():
            if not isinstance(setpoint, Setpoint) or not self._overlap(place, setpoint):
                continue
            name = other_key[0]
            if key[0] in _LIMITS:
                yield Problem(at, f"is also the register of `{name}`, which would lower its own limit; use `rated_kw`")
            elif key[0] == "exit" and isinstance(place, Write):
                yield from self._check_exit_power(place, setpoint, str(name), at)
            elif isinstance(place, Write | Heartbeat):
                yield Problem(at, f"writes to the register of `{name}`, past the limits on power; remove it")

    def _check_exit_power(self, write: Write, setpoint: Setpoint, name: str, at: Key) -> Iterator[Problem]:
        if write.value == 0:
            return
        target = setpoint_of(setpoint, self._map)
        register = register_of(write, self._map)
        layouts = {(one.address, one.type, one.low_word_first) for one in (register, target.register)}
        if len(layouts) > 1 or setpoint.scale_factor is not None:
            message = f"writes a power to `{name}` that cannot be checked; give both one type and a fixed `scale`"
            yield Problem(at, message)
            return
        asked_mw = abs(write.value * target.watts_per_count(exponent=0)) / WATTS_PER_MW
        by_name = {"charge": self._limits.charge_mw, "discharge": self._limits.discharge_mw}
        allowed_mw = by_name.get(name, min(filter(None, by_name.values()), default=0.0))
        if asked_mw > allowed_mw * _ROUNDING:
            message = f"writes {asked_mw / KW:g} kW to `{name}`; keep it within the rating, {allowed_mw / KW:g} kW"
            yield Problem((*at, "value"), message)

    def _overlap(self, first: Place, second: Place) -> bool:
        return not self._words(first).isdisjoint(self._words(second))

    def _words(self, place: Place) -> set[tuple[int, bool, int]]:
        register = register_of(place, self._map)
        unit = self._entry.unit if place.unit is None else place.unit
        return {(unit, register.is_input, address) for address in register.addresses}


def _places_of(register_map: RegisterMap) -> Iterator[tuple[Key, Place]]:
    """Each register of a map, with its key."""
    for name, value in register_map:
        if isinstance(value, Place):
            yield (name,), value
        elif isinstance(value, list):
            for index, place in enumerate(value):
                yield (name, index), place


def _fits(place: Place, within: RegisterMap, number: float) -> bool:
    """Whether a register can hold a number, within its mask if it has one."""
    register = register_of(place, within)
    lowest, highest = register.span
    if isinstance(place, State) and place.mask:
        return int(number) & place.mask == number
    return lowest <= number <= highest and (register.is_float or number == int(number))
