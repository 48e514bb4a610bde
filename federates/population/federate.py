"""Takes prices and dispatch, publishes injections and bids, and records the participants' accounts."""

import numpy as np

from ..mechanisms.bidding import MarketConnection
from ..mechanisms.retail import noticed_price
from ..messages import (
    PARTICIPANTS,
    BusVoltage,
    DayAhead,
    DayAheadPrices,
    Dispatch,
    FeederState,
    GridFrequency,
    Injections,
    Readings,
    Reductions,
    ReserveAwards,
    ReserveOffers,
    SellerMeters,
    SellerOffers,
    ShedOrder,
    SolvedPower,
    WholesalePrice,
)
from ..resources.costs import Costs
from ..resources.flexibility import Fleet
from ..resources.hardware_units import HardwareUnit
from ..resources.portfolio import Portfolio
from ..resources.published_prices import PublishedPrices
from ..runtime.ports import Ports
from ..runtime.recording import Table
from ..runtime.totals import WarmUpTotals
from ..timebase import HOUR, NEVER, SECOND, next_multiple
from .accounts import Accounts
from .config import PopulationConfig
from .inverters.control import InverterControl
from .inverters.records import InverterRecords
from .inverters.settings import STATE_INPUT
from .participants import Participants
from .reserves.records import ReserveRecords
from .reserves.response import FastResponse, ReserveMarket
from .sellers.aggregators import Aggregators
from .sellers.records import Contributions
from .shedding import Shedding
from .trade_log import Trades


