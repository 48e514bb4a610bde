"""One feeder's linear programme with network limits, by HiGHS, with rules where its solution is not unique."""

from dataclasses import dataclass

import highspy
import numpy as np

from ..errors import RunError

# The programme is scaled so that a trade is about 1 and each limit's largest coefficient is 1.
_AT_BOUND = 1e-7
_ZERO_PRICE = 1e-8
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "primal_feasibility_tolerance": 1e-9,
    "dual_feasibility_tolerance": 1e-9,
}


@dataclass(frozen=True)
class Programme:
    """Minimise cost . y such that 0 <= y <= upper, matrix[0] . y = 0 and matrix[1:] . y <= room[1:].

    Duals follow HiGHS: the reduced cost is cost - duals . matrix, and a limit's dual is at most zero.
    `preference` is what ties minimise.
    """

    cost: np.ndarray
    upper: np.ndarray
    matrix: np.ndarray
    room: np.ndarray
    preference: np.ndarray


class ProgrammeSolver:
    def __init__(self) -> None:
        self._highs = highspy.Highs()
        for option, value in _OPTIONS.items():
            self._highs.setOptionValue(option, value)

    def solve(self, lp: Programme) -> np.ndarray:
        if not len(lp.cost):
            return np.zeros(0)
        row_low = np.full(len(lp.room), -np.inf)
        row_low[0] = 0.0
        self._load(lp.cost, np.zeros(len(lp.cost)), lp.upper, lp.matrix, row_low, lp.room)
        solution = self._optimum()
        reduced_cost, duals = np.array(solution.col_dual), np.array(solution.row_dual)
        at_low, at_high = reduced_cost > _ZERO_PRICE, reduced_cost < -_ZERO_PRICE
        tight = (np.abs(duals) > _ZERO_PRICE) | (row_low == 0)
        if len(lp.cost) - at_low.sum() - at_high.sum() + (~tight).sum() > len(lp.room):
            return self.choose_among_optima(lp, at_low, at_high, tight)
        return _snapped(np.array(solution.col_value), lp.upper)

    def choose_among_optima(
        self, lp: Programme, at_low: np.ndarray, at_high: np.ndarray, tight: np.ndarray
    ) -> np.ndarray:
        """The preferred point of the optimal face, given by the variables and rows that the duals hold at a bound."""
        if not len(lp.cost):
            return np.zeros(0)
        low, high = lp.upper * at_high, lp.upper * ~at_low
        self._load(lp.preference, low, high, lp.matrix, np.where(tight, lp.room, -np.inf), lp.room)
        return _snapped(np.array(self._optimum().col_value), lp.upper)

    def prices(self, lp: Programme, y: np.ndarray, directions: np.ndarray) -> tuple[np.ndarray, bool, int]:
        """The cost of moving the right-hand side a little along each direction (row, direction).

        That is the greatest duals . direction over all duals that are optimal with `y`, or NaN where it is unbounded.
        Also returns whether those duals are unique, and how many limits are active.
        """
        active = lp.room - lp.matrix @ y <= _AT_BOUND
        active[0] = True
        matrix, directions = lp.matrix[active], directions[active]
        rows = len(matrix)
        can_rise, can_fall = y < lp.upper, y > 0
        between = can_rise & can_fall
        if between.sum() >= rows:
            duals, _, rank, _ = np.linalg.lstsq(matrix[:, between].T, lp.cost[between], rcond=1e-10)
            if rank == rows:
                return duals @ directions, True, rows - 1
        ceiling = np.zeros(rows)
        ceiling[0] = np.inf
        row_low, row_high = np.where(can_fall, lp.cost, -np.inf), np.where(can_rise, lp.cost, np.inf)
        # Rounding in the sensitivities must not make parallel limits contradict each other.
        margin = 1e-11 * (1 + np.abs(lp.cost))
        self._load(np.zeros(rows), np.full(rows, -np.inf), ceiling, matrix.T, row_low - margin, row_high + margin)
        return np.array([self._greatest(direction) for direction in directions.T]), False, rows - 1

    def _greatest(self, direction: np.ndarray) -> float:
        scale = np.abs(direction).max()
        if scale < 1e-12:
            return 0.0
        self._highs.changeColsCost(len(direction), np.arange(len(direction), dtype=np.int32), -direction / scale)
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self._highs.clearSolver()
            return np.nan
        return -scale * self._highs.getObjectiveValue()

    def _load(
        self,
        cost: np.ndarray,
        low: np.ndarray,
        high: np.ndarray,
        matrix: np.ndarray,
        row_low: np.ndarray,
        row_high: np.ndarray,
    ) -> None:
        rows, columns = matrix.shape
        starts = np.arange(rows + 1, dtype=np.int32) * columns
        indices = np.arange(matrix.size, dtype=np.int32) % columns
        row_wise, minimise, continuous = 2, 1, np.zeros(columns, np.int32)
        self._highs.passModel(
            columns, rows, matrix.size, row_wise, minimise, 0.0,
            cost, low, high, row_low, row_high, starts, indices, matrix.ravel(), continuous,
        )  # fmt: skip

    def _optimum(self) -> highspy.HighsSolution:
        self._highs.run()
        status = self._highs.getModelStatus()
        if status != highspy.HighsModelStatus.kOptimal:
            raise RunError(f"HiGHS could not clear a market: {self._highs.modelStatusToString(status)}")
        return self._highs.getSolution()


def _snapped(y: np.ndarray, upper: np.ndarray) -> np.ndarray:
    return np.where(y < 1e-9, 0.0, np.where(y > upper - 1e-9, upper, y))
