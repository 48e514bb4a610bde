"""Takes injections, has an engine solve the feeders, and publishes their state and the power at their heads."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..errors import RunError
from ..messages import BusVoltage, FeederHead, FeederState, GuestSite, Injections, Lengths, Readings
from ..network.feeders import AnyFeeder, network_of
from ..network.model import FeederGrid
from ..network.three_phase.grid import ThreePhaseGrid
from ..run_warnings import of_kind
from ..runtime.monitor import Monitor, MonitorConfig
from ..runtime.ports import Ports
from ..timebase import NEVER
from .bank import FeederBank
from .engine import PowerFlowEngine, SolvedState, VoltageBand
from .guests import BankGuests, ConnectedGuest
from .line_loadings import WatchedLine
from .map_rows import map_labels, map_values
from .measured import MeasuredBank
from .monitor import MonitoredBank
from .records import FeederRecords
from .substations import IgnoredVoltage, SubstationConfig, Substations
from .switched import SwitchedBank
from .zip_bank import ZipBank


@dataclass(frozen=True)
class FeederConfig:
    """A bank of `feeders` on one `grid`. `record_period` is how often their tables are sampled, in ticks."""

    grid: AnyFeeder
    feeders: tuple[str, ...]
    record_period: int
    reference: bool
    """Whether pandapower solves the power flows."""
    switching: bool = False
    """Whether the market opens and closes lines."""
    measured: tuple[int, ...] = ()
    """The rows of the feeders that a real-time simulator plays."""
    clock_start_s: float = 0.0
    """The time on the clock of an OpenDSS file's shapes at which the run's clock starts."""
    maps_group: str | None = None
    """The name of its group, if it is the one bank that records the map of a three-phase grid."""
    watched_lines: tuple[WatchedLine, ...] = ()
    guests: tuple[GuestSite, ...] = ()
    substations: SubstationConfig | None = None
    """Set where the transmission grid gives the substations their voltage."""

    @cached_property
    def lengths(self) -> Lengths:
        """The lengths of the lists in its messages."""
        network = network_of(self.grid)
        lines = len(network.normally_closed) if self.switching else 0
        return {"bus": network.nodes, "line": lines, "internal": network.internal_states}

    def open_engine(self) -> PowerFlowEngine:
        """The engine that models these feeders."""
        if isinstance(self.grid, ThreePhaseGrid):
            from .three_phase import ThreePhaseBank  # loads OpenDSS

            return ThreePhaseBank(self.grid, self.feeders, self.clock_start_s)
        bank = SwitchedBank if self.switching else FeederBank
        engine = bank(self.grid, self.feeders, reference=self.reference)
        if self.grid.zip_shares is None:
            return engine
        return ZipBank(engine, self.grid, self.feeders, lines=self.lengths["line"])


class Feeder:
    """The federate that hosts a bank's power-flow engine."""

    def __init__(self, config: FeederConfig, ports: Ports) -> None:
        self._ports = ports
        self._input = ports.inputs["injections"]
        self._reading_inputs = {row: ports.inputs[f"readings-{row}"] for row in config.measured}
        self._injections = Injections(self._input.value, **config.lengths)
        self._guests = _connect_guests(config, ports, self._injections)
        if self._guests is not None:
            self._injections = self._guests.injections
        self._further_inputs = list(self._reading_inputs.items())
        self._further_inputs += [(site.feeder, ports.inputs[site.port]) for site in config.guests]
        self._state = FeederState(ports.outputs["state"].value, **config.lengths)
        self._head = FeederHead(ports.outputs["head"].value)
        self._records = _open_records(config, ports)
        if config.maps_group is not None and isinstance(config.grid, ThreePhaseGrid):
            # At the start, so that a run which is cut short can be drawn too.
            map_table = ports.recorder.table("feeder_map", map_labels(config.maps_group, config.grid))
            map_table.add_for_run(**map_values(config.grid))
        self._engine = config.open_engine()
        if config.measured:
            readings = {row: Readings(port.value) for row, port in self._reading_inputs.items()}
            self._engine = MeasuredBank(self._engine, readings, VoltageBand(config.grid.vm_limits_pu))
        self._substations = None
        if config.substations is not None:
            self._substations = Substations(
                config.substations,
                BusVoltage(ports.inputs["substation"].value),
                self._engine,
                config.feeders,
                network_of(config.grid),
            )

    def step(self, now: int) -> int:
        """Solve the feeders whose inputs have changed, or whose controls are due. Returns when the next of those is."""
        changed = self._input.changed
        for row, port in self._further_inputs:
            changed[row] |= port.changed[0]
        if self._substations is not None:
            changed = changed | self._substations.follow(self._ports.inputs["substation"].changed)
        due_at = self._engine.due_at()
        if due_at is not None:
            changed = changed | (due_at <= now)
        if np.count_nonzero(changed):
            solved = self._solve(now, changed)
            self._records.add(now, changed, solved, self._injections)
            self._publish(solved)
        if self._ports.ends_warm_up(now):
            self._records.start_scoring(now)
        due_at = self._engine.due_at()
        wanted_at = NEVER if due_at is None else int(due_at.min())
        if self._substations is not None:
            wanted_at = min(wanted_at, self._substations.next_news(now))
        return wanted_at if self._guests is None else min(wanted_at, self._guests.next_step(now))

    def finish(self, end: int) -> None:
        """Record the totals."""
        self._records.close(end)

    def _solve(self, now: int, changed: np.ndarray) -> SolvedState:
        if self._guests is not None:
            self._guests.add_up()
        try:
            solved = self._engine.solve(now, self._injections, changed)
        except RunError as error:
            where = "" if self._substations is None else self._substations.collapse_in_words(self._injections, changed)
            guest = "" if self._guests is None else f". {self._guests.largest_in_words()}"
            raise RunError(f"{error}{where}{guest}") from None
        if self._guests is not None:
            self._guests.show(solved)
        return solved

    def _publish(self, solved: SolvedState) -> None:
        state = self._state
        state.vm_pu[:] = solved.vm_pu
        state.va_rad[:] = solved.va_rad
        state.traded[:] = self._injections.traded
        state.toggled[:] = self._injections.toggled
        if solved.internal is not None:
            state.internal[:] = solved.internal
        head = self._head
        head.since_s[:] = self._records.since_s
        head.p_mw[:] = np.real(solved.head_mva)
        head.q_mvar[:] = np.imag(solved.head_mva)
        head.energy_mwh[:] = self._records.head_mwh


