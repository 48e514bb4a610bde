"""The inverters of one feeder, solved together with a model of its network.

The population knows all its own injections, so the model gives the voltages that the feeder is about to find. What it
cannot know, such as a guest's power or a tap's move, it learns from the feeder's latest state.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...errors import RunError
from ...network.interface import Network, PowerFlow
from ...network.voltage_loop import Sensors, VoltageLoop, voltage_sensitivities
from ...resources.inverters import Output
from .settings import InverterSettings

_UNNOTICED_PU = 1e-7
_AT_REST = 1e-6  # how near to its curve a share must be
_ROUNDS_WITH_REGULATORS = 5
_KEPT_TOPOLOGIES = 8


class Topology(NamedTuple):
    """The network with some lines switched, and the sensitivities of the inverters' voltages in its base case."""

    network: Network
    sensitivities: np.ndarray


def topologies(settings: InverterSettings) -> Callable[[bytes], Topology]:
    """Gives the topology for the `toggled` of a feeder's injections. All feeders of a group share it."""

    @functools.lru_cache(_KEPT_TOPOLOGIES)
    def topology_for(toggled: bytes) -> Topology:
        network = settings.network.toggled(np.frombuffer(toggled))
        nodes = np.unique(settings.site_node)
        return Topology(network, voltage_sensitivities(network, nodes, network.nominal_voltage_pu))

    return topology_for


class FeederInverters:
    """Keeps the inverters' `output`, and the magnitude `vm_pu` at each site, as they are after the latest `step`."""

    output: Output
    vm_pu: np.ndarray
    _power_flow: PowerFlow
    _loop: VoltageLoop

    def __init__(
        self, settings: InverterSettings, row: int, name: str, topology_for: Callable[[bytes], Topology]
    ) -> None:
        self._inverters = settings.inverters
        self._row = row
        self._name = name
        self._network = settings.network
        self._topology_for = topology_for
        self._nodes, self._node_of_site = np.unique(settings.site_node, return_inverse=True)
        self._sensors = Sensors(settings.network, self._nodes)
        self._node_of_inverter = self._node_of_site[settings.inverters.site]
        self._toggled: bytes | None = None
        self._shares = np.zeros((2, len(settings.site_node)))
        self._voltage_pu = settings.network.nominal_voltage_pu
        self._offset_pu = np.zeros(len(self._nodes))  # by how much the feeder's magnitudes exceed the model's
        self._head_vm_pu = np.nan
        self._wanted_mw = np.empty(0)
        self._injection_mva = np.empty(0)
        self._solved_mva = np.empty(0)  # with the inverters' response
        self.is_at_rest = False
        """Whether another step with the same inputs would change nothing."""

    def compare_with(self, measured_pu: np.ndarray) -> None:
        """Correct the model by the feeder's own state for the injections of the latest step."""
        measured_vm_pu = self._sensors.vm_pu(measured_pu)
        expected_vm_pu = self._sensors.vm_pu(self._voltage_pu) + self._offset_pu
        if np.abs(measured_vm_pu - expected_vm_pu).max() < _UNNOTICED_PU:
            return
        voltage_pu = self._power_flow.solve(self._solved_mva, measured_pu.copy())
        if voltage_pu is not None:
            self._voltage_pu = voltage_pu
        self._offset_pu = measured_vm_pu - self._sensors.vm_pu(self._voltage_pu)
        self.is_at_rest = False

    def hold_head(self, vm_pu: float) -> None:
        """Take the substation's magnitude for the coming power flow, where the transmission grid sets it."""
        if vm_pu != self._head_vm_pu:
            self._head_vm_pu = vm_pu
            self._voltage_pu = self._network.with_head_at(self._voltage_pu, vm_pu)
            self.is_at_rest = False

    def step(self, wanted_mw: np.ndarray, injection_mva: np.ndarray, toggled: bytes, span: int) -> None:
        """Find the output for the next `span` of ticks. `injection_mva` is as if each inverter gave `wanted_mw`."""
        is_unchanged = np.array_equal(wanted_mw, self._wanted_mw) and np.array_equal(injection_mva, self._injection_mva)
        if self.is_at_rest and is_unchanged and toggled == self._toggled:
            return
        is_first = self._toggled is None
        if toggled != self._toggled:
            network, sensitivities = self._topology_for(toggled)
            self._power_flow = network.power_flow()
            self._loop = VoltageLoop(network, self._nodes, sensitivities)
            self._toggled = toggled
        self._wanted_mw = wanted_mw
        self._injection_mva = injection_mva
        if is_first:
            self._start_at_rest()
        else:
            self._settle(span)

    def let_through_mw(self, wanted_mw: np.ndarray) -> np.ndarray:
        """What the inverters would give of another wish, where they stand on their curves after the latest `step`."""
        return self._inverters.output(self._row, wanted_mw, self._shares).p_mw

    def _start_at_rest(self) -> None:
        """A run starts with the inverters on their curves, and with any regulators at rest for that."""
        base_case_pu = self._voltage_pu
        self._settle(np.inf)
        with_regulators = self._network.settled_power_flow()
        for _ in range(_ROUNDS_WITH_REGULATORS):
            voltage_pu = with_regulators.solve(self._solved_mva, base_case_pu.copy())
            if voltage_pu is None or np.abs(voltage_pu - self._voltage_pu)[self._nodes].max() < _UNNOTICED_PU:
                return
            self._voltage_pu = voltage_pu
            self._settle(np.inf)

    def _settle(self, span: float) -> None:
        """The lag is stepped with the voltage that results, and not the last one. No span is then too long for it."""
        inverters = self._inverters

        def shares_at(vm_pu: np.ndarray) -> np.ndarray:
            return inverters.shares_after(self._shares, vm_pu[self._node_of_site], span)

        def response(vm_pu: np.ndarray) -> np.ndarray:
            return self._by_node(inverters.output(self._row, self._wanted_mw, shares_at(vm_pu)))

        settled = self._loop.settle(
            response,
            self._power_flow,
            injection_mva=self._injection_mva,
            start_pu=self._voltage_pu,
            offset_pu=self._offset_pu,
        )
        if settled is None:
            raise RunError(
                f"feeder {self._name} has no power flow that agrees with its inverters' curves, at a net load of "
                f"{-np.real(self._injection_mva).sum():.3f} MW; the grid cannot carry it, or the curves ask too much"
            )
        self._voltage_pu = settled.voltage_pu
        self._shares = shares_at(settled.vm_pu)
        self.vm_pu = settled.vm_pu[self._node_of_site]
        self.output = inverters.output(self._row, self._wanted_mw, self._shares)
        self._solved_mva = self._loop.with_power(self._injection_mva, self._by_node(self.output))
        on_curves = inverters.shares_after(self._shares, self.vm_pu, np.inf)
        self.is_at_rest = bool(np.abs(on_curves - self._shares).max() < _AT_REST)

    def _by_node(self, output: Output) -> np.ndarray:
        """What the curves add to the injections, as a `VoltageLoop` takes it."""
        added_mw = np.bincount(self._node_of_inverter, output.p_mw - self._wanted_mw)
        return np.append(added_mw, np.bincount(self._node_of_inverter, output.q_mvar))
