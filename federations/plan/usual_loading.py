"""A feeder at its usual load, and what that leaves for the stores that plan."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ...federates.network.interface import Linearisation, Network
from ...federates.power_units import KW
from ...federates.resources.portfolio import Portfolio, PortfolioSettings

_LEAST_POWER_SHARE = 0.2
_LEAST_EFFECT = 1e-9  # on a limit's value, in its own unit


class UsualLoading:
    """The grid's loads draw `load_level` times their nominal power, thermostats their mean, and the stores nothing.

    Generators and panels count for nothing, since cars charge at night. Draws are means over a group's feeders.
    `departure_mva` is what the profiles in the grid's file add to the usual injections, by node.
    """

    def __init__(
        self,
        network: Network,
        portfolio: PortfolioSettings,
        *,
        node_of_unit: np.ndarray,
        load_level: float,
        departure_mva: np.ndarray | None = None,
    ) -> None:
        self._network = network
        self._node_of_unit = node_of_unit
        able = Portfolio(replace(portfolio, outlook=None)).flexibility(0, portfolio.device_period)
        ratings_mw = [fleet.store_ratings_mw() for fleet in portfolio.fleets]
        self._charge_mw, self._discharge_mw = np.hstack(ratings_mw)
        self._others_mw = np.where(self._charge_mw > 0, 0.0, np.maximum(able.expected_mw, 0.0).mean(axis=0))
        self._injection_mva = network.nominal_mva * load_level - self._by_node(self._others_mw)
        if departure_mva is not None:
            self._injection_mva += departure_mva

    def power_share(self, capacity_kw: float | None) -> float:
        """The share of their charging power that all stores can have at once, within the limits and a capacity."""
        shares = [1.0]
        if capacity_kw is not None:
            shares.append((capacity_kw * KW - self._others_mw.sum()) / self._charge_mw.sum())
        limits = self._network.limits
        if len(limits):
            injection_change = np.append(-self._by_node(self._charge_mw), np.zeros(self._network.nodes))
            change = self._linearisation.predict(injection_change[None]).limit_values[0]
            headroom = np.where(change > 0, limits.high, limits.low) - self._linearisation.limit_values[0]
            is_strained = np.abs(change) > _LEAST_EFFECT
            shares.extend(headroom[is_strained] / change[is_strained])
        return float(max(min(shares), _LEAST_POWER_SHARE))

    def loss_factor(self) -> np.ndarray:
        """By unit: the MW that the feeder's head draws for each MW more at the unit's node."""
        return self._linearisation.delivery_factor_p[0, self._node_of_unit]

    def stores_can_reverse_flow(self) -> bool:
        """Whether the feeder exports when all its stores give what they can."""
        import_mw = -np.real(self._injection_mva + self._network.generation_mva).sum()
        return bool(self._discharge_mw.sum() > import_mw)

    @cached_property
    def _linearisation(self) -> Linearisation:
        network = self._network
        voltage_pu = network.settled_power_flow().solve(self._injection_mva, network.nominal_voltage_pu.copy())
        if voltage_pu is None:  # the run reports that, if it comes to such a load
            voltage_pu = network.nominal_voltage_pu
        linearisation = network.linearisation(1)
        linearisation.update_at(voltage_pu[None])
        return linearisation

    def _by_node(self, by_unit: np.ndarray) -> np.ndarray:
        return np.bincount(self._node_of_unit, by_unit, self._network.nodes)
