"""The participants' side of a market: what every bidder does.

A bidder turns its units' `Flexibility` into bids, and awards into draws. It never knows what kind of device a unit is.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..messages import Dispatch, Lengths
from ..resources.agents import Agents, Response
from ..resources.flexibility import Flexibility
from ..resources.portfolio import Portfolio
from ..timebase import NEVER, SECOND, Cadence, next_multiple

_CAPACITY_SLACK_MW = 1e-4  # a market that iterates stops a little short of its optimum


@dataclass(frozen=True)
class MarketConnection:
    """The messages between a group's participants and its market."""

    dispatch: Dispatch
    """The latest that has arrived."""
    position: np.ndarray
    """The pools' own part of its positions, (feeder, pool)."""
    bids: np.ndarray
    """The matrix to write the bids into."""
    lengths: Lengths
    """Of the lists in the messages."""
    cycle: int
    clearings: Cadence
    """The cycles at which the market clears."""
    record: Callable[[str, int, dict[str, np.ndarray]], None]
    """Adds a row for each feeder to a table, at a time."""
    warm_up: int = 0
    """The user's time zero, on the bidder's clock."""
    substation_vm_pu: Callable[[], np.ndarray] | None = None
    """Gives each feeder's latest substation voltage, if that moves and the rules ask for it."""

    @property
    def feeders(self) -> int:
        """How many feeders the group has."""
        return len(self.position)


class Bidder:
    """Runs a group's prosumers and devices. As it stands it makes no bids, and each unit does as usual.

    A mechanism overrides `read_dispatch`, `choose_draw`, `after_step` and `send_bids`, which `step` calls in that
    order. Arrays are (feeder, pool) unless they are by unit.
    """

    draw_mw: np.ndarray
    """What each pool draws; negative when it generates."""
    value_per_h: np.ndarray
    """What that draw is worth to its owners, in $/h."""
    awards_whole_draw = False
    """Whether a pool's position is its whole injection, so that its rate shows the pool's own price."""

    def __init__(self, portfolio: Portfolio, connection: MarketConnection, capacity_mw: float = np.inf) -> None:
        """With a `capacity_mw`, the time that a feeder's pools together spend beyond it is counted."""
        self.portfolio = portfolio
        self.connection = connection
        # The wholesale price that each feeder has heard, NaN until then.
        self.price = np.full((connection.feeders, 1), np.nan)
        # By feeder: the bids of single units to their pool, or the aggregators' schedules.
        self.messages = np.zeros(connection.feeders)
        self._over_capacity = _OverCapacity(connection.feeders, capacity_mw) if np.isfinite(capacity_mw) else None

    def step(self, now: int, price: np.ndarray) -> int:
        """Step the units if it is time to, and bid. Returns when it must step next, even if nothing reaches it."""
        period = self.portfolio.settings.device_period
        self.price = price[:, None]
        has_new_award = self.read_dispatch(now)
        if has_new_award or now % period == 0:
            self.step_units(now)
            self._read_meters(now)
            self.after_step(now)
        return min(self.send_bids(now), next_multiple(now + 1, period))

    def ration(self, now: int, supplied: np.ndarray | float) -> None:
        """Give the units only this share of what they want to draw, until their next step."""
        self.portfolio.ration(now, supplied)
        self.draw_mw = self.portfolio.pools.total(self.portfolio.draw_mw)

    def restrain(self, now: int, draw_mw: np.ndarray) -> None:
        """Have the units draw what their inverters allow, which is by unit, in place of what was chosen."""
        self.portfolio.restrain(now, draw_mw)
        self._read_meters(now)

    def _read_meters(self, now: int) -> None:
        self.draw_mw = self.portfolio.pools.total(self.portfolio.draw_mw)
        self.value_per_h = self.portfolio.value_per_h()
        if self._over_capacity is not None:
            self._over_capacity.observe(now, self.draw_mw)

    def read_dispatch(self, now: int) -> bool:
        """Take in the dispatch. True when the units should act on it now, without waiting for their next step."""
        return False

    def step_units(self, now: int) -> None:
        """Have the units draw what `choose_draw` asks for."""
        self.portfolio.step(now, self.choose_draw)

    def choose_draw(self, flexibility: Flexibility) -> np.ndarray:
        """What each unit should draw, in MW. Comfort and deadlines come first, so it may draw something else."""
        return flexibility.usual_mw

    def own_draw(self, flexibility: Flexibility, time: int, price: np.ndarray) -> np.ndarray:
        """What each unit would draw from `time` on, at this price and without a further trade. It changes nothing.

        The exchange measures its sellers' devices from this, and calls it for copies of them and for times ahead.
        """
        return flexibility.usual_mw

    def after_step(self, now: int) -> None:
        """Called when the units have a new draw."""

    def send_bids(self, now: int) -> int:
        """Write the bids if it is time to. Returns when it next is."""
        return NEVER

    def respond(self, position: np.ndarray) -> Response:
        """What the pools do while they hold `position`.

        An award counts as delivered as far as the meter bears it out. The rest is billed at the wholesale price.
        """
        injection = -self.draw_mw
        nothing = np.zeros_like(injection)
        return Response(
            injection=injection,
            delivered=np.clip(injection, np.minimum(position, 0.0), np.maximum(position, 0.0)),
            utility=self.value_per_h,
            utility_mw=nothing,
            opportunity_cost=nothing,
            opportunity_cost_mw=nothing,
            uncovered=nothing,
        )

    def traded_mw(self, position: np.ndarray) -> np.ndarray:
        """The part of the pools' injection that the market should tell apart from the rest of the feeder's."""
        return -self.draw_mw

    def toggled_lines(self) -> np.ndarray | float:
        """1 for each line that the market has switched out of its normal state, (feeder, line)."""
        return 0.0

    def totals(self, end: int) -> dict[str, np.ndarray]:
        """Figures for the `totals` table, by feeder, summed up to `end`. Those at a warm-up's end are subtracted."""
        self.portfolio.advance(end)
        totals = self.portfolio.totals() | {"device_messages": self.messages}
        if self._over_capacity is not None:
            self._over_capacity.observe(end, self.draw_mw)
            totals["over_capacity_s"] = self._over_capacity.ticks / SECOND
        return totals


