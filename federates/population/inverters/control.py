"""Holds a group's units to what their inverters let through, and adds the inverters' reactive power."""

import numpy as np

from ...messages import FeederState, Injections
from ...sums import sum_by_column
from ...timebase import NEVER, first_step_from, next_multiple
from ..config import PopulationConfig
from ..participants import Participants
from .on_feeder import FeederInverters, topologies
from .records import InverterRecords
from .settings import InverterSettings


class InverterControl:
    """Acts after the bidder has chosen the units' draws, so that meters, stores and payments follow the result."""

    def __init__(
        self,
        config: PopulationConfig,
        settings: InverterSettings,
        participants: Participants,
        state: FeederState,
        records: InverterRecords,
    ) -> None:
        assert participants.bidder is not None
        self._settings = settings
        self._participants = participants
        self._bidder = participants.bidder
        self._state = state
        self._unrestrained = Injections.zeros(len(config.feeders), **config.lengths)
        topology_for = topologies(settings)
        self._feeders = [FeederInverters(settings, row, name, topology_for) for row, name in enumerate(config.feeders)]
        self.records = records
        self._wanted_draw_mw = np.empty(0)
        self._allowed_draw_mw: np.ndarray | None = None
        self._solved_at = NEVER  # when the feeders solve the latest step's injections

    def step(self, now: int, substation_vm_pu: np.ndarray | None) -> int:
        """Set the units' draws and the reactive power from `now` on. Returns when it must step next.

        `substation_vm_pu` is by feeder, where the transmission grid sets it.
        """
        settings = self._settings
        inverters = settings.inverters
        if self._solved_at < now:
            for row in self._state.vm_pu.any(axis=1).nonzero()[0].tolist():  # a stand-in may not have spoken yet
                self._feeders[row].compare_with(self._state.voltage_pu(row))
        self._solved_at = next_multiple(now, settings.physics_period)
        if substation_vm_pu is not None:
            for feeder, head_vm_pu in zip(self._feeders, substation_vm_pu.tolist(), strict=True):
                feeder.hold_head(head_vm_pu)

        self._release(now)
        by_unit_mw = self._wanted_draw_mw[:, inverters.units]
        wanted_mw = -sum_by_column(by_unit_mw, inverters.inverter_of_unit, len(inverters.site))
        injections = self._unrestrained
        span = first_step_from(now + 1, settings.steps) - now
        for row, feeder in enumerate(self._feeders):
            injection_mva = injections.p_mw[row] + 1j * injections.q_mvar[row]
            feeder.step(wanted_mw[row], injection_mva, injections.toggled[row].tobytes(), span)
        p_mw = np.array([feeder.output.p_mw for feeder in self._feeders])
        q_mvar = np.array([feeder.output.q_mvar for feeder in self._feeders])
        self._restrain(now, np.divide(p_mw, wanted_mw, out=np.ones_like(p_mw), where=wanted_mw != 0), q_mvar)

        vm_pu = np.array([feeder.vm_pu for feeder in self._feeders])
        self.records.add(now, vm_pu=vm_pu, wanted_mw=wanted_mw, p_mw=p_mw, q_mvar=q_mvar)
        is_at_rest = all(feeder.is_at_rest for feeder in self._feeders)
        return NEVER if is_at_rest and not settings.voltage_moves_unannounced else now + 1

    def _release(self, now: int) -> None:
        """Find the injections as they would be without the curves. Units that have not stepped want what they did."""
        portfolio = self._bidder.portfolio
        if portfolio.draw_mw is self._allowed_draw_mw:
            self._bidder.restrain(now, self._wanted_draw_mw)
        self._wanted_draw_mw = portfolio.draw_mw
        self._participants.inverters_mvar = None
        self._participants.respond(self._unrestrained)

    def _restrain(self, now: int, kept_share: np.ndarray, q_mvar: np.ndarray) -> None:
        """Both arrays are (feeder, inverter)."""
        settings = self._settings
        inverters = settings.inverters
        self._allowed_draw_mw = self._wanted_draw_mw.copy()
        self._allowed_draw_mw[:, inverters.units] *= kept_share[:, inverters.inverter_of_unit]
        self._bidder.restrain(now, self._allowed_draw_mw)
        node_of_inverter = settings.site_node[inverters.site]
        self._participants.inverters_mvar = sum_by_column(q_mvar, node_of_inverter, settings.network.nodes)
