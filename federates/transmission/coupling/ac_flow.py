"""The AC power flow on a dispatch. The *slack* is what the dispatch misses: losses, and changes of load since."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...errors import RunError
from ...network.ac_transmission import VoltageSupport
from ...network.collapse import last_solution
from ...network.interface import PowerFlow
from ...network.model import INTERNAL_BUS, FeederGrid
from ...network.newton import FastPowerFlow
from ...network.reactive_limits import holds_voltage
from .shared_slack import Headroom, SharedSlack

_KEPT_COMMITMENTS = 4


@dataclass(frozen=True)
class GridState:
    """One solved power flow."""

    voltage_pu: np.ndarray
    """Complex, by bus."""
    loss_mw: float
    """In lines and transformers."""
    slack_mw: float
    """What the generators give beyond their dispatch."""
    slack_excess_mw: float
    """How far that takes those which cover it outside their joint range. Zero within it."""
    loading: float
    """The largest apparent power over a branch's rating."""
    buses_at_limit: int
    """How many buses' generators are at a reactive limit, and so do not hold their voltage."""


@dataclass(frozen=True, eq=False)
class Generation:
    """What a clearing asks of the units that it dispatches. The arrays are by unit."""

    output_mw: np.ndarray
    limits_mw: np.ndarray
    """(unit, low and high): what it can reach until the next clearing."""
    is_on: np.ndarray
    spill_mw: np.ndarray | float = 0.0
    """By bus: output that is thrown away."""

    @staticmethod
    def all_running(output_mw: np.ndarray, limits_mw: np.ndarray) -> "Generation":
        """A dispatch that knows no commitment."""
        return Generation(output_mw, limits_mw, is_on=np.ones(len(output_mw), bool))


