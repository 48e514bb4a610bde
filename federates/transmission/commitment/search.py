"""The search for a commitment, which adds the branches' limits as they are violated."""

import time
from dataclasses import dataclass

import numpy as np

from ...programme_builder import Solution
from .mixed_integer import Outcome
from .schedule import relative_gap
from .system import SystemModel


@dataclass(frozen=True)
class Deadline:
    """A moment on the monotonic clock."""

    at_s: float

    @classmethod
    def after(cls, seconds: float) -> "Deadline":
        """That many seconds from now."""
        return cls(time.monotonic() + seconds)

    @property
    def left_s(self) -> float:
        """The time until then."""
        return max(self.at_s - time.monotonic(), 0.0)


def search(model: SystemModel, gap: float, deadline: Deadline) -> Outcome:
    """The best commitment found, dispatched within every limit of the network."""
    bound = -np.inf
    if len(model.network.most_mw):
        # The relaxation finds most of the limits that matter, at a fraction of a search's cost.
        relaxed = _within_limits(model, fixed={}, deadline=deadline)
        if relaxed.solution is None:
            return relaxed
        bound = relaxed.bound

    best = None
    while True:
        found = model.programme().search(gap, deadline.left_s, start=best)
        bound = max(bound, found.bound)  # a bound under fewer limits holds under all
        if found.solution is None:
            return Outcome(best, bound, found.timed_out)
        is_overloaded = model.watch_overloads(found.solution)
        on = model.values(found.solution, "on") > 0.5
        watched = len(model.watched)
        dispatched = dispatch(model, on)
        if best is not None:
            best = dispatch(model, model.values(best, "on") > 0.5)  # its rows must match the branches now watched
        if dispatched is not None and (best is None or dispatched.objective < best.objective):
            best = dispatched
        is_close = best is not None and relative_gap(best.objective, bound) <= gap
        is_complete = not is_overloaded and watched == len(model.watched)
        if is_close or is_complete or found.timed_out:
            return Outcome(best, bound, found.timed_out and not is_close)


def dispatch(model: SystemModel, on: np.ndarray) -> Solution | None:
    """The cheapest dispatch of a commitment, (hour, unit), with its duals. None if it has none."""
    return _within_limits(model, model.thermal.switched(on.T), Deadline(np.inf)).solution


def _within_limits(model: SystemModel, fixed: dict[str, np.ndarray], deadline: Deadline) -> Outcome:
    while True:
        outcome = model.programme().solve_linear(fixed, deadline.left_s)
        if outcome.solution is None or not model.watch_overloads(outcome.solution):
            return outcome
