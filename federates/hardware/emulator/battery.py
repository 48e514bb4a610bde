"""A battery inverter that follows its setpoint with a lag. Power is positive into the grid."""

import math
import random
from dataclasses import dataclass

from ...errors import InputError

FAULT_KINDS = ("silent", "garbage", "nan", "stuck")


@dataclass(frozen=True)
class Fault:
    """Times are on the battery's clock, which starts with the first request that reaches it."""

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
    rated_kw: float = 100.0
    capacity_kwh: float = 200.0
    soc: float = 0.5
    efficiency: float = 0.95  # each way
    lag_s: float = 0.2
    noise_kw: float = 0.0
    speed: float = 1.0
    seed: int = 1
    faults: tuple[Fault, ...] = ()

    def __post_init__(self) -> None:
        for name, fits, wanted in (
            ("rated_kw", 1e-3 <= self.rated_kw <= 1e9, "from 0.001 to 1e9"),
            ("capacity_kwh", 1e-6 <= self.capacity_kwh <= 1e10, "from 1e-6 to 1e10"),
            ("soc", 0 <= self.soc <= 1, "from 0 to 1"),
            ("efficiency", 0 < self.efficiency <= 1, "above 0 and at most 1"),
            ("lag_s", 0 <= self.lag_s < math.inf, "of 0 or more"),
            ("noise_kw", 0 <= self.noise_kw < math.inf, "of 0 or more"),
            ("speed", 0 < self.speed < math.inf, "above 0"),
        ):
            if not fits:
                raise InputError(f"the emulator's {name} is {getattr(self, name):g}; give a number {wanted}")


class Inverter:
    """The battery's state. Its callers pass the wall clock."""

    def __init__(self, battery: Battery) -> None:
        self.battery = battery
        self.soc = battery.soc
        self.power_kw = 0.0
        self.setpoint_kw = 0.0
        self._clock_s = 0.0
        self._wall_s: float | None = None
        self._noise = random.Random(battery.seed)

    def suffers(self, kind: str) -> bool:
        return any(f.kind == kind and f.start_s <= self._clock_s < f.end_s for f in self.battery.faults)

    def measured_kw(self) -> float:
        return self.power_kw + self._noise.gauss(0.0, self.battery.noise_kw)

    def advance(self, wall_s: float) -> None:
        elapsed_s = 0.0 if self._wall_s is None else max(wall_s - self._wall_s, 0.0)
        self._wall_s = wall_s
        end_s = self._clock_s + elapsed_s * self.battery.speed
        edges_s = {edge for f in self.battery.faults for edge in (f.start_s, f.end_s) if self._clock_s < edge < end_s}
        for edge_s in (*sorted(edges_s), end_s):
            self._step(edge_s - self._clock_s)
            self._clock_s = edge_s

    def _step(self, step_s: float) -> None:
        battery = self.battery
        target_kw = min(max(self.setpoint_kw, -battery.rated_kw), battery.rated_kw)
        gap_kw = 0.0 if self.suffers("stuck") else target_kw - self.power_kw
        settled = -math.expm1(-step_s / battery.lag_s) if battery.lag_s else 1.0
        # The exact integral of a first-order lag, so that the rate of polling does not change the energy.
        delivered_kwh = ((self.power_kw + gap_kw) * step_s - gap_kw * battery.lag_s * settled) / 3600
        drawn_kwh = delivered_kwh / battery.efficiency if delivered_kwh > 0 else delivered_kwh * battery.efficiency
        self.soc = min(max(self.soc - drawn_kwh / battery.capacity_kwh, 0.0), 1.0)
        self.power_kw += gap_kw * settled
        if self.soc == (0.0 if self.power_kw > 0 else 1.0):
            self.power_kw = 0.0
