"""The guard on how a device responds: whether its power follows its setpoint, and with the right sign.

Powers are in MW into the grid, and times are wall seconds.
"""

import math
from collections import deque
from dataclasses import dataclass
from enum import IntEnum

from .charge_drift import ChargeDrift
from .protocols.limits import UNLIMITED, PowerLimits

_TOLERANCE_OF_LIMIT = 0.05
_TOLERANCE_OF_SIZE = 0.01  # a large device is no finer for being given a small limit
_TOLERANCE_OF_SETPOINT = 0.1
_NOISE_DEVIATIONS = 3
_TRIAL_TOLERANCES = 4
_PERSISTS_S = 0.45  # with two readings at least
_SAME_READING_S = 1e-3
_TAPERS_WITHIN = 0.1  # of the ends of its range of charge, where a battery may give less than it is asked for


class WrongSign(IntEnum):
    """Which sign is wrong. It is the `wrong_sign` column of the `hardware` table."""

    NEITHER = 0
    SETPOINT = 1
    READING = 2
    BOTH = 3
    EITHER = 4  # one of the two, and the state of charge has not told which


@dataclass(frozen=True)
class Expectation:
    """What the scenario expects of a device, and what it wants done if the device does otherwise."""

    size_mw: float  # its larger rating, which a cautious `rated_kw` does not lower
    response_s: float
    capacity_mwh: float | None  # in the wall clock's hours; None for a PV inverter, whose setpoint is an upper limit
    soc_min: float = 0.0
    soc_max: float = 1.0
    tolerance_mw: float | None = None  # None: from its limits
    noise_mw: float = 0.0  # the standard deviation of its meter, where that is known
    stops_on_wrong_sign: bool = True
    stops_when_not_following: bool = False


class _Persistence:
    """Says when a condition has held at every reading for a while, so that noise does not count."""

    def __init__(self) -> None:
        self._since_s: float | None = None

    def holds(self, condition: bool, at_s: float) -> bool:
        if not condition:
            self._since_s = None
            return False
        if self._since_s is None:
            self._since_s = at_s
        return at_s - self._since_s >= _PERSISTS_S


