"""Units of the portfolio that are real or emulated equipment."""

from dataclasses import dataclass

import numpy as np

from ..messages import Readings

# The order of a device's readings. Powers are into the grid.
_P_MW = 0
_Q_MVAR = 1
_STATE_OF_CHARGE = 2
_READINGS = 3


@dataclass(frozen=True)
class HardwarePlace:
    """Where equipment stands: the positions of its feeder in the group, its unit in the portfolio, and its bus."""

    feeder: int
    unit: int
    bus: int


@dataclass
class HardwareUnit:
    """A unit whose draw is measured. What the market chose for it is only written to `setpoint`."""

    place: HardwarePlace
    readings: Readings
    limits: Readings
    setpoint: np.ndarray
    chosen_mw: float = 0.0
    """The draw that the market chose."""
    asked_cut_mw: float = 0.0
    """How much less than that a fast reserve asks for."""
    cut_mw: float = 0.0
    """The part of that which the latest measurement bore out."""

    @property
    def state_of_charge(self) -> float:
        """The measured state of charge, or NaN without a measurement."""
        return self._reading(_STATE_OF_CHARGE, otherwise=np.nan)

    @property
    def mvar(self) -> float:
        """The measured reactive power into the grid, or zero without a measurement."""
        return self._reading(_Q_MVAR, otherwise=0.0)

    @property
    def limits_mw(self) -> np.ndarray:
        """The most that the device says that it can draw, and give. Infinite where it does not say."""
        return self.limits.over(np.full(2, np.inf))

    def send_and_measure(self, draw_mw: np.ndarray) -> None:
        """Send this unit's entry of `draw_mw` as its setpoint, and overwrite it with the measured draw, if any.

        What a fast reserve explains of the measurement goes into `cut_mw` instead.
        """
        entry = (self.place.feeder, self.place.unit)
        self.chosen_mw = draw_mw[entry]
        asked_mw = self.asked_cut_mw
        self.ask_for_cut(asked_mw)
        measured_mw = -self._reading(_P_MW, otherwise=self.setpoint.item())
        self.cut_mw = min(max(self.chosen_mw - measured_mw, min(asked_mw, 0.0)), max(asked_mw, 0.0))
        draw_mw[entry] = measured_mw + self.cut_mw

    def ask_for_cut(self, cut_mw: float) -> None:
        """Send a setpoint that draws this much less than the market chose."""
        self.asked_cut_mw = cut_mw
        self.setpoint[:] = cut_mw - self.chosen_mw

    def _reading(self, index: int, otherwise: float) -> float:
        return float(self.readings.over(np.full(_READINGS, otherwise))[index])
