"""What a SunSpec device says that it can do at present: its power limits, and whether it is in service."""

import math
from dataclasses import dataclass

from .limits import PowerLimits
from .sunspec_map import ModelMap
from .sunspec_models import (
    BASIC_CONTROLS,
    BASIC_SETTINGS,
    BASIC_STORAGE,
    BATTERY,
    CAPACITY,
    CONTROLS,
    ENABLED,
    INVERTERS,
    MEASUREMENTS,
    NAMEPLATE,
    STORAGE,
    WATTS_PER_MW,
    points,
)

_Place = tuple[int, str]  # a model, and one of its points


@dataclass(frozen=True)
class _LimitPoints:
    """A nameplate rating, and the setting with which an installer or an operator lowers it."""

    rating: _Place | None
    setting: _Place | None = None


_ACTIVE = (
    _LimitPoints((CAPACITY, "WMaxRtg"), (CAPACITY, "WMax")),
    _LimitPoints((NAMEPLATE, "WRtg"), (BASIC_SETTINGS, "WMax")),
)
_CHARGE = (
    _LimitPoints((CAPACITY, "WChaRteMaxRtg"), (CAPACITY, "WChaRteMax")),
    _LimitPoints((NAMEPLATE, "MaxChaRte")),
    _LimitPoints((BATTERY, "WChaRteMax")),
)
_DISCHARGE = (
    _LimitPoints((CAPACITY, "WDisChaRteMaxRtg"), (CAPACITY, "WDisChaRteMax")),
    _LimitPoints((NAMEPLATE, "MaxDisChaRte")),
    _LimitPoints((BATTERY, "WDisChaRteMax")),
)
_STORAGE_RATE = _LimitPoints(None, (BASIC_STORAGE, "WChaMax"))  # model 124's rates are shares of it, both ways
# Active power cannot exceed apparent power, so these bound it too.
_APPARENT = (
    _LimitPoints((CAPACITY, "VAMaxRtg"), (CAPACITY, "VAMax")),
    _LimitPoints((NAMEPLATE, "VARtg"), (BASIC_SETTINGS, "VAMax")),
)
_APPARENT_CHARGE = (
    _LimitPoints((CAPACITY, "VAChaRteMaxRtg"), (CAPACITY, "VAChaRteMax")),
    _LimitPoints(None, (BASIC_STORAGE, "VAChaMax")),
)
_APPARENT_DISCHARGE = (_LimitPoints((CAPACITY, "VADisChaRteMaxRtg"), (CAPACITY, "VADisChaRteMax")),)
_ALL_LIMITS = (*_ACTIVE, *_CHARGE, *_DISCHARGE, _STORAGE_RATE, *_APPARENT, *_APPARENT_CHARGE, *_APPARENT_DISCHARGE)
# The point that enables `WMaxLimPct`, by model.
_CURTAILMENTS = {CONTROLS: "WMaxLimPctEna", BASIC_CONTROLS: "WMaxLim_Ena"}


@dataclass(frozen=True)
class _StatePoint:
    """The values at which a device can follow a setpoint. Any other, also an undefined one, means that it cannot."""

    in_service: tuple[int, ...]
    words: dict[int, str]  # for the others


# An idle battery may be asleep or in standby until a setpoint wakes it.
_INVERTER_STATE = _StatePoint((2, 3, 4, 5, 8), {1: "off", 6: "shutting down", 7: "faulted"})
_STATES = {
    (MEASUREMENTS, "St"): _StatePoint((1,), {0: "off"}),
    (MEASUREMENTS, "InvSt"): _StatePoint((1, 2, 3, 4, 7), {0: "off", 5: "shutting down", 6: "faulted"}),
    (MEASUREMENTS, "ConnSt"): _StatePoint((1,), {0: "disconnected"}),
    (STORAGE, "Sta"): _StatePoint((0, 1), {2: "faulted"}),
    (BATTERY, "State"): _StatePoint((3, 4, 5), {1: "disconnected", 2: "starting", 6: "shutting down", 99: "faulted"}),
    **{(model, "St"): _INVERTER_STATE for model in INVERTERS},
}
# The bits of `Evt1` that take a device out of service. For a battery they are its errors and alarms, but not its
# warnings, nor the alarms of its state of charge, which only a setpoint can end.
_EVENTS = {
    (BATTERY, "Evt1"): (0, 1, 3, 5, 7, 9, 11, 18, 20, 21, 22, 23, 25, 28),
    **{(model, "Evt1"): tuple(range(16)) for model in INVERTERS},
}


