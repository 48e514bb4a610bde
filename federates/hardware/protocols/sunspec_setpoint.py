"""A battery's setpoint in watts: `WSet` of model 704."""

from .limits import PowerLimits
from .sunspec_control import Control
from .sunspec_models import CONTROLS, DISABLED, ENABLED, IN_WATTS, WATTS_PER_MW

_PERCENT_SETPOINTS = ("WSetPct", "WSetPctRvrt")


class Setpoint(Control):
    """SunSpec does not say whether a positive `WSet` discharges, so the settings do."""

    title = "a setpoint in watts (704 WSet)"
    model = CONTROLS
    needs = ("WSet_SF",)
    timer = "WSetRvrtTms"
    time_left = "WSetRvrtRem"
    reversion_points = ("WSetRvrt", "WSetEnaRvrt")
    has_defined_sign = False
    holds_on_exit = True
    _sent_w: float | None = None

    def withdraw(self) -> None:
        """Zero the setpoint and the reversion value, if they are enabled."""
        if self._block.get("WSetEna") == ENABLED:
            if any(self._block.registers_of("WSet")) or self._sent_w:
                self._models.update(CONTROLS, WSet=0)
                self._sent_w = 0.0
            self._clear("WSetRvrt", *_PERCENT_SETPOINTS)

    def _prepare(self, p_mw: float, safe_mw: float, limits: PowerLimits) -> None:
        # A device that stays in percent mode would follow a percentage that someone else left.
        self._clear(*_PERCENT_SETPOINTS)
        if self._settings.reversion_s:
            self._models.update(CONTROLS, WSetRvrt=self._watts(safe_mw, limits))
            # WSet stays enabled on reversion, or the device would fall back to a mode of its own.
            self._models.update(CONTROLS, WSetEnaRvrt=ENABLED)

    def _send(self, p_mw: float, limits: PowerLimits, regardless: bool) -> bool:
        watts = self._watts(p_mw, limits)
        if self._block.get("WSetEna") == ENABLED and self._block.get("WSetMod") == IN_WATTS:
            wrote = self._put(regardless, WSet=watts)
        else:
            # One request, so that enabling never brings back a setpoint that someone else left.
            wrote = self._put(regardless, WSetEna=ENABLED, WSetMod=IN_WATTS, WSet=watts)
        self._sent_w = watts
        return wrote

    def _has_reverted(self) -> bool:
        return self._block.get("WSet") == self._block.get("WSetRvrt") != self._sent_w

    def _unreverted_mw(self) -> float | None:
        watts = self._block.get("WSet")
        if self._block.get("WSetEna") != ENABLED or watts is None or watts == self._block.get("WSetRvrt"):
            return None
        return self._settings.setpoint_sign * watts / WATTS_PER_MW

    def _restore(self) -> None:
        # Under a timer, the setpoint that we found was not meant to last.
        if self._found.get("WSetEna") != ENABLED or self._found.get(self.timer):
            if self._settings.reversion_s:
                self._models.update(CONTROLS, WSetEnaRvrt=DISABLED)
            self._models.update(CONTROLS, WSetEna=DISABLED)
            self._restore_points("WSetMod")
        self._restore_points(self.timer)

    def _clear(self, *names: str) -> None:
        for name in names:
            if self._block.get(name):
                self._models.update(CONTROLS, **{name: 0})

    def _watts(self, p_mw: float, limits: PowerLimits) -> float:
        return self._settings.setpoint_sign * self._in_steps("WSet", p_mw, limits, unit_mw=1 / WATTS_PER_MW)
