"""The feeders' rows in the result tables, and their totals."""

from collections.abc import Sequence

import numpy as np

from ..kernels import Bools, DenseFloats2, Floats, Floats2, kernel
from ..messages import Injections
from ..network.interface import Network
from ..runtime.recording import Recorder
from ..timebase import HOUR, SECOND
from .engine import PhaseFigures, SolvedState
from .line_loadings import LINE_LOADINGS, WatchedLine, loadings_of

# A market holds limits to first order only, so a smaller excess than this is not counted as a violation.
VOLTAGE_SLACK_PU = 1e-5
LOADING_SLACK = 1e-4

_SECONDS_PER_HOUR = HOUR // SECOND
# The rows of the quantities whose integrals and highest values are kept. The first two are 1 while they apply.
_QUANTITIES = range(11)
_VOLTAGE_VIOLATED, _OVERLOADED, _HEAD_MW, _LOSS_MW, _INJECTED_MW, _VOLTAGE_EXCESS_PU, _OVERLOAD = _QUANTITIES[:7]
_UNBALANCE, _BEYOND_RATED_MW = _QUANTITIES[7:9]  # which not all feeders have
_HIGHEST_VM, _LOWEST_VM_NEGATED = _QUANTITIES[9:]
_PHASE_COLUMNS = ("unbalance_percent", "tap_moves", "capacitor_switchings")


class FeederRecords:
    """Fills `feeders` and `voltages`, and meters each feeder's energy. `since_s` is when each last changed."""

    def __init__(
        self,
        feeders: Sequence[str],
        network: Network,
        period: int,
        recorder: Recorder,
        watched_lines: Sequence[WatchedLine] = (),
    ) -> None:
        """`period` is how often both tables are sampled."""
        self._feeders = feeders
        self._recorder = recorder
        self._feeder_table = recorder.table("feeders", {"feeder": feeders}, period)
        self._buses = len(range(network.nodes)[network.bus_nodes])
        self._recorded_nodes = network.recorded_nodes
        is_whole = len(self._recorded_nodes) == self._buses
        self._recorded_columns = network.bus_nodes if is_whole else self._recorded_nodes  # a slice needs no copy
        by_node = {"feeder": [feeder for feeder in feeders for _ in self._recorded_nodes]}
        by_node |= {name: labels * len(feeders) for name, labels in network.node_labels(self._recorded_nodes).items()}
        self._voltage_table = recorder.table("voltages", by_node, period)
        self._network = network
        self._watched_lines = watched_lines
        self._line_table = recorder.table(LINE_LOADINGS, {"line": [line.name for line in watched_lines]})
        self._present = np.zeros((len(_QUANTITIES), len(feeders)))
        self._integrals = np.zeros_like(self._present)  # over seconds, up to `since_s`
        self._warm_up_integrals = np.zeros_like(self._present)
        self.since_s = np.zeros(len(feeders))
        self._highest = np.full_like(self._present, -np.inf)
        self._phases: PhaseFigures | None = None  # the latest
        self._loads_follow_voltage = False
        self._warm_up_moves = np.zeros((2, len(feeders)))
        self._without_phases = dict.fromkeys(_PHASE_COLUMNS, np.full(len(feeders), np.nan))
        self._flow_columns: dict[str, np.ndarray] = {}  # the latest

    @property
    def head_mwh(self) -> np.ndarray:
        """The energy that each feeder has drawn up to `since_s`."""
        return self._integrals[_HEAD_MW] / _SECONDS_PER_HOUR

    def add(self, now: int, changed: np.ndarray, state: SolvedState, injections: Injections) -> None:
        """Record the state for these injections, which holds from `now` on. Only the `changed` are new."""
        self._integrate(now, changed)
        if state.phases is not None:
            self._present[_UNBALANCE] = state.phases.unbalance
        if state.beyond_rated_mw is not None:
            self._present[_BEYOND_RATED_MW] = state.beyond_rated_mw
            self._loads_follow_voltage = True
        self._phases = state.phases
        head_mw = np.real(state.head_mva)
        figures = (head_mw, state.loss_mw, state.loading, state.voltage_excess_pu)
        _note_state(changed, state.vm_pu, self._buses, injections.p_mw, *figures, self._present, self._highest)
        self._flow_columns = {
            "p_mw": head_mw,
            "q_mvar": np.imag(state.head_mva),
            "loss_mw": state.loss_mw,
            "vm_min_pu": -self._present[_LOWEST_VM_NEGATED],
            "vm_max_pu": self._present[_HIGHEST_VM],
            "loading_max": state.loading,
        }
        self._hold_feeder_rows(now)
        if self._voltage_table.wanted:
            nodes = self._recorded_columns
            self._voltage_table.hold(now, vm_pu=state.vm_pu[:, nodes], va_rad=state.va_rad[:, nodes])
        if self._watched_lines:
            self._line_table.hold(now, loading=loadings_of(self._watched_lines, self._network, state, injections))

    def start_scoring(self, now: int) -> None:
        """Leave all before `now` out of the totals. The state that holds from `now` on has been added."""
        self._warm_up_integrals = self._integrals + self._present * (now / SECOND - self.since_s)
        self._highest = self._present.copy()
        if self._phases is not None:
            self._warm_up_moves = np.array([self._phases.tap_moves, self._phases.capacitor_switchings])
            self._hold_feeder_rows(now)

    def close(self, end: int) -> None:
        """Record the figures for the whole run."""
        self._integrate(end, changed=np.ones(len(self._feeders), bool))
        integrals = self._integrals - self._warm_up_integrals
        of_loads = {"voltage_dependence_mwh": integrals[_BEYOND_RATED_MW] / _SECONDS_PER_HOUR}
        self._recorder.totals(
            self._feeders,
            loss_mwh=integrals[_LOSS_MW] / _SECONDS_PER_HOUR,
            voltage_violation_s=integrals[_VOLTAGE_VIOLATED],
            overload_s=integrals[_OVERLOADED],
            vm_min_pu=-self._highest[_LOWEST_VM_NEGATED],
            peak_mw=self._highest[_HEAD_MW],
            vm_max_pu=self._highest[_HIGHEST_VM],
            voltage_excess_max_pu=self._highest[_VOLTAGE_EXCESS_PU],
            voltage_excess_pu_h=integrals[_VOLTAGE_EXCESS_PU] / _SECONDS_PER_HOUR,
            overload_max_percent=100 * self._highest[_OVERLOAD],
            overload_percent_h=100 * integrals[_OVERLOAD] / _SECONDS_PER_HOUR,
            sampled_draw_mwh=-integrals[_INJECTED_MW] / _SECONDS_PER_HOUR,
            **self._three_phase_totals(),
            **(of_loads if self._loads_follow_voltage else {}),
        )

    def _hold_feeder_rows(self, now: int) -> None:
        phase_columns = self._without_phases
        if self._phases is not None:
            phase_columns = {"unbalance_percent": 100 * self._phases.unbalance, **self._control_moves(self._phases)}
        self._feeder_table.hold(now, **self._flow_columns, **phase_columns)

    def _control_moves(self, phases: PhaseFigures) -> dict[str, np.ndarray]:
        """The counts since time zero."""
        warm_up_tap_moves, warm_up_switchings = self._warm_up_moves
        return {
            "tap_moves": phases.tap_moves - warm_up_tap_moves,
            "capacitor_switchings": phases.capacitor_switchings - warm_up_switchings,
        }

    def _three_phase_totals(self) -> dict[str, np.ndarray]:
        if self._phases is None:
            return {}
        return {
            "unbalance_max_percent": 100 * self._highest[_UNBALANCE],
            **self._control_moves(self._phases),
        }

    def _integrate(self, now: int, changed: np.ndarray) -> None:
        """Only at a feeder's own changes: summing at its neighbours' too would make the last digit depend on them."""
        _integrate(now / SECOND, changed, self._present, self.since_s, self._integrals)


