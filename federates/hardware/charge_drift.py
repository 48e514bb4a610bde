"""Whether a battery's meter has the right sign, judged by which way its state of charge moves."""

import math

_SECONDS_PER_HOUR = 3600
_STEADY_CHANGES = 3  # a reading that flickers never changes this often in one direction
_STEADY_DRIFT = 5e-4
_ENERGY_MISMATCH = 4.0  # the factor by which a smaller drift may differ from what the metered energy explains


class ChargeDrift:
    """Follows the state of charge through a *spell*: while it moves one way only, and the metered power keeps its sign.

    `capacity_mwh` is what the battery holds, in the wall clock's hours.
    """

    def __init__(self, capacity_mwh: float) -> None:
        self._capacity_mwh = capacity_mwh
        self._begin_spell(at_s=0.0, direction=0, soc=math.nan)

    def observe(self, at_s: float, direction: int, measured_mw: float, soc: float) -> None:
        """Take in a reading. `direction` is the sign of the metered power, or 0 if that is too small to tell."""
        change = soc - self._soc
        if direction != self._direction or math.isnan(change) or change * self._drift < 0:
            self._begin_spell(at_s, direction, soc)
            return
        self._metered_mwh += abs(measured_mw) * (at_s - self._at_s) / _SECONDS_PER_HOUR
        self._changes += change != 0
        self._drift += change
        self._soc = soc
        self._at_s = at_s

    @property
    def is_measured(self) -> bool:
        """Whether the last reading had a state of charge."""
        return not math.isnan(self._soc)

    @property
    def lasted_s(self) -> float:
        """The length of the present spell."""
        return self._at_s - self._began_at_s

    @property
    def is_steady(self) -> bool:
        """Whether the charge has moved too far and too often for chance."""
        return self._changes >= _STEADY_CHANGES and abs(self._drift) >= _STEADY_DRIFT

    @property
    def agrees_with_meter(self) -> bool | None:
        """Whether the charge falls while the meter shows discharging, or rises while charging. None if unclear."""
        if not (self._direction and self._drift):
            return None
        metered = self._metered_mwh / self._capacity_mwh
        fits_the_energy = metered / _ENERGY_MISMATCH <= abs(self._drift) <= metered * _ENERGY_MISMATCH
        if not (self.is_steady or fits_the_energy):
            return None
        return self._drift * self._direction < 0

    def _begin_spell(self, at_s: float, direction: int, soc: float) -> None:
        self._began_at_s = at_s
        self._at_s = at_s
        self._direction = direction
        self._soc = soc
        self._drift = 0.0
        self._changes = 0
        self._metered_mwh = 0.0
