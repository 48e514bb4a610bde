"""A bank's side of `transmission.flow: ac`: the voltage at its substations, and where a feeder collapses under it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import RunError
from ..messages import BusVoltage, FeederState, Injections
from ..network.collapse import last_solution
from ..network.interface import Network
from ..network.model import FeederGrid
from ..timebase import first_step_from
from .engine import PowerFlowEngine

_NOTICEABLE_PU = 1e-3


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
                name = self._names[int(self._vm_pu.argmin())]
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


class IgnoredVoltage:
    """Finds a stand-in that keeps its substation at the grid's own voltage, whatever it is sent."""

    def __init__(self, grid: FeederGrid, sent: BusVoltage, state: FeederState) -> None:
        self._own_pu = abs(grid.voltage_pu[grid.substations[0]])
        self._sent_pu = sent.vm_pu
        self._held_pu = state.vm_pu[:, grid.substations[0]]
        self._is_due = False
        self._was_told = False
        self._has_followed = False

    def observe(self) -> None:
        """Look at one step's signals. A voltage that has just been sent is due at the next."""
        self._was_told |= self._is_due
        self._is_due = bool(np.abs(self._sent_pu[self._sent_pu > 0] - self._own_pu).max(initial=0) > _NOTICEABLE_PU)
        self._has_followed |= bool(np.abs(self._held_pu - self._own_pu).max() > _NOTICEABLE_PU / 2)

    def doubts(self, stand_in: str) -> Iterator[str]:
        """What to warn of at the end."""
        if self._was_told and not self._has_followed:
            yield (
                f"the external federate {stand_in} kept its substation at {self._own_pu:.4g} pu, so it is not coupled "
                "to the transmission grid; have it read the signal `substation`, as its page says"
            )
