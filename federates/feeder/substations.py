"""A bank's side of `transmission.flow: ac`: the voltage at its substations, and where a feeder collapses under it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import RunError
from ..messages import BusVoltage, Injections
from ..network.collapse import last_solution
from ..network.interface import Network
from ..timebase import first_step_from
from .engine import PowerFlowEngine


@dataclass(frozen=True)
class SubstationConfig:
    """`first_vm_pu` holds until the transmission grid has spoken, by feeder. It does so at its `periods`, in ticks."""

    first_vm_pu: np.ndarray
    periods: tuple[int, ...]


class Substations:
    """Passes the transmission grid's voltages on to an engine."""

    def __init__(
        self,
        config: SubstationConfig,
        message: BusVoltage,
        engine: PowerFlowEngine,
        names: Sequence[str],
        network: Network,
    ) -> None:
        self._network = network
        self._periods = config.periods
        self._engine = engine
        self._names = names
        self._received_pu = message.vm_pu
        self._vm_pu = config.first_vm_pu.copy()
        engine.hold_heads(self._vm_pu)

    def follow(self, has_news: np.ndarray) -> np.ndarray:
        """Have the engine take up the voltages of the marked feeders. Marks those whose voltage has moved."""
        has_moved = has_news & (self._received_pu != self._vm_pu)
        if has_moved.any():
            self._vm_pu[has_moved] = self._received_pu[has_moved]
            if self._vm_pu.min() <= 0:  # only a stand-in can send that
                name = self._names[self._vm_pu.argmin()]
                raise RunError(f"feeder {name} was sent a substation voltage of {self._vm_pu.min():g} pu")
            self._engine.hold_heads(self._vm_pu)
        return has_moved

    def next_news(self, now: int) -> int:
        """When another voltage can first be read. The transmission grid's turn comes after the feeders'."""
        return first_step_from(now, self._periods) + 1

    def collapse_in_words(self, injections: Injections, suspects: np.ndarray) -> str:
        """Where the first of the marked feeders gives way that cannot carry its load. Empty if none does."""
        network = self._network
        for feeder in suspects.nonzero()[0].tolist():
            power_flow = network.toggled(injections.toggled[feeder]).power_flow()
            injection_mva = injections.p_mw[feeder] + 1j * injections.q_mvar[feeder]
            start_pu = network.with_head_at(network.nominal_voltage_pu, self._vm_pu[feeder])
            last = last_solution(power_flow, from_mva=0 * injection_mva, to_mva=injection_mva, start_pu=start_pu)
            if last is not None and power_flow.solve(injection_mva, last.voltage_pu.copy()) is None:
                vm_pu = np.abs(last.voltage_pu[network.bus_nodes])
                return (
                    f". With its substation at {self._vm_pu[feeder]:.3f} pu, its voltage collapses at bus "
                    f"{network.node_names[vm_pu.argmin()]}, which is down to {vm_pu.min():.3f} pu at "
                    f"{last.share:.0%} of that load"
                )
        return ""
