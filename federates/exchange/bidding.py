"""What buyers bid from a forecast, and what sellers offer in answer to each other."""

from dataclasses import dataclass

import numpy as np

from .clearing import Curves

_SETTLED = 1e-12


@dataclass(frozen=True)
class Sellers:
    """A seller offers at `slope` x reduction + b (1 - `willingness`). Its true cost has `cost` in the place of b."""

    slope: np.ndarray
    cost: np.ndarray
    willingness: np.ndarray

    def curves(self, intercepts: np.ndarray, capacity_mw: np.ndarray) -> Curves:
        first = intercepts * (1 - self.willingness)
        return Curves(first, first + self.slope * capacity_mw, capacity_mw)

    def cost_per_h(self, reduction_mw: np.ndarray) -> np.ndarray:
        return (self.slope * reduction_mw / 2 + self.cost * (1 - self.willingness)) * reduction_mw

    def best_response(self, intercepts: np.ndarray, required_mw: float) -> np.ndarray:
        """Each seller's most profitable b against the others' last, as if nobody were willing.

        Facing a fixed quantity, a lone seller has no finite best offer, so it offers at cost.
        """
        if len(self.slope) == 1:
            return self.cost
        rivalry = self.slope * (1 / self.slope).sum()
        others = (intercepts / self.slope).sum() - intercepts / self.slope
        return self.slope / (rivalry**2 - 1) * (required_mw + others) + rivalry / (rivalry + 1) * self.cost

    def settle(self, intercepts: np.ndarray, required_mw: float, most_rounds: int) -> tuple[np.ndarray, int]:
        """Answer each other until no offer moves. Returns the offers and the rounds taken."""
        for rounds in range(1, most_rounds + 1):
            intercepts, before = self.best_response(intercepts, required_mw), intercepts
            if np.allclose(intercepts, before, rtol=_SETTLED, atol=_SETTLED):
                return intercepts, rounds
        return intercepts, most_rounds


def buyer_curves(price: np.ndarray, load_mw: np.ndarray, hour: int, weights: np.ndarray) -> Curves:
    """From this hour's forecast price down to the day's lowest, over the difference between the two hours' loads."""
    base = int(price.argmin())
    span_mw = abs(load_mw[hour] - load_mw[base])
    return Curves(np.full(len(weights), price[hour]), np.full(len(weights), price[base]), span_mw * weights)
