"""The wholesale market: a DC economic dispatch, whose duals are the locational marginal prices (LMPs)."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sparse

from ..errors import RunError
from ..network.model import TransmissionGrid
from ..programme_builder import Programme, Solution
from .solvers import NEGLIGIBLE_PRICE, NoOptimum, solve_with_clarabel, solve_with_cvxpy

_NEGLIGIBLE_MW = 1e-6
_VAST_RATING_MW = 1e5

Extension = Callable[[Programme], None]
"""Adds variables and constraints to one clearing's programme."""


@dataclass(frozen=True)
class WholesaleResult:
    """One clearing of the wholesale market. Prices are in $/MWh, and arrays are by bus unless noted."""

    lmp: np.ndarray
    lmp_energy: float  # the reference bus's price; the rest of an LMP is congestion
    generation_mw: np.ndarray
    output_mw: np.ndarray  # by generator of the grid; under a day-ahead market, by unit and then renewable
    shed_mw: np.ndarray
    flow_mw: np.ndarray  # by branch, from its start to its end
    cost_per_h: float  # of generation, without the value of shed load


class EconomicDispatch:
    """Serves a transmission grid's load at the least cost of generation and of shed load.

    The variables are each generator's `output`, each bus's `shed` load and `angle`, and the `piecewise_cost` of each
    generator that has one. At each bus, output + shed - flows out = load, and the dual of that balance is the price.
    A branch carries b (angle at its start - angle at its end - shift), within its rating and its limits on that angle.

    `value_of_lost_load` is in $/MWh. `reference` solves through cvxpy, as a check on the fast path.
    """

    def __init__(self, grid: TransmissionGrid, value_of_lost_load: float, reference: bool = False) -> None:
        self._grid = grid
        self._value_of_lost_load = value_of_lost_load
        self._reference = reference
        self._costs = _GeneratorCosts(grid)
        self._branches = _Branches(grid)
        # Vast ratings cost the solver digits and hardly ever bind, so a first try is without them.
        self._is_vast = np.isfinite(grid.branch_limit_mw) & (grid.branch_limit_mw >= _VAST_RATING_MW)
        self._relaxed_branches = None
        if self._is_vast.any():
            relaxed_mw = np.where(self._is_vast, np.inf, grid.branch_limit_mw)
            self._relaxed_branches = _Branches(replace(grid, branch_limit_mw=relaxed_mw))
        self._generators_at_bus = _selection(grid.generator_bus, grid.buses).T
        self._reference_buses = _selection(grid.reference_buses, grid.buses)
        self.limit_output(*grid.generator_limits_mw.T)

    def limit_output(self, low_mw: np.ndarray, high_mw: np.ndarray) -> None:
        """Hold the generators to these outputs from now on, in place of the grid's limits."""
        # Two bounds that meet leave an interior-point method no interior, so a fixed output is an equality.
        is_fixed = low_mw == high_mw
        self._fixed_generators = _selection(np.flatnonzero(is_fixed), len(is_fixed))
        self._fixed_output_mw = low_mw[is_fixed]
        self._least_output_mw = np.where(is_fixed, -np.inf, low_mw)
        self._most_output_mw = np.where(is_fixed, np.inf, high_mw)

    def clear(self, load_mw: np.ndarray, extend: Extension | None = None) -> WholesaleResult:
        """Dispatch the generators for this load, by bus. Raises RunError if that is infeasible or unbounded."""
        grid = self._grid
        if self._relaxed_branches is not None:
            with contextlib.suppress(NoOptimum):
                result = self._solve(load_mw, self._relaxed_branches, extend)
                if (np.abs(result.flow_mw) <= grid.branch_limit_mw)[self._is_vast].all():
                    return result
        try:
            return self._solve(load_mw, self._branches, extend)
        except NoOptimum as failure:
            if failure.is_unbounded:
                raise RunError(
                    f"the dispatch of {grid.source} is unbounded: one source can sell to a dearer one without end; "
                    "give each generator and external grid a least and a greatest output"
                ) from None
            raise RunError(
                f"the dispatch of {grid.source} is infeasible at a load of {load_mw.sum():.1f} MW; "
                f"its generators cannot go below {grid.generator_limits_mw[:, 0].sum():.1f} MW, and lines have limits"
            ) from None

    def _solve(self, load_mw: np.ndarray, branches: "_Branches", extend: Extension | None) -> WholesaleResult:
        solve = solve_with_cvxpy if self._reference else solve_with_clarabel
        programme = self._programme(load_mw, branches)
        if extend is not None:
            extend(programme)
        return self._result(solve(programme.assemble(), self._grid.source))

    def _programme(self, load_mw: np.ndarray, branches: "_Branches") -> Programme:
        grid = self._grid
        costs = self._costs

        shed_relief = np.ones(grid.buses)  # the load that one MW of `shed` takes off its bus
        most_shed_mw = np.maximum(load_mw, 0)
        if not self._reference:
            # Shedding that is pinned at zero has duals without bound, which cost digits.
            # Taken out of the balance and given some range, it falls to zero freely.
            has_no_load = most_shed_mw == 0
            shed_relief[has_no_load] = 0.0
            most_shed_mw = np.where(has_no_load, 1.0, most_shed_mw)

        programme = Programme()
        programme.add_variables("output", len(grid.generator_bus))
        programme.add_variables("shed", grid.buses)
        programme.add_variables("angle", grid.buses)
        programme.add_variables("piecewise_cost", costs.piecewise_generators)

        programme.add_quadratic_cost("output", 2 * costs.quadratic)
        programme.add_linear_cost("output", costs.linear)
        programme.add_linear_cost("piecewise_cost", 1.0)
        programme.add_linear_cost("shed", self._value_of_lost_load)

        supply = {"output": self._generators_at_bus, "shed": shed_relief, "angle": branches.inflow_per_angle}
        programme.add_equal("balance", supply, load_mw + branches.shift_load_mw)
        programme.add_equal("reference angles", {"angle": self._reference_buses}, np.zeros(len(grid.reference_buses)))
        programme.add_equal("fixed outputs", {"output": self._fixed_generators}, self._fixed_output_mw)

        programme.add_at_most("most shed", {"shed": 1.0}, most_shed_mw)
        programme.add_at_least("least shed", {"shed": 1.0}, np.zeros(grid.buses))
        programme.add_at_most("most output", {"output": 1.0}, self._most_output_mw)
        programme.add_at_least("least output", {"output": 1.0}, self._least_output_mw)
        programme.add_at_most("most flow", {"angle": branches.flow_per_angle}, branches.most_mw)
        programme.add_at_least("least flow", {"angle": branches.flow_per_angle}, branches.least_mw)
        programme.add_at_least(
            "cost above its segments",
            {"piecewise_cost": costs.segment_owner, "output": costs.minus_segment_slope},
            costs.segment_intercept,
        )
        return programme

    def _result(self, solution: Solution) -> WholesaleResult:
        # More load at a bus may itself be shed, so no price exceeds the value of lost load.
        lmp = np.minimum(-solution.duals("balance"), self._value_of_lost_load)
        lmp_energy = float(lmp[self._grid.reference_buses[0]])
        lmp[np.abs(lmp - lmp_energy) < NEGLIGIBLE_PRICE] = lmp_energy
        output_mw = solution.values("output")
        shed_mw = solution.values("shed")
        return WholesaleResult(
            lmp=lmp,
            lmp_energy=lmp_energy,
            generation_mw=self._generators_at_bus @ output_mw,
            output_mw=output_mw,
            shed_mw=np.where(shed_mw > _NEGLIGIBLE_MW, shed_mw, 0.0),
            flow_mw=self._branches.flow_mw(solution.values("angle")),
            cost_per_h=self._costs.total_per_h(output_mw, solution.values("piecewise_cost")),
        )