class AcFlow:
    """Solves one transmission grid again and again, each time from the last voltages.

    The reference buses cover the slack, unless the grid `shares_slack` among all running units.
    """

    def __init__(self, network: FeederGrid, units: VoltageSupport, ratings_mva: np.ndarray, shares_slack: bool) -> None:
        """`units` are those of a `Generation`, followed by any that always run and give no active power."""
        self._network = network
        self._units = units
        self._ratings_mva = ratings_mva
        self._shares_slack = shares_slack
        self._solver_for = functools.lru_cache(_KEPT_COMMITMENTS)(self._build_solver)
        self._voltage_pu = network.voltage_pu
        self._solved_mva = np.zeros(network.buses, complex)

    def solve(self, load_mva: np.ndarray, generation: Generation) -> GridState:
        """The state for a load by bus. Raises a RunError that names the weakest bus if there is none."""
        units = self._units
        is_on = np.ones(len(units.bus), bool)
        is_on[: len(generation.is_on)] = generation.is_on
        output_mw = self._by_bus(generation.output_mw)
        least_mw, most_mw = (self._by_bus(np.where(generation.is_on, side, 0.0)) for side in generation.limits_mw.T)
        network, power_flow = self._solver_for(is_on.tobytes(), self._references(is_on, most_mw))
        if self._shares_slack:
            power_flow = SharedSlack(network, power_flow, Headroom.between(least_mw, output_mw, most_mw))

        fixed_mvar = self._by_bus(np.where(is_on & np.isnan(units.set_vm_pu), units.q_limits_mvar[:, 0], 0.0))
        injection_mva = output_mw - generation.spill_mw + 1j * fixed_mvar - load_mva
        voltage_pu = self._search(network, power_flow, injection_mva, load_mw=np.real(load_mva).sum())
        self._voltage_pu = voltage_pu
        self._solved_mva = injection_mva

        flow_mva = network.branch_flows_mva(voltage_pu[None])[0]
        slack_mw = np.real(network.sent_mva(voltage_pu) - injection_mva).sum()
        covering = slice(None) if self._shares_slack else network.substations
        given_mw = output_mw[covering].sum() + slack_mw
        return GridState(
            voltage_pu=voltage_pu,
            loss_mw=np.real(flow_mva).sum(),
            slack_mw=slack_mw,
            slack_excess_mw=given_mw - np.clip(given_mw, least_mw[covering].sum(), most_mw[covering].sum()),
            loading=(np.abs(flow_mva).max(axis=1) / self._ratings_mva).max(initial=0.0),
            buses_at_limit=int(np.count_nonzero(~holds_voltage(network, np.abs(voltage_pu)))),
        )

    def _search(
        self, network: FeederGrid, power_flow: PowerFlow, injection_mva: np.ndarray, load_mw: float
    ) -> np.ndarray:
        """Newton's method can miss a solution that lies far from its start, so the last try creeps up on it."""
        start_pu = _at_set_points(network, self._voltage_pu)
        voltage_pu = power_flow.solve(injection_mva, start_pu.copy())
        if voltage_pu is not None:
            return voltage_pu
        last = last_solution(power_flow, from_mva=self._solved_mva, to_mva=injection_mva, start_pu=start_pu)
        if last is not None:
            voltage_pu = power_flow.solve(injection_mva, last.voltage_pu.copy())
            if voltage_pu is not None:
                return voltage_pu

        is_own = [not str(name).startswith(INTERNAL_BUS) for name in network.bus_names]
        if last is None:
            bus = np.where(is_own, np.real(injection_mva), np.inf).argmin()
            why = "which has the largest load; no lighter load has a solution either"
        else:
            bus = np.where(is_own, np.abs(last.voltage_pu), np.inf).argmin()
            why = f"which is down to {abs(last.voltage_pu[bus]):.3f} pu at the most load that can be carried"
        sharing = "" if self._shares_slack else "set transmission.slack to shared, "
        raise RunError(
            f"the voltage of the transmission grid {network.source} collapses at bus {network.bus_names[bus]}, {why}. "
            f"Its AC power flow has no solution at a load of {load_mw:,.1f} MW; lower the load, {sharing}"
            "or widen the generators' reactive limits"
        )

    def _references(self, is_on: np.ndarray, most_mw: np.ndarray) -> tuple[int, ...]:
        """The grid's own. If all units at its only one are off, the voltage-controlled bus with the most capacity."""
        units = self._units
        own = self._network.substations
        held = units.bus[is_on & np.isfinite(units.set_vm_pu)]
        if len(own) > 1 or own[0] in units.bus[is_on] or not len(held):
            return tuple(own.tolist())
        return (int(held[most_mw[held].argmax()]),)

    def _build_solver(self, status: bytes, references: tuple[int, ...]) -> tuple[FeederGrid, PowerFlow]:
        """A unit that is off holds no voltage. A bus's reactive limits are the sums over those that do."""
        network = self._network
        units = self._units
        holds = np.frombuffer(status, bool) & np.isfinite(units.set_vm_pu)
        set_vm_pu = network.set_vm_pu.copy()
        set_vm_pu[units.bus[holds]] = units.set_vm_pu[holds]
        limits_mvar = np.column_stack([self._by_bus(np.where(holds, side, 0.0)) for side in units.q_limits_mvar.T])
        behind_wards = network.voltage_controlled[network.source_buses[network.voltage_controlled] < 0]
        limits_mvar[behind_wards] = (-np.inf, np.inf)
        network = replace(
            network,
            substations=np.array(references),
            voltage_controlled=np.setdiff1d(np.append(units.bus[holds], behind_wards), references),
            set_vm_pu=set_vm_pu,
            q_limits_mvar=limits_mvar,
            generation_mva=np.zeros(network.buses, complex),
        )
        return network, FastPowerFlow(network)

    def _by_bus(self, by_unit: np.ndarray) -> np.ndarray:
        """Units that it leaves out at the end count as zero."""
        return np.bincount(self._units.bus[: len(by_unit)], by_unit, self._network.buses)


def served_mva(own_load_mva: np.ndarray, shed_mw: np.ndarray) -> np.ndarray:
    """What is left of the grid's own load once this much of it is shed, at the same power factor."""
    if not shed_mw.any():
        return own_load_mva
    own_mw = np.real(own_load_mva)
    shed_share = np.divide(shed_mw, own_mw, out=np.zeros(len(own_mw)), where=own_mw > 0)
    return own_load_mva * np.maximum(1 - shed_share, 0.0)


def _at_set_points(network: FeederGrid, voltage_pu: np.ndarray) -> np.ndarray:
    """A start in which every bus that holds its voltage is at its set point, also if it was free before."""
    held = np.append(network.substations, network.voltage_controlled)
    start_pu = voltage_pu.copy()
    start_pu[held] *= network.set_vm_pu[held] / np.abs(start_pu[held])
    return start_pu
