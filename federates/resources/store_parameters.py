"""The parameters of batteries, cars and deferrable loads. Arrays are (feeder, unit), and times are ticks.

Equations are those of the auction paper (docs/references.md).
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..local_clock import STEADY_CLOCK, first_time_of, furthest_reading, is_steady
from ..profiles import Profile
from ..timebase import DAY
from .fleet_settings import FleetSettings


class StayTimes(NamedTuple):
    """One stay of each store, in the run's time."""

    number: np.ndarray
    """It goes up by one from each stay to the next."""
    arrival: np.ndarray
    departure: np.ndarray


@dataclass(frozen=True)
class StoreParameters(FleetSettings):
    """The parameters of stores. Arrivals and departures fall on device steps."""

    min_mwh: np.ndarray
    """The least that it may hold (eq. 18)."""
    reserve_mwh: np.ndarray
    """It gives nothing below this. That is more than `min_mwh` only for a unit that starts below its reserve."""
    max_mwh: np.ndarray
    """The most that it may hold (eq. 18)."""
    start_mwh: np.ndarray
    """What it arrives with."""
    due_mwh: np.ndarray
    """The least that it leaves with."""
    capacity_mwh: np.ndarray
    """What it holds at a state of charge of 1."""
    charge_mw: np.ndarray
    """The most that it draws (eq. 15)."""
    discharge_mw: np.ndarray
    """The most that it gives (eq. 16)."""
    charge_efficiency: np.ndarray
    discharge_efficiency: np.ndarray
    arrival: np.ndarray
    """When it is plugged in. This and the next two are readings of the local clock: ask `latest_stay` for times."""
    stay: np.ndarray
    """For how long."""
    repeat: np.ndarray
    """The time between its arrivals: a day, or far longer than the run for a stationary unit."""
    ends_exactly: np.ndarray
    """Whether it must leave with no more than `due_mwh` either, as in eq. 19."""
    price: np.ndarray
    """What energy is worth to it, in $/MWh. NaN for a unit whose price follows its need."""
    price_spread: np.ndarray
    """How far that need moves its price from the usual one, as a share of it."""
    priority: np.ndarray
    """From 1, the most needed, to 3, while its deadline is far off."""
    plans: np.ndarray
    """Whether it bids the marginal value of its energy, rather than by its need."""
    first_mwh: np.ndarray | None = None
    """What a car that came before the run holds at time zero. Without it, the car has charged at once."""
    clock_shift: Profile = STEADY_CLOCK
    """Daily stays keep to the local clock, so one is an hour shorter or longer when that changes."""
    held_mw: np.ndarray | None = None
    """The power that is kept for a fast reserve, and that `discharge_mw` leaves out. None if no unit holds one."""
    held_mwh: np.ndarray | None = None
    """The energy that is kept for it, by which `reserve_mwh` has been raised."""

    def latest_stay(self, time: int | np.ndarray) -> StayTimes:
        """The last stay to have begun by `time`. It may be over."""
        reading = time
        if not is_steady(self.clock_shift):
            reading = np.where(self.repeat <= DAY, furthest_reading(self.clock_shift, time), time)
        return self.stay_numbered((reading - self.arrival) // self.repeat)

    def coming_stay(self, time: int | np.ndarray) -> StayTimes:
        """The stay that is under way at `time`, or else the next."""
        latest = self.latest_stay(time)
        return self.stay_numbered(latest.number + (time >= latest.departure))

    def stay_numbered(self, number: np.ndarray) -> StayTimes:
        """The stay with this number, for each store."""
        arrival = self.arrival + number * self.repeat
        departure = arrival + self.stay
        if not is_steady(self.clock_shift):
            is_daily = self.repeat <= DAY
            arrival = np.where(is_daily, first_time_of(self.clock_shift, arrival), arrival)
            departure = np.where(is_daily, first_time_of(self.clock_shift, departure), departure)
        return StayTimes(number=number, arrival=arrival, departure=departure)

    def planning_units(self) -> np.ndarray:
        """A population has one strategy on all its feeders."""
        return self.plans[0]

    def store_ratings_mw(self) -> np.ndarray:
        """Every unit is a store."""
        return np.array([self.charge_mw.mean(axis=0), self.discharge_mw.mean(axis=0)])

    def energy_bounds(self, left_h: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The lowest and highest energy from which what is due can still be reached in `left_h`."""
        floor_mwh = np.maximum(self.due_mwh - self.charge_mw * self.charge_efficiency * left_h, self.min_mwh)
        most_to_shed_mwh = self.discharge_mw / self.discharge_efficiency * left_h
        last_mwh = np.maximum(self.due_mwh, self.reserve_mwh)  # it cannot come down below its reserve
        exact_ceiling_mwh = np.minimum(last_mwh + most_to_shed_mwh, self.max_mwh)
        return floor_mwh, np.where(self.ends_exactly, exact_ceiling_mwh, self.max_mwh)