@kernel
def _integrate(now_s: float, changed: Bools, present: DenseFloats2, since_s: Floats, integrals: DenseFloats2) -> None:
    for feeder in range(len(changed)):
        if changed[feeder]:
            for quantity in range(len(present)):
                integrals[quantity, feeder] += present[quantity, feeder] * (now_s - since_s[feeder])
            since_s[feeder] = now_s


@kernel
def _note_state(
    changed: Bools,
    vm_pu: Floats2,
    buses: int,
    injected_mw: Floats2,
    head_mw: Floats,
    loss_mw: Floats,
    loading: Floats,
    voltage_excess_pu: Floats,
    present: DenseFloats2,
    highest: DenseFloats2,
) -> None:
    """Write the `present` quantities, and raise the `highest`. Only the first `buses` nodes count for voltages."""
    for feeder in range(len(changed)):
        if not changed[feeder]:
            continue
        lowest_pu = highest_pu = vm_pu[feeder, 0]
        for bus in range(buses):
            lowest_pu = min(lowest_pu, vm_pu[feeder, bus])
            highest_pu = max(highest_pu, vm_pu[feeder, bus])
        total_mw = 0.0
        for node in range(injected_mw.shape[1]):
            total_mw += injected_mw[feeder, node]
        is_violated = voltage_excess_pu[feeder] > VOLTAGE_SLACK_PU
        is_overloaded = loading[feeder] > 1 + LOADING_SLACK
        present[_VOLTAGE_VIOLATED, feeder] = 1.0 if is_violated else 0.0
        present[_OVERLOADED, feeder] = 1.0 if is_overloaded else 0.0
        present[_HEAD_MW, feeder] = head_mw[feeder]
        present[_LOSS_MW, feeder] = loss_mw[feeder]
        present[_INJECTED_MW, feeder] = total_mw
        present[_VOLTAGE_EXCESS_PU, feeder] = voltage_excess_pu[feeder] if is_violated else 0.0
        present[_OVERLOAD, feeder] = loading[feeder] - 1 if is_overloaded else 0.0
        present[_HIGHEST_VM, feeder] = highest_pu
        present[_LOWEST_VM_NEGATED, feeder] = -lowest_pu
        for quantity in range(len(present)):
            highest[quantity, feeder] = max(highest[quantity, feeder], present[quantity, feeder])
