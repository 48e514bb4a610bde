"""A battery inverter that follows its setpoint with a lag. Power is positive into the grid."""

import math
import random
from dataclasses import dataclass

from ...errors import InputError
from .quirks import FAMILIES, problem_with_quirks

FAULT_KINDS = ("silent", "garbage", "nan", "stuck")
_SECONDS_PER_HOUR = 3600
_DERATED_SHARE = 0.1
_LOW_CHARGE_SHARE = 0.2


@dataclass(frozen=True)
class Fault:
    """A spell of misbehaviour. Times are on the battery's clock, which starts with the first request to reach it."""

    kind: str
    start_s: float
    end_s: float = math.inf

    def __post_init__(self) -> None:
        if self.kind not in FAULT_KINDS:
            raise InputError(f"'{self.kind}' is not a fault; use {', '.join(FAULT_KINDS)}")
        if not 0 <= self.start_s < self.end_s:
            raise InputError(f"the fault '{self.kind}' must end after it starts, at 0s or later")


@dataclass(frozen=True)
class Battery:
    """The parameters of an emulated battery."""

    rated_kw: float = 100.0
    capacity_kwh: float = 200.0
    soc: float = 0.5  # the state of charge at first
    efficiency: float = 0.95  # each way
    lag_s: float = 0.2  # the time constant of its response
    noise_kw: float = 0.0  # the standard deviation of its meter
    speed: float = 1.0  # seconds on its clock for each second of the wall clock
    seed: int = 1
    faults: tuple[Fault, ...] = ()
    models: int = FAMILIES[0]  # this and the rest are for SunSpec
    quirks: tuple[str, ...] = ()
    is_pv: bool = False  # a PV inverter in full sun, which never runs empty

    def __post_init__(self) -> None:
        self._require("rated_kw", 1e-3 <= self.rated_kw <= 1e9, "from 0.001 to 1e9")
        self._require("capacity_kwh", 1e-6 <= self.capacity_kwh <= 1e10, "from 1e-6 to 1e10")
        self._require("soc", 0 <= self.soc <= 1, "from 0 to 1")
        self._require("efficiency", 0 < self.efficiency <= 1, "above 0 and at most 1")
        self._require("lag_s", 0 <= self.lag_s < math.inf, "of 0 or more")
        self._require("noise_kw", 0 <= self.noise_kw < math.inf, "of 0 or more")
        self._require("speed", 0 < self.speed < math.inf, "above 0")
        problem = problem_with_quirks(self.quirks, self.models, self.is_pv)
        if problem:
            raise InputError(problem)

    @property
    def most_kw(self) -> float:
        """The most power that its settings allow."""
        return self.rated_kw * (_DERATED_SHARE if "derated" in self.quirks else 1)

    @property
    def charge_rating_kw(self) -> float:
        """Its rating for charging."""
        return self.rated_kw * (_LOW_CHARGE_SHARE if "low-charge-rating" in self.quirks else 1)

    def _require(self, name: str, in_range: bool, allowed: str) -> None:
        if not in_range:
            raise InputError(f"the emulator's {name} is {getattr(self, name):g}; give a number {allowed}")


class Inverter:
    """A battery as it runs. Set `setpoint_kw`, call `advance` with the wall clock, and read `power_kw` and `soc`."""

    def __init__(self, battery: Battery) -> None:
        self.battery = battery
        self.soc = battery.soc
        self.power_kw = 0.0
        self.setpoint_kw = 0.0
        self._clock_s = 0.0
        self._wall_s: float | None = None
        self._noise = random.Random(battery.seed)

    def has_fault(self, kind: str) -> bool:
        """Whether a fault of this kind is in force now."""
        return any(fault.kind == kind and fault.start_s <= self._clock_s < fault.end_s for fault in self.battery.faults)

    def measured_kw(self) -> float:
        """Its power as its meter reads it, with fresh noise."""
        return self.power_kw + self._noise.gauss(0.0, self.battery.noise_kw)

    def advance(self, wall_s: float) -> None:
        """Run at the present setpoint until this wall time. The first call only starts the battery's clock."""
        elapsed_s = 0.0 if self._wall_s is None else max(wall_s - self._wall_s, 0.0)
        self._wall_s = wall_s
        end_s = self._clock_s + elapsed_s * self.battery.speed
        for until_s in (*self._fault_changes_before(end_s), end_s):
            self._step(until_s - self._clock_s)
            self._clock_s = until_s

    def _fault_changes_before(self, end_s: float) -> list[float]:
        """The times from now until `end_s` at which a fault starts or ends, in order."""
        times_s = set()
        for fault in self.battery.faults:
            times_s.update((fault.start_s, fault.end_s))
        return sorted(time_s for time_s in times_s if self._clock_s < time_s < end_s)

    def _step(self, step_s: float) -> None:
        battery = self.battery
        target_kw = min(max(self.setpoint_kw, -battery.charge_rating_kw, -battery.most_kw), battery.most_kw)
        gap_kw = 0.0 if self.has_fault("stuck") else target_kw - self.power_kw
        share_closed = -math.expm1(-step_s / battery.lag_s) if battery.lag_s else 1.0

        if battery.is_pv:
            self.power_kw += gap_kw * share_closed
            return

        # The exact integral of a first-order lag, so that the rate of polling does not change the energy.
        at_target_kws = (self.power_kw + gap_kw) * step_s
        lost_to_lag_kws = gap_kw * battery.lag_s * share_closed
        delivered_kwh = (at_target_kws - lost_to_lag_kws) / _SECONDS_PER_HOUR
        drawn_kwh = delivered_kwh / battery.efficiency if delivered_kwh > 0 else delivered_kwh * battery.efficiency
        self.soc = min(max(self.soc - drawn_kwh / battery.capacity_kwh, 0.0), 1.0)

        self.power_kw += gap_kw * share_closed
        ran_empty = self.power_kw > 0 and self.soc == 0.0
        ran_full = self.power_kw < 0 and self.soc == 1.0
        if ran_empty or ran_full:
            self.power_kw = 0.0
