"""The dispatch from which the planner estimates wholesale prices before a run."""

from dataclasses import replace

import numpy as np

from ...federates.transmission.day_ahead.offers import UnitDispatch, divisible
from ...federates.transmission.dispatch import EconomicDispatch, WholesaleResult
from ..scenario.schema import Settings
from .grids import planned_transmission
from .units import planned_units, renewable_plans, reserve_share

_RUNNING_MW = 1e-3


class ExpectedDispatch:
    """The scenario's own dispatch. Under a day-ahead market it has that market's units and forecast renewables.

    A commitment would take too long here, so any fraction of a unit may run, and pays that fraction of its fixed cost.
    """

    def __init__(self, settings: Settings) -> None:
        grid, _ = planned_transmission(settings)
        value_of_lost_load = settings.transmission.value_of_lost_load
        self._known: dict[bytes, WholesaleResult] = {}  # many hours are alike
        if settings.day_ahead is None:
            self._dispatch = EconomicDispatch(grid, value_of_lost_load)
            return
        units = planned_units(settings)
        floor_price = settings.day_ahead.floor_price
        self._whole_units = UnitDispatch(grid, units, value_of_lost_load=value_of_lost_load, floor_price=floor_price)
        self._whole_mw = np.reshape([(unit.least_mw, unit.most_mw) for unit in units.thermal], (-1, 2))
        self._must_run = np.array([unit.must_run for unit in units.thermal], bool)
        self._reserve_share = reserve_share(settings)
        units = replace(units, thermal=divisible(units.thermal))
        self._dispatch = UnitDispatch(grid, units, value_of_lost_load=value_of_lost_load, floor_price=floor_price)
        self._thermal_mw = [(unit.least_mw, unit.most_mw) for unit in units.thermal]
        self._renewables = renewable_plans(settings)

    def clear(self, load_mw: np.ndarray, start: int, stop: int) -> WholesaleResult:
        """Serve the load by bus, with what renewables give between two ticks. Raises RunError if that is infeasible."""
        if isinstance(self._dispatch, EconomicDispatch):
            key = load_mw.tobytes()
            if key not in self._known:
                self._known[key] = self._dispatch.clear(load_mw)
            return self._known[key]
        low_mw, high_mw = np.transpose([*self._thermal_mw, *self._renewable_mw(start, stop)])
        key = np.concatenate([load_mw, low_mw, high_mw]).tobytes()
        if key not in self._known:
            self._known[key], _ = self._dispatch.clear(load_mw, np.minimum(low_mw, high_mw), high_mw)
        return self._known[key]

    def clear_committed(self, load_mw: np.ndarray, start: int, stop: int) -> WholesaleResult:
        """The same, priced as the real-time market does it: with the commitment fixed, so without fixed costs.

        The units that run are those of which `clear` needs any fraction, for the load and its reserve.
        """
        if isinstance(self._dispatch, EconomicDispatch):
            return self.clear(load_mw, start, stop)
        with_reserve = self.clear(load_mw * (1 + self._reserve_share.mean(start, stop)), start, stop)
        is_on = self._must_run | (with_reserve.output_mw[: len(self._must_run)] > _RUNNING_MW)
        low_mw, high_mw = np.transpose([*self._whole_mw * is_on[:, None], *self._renewable_mw(start, stop)])
        result, _ = self._whole_units.clear(load_mw, np.minimum(low_mw, high_mw), high_mw)
        return result

    def _renewable_mw(self, start: int, stop: int) -> list[tuple[float, float]]:
        """Each plant's least and most output."""
        return [(plant.least.mean(start, stop), plant.forecast.mean(start, stop)) for plant in self._renewables]
