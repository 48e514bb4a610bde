"""Generating units, in the terms of the PGLib-UC benchmark. Time passes in whole hours."""

from dataclasses import dataclass, replace

import numpy as np

_SAME_MW = 1e-9
LONG_AGO_H = 1_000_000  # in a state for so long that no least time holds, and any start is cold


@dataclass(frozen=True)
class ThermalUnit:
    """A unit that is on or off in each hour. `bus` is a position in the grid, and 0 without one.

    Ramps limit the change of the output *above the least*, which is zero while the unit is off.
    """

    name: str
    least_mw: float
    most_mw: float
    cost_curve: tuple[tuple[float, float], ...]
    """Points of MW and $/h, from the least output to the most. The curve is convex, and may be a single point."""
    start_costs: tuple[tuple[int, float], ...] = ((1, 0.0),)
    """From the hottest start to the coldest: the hours off from which it applies, and its cost in $."""
    stop_cost: float = 0.0
    ramp_up_mw_per_h: float = np.inf
    ramp_down_mw_per_h: float = np.inf
    start_mw: float = np.inf
    """The most output and reserve in the hour in which it starts."""
    stop_mw: float = np.inf
    """The same in the last hour before it stops."""
    least_up_h: int = 1
    least_down_h: int = 1
    must_run: bool = False
    bus: int = 0

    def cost_per_h(self, output_mw: np.ndarray | float) -> np.ndarray:
        """What it costs to run at this output, in $/h."""
        points_mw, points_cost = np.transpose(self.cost_curve)
        return np.interp(output_mw, points_mw, points_cost)


@dataclass(frozen=True, eq=False)
class State:
    """Where the thermal units stand at the end of an hour. Arrays are by unit."""

    on: np.ndarray
    output_mw: np.ndarray
    hours: np.ndarray
    """For how many hours it has been on, or off."""


@dataclass(frozen=True, eq=False)
class Availability:
    """The range of the renewables' output, (hour, renewable). Within it their output is free of cost."""

    least_mw: np.ndarray
    most_mw: np.ndarray

    def during(self, hours: np.ndarray | slice) -> "Availability":
        """That of the chosen hours."""
        return Availability(least_mw=self.least_mw[hours], most_mw=self.most_mw[hours])


@dataclass(frozen=True, eq=False)
class Units:
    """A system's units, with the hours that their file describes. A grid's own generators come with no hours."""

    source: str
    thermal: tuple[ThermalUnit, ...]
    initial: State | None
    """Without one, the units stand as if the first hour's load had lasted for long."""
    renewable_names: tuple[str, ...]
    renewable_bus: np.ndarray
    availability: Availability
    demand_mw: np.ndarray
    """By hour."""
    reserve_mw: np.ndarray
    """The spinning reserve that is required, by hour."""
    notes: tuple[str, ...] = ()
    """What was changed or left aside in reading, for a warning."""

    @property
    def thermal_bus(self) -> np.ndarray:
        """Each thermal unit's bus."""
        return np.array([unit.bus for unit in self.thermal], np.int64)

    def at_buses(self, thermal_bus: list[int], renewable_bus: list[int]) -> "Units":
        """The same units, placed in a grid."""
        thermal = tuple(replace(unit, bus=bus) for unit, bus in zip(self.thermal, thermal_bus, strict=True))
        return replace(self, thermal=thermal, renewable_bus=np.array(renewable_bus, np.int64))


def convex_curve(points: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    """The lower convex hull of points of MW and $/h, which is what mixing them can reach."""
    hull: list[tuple[float, float]] = []
    for point in sorted(points):
        if hull and point[0] - hull[-1][0] < _SAME_MW:
            continue
        while len(hull) > 1 and _slope(hull[-2], hull[-1]) >= _slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    return tuple(hull)


def _slope(left: tuple[float, float], right: tuple[float, float]) -> float:
    return (right[1] - left[1]) / (right[0] - left[0])
