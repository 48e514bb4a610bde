"""The search for a commitment, which adds the branches' limits as they are violated."""

import time
from typing import NamedTuple

import numpy as np

from ...programme_builder import Solution
from .merit_order import merit_order_commitments
from .mixed_integer import Outcome
from .schedule import relative_gap
from .system import SystemModel

_WHOLE = 1e-6
_POOR_GAP = 0.02  # beyond it, a commitment in merit order may well be better


class Deadline:
    """The moment `seconds` from now."""

    def __init__(self, seconds: float) -> None:
        self._at_s = time.monotonic() + seconds

    @property
    def left_s(self) -> float:
        """The time until then."""
        return max(self._at_s - time.monotonic(), 0.0)


class Search:
    """Looks for the cheapest commitment that can be dispatched within every limit of the network."""

    def __init__(self, model: SystemModel, gap: float, deadline: Deadline) -> None:
        self.model = model
        self._gap = gap
        self._deadline = deadline
        self._best: _Candidate | None = None
        self.bound = -np.inf
        self.timed_out = False

    def run(self) -> Solution | None:
        """The dispatch of the best commitment, with its duals. Without one the day is infeasible, or it `timed_out`."""
        self._relax_and_branch()
        if self.timed_out and not self._is_within(_POOR_GAP):
            for on in merit_order_commitments(self.model.day, self.model.thermal):
                self._consider(on)
        self.timed_out &= not self._is_within(self._gap)
        if self._best is None:
            return None
        if self._best.watched == len(self.model.watched):
            return self._best.solution
        return self._dispatch(self._best.on)  # so that its rows are those of the branches now watched

    def _relax_and_branch(self) -> None:
        # The relaxation gives a bound, and finds most of the limits that matter at a fraction of a search's cost.
        relaxed = self._within_limits(fixed={}, deadline=self._deadline)
        self.bound = relaxed.bound
        self.timed_out = relaxed.timed_out
        if relaxed.solution is None:
            return
        # It also leaves few units in doubt. A search among those is quick, and in a large system nearly the best.
        on = self.model.values(relaxed.solution, "on").T
        is_settled = (np.abs(on - on.round()) < _WHOLE).all(axis=1, keepdims=True)
        self._branch_and_bound(fixed={"on": np.where(is_settled, on.round(), np.nan)})
        if not self.timed_out and not self._is_within(self._gap):
            self._branch_and_bound(fixed={})

    def _branch_and_bound(self, fixed: dict[str, np.ndarray]) -> None:
        """Search again for as long as the result overloads further branches."""
        model = self.model
        while True:
            watched = len(model.watched)
            known = {} if self._best is None else model.thermal.switched(self._best.on.T)
            found = model.programme().search(self._gap, self._deadline.left_s, fixed, known)
            if not fixed:
                self.bound = max(self.bound, found.bound)  # a bound under fewer limits holds under all
            self.timed_out = found.timed_out
            if found.solution is None:
                return
            model.watch_overloads(found.solution)
            self._consider(model.commitment(found.solution))
            if self.timed_out or self._is_within(self._gap) or watched == len(model.watched):
                return

    def _consider(self, on: np.ndarray) -> None:
        solution = self._dispatch(on)
        if solution is not None and (self._best is None or solution.objective < self._best.solution.objective):
            self._best = _Candidate(on, solution, watched=len(self.model.watched))

    def _is_within(self, gap: float) -> bool:
        return self._best is not None and relative_gap(self._best.solution.objective, self.bound) <= gap

    def _dispatch(self, on: np.ndarray) -> Solution | None:
        """It has no time limit, since a commitment is of no use without its dispatch."""
        return self._within_limits(self.model.thermal.switched(on.T), Deadline(np.inf)).solution

    def _within_limits(self, fixed: dict[str, np.ndarray], deadline: Deadline) -> Outcome:
        while True:
            outcome = self.model.programme().solve_linear(fixed, deadline.left_s)
            if outcome.solution is None or not self.model.watch_overloads(outcome.solution):
                return outcome


class _Candidate(NamedTuple):
    on: np.ndarray
    solution: Solution
    watched: int  # how many branches had rows when it was solved
