"""Takes prices and dispatch, publishes injections and bids, and keeps the participants' books."""

from dataclasses import dataclass

import numpy as np

from ..bids import HOUSE_SLOTS, Bids, BusValues, Dispatch, Readings, SellerMeters
from ..grids.model import BusName
from ..runtime.ports import Ports
from ..runtime.recording import Table
from ..timebase import HOUR, NEVER, SECOND, Cadence, first_step_from
from .agents import BiddingRules
from .bench import BenchPlace, BenchUnit
from .community import Community, CommunitySettings
from .desks.desk import Line
from .ledger import Meters, Payments, ShortfallClock, TradeLog, Trades

_PARTICIPANTS = slice(None, -HOUSE_SLOTS)


@dataclass(frozen=True)
class PopulationConfig:
    """`names`, `buses` and `classes` label the slots; `classes` has a row for each feeder.

    `resources` are the names and kinds of the prosumers and device populations.
    """

    community: CommunitySettings
    feeders: tuple[str, ...]
    names: tuple[str, ...]
    buses: tuple[BusName, ...]
    classes: tuple[tuple[str, ...], ...]
    standing: bool
    whole_prices: bool
    cycle: int
    clearings: Cadence
    sensing: Cadence
    wholesale_period: int
    record_period: int
    switches: int
    resources: tuple[tuple[str, str], ...]
    resource_period: int
    bench: tuple[BenchPlace, ...] = ()


