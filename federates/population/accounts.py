"""The participants' accounts. All money follows what the meters show was delivered, not what was awarded."""

from collections.abc import Callable

import numpy as np

from ..kernels import Bools, Floats2, Ints, kernel
from ..messages import MARKET_ACCOUNTS, PARTICIPANTS, Dispatch
from ..resources.agents import Response
from ..resources.costs import Costs
from ..timebase import HOUR, previous_multiple
from .config import PopulationConfig
from .make_whole import make_whole_payments
from .metering import Meters, ShortfallClock
from .payments import Payments
from .reserves.payments import ReservePayments
from .retail_bills import RetailBills
from .trade_log import TradeLog, Trades


class Accounts:
    """Keeps the meters and the payments, and gives the columns of the `trades` and `accounts` tables.

    `labels` name the rows of both tables. `first_price` is each feeder's first wholesale price, NaN until there is one.
    """

    def __init__(
        self, config: PopulationConfig, dispatch: Dispatch, given_mw: Callable[[Response], np.ndarray]
    ) -> None:
        """`given_mw` tells what each participant's meters give to the grid, which a retail tariff prices apart."""
        feeders = len(config.feeders)
        accounts = config.participants.accounts
        self._config = config
        self._dispatch = dispatch
        self._payments = Payments(
            dispatch, config.cycle, per_trade=config.pays_per_trade, rates_include_energy=config.rates_include_energy
        )
        self._given_mw = given_mw
        self._retail = None
        if config.retail is not None:
            first_payee = config.participants.pools.stop
            self._retail = RetailBills(config.retail, feeders=feeders, accounts=len(accounts), retailer=first_payee)
        self.reserves = ReservePayments(dispatch.position.shape, config.participants.pools) if config.reserves else None
        self._meters = Meters(feeders, trades_energy=~accounts.reactive[PARTICIPANTS])
        self._log = TradeLog((feeders, len(accounts)), config.record_period)
        self._shortfalls = ShortfallClock(feeders)
        self._closing_totals: dict[str, np.ndarray] = {}
        self._is_reactive = accounts.reactive
        self._billed_price = np.zeros(feeders)
        self._scored_from = 0
        self._has_first_price = False
        self.first_price = np.full(feeders, np.nan)
        self.labels = {
            "feeder": [feeder for feeder in config.feeders for _ in config.names],
            "bus": config.buses * feeders,
            "participant": config.names * feeders,
            "class": [name for on_feeder in config.classes for name in on_feeder],
        }

    def run_meters(self, now: int, price: np.ndarray | None) -> None:
        """Meter and bill the time up to `now`.

        `price` is that of the last wholesale clearing before now, if there was one. It applies from that clearing on.
        """
        if price is not None:
            cleared_at = previous_multiple(now - 1, self._config.wholesale_period)
            self._meters.run_until(cleared_at, self._billed_price)
            self._billed_price = price.copy()
            hours_ago = (now - cleared_at) / HOUR
            self._payments.follow_price(self._billed_price, hours_ago)
            if self._retail is not None:
                self._retail.follow_price(self._billed_price, hours_ago)
            if not self._has_first_price:
                self._has_first_price = True
                self.first_price[:] = price if self._config.first_price is None else self._config.first_price
        self._meters.run_until(now, self._billed_price)

    def enter(self, now: int, response: Response) -> list[Trades]:
        """Take what the participants do from now on. Returns the trades of the intervals that have just ended."""
        self._meters.set(response)
        self._shortfalls.observe(now, response.uncovered)
        delivered = self._dispatch.position.copy()
        delivered[:, PARTICIPANTS] = response.delivered
        rate, lump_sum = self._payments.due(delivered)
        if self._retail is not None:
            given_mw = self._given_mw(response)
            retail_rate, retail_sum = self._retail.due(now, drawn_mw=given_mw - response.injection, given_mw=given_mw)
            rate += retail_rate
            lump_sum += retail_sum
        if self.reserves is not None:
            rate += self.reserves.rate
        return self._log.enter(now, delivered, rate=rate, lump_sum=lump_sum)

    def start_scoring(self, now: int) -> None:
        """Leave all before `now` out of the accounts. What was due at `now` has been entered, and belongs before it."""
        self._scored_from = now
        self._meters.reset()
        self._log.reset()
        if self.reserves is not None:
            self.reserves.paid[:] = 0.0
        self._shortfalls.reset(now)

    def close(self, end: int, response: Response) -> list[Trades]:
        """End the run. Returns the trades of the intervals that were still open."""
        last = self.enter(end, response)
        if self._config.participants.bidding.makes_whole():
            self._make_whole(end)
        last.append(self._log.close())
        self._shortfalls.observe(end, np.zeros_like(response.uncovered))
        return last

    def _make_whole(self, end: int) -> None:
        received = self._log.received_so_far()
        if self.reserves is not None:  # they pay for another service
            self.reserves.run_until(end)
            received -= self.reserves.paid
        owed = make_whole_payments(received=received, opportunity_cost=self._meters.opportunity_cost)
        self._log.pay(owed)
        self._closing_totals["make_whole"] = owed[:, PARTICIPANTS].sum(axis=1)

    def trade_rows(self, trades: Trades) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """The rows of the `trades` table that are not all zero, and their columns."""
        rows = np.empty(trades.change.size, np.int64)
        columns = np.zeros((3, trades.change.size))
        count = _list_trades(trades.change, trades.payment, self._is_reactive, rows, columns)
        return rows[:count], {"dp_mw": columns[0, :count], "dq_mvar": columns[1, :count], "payment": columns[2, :count]}

    def balances(self, end: int) -> dict[str, np.ndarray]:
        """The columns of the `accounts` table, (feeder, account)."""
        meters = self._meters
        received = self._log.received
        return {
            "energy_mwh": _with_market_accounts(meters.energy_mwh),
            "energy_payment": _with_market_accounts(-meters.bill),
            "market_payment": received,
            "exchange_payment": np.zeros_like(received),  # known only once the exchange has settled the last hour
            "market_gain": received - _with_market_accounts(meters.opportunity_cost),
            "welfare": received + _with_market_accounts(meters.utility - meters.bill + self._undisturbed_bill(end)),
            "position": self._dispatch.position,
        }

    def running_balances(self, now: int) -> dict[str, np.ndarray]:
        """The energy and the money of `balances` up to `now`, (feeder, participant), once the meters have run."""
        received = self._log.received_until(now) + self._payments.arrears
        if self._retail is not None:
            received += self._retail.arrears(now)
        return {
            "energy_mwh": self._meters.energy_mwh,
            "energy_payment": -self._meters.bill,
            "market_payment": received[:, PARTICIPANTS],
        }

    def totals(self) -> dict[str, np.ndarray]:
        """Figures for the `totals` table, by feeder."""
        return {
            "uncovered_mwh": self._meters.uncovered_mwh.sum(axis=1),
            "sold_mwh": self._meters.sold_mwh.sum(axis=1),
            "longest_shortfall_s": self._shortfalls.longest_s,
            **self._closing_totals,
        }

    def mean_price(self, end: int) -> np.ndarray:
        """The mean over time of the wholesale price at which each feeder was billed, in $/MWh."""
        return self._meters.price_hours / ((end - self._scored_from) / HOUR)

    def agent_costs(self) -> Costs:
        """The loads' and the traders' part of the social cost, which is the utility that they lost."""
        participants = self._config.participants
        lost_utility = -self._meters.utility[:, : participants.pools.start]
        first_trader = len(participants.loads.nominal_mw)
        is_seller = np.zeros(participants.pools.start, bool)
        is_seller[first_trader:] = participants.traders.side > 0
        return Costs(
            generation_cost=lost_utility[:, is_seller].sum(axis=1),
            unserved_value=lost_utility[:, ~is_seller].sum(axis=1),
        )

    def _undisturbed_bill(self, end: int) -> np.ndarray:
        """What the grid's loads would have paid for their nominal draw at the first price: welfare's zero."""
        loads = self._config.participants.loads
        nominal_mw = loads.nominal_mw * loads.levels(self._scored_from, end)
        hours = (end - self._scored_from) / HOUR
        bill = np.zeros_like(self._meters.bill)
        bill[:, : len(nominal_mw)] = np.outer(np.nan_to_num(self.first_price), nominal_mw) * hours
        return bill


@kernel
def _list_trades(change: Floats2, payment: Floats2, is_reactive: Bools, rows: Ints, columns: Floats2) -> int:
    """Fill `rows` and `columns` (MW, Mvar and $) for each account that has traded or was paid. Returns their count."""
    feeders, accounts = change.shape
    count = 0
    for feeder in range(feeders):
        for account in range(accounts):
            if change[feeder, account] != 0 or payment[feeder, account] != 0:
                rows[count] = feeder * accounts + account
                columns[1 if is_reactive[account] else 0, count] = change[feeder, account]
                columns[2, count] = payment[feeder, account]
                count += 1
    return count


def _with_market_accounts(by_participant: np.ndarray) -> np.ndarray:
    """The market's own accounts have no meter, and get zeros."""
    return np.pad(by_participant, ((0, 0), (0, MARKET_ACCOUNTS)))
