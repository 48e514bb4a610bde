"""The devices that the exchange's sellers aggregate, and how a seller shares a cut among them."""

from dataclasses import dataclass

import numpy as np

from ..sums import sum_by_column
from .flexibility import Flexibility


@dataclass(frozen=True, eq=False)
class EnrolledDevices:
    """Which of the exchange's sellers may hold back each unit of a portfolio."""

    seller: np.ndarray
    """(feeder, unit): the seller's number, or -1 for a unit that nobody has enrolled."""
    sellers: int
    """How many sellers the exchange has."""

    def by_seller(self, power_mw: np.ndarray) -> np.ndarray:
        """Sum (feeder, unit) into (feeder, seller)."""
        with_nobody_first = sum_by_column(power_mw, self.seller + 1, self.sellers + 1)
        return with_nobody_first[:, 1:]

    def by_unit(self, by_seller: np.ndarray) -> np.ndarray:
        """Give each unit its seller's value, from (feeder, seller). A unit without a seller gets zero."""
        with_nobody_first = np.pad(by_seller, ((0, 0), (1, 0)))
        return np.take_along_axis(with_nobody_first, self.seller + 1, axis=1)

    def cut_to(
        self, ceiling_mw: np.ndarray, *, draw_mw: np.ndarray, able: Flexibility, is_switched: np.ndarray
    ) -> np.ndarray:
        """`draw_mw`, (feeder, unit), lowered until each seller's units draw no more than its `ceiling_mw` in all.

        A unit has two steps to give: from its draw down to rest, valued at its bid, and from there to its lowest draw,
        valued at its ask. The least valued steps go first. A switched unit stops if at least half of it is needed.
        """
        excess_mw = np.maximum(self.by_seller(draw_mw) - ceiling_mw, 0.0)
        if not excess_mw.any():
            return draw_mw
        rest_mw = np.clip(0.0, able.low_mw, draw_mw)
        size_mw = np.hstack([draw_mw - rest_mw, rest_mw - able.low_mw])
        order = np.lexsort((np.hstack([able.bid, able.ask]), np.tile(self.seller, 2)), axis=1)
        sorted_mw = np.take_along_axis(size_mw, order, axis=1)
        before_mw = np.empty_like(size_mw)  # all steps of the feeder that come before this one
        np.put_along_axis(before_mw, order, sorted_mw.cumsum(axis=1) - sorted_mw, axis=1)

        range_mw = sum_by_column(draw_mw - able.low_mw, self.seller + 1, self.sellers + 1)
        of_earlier_sellers_mw = range_mw.cumsum(axis=1)[:, :-1]
        reach_mw = np.where(excess_mw > 0, of_earlier_sellers_mw + excess_mw, 0.0)
        taken_mw = np.clip(np.tile(self.by_unit(reach_mw), 2) - before_mw, 0.0, size_mw)
        cut_mw = np.add(*np.hsplit(taken_mw, 2))
        stops = 2 * cut_mw > draw_mw - able.low_mw
        lowered_mw = np.maximum(draw_mw - cut_mw, able.low_mw)
        return np.where(is_switched, np.where(stops, able.low_mw, draw_mw), lowered_mw)
