"""A PV inverter's limit on its output: `WMaxLimPct` of model 704 or 123, in percent of its maximum power."""

from typing import ClassVar

from .limits import PowerLimits
from .sunspec_control import Control
from .sunspec_map import ModelMap
from .sunspec_models import (
    BASIC_CONTROLS,
    BASIC_SETTINGS,
    CAPACITY,
    CONTROLS,
    DISABLED,
    ENABLED,
    NAMEPLATE,
    WATTS_PER_MW,
)

_NO_LIMIT = 100.0
# The percentage is of the setting WMax, which is the rating until someone changes it.
_MAXIMUM_POWER = ((CAPACITY, "WMax"), (BASIC_SETTINGS, "WMax"), (CAPACITY, "WMaxRtg"), (NAMEPLATE, "WRtg"))


def _maximum_w(models: ModelMap) -> float:
    """What 100% stands for, or 0 if the device does not say."""
    return next(filter(None, (models[model].get(name) for model, name in _MAXIMUM_POWER)), 0.0)


class _Limit(Control):
    """The setpoint is a ceiling: the inverter gives less when it has less sun."""

    enable: ClassVar[str]

    @classmethod
    def lacks(cls, models: ModelMap) -> list[str]:
        """`rated_kw` cannot stand in for the maximum power: one that is too low would raise the percentage."""
        return super().lacks(models) or ([] if _maximum_w(models) else ["a WMax or a rating in watts"])

    def withdraw(self) -> None:
        """Lower our limit to zero."""
        if self._is_taken:
            self._send(0.0, PowerLimits(), regardless=False)

    def _percent(self, p_mw: float, limits: PowerLimits) -> float:
        percent_mw = _maximum_w(self._models) / 100 / WATTS_PER_MW
        return min(self._in_steps("WMaxLimPct", max(p_mw, 0.0), limits, unit_mw=percent_mw), _NO_LIMIT)

    def _unreverted_mw(self) -> float | None:
        percent = self._block.get("WMaxLimPct")
        if percent is None or self._block.get(self.enable) != ENABLED:
            return None
        return percent / 100 * _maximum_w(self._models) / WATTS_PER_MW

    def _restore(self) -> None:
        if self._found.get(self.enable) != ENABLED:
            self._models.update(self.model, **{self.enable: DISABLED})
            self._restore_points("WMaxLimPct", self.timer)
        elif self._found.get(self.timer):  # a controller that has gone left it, and it was not meant to last
            self._models.update(self.model, **{self.enable: DISABLED})
            self._models.update(self.model, WMaxLimPct=_NO_LIMIT)
        else:
            self._restore_points(self.timer, "WMaxLimPct")
            self._models.write(self.model, **{self.enable: ENABLED})


class Limit(_Limit):
    """When its timer runs out, the inverter goes to the safe limit."""

    title = "a limit on PV output (704 WMaxLimPct)"
    model = CONTROLS
    enable = "WMaxLimPctEna"
    needs = ("WMaxLimPctEna", "WMaxLimPct")
    timer = "WMaxLimPctRvrtTms"
    time_left = "WMaxLimPctRvrtRem"
    reversion_points = ("WMaxLimPctRvrt", "WMaxLimPctEnaRvrt")
    _sent_percent: float | None = None

    def _prepare(self, p_mw: float, safe_mw: float, limits: PowerLimits) -> None:
        if self._settings.reversion_s:
            self._models.update(CONTROLS, WMaxLimPctRvrt=self._percent(safe_mw, limits), WMaxLimPctEnaRvrt=ENABLED)

    def _send(self, p_mw: float, limits: PowerLimits, regardless: bool) -> bool:
        percent = self._percent(p_mw, limits)
        self._sent_percent = percent
        if self._block.get(self.enable) == ENABLED:
            return self._put(regardless, WMaxLimPct=percent)
        return self._put(regardless, WMaxLimPctEna=ENABLED, WMaxLimPct=percent)

    def _has_reverted(self) -> bool:
        return self._block.get("WMaxLimPct") == self._block.get("WMaxLimPctRvrt") != self._sent_percent

    def _unreverted_mw(self) -> float | None:
        is_safe = self._block.get("WMaxLimPct") == self._block.get("WMaxLimPctRvrt")
        return None if is_safe else super()._unreverted_mw()

    def _restore(self) -> None:
        # First, or a timer that is still running would bring the safe limit back.
        if self._settings.reversion_s:
            was_ours = self._found.get(self.enable) == ENABLED and self._found.get(self.timer)
            if was_ours:
                self._models.update(CONTROLS, WMaxLimPctEnaRvrt=DISABLED)
            else:
                self._restore_points("WMaxLimPctEnaRvrt", "WMaxLimPctRvrt")
        super()._restore()


class BasicLimit(_Limit):
    """When its timer runs out, the limit is lifted."""

    title = "a limit on PV output (123 WMaxLimPct)"
    model = BASIC_CONTROLS
    enable = "WMaxLim_Ena"
    needs = ("WMaxLim_Ena", "WMaxLimPct")
    timer = "WMaxLimPct_RvrtTms"

    def _prepare(self, p_mw: float, safe_mw: float, limits: PowerLimits) -> None:
        """The model has no reversion value."""

    def _send(self, p_mw: float, limits: PowerLimits, regardless: bool) -> bool:
        # Some devices act on a new percentage only when the limit is enabled again.
        wrote = self._put(regardless, WMaxLimPct=self._percent(p_mw, limits))
        return self._put(wrote, WMaxLim_Ena=ENABLED)

    def _has_reverted(self) -> bool:
        return self._block.get(self.enable) != ENABLED
