"""The errors of an ARIMA process's best forecast of a day, for many days at the cost of one factorisation."""

import numpy as np

from .calendar import HOURS_PER_DAY

_MOST_HOURS = 43 * HOURS_PER_DAY  # twice the longest memory of any orders; earlier hours add next to nothing


class DayErrors:
    """Gives what a Kalman filter would. The three polynomials are in the lag, from the power 0 up.

    The differenced process is stationary. With L the Cholesky factor of its covariance, values x have the innovations
    z = L^-1 x, and the part of the last day that earlier hours cannot predict is its own block of L times its own z.
    Raises LinAlgError if the process has no such covariance.
    """

    def __init__(self, autoregressive: np.ndarray, moving_average: np.ndarray, differences: np.ndarray) -> None:
        from scipy.linalg import toeplitz
        from statsmodels.tsa.arima_process import arma_acovf

        try:
            autocovariance = arma_acovf(autoregressive, moving_average, nobs=_MOST_HOURS)
        except ValueError as error:
            raise np.linalg.LinAlgError(str(error)) from None
        self._factor = np.linalg.cholesky(toeplitz(autocovariance))
        self._differences = differences
        self._weights_by_length: dict[int, np.ndarray] = {}

    def of_last_day(self, differenced: np.ndarray) -> np.ndarray:
        """Actual less forecast in the last 24 hours of a series, which is given after its differences."""
        recent = differenced[-_MOST_HOURS:]
        if len(recent) not in self._weights_by_length:
            self._weights_by_length[len(recent)] = self._weights(len(recent))
        return self._weights_by_length[len(recent)] @ recent

    def _weights(self, hours: int) -> np.ndarray:
        """The matrix from that many differenced values to the last day's errors."""
        from scipy.linalg import solve_triangular
        from scipy.signal import lfilter

        factor = self._factor[:hours, :hours]
        from_own_innovations = factor[-HOURS_PER_DAY:].copy()
        from_own_innovations[:, :-HOURS_PER_DAY] = 0.0
        of_differenced = solve_triangular(factor, from_own_innovations.T, lower=True, trans=1).T
        return np.asarray(lfilter([1.0], self._differences, of_differenced, axis=0))
