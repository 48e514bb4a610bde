"""A battery's rates of charge and discharge: model 124.

The model has no setpoint. It keeps the battery's power, positive when discharging, in a window from -`InWRte` to
`OutWRte`, in percent of `WChaMax`. A negative rate moves its edge past zero, and so forces a charge or a discharge.
We close the window on one power: `OutWRte` = -`InWRte`.
"""

import math

from .limits import PowerLimits
from .sunspec_control import Control
from .sunspec_map import ModelMap
from .sunspec_models import BASIC_STORAGE, WATTS_PER_MW, Block

# The bits of StorCtl_Mod, each of which turns one rate on.
_CHARGE_BIT = 1
_DISCHARGE_BIT = 2
_BOTH_RATES = _CHARGE_BIT | _DISCHARGE_BIT
_FROM_GRID = 1  # a value of ChaGriSet
_FULL_RATE = 100.0


class Rates(Control):
    """When its timer runs out, the battery returns to its own control."""

    title = "rates of charge and discharge (124 InWRte, OutWRte)"
    model = BASIC_STORAGE
    needs = ("WChaMax", "StorCtl_Mod", "InWRte", "OutWRte")
    timer = "InOutWRte_RvrtTms"

    @classmethod
    def lacks(cls, models: ModelMap) -> list[str]:
        """An inverter that could take a battery, and has none, gives a `WChaMax` of 0."""
        return super().lacks(models) or ([] if models[BASIC_STORAGE].get("WChaMax") else ["a WChaMax above 0"])

    @property
    def limits(self) -> PowerLimits:
        """The window that we found, if it was a standing limit."""
        if not self._found_a_standing_mode():
            return PowerLimits()
        charge, discharge = _window(self._found)
        if charge + discharge == 0:  # it was on hold, which says nothing of what it may do
            return PowerLimits()
        percent_mw = self._percent_mw
        return PowerLimits(
            charge_mw=charge * percent_mw if charge < _FULL_RATE else math.inf,
            discharge_mw=discharge * percent_mw if discharge < _FULL_RATE else math.inf,
        )

    def withdraw(self) -> None:
        """Close the window on zero, if it is ours or forces any power."""
        if self._is_taken or min(_window(self._block)) < 0:
            self._models.update(BASIC_STORAGE, OutWRte=0, InWRte=0)

    @property
    def _percent_mw(self) -> float:
        return (self._block.get("WChaMax") or 0.0) / 100 / WATTS_PER_MW

    def _prepare(self, p_mw: float, safe_mw: float, limits: PowerLimits) -> None:
        if p_mw < 0 and self._block.get("ChaGriSet") is not None:
            self._models.update(BASIC_STORAGE, ChaGriSet=_FROM_GRID)

    def _send(self, p_mw: float, limits: PowerLimits, regardless: bool) -> bool:
        percent = self._in_steps("OutWRte", p_mw, limits, unit_mw=self._percent_mw)
        if self._block.get("StorCtl_Mod") and percent * (self._block.get("OutWRte") or 0.0) < 0:
            # A device that takes the two rates one by one refuses a moment in which both are negative.
            self._models.update(BASIC_STORAGE, OutWRte=0, InWRte=0)
        # One request, since a device refuses a window whose edges have crossed. The mode comes last, so that it never
        # turns on rates that someone else left.
        wrote = self._put(regardless, OutWRte=percent, InWRte=-percent)
        self._models.update(BASIC_STORAGE, StorCtl_Mod=_BOTH_RATES)
        return wrote

    def _has_reverted(self) -> bool:
        return self._block.get("StorCtl_Mod") != _BOTH_RATES

    def _unreverted_mw(self) -> float | None:
        charge, discharge = _window(self._block)
        return discharge * self._percent_mw if charge + discharge == 0 else None

    def _found_a_standing_mode(self) -> bool:
        """Rates that force power, or are under a timer, were left by a controller that has gone."""
        is_timed = self._found.get("StorCtl_Mod") and self._found.get(self.timer)
        return min(_window(self._found)) >= 0 and not is_timed

    def _restore(self) -> None:
        if self._found_a_standing_mode():
            # A rate that was turned off may be negative, and so must follow the mode.
            self._restore_points("StorCtl_Mod")
            self._models.update(
                BASIC_STORAGE, OutWRte=self._found.get("OutWRte") or 0.0, InWRte=self._found.get("InWRte") or 0.0
            )
        else:
            self._models.update(BASIC_STORAGE, StorCtl_Mod=0)
            self._models.update(BASIC_STORAGE, OutWRte=_FULL_RATE, InWRte=_FULL_RATE)
        self._restore_points("ChaGriSet", self.timer)


def _window(block: Block) -> tuple[float, float]:
    """The rates of charge and of discharge that are in force, in percent."""
    mode = int(block.get("StorCtl_Mod") or 0)
    charge = block.get("InWRte") if mode & _CHARGE_BIT else _FULL_RATE
    discharge = block.get("OutWRte") if mode & _DISCHARGE_BIT else _FULL_RATE
    return charge or 0.0, discharge or 0.0
