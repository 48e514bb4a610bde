"""A feeder group's population, feeders and market, and the signals between them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...analysis.tables import TABLES
from ...federates.feeder.federate import FeederConfig
from ...federates.market.federate import MarketConfig
from ...federates.mechanisms.clearing import ClearingRules, Venue
from ...federates.messages import (
    DayAhead,
    Dispatch,
    FeederHead,
    FeederState,
    Injections,
    Message,
    Reductions,
    SellerMeters,
    SellerOffers,
    WholesalePrice,
)
from ...federates.messages.exchange import LONGEST_DAY_H
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.runtime.wiring import FederateSpec, LinkSpec, Pacing, Port, Signal
from ...federates.timebase import HOUR, SECOND
from ..scenario.schema import Settings
from .estimation import estimation_settings
from .links import link_spec
from .load_shapes import shape_clock_at_start
from .market_views import GroupFacts
from .participants import population_config
from .periods import periods_of
from .reserves import with_reserve_market

# A slow federate takes its inputs after this many of the sender's steps, so that they do not pile up in HELICS.
DRAIN_STEPS = 1_000
_ALWAYS_RECORDED = tuple(name for name, layout in TABLES.items() if not layout.optional)


def spec_maker(settings: Settings) -> partial[FederateSpec]:
    """`FederateSpec`, with what all of a run's federates share."""
    tables = (*_ALWAYS_RECORDED, *settings.record.tables)
    return partial(FederateSpec, end=settings.duration, warm_up=settings.time_zero, tables=tables)


def forecast_port(peer_role: str) -> Port:
    """Either end of the forecaster's one signal."""
    return Port((Signal("forecast", 1),), DayAhead.width(hour=LONGEST_DAY_H), peer_role)