class Population:
    def __init__(self, config: PopulationConfig, ports: Ports) -> None:
        feeders, slots = len(config.feeders), config.community.slots
        self._config = config
        self._ports = ports
        self._price = ports.inputs["price"]
        self._injections = BusValues(ports.outputs["injections"].value, config.switches)
        no_market = np.zeros((feeders, Dispatch.width(len(slots))))
        self._dispatch = Dispatch(
            ports.inputs["dispatch"].value if "dispatch" in ports.inputs else no_market, len(slots)
        )
        self._bid_matrix = ports.outputs["bids"].value if "bids" in ports.outputs else np.zeros((feeders, 0))
        self._bids = Bids(self._bid_matrix) if isinstance(config.community.desk, BiddingRules) else None
        pools = self._dispatch.position[:, config.community.pools]
        line = Line(self._dispatch, pools, self._bid_matrix, config.cycle, self._record_by_feeder)
        self._community = Community(config.community, config.feeders, line)
        if self._community.desk is not None:
            self._community.desk.portfolio.bench = [
                BenchUnit(place, Readings(ports.inputs[f"readings-{k}"].value), ports.outputs[f"setpoint-{k}"].value)
                for k, place in enumerate(config.bench)
            ]
        self._desk_tables: dict[str, Table] = {}
        self._payments = Payments(self._dispatch, config.standing, config.whole_prices, config.cycle)
        self._reductions = ports.inputs.get("reductions")
        self._first_price = np.full(feeders, np.nan)
        self._billed_price = np.zeros(feeders)
        self._sense_at = 0

        self._meters = Meters((feeders, len(slots) - HOUSE_SLOTS), ~slots.reactive[_PARTICIPANTS])
        self._log = TradeLog((feeders, len(slots)), config.record_period)
        self._shortfalls = ShortfallClock(feeders)
        self._labels = {
            "feeder": [feeder for feeder in config.feeders for _ in config.names],
            "bus": config.buses * feeders,
            "participant": config.names * feeders,
            "class": [name for row in config.classes for name in row],
        }
        self._reactive = np.tile(slots.reactive, feeders)
        self._trades = ports.recorder.table("trades", self._labels)
        if config.resources:
            names, kinds = zip(*config.resources, strict=True)
            on_feeders = [feeder for feeder in config.feeders for _ in names]
            by_resource = {"feeder": on_feeders, "resource": names * feeders, "kind": kinds * feeders}
            self._resources = ports.recorder.table("resources", by_resource)

    def step(self, now: int) -> int:
        config = self._config
        self._run_meters(now)
        if self._price.changed.any():
            self._sense_at = now
        if now >= self._sense_at and config.sensing.includes(now):
            self._sense_at = self._community.sense(now, self._heard_price(), self._first_price)
        next_award = min(self._serve_exchange(now), self._run_desk(now))
        conduct = self._community.act(self._injections)
        self._meters.set(conduct)
        self._shortfalls.observe(now, conduct.uncovered.sum(axis=1))
        self._settle(now, conduct.delivered)
        next_bid = NEVER if self._bids is None else self._bid(now)
        return min(config.sensing.first_from(max(self._sense_at, now + 1)), next_bid, next_award)

    def _heard_price(self) -> np.ndarray:
        return np.where(self._price.known, self._price.value[:, 0], np.nan)

    def _run_desk(self, now: int) -> int:
        desk = self._community.desk
        if desk is None:
            return NEVER
        next_step = desk.step(now, self._heard_price())
        if self._resources.wanted and now % self._config.resource_period == 0:
            self._resources.add(now, **desk.portfolio.readings())
        return next_step

    def _record_by_feeder(self, table: str, time: int, values: dict[str, np.ndarray]) -> None:
        if table not in self._desk_tables:
            self._desk_tables[table] = self._ports.recorder.table(table, {"feeder": self._config.feeders})
        self._desk_tables[table].add(time, **values)

    def _serve_exchange(self, now: int) -> int:
        """Returns when its next awards come."""
        if self._reductions is None:
            return NEVER
        loads = self._community.loads
        if self._reductions.changed.any():
            loads.curtail(self._reductions.value)
        SellerMeters(self._ports.outputs["meters"].value).set(now / SECOND, loads.seller_readings())
        return first_step_from(now + 1, [HOUR])

    def _run_meters(self, now: int) -> None:
        """Bills use the true price, from the instant it cleared, whatever the link has told the loads."""
        if self._price.sent_known.all():
            price, period = self._price.sent[:, 0], self._config.wholesale_period
            self._meters.run_until((now - 1) // period * period, self._billed_price)
            self._billed_price = price.copy()
            self._payments.rebill(self._billed_price, ((now - 1) % period + 1) / HOUR)
            np.copyto(self._first_price, price, where=np.isnan(self._first_price))
        self._meters.run_until(now, self._billed_price)

    def _settle(self, now: int, delivered_by_participants: np.ndarray) -> None:
        delivered = self._dispatch.position.copy()
        delivered[:, _PARTICIPANTS] = delivered_by_participants
        for trades in self._log.book(now, delivered, *self._payments.due(delivered)):
            self._record(trades)

    def _record(self, trades: Trades) -> None:
        if self._trades.wanted:
            change, payment = trades.change.ravel(), trades.payment.ravel()
            rows = ((change != 0) | (payment != 0)).nonzero()[0]
            reactive, change = self._reactive[rows], change[rows]
            dp_mw, dq_mvar = np.where(reactive, 0.0, change), np.where(reactive, change, 0.0)
            self._trades.add(trades.times, rows, dp_mw=dp_mw, dq_mvar=dq_mvar, payment=payment[rows])

    def _bid(self, now: int) -> int:
        """Bids go out at market cycles only. Returns when the next is due."""
        assert self._bids is not None
        cycle = self._config.cycle
        if (due_at := self._config.clearings.first_from(now)) > now:
            return due_at
        before = self._bid_matrix.copy()
        self._community.bid(self._bids)
        self._bids.sequence[(self._bid_matrix != before).any(axis=1)] = now // cycle + 1
        return NEVER

    def finish(self, end: int) -> None:
        config, meters, log, desk = self._config, self._meters, self._log, self._community.desk
        self._run_meters(end)
        self._settle(end, self._community.act(self._injections).delivered)
        self._record(log.close())
        self._shortfalls.observe(end, np.zeros(len(config.feeders)))

        def by_slot(values: np.ndarray) -> np.ndarray:
            return np.pad(values, ((0, 0), (0, HOUSE_SLOTS)))

        undisturbed_bill = np.zeros_like(meters.bill)
        loads = config.community.loads
        nominal_mw = loads.nominal_mw * loads.profile.mean(0, end)
        undisturbed_bill[:, : len(nominal_mw)] = np.outer(np.nan_to_num(self._first_price), nominal_mw) * (end / HOUR)
        self._ports.recorder.table("accounts", self._labels).add(
            0,
            energy_mwh=by_slot(meters.energy_mwh),
            energy_payment=by_slot(-meters.bill),
            market_payment=log.received,
            market_gain=log.received - by_slot(meters.sacrifice),
            welfare=log.received + by_slot(meters.utility - meters.bill + undisturbed_bill),
            position=self._dispatch.position,
        )
        if desk is not None:
            desk.portfolio.advance(end)
        self._ports.recorder.totals(
            config.feeders,
            uncovered_mwh=meters.uncovered_mwh.sum(axis=1),
            sold_mwh=meters.sold_mwh.sum(axis=1),
            longest_shortfall_s=self._shortfalls.longest_s,
            **(desk.totals() if desk else {}),
        )
