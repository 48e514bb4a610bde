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
        self._wanted_cut_mw: np.ndarray | None = None
        self._allowed_draw_mw: np.ndarray | None = None
        self._solved_at = NEVER  # when the feeders solve the latest step's injections

    def release(self, now: int) -> None:
        """Give the units back the draw that they want, until `step`. Those that have not stepped want what they did."""
        portfolio = self._bidder.portfolio
        if portfolio.draw_mw is self._allowed_draw_mw:
            self._bidder.restrain(now, self._wanted_draw_mw)
        if self._wanted_cut_mw is not None:
            portfolio.restrain_cut(self._wanted_cut_mw)
        self._participants.inverters_mvar = None

    def step(self, now: int, substation_vm_pu: np.ndarray | None) -> int:
        """Set the units' draws and the reactive power from `now` on, after a `release`. Returns when it must step next.

        `substation_vm_pu` is by feeder, where the transmission grid sets it.
        """
        settings = self._settings
        if self._solved_at < now:
            for row in np.flatnonzero(self._state.vm_pu.any(axis=1)).tolist():  # a stand-in may not have spoken yet
                self._feeders[row].compare_with(self._state.voltage_pu(row))
        self._solved_at = next_multiple(now, settings.physics_period)
        if substation_vm_pu is not None:
            for feeder, head_vm_pu in zip(self._feeders, substation_vm_pu.tolist(), strict=True):
                feeder.hold_head(head_vm_pu)

        wanted_mw = self._output_mw(self._bidder.portfolio.metered_mw)
        injections = self._unrestrained
        self._participants.respond(injections)
        span = first_step_from(now + 1, settings.steps) - now
        for row, feeder in enumerate(self._feeders):
            injection_mva = injections.p_mw[row] + 1j * injections.q_mvar[row]
            feeder.step(wanted_mw[row], injection_mva, injections.toggled[row].tobytes(), span)
        p_mw = np.array([feeder.output.p_mw for feeder in self._feeders])
        q_mvar = np.array([feeder.output.q_mvar for feeder in self._feeders])
        self._restrain(now, q_mvar)

        vm_pu = np.array([feeder.vm_pu for feeder in self._feeders])
        self.records.add(now, vm_pu=vm_pu, wanted_mw=wanted_mw, p_mw=p_mw, q_mvar=q_mvar)
        is_at_rest = all(feeder.is_at_rest for feeder in self._feeders)
        return NEVER if is_at_rest and not settings.voltage_moves_unannounced else now + 1

    def let_through(self, draw_mw: np.ndarray) -> np.ndarray:
        """What the inverters, as they stand, allow of a draw by unit. Units without one keep theirs."""
        inverters = self._settings.inverters
        wanted_mw = self._output_mw(draw_mw)
        p_mw = np.array([feeder.let_through_mw(row) for feeder, row in zip(self._feeders, wanted_mw, strict=True)])
        kept_share = np.divide(p_mw, wanted_mw, out=np.ones_like(p_mw), where=wanted_mw != 0)
        allowed_mw = draw_mw.copy()
        allowed_mw[:, inverters.units] *= kept_share[:, inverters.inverter_of_unit]
        return allowed_mw

    def _output_mw(self, draw_mw: np.ndarray) -> np.ndarray:
        """By inverter, from the draws by unit."""
        inverters = self._settings.inverters
        return -sum_by_column(draw_mw[:, inverters.units], inverters.inverter_of_unit, len(inverters.site))

    def _restrain(self, now: int, q_mvar: np.ndarray) -> None:
        """The draw that the markets chose passes first, and a fast reserve's cut gets the room that is left."""
        settings = self._settings
        portfolio = self._bidder.portfolio
        self._wanted_draw_mw = portfolio.draw_mw
        self._wanted_cut_mw = portfolio.cut_mw
        wanted_with_cut_mw = portfolio.metered_mw
        self._allowed_draw_mw = self.let_through(portfolio.draw_mw)
        self._bidder.restrain(now, self._allowed_draw_mw)
        if self._wanted_cut_mw is not None:
            withheld_mw = self._allowed_draw_mw - self._wanted_draw_mw
            withheld_with_cut_mw = self.let_through(wanted_with_cut_mw) - wanted_with_cut_mw
            portfolio.restrain_cut(self._wanted_cut_mw - (withheld_with_cut_mw - withheld_mw))
        if portfolio.sales is not None:
            portfolio.sales.restrain(now, self._allowed_draw_mw - self._wanted_draw_mw, self.let_through)
        node_of_inverter = settings.site_node[settings.inverters.site]
        self._participants.inverters_mvar = sum_by_column(q_mvar, node_of_inverter, settings.network.nodes)