class GroupPlan:
    """Plans the federates of the group `name`. `prefix` is that name as federates and signals spell it."""

    def __init__(self, settings: Settings, name: str, prefix: str) -> None:
        self._settings = settings
        self._prefix = prefix
        self._periods = periods_of(settings)
        self._group = GroupFacts(settings, name)
        self._population = population_config(settings, self._group)
        self._feeders = self._population.feeders
        self._spec = partial(spec_maker(settings), pacing=self._pacing())

    def federates(self) -> list[FederateSpec]:
        """The population, the banks of feeders, and the market if there is one."""
        bank_size = self._settings.feeders_per_federate
        banks = [self._bank_spec(first, bank_size) for first in range(0, len(self._feeders), bank_size)]
        rules = self._group.market.clearing
        if rules is None:
            return [self._population_spec(banks, None), *banks]
        market = self._market_spec(banks, rules)
        return with_reserve_market([self._population_spec(banks, market), *banks, market], self._prefix)

    def _pacing(self) -> Pacing | None:
        """How the group skips quiet steps, which it does not in real time."""
        if not self._settings.skip_quiet or self._settings.real_time is not None:
            return None
        grid = self._group.grid
        return Pacing(
            horizon_signal=f"{self._prefix}/horizon",
            idle_signal=f"{self._prefix}/idle",
            physics=self._periods.physics,
            cycle=None if self._group.market.clearing is None else self._periods.cycle,
            wholesale=self._periods.wholesale,
            feeders_move=isinstance(grid, ThreePhaseGrid) and grid.moves_on_its_own,
        )

    def _bank_spec(self, first: int, size: int) -> FederateSpec:
        """The federate that solves up to `size` feeders, from the one at `first`."""
        members = self._feeders[first : first + size]
        bank = f"{self._prefix}-{first + 1}"
        if len(members) > 1:
            bank += f"to{first + len(members)}"

        def port(what: str, message: type[Message], peer_role: str) -> Port:
            return Port((Signal(f"{bank}/{what}", len(members)),), self._width(message), peer_role)

        config = FeederConfig(
            grid=self._group.grid,
            feeders=members,
            record_period=self._periods.feeder_rows,
            reference=self._group.reference_solvers,
            switching=self._population.lengths["line"] > 0,
        )
        if isinstance(config.grid, ThreePhaseGrid):
            clock_start_s = shape_clock_at_start(self._settings, config.grid) / SECOND
            config = replace(config, clock_start_s=clock_start_s, maps_group=self._group.name if first == 0 else None)
        return self._spec(
            name=f"feeder-{bank}",
            role="feeder",
            steps=(self._periods.physics,),
            inputs={"injections": port("injections", Injections, "population")},
            outputs={"state": port("state", FeederState, "market"), "head": port("head", FeederHead, "transmission")},
            config=config,
        )

    def _market_spec(self, banks: Sequence[FederateSpec], rules: ClearingRules) -> FederateSpec:
        periods = self._periods
        design = self._group.design
        states = tuple(bank.outputs["state"].signals[0] for bank in banks)
        inputs = {
            "bids": self._group_port("bids", design.bid_message, "population", self._link("bids", periods.cycle)),
            "state": Port(states, self._width(FeederState), "feeder", self._link("state", periods.physics)),
            "price": self._price_port(),
        }
        dispatch_width = self._width(Dispatch) + self._width(design.dispatch_details)
        config = MarketConfig(
            venue=self._venue(),
            rules=rules,
            record_period=periods.price_rows,
            clearings=periods.clearings,
            bid_lifetime=design.keys.bid_lifetime,
            estimation=estimation_settings(self._settings, self._group.name, self._group.grid),
        )
        return self._spec(
            name=f"market-{self._prefix}",
            role="market",
            steps=(periods.cycle,),
            inputs=inputs,
            outputs={"dispatch": Port(self._group_signal("dispatch"), dispatch_width, "population")},
            config=config,
        )

    def _venue(self) -> Venue:
        participants = self._population.participants
        return Venue(
            network=self._group.network.derated(self._group.design.keys.margin),
            feeders=self._feeders,
            accounts=participants.accounts,
            pools=np.arange(len(participants.accounts))[participants.pools],
            names=self._population.names,
            lengths=self._population.lengths,
            cycle=self._periods.cycle,
            end=self._settings.duration,
            warm_up=self._settings.time_zero,
        )

    def _population_spec(self, banks: Sequence[FederateSpec], market: FederateSpec | None) -> FederateSpec:
        injections = tuple(bank.inputs["injections"].signals[0] for bank in banks)
        inputs = {"price": self._price_port()}
        outputs = {"injections": Port(injections, self._width(Injections), "feeder")}
        if self._settings.exchange is not None:
            inputs["reductions"] = self._group_port("reductions", Reductions, "exchange")
            outputs["meters"] = self._group_port("meters", SellerMeters, "exchange")
        if self._population.enrolled_devices is not None:
            outputs["offers"] = self._group_port("offers", SellerOffers, "exchange")
        name = f"population-{self._prefix}"
        if self._plans_on_forecast() and name not in self._settings.external:  # a stand-in has its own devices
            inputs["forecast"] = forecast_port("forecaster")
        if market is not None:
            dispatch = market.outputs["dispatch"]
            link = self._link("dispatch", self._periods.cycle)
            inputs["dispatch"] = Port(dispatch.signals, dispatch.width, "market", link)
            outputs["bids"] = self._group_port("bids", self._group.design.bid_message, "market")
        return self._spec(
            name=name,
            role="population",
            steps=self._population_periods(has_market=market is not None),
            inputs=inputs,
            outputs=outputs,
            config=self._population,
        )

    def _plans_on_forecast(self) -> bool:
        portfolio = self._population.participants.portfolio
        return portfolio is not None and portfolio.outlook is not None and portfolio.outlook.follows_forecast

    def _population_periods(self, has_market: bool) -> tuple[int, ...]:
        periods = self._periods
        steps = [periods.devices]
        if has_market:
            steps.append(periods.cycle)
        if periods.wholesale < min(steps):  # the meters must see every price
            steps.append(periods.wholesale)
        if self._settings.exchange is not None and HOUR % periods.devices:  # and the loads every award
            steps.append(HOUR)
        return tuple(steps)

    def _width(self, message: type[Message]) -> int:
        return message.width(**self._population.lengths)

    def _group_signal(self, what: str) -> tuple[Signal]:
        """One signal with a row for every feeder of the group."""
        return (Signal(f"{self._prefix}/{what}", len(self._feeders)),)

    def _group_port(self, what: str, message: type[Message], peer_role: str, link: LinkSpec | None = None) -> Port:
        return Port(self._group_signal(what), self._width(message), peer_role, link)

    def _price_port(self) -> Port:
        return self._group_port("price", WholesalePrice, "transmission", self._link("price", self._periods.wholesale))

    def _link(self, name: str, period: int) -> LinkSpec:
        """The scenario's `links.NAME`, as far as it reaches this group. Its sender transmits once every `period`."""
        return link_spec(self._settings, name, period, rows=self._feeders, within=[self._group.name])
