"""What all ways of commanding a SunSpec device's power share."""

from abc import ABC, abstractmethod
from typing import ClassVar

from .limits import UNLIMITED, PowerLimits, round_within
from .settings import SunSpec
from .sunspec_map import ModelMap
from .sunspec_models import Block
from .sunspec_watchdog import Watchdog


class Control(ABC):
    """A group of points that command active power. Powers are in MW, positive into the grid.

    It is made before the first write and outlives a reconnection, so `_found` is the device as we found it.
    """

    title: ClassVar[str]  # for people
    model: ClassVar[int]
    needs: ClassVar[tuple[str, ...]]  # the points without which it cannot be used
    timer: ClassVar[str]
    time_left: ClassVar[str | None] = None
    reversion_points: ClassVar[tuple[str, ...]] = ()  # where to revert to; without them, to the device's own control
    has_defined_sign: ClassVar[bool] = True
    holds_on_exit: ClassVar[bool] = False  # whether it stays enabled at the safe setpoint, unless told otherwise

    def __init__(self, models: ModelMap, settings: SunSpec) -> None:
        self._models = models
        self._settings = settings
        self._found = Block(self.model, list(self._block.registers), self._block.first_offset)
        self._watchdog = Watchdog(models, self.model, self.timer, self.time_left, settings.reversion_s)
        self._is_taken = False
        self._must_write = True

    @classmethod
    def lacks(cls, models: ModelMap) -> list[str]:
        """The points that it needs, and the device does not implement."""
        return [name for name in cls.needs if models[cls.model].get(name) is None]

    @classmethod
    def watchdog_lacks(cls, models: ModelMap) -> list[str]:
        """The same for its reversion timer."""
        return [name for name in (cls.timer, *cls.reversion_points) if models[cls.model].get(name) is None]

    @property
    def limits(self) -> PowerLimits:
        """Limits that someone else had set through these same points, which our writes must not lift."""
        return UNLIMITED

    @property
    def overdue_mw(self) -> float | None:
        """The setpoint that is still in force, although the timer has run out. None if there is none."""
        return self._unreverted_mw() if self._watchdog.has_run_out else None

    def resume(self) -> None:
        """After a reconnection or an outage, write the setpoint once whatever the device shows."""
        self._must_write = True

    def apply(self, p_mw: float, safe_mw: float, limits: PowerLimits) -> None:
        """Bring the device to `p_mw` within `limits`, and keep its watchdog fed. Writes only what it must."""
        p_mw = limits.clip(p_mw)
        safe_mw = limits.clip(safe_mw)
        has_reverted = self._is_taken and self._has_reverted()
        needs_timer = p_mw != safe_mw or not self.reversion_points
        self._is_taken = True
        self._prepare(p_mw, safe_mw, limits)
        self._watchdog.arm(has_reverted, is_needed=needs_timer)
        if self._send(p_mw, limits, regardless=self._must_write or (needs_timer and self._watchdog.is_due)):
            self._watchdog.note_feed()
        self._must_write = False

    @abstractmethod
    def withdraw(self) -> None:
        """Zero any setpoint in force, so that a device that is out of service does not resume at an old one."""

    def release(self) -> None:
        """Give the device back in the mode in which we found it, but never at a setpoint that someone left."""
        if self._is_taken:
            self._restore()

    @property
    def _block(self) -> Block:
        return self._models[self.model]

    def _restore_points(self, *names: str) -> None:
        for name in names:
            value = self._found.get(name)
            if value is not None and self._block.get(name) is not None:
                self._models.update(self.model, **{name: value})

    def _put(self, regardless: bool, **values: float) -> bool:
        """Write the points if they must change, or `regardless`. Returns whether it wrote."""
        if regardless:
            self._models.write(self.model, **values)
            return True
        return self._models.update(self.model, **values)

    def _in_steps(self, point: str, p_mw: float, limits: PowerLimits, unit_mw: float) -> float:
        """`p_mw` in the point's unit: in whole steps, and within the limits also after rounding."""
        step = self._block.step(point)
        if not step or not unit_mw:
            return 0.0
        step_mw = step * unit_mw
        return step * round_within(limits.clip(p_mw) / step_mw, largest=limits.toward(p_mw) / step_mw)

    @abstractmethod
    def _prepare(self, p_mw: float, safe_mw: float, limits: PowerLimits) -> None:
        """Update the settings that must be right before the setpoint is written."""

    @abstractmethod
    def _send(self, p_mw: float, limits: PowerLimits, regardless: bool) -> bool:
        """Write and enable the setpoint, if it must change or `regardless`. Returns whether it wrote."""

    @abstractmethod
    def _has_reverted(self) -> bool:
        """Whether the points are as a reversion leaves them, and not as we did."""

    @abstractmethod
    def _unreverted_mw(self) -> float | None:
        """The setpoint in force, if a reversion would change it."""

    @abstractmethod
    def _restore(self) -> None:
        """Write the mode as it was found."""
