"""The AC power flow of many balanced feeders, linearised at their present states.

The injections p that a power flow is given fix its free states x through the Jacobian, J dx = dp. Any quantity with
the gradient g by the states therefore has the derivatives g J⁻¹ by the injections, which cost one solve with the
transpose of J. On a radial feeder, that is one sweep each way.
"""

import numpy as np

from ...kernels import DenseFloats2, Floats2, Ints, kernel
from ...sums import sum_by_column
from ..block_solver import BlockPattern, BlockSolver
from ..interface import Linearisation, Network, PredictedChange
from ..model import FeederGrid
from ..operating_limits import Limits
from ..ranges import joined_ranges
from ..reactive_limits import holds_voltage
from .limit_functions import LimitFunctions

_LEAST_LOADING = 1e-3  # |S| has a corner at zero, so a smaller flow curves no more than this one


class JacobianLayout:
    """Where the derivatives of one grid go. It does not depend on the state, so all its linearisations share it."""

    def __init__(self, grid: FeederGrid, limits: Limits) -> None:
        self.grid = grid
        self.buses = grid.buses
        self.limit_functions = LimitFunctions(grid, limits)
        self.terms = terms = self.limit_functions.terms

        # Each free state has the equation of the injection with its own number: P for an angle, Q for a magnitude.
        self.free = np.union1d(terms.free_states, grid.limited_generators + grid.buses)
        equations = terms.gradients(terms.injection(self.free))
        by_free_state = np.isin(equations.state, self.free)
        self.entry_injection = self.free[equations.owner[by_free_state]]
        self.entry_state = equations.state[by_free_state]
        self.by_own_magnitude = np.flatnonzero(self.entry_state == self.entry_injection % grid.buses + grid.buses)
        rows = self._beside_its_angle(self.entry_injection)
        self.pattern = BlockPattern(rows, self._beside_its_angle(self.entry_state), grid.buses)
        self.jacobian_entries = equations.entry[by_free_state]

        self.head_p = terms.active(grid.substations)
        self.head_q = terms.reactive(grid.substations)
        head = terms.gradients(np.concatenate([self.head_p, self.head_q]))
        self.head_entries = head.entry
        self.head_cells = 2 * head.state + head.owner // len(grid.substations)  # in an array (state, P or Q)
        self.falls_at_head = np.zeros((2 * grid.buses, 2))  # (injection, P or Q)
        self.falls_at_head[grid.substations, 0] = 1.0
        self.falls_at_head[grid.substations + grid.buses, 1] = 1.0
        self.all_gradients = terms.gradients(np.arange(terms.quantities))

    def _beside_its_angle(self, states: np.ndarray) -> np.ndarray:
        """The solver's numbers of these states. It takes each bus's angle and magnitude together."""
        is_magnitude, bus = np.divmod(states, self.buses)
        return 2 * bus + is_magnitude


