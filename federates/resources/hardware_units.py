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


@dataclass(frozen=True)
class HardwareUnit:
    """A unit whose draw is measured. What the market chose for it is only written to `setpoint`."""

    place: HardwarePlace
    readings: Readings
    limits: Readings
    setpoint: np.ndarray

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
        """Send this unit's entry of `draw_mw` as its setpoint, and overwrite it with the measured draw, if any."""
        entry = (self.place.feeder, self.place.unit)
        injection_mw = -draw_mw[entry]
        self.setpoint[:] = injection_mw
        draw_mw[entry] = -self._reading(_P_MW, otherwise=injection_mw)

    def _reading(self, index: int, otherwise: float) -> float:
        return float(self.readings.over(np.full(_READINGS, otherwise))[index])
