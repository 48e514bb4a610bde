"""A control's reversion timer, kept running with as few writes as the device allows."""

import math
import time

from .sunspec_map import ModelMap

_FEEDS_PER_REVERSION = 2
_COUNTABLE_S = 3  # a shorter timer may show no time left through rounding alone
_GRACE_S = 2.0  # for the device to act once its timer has run out


class Watchdog:
    """Says when the setpoint must be written again to restart the timer.

    On most devices that is enough. The timer's own setting is rewritten only on one that shows that it needs that.
    """

    def __init__(self, models: ModelMap, model: int, timer: str, time_left: str | None, reversion_s: float) -> None:
        self._models = models
        self._model = model
        self._timer = timer
        self._time_left = time_left
        self._reversion_s = reversion_s
        self._timer_s = math.ceil(reversion_s)
        self._fed_at_s: float | None = None
        self._timer_written_at_s = -math.inf
        self._needs_timer_written = False

    @property
    def is_due(self) -> bool:
        """Whether the timer should be restarted now."""
        return bool(self._reversion_s) and self._unfed_s >= self._reversion_s / _FEEDS_PER_REVERSION

    @property
    def has_run_out(self) -> bool:
        """Whether the device should have reverted by now."""
        timer_s = self._models[self._model].get(self._timer)
        if not timer_s:
            return False
        if self._fed_at_s is not None and self._unfed_s > timer_s + _GRACE_S:
            return True
        return self._left_s == 0 and timer_s >= _COUNTABLE_S

    def arm(self, has_reverted: bool, is_needed: bool) -> None:
        """Set the timer, ahead of the setpoint. It `is_needed` unless a reversion would change nothing."""
        if not self._reversion_s:
            self.disarm()
            return
        since_written_s = time.monotonic() - self._timer_written_at_s
        if self._unfed_s < self._reversion_s:
            # Had our last write restarted the timer, it would neither have run out nor be this low.
            ran_out = has_reverted and since_written_s >= self._timer_s
            is_low = self._left_s is not None and self._left_s < self._timer_s - self._unfed_s - 1.5
            self._needs_timer_written |= ran_out or is_low
        may_have_stopped = self._fed_at_s is not None and self._unfed_s >= self._timer_s
        is_due = self._needs_timer_written and since_written_s >= self._reversion_s / _FEEDS_PER_REVERSION
        if is_needed and (may_have_stopped or is_due):
            self._models.write(self._model, **{self._timer: self._timer_s})
        elif not self._models.update(self._model, **{self._timer: self._timer_s}):
            return
        self._timer_written_at_s = time.monotonic()

    def disarm(self) -> None:
        """Turn off a timer that someone else left."""
        if self._models[self._model].get(self._timer):
            self._models.update(self._model, **{self._timer: 0})

    def note_feed(self) -> None:
        """The setpoint has just been written."""
        self._fed_at_s = time.monotonic()

    @property
    def _unfed_s(self) -> float:
        return math.inf if self._fed_at_s is None else time.monotonic() - self._fed_at_s

    @property
    def _left_s(self) -> float | None:
        return self._models[self._model].get(self._time_left) if self._time_left else None
