"""The demand curves of loads that respond to prices. Draws are shares of the nominal draw, and prices are in $/MWh."""

from dataclasses import dataclass

import numpy as np

LINEAR = 1.0
LOGARITHMIC = 0.0
_SMALLEST_PRICE_RATIO = 1e-300  # a curved demand treats lower prices, negative ones too, as this
_LARGEST_LOG_PRICE_RATIO = 50.0  # keeps the logarithmic curve's inverse from overflowing


@dataclass(frozen=True)
class DemandCurve:
    """The draw that a load chooses at the price ω: F in eq. 2 of the cloud study paper (docs/references.md).

    The paper allows a linear, a logarithmic or a polynomial F, and gives no formula. Ours, with ω0 the reference price
    and n the exponent, are:

        linear (n = 1)        F(ω) = 1 - slope (ω - ω0)
        logarithmic (n = 0)   F(ω) = 1 - slope ω0 ln(ω/ω0)
        polynomial            F(ω) = 1 - slope ω0 ((ω/ω0)^n - 1) / n

    All pass through (ω0, 1) with the same slope, and are held between 0 and `rating`.
    """

    slope: float
    exponent: float = LINEAR
    rating: float = 2.0
    reference_price: float | None = None
    """ω0. Without it, the loads take the run's first wholesale price."""

    def share(self, price: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """F(ω): the share of its nominal draw that a load chooses at `price`."""
        n = self.exponent
        if n == LINEAR:
            price_rise = price - reference
        else:
            ratio = np.maximum(price / reference, _SMALLEST_PRICE_RATIO)
            relative_rise = np.log(ratio) if n == LOGARITHMIC else (ratio**n - 1) / n
            price_rise = reference * relative_rise
        return np.clip(1 - self.slope * price_rise, 0.0, self.rating)

    def marginal_value(self, share: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """The inverse of F: the price at which a load would choose `share`. Eq. 8 of the cloud study paper."""
        n = self.exponent
        price_rise = (1 - share) / self.slope
        if n == LINEAR:
            return reference + price_rise
        if n == LOGARITHMIC:
            return reference * np.exp(np.minimum(price_rise / reference, _LARGEST_LOG_PRICE_RATIO))
        return reference * np.maximum(1 + n * price_rise / reference, 0.0) ** (1 / n)

    def utility(self, share: np.ndarray, reference: np.ndarray) -> np.ndarray:
        """What `share` is worth beyond the nominal draw, in $/h per MW of nominal draw.

        By eq. 9 of the cloud study paper, that is the integral of the marginal value from 1 to `share`.
        """
        n = self.exponent
        if n == LINEAR:
            extra = share - 1
            return extra * (reference - extra / (2 * self.slope))
        marginal_value = self.marginal_value(share, reference)
        return reference**2 * (1 - (marginal_value / reference) ** (n + 1)) * self.slope / (n + 1)
