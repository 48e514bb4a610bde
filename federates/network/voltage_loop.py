"""Finds the voltages at which a feeder agrees with injections that depend on them, as those of inverters do.

Feeding each power flow's voltage back into steep curves would hunt. So the curves are solved together with a linear
model of the network, by Newton's method, and a full power flow then corrects that model, until the two agree.
Powers here are at the loop's *nodes*: P at each, followed by Q at each.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from .interface import Network, PowerFlow

# The power at each node from the magnitude at each. A node's power depends on its own magnitude only.
Response = Callable[[np.ndarray], np.ndarray]

TOLERANCE_PU = 1e-8
_ROUNDING_PU = 1e-6  # a gap below this that no longer shrinks is the power flow's own rounding
_MOST_POWER_FLOWS = 60
_SLOW = 0.3  # the linear model is renewed once a gap is more than this share of the last
_MOST_NEWTON_STEPS = 100
_HALVINGS = 30
_NUDGE_PU = 1e-8


class Settled(NamedTuple):
    """The magnitudes by node of the loop, and the network's whole state."""

    vm_pu: np.ndarray
    voltage_pu: np.ndarray


class Sensors:
    """What the devices at some nodes measure: the magnitude there, or the mean of their phases'."""

    def __init__(self, network: Network, nodes: np.ndarray) -> None:
        self._owner, self._sensed = network.sensed_nodes(nodes)
        self._counts = np.bincount(self._owner)

    def vm_pu(self, voltage_pu: np.ndarray) -> np.ndarray:
        """By node, from the network's state."""
        return self.means(np.abs(voltage_pu))

    def means(self, by_network_node: np.ndarray) -> np.ndarray:
        """The same of any real figure."""
        return np.bincount(self._owner, by_network_node[self._sensed]) / self._counts


class VoltageLoop:
    """One feeder's loop on one topology."""

    def __init__(self, network: Network, nodes: np.ndarray, sensitivities: np.ndarray) -> None:
        """`sensitivities` are those of `voltage_sensitivities` at any usual state."""
        self._network = network
        self._nodes = nodes
        self._sensors = Sensors(network, nodes)
        self._sensitivities = sensitivities

    def settle(
        self,
        response: Response,
        power_flow: PowerFlow,
        *,
        injection_mva: np.ndarray,
        start_pu: np.ndarray,
        offset_pu: np.ndarray,
    ) -> Settled | None:
        """The state with the `response` added to the other injections, or None if none is found.

        The response sees the power flow's magnitudes plus `offset_pu`.
        """
        vm_pu = self._sensors.vm_pu(start_pu) + offset_pu
        power = response(vm_pu)
        last_gap_pu = np.inf
        carried: np.ndarray | None = None  # the last power that had a power flow
        other_starts = _other_starts(response, len(vm_pu))
        is_on_curves = True
        for _ in range(_MOST_POWER_FLOWS):
            voltage_pu = power_flow.solve(self.with_power(injection_mva, power), start_pu.copy())
            if voltage_pu is None:
                retreat = next(other_starts, None) if carried is None else (power + carried) / 2
                if retreat is None:
                    return None
                power = retreat
                is_on_curves = False
                continue
            start_pu = voltage_pu
            carried = power
            solved_pu = self._sensors.vm_pu(voltage_pu) + offset_pu
            gap_pu = np.abs(solved_pu - vm_pu).max() if is_on_curves else np.inf
            is_slow = gap_pu > _SLOW * last_gap_pu
            if gap_pu < TOLERANCE_PU or (is_slow and gap_pu < _ROUNDING_PU):
                return Settled(vm_pu, voltage_pu)
            if is_slow:
                self._sensitivities = voltage_sensitivities(self._network, self._nodes, voltage_pu)
            last_gap_pu = gap_pu
            without_pu = solved_pu - self._sensitivities @ power
            # Where reactive power crowds out active power, a response can rise with the voltage and trap a search.
            for first_pu in (vm_pu, solved_pu, np.ones(len(vm_pu))):
                vm_pu, is_solved = _solve_linear(
                    response, self._sensitivities, without_pu=without_pu, start_pu=first_pu
                )
                if is_solved:
                    break
            power = response(vm_pu)
            is_on_curves = True
        return None

    def with_power(self, injection_mva: np.ndarray, power: np.ndarray) -> np.ndarray:
        """The injections by node of the network, with a response's power added."""
        p_mw, q_mvar = power.reshape(2, -1)
        total_mva = injection_mva.copy()
        total_mva[self._nodes] += p_mw + 1j * q_mvar
        return total_mva


def voltage_sensitivities(network: Network, nodes: np.ndarray, voltage_pu: np.ndarray) -> np.ndarray:
    """The derivatives of the magnitudes at `nodes` by the powers there, (node, power), at one state."""
    linearisation = network.linearisation(feeders=1)
    linearisation.update_at(voltage_pu[None])
    sensors = Sensors(network, nodes)
    columns = []
    for injection in np.append(nodes, nodes + network.nodes).tolist():
        change = np.zeros((1, 2 * network.nodes))
        change[0, injection] = 1.0
        columns.append(sensors.means(linearisation.predict(change).vm_pu[0]))
    return np.column_stack(columns)


def _other_starts(response: Response, nodes: int) -> Iterator[np.ndarray]:
    """Powers to try if the first has no power flow: those of extreme voltages, at first without reactive power."""
    at_high_voltage = response(np.full(nodes, 2.0))
    yield at_high_voltage * (np.arange(2 * nodes) < nodes)
    yield at_high_voltage
    yield response(np.zeros(nodes))


def _solve_linear(
    response: Response, sensitivities: np.ndarray, *, without_pu: np.ndarray, start_pu: np.ndarray
) -> tuple[np.ndarray, bool]:
    """Solve V = `without_pu` + `sensitivities` response(V). Returns the last V, and whether it is the solution.

    Each of Newton's steps is halved until it lowers the error.
    """
    nodes = len(start_pu)
    vm_pu = start_pu
    power = response(vm_pu)
    error_pu = vm_pu - without_pu - sensitivities @ power
    for _ in range(_MOST_NEWTON_STEPS):
        if np.abs(error_pu).max() < TOLERANCE_PU / 100:
            return vm_pu, True
        slopes = (response(vm_pu + _NUDGE_PU) - power) / _NUDGE_PU
        gain = (sensitivities * slopes).reshape(nodes, 2, nodes).sum(axis=1)
        step_pu = np.linalg.solve(np.eye(nodes) - gain, -error_pu)
        size = np.linalg.norm(error_pu)
        from_pu = vm_pu
        for _ in range(_HALVINGS):
            vm_pu = from_pu + step_pu
            power = response(vm_pu)
            error_pu = vm_pu - without_pu - sensitivities @ power
            if np.linalg.norm(error_pu) < size:
                break
            step_pu /= 2
    return vm_pu, False