class BalancedLinearisation(Linearisation):
    """`Linearisation` describes each public member."""

    def __init__(self, network: Network, layout: JacobianLayout, feeders: int) -> None:
        self.network = network
        self._layout = layout
        self._feeders = feeders
        self._solver = BlockSolver(layout.pattern, feeders)
        self._is_held: np.ndarray | None = None  # (feeder, state), where generators have reactive limits

    def update(self, vm_pu: np.ndarray, va_rad: np.ndarray, internal: np.ndarray | None = None) -> None:
        self.update_with_loads(vm_pu, va_rad, load_slopes_mva=None)

    def update_with_loads(self, vm_pu: np.ndarray, va_rad: np.ndarray, load_slopes_mva: np.ndarray | None) -> None:
        """`update`, where each bus's injection rises with its own magnitude by these slopes (feeder, bus)."""
        layout = self._layout
        self._evaluation = layout.terms.evaluate(vm_pu, va_rad)
        if len(layout.grid.limited_generators) or load_slopes_mva is not None:
            entries = self._evaluation.derivatives[:, layout.jacobian_entries]
            if load_slopes_mva is not None:
                slopes = np.hstack([np.real(load_slopes_mva), np.imag(load_slopes_mva)])
                entries[:, layout.by_own_magnitude] -= slopes[:, layout.entry_injection[layout.by_own_magnitude]]
            entries = self._holding_voltages(entries, vm_pu)
            self._solver.factorise(entries, np.arange(entries.shape[1]))
        else:
            self._solver.factorise(self._evaluation.derivatives, layout.jacobian_entries)
        self._update_delivery_factors()
        self._limits = layout.limit_functions.linearise(self._evaluation)
        self.limit_values = self._limits.values

    def predict(self, injection_change: np.ndarray) -> PredictedChange:
        layout = self._layout
        functions = layout.limit_functions
        state_change = self._solve(injection_change[:, :, None], transposed=False)[:, :, 0]
        limit_change = np.empty(self.limit_values.shape)
        _limit_changes(self._limits.slopes, functions.slope_state, functions.first_slopes, state_change, limit_change)
        return PredictedChange(vm_pu=state_change[:, layout.buses :], limit_values=limit_change)

    def sensitivities(self, wanted: np.ndarray) -> list[np.ndarray]:
        layout = self._layout
        functions = layout.limit_functions
        # Each feeder's wanted limits take the first columns of its block of the right-hand side.
        counts = wanted.sum(axis=1)
        feeder, limit = wanted.nonzero()
        column = np.arange(len(feeder)) - np.repeat(np.cumsum(counts) - counts, counts)

        owner, slope = joined_ranges(functions.first_slopes[limit], functions.slope_counts[limit])
        gradients = np.zeros((self._feeders, 2 * layout.buses, max(1, counts.max())))
        places = (feeder[owner], functions.slope_state[slope], column[owner])
        np.add.at(gradients, places, self._limits.slopes[feeder[owner], slope])
        by_injection = self._solve(gradients, transposed=True)
        return [by_injection[index, :, :count].T for index, count in enumerate(counts.tolist())]

    def summed_sensitivities(self, limit_weights: np.ndarray) -> np.ndarray:
        layout = self._layout
        functions = layout.limit_functions
        weighted_slopes = self._limits.slopes * np.repeat(limit_weights, functions.slope_counts, axis=1)
        gradients = np.zeros((self._feeders, 2 * layout.buses))
        np.add.at(gradients.T, functions.slope_state, weighted_slopes.T)
        return self._solve(gradients[:, :, None], transposed=True)[:, :, 0]

    def curvature(self, head_weight: complex, limit_weights: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """The states curve too as the injections change. The adjoint, g J⁻¹, says how much that matters."""
        if self._feeders != 1:
            raise ValueError("the curvature is of a single feeder")
        layout = self._layout
        functions = layout.limit_functions
        weights = np.zeros(layout.terms.quantities)
        np.add.at(weights, functions.part_quantity, limit_weights[functions.part_limit] * self._limits.coefficients[0])
        weights[layout.head_p] += head_weight.real
        weights[layout.head_q] += head_weight.imag

        entries = layout.all_gradients
        weighted_entries = weights[entries.owner] * self._evaluation.derivatives[0, entries.entry]
        gradient = np.bincount(entries.state, weighted_entries)
        adjoint = self._solve(gradient[None, :, None], transposed=True)[0, :, 0]
        weights[layout.terms.injection(layout.free)] -= adjoint[layout.free]

        unit_injections = np.zeros((1, 2 * layout.buses, len(nodes)))
        unit_injections[0, nodes, np.arange(len(nodes))] = 1.0
        state_changes = self._solve(unit_injections, transposed=False)[0]
        states = self._evaluation.values[0, -2 * layout.buses :]
        hessian = layout.terms.second_derivatives(states, weights, state_changes)
        weighted_apparent = functions.apparent[limit_weights[functions.apparent] != 0]
        if len(weighted_apparent):
            hessian += self._curvature_of_turning(weighted_apparent, limit_weights[weighted_apparent], state_changes)
        return hessian

    def _curvature_of_turning(self, limits: np.ndarray, weights: np.ndarray, state_changes: np.ndarray) -> np.ndarray:
        """An apparent power |S| also curves by d² / |S|, where d is the part of dS at right angles to S."""
        functions = self._layout.limit_functions
        slopes = functions.slopes_across(self._evaluation.derivatives[0], self._limits.coefficients[0])
        counts = functions.slope_counts[limits]
        _, slope = joined_ranges(functions.first_slopes[limits], counts)
        by_slope = slopes[slope, None] * state_changes[functions.slope_state[slope]]
        across_mva = np.add.reduceat(by_slope, np.cumsum(counts) - counts)
        flow_mva = np.maximum(self.limit_values[0, limits], _LEAST_LOADING * self.network.limits.base[limits])
        return (across_mva.T * (weights / flow_mva)) @ across_mva

    def _holding_voltages(self, entries: np.ndarray, vm_pu: np.ndarray) -> np.ndarray:
        """The Jacobians' entries, with the identity in the row and the column of each magnitude that is held now."""
        layout = self._layout
        self._is_held = np.zeros((self._feeders, 2 * layout.buses), bool)
        self._is_held[:, layout.grid.limited_generators + layout.buses] = holds_voltage(layout.grid, vm_pu)
        is_replaced = self._is_held[:, layout.entry_injection] | self._is_held[:, layout.entry_state]
        return np.where(is_replaced, layout.entry_injection == layout.entry_state, entries)

    def _update_delivery_factors(self) -> None:
        layout = self._layout
        by_state = sum_by_column(
            self._evaluation.derivatives[:, layout.head_entries], layout.head_cells, 4 * layout.buses
        )
        falls = layout.falls_at_head - self._solve(by_state.reshape(self._feeders, -1, 2), transposed=True)
        self.delivery_factor_p = falls[:, :, 0]
        self.delivery_factor_q = falls[:, :, 1]

    def _solve(self, right: np.ndarray, transposed: bool) -> np.ndarray:
        """From (feeder, injection, column) to (feeder, state, column), or back if `transposed`.

        The rows of states that are held, and of the injections that balance them, stay zero.
        """
        if self._is_held is not None:
            right = np.where(self._is_held[:, :, None], 0.0, right)
        result = np.empty(right.shape)
        by_bus = (self._feeders, 2, self._layout.buses, -1)
        self._solver.solve(right.reshape(by_bus).swapaxes(1, 3), result.reshape(by_bus).swapaxes(1, 3), transposed)
        return result


@kernel
def _limit_changes(
    slopes: Floats2, slope_state: Ints, first_slopes: Ints, state_change: Floats2, limit_change: DenseFloats2
) -> None:
    """Add up each limit's slopes, times the changes in their states."""
    for feeder in range(len(slopes)):
        stop = len(slope_state)
        for limit in range(len(first_slopes) - 1, -1, -1):
            total = 0.0
            for slope in range(first_slopes[limit], stop):
                total += slopes[feeder, slope] * state_change[feeder, slope_state[slope]]
            limit_change[feeder, limit] = total
            stop = first_slopes[limit]
