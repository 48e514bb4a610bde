"""What the distribution market owes each account. Arrays are (feeder, account), and money is positive when received."""

from dataclasses import dataclass

import numpy as np

from ..kernels import Floats2, kernel
from ..messages import IMBALANCE, Dispatch
from ..timebase import HOUR

_ROUNDING = 1e-9  # of the turnover


@dataclass(frozen=True)
class _SeenDispatch:
    """A copy of a dispatch, to compare the next one with. `size` is each position without its sign."""

    sequence: np.ndarray
    size: np.ndarray
    rate: np.ndarray


class Payments:
    """Turns each dispatch into money: a rate in $/h while trades stand, or a sum in $ where they are paid `per_trade`.

    The meters bill all energy at the wholesale price. So where the dispatch's `rates_include_energy`, that bill is
    taken off them, and no energy is paid twice.
    """

    def __init__(self, dispatch: Dispatch, cycle: int, *, per_trade: bool, rates_include_energy: bool) -> None:
        self._dispatch = dispatch
        self._cycle_h = cycle / HOUR
        self._per_trade = per_trade
        self._rates_include_energy = rates_include_energy
        self._wholesale_price = np.zeros((len(dispatch.position), 1))
        self._delivered = np.zeros_like(dispatch.position)
        self._arrears = np.zeros_like(dispatch.position)
        self._last_paid = self._snapshot()

    @property
    def arrears(self) -> np.ndarray:
        """The correction for time that has passed, in $, which the next `due` pays."""
        return self._arrears

    def follow_price(self, price: np.ndarray, hours_ago: float) -> None:
        """Take the wholesale price at which the meters have billed since `hours_ago`, and correct for that time."""
        if self._rates_include_energy:
            self._arrears -= (price[:, None] - self._wholesale_price) * self._delivered * hours_ago
            self._arrears[:, IMBALANCE] = -self._arrears[:, :IMBALANCE].sum(axis=1)
            self._wholesale_price = price[:, None]

    def due(self, delivered: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rate from now on, and the lump sum now, for the share of each position that is `delivered`."""
        if self._per_trade:
            lump_sum = self._rate_of_new_trades() * self._cycle_h
            _scale_to_delivery(lump_sum, self._dispatch.position, delivered)
            _balance(lump_sum)
            return np.zeros(lump_sum.shape), lump_sum
        rate = self._dispatch.rate.copy()
        _scale_to_delivery(rate, self._dispatch.position, delivered)
        if self._rates_include_energy:
            rate -= self._wholesale_price * delivered
            self._delivered = delivered
        _balance(rate)
        arrears = self._arrears
        self._arrears = np.zeros(rate.shape)
        return rate, arrears

    def _rate_of_new_trades(self) -> np.ndarray:
        """After missed dispatches, only what still stands is paid: a trade retired meanwhile never moved power."""
        before = self._last_paid
        latest = self._snapshot()
        self._last_paid = latest
        caught_up = np.where(latest.size > before.size, latest.rate - before.rate, 0.0)
        missed_none = latest.sequence == before.sequence + 1
        return np.where(missed_none, self._dispatch.newest, caught_up)

    def _snapshot(self) -> _SeenDispatch:
        dispatch = self._dispatch
        return _SeenDispatch(
            sequence=dispatch.sequence[:, None].copy(), size=np.abs(dispatch.position), rate=dispatch.rate.copy()
        )


@kernel
def _scale_to_delivery(payment: Floats2, position: Floats2, delivered: Floats2) -> None:
    """Cut each account's payment to the share of its position that is delivered."""
    feeders, accounts = payment.shape
    for feeder in range(feeders):
        for account in range(accounts):
            if position[feeder, account] != 0:
                payment[feeder, account] *= delivered[feeder, account] / position[feeder, account]


@kernel
def _balance(payment: Floats2) -> None:
    """Give the imbalance account whatever the others' payments leave over, unless that is only rounding."""
    for row in payment:
        left_over = 0.0
        turnover = abs(row[IMBALANCE])
        for received in row[:IMBALANCE]:
            left_over -= received
            turnover += abs(received)
        row[IMBALANCE] = left_over if abs(left_over) > _ROUNDING * turnover else 0.0
