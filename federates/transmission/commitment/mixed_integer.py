"""A mixed-integer linear programme that is stated by name, and solved by HiGHS."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from ...errors import RunError
from ...highs_threads import run_on_one_thread
from ...programme_builder import Programme, Solution, StandardForm

_STATUS = highspy.HighsModelStatus
_INFEASIBLE = (_STATUS.kInfeasible, _STATUS.kUnboundedOrInfeasible)  # every variable that costs is bounded


@dataclass(frozen=True)
class Outcome:
    """Where HiGHS stopped. Without a `solution` the programme is infeasible, unless it `timed_out`."""

    solution: Solution | None
    bound: float
    timed_out: bool


class MixedIntegerProgramme(Programme):
    """A `Programme` whose variables have ranges, and may be whole numbers."""

    def __init__(self) -> None:
        super().__init__()
        self._ranges: dict[str, tuple[np.ndarray, np.ndarray]] = {}
        self._whole: list[str] = []

    def add_ranged(self, name: str, low: np.ndarray | float, high: np.ndarray, is_whole: bool = False) -> None:
        """Add a variable for each entry of `high`, in row-major order."""
        self.add_variables(name, high.size)
        self._ranges[name] = (np.broadcast_to(low, high.shape).ravel(), high.ravel())
        if is_whole:
            self._whole.append(name)

    def search(
        self, gap: float, time_limit_s: float, fixed: Mapping[str, np.ndarray], known: Mapping[str, np.ndarray]
    ) -> Outcome:
        """Branch and bound, to a relative `gap`. The result has no duals.

        `fixed` is as in `solve_linear`. `known` is empty, or has the whole numbers of a feasible solution.
        """
        form = self.assemble()
        highs = self._loaded(form, fixed, time_limit_s)
        whole = np.concatenate([np.arange(len(form.cost), dtype=np.int32)[form.columns[name]] for name in self._whole])
        highs.changeColsIntegrality(len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger, np.uint8))
        highs.setOptionValue("mip_rel_gap", gap)
        if known:
            values = np.concatenate([known[name].ravel() for name in self._whole], dtype=float)
            highs.setSolution(len(whole), whole, values)
        timed_out = _run(highs)
        information = highs.getInfo()
        is_found = information.primal_solution_status == highspy.kSolutionStatusFeasible
        return Outcome(_solution(highs, form) if is_found else None, information.mip_dual_bound, timed_out)

    def solve_linear(self, fixed: Mapping[str, np.ndarray], time_limit_s: float = np.inf) -> Outcome:
        """Solve with the variables free to take fractions, but for the values in `fixed`, where NaN leaves one free."""
        form = self.assemble()
        highs = self._loaded(form, fixed, time_limit_s)
        timed_out = _run(highs)
        if highs.getModelStatus() != _STATUS.kOptimal:
            return Outcome(None, -np.inf, timed_out)
        solution = _solution(highs, form)
        return Outcome(solution, solution.objective, timed_out)

    def _loaded(self, form: StandardForm, fixed: Mapping[str, np.ndarray], time_limit_s: float) -> Any:
        low = np.concatenate([low for low, _ in self._ranges.values()], dtype=float)
        high = np.concatenate([high for _, high in self._ranges.values()], dtype=float)
        for name, values in fixed.items():
            block = form.columns[name]
            # A value outside its range leaves the range empty, and so the programme infeasible.
            low[block] = np.fmax(low[block], values.ravel())
            high[block] = np.fmin(high[block], values.ravel())
        is_equality = np.arange(len(form.right_side)) < form.equalities

        model: Any = highspy.HighsLp()
        model.num_row_ = len(form.right_side)
        model.num_col_ = len(form.cost)
        model.col_cost_ = form.cost
        model.col_lower_ = low
        model.col_upper_ = high
        model.row_lower_ = np.where(is_equality, form.right_side, -np.inf)
        model.row_upper_ = form.right_side
        model.a_matrix_.start_ = form.matrix.indptr
        model.a_matrix_.index_ = form.matrix.indices
        model.a_matrix_.value_ = form.matrix.data

        highs: Any = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("time_limit", max(float(time_limit_s), 0.0))
        highs.passModel(model)
        return highs


def _run(highs: Any) -> bool:
    """Solve, and say whether the time ran out."""
    run_on_one_thread(highs)
    status = highs.getModelStatus()
    if status not in (_STATUS.kOptimal, _STATUS.kTimeLimit, *_INFEASIBLE):
        raise RunError(
            f"HiGHS could not solve the unit commitment ({highs.modelStatusToString(status)}); "
            "look for extreme costs, outputs or reactances"
        )
    return status == _STATUS.kTimeLimit


def _solution(highs: Any, form: StandardForm) -> Solution:
    found = highs.getSolution()
    x = np.array(found.col_value)
    return Solution(form=form, status="Solved", objective=float(form.cost @ x), x=x, z=-np.array(found.row_dual))
