"""The dispatch from which the planner estimates wholesale prices before a run."""

from dataclasses import replace

import numpy as np

from ...federates.transmission.day_ahead.offers import UnitDispatch, divisible
from ...federates.transmission.dispatch import EconomicDispatch, WholesaleResult
from ..scenario.schema import Settings
from .grids import planned_transmission
from .units import planned_units, renewable_plans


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
        units = replace(units, thermal=divisible(units.thermal))
        floor_price = settings.day_ahead.floor_price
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
        renewable_mw = [(plant.least.mean(start, stop), plant.forecast.mean(start, stop)) for plant in self._renewables]
        low_mw, high_mw = np.transpose([*self._thermal_mw, *renewable_mw])
        key = np.concatenate([load_mw, low_mw, high_mw]).tobytes()
        if key not in self._known:
            self._known[key], _ = self._dispatch.clear(load_mw, np.minimum(low_mw, high_mw), high_mw)
        return self._known[key]
