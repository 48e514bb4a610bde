"""The imbalance that drives the frequency: the feeders' draw and the lost units, less the generators' schedule."""

from dataclasses import dataclass

from ..timebase import NEVER, SECOND
from .model import IMBALANCE, SECONDARY, SLOPE, FrequencyParameters
from .trace import Trace


@dataclass(frozen=True)
class BalanceSettings:
    """What changes the imbalance, beside the feeders. Times are in ticks."""

    losses: tuple[tuple[int, float], ...]
    """When each unit is lost, and its MW, in the order of time."""
    wholesale_period: int
    mean_metering: bool
    """Whether a clearing schedules the feeders' mean draw over the last interval, rather than their latest."""
    ramp: int
    """How long generators take to reach a new schedule."""
    replace_after: int
    """For how long after a loss no clearing moves them."""
    end: int


class Balance:
    """Keeps the imbalance in the state of a `trace`, and moves that on from one change to the next.

    Without secondary control, generators ramp to what each clearing has metered. With it, a clearing only takes over
    what secondary control already gives, which moves no power.
    """

    def __init__(self, settings: BalanceSettings, parameters: FrequencyParameters, trace: Trace) -> None:
        self._settings = settings
        self._parameters = parameters
        self._trace = trace
        self._losses_to_come = list(settings.losses)
        self._heads_mw = 0.0
        self._heads_since = 0
        self._metered_mw_ticks = 0.0
        self._next_clearing = settings.wholesale_period
        self._ramp_ends_at = NEVER
        self._frozen_until = 0
        self._imbalance_before_replacement: float | None = None
        self._awaits_replacement = False

    @property
    def next_change(self) -> int:
        """When the imbalance next changes on its own."""
        next_loss = self._losses_to_come[0][0] if self._losses_to_come else NEVER
        return min(next_loss, self._next_clearing, self._ramp_ends_at)

    def settled_deviation(self) -> float:
        """Where the frequency was heading when the dispatch began to replace the last lost unit, or else is now."""
        if self._parameters.agc_gain:
            return 0.0
        imbalance = self._imbalance_before_replacement
        return -(self._trace.state[IMBALANCE] if imbalance is None else imbalance) / self._parameters.stiffness

    def pass_before(self, time: int) -> None:
        """Make the changes that are due before this time."""
        while (due_at := self.next_change) < time:
            self._trace.advance(due_at)
            if due_at == self._ramp_ends_at:
                self._ramp_ends_at = NEVER
                self._trace.state[SLOPE] = 0.0
            elif self._losses_to_come and due_at == self._losses_to_come[0][0]:
                self._lose_unit(due_at)
            else:
                self._clear(due_at)

    def set_heads(self, now: int, heads_mw: float, *, foreseen_mw: float = 0.0) -> None:
        """Take the feeders' total draw from `now` on. The schedule at once takes in the `foreseen_mw` of the change."""
        if heads_mw == self._heads_mw:
            return
        self._trace.advance(now)
        self._meter(now)
        self._trace.state[IMBALANCE] += (heads_mw - self._heads_mw - foreseen_mw) / self._parameters.base_mw
        self._heads_mw = heads_mw

    def _meter(self, now: int) -> None:
        self._metered_mw_ticks += self._heads_mw * (now - self._heads_since)
        self._heads_since = now

    def _lose_unit(self, now: int) -> None:
        _, loss_mw = self._losses_to_come.pop(0)
        self._trace.state[IMBALANCE] += loss_mw / self._parameters.base_mw
        self._trace.mark()
        self._frozen_until = now + self._settings.replace_after
        self._imbalance_before_replacement = None
        self._awaits_replacement = True

    def _clear(self, now: int) -> None:
        settings = self._settings
        state = self._trace.state
        self._meter(now)
        metered_mw = self._metered_mw_ticks / settings.wholesale_period if settings.mean_metering else self._heads_mw
        self._metered_mw_ticks = 0.0
        self._next_clearing += settings.wholesale_period
        self._trace.mark()
        if now < self._frozen_until:
            return
        if self._awaits_replacement:
            self._awaits_replacement = False
            self._imbalance_before_replacement = state[IMBALANCE]
        if self._parameters.agc_gain:
            state[IMBALANCE] -= state[SECONDARY]
            state[SECONDARY] = 0.0
            return
        to_schedule = state[IMBALANCE] - (self._heads_mw - metered_mw) / self._parameters.base_mw
        if settings.ramp:
            state[SLOPE] = -to_schedule / (settings.ramp / SECOND)
            self._ramp_ends_at = now + settings.ramp
        else:
            state[IMBALANCE] -= to_schedule
