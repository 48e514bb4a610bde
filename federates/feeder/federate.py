"""Takes injections, and publishes the feeders' state and the power at their heads."""

from dataclasses import dataclass

import numpy as np

from ..bids import BusValues
from ..grids.model import FeederGrid
from ..runtime.ports import Ports
from ..timebase import NEVER, SECOND
from .bank import FeederBank
from .switched import SwitchedBank


@dataclass(frozen=True)
class FeederConfig:
    grid: FeederGrid
    feeders: tuple[str, ...]
    record_period: int
    reference: bool
    switching: bool = False


class Feeder:
    def __init__(self, config: FeederConfig, ports: Ports) -> None:
        names, buses = config.feeders, config.grid.bus_names
        self._names = names
        self._recorder = ports.recorder
        self._input = ports.inputs["injections"]
        switches = len(config.grid.normally_closed) if config.switching else 0
        self._injections = BusValues(self._input.value, switches)
        self._state = BusValues(ports.outputs["state"].value, switches)
        self._bank = (SwitchedBank if config.switching else FeederBank)(config.grid, names, config.reference)
        self._head = ports.outputs["head"].value
        self._feeders = ports.recorder.table("feeders", {"feeder": names}, config.record_period)
        by_bus = {"feeder": [name for name in names for _ in buses], "bus": buses * len(names)}
        self._voltages = ports.recorder.table("voltages", by_bus, config.record_period)
        # Head power, losses and the two violation flags, with their integrals over seconds up to each last change.
        self._rates = np.zeros((4, len(names)))
        self._integrals = np.zeros_like(self._rates)
        self._lowest_vm_pu = np.full(len(names), np.inf)
        self._peak_mw = -self._lowest_vm_pu

    def step(self, now: int) -> int:
        changed, bank, state = self._input.changed, self._bank, self._state
        if not changed.any():
            return NEVER
        if isinstance(bank, SwitchedBank):
            bank.switch(self._injections.toggled, changed)
            state.toggled[:] = self._injections.toggled
        bank.solve(self._injections.first + 1j * self._injections.second, changed)
        self._integrate(now, changed)
        p_mw, q_mvar, vm_min_pu = np.real(bank.head_mva), np.imag(bank.head_mva), bank.vm_pu.min(axis=1)
        self._rates[:] = p_mw, bank.loss_mw, bank.voltage_violated, bank.overloaded
        np.minimum(self._lowest_vm_pu, vm_min_pu, out=self._lowest_vm_pu)
        np.maximum(self._peak_mw, p_mw, out=self._peak_mw)
        self._head.T[1:] = p_mw, q_mvar, self._integrals[0] / 3600
        state.first[:] = bank.vm_pu
        np.arctan2(np.imag(bank.voltage_pu), np.real(bank.voltage_pu), out=state.second)
        state.traded[:] = self._injections.traded
        self._feeders.hold(
            now,
            p_mw=p_mw,
            q_mvar=q_mvar,
            loss_mw=bank.loss_mw,
            vm_min_pu=vm_min_pu,
            vm_max_pu=bank.vm_pu.max(axis=1),
            loading_max=bank.loading,
        )
        self._voltages.hold(now, vm_pu=state.first, va_rad=state.second)
        return NEVER

    def finish(self, end: int) -> None:
        self._integrate(end, np.ones(len(self._names), bool))
        _, loss, voltage_violated, overloaded = self._integrals
        self._recorder.totals(
            self._names,
            loss_mwh=loss / 3600,
            voltage_violation_s=voltage_violated,
            overload_s=overloaded,
            vm_min_pu=self._lowest_vm_pu,
            peak_mw=self._peak_mw,
        )

    def _integrate(self, now: int, changed: np.ndarray) -> None:
        """Only at a feeder's own changes: summing at its neighbours' too would make the last digit depend on them."""
        since_s = self._head[:, 0]
        self._integrals += self._rates * ((now / SECOND - since_s) * changed)
        since_s[changed] = now / SECOND