class Population:
    """The federate that hosts everyone who draws or feeds power on a group's feeders."""

    def __init__(self, config: PopulationConfig, ports: Ports) -> None:
        self._config = config
        self._ports = ports
        self._price_input = ports.inputs["price"]
        self._heard = WholesalePrice(self._price_input.value)
        self._cleared = WholesalePrice(self._price_input.sent)
        self._injections = Injections(ports.outputs["injections"].value, **config.lengths)
        self._reductions_input = ports.inputs.get("reductions")
        if self._reductions_input is not None:
            self._reductions = Reductions(self._reductions_input.value, **config.lengths)
            self._seller_meters = SellerMeters(ports.outputs["meters"].value, **config.lengths)
        connection = self._connect_to_market()
        self._participants = Participants(config.participants, config.feeders, connection, self._hardware_units())
        self._accounts = Accounts(config, connection.dispatch, self._participants.given_mw)
        self._aggregators = self._open_aggregators()
        self._shedding = self._open_shedding()
        self._reserves = self._open_reserves()
        self._inverters = None
        if config.inverters is not None:
            state = FeederState(ports.inputs[STATE_INPUT].value, **config.lengths)
            records = InverterRecords(config, config.inverters, ports.recorder)
            self._inverters = InverterControl(config, config.inverters, self._participants, state, records)
        self._has_cleared = False
        self._sense_at = 0
        self._sensed_price = np.full(len(config.feeders), np.nan)
        self._trades = ports.recorder.table("trades", self._accounts.labels)
        self._resources = ports.recorder.table("resources", _resource_labels(config))
        self._bidder_tables: dict[str, Table] = {}
        self._warm_up_totals = WarmUpTotals()
        self._fleets_after_warm_up: list[Fleet] = []

    def step(self, now: int) -> int:
        """Bill the time that has passed, act on what has arrived, and bid. Returns when it must step next."""
        ends_warm_up = self._ports.ends_warm_up(now)
        if ends_warm_up:
            self._set_warm_up_aside(now)
        self._run_meters(now)
        next_sensing = self._sense(now)
        next_reductions = self._serve_exchange(now)
        self._hear_prices_ahead()
        next_device_step = self._step_resources(now)
        if self._aggregators is not None:
            self._aggregators.make_offers(now)
        self._participants.steer_agents(now)
        self._shed(now)
        next_response = self._answer_the_grid(now)
        self._report_to_exchange(now)
        self._record_resources(now)
        response = self._participants.respond(self._injections)
        self._record_trades(self._accounts.enter(now, response))
        if ends_warm_up:
            self._accounts.start_scoring(now)
            if self._shedding is not None:
                self._shedding.start_scoring(now)
        next_bids = self._participants.send_agent_bids(now)
        next_tariff = NEVER if self._config.retail is None else self._config.retail.next_change(now)
        next_change = min(next_sensing, next_reductions, next_device_step, next_response)
        return min(next_change, next_bids, next_tariff)

    def finish(self, end: int) -> None:
        """Close the accounts, and record them with the totals."""
        recorder = self._ports.recorder
        self._run_meters(end)
        response = self._participants.respond(self._injections)
        self._record_trades(self._accounts.close(end, response))
        balances = self._accounts.balances(end)
        totals = self._accounts.totals() | self._participants.agent_totals()
        if self._shedding is not None:
            balances["welfare"][:, PARTICIPANTS] -= self._shedding.lost_value(end)
            totals |= self._shedding.totals(end)
        recorder.table("accounts", self._accounts.labels).add_for_run(**balances)
        totals |= self._warm_up_totals.taken_from(self._totals_with_warm_up(end))
        recorder.totals(self._config.feeders, **totals)
        self._record_costs(end)
        if self._aggregators is not None:
            self._aggregators.finish(end)

    def _set_warm_up_aside(self, now: int) -> None:
        """Keep what the prosumers and devices have summed up until now, before they act at time zero."""
        bidder = self._participants.bidder
        if bidder is not None:
            bidder.portfolio.advance(now)
            self._fleets_after_warm_up = [fleet.snapshot() for fleet in bidder.portfolio.fleets]
        self._warm_up_totals.keep(self._totals_with_warm_up(now))

    def _totals_with_warm_up(self, now: int) -> dict[str, np.ndarray]:
        bidder = self._participants.bidder
        totals = self._participants.loads.totals(now) | ({} if bidder is None else bidder.totals(now))
        for part in (self._reserves, self._inverters):
            if part is not None:
                totals |= part.records.totals(now)
        return totals

    def _record_costs(self, end: int) -> None:
        mean_price = self._accounts.mean_price(end)
        costs = self._accounts.agent_costs()
        if self._shedding is not None:
            costs += Costs(unserved_value=self._shedding.lost_value(end).sum(axis=1))
        bidder = self._participants.bidder
        if bidder is not None:
            bidder.portfolio.advance(end)
            costs += bidder.portfolio.costs(mean_price)
        for fleet in self._fleets_after_warm_up:
            costs -= fleet.costs(mean_price[:, None])
        self._ports.recorder.table("costs", {"feeder": self._config.feeders}).add_for_run(**costs.columns(mean_price))

    def _connect_to_market(self) -> MarketConnection:
        """Without a market federate, the dispatch stays at zero and the bids have no fields."""
        config = self._config
        if "dispatch" in self._ports.inputs:
            dispatch = Dispatch(self._ports.inputs["dispatch"].value, **config.lengths)
            bids = self._ports.outputs["bids"].value
        else:
            dispatch = Dispatch.zeros(len(config.feeders), **config.lengths)
            bids = np.zeros((len(config.feeders), 0))
        return MarketConnection(
            dispatch=dispatch,
            position=dispatch.position[:, config.participants.pools],
            bids=bids,
            lengths=config.lengths,
            cycle=config.cycle,
            clearings=config.clearings,
            record=self._record_by_feeder,
            warm_up=self._ports.warm_up,
            substation_vm_pu=None if config.first_substation_pu is None else self._substation_vm_pu,
        )

    def _open_aggregators(self) -> Aggregators | None:
        config = self._config
        bidder = self._participants.bidder
        if config.enrolled_devices is None or bidder is None:
            return None
        return Aggregators(
            config,
            bidder,
            awards=self._reductions,
            offers=SellerOffers(self._ports.outputs["offers"].value, **config.lengths),
            contributions=Contributions(config, config.enrolled_devices, bidder.portfolio.pools, self._ports.recorder),
        )

    def _open_shedding(self) -> Shedding | None:
        if self._config.shedding is None:
            return None
        orders = ShedOrder(self._ports.inputs["shed"].value)
        unserved = SolvedPower(self._ports.outputs["unserved"].value)
        return Shedding(self._config.shedding, self._participants, self._injections, orders=orders, unserved=unserved)

    def _shed(self, now: int) -> None:
        """Carry out the transmission grid's orders. Without any, nothing is worked out and nothing is sent."""
        if self._shedding is None:
            return
        orders = self._ports.inputs["shed"]
        has_work = orders.fresh or self._shedding.is_shedding
        self._ports.outputs["unserved"].is_muted = not has_work
        if has_work:
            self._shedding.step(now, has_new_order=orders.changed)

    def _substation_vm_pu(self) -> np.ndarray:
        port = self._ports.inputs["substation"]
        assert self._config.first_substation_pu is not None
        return np.where(port.known, BusVoltage(port.value).vm_pu, self._config.first_substation_pu)

    def _open_reserves(self) -> FastResponse | None:
        config = self._config
        ports = self._ports
        bidder = self._participants.bidder
        if not config.reserves or bidder is None:
            return None
        market = None
        if "reserve_awards" in ports.inputs:
            offers = ReserveOffers(ports.outputs["reserve_offers"].value, **config.lengths)
            awards = ReserveAwards(ports.inputs["reserve_awards"].value, **config.lengths)
            market = ReserveMarket(offers=offers, awards=awards, cycle=config.cycle)
        self._frequency = GridFrequency(ports.inputs["frequency"].value)
        names = [terms.name for terms in config.reserves]
        records = ReserveRecords(config.feeders, names, config.resource_period, ports.recorder)
        return FastResponse(config.reserves, bidder, market, records)

    def _hardware_units(self) -> list[HardwareUnit]:
        return [
            HardwareUnit(
                place=place,
                readings=Readings(self._ports.inputs[f"readings-{number}"].value),
                limits=Readings(self._ports.inputs[f"limits-{number}"].value),
                setpoint=self._ports.outputs[f"setpoint-{number}"].value,
            )
            for number, place in enumerate(self._config.hardware)
        ]

    def _heard_price(self, now: int) -> np.ndarray:
        """The price that participants act on: the wholesale price that has come over the link, NaN until one has.

        A retail tariff crosses no link. It counts from the first wholesale price on, which anchors the demand curves.
        """
        retail = self._config.retail
        if retail is not None:
            return np.where(np.isnan(self._accounts.first_price), np.nan, noticed_price(retail.imports, now))
        return np.where(self._price_input.known, self._heard.price, np.nan)

    def _run_meters(self, now: int) -> None:
        """Bills use the price that cleared, whatever a late or lossy link has told the loads."""
        self._has_cleared = self._has_cleared or bool(self._price_input.sent_known.all())
        self._accounts.run_meters(now, self._cleared.price if self._has_cleared else None)

    def _sense(self, now: int) -> int:
        """Let the loads notice a new price or new weather, at their own steps. Returns when they next should."""
        sensing = self._config.sensing
        retail = self._config.retail
        has_news = np.count_nonzero(self._price_input.changed) > 0
        if retail is not None:
            has_news = not np.array_equal(self._heard_price(now), self._sensed_price, equal_nan=True)
        if has_news:
            self._sense_at = now
        if now >= self._sense_at and sensing.includes(now):
            self._sensed_price = self._heard_price(now)
            self._sense_at = self._participants.sense(now, self._sensed_price, self._accounts.first_price)
        if retail is not None:  # a change is noticed at the first step after it, also one that takes effect just now
            self._sense_at = min(self._sense_at, retail.imports.next_change(max(now - 1, 0)) + 1)
        return sensing.first_from(max(self._sense_at, now + 1))

    def _serve_exchange(self, now: int) -> int:
        """Apply the exchange's reductions. Returns when its next awards come."""
        if self._reductions_input is None:
            return NEVER
        if self._reductions_input.changed.any():
            self._participants.loads.curtail(self._reductions.award_mw)
        if self._aggregators is not None:
            self._aggregators.take_awards(now)
        return next_multiple(now + 1, HOUR)

    def _report_to_exchange(self, now: int) -> None:
        """Keep the exchange's meters."""
        if self._reductions_input is None:
            return
        readings = self._participants.loads.seller_readings()
        if self._aggregators is not None:
            readings += self._aggregators.readings()
        self._seller_meters.set(now / SECOND, readings)

    def _step_resources(self, now: int) -> int:
        """Step the prosumers and devices. Returns when they next should."""
        bidder = self._participants.bidder
        return NEVER if bidder is None else bidder.step(now, self._heard_price(now))

    def _hear_prices_ahead(self) -> None:
        """Pass a new forecast, and new day-ahead prices, on to those who plan."""
        bidder = self._participants.bidder
        if bidder is None:
            return
        forecast = self._ports.inputs.get("forecast")
        if forecast is not None and forecast.changed.any() and bidder.portfolio.outlook is not None:
            first_hour, price, _ = DayAhead(forecast.value).read()
            by_site = self._ports.inputs.get("sites")
            bidder.portfolio.outlook.hear_forecast(first_hour, price, None if by_site is None else by_site.value)
        if "day_ahead" in self._ports.inputs:
            self._hear_day_ahead(bidder.portfolio)

    def _answer_the_grid(self, now: int) -> int:
        """Fast reserves cut the chosen draws, and inverters have the last word. Returns when either must next step."""
        if self._inverters is not None:
            self._inverters.release(now)
        next_step = min(self._answer_frequency(now), self._follow_voltage(now))
        if self._reserves is not None and self._accounts.reserves is not None:
            self._reserves.settle(now)
            self._accounts.reserves.set(now, self._reserves.rate)
        return next_step

    def _follow_voltage(self, now: int) -> int:
        """Let the inverters act on their curves. Returns when they next should."""
        if self._inverters is None:
            return NEVER
        return self._inverters.step(now, None if self._config.first_substation_pu is None else self._substation_vm_pu())

    def _record_resources(self, now: int) -> None:
        bidder = self._participants.bidder
        if bidder is not None and self._resources.wanted and now % self._config.resource_period == 0:
            self._resources.add(now, **bidder.portfolio.readings())

    def _answer_frequency(self, now: int) -> int:
        """Step the fast reserves. Returns when they must next, which is at every step."""
        if self._reserves is None:
            return NEVER
        hz = self._frequency.next_hz.item() if now else self._config.reserves[0].nominal_hz
        is_shed = np.zeros(len(self._config.feeders), bool) if self._shedding is None else self._shedding.is_shed
        self._reserves.step(now, hz, is_supplied=~is_shed[:, None])
        return now + 1

    def _hear_day_ahead(self, portfolio: Portfolio) -> None:
        news = self._ports.inputs["day_ahead"]
        if portfolio.published is None:
            portfolio.published = PublishedPrices(len(self._config.feeders))
        if news.changed.any():
            message = DayAheadPrices(news.value)
            portfolio.published.hear(*message.read(), day_end=message.day_end())
            if portfolio.outlook is not None:
                portfolio.outlook.hear_day_ahead(portfolio.published)

    def _record_by_feeder(self, table: str, time: int, values: dict[str, np.ndarray]) -> None:
        if table not in self._bidder_tables:
            self._bidder_tables[table] = self._ports.recorder.table(table, {"feeder": self._config.feeders})
        self._bidder_tables[table].add(time, **values)

    def _record_trades(self, intervals: list[Trades]) -> None:
        if self._trades.wanted:
            for trades in intervals:
                rows, values = self._accounts.trade_rows(trades)
                self._trades.add(trades.times, rows, **values)


def _resource_labels(config: PopulationConfig) -> dict[str, list[str]]:
    rows = [(feeder, name, kind) for feeder in config.feeders for name, kind in config.resources]
    return {
        "feeder": [feeder for feeder, _, _ in rows],
        "resource": [name for _, name, _ in rows],
        "kind": [kind for _, _, kind in rows],
    }
