"""A guest's energy and money. It pays the price that holds at its bus at each moment. Times are in ticks."""

import numpy as np

from ..mechanisms.retail import RetailPrices
from ..messages import LocalPrice
from ..timebase import HOUR


class Bill:
    """Sums up energy, its cost at the wholesale price, and what the market or the tariff adds to that, in $."""

    def __init__(self, local: LocalPrice, retail: RetailPrices | None) -> None:
        self._local = local
        self._retail = retail
        self._since = 0
        self._local_integrals = (0.0, 0.0)
        self.reset()

    def reset(self) -> None:
        """Start the sums anew."""
        self._energy_mwh = 0.0
        self._wholesale_cost = 0.0
        self._premium_cost = 0.0
        self._wholesale_price_hours = 0.0
        self._hours = 0.0

    def run_until(self, now: int, *, draw_mw: float, wholesale: float) -> None:
        """Bill the time up to `now`, in which neither the draw nor the `wholesale` price has changed."""
        if now <= self._since:
            return
        hours = (now - self._since) / HOUR
        self._energy_mwh += draw_mw * hours
        self._wholesale_cost += draw_mw * wholesale * hours
        self._premium_cost += draw_mw * self._premium_hours(now, draw_mw, wholesale)
        self._wholesale_price_hours += wholesale * hours
        self._hours += hours
        self._since = now

    def balances(self) -> dict[str, np.ndarray]:
        """Its row of the `accounts` table. What its power is worth to it is not known, so `welfare` is money alone."""
        columns = {
            "energy_mwh": self._energy_mwh,
            "energy_payment": -self._wholesale_cost,
            "market_payment": -self._premium_cost,
            "exchange_payment": 0.0,
            "market_gain": -self._premium_cost,
            "welfare": -self._wholesale_cost - self._premium_cost,
            "position": 0.0,
        }
        return {name: np.array([value + 0.0]) for name, value in columns.items()}  # the sum turns -0.0 into 0.0

    def mean_wholesale_price(self) -> float:
        """Over time, in $/MWh."""
        return self._wholesale_price_hours / self._hours

    def _premium_hours(self, now: int, draw_mw: float, wholesale: float) -> float:
        """The integral of its price less the wholesale price, since the last call."""
        if self._retail is not None:
            tariff = self._retail.imports if draw_mw > 0 else self._retail.exports
            return (tariff.mean(self._since, now) - wholesale) * (now - self._since) / HOUR
        price_hours_before, whole_hours_before = self._local_integrals
        self._local_integrals = self._local.integrals(now)
        price_hours, whole_hours = self._local_integrals
        return price_hours - price_hours_before - wholesale * (whole_hours - whole_hours_before)