class _GeneratorCosts:
    """The generators' costs in $/h, sorted into polynomial and piecewise-linear ones.

    A convex piecewise-linear cost is the greatest of its segments' lines. So it is a variable, which the programme
    holds at or above each of them: cost - slope x output >= intercept.
    """

    def __init__(self, grid: TransmissionGrid) -> None:
        generators = len(grid.generator_bus)
        lines_per_generator = np.bincount(grid.line_generator, minlength=generators)
        is_segment = lines_per_generator[grid.line_generator] > 1
        is_only_line = ~is_segment

        self.quadratic = grid.cost_quadratic
        self.linear = np.zeros(generators)
        self.linear[grid.line_generator[is_only_line]] = grid.line_slope[is_only_line]
        self._constant = float(grid.line_intercept[is_only_line].sum())

        piecewise = np.flatnonzero(lines_per_generator > 1)
        segment_generator = grid.line_generator[is_segment]
        slopes = sparse.diags(grid.line_slope[is_segment]) @ _selection(segment_generator, generators)
        self.piecewise_generators = len(piecewise)
        self.segment_owner = _selection(np.searchsorted(piecewise, segment_generator), len(piecewise))
        self.minus_segment_slope = sparse.coo_matrix(-slopes)  # (segment, generator)
        self.segment_intercept = grid.line_intercept[is_segment]

    def total_per_h(self, output_mw: np.ndarray, piecewise_cost: np.ndarray) -> float:
        """The cost of all generation, from the programme's variables."""
        return float(self.quadratic @ output_mw**2 + self.linear @ output_mw + piecewise_cost.sum() + self._constant)


class _Branches:
    """The DC power flow as matrices on the buses' angles, and the limits of the branches.

    Angles are scaled to the MW that they drive through a typical branch, which keeps the matrices well conditioned.
    The matrices and the limits leave out the constant flow that a phase shift adds.
    """

    def __init__(self, grid: TransmissionGrid) -> None:
        start, end = grid.branch_buses.T
        incidence = sparse.csr_matrix(_selection(start, grid.buses) - _selection(end, grid.buses))
        susceptance = grid.branch_mw_per_rad / np.median(np.abs(grid.branch_mw_per_rad))
        flow_per_angle = sparse.diags(susceptance) @ incidence
        self.flow_per_angle = sparse.coo_matrix(flow_per_angle)  # (branch, bus)
        self.inflow_per_angle = sparse.coo_matrix(-(incidence.T @ flow_per_angle))  # (bus, bus)

        # To the balance, a phase shift is an injection at the start of its branch and a load at the end.
        self._shift_mw = grid.branch_mw_per_rad * grid.branch_shift_rad
        self.shift_load_mw = -(incidence.T @ self._shift_mw)

        # A series capacitor's susceptance is negative, which swaps the two limits on the angle.
        at_angle_limits_mw = grid.branch_mw_per_rad[:, None] * grid.branch_angle_limits_rad
        self.most_mw = np.minimum(self._shift_mw + grid.branch_limit_mw, at_angle_limits_mw.max(axis=1))
        self.least_mw = np.maximum(self._shift_mw - grid.branch_limit_mw, at_angle_limits_mw.min(axis=1))

    def flow_mw(self, angle: np.ndarray) -> np.ndarray:
        """What each branch carries from its start to its end, with its phase shift."""
        return self.flow_per_angle @ angle - self._shift_mw


def _selection(chosen: np.ndarray, among: int) -> sparse.coo_matrix:
    """The matrix that picks the entries `chosen` from a vector of length `among`."""
    rows = np.arange(len(chosen))
    return sparse.coo_matrix((np.ones(len(chosen)), (rows, chosen)), shape=(len(chosen), among))