@dataclass(frozen=True)
class FeederMonitorConfig:
    """The `feeder` federate that another program stands in for, and the inputs on which its two outputs arrive."""

    monitor: MonitorConfig
    feeder: FeederConfig
    state_signal: str
    head_signal: str


class FeederMonitor(Monitor):
    """Fills the tables of feeders that another program plays."""

    def __init__(self, config: FeederMonitorConfig, ports: Ports) -> None:
        super().__init__(config.monitor, ports)
        feeder = config.feeder
        assert isinstance(feeder.grid, FeederGrid)  # `check` refuses a stand-in for any other
        injections = ports.inputs["injections"]
        state = ports.inputs[config.state_signal]
        head = ports.inputs[config.head_signal]
        self._feeder_inputs = (injections, state, head)
        self._injections = Injections(injections.value, **feeder.lengths)
        self._engine = MonitoredBank(feeder.grid, FeederState(state.value, **feeder.lengths), FeederHead(head.value))
        self._records = _open_records(feeder, ports)
        self._recorder = ports.recorder
        self._ignored_voltage = None
        if feeder.substations is not None:
            sent = BusVoltage(ports.inputs["substation"].value)
            self._ignored_voltage = IgnoredVoltage(feeder.grid, sent, FeederState(state.value, **feeder.lengths))

    def step(self, now: int) -> int:
        """Record the feeders on which anything has changed."""
        super().step(now)
        changed = np.logical_or.reduce([port.changed for port in self._feeder_inputs])
        if changed.any():
            solved = self._engine.solve(now, self._injections, changed)
            self._records.add(now, changed, solved, self._injections)
        if self._ignored_voltage is not None:
            self._ignored_voltage.observe()
        return NEVER

    def finish(self, end: int) -> None:
        """Record the totals."""
        self._records.close(end)
        if self._ignored_voltage is not None:
            for warning in of_kind("coupling", self._ignored_voltage.doubts(self._config.stand_in)):
                self._recorder.warn(warning)


def _connect_guests(config: FeederConfig, ports: Ports, of_population: Injections) -> BankGuests | None:
    guests = [
        ConnectedGuest(
            site=site,
            draw=FeederHead(ports.inputs[site.port].value),
            voltage=BusVoltage(ports.outputs[site.port].value),
        )
        for site in config.guests
    ]
    return BankGuests(guests, of_population, config.lengths) if guests else None


def _open_records(config: FeederConfig, ports: Ports) -> FeederRecords:
    network = network_of(config.grid)
    return FeederRecords(config.feeders, network, config.record_period, ports.recorder, config.watched_lines)
