"""Trades and payments, summed over the intervals of the `trades` table."""

from dataclasses import dataclass

import numpy as np

from ..timebase import HOUR, previous_multiple


@dataclass(frozen=True)
class Trades:
    """What happened in each of the intervals that start at `times`, (feeder, account).

    `change` is that of the delivered position, in MW or Mvar. `payment` is the money received, in $.
    """

    times: range
    change: np.ndarray
    payment: np.ndarray


class TradeLog:
    """Sums trades over the intervals (t, t + `period`] and stamps them t, the cycle that cleared them.

    `received` is the money of all closed intervals, in $.
    """

    def __init__(self, shape: tuple[int, int], period: int) -> None:
        self._period = period
        self._opened_at = 0
        self._now = 0
        self._rate = np.zeros(shape)
        self._delivered = np.zeros(shape)
        self._change = np.zeros(shape)
        self._payment = np.zeros(shape)
        self.received = np.zeros(shape)

    def enter(self, now: int, delivered: np.ndarray, rate: np.ndarray, lump_sum: np.ndarray) -> list[Trades]:
        """Pay the old rate up to `now`, and then take the new positions, the new `rate` in $/h and a `lump_sum` in $.

        Returns the intervals that this completes.
        """
        interval_start = previous_multiple(max(now - 1, 0), self._period)
        completed = self._close_before(interval_start) if interval_start > self._opened_at else []
        self._payment += self._rate * ((now - self._now) / HOUR) + lump_sum
        self._change += delivered - self._delivered
        self._now = now
        self._rate = rate
        self._delivered = delivered
        return completed

    def reset(self) -> None:
        """Forget all that was entered so far, the latest of it at the end of an interval. Positions and rates stand."""
        self.close()
        self.received[:] = 0.0
        self._opened_at = self._now

    def received_so_far(self) -> np.ndarray:
        """`received`, with the money of the open interval."""
        return self.received + self._payment

    def received_until(self, now: int) -> np.ndarray:
        """`received_so_far`, with what the standing rate pays up to `now`."""
        return self.received_so_far() + self._rate * ((now - self._now) / HOUR)

    def pay(self, lump_sum: np.ndarray) -> None:
        """Add a sum in $ to the open interval."""
        self._payment += lump_sum

    def close(self) -> Trades:
        """End the open interval, and return it."""
        trades = Trades(times=range(self._opened_at, self._opened_at + 1), change=self._change, payment=self._payment)
        self.received += self._payment
        self._change = np.zeros(self._change.shape)
        self._payment = np.zeros(self._change.shape)
        return trades

    def _close_before(self, start: int) -> list[Trades]:
        """Close the open interval, and any that the population slept through, in which only the rate was paid."""
        closed_at = self._opened_at + self._period
        self._payment += self._rate * ((closed_at - self._now) / HOUR)
        completed = [self.close()]
        if start > closed_at:
            quiet = range(closed_at, start, self._period)
            payment = self._rate * (self._period / HOUR)
            completed.append(Trades(times=quiet, change=np.zeros_like(payment), payment=payment))
            self.received += payment * len(quiet)
        self._opened_at = start
        self._now = start
        return completed
