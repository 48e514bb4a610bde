"""What the day-ahead market is given. Times are in ticks, and hours are those of the local clock."""

from dataclasses import dataclass

import numpy as np

from ...timebase import DAY, HOUR, MINUTE
from ..commitment.units import Availability, Units
from .smoothing import LoadShape, RenewableOutput

HISTORY_LEAD_H = 25  # the first day's forecast may begin this long before the run


@dataclass(frozen=True, eq=False)
class Hours:
    """The hours that can be scheduled: those that the run touches, and then those of its last look-ahead."""

    start: int
    """When the first begins. That is before the run, if the run starts within it."""
    readings: np.ndarray
    """By hour: the local clock at its start, counted from the midnight before the run."""
    in_run: int
    end: int
    """Of the run."""

    def start_of(self, hour: int) -> int:
        """When an hour begins."""
        return self.start + hour * HOUR

    def at(self, time: int) -> int:
        """The hour of the run in which `time` lies. The run's end belongs to its last hour."""
        return min((time - self.start) // HOUR, self.in_run - 1)

    def day_end(self, hour: int) -> int:
        """The first hour after this one that belongs to another local day, or lies after the run."""
        days = self.readings[: self.in_run] // DAY
        return hour + int((days[hour:] <= days[hour]).sum())

    def in_words(self, hour: int) -> str:
        """An hour's start for a message, as in "18:00 of day 2". A warm-up counts among the days."""
        day, clock = divmod(int(self.readings[hour]), DAY)
        return f"{clock // HOUR:02}:{clock % HOUR // MINUTE:02} of day {day + 1}"


@dataclass(frozen=True, eq=False)
class Expected:
    """What is expected of each hour, before a forecaster has had its say."""

    own_load_mw: np.ndarray
    """(hour, bus)"""
    feeder_mw: np.ndarray
    """(hour, feeder)"""
    reserve_share: np.ndarray
    """By hour: the spinning reserve as a share of the load."""
    reserve_is_capped: bool
    """Whether no more reserve is asked for than the units have to spare."""
    availability: Availability
    history_load: np.ndarray | None
    """What the forecaster's load is a forecast of, from `HISTORY_LEAD_H` before the first hour. NaN where unknown."""


@dataclass(frozen=True, eq=False)
class Actual:
    """What the real-time market meets."""

    own_load: LoadShape
    feeder_loads: tuple[tuple[LoadShape, np.ndarray], ...]
    """The loads of a feeder, or its losses, and how many such feeders are at each transmission bus."""
    renewables: tuple[RenewableOutput, ...]


@dataclass(frozen=True, eq=False)
class DayAheadConfig:
    """The units, their forecasts and the market's rules."""

    units: Units
    hours: Hours
    expected: Expected
    actual: Actual
    period: int
    """Of the real-time market."""
    look_ahead_h: int
    gap: float
    time_limit_s: float
    floor_price: float
    """In $/MWh."""
    listeners: np.ndarray
    """(row of the signal, bus): the weight of each bus's price in what that row is told."""
