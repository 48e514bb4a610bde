"""Ridge regression that outliers do not sway."""

import numpy as np

_FIRST_PENALTY = 2.0
# The penalty grows with the noise, as under a fixed prior on the coefficients: prices are shrunk more than loads.
_PENALTY_PER_SQUARED_ERROR = 150.0
_LEAST_ERROR = 1e-3


def robust_ridge(terms: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and the error on each row when it is left out of the fit.

    A first fit measures the noise, and finds the rows for Huber's weights to damp.
    """
    _, errors = ridge(terms, targets, weights, _FIRST_PENALTY)
    usual = max(float(np.abs(errors) @ weights / weights.sum()), _LEAST_ERROR)
    damped = weights * usual / np.maximum(np.abs(errors), usual)
    return ridge(terms, targets, damped, _PENALTY_PER_SQUARED_ERROR * usual**2)


def ridge(terms: np.ndarray, targets: np.ndarray, weights: np.ndarray, penalty: float) -> tuple[np.ndarray, np.ndarray]:
    roots = np.sqrt(weights)
    weighted = terms * roots[:, None]
    influence = weighted @ np.linalg.inv(weighted.T @ weighted + penalty * np.eye(terms.shape[1]))
    coefficients = (roots * targets) @ influence
    leverage = np.einsum("rt,rt->r", influence, weighted)
    return coefficients, (targets - terms @ coefficients) / np.maximum(1 - leverage, 1e-9)
