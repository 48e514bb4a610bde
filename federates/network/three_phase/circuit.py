"""One three-phase feeder in OpenDSS, driven by the injections at its places."""

from collections.abc import Callable

import numpy as np

from ..opendss.engine import DSSException
from ..opendss.loading import new_circuit
from .dss_controls import read_settings, write_settings
from .dss_solving import has_converged, prepare_solver
from .equations import Equations, State

_KW_PER_MW = 1e3
_V_PER_KV = 1e3
_S_PER_H = 3600
# OpenDSS's defaults would turn a load into an impedance outside 0.95 to 1.05 pu.
_CONSTANT_POWER = "phases=1 kw=0 kvar=0 model=1 vminpu=0 vlowpu=0 vmaxpu=100 status=fixed"
_TOO_MANY_CONTROL_ITERATIONS = 485  # OpenDSS's number for that error
_LEAST_STEP_S = 1e-6


class Circuit:
    """An OpenDSS context of its own, in which the file's loads and the scenario's connections are set by place.

    With `plays_sources`, the file's PV systems, generators and storage run as OpenDSS models them, whatever is
    injected at their places. Otherwise they give way to plain injections.
    """

    def __init__(self, equations: Equations, plays_sources: bool) -> None:
        grid = equations.grid
        self._equations = equations
        self._grid = grid
        self._dss = new_circuit(grid.script)
        self._circuit = self._dss.ActiveCircuit
        self._solution = self._circuit.Solution
        self._loads = self._circuit.Loads
        self._source_names = [grid.bus_names[place] for place in grid.source_places.tolist()]
        self._plays_sources = plays_sources
        self._time_s = 0.0
        self._own_source_pu = [self._circuit.Vsources.pu for _ in self._circuit.Vsources]
        self._source_scale = 1.0
        self._settings: np.ndarray | None = None  # None once they may have moved

        prepare_solver(self._dss)
        self._run("set loadmult=1 year=0")
        self._run("batchedit load..* status=fixed")  # their shapes are in the injections
        injected = grid.connected if plays_sources else np.append(grid.source_places, grid.connected)
        self._connect(np.flatnonzero(np.isin(grid.ports.place, injected)))
        if not plays_sources:
            self._remove_sources()
        write_settings(self._circuit, grid.controls, grid.controls.base_setting)
        self._set_kva = np.full(len(self._load_numbers), np.nan, complex)
        self._injection_mva = grid.nominal_mva
        self._order: np.ndarray | None = None  # where OpenDSS has each of our nodes

    def inject(self, injection_mva: np.ndarray) -> None:
        """Set the injections by place."""
        self._injection_mva = injection_mva.copy()
        draw_kva = -(injection_mva + self._grid.generation_mva)[self._load_places] * self._load_shares * _KW_PER_MW
        changed = np.flatnonzero(draw_kva != self._set_kva)
        self._set_kva = draw_kva
        # The C functions behind `Loads.idx`, `kW` and `kvar`, whose Python wrappers would cost more than the solution.
        library = self._loads._lib
        choose = library.Loads_Set_idx
        set_kw = library.Loads_Set_kW
        set_kvar = library.Loads_Set_kvar
        for number, kva in zip(self._load_numbers[changed].tolist(), draw_kva[changed].tolist(), strict=True):
            choose(number)
            set_kw(kva.real)
            set_kvar(kva.imag)  # last, since setting kW rescales it

    def scale_source(self, scale: float) -> None:
        """Set the voltage of the file's sources to this multiple of their own."""
        if scale != self._source_scale:
            self._source_scale = scale
            sources = self._circuit.Vsources  # iterating makes each the active one
            for _, own_pu in zip(sources, self._own_source_pu, strict=True):
                sources.pu = scale * own_pu

    def set_controls(self, settings: np.ndarray) -> None:
        """Put the taps and capacitors there."""
        if not np.array_equal(settings, self.settings()):
            write_settings(self._circuit, self._grid.controls, settings)
            self._settings = None

    def settings(self) -> np.ndarray:
        """Where the taps and capacitors are."""
        if self._settings is None:
            self._settings = read_settings(self._circuit, self._grid.controls)
        return self._settings

    def settle(self) -> bool:
        """Solve, and let the controls act without delay until they rest. Returns whether the power flow converged."""
        return self._solved(self._solution.SolveSnap)

    def recover(self) -> None:
        """Forget the voltages of a power flow that did not converge, from which the next would start."""
        self._run("init")
        self._circuit.CtrlQueue.ClearQueue()

    def start_clock(self, time_s: float) -> bool:
        """Settle at this time of the file's shapes. From here on, controls act with their delays."""
        self._run(f"set mode={self._grid.load_shapes.mode} number=1")
        self._solution.StepSize = _LEAST_STEP_S
        self._set_clock(time_s)
        self._run(f"set controlmode={'static' if self._grid.controls.are_active else 'off'}")
        is_solved = self.settle()
        self._circuit.CtrlQueue.ClearQueue()
        if self._grid.controls.are_active:
            self._run("set controlmode=time")
        return is_solved

    def step_to(self, time_s: float) -> bool:
        """Solve at a later time, with the actions that are due by then. Returns whether the power flow converged."""
        self._solution.StepSize = max(time_s - self._time_s, _LEAST_STEP_S)
        is_solved = self._solved(self._solution.Solve)
        self._set_clock(time_s)  # its own sum of the steps would drift
        return is_solved

    def next_action_s(self) -> float:
        """When a control is next due to act. Infinite if none is."""
        queue = self._circuit.CtrlQueue
        if not queue.QueueSize:
            return np.inf
        _, *actions = queue.Queue  # the first row holds the titles
        fields = [action.split(",") for action in actions]
        return min(int(hour) * _S_PER_H + float(second) for _, hour, second, *_ in fields)

    def state(self) -> State:
        """The latest solution, as a batch of one feeder."""
        grid = self._grid
        if self._order is None:
            position = {name.lower(): index for index, name in enumerate(self._circuit.YNodeOrder)}
            self._order = np.array([position[name] for name in grid.node_names])
        voltage_pu = np.asarray(self._circuit.YNodeVarray).view(complex)[self._order] / grid.node_base_v
        state = State(
            voltage_pu=voltage_pu[None],
            settings=self.settings()[None],
            injection_mva=self._injection_mva[None].copy(),
            source_scale=np.array([[self._source_scale]]),
        )
        if self._plays_sources and grid.sources:
            state.injection_mva[0, grid.source_places] = self._rated_outputs_mva(state) - grid.source_mva
        return state

    def _rated_outputs_mva(self, state: State) -> np.ndarray:
        """By source: the power at rated voltage which, by its model, is what it gives now."""
        equations = self._equations
        output_kva = []
        for name in self._source_names:
            self._circuit.SetActiveElement(name)
            output_kva.append(-np.asarray(self._circuit.ActiveCktElement.Powers).view(complex).sum())
        factors = (equations.into_places @ equations.port_powers(state).factors[0])[self._grid.source_places]
        return (np.real(output_kva) / factors[:, 0] + 1j * np.imag(output_kva) / factors[:, 1]) / _KW_PER_MW

    def _connect(self, ports: np.ndarray) -> None:
        """Add a load of constant power across each of these ports, and list all loads that `inject` sets."""
        grid = self._grid
        names = [grid.bus_names[place].partition(".")[2] for place in grid.load_bus.tolist()]
        for port in ports.tolist():
            near, far = grid.ports.nodes[port].tolist()
            far_number = "0" if far == grid.ground else grid.node_names[far].partition(".")[2]
            kv = grid.ports.base_v[port] / _V_PER_KV
            names.append(f"gridtempo_port_{port}")
            self._run(f'new load.{names[-1]} bus1="{grid.node_names[near]}.{far_number}" kv={kv} {_CONSTANT_POWER}')
        number_of = {name: number for number, name in enumerate(self._loads.AllNames, start=1)}
        self._load_numbers = np.array([number_of[name] for name in names])
        self._load_places = np.append(grid.load_bus, grid.ports.place[ports])
        self._load_shares = np.append(np.ones(grid.loads), grid.ports.share[ports])

    def _remove_sources(self) -> None:
        for controller in ("invcontrol", "expcontrol", "storagecontroller", "gendispatcher"):
            self._run(f"batchedit {controller}..* enabled=no")
        for name in self._source_names:
            self._circuit.Disable(name)

    def _solved(self, solve: Callable[[], None]) -> bool:
        """Controls that hunt are left where they have got to."""
        try:
            solve()
            if self._solution.Converged and self._solution.ControlIterations == 1:  # no control has acted
                return True
            self._settings = None
            return has_converged(self._dss)
        except DSSException as error:
            self._settings = None
            if error.args[0] != _TOO_MANY_CONTROL_ITERATIONS:
                return False
            self._run("set maxcontroliter=" + str(self._solution.MaxControlIterations))  # a command lifts the abort
            self._solution.SolveNoControl()
        return self._solution.Converged

    def _set_clock(self, time_s: float) -> None:
        hour, second = divmod(time_s, _S_PER_H)
        self._solution.Hour = int(hour)
        self._solution.Seconds = second
        self._time_s = time_s

    def _run(self, command: str) -> None:
        self._dss.Text.Command = command
