"""Whether a battery charges when it is told to charge.

Its meter cannot show that: a device that has both its setpoint and its reading the other way round seems to follow.
Its state of charge can.
"""

from .limits import PowerLimits

_TELLING_CHANGE = 0.005  # in the state of charge
_TELLING_STEPS = 1.5  # a reading may flicker by one step
_FOLLOWS_WITHIN = 0.3  # of the setpoint


def follows(setpoint_mw: float, measured_mw: float) -> bool:
    """Whether a power is about as large as a setpoint other than zero, whatever their signs."""
    return abs(abs(measured_mw) - abs(setpoint_mw)) < _FOLLOWS_WITHIN * abs(setpoint_mw)


class DirectionCheck:
    """Keeps a battery to the smaller of its two limits, both ways, for as long as they might be swapped."""

    def __init__(self, is_known: bool) -> None:
        self.is_known = is_known
        self._soc: float | None = None
        self._moved_as_told = 0.0  # the change in charge that agreed with the setpoints, less that which did not

    def observe(self, setpoint_mw: float, measured_mw: float, soc: float | None, soc_step: float) -> None:
        """Take in a reading, and the setpoint that was in force before it."""
        if soc is not None and self._soc is not None and follows(setpoint_mw, measured_mw):
            telling = max(_TELLING_CHANGE, _TELLING_STEPS * soc_step)
            rise = soc - self._soc
            # A battery that recalibrates jumps, so no one reading may settle it.
            largest = max(telling / 2, soc_step)
            self._moved_as_told += min(max(rise if setpoint_mw < 0 else -rise, -largest), largest)
            if abs(self._moved_as_told) >= telling:
                self.is_known = self._moved_as_told > 0
                self._moved_as_told = 0.0
        self._soc = soc

    def narrowed(self, limits: PowerLimits) -> PowerLimits:
        """The limits that are safe whichever way the battery runs, or `limits` once that is known."""
        if self.is_known:
            return limits
        return limits.within(PowerLimits(charge_mw=limits.discharge_mw, discharge_mw=limits.charge_mw))
