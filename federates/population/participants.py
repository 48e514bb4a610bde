"""All participants on a group of feeders, side by side in the order of their accounts."""

from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from ..mechanisms.bidding import Bidder, MarketConnection
from ..messages import MARKET_ACCOUNTS, PARTICIPANTS, Injections
from ..resources.agents import Agents, Response
from ..resources.flexibility import side_by_side
from ..resources.hardware_units import HardwareUnit
from ..resources.loads import Loads
from ..resources.portfolio import Portfolio
from ..resources.traders import Traders
from ..sums import sum_by_column
from ..timebase import NEVER
from .config import ParticipantSettings


class Participants:
    """The grid's `loads` and the traders, which are agents, and the prosumers and devices, which a `bidder` runs."""

    def __init__(
        self,
        settings: ParticipantSettings,
        feeders: Sequence[str],
        connection: MarketConnection,
        hardware: Sequence[HardwareUnit],
    ) -> None:
        self._settings = settings
        self._position = connection.dispatch.position
        self._pools = settings.pools
        self._hardware = hardware
        self.inverters_mvar: np.ndarray | None = None
        """What the inverters' curves inject, (feeder, node)."""
        self.loads = Loads(settings.loads, feeders)
        first_trader = len(settings.loads.nominal_mw)
        self._agents: list[tuple[Agents, np.ndarray]] = [(self.loads, self._position[:, :first_trader])]
        if len(settings.traders.side):
            traders = Traders(settings.traders, len(feeders))
            self._agents.append((traders, self._position[:, first_trader : self._pools.start]))
        self.bidder: Bidder | None = None
        if settings.portfolio is not None:
            portfolio = Portfolio(settings.portfolio)
            portfolio.hardware = list(hardware)
            self.bidder = settings.bidding.open(portfolio, connection)
        self._agent_bidder = settings.bidding.open_for_agents(self._agents, self.bidder, connection)
        self._payees = _idle_response(self._position[:, self._pools.stop : -MARKET_ACCOUNTS].shape)
        # A position in cover backs a draw that happens anyway, so it moves no power.
        self._moves_power = np.ones(self._position[:, PARTICIPANTS].shape, bool)
        self._moves_power[:, : self._pools.start] = ~np.hstack([agents.cover for agents, _ in self._agents])
        self._injection_of = settings.accounts.injection[PARTICIPANTS]
        self.count = len(self._injection_of)
        self._supplied: np.ndarray | None = None

    def sense(self, now: int, price: np.ndarray, first_price: np.ndarray) -> int:
        """Let the agents notice the weather and the price. Returns when they next change on their own."""
        return min(agents.sense(now, price, first_price) for agents, _ in self._agents)

    def respond(self, injections: Injections) -> Response:
        """What everyone does while they hold the dispatched positions. Writes the resulting `injections`."""
        responses = [agents.act(position) for agents, position in self._agents]
        traded = self._position[:, PARTICIPANTS] * self._moves_power
        if self.bidder is not None:
            position = self._position[:, self._pools]
            responses.append(_with_reserves(self.bidder.respond(position), self.bidder.portfolio))
            traded[:, self._pools] = self.bidder.traded_mw(position)
            injections.toggled[:] = self.bidder.toggled_lines()
        if self._payees.injection.size:
            responses.append(self._payees)
        response = side_by_side(responses)
        if self._supplied is not None:
            response = self._with_agents_rationed(response, self._supplied)
        injections.power[:] = sum_by_column(response.injection, self._injection_of, injections.power.shape[1])
        injections.q_mvar[:] += self._settings.fixed_mvar + self._settings.profiled_mvar * self.loads.level
        if self.loads.departure is not None:
            departure_mw, departure_mvar = self.loads.departure
            injections.p_mw[:] += departure_mw
            injections.q_mvar[:] += departure_mvar
        if self._supplied is not None:
            injections.q_mvar[:] -= self._loads_mvar() * (1 - self._supplied)
        if self.inverters_mvar is not None:
            injections.q_mvar[:] += self.inverters_mvar
        for unit in self._hardware:
            injections.q_mvar[unit.place.feeder, unit.place.bus] += unit.mvar
        injections.traded[:] = sum_by_column(traded, self._injection_of, injections.traded.shape[1])
        return response

    def ration(self, now: int, supplied: np.ndarray | None) -> None:
        """From now on, give all who draw only a share of what they want, as (feeder, 1). None gives them all of it."""
        self._supplied = supplied
        self.loads.ration(1.0 if supplied is None else supplied)
        if self.bidder is not None:
            self.bidder.ration(now, 1.0 if supplied is None else supplied)

    def sheddable_mw(self, response: Response) -> np.ndarray:
        """By feeder: what `ration` can take off this response, which must be without it."""
        of_agents_mw = -response.injection.sum(axis=1, where=self._is_drawing_agent(response))
        return of_agents_mw if self.bidder is None else of_agents_mw + self.bidder.portfolio.sheddable_mw.sum(axis=1)

    def _is_drawing_agent(self, response: Response) -> np.ndarray:
        is_agent = np.arange(self.count) < self._pools.start
        return is_agent & ~self._settings.accounts.reactive[PARTICIPANTS] & (response.injection < 0)

    def _with_agents_rationed(self, response: Response, supplied: np.ndarray) -> Response:
        """A purchase of power counts as delivered only as far as it is supplied."""
        share = np.where(self._is_drawing_agent(response), supplied, 1.0)
        has_bought_power = self._moves_power & (response.delivered < 0)
        delivered = np.where(has_bought_power, response.delivered * share, response.delivered)
        return replace(response, injection=response.injection * share, delivered=delivered)

    def _loads_mvar(self) -> np.ndarray:
        """The reactive injection of the grid's own loads, by bus."""
        profiled_mvar = self._settings.profiled_mvar
        departure_mvar = 0.0 if self.loads.departure is None else self.loads.departure[1]
        return profiled_mvar * self.loads.level + departure_mvar * (profiled_mvar != 0)

    def given_mw(self, response: Response) -> np.ndarray:
        """What each participant gives to the grid. Each unit of a pool has its own meter, so none offsets another."""
        given_mw = np.maximum(response.injection, 0.0)
        if self.bidder is not None:
            portfolio = self.bidder.portfolio
            given_mw[:, self._pools] = portfolio.pools.total(np.maximum(-portfolio.metered_mw, 0.0))
        return given_mw

    def steer_agents(self, now: int) -> None:
        """Let a market without a dispatch set the agents' positions."""
        if self._agent_bidder is not None:
            self._agent_bidder.steer(now)

    def agent_totals(self) -> dict[str, np.ndarray]:
        """What the agents' bidder adds to the `totals` table."""
        return {} if self._agent_bidder is None else self._agent_bidder.totals()

    def send_agent_bids(self, now: int) -> int:
        """In a market that the agents take part in, write everyone's bids. Returns when they are next due."""
        return NEVER if self._agent_bidder is None else self._agent_bidder.send_bids(now)


def _with_reserves(of_pools: Response, portfolio: Portfolio) -> Response:
    """A fast reserve moves power, and counts toward no other market's award."""
    if portfolio.cut_mw is None:
        return of_pools
    return replace(of_pools, injection=of_pools.injection + portfolio.pools.total(portfolio.cut_mw))


def _idle_response(shape: tuple[int, ...]) -> Response:
    """That of accounts which only receive money."""
    return Response(**{field.name: np.zeros(shape) for field in fields(Response)})
