"""What the transmission federate asks of a real-time wholesale market, and those that know no commitment."""

from dataclasses import replace
from typing import Protocol

import numpy as np

from ..profiles import Profile
from .dispatch import EconomicDispatch, WholesaleResult


class WholesaleMarket(Protocol):
    """Finds the prices and the generation for a load."""

    def clear(self, now: int, load_mw: np.ndarray) -> WholesaleResult:
        """The clearing at the tick `now`, for the load by bus. It holds until the next one."""
        ...


class FreeDispatch:
    """Every generator is always on, and can move to any output at once."""

    def __init__(self, dispatch: EconomicDispatch) -> None:
        self._dispatch = dispatch

    def clear(self, now: int, load_mw: np.ndarray) -> WholesaleResult:
        """The cheapest dispatch of this load, whatever came before."""
        return self._dispatch.clear(load_mw)


class ReplayedPrices:
    """A replayed price holds at every bus, and says nothing of generation, flows or cost."""

    def __init__(self, price: Profile) -> None:
        self._price = price

    def clear(self, now: int, load_mw: np.ndarray) -> WholesaleResult:
        """The series' price at `now`, whatever the load."""
        price = self._price.at(now)
        buses = len(load_mw)
        return WholesaleResult(
            lmp=np.full(buses, price),
            lmp_energy=price,
            generation_mw=np.full(buses, np.nan),
            output_mw=np.zeros(0),
            shed_mw=np.zeros(buses),
            flow_mw=np.zeros(0),
            cost_per_h=np.nan,
        )


class Repriced:
    """A replayed price holds at every bus, while a market still dispatches the generators for an AC power flow."""

    def __init__(self, market: WholesaleMarket, price: Profile) -> None:
        self._market = market
        self._price = price

    def clear(self, now: int, load_mw: np.ndarray) -> WholesaleResult:
        """That market's clearing, at the series' price."""
        price = self._price.at(now)
        return replace(self._market.clear(now, load_mw), lmp=np.full(len(load_mw), price), lmp_energy=price)
