"""The units as the generators of a dispatch: the thermal units, then the renewables, then a spill at each bus."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...network.model import TransmissionGrid
from ..commitment.units import ThermalUnit, Units, convex_curve
from ..dispatch import EconomicDispatch, Extension, WholesaleResult

_NARROWEST_RANGE_MW = 1e-7  # below which the solver is told that an output is fixed


class UnitDispatch:
    """An `EconomicDispatch` of units whose limits change from one clearing to the next.

    A spill is a generator with negative output that offers the `floor_price`, so no price falls below that.
    """

    def __init__(
        self,
        grid: TransmissionGrid,
        units: Units,
        *,
        value_of_lost_load: float,
        floor_price: float,
        reference: bool = False,
    ) -> None:
        self._buses = grid.buses
        lines = [_cost_lines(unit) for unit in units.thermal]
        lines += [np.zeros((1, 2))] * len(units.renewable_names)
        self.cheapest_offer = min(float(own[:, 0].min()) for own in lines)
        lines += [np.array([[floor_price, 0.0]])] * grid.buses
        slope, intercept = np.concatenate(lines).T
        offers = replace(
            grid,
            generator_bus=np.concatenate([units.thermal_bus, units.renewable_bus, np.arange(grid.buses)]),
            generator_limits_mw=np.zeros((len(lines), 2)),
            cost_quadratic=np.zeros(len(lines)),
            line_generator=np.repeat(np.arange(len(lines)), [len(own) for own in lines]),
            line_slope=slope,
            line_intercept=intercept,
        )
        self.dearest_offer = float(slope.max())
        self._dispatch = EconomicDispatch(offers, value_of_lost_load, reference)

    def clear(
        self, load_mw: np.ndarray, low_mw: np.ndarray, high_mw: np.ndarray, extend: Extension | None = None
    ) -> tuple[WholesaleResult, np.ndarray]:
        """The clearing, and the spill by bus. The limits and the result's `output_mw` are by unit and renewable."""
        high_mw = np.where(high_mw - low_mw < _NARROWEST_RANGE_MW, low_mw, high_mw)
        self._dispatch.limit_output(
            low_mw=np.append(low_mw, np.full(self._buses, -np.inf)), high_mw=np.append(high_mw, np.zeros(self._buses))
        )
        result = self._dispatch.clear(load_mw, extend)
        output_mw, minus_spill_mw = np.split(result.output_mw, [len(low_mw)])
        spill_mw = np.where(minus_spill_mw < -10 * _NARROWEST_RANGE_MW, -minus_spill_mw, 0.0)
        return replace(result, output_mw=np.clip(output_mw, low_mw, high_mw)), spill_mw


def divisible(units: Sequence[ThermalUnit]) -> tuple[ThermalUnit, ...]:
    """The units as if any fraction of each could run. Their dispatch estimates a commitment's prices without one."""
    return tuple(
        unit if unit.must_run else replace(unit, least_mw=0.0, cost_curve=convex_curve([(0.0, 0.0), *unit.cost_curve]))
        for unit in units
    )


def _cost_lines(unit: ThermalUnit) -> np.ndarray:
    """(segment, slope and intercept)"""
    mw, cost = np.transpose(unit.cost_curve)
    slope = np.diff(cost) / np.diff(mw) if len(mw) > 1 else np.zeros(1)
    return np.column_stack([slope, cost[: len(slope)] - slope * mw[: len(slope)]])
