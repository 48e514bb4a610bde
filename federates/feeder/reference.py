"""One feeder's power flow by pandapower, for `solvers: reference`."""

import threading

import numpy as np

from ..network.compiling.grid_source import load_network
from ..network.compiling.pandapower_flow import run_power_flow
from ..network.model import FeederGrid
from ..network.reactive_limits import solve_within_limits


class ReferencePowerFlow:
    """A `PowerFlow` by pandapower's `runpp` on the original network, whose loads are replaced by one at each bus."""

    _lock = threading.Lock()  # pandapower keeps some state per process

    def __init__(self, grid: FeederGrid, closed: np.ndarray | None = None) -> None:
        """`closed` is the topology, where it may differ from the normal one."""
        import pandapower

        with self._lock:
            self._network = load_network(grid.source)
            self._generators = self._network.gen[self._network.gen.in_service]
            self._generator_bus = np.full(len(self._generators), -1)
            if len(grid.limited_generators):
                run_power_flow(self._network)  # which numbers the buses
                self._generator_bus = self._network._pd2ppc_lookups["bus"][self._generators.bus]
        self._grid = grid
        self._in_source = grid.source_buses >= 0  # the others are internal buses, which pandapower adds as it solves
        self._network.load = self._network.load[:0]
        pandapower.create_loads(self._network, grid.source_buses[self._in_source].tolist(), p_mw=0.0)
        self._moving_head = grid.substations[0] if grid.head_moves else None
        self._switched = None
        if closed is not None:
            self._switched = grid.switched(closed)
            self._switch_lines(grid, closed)

    def solve(self, injection_mva: np.ndarray, start_pu: np.ndarray) -> np.ndarray | None:
        """The complex voltages by bus, or None if the power flow diverges. pandapower chooses its own start."""
        grid = self._switched or self._grid
        return solve_within_limits(grid, self._solve_with_free, injection_mva, start_pu)

    def _solve_with_free(
        self, injection_mva: np.ndarray, start_pu: np.ndarray, freed: tuple[int, ...]
    ) -> np.ndarray | None:
        """The generators at the `freed` buses are taken out of service, and their active power joins the injections."""
        network = self._network
        is_freed = np.isin(self._generator_bus, freed)
        network.gen.loc[self._generators.index, "in_service"] = ~is_freed
        output_mw = (self._generators.p_mw * self._generators.scaling).to_numpy(float)
        injection_mva = injection_mva + np.bincount(self._generator_bus[is_freed], output_mw[is_freed], len(start_pu))
        network.load["p_mw"] = -np.real(injection_mva)[self._in_source]
        network.load["q_mvar"] = -np.imag(injection_mva)[self._in_source]
        if self._moving_head is not None:
            self._hold_head(abs(start_pu.item(self._moving_head)))
        with self._lock:
            if not run_power_flow(network):
                return None
        solved_pu = network._ppc["internal"]["V"]
        return solved_pu if self._switched is None else self._in_our_order(self._switched, solved_pu)

    def _hold_head(self, vm_pu: float) -> None:
        """pandapower wants one setpoint at a bus, so a generator at a substation gets it too."""
        network = self._network
        substations = [*network.ext_grid.bus[network.ext_grid.in_service], *network.gen.bus[network.gen.slack]]
        network.ext_grid["vm_pu"] = vm_pu
        network.gen.loc[network.gen.bus.isin(substations), "vm_pu"] = vm_pu

    def _switch_lines(self, grid: FeederGrid, closed: np.ndarray) -> None:
        opened_lines = grid.source_lines[grid.normally_closed & ~closed]
        closed_ties = grid.source_lines[~grid.normally_closed & closed]
        self._network.line.loc[opened_lines, "in_service"] = False
        self._network.line.loc[closed_ties, "in_service"] = True
        switch = self._network.switch
        is_on_line = switch.et == "l"
        switch.loc[is_on_line & switch.element.isin(closed_ties), "closed"] = True

    def _in_our_order(self, grid: FeederGrid, solved_pu: np.ndarray) -> np.ndarray:
        """Switching changes pandapower's internal buses. No current enters at ours, which gives their voltages."""
        internal = ~self._in_source
        solved_positions = self._network._pd2ppc_lookups["bus"][grid.source_buses[self._in_source]]
        voltage_pu = np.zeros(grid.buses, complex)
        voltage_pu[self._in_source] = solved_pu[solved_positions]
        admittance_pu = grid.admittance[np.flatnonzero(internal)].toarray()
        voltage_pu[internal] = np.linalg.solve(admittance_pu[:, internal], -admittance_pu @ voltage_pu)
        return voltage_pu