class _OverCapacity:
    """Counts, by feeder, the `ticks` for which its pools together drew or gave more than a capacity."""

    def __init__(self, feeders: int, capacity_mw: float) -> None:
        self.ticks = np.zeros(feeders, np.int64)
        self._capacity_mw = capacity_mw
        self._is_over = np.zeros(feeders, bool)
        self._since = 0

    def observe(self, now: int, draw_mw: np.ndarray) -> None:
        self.ticks[self._is_over] += now - self._since
        self._is_over = np.abs(draw_mw.sum(axis=1)) > self._capacity_mw + _CAPACITY_SLACK_MW
        self._since = now


class AgentBidder(Protocol):
    """Bids for the grid's own loads and for scripted traders, in a market that they take part in."""

    def steer(self, now: int) -> None:
        """Set their positions directly, just before they act, where no dispatch does. By default it sets none."""
        return

    def totals(self) -> dict[str, np.ndarray]:
        """Figures of the scored span for the `totals` table, by feeder. By default there are none."""
        return {}

    def send_bids(self, now: int) -> int:
        """Write the bids, after everyone has acted on the dispatch. Returns when it must be called next."""
        ...


@dataclass(frozen=True)
class BiddingRules:
    """The settings of the participants' side, which are sent to the population's federate.

    As they stand, nobody bids. A mechanism's subclass adds fields, which are arrays, plain values or records.
    """

    def open(self, portfolio: Portfolio, connection: MarketConnection) -> Bidder:
        """The bidder for a group's prosumers and devices."""
        return Bidder(portfolio, connection)

    def open_for_agents(
        self, agents: Sequence[tuple[Agents, np.ndarray]], bidder: Bidder | None, connection: MarketConnection
    ) -> AgentBidder | None:
        """The bidder for loads and traders, if they bid. Each of the `agents` comes with a view of its positions."""
        return None

    def reads_substation_voltage(self) -> bool:
        """Whether the bidder holds the network's limits itself, and so must know that voltage where it moves."""
        return False

    def makes_whole(self) -> bool:
        """Whether a participant that ends the run paid less than its trades cost it gets the difference."""
        return False
