"""Passes the load that a clearing sheds on to the feeders, and keeps that load in the demand of the next."""

from dataclasses import dataclass

import numpy as np

from ..messages import FeederHead, ShedOrder, SolvedPower
from ..timebase import HOUR, SECOND


@dataclass(frozen=True)
class SheddingConfig:
    """Which feeders take orders to shed. The others are those of stand-ins, and guests at a transmission bus."""

    obeying: tuple[int, ...] = ()
    """Their positions among all feeders, in the order of the signals' rows."""


class Shedding:
    """Shares each bus's shed load in proportion to demand, among its own load and its feeders that take orders.

    Only what those cannot give falls on the other feeders, which go on drawing it. Arrays are by feeder.
    """

    def __init__(
        self,
        config: SheddingConfig,
        feeder_bus: np.ndarray,
        *,
        heads: FeederHead,
        unserved: SolvedPower,
        orders: ShedOrder,
        mean_metering: bool,
    ) -> None:
        self._obeying = np.array(config.obeying, int)
        self._feeder_bus = feeder_bus
        self._mean_metering = mean_metering
        self._heads = heads
        self._unserved = unserved
        self._orders = orders
        self.has_news = False
        """Whether the last clearing began, went on with or ended any feeder's shedding."""
        self._obeys = np.isin(np.arange(len(feeder_bus)), config.obeying)
        self._cleared_at = 0
        self._unserved_mwh = np.zeros(len(config.obeying))
        self._ignored_mw = np.zeros(len(feeder_bus))
        self._ignored_mwh = np.zeros(len(feeder_bus))

    def demand_mw(self, now: int, draw_mw: np.ndarray) -> np.ndarray:
        """What each feeder would draw if nothing were shed, given its metered draw. Call it once for each clearing."""
        interval_h = (now - self._cleared_at) / HOUR
        total_mwh = self._unserved.mwh_at(now / SECOND)
        has_mean = self._mean_metering and interval_h > 0
        unserved_mw = (total_mwh - self._unserved_mwh) / interval_h if has_mean else self._unserved.mw_at(now / SECOND)
        self._unserved_mwh = total_mwh
        self._ignored_mwh = self.ignored_mwh(now)
        self._cleared_at = now
        demand_mw = draw_mw.copy()
        demand_mw[self._obeying] += unserved_mw
        return demand_mw

    def as_dispatched(self, demand_mw: np.ndarray, by_bus_mw: np.ndarray) -> np.ndarray:
        """`demand_mw` for a clearing that has smoothed the feeders' sums to `by_bus_mw`. Those that draw share that."""
        buses = len(by_bus_mw)
        drawing_mw = np.maximum(demand_mw, 0.0)
        change_mw = by_bus_mw - np.bincount(self._feeder_bus, demand_mw, buses)
        share_of_bus = _share(drawing_mw, np.bincount(self._feeder_bus, drawing_mw, buses)[self._feeder_bus])
        return demand_mw + change_mw[self._feeder_bus] * share_of_bus

    def order(self, *, demand_mw: np.ndarray, own_load_mw: np.ndarray, shed_mw: np.ndarray) -> None:
        """Send the orders for the clearing on `demand_mw`. The grid's own load and what was shed are by bus."""
        if not (self.has_news or shed_mw.any() or self._ignored_mw.any()):
            return
        drawing_mw = np.maximum(demand_mw, 0.0)
        buses = len(shed_mw)
        obeying_mw = np.maximum(own_load_mw, 0.0) + np.bincount(self._feeder_bus, drawing_mw * self._obeys, buses)
        others_mw = np.bincount(self._feeder_bus, drawing_mw * ~self._obeys, buses)
        self._ignored_mw = drawing_mw * ~self._obeys * _share(shed_mw - obeying_mw, others_mw)[self._feeder_bus]

        part_mw = drawing_mw * _share(shed_mw, obeying_mw)[self._feeder_bus]
        excess_mw = self._heads.p_mw - (demand_mw - part_mw)
        is_shed = part_mw[self._obeying] > 0
        self.has_news = bool(is_shed.any() or self._orders.shed_mw.any())
        self._orders.cleared_s[:] = self._cleared_at / SECOND * is_shed
        self._orders.shed_mw[:] = part_mw[self._obeying]
        self._orders.excess_mw[:] = excess_mw[self._obeying] * is_shed

    def own_part_mw(self, demand_mw: np.ndarray, *, own_load_mw: np.ndarray, shed_mw: np.ndarray) -> np.ndarray:
        """By bus, the part of the shed load that falls on the grid's own."""
        own_mw = np.maximum(own_load_mw, 0.0)
        feeders_mw = np.bincount(self._feeder_bus, np.maximum(demand_mw, 0.0) * self._obeys, len(shed_mw))
        return own_mw * _share(shed_mw, own_mw + feeders_mw)

    def end_warm_up(self) -> None:
        """Start `ignored_mwh` anew, from the last clearing."""
        self._ignored_mwh[:] = 0.0

    def ignored_mwh(self, now: int) -> np.ndarray:
        """The shed energy that has fallen on feeders which take no orders, from time zero on."""
        return self._ignored_mwh + self._ignored_mw * ((now - self._cleared_at) / HOUR)


def onto_real_load(shed_mw: np.ndarray, real_load_mw: np.ndarray) -> np.ndarray:
    """The dispatch takes a lost unit for a load, and may shed that. Move such a part to the load that is still served.

    Arrays are by bus. The move is in proportion to that load, and does not look at the lines.
    """
    real_load_mw = np.maximum(real_load_mw, 0.0)
    placed_mw = np.minimum(shed_mw, real_load_mw)
    served_mw = real_load_mw - placed_mw
    return placed_mw + served_mw * _share((shed_mw - placed_mw).sum(), served_mw.sum())


def _share(part_mw: np.ndarray, whole_mw: np.ndarray) -> np.ndarray:
    """From 0 to 1, and 0 of nothing."""
    return np.clip(part_mw / np.where(whole_mw > 0, whole_mw, np.inf), 0.0, 1.0)