class DeviceStatus:
    """The limits and states that a device last gave. Of a PV inverter, those of any battery on it are left out.

    A point that stops being implemented keeps its last value, so losing it neither lifts a limit nor clears a fault.
    """

    def __init__(self, is_pv: bool = False) -> None:
        self.limit_points: dict[_Place, float] = {}  # in W or VA
        self.states: dict[_Place, int] = {}
        self._is_pv = is_pv
        self._ever_above_zero: set[_Place | None] = set()
        self._curtailed_to_percent: dict[int, float] = {}  # by model

    def note_states(self, models: ModelMap) -> None:
        """Take in the state points and the events."""
        for model, name in (*_STATES, *_EVENTS):
            value = models[model].get(name)
            if value is not None and not (self._is_pv and model in (STORAGE, BATTERY)):
                self.states[model, name] = int(value)

    def note_limits(self, models: ModelMap) -> None:
        """Take in the ratings and the settings."""
        for limit in _ALL_LIMITS:
            for place in filter(None, (limit.rating, limit.setting)):
                value = models[place[0]].get(place[1])
                if value is None:
                    continue
                self.limit_points[place] = value
                if value > 0:
                    self._ever_above_zero.add(place)

    def note_curtailment(self, models: ModelMap) -> None:
        """Take in any limit on generation that someone else has set."""
        for model, enable in _CURTAILMENTS.items():
            percent = models[model].get("WMaxLimPct")
            if models[model].get(enable) != ENABLED:
                self._curtailed_to_percent.pop(model, None)
            elif percent is not None:
                self._curtailed_to_percent[model] = percent

    @property
    def outage(self) -> str | None:
        """Why it cannot follow a setpoint, such as "faulted (InvSt is 6)". None if it can."""
        for place, value in self.states.items():
            model, name = place
            if place in _EVENTS:
                events = [points(model)[name].symbol(bit) for bit in _EVENTS[place] if value >> bit & 1]
                if events:
                    return f"in alarm ({name} of model {model} has {', '.join(events)})"
            elif value not in _STATES[place].in_service:
                return f"{_STATES[place].words.get(value, 'in an unknown state')} ({name} is {value})"
        return None

    @property
    def unrated_directions(self) -> list[str]:
        """Of "charging" and "discharging", those for which it gives no limit in watts."""
        directions = {"charging": _CHARGE, "discharging": _DISCHARGE}
        return [name for name, own in directions.items() if math.isinf(self._least(*_ACTIVE, _STORAGE_RATE, *own))]

    @property
    def limits(self) -> PowerLimits:
        """The least of its ratings and settings in each direction."""
        either_way_w = self._least(*_ACTIVE, *_APPARENT)
        output_w = min(either_way_w, self._curtailed_w())
        if self._is_pv:
            return PowerLimits(charge_mw=0.0, discharge_mw=output_w / WATTS_PER_MW)
        charge_w = self._least(_STORAGE_RATE, *_CHARGE, *_APPARENT_CHARGE)
        discharge_w = self._least(_STORAGE_RATE, *_DISCHARGE, *_APPARENT_DISCHARGE)
        return PowerLimits(
            charge_mw=min(either_way_w, charge_w) / WATTS_PER_MW,
            discharge_mw=min(output_w, discharge_w) / WATTS_PER_MW,
        )

    def _curtailed_w(self) -> float:
        """The limit on generation that `WMaxLimPct` sets, as a share of the device's maximum power."""
        if not self._curtailed_to_percent:
            return math.inf
        percent = min(self._curtailed_to_percent.values())
        if percent == 0:
            return 0.0
        maximum_w = self._least(*_ACTIVE)
        if math.isinf(maximum_w):
            maximum_w = self._least(_STORAGE_RATE, *_DISCHARGE)
        return maximum_w * percent / 100

    def _least(self, *limits: _LimitPoints) -> float:
        """The least of these ratings and settings, leaving out those that are unimplemented or blank."""
        least = math.inf
        for limit in limits:
            blank = self._rating_is_blank(limit)
            if limit.rating and not blank:
                least = min(least, self.limit_points.get(limit.rating, math.inf))
            # A setting starts out equal to its rating, so beside a blank one it says nothing until it has been used.
            if limit.setting and (not blank or limit.setting in self._ever_above_zero):
                least = min(least, self.limit_points.get(limit.setting, math.inf))
        return least

    def _rating_is_blank(self, limit: _LimitPoints) -> bool:
        """Whether a setting has no rating beside it, or a rating of 0 means "not filled in".

        SunSpec has a code of its own for "not implemented", so 0 is a real limit wherever it can be one: a device
        may be unable to charge, or to discharge. But none is built for no power at all.
        """
        if limit.rating is None:
            return True
        if self.limit_points.get(limit.rating) != 0 or limit.rating in self._ever_above_zero:
            return False
        if limit in (*_CHARGE, *_DISCHARGE):
            in_watts = [other.rating for other in (*_ACTIVE, *_CHARGE, *_DISCHARGE)]
            return self._ever_above_zero.isdisjoint(
                place for place in in_watts if place and place[0] == limit.rating[0]
            )
        return True
