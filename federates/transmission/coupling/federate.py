"""The boundary between the AC transmission grid and its feeders: their P and Q come in, and its voltages go out.

Here a guest at a transmission bus counts as a feeder. Times are in ticks.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...messages import BusVoltage, FeederHead
from ...network.ac_transmission import VoltageSupport
from ...network.model import FeederGrid, TransmissionGrid
from ...played_profiles import PlayedProfiles
from ...profiles import Profile
from ...runtime.ports import Ports
from ..day_ahead.smoothing import moving_average
from .ac_flow import AcFlow, Generation, GridState, served_mva
from .records import CouplingRecords

_SAME_VOLTAGE_PU = 1e-9  # a smaller change is not passed on, so that a federation comes to rest


@dataclass(frozen=True)
class OwnLoad:
    """The transmission grid's own complex load. Its reactive power follows the same `level` as its active power."""

    nominal_mva: np.ndarray
    level: Profile
    profiles: PlayedProfiles | None
    """Those of the grid's file, which may give reactive power a profile of its own."""

    window: int
    """The ticks over which a day-ahead market spreads the steps of those series, or else 0."""
    end: int

    def at(self, now: int) -> np.ndarray:
        """By bus, in MVA."""
        if self.window:
            return moving_average(self._mean_mva, now, self.window, self.end)
        return self._mean_mva(now, now + 1)

    def _mean_mva(self, start: int, stop: int) -> np.ndarray:
        load_mva = self.nominal_mva * self.level.mean(start, stop)
        return load_mva if self.profiles is None else load_mva - self.profiles.departure_mva(start, stop)


@dataclass(frozen=True)
class CouplingConfig:
    """`transmission.flow: ac`. The arrays are by feeder, apart from `first_pu`."""

    network: FeederGrid
    units: VoltageSupport
    own_load: OwnLoad
    shares_slack: bool
    period: int
    clearing_period: int
    record_period: int
    first_pu: np.ndarray
    """By bus: the complex voltage that is expected at the start. The feeders' first power flows use it."""
    ratio: np.ndarray
    """The substation's voltage over the bus's, both in per unit."""
    feeder_period: np.ndarray
    """How often it takes up a new voltage."""

    def with_guest(self, period: int) -> "CouplingConfig":
        """The same with one more feeder, which reads the bus's own voltage."""
        return replace(self, ratio=np.append(self.ratio, 1.0), feeder_period=np.append(self.feeder_period, period))


class Coupling:
    """Solves the grid whenever its load or its dispatch has changed, and publishes each feeder's voltage."""

    def __init__(self, config: CouplingConfig, grid: TransmissionGrid, feeder_bus: np.ndarray, ports: Ports) -> None:
        self._config = config
        self._feeder_bus = feeder_bus
        self._flow = AcFlow(config.network, config.units, grid.branch_limit_mw, config.shares_slack)
        self._heads = FeederHead(ports.inputs["head"].value)
        self._output = ports.outputs["substation"]
        self._market_outputs = [output for output in ports.outputs.values() if output is not self._output]
        self._signal = BusVoltage(self._output.value)
        self._records = CouplingRecords(config.network, feeder_bus, config.record_period, ports)
        self._solved_mva: np.ndarray | None = None  # the load that the state is for, under the present dispatch
        self._state: GridState | None = None
        self._sent_pu = config.first_pu[feeder_bus]
        self._sent_at = -1
        self._used_pu = self._sent_pu.copy()  # the voltages at which the feeders found the power that they now show

    def begin_step(self, now: int) -> bool:
        """Whether the wholesale market clears at this step. If not, its signals are not sent again."""
        is_clearing = now % self._config.clearing_period == 0
        for output in self._market_outputs:
            output.is_muted = not is_clearing
        return is_clearing

    def dispatch(self, generation: Generation, own_shed_mw: np.ndarray) -> None:
        """Take a clearing, and what it sheds of the grid's own load by bus. They hold until the next."""
        self._generation = generation
        self._own_shed_mw = own_shed_mw
        self._solved_mva = None

    def step(self, now: int, lost_mw: np.ndarray) -> np.ndarray:
        """Solve for the heads as they are now, and the generation that is lost by bus. Returns the magnitudes."""
        drawn_mva = self._by_bus(self._heads.p_mw) + 1j * self._by_bus(self._heads.q_mvar)
        load_mva = drawn_mva + served_mva(self._config.own_load.at(now), self._own_shed_mw) + lost_mw
        if self._solved_mva is None or not np.array_equal(load_mva, self._solved_mva):
            self._state = self._flow.solve(load_mva, self._generation)
            self._solved_mva = load_mva
        assert self._state is not None

        has_stepped = now - now % self._config.feeder_period > self._sent_at
        self._used_pu[has_stepped] = self._sent_pu[has_stepped]
        voltage_pu = self._state.voltage_pu[self._feeder_bus]
        self._records.add(now, self._state, drawn_mva, mismatch_pu=np.abs(voltage_pu) - np.abs(self._used_pu))
        self._publish(now, voltage_pu)
        return np.abs(self._state.voltage_pu)

    def finish(self, end: int) -> None:
        """Record the totals, and warn of what may mislead."""
        self._records.close(end)

    def _publish(self, now: int, voltage_pu: np.ndarray) -> None:
        has_moved = np.abs(voltage_pu - self._sent_pu) > _SAME_VOLTAGE_PU
        self._output.is_muted = now > 0 and not has_moved.any()
        if not self._output.is_muted:
            self._sent_pu[has_moved] = voltage_pu[has_moved]
            self._sent_at = now
            self._signal.vm_pu[:] = self._config.ratio * np.abs(self._sent_pu)
            self._signal.va_rad[:] = np.angle(self._sent_pu)

    def _by_bus(self, by_feeder: np.ndarray) -> np.ndarray:
        return np.bincount(self._feeder_bus, by_feeder, len(self._config.first_pu))