class ResponseMonitor:
    """Compares each reading with the *band*: the range of the setpoints in force during the last `response_s`."""

    def __init__(self, expected: Expectation, scenario_limits: PowerLimits, device_limits: PowerLimits) -> None:
        self.expected = expected
        self._is_battery = expected.capacity_mwh is not None
        self.tolerance_mw = _tolerance_mw(expected, scenario_limits, device_limits)
        self.is_off_setpoint = False
        self.wrong_sign = WrongSign.NEITHER
        self.must_stop_for_sign = False
        self.setpoint_mw = 0.0  # the last one sent
        self.measured_mw = math.nan  # the last one read
        self._setpoints: deque[tuple[float, float]] = deque()  # each with the time from which it held
        self._first_sent_at_s = math.inf
        self._read_at_s = -math.inf
        self._direction = 0  # of the setpoint
        self._direction_since_s = 0.0
        self._before_mw = math.nan  # what it measured before the setpoint took that direction
        self._has_moved_rightly = False
        self._reversed_at_s: float | None = None
        self._drift = ChargeDrift(expected.capacity_mwh or math.inf)
        self._meter_is_right = False
        self._outside = _Persistence()
        self._backward = _Persistence()
        self._forward = _Persistence()

    @property
    def trial_limits(self) -> PowerLimits:
        """A battery gets only a small power until it has been seen to move the right way."""
        if self._has_moved_rightly or not (self._is_battery and self.expected.stops_on_wrong_sign):
            return UNLIMITED
        trial_mw = _TRIAL_TOLERANCES * self.tolerance_mw
        return PowerLimits(charge_mw=trial_mw, discharge_mw=trial_mw)

    def note_setpoint(self, at_s: float, setpoint_mw: float) -> None:
        """Take in a setpoint as it is sent."""
        self._first_sent_at_s = min(self._first_sent_at_s, at_s)
        if not self._setpoints or setpoint_mw != self.setpoint_mw:
            self._setpoints.append((at_s, setpoint_mw))
        self.setpoint_mw = setpoint_mw
        if self._sign_of(setpoint_mw) != self._direction:
            self._direction = self._sign_of(setpoint_mw)
            self._direction_since_s = at_s
            self._before_mw = self.measured_mw

    def note_silence(self, at_s: float) -> None:
        """A device that is not heard from is not judged. When it returns, it gets its time to respond again."""
        self._first_sent_at_s = at_s
        self._forget_setpoints_before(at_s - self.expected.response_s)
        self._direction_since_s = at_s
        self.measured_mw = math.nan
        self._before_mw = math.nan
        self.is_off_setpoint = False
        for persistence in (self._outside, self._backward, self._forward):
            persistence.holds(False, at_s)

    def note_reading(self, at_s: float, measured_mw: float, soc: float) -> None:
        """Judge a reading that was taken at `at_s`, unless it has been seen before. `soc` is NaN if unmeasured."""
        if at_s < self._read_at_s + _SAME_READING_S:
            return
        self._read_at_s = at_s
        self.measured_mw = measured_mw
        if math.isnan(self._before_mw):
            self._before_mw = measured_mw
        if not self._setpoints:
            return
        self._forget_setpoints_before(at_s - self.expected.response_s)
        low_mw = min(setpoint_mw for _, setpoint_mw in self._setpoints)
        high_mw = max(setpoint_mw for _, setpoint_mw in self._setpoints)
        has_had_time = at_s - self._first_sent_at_s >= self.expected.response_s
        self.is_off_setpoint = self._outside.holds(has_had_time and not self._may_give(low_mw, high_mw, soc), at_s)
        if self._is_battery:
            self._drift.observe(at_s, self._sign_of(measured_mw), measured_mw, soc)
            self._judge_battery_sign(at_s, low_mw, high_mw)
        else:
            self._judge_pv_sign(at_s)

    def _forget_setpoints_before(self, since_s: float) -> None:
        while len(self._setpoints) > 1 and self._setpoints[1][0] <= since_s:
            self._setpoints.popleft()

    def _may_give(self, low_mw: float, high_mw: float, soc: float) -> bool:
        """Whether the measured power is in the band, which reaches to zero where the device may have no more."""
        expected = self.expected
        if not self._is_battery or soc <= expected.soc_min + _TAPERS_WITHIN:
            low_mw = min(low_mw, 0.0)
        if soc >= expected.soc_max - _TAPERS_WITHIN:
            high_mw = max(high_mw, 0.0)
        return self._is_within(self.measured_mw, low_mw, high_mw)

    def _judge_pv_sign(self, at_s: float) -> None:
        """Panels draw no power, and a limit has no sign."""
        if self._backward.holds(self._sign_of(self.measured_mw) < 0, at_s):
            self.wrong_sign = WrongSign.READING
            self.must_stop_for_sign = self.expected.stops_on_wrong_sign

    def _judge_battery_sign(self, at_s: float, low_mw: float, high_mw: float) -> None:
        if self._forward.holds(self._moves_forward(at_s, low_mw, high_mw), at_s):
            self._has_moved_rightly = True
            self._reversed_at_s = None
            if self.wrong_sign != WrongSign.BOTH:
                self.wrong_sign = WrongSign.NEITHER
        if self._backward.holds(self._moves_backward(low_mw, high_mw), at_s):
            self._reversed_at_s = at_s if self._reversed_at_s is None else self._reversed_at_s
            self._name_the_sign()
        elif self._has_moved_rightly and self._reversed_at_s is None:
            self._check_the_meter()
        if self.wrong_sign and self.expected.stops_on_wrong_sign:
            self.must_stop_for_sign = not self._may_wait_for_charge(at_s)

    def _moves_forward(self, at_s: float, low_mw: float, high_mw: float) -> bool:
        direction = self._direction
        if not direction or self._sign_of(self.measured_mw) != direction:
            return False
        if -direction in (self._sign_of(low_mw), self._sign_of(high_mw)):
            return False  # a backward device may be answering the earlier setpoint
        has_settled = at_s - self._direction_since_s >= self.expected.response_s
        is_at_setpoint = self._is_within(self.measured_mw, self.setpoint_mw, self.setpoint_mw)
        return self._sign_of(self.measured_mw - self._before_mw) == direction or (has_settled and is_at_setpoint)

    def _moves_backward(self, low_mw: float, high_mw: float) -> bool:
        """Whether it has moved against its setpoint, and about as far. One that is stuck has not moved at all."""
        against = -self._direction
        has_moved = self._sign_of(self.measured_mw) == self._sign_of(self.measured_mw - self._before_mw) == against
        if not against or not has_moved or self._is_within(self.measured_mw, min(low_mw, 0.0), max(high_mw, 0.0)):
            return False
        if self._has_moved_rightly:  # then a mode of its own is likelier, unless it mirrors the setpoint
            return self._is_within(-self.measured_mw, self.setpoint_mw, self.setpoint_mw)
        return self._is_within(-self.measured_mw, min(low_mw, 0.0), max(high_mw, 0.0))

    def _name_the_sign(self) -> None:
        agrees = self._meter_is_right or self._drift.agrees_with_meter
        if agrees is not None:
            self.wrong_sign = WrongSign.SETPOINT if agrees else WrongSign.READING
        elif not self.wrong_sign:
            self.wrong_sign = WrongSign.EITHER

    def _check_the_meter(self) -> None:
        """With both signs wrong a battery seems to follow. Only its charge shows that it runs backward."""
        drift = self._drift
        is_telling = drift.is_steady and drift.lasted_s >= self.expected.response_s
        if self._meter_is_right or not is_telling or self._sign_of(self.measured_mw) != self._direction:
            return
        if drift.agrees_with_meter:
            self._meter_is_right = True
        elif drift.agrees_with_meter is False:
            self.wrong_sign = WrongSign.BOTH

    def _may_wait_for_charge(self, at_s: float) -> bool:
        """At the trial power, the state of charge gets one response time to tell which sign it is."""
        if self.wrong_sign != WrongSign.EITHER or self._has_moved_rightly or self._reversed_at_s is None:
            return False
        return self._drift.is_measured and at_s - self._reversed_at_s < self.expected.response_s

    def _is_within(self, power_mw: float, low_mw: float, high_mw: float) -> bool:
        lowest_mw = low_mw - self.tolerance_mw - _TOLERANCE_OF_SETPOINT * abs(low_mw)
        highest_mw = high_mw + self.tolerance_mw + _TOLERANCE_OF_SETPOINT * abs(high_mw)
        return lowest_mw <= power_mw <= highest_mw

    def _sign_of(self, power_mw: float) -> int:
        """1 or -1, or 0 for a power within the tolerance."""
        return int(power_mw > self.tolerance_mw) - int(power_mw < -self.tolerance_mw)


def _tolerance_mw(expected: Expectation, scenario: PowerLimits, device: PowerLimits) -> float:
    if expected.tolerance_mw is not None:
        return expected.tolerance_mw
    limits = scenario.within(device)
    size_mw = min(expected.size_mw, max(device.charge_mw, device.discharge_mw) or math.inf)
    smaller_limit_mw = min(filter(None, (limits.charge_mw, limits.discharge_mw)), default=size_mw)
    if expected.capacity_mwh is None:  # the limit of a PV inverter may be low just now
        smaller_limit_mw = size_mw
    without_noise_mw = max(_TOLERANCE_OF_LIMIT * smaller_limit_mw, _TOLERANCE_OF_SIZE * size_mw)
    return without_noise_mw + _NOISE_DEVIATIONS * expected.noise_mw
