"""The central planner inside the population's federate. Nobody bids: it tells every unit what to draw."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...resources.agents import Agents
from ...resources.flexibility import Flexibility
from ...resources.portfolio import Portfolio
from ...timebase import next_multiple
from ..bidding import AgentBidder, Bidder, BiddingRules, MarketConnection
from .control import CentralControl, ControlSettings


@dataclass(frozen=True)
class CentralPlanning(BiddingRules):
    """All that the planner is told of a feeder group before the run."""

    settings: ControlSettings

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        return PlanFollower(
            portfolio, connection, CentralControl(self.settings, portfolio, connection.substation_vm_pu)
        )

    def open_for_agents(
        self, agents: Sequence[tuple[Agents, np.ndarray]], bidder: Bidder | None, connection: MarketConnection
    ) -> AgentBidder:
        if isinstance(bidder, PlanFollower):
            control = bidder.control
        else:
            control = CentralControl(self.settings, portfolio=None, substation_vm_pu=connection.substation_vm_pu)
        loads, position = agents[0]
        return LoadFollower(control, loads, position)

    def reads_substation_voltage(self) -> bool:
        return True


class PlanFollower(Bidder):
    """Has the prosumers and devices draw what the planner decides."""

    def __init__(self, portfolio: Portfolio, connection: MarketConnection, control: CentralControl) -> None:
        super().__init__(portfolio, connection)
        self.control = control
        self._now = 0

    def read_dispatch(self, now: int) -> bool:
        self._now = now
        return False

    def choose_draw(self, flexibility: Flexibility) -> np.ndarray:
        return self.control.decide(self._now, flexibility)

    def own_draw(self, flexibility: Flexibility, time: int, price: np.ndarray) -> np.ndarray:
        return self.control.scheduled_mw(time, flexibility)


class LoadFollower(AgentBidder):
    """Has the flexible loads draw what the planner decides, by giving them the difference as a position."""

    def __init__(self, control: CentralControl, loads: Agents, position: np.ndarray) -> None:
        self._control = control
        self._loads = loads
        self._position = position

    def steer(self, now: int) -> None:
        control = self._control
        settings = control.settings
        if not control.has_portfolio and now % settings.device_period == 0 and now < settings.end:
            control.decide(now, flexibility=None)
        # Until they have heard a price, loads have no demand curve by which a change could be valued.
        if now > 0 and len(control.flexible.positions):
            positions = control.flexible.positions
            own_choice_mw = -self._loads.act(np.zeros_like(self._position)).injection[:, positions]
            is_flexible = settings.loads.flexible[:, positions]
            self._position[:, positions] = (own_choice_mw - control.flexible_draw_mw) * is_flexible

    def send_bids(self, now: int) -> int:
        return next_multiple(now + 1, self._control.settings.device_period)

    def totals(self) -> dict[str, np.ndarray]:
        return self._control.totals()
