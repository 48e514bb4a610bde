"""The tables, totals and warnings of the transmission grid's AC power flow. Times are in ticks."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...network.model import FeederGrid
from ...run_warnings import of_kind
from ...runtime.ports import Ports
from ...timebase import HOUR, SECOND
from .ac_flow import GridState

_LARGE_MISMATCH_PU = 0.005
_REVERSALS_OF_A_SWING = 4
_NOTICEABLE_EXCESS_PU = 1e-4
_NOTICEABLE_EXCESS_MW = 0.1


@dataclass
class _Peak:
    """The highest value so far, with the time and the bus at which it first came."""

    value: float = -np.inf
    time: int = 0
    bus: int = 0

    def observe(self, now: int, by_bus: np.ndarray) -> None:
        bus = int(by_bus.argmax())
        if by_bus[bus] > self.value:
            self.value = float(by_bus[bus])
            self.time = now
            self.bus = bus


class CouplingRecords:
    """Each state holds until the next. The totals count every step, however often the tables are sampled."""

    def __init__(self, network: FeederGrid, feeder_bus: np.ndarray, period: int, ports: Ports) -> None:
        self._network = network
        self._feeder_bus = feeder_bus
        self._ports = ports
        self._boundary = np.unique(feeder_bus)
        self._own_buses = np.flatnonzero(network.source_buses >= 0)
        self._limits_pu = _limits_around_set_points_pu(network)
        self._grid_table = ports.recorder.table("grid_flow", {}, period)
        labels = {"bus": [network.bus_names[bus] for bus in self._boundary.tolist()]}
        self._boundary_table = ports.recorder.table("coupling", labels, period)
        self._state: GridState | None = None
        self._drawn_mva = np.zeros(network.buses, complex)
        self._mismatch_pu = np.zeros(len(feeder_bus))
        self._reversals = np.zeros(len(feeder_bus))  # of a large mismatch's sign, in a row
        self._is_at_rest = False
        self._start_totals(0)

    def add(self, now: int, state: GridState, drawn_mva: np.ndarray, mismatch_pu: np.ndarray) -> None:
        """Take a step's state, the feeders' draw by bus, and by feeder how far the voltage that it used was off."""
        is_repeat = state is self._state and np.array_equal(mismatch_pu, self._mismatch_pu)
        if self._ports.ends_warm_up(now):
            self._start_totals(now)
        elif is_repeat and self._is_at_rest:
            return
        self._integrate(now)
        change_mva = np.abs(drawn_mva - self._drawn_mva) * (self._state is not None)
        self._is_at_rest = not change_mva.any()
        self._state = state
        self._drawn_mva = drawn_mva
        has_reversed = mismatch_pu * self._mismatch_pu < 0
        self._reversals = (self._reversals + has_reversed) * (np.abs(mismatch_pu) > _LARGE_MISMATCH_PU)
        self._swing.observe(now, self._highest_by_bus(self._reversals))
        self._mismatch_pu = mismatch_pu
        gap_pu = self._highest_by_bus(np.abs(mismatch_pu))

        vm_pu = np.abs(state.voltage_pu)
        own_pu = vm_pu[self._own_buses]
        low_pu, high_pu = self._limits_pu
        self._vm_min_pu = min(self._vm_min_pu, own_pu.min())
        self._vm_max_pu = max(self._vm_max_pu, own_pu.max())
        self._mismatch.observe(now, gap_pu)
        self._voltage_excess.observe(now, np.maximum(low_pu - vm_pu, vm_pu - high_pu))
        self._slack_excess.observe(now, np.array([abs(state.slack_excess_mw)]))
        self._grid_table.hold(
            now,
            loss_mw=np.array([state.loss_mw]),
            slack_mw=np.array([state.slack_mw]),
            vm_min_pu=own_pu.min(keepdims=True),
            vm_max_pu=own_pu.max(keepdims=True),
            loading_max=np.array([state.loading]),
            buses_at_q_limit=np.array([state.buses_at_limit], float),
        )
        self._boundary_table.hold(
            now,
            vm_pu=vm_pu[self._boundary],
            p_mw=np.real(drawn_mva[self._boundary]),
            q_mvar=np.imag(drawn_mva[self._boundary]),
            mismatch_pu=gap_pu[self._boundary],
            mismatch_mva=change_mva[self._boundary],
        )

    def close(self, end: int) -> None:
        """Record the totals, and warn."""
        self._integrate(end)
        totals = {
            "transmission_loss_mwh": self._loss_mwh,
            "transmission_vm_min_pu": self._vm_min_pu,
            "transmission_vm_max_pu": self._vm_max_pu,
            "coupling_mismatch_max_pu": self._mismatch.value,
        }
        recorder = self._ports.recorder
        recorder.table("grid_totals", {"name": list(totals)}).add_for_run(value=np.array(list(totals.values())))
        for warning in of_kind("coupling", self._doubts()):
            recorder.warn(warning)

    def _highest_by_bus(self, by_feeder: np.ndarray) -> np.ndarray:
        by_bus = np.zeros(self._network.buses)
        np.maximum.at(by_bus, self._feeder_bus, by_feeder)
        return by_bus

    def _start_totals(self, now: int) -> None:
        self._counted_to = now
        self._loss_mwh = 0.0
        self._mismatched_ticks = 0
        self._vm_min_pu = np.inf
        self._vm_max_pu = -np.inf
        self._mismatch = _Peak()
        self._swing = _Peak()
        self._voltage_excess = _Peak()
        self._slack_excess = _Peak()

    def _integrate(self, now: int) -> None:
        ticks = now - self._counted_to
        self._counted_to = now
        if self._state is not None:
            self._loss_mwh += self._state.loss_mw * ticks / HOUR
        if np.abs(self._mismatch_pu).max() > _LARGE_MISMATCH_PU:
            self._mismatched_ticks += ticks

    def _doubts(self) -> Iterator[str]:
        if self._mismatch.value > _LARGE_MISMATCH_PU:
            yield (
                f"feeders or guests used a voltage that was up to {self._mismatch.value:.3g} pu from the transmission "
                f"grid's ({self._place(self._mismatch)}), and over {_LARGE_MISMATCH_PU} pu for "
                f"{self._mismatched_ticks / SECOND:.10g} s in all; a shorter transmission.flow_period and "
                "timing.physics shorten that lag, and a warm_up removes it at the start"
            )
        if self._swing.value >= _REVERSALS_OF_A_SWING:
            yield (
                f"a transmission voltage swung back and forth over {self._swing.value + 1:.0f} exchanges "
                f"({self._place(self._swing)}). Unless the load does that, the coupling's lag is the cause, and not "
                "the grid; make timing.physics and transmission.flow_period much shorter than the inverters' "
                "response_time, or the period of whatever else answers the voltage"
            )
        if self._voltage_excess.value > _NOTICEABLE_EXCESS_PU:
            yield (
                f"a transmission voltage was up to {self._voltage_excess.value:.3g} pu beyond its limit "
                f"({self._place(self._voltage_excess)}); the dispatch does not hold voltages"
            )
        if self._slack_excess.value > _NOTICEABLE_EXCESS_MW:
            yield (
                "the generators that cover the losses and the changes of load between clearings went up to "
                f"{self._slack_excess.value:,.1f} MW outside their range ({self._time(self._slack_excess)}); with "
                "transmission.slack set to shared, all running generators cover them"
            )

    def _place(self, peak: _Peak) -> str:
        return f"bus {self._network.bus_names[peak.bus]}, {self._time(peak)}"

    def _time(self, peak: _Peak) -> str:
        return f"at {(peak.time - self._ports.warm_up) / SECOND:.10g} s"


def _limits_around_set_points_pu(network: FeederGrid) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest voltage by bus. Some published cases set a generator beyond its own bus's limits."""
    low_pu, high_pu = network.vm_limits_pu.T.copy()
    held = np.append(network.substations, network.voltage_controlled)
    low_pu[held] = np.minimum(low_pu[held], network.set_vm_pu[held])
    high_pu[held] = np.maximum(high_pu[held], network.set_vm_pu[held])
    return low_pu, high_pu
