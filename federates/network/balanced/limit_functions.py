"""Each limit's value, as a function of the quantities that `PowerTerms` evaluates."""

from typing import NamedTuple

import numpy as np

from ..model import FeederGrid
from ..operating_limits import LimitKind, Limits
from .power_terms import Evaluation, PowerTerms, branch_ends

_ENDS = np.arange(2)


class LinearisedLimits(NamedTuple):
    """The limits at one state of each feeder."""

    values: np.ndarray
    """(feeder, limit)"""
    coefficients: np.ndarray
    """(feeder, part)"""
    slopes: np.ndarray
    """The derivatives by the states, (feeder, slope)."""


class LimitFunctions:
    """To first order, a limit's value is a sum of *parts*, each a quantity times a coefficient.

    A flow has parts at both ends of its branch, and those at the end with the smaller flow get a coefficient of zero.
    An apparent power has two at each end, |S| = cos φ P + sin φ Q for the angle φ of the present flow.

    A limit's *slopes* are the derivatives of its parts, by the states `slope_state`. They begin at `first_slopes`.
    """

    def __init__(self, grid: FeederGrid, limits: Limits) -> None:
        is_flow = np.isin(limits.kinds, (LimitKind.ACTIVE_FLOW, LimitKind.APPARENT_FLOW))
        rated = np.unique(limits.location[is_flow])
        self.terms = PowerTerms(grid, branch_ends(grid, rated))

        by_kind = {kind: self._quantities(grid, kind, limits, rated) for kind in LimitKind}
        parts_per_limit = np.array([by_kind[kind].shape[1] for kind in LimitKind])[limits.kinds]
        self.part_quantity = np.concatenate([quantities.ravel() for quantities in by_kind.values()])
        self.part_limit = np.repeat(np.arange(len(limits)), parts_per_limit)
        self._first_parts = np.cumsum(parts_per_limit) - parts_per_limit

        self.apparent = limits.of_kind(LimitKind.APPARENT_FLOW)
        # The parts of the flows, (limit, end).
        self._active_parts = self._first_parts[limits.of_kind(LimitKind.ACTIVE_FLOW), None] + _ENDS
        self._p_parts = self._first_parts[self.apparent, None] + _ENDS
        self._q_parts = self._p_parts + len(_ENDS)
        self._has_flows = len(rated) > 0
        self._ones = np.ones((1, len(self.part_quantity)))

        self._gradients = self.terms.gradients(self.part_quantity)
        self.slope_state = self._gradients.state
        self.first_slopes = self._gradients.starts[self._first_parts]
        self.slope_counts = np.diff(self.first_slopes, append=len(self.slope_state))

    def linearise(self, evaluation: Evaluation) -> LinearisedLimits:
        """The limits' values and derivatives at the evaluated states."""
        parts = evaluation.values[:, self.part_quantity]
        slopes = evaluation.derivatives[:, self._gradients.entry]
        if not self._has_flows:
            return LinearisedLimits(values=parts, coefficients=self._ones, slopes=slopes)
        coefficients = np.ones_like(parts)
        if len(self._active_parts):
            # Power into the second end flows against the branch's direction.
            coefficients[:, self._active_parts] = _greater_end(np.abs(parts[:, self._active_parts])) * [1.0, -1.0]
        if len(self.apparent):
            flow_mva = parts[:, self._p_parts] + 1j * parts[:, self._q_parts]
            direction = _greater_end(np.abs(flow_mva)) * np.exp(1j * np.angle(flow_mva))
            coefficients[:, self._p_parts] = np.real(direction)
            coefficients[:, self._q_parts] = np.imag(direction)
        return LinearisedLimits(
            values=np.add.reduceat(coefficients * parts, self._first_parts, axis=1),
            coefficients=coefficients,
            slopes=slopes * coefficients[:, self._gradients.owner],
        )

    def slopes_across(self, derivatives: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """One feeder's slopes of cos φ Q - sin φ P: the change in each apparent power's flow at right angles to it."""
        turned = np.zeros_like(coefficients)
        turned[self._p_parts] = -coefficients[self._q_parts]
        turned[self._q_parts] = coefficients[self._p_parts]
        return derivatives[self._gradients.entry] * turned[self._gradients.owner]

    def _quantities(self, grid: FeederGrid, kind: LimitKind, limits: Limits, rated: np.ndarray) -> np.ndarray:
        """The quantities (limit, part) of the limits of one kind."""
        location = limits.location[limits.kinds == kind][:, None]
        if kind == LimitKind.VOLTAGE:
            return self.terms.state(location + grid.buses)
        if kind == LimitKind.ANGLE:
            return self.terms.state(location)
        sites = grid.buses + 2 * np.searchsorted(rated, location) + _ENDS
        if kind == LimitKind.ACTIVE_FLOW:
            return self.terms.active(sites)
        return np.hstack([self.terms.active(sites), self.terms.reactive(sites)])


def _greater_end(magnitudes: np.ndarray) -> np.ndarray:
    """Marks the greater in each pair of (feeder, limit, end), or the first of equals."""
    is_second = magnitudes[:, :, 1] > magnitudes[:, :, 0]
    return np.stack([~is_second, is_second], axis=2)
