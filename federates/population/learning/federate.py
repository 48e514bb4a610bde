"""The population's federate, with a pause in which a learning agent decides."""

from typing import Protocol

import numpy as np

from ...messages import DayAhead, Dispatch, FeederHead, FeederState
from ...resources.expected_prices import of_each_feeder
from ...runtime.ports import Ports
from ..config import PopulationConfig
from ..federate import Population
from .config import AgentConfig, Report
from .observer import Observer
from .scoring import Score
from .steering import BidSteering, PowerSteering

# The passive inputs that the agent's observations need.
STATE_INPUT = "observed-state"
HEAD_INPUT = "observed-head"
FORECAST_INPUT = "observed-forecast"
SITES_INPUT = "observed-sites"

_NO_AWARD_MW = 1e-9


class Agent(Protocol):
    """The way to the learner, for one population."""

    def decide(self, report: Report) -> np.ndarray:
        """Wait for its actions: a row for each controlled resource, with its power, or its bid and its ask."""
        ...

    def conclude(self, report: Report) -> None:
        """Leave it the report from the end of the run."""
        ...


class SteeredPopulation(Population):
    """Asks the agent after the meters have run and before the devices step, so that an action takes effect at once.

    The federation's time stands still meanwhile. In a warm-up, the resources follow their own strategies.
    """

    def __init__(self, config: PopulationConfig, ports: Ports, *, agent_config: AgentConfig, agent: Agent) -> None:
        super().__init__(config, ports)
        assert self._participants.bidder is not None
        self._portfolio = self._participants.bidder.portfolio
        self._agent_config = agent_config
        self._agent = agent
        feeders = len(config.feeders)
        controlled = agent_config.controlled
        if agent_config.sets_bids:
            self._steering = BidSteering(self._portfolio, controlled, feeders, agent_config.bid_range)
        else:
            self._steering = PowerSteering(self._portfolio, controlled, feeders)
        state = FeederState(ports.inputs[STATE_INPUT].value, **config.lengths)
        self._observer = Observer(agent_config, self._portfolio, state, FeederHead(ports.inputs[HEAD_INPUT].value))
        forecast = ports.inputs.get(FORECAST_INPUT)
        self._observed_forecast = None if forecast is None else DayAhead(forecast.value)
        self._observed_sites = ports.inputs[SITES_INPUT].value if SITES_INPUT in ports.inputs else None
        dispatch = ports.inputs.get("dispatch")
        self._awards = None if dispatch is None else Dispatch(dispatch.value, **config.lengths)

    def finish(self, end: int) -> None:
        """Close the accounts, and report them to the agent."""
        super().finish(end)
        mean_price = self._accounts.mean_price(end)
        own_price = self._agent_config.own_price
        if own_price is not None:
            mean_price = np.full_like(mean_price, own_price.mean(self._ports.warm_up, end))
        totals = self._score.at_end(self._accounts.balances(end), self._shed_value(end), mean_price[:, None])
        self._agent.conclude(self._report(end, totals))

    def _step_resources(self, now: int) -> int:
        since_zero = now - self._ports.warm_up
        if since_zero >= 0 and since_zero % self._agent_config.period == 0 and now < self._portfolio.settings.end:
            self._consult_agent(now)
        return super()._step_resources(now)

    def _consult_agent(self, now: int) -> None:
        portfolio = self._portfolio
        portfolio.advance(now)
        usual_price = portfolio.settings.usual_price.at(now)
        if now == self._ports.warm_up:
            self._score = Score(
                portfolio,
                self._agent_config.controlled,
                pools=self._config.participants.pools,
                usual_price=of_each_feeder(usual_price, len(self._config.feeders))[:, None],
                warmed_up=now > 0,
            )
            totals = self._score.at_start()
        else:
            totals = self._score.so_far(self._accounts.running_balances(now), self._shed_value(now))
        self._steering.take(self._agent.decide(self._report(now, totals)), usual_price)
        portfolio.steer = self._steering
        portfolio.is_steered = self._steering.is_steered

    def _shed_value(self, now: int) -> np.ndarray:
        if self._shedding is None:
            return np.zeros((len(self._config.feeders), self._participants.count))
        return self._shedding.lost_value(now)

    def _report(self, now: int, totals: dict[str, np.ndarray]) -> Report:
        if self._observed_forecast is not None:
            self._observer.hear(self._observed_forecast, self._observed_sites)
        if self._portfolio.published is not None:
            self._observer.hear_day_ahead(self._portfolio.published)
        by_feeder = self._observer.of_feeders(now, self._heard_price(now))
        by_resource = self._observer.of_resources(now)
        by_resource["local_price"] = self._local_price(by_feeder["price"][self._agent_config.controlled.feeder])
        return Report(by_feeder=by_feeder, by_resource=by_resource, totals=totals)

    def _local_price(self, heard_price: np.ndarray) -> np.ndarray:
        """The price of each resource's standing awards, in $/MWh, or without any the price that it has heard."""
        if self._awards is None:
            return heard_price
        position = self._awards.position
        awarded_mw = self._score.by_resource(np.abs(position))
        has_award = awarded_mw > _NO_AWARD_MW
        price = self._score.by_resource(self._awards.rate * np.sign(position)) / np.where(has_award, awarded_mw, 1.0)
        if not self._config.rates_include_energy:
            price += heard_price
        return np.where(has_award, price, heard_price)
