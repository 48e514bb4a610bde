"""Where the buyers' and the sellers' linear curves meet."""

from dataclasses import dataclass

import numpy as np

_HALVINGS = 80
_ROUNDING = 1e-9


@dataclass(frozen=True)
class Curves:
    """By participant: the price runs linearly from `first` to `last` as its quantity goes from zero to `quantity`."""

    first: np.ndarray
    last: np.ndarray
    quantity: np.ndarray

    def price_at(self, amount: np.ndarray) -> np.ndarray:
        share = np.divide(amount, self.quantity, np.zeros(len(amount)), where=self.quantity > 0)
        return self.first + (self.last - self.first) * share

    def area(self, amount: np.ndarray) -> np.ndarray:
        return amount * (self.first + self.price_at(amount)) / 2


@dataclass(frozen=True)
class Cleared:
    """`price` is NaN when nothing trades. `benefit` is the area between the curves, in $/h."""

    price: float
    bought: np.ndarray
    sold: np.ndarray
    benefit: float


class _Stack:
    """Rising curves summed by quantity. Participants that are flat at one price share in proportion."""

    def __init__(self, first: np.ndarray, last: np.ndarray, quantity: np.ndarray) -> None:
        self._prices = np.repeat(np.unique([first, last]), 2)
        above, rise = self._prices[:, None] - first, last - first
        flat_share = np.where(above == 0, np.arange(len(above))[:, None] % 2, above > 0)
        self._amounts = quantity * np.where(rise > 0, np.clip(above / np.where(rise > 0, rise, 1), 0, 1), flat_share)
        self._totals = self._amounts.sum(axis=1)

    def price(self, total: float) -> float:
        return float(np.interp(total, self._totals, self._prices))

    def amounts(self, total: float) -> np.ndarray:
        return np.array([np.interp(total, self._totals, column) for column in self._amounts.T])


def clear(demand: Curves, supply: Curves, required: float) -> Cleared:
    """Maximise the area between the curves, trading at most `required`.

    The price is the dearest accepted offer. Where the sellers' capacities stop the trade, the best unserved bid is.
    """
    buyers = _Stack(-demand.first, -demand.last, demand.quantity)
    sellers = _Stack(supply.first, supply.last, supply.quantity)
    most = max(0.0, min(required, demand.quantity.sum(), supply.quantity.sum()))
    low, high = 0.0, most
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        low, high = (middle, high) if sellers.price(middle) <= -buyers.price(middle) else (low, middle)
    dust = _ROUNDING * most
    if low <= dust:
        return Cleared(np.nan, np.zeros(len(demand.first)), np.zeros(len(supply.first)), 0.0)
    bought, sold = buyers.amounts(low), sellers.amounts(low)
    price = supply.price_at(sold)[sold > dust / len(sold)].max()
    if low < required - dust:
        price = demand.price_at(bought)[bought < demand.quantity - dust].max(initial=price)
    return Cleared(float(price), bought, sold, float(demand.area(bought).sum() - supply.area(sold).sum()))
