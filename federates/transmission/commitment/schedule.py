"""What a unit commitment is asked, and what it answers."""

from dataclasses import dataclass

import numpy as np

from .units import Availability, State, Units


@dataclass(frozen=True, eq=False)
class Day:
    """The hours to commit units for. There may be any number of them."""

    units: Units
    load_mw: np.ndarray
    """(hour, bus)"""
    reserve_mw: np.ndarray
    availability: Availability
    initial: State
    first_on: np.ndarray | None = None
    """By unit: the commitment of the first hour, if that is already decided."""

    @property
    def hours(self) -> int:
        """How many hours there are."""
        return len(self.load_mw)


@dataclass(frozen=True, eq=False)
class Schedule:
    """A commitment and its dispatch. Arrays are (hour, thermal unit) unless noted, and money is in $."""

    initial: State
    on: np.ndarray
    output_mw: np.ndarray
    reserve_mw: np.ndarray
    renewable_mw: np.ndarray
    """(hour, renewable)"""
    shed_mw: np.ndarray
    """(hour, bus)"""
    surplus_mw: np.ndarray
    """(hour, bus): output that no load takes."""
    reserve_short_mw: np.ndarray
    """By hour."""
    flow_mw: np.ndarray
    """(hour, branch), from its start to its end."""
    lmp: np.ndarray
    """(hour, bus), in $/MWh."""
    reserve_price: np.ndarray
    """By hour, in $/MW for the hour."""
    running_cost: np.ndarray
    start_cost: np.ndarray
    """Of starting, and of stopping where that costs."""
    shortage_cost: float
    """The value of the shed load, of the surplus and of the missing reserve."""
    bound: float
    """No schedule has a lower sum of `cost` and `shortage_cost`. Minus infinity if none was proven in time."""
    timed_out: bool
    """Whether the time limit ended the search before the gap was reached."""

    @property
    def cost(self) -> float:
        """The cost of running and of starting the units."""
        return float(self.running_cost.sum() + self.start_cost.sum())

    @property
    def gap(self) -> float:
        """By what share of its own cost, with shortages, this schedule may be dearer than the best."""
        return relative_gap(self.cost + self.shortage_cost, self.bound)

    def state_after(self, hours: int) -> State:
        """The state once this many hours have passed, from which a later commitment can start."""
        if not 0 <= hours <= len(self.on):
            raise ValueError(f"a schedule of {len(self.on)} hours has no state after {hours}")
        state = self.initial
        for on, output_mw in zip(self.on[:hours], self.output_mw, strict=False):
            state = State(on=on, output_mw=output_mw, hours=np.where(on == state.on, state.hours + 1, 1))
        return state


def relative_gap(cost: float, bound: float) -> float:
    """How far a cost lies above its lower bound, as a share of the cost, or of 1 $ if that is more."""
    return max(cost - bound, 0.0) / max(abs(cost), 1.0)
