"""Bills by a retail tariff. Arrays are (feeder, participant) or (feeder, account), and money is positive when received.

The meters bill all energy at the wholesale price. So each customer is paid that back and charged the tariff, and the
retailer's account takes the difference.
"""

import numpy as np

from ..mechanisms.retail import RetailPrices
from ..messages import MARKET_ACCOUNTS, PARTICIPANTS
from ..timebase import HOUR


class RetailBills:
    """Turns what the customers draw and give into a rate in $/h, and corrects it for prices that changed meanwhile."""

    def __init__(self, prices: RetailPrices, *, feeders: int, accounts: int, retailer: int) -> None:
        """`retailer` is the position of its account."""
        self._prices = prices
        self._retailer = retailer
        self._shape = (feeders, accounts)
        self._since = 0
        self._wholesale_price = np.zeros((feeders, 1))
        self._drawn_mw = np.zeros((feeders, accounts - MARKET_ACCOUNTS))
        self._given_mw = np.zeros_like(self._drawn_mw)
        self._arrears = np.zeros_like(self._drawn_mw)

    def follow_price(self, price: np.ndarray, hours_ago: float) -> None:
        """Take the wholesale price at which the meters have billed since `hours_ago`, and correct for that time."""
        self._arrears += (price[:, None] - self._wholesale_price) * (self._drawn_mw - self._given_mw) * hours_ago
        self._wholesale_price = price[:, None]

    def due(self, now: int, *, drawn_mw: np.ndarray, given_mw: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The rate from now on and the lump sum now, by account, for what each participant now draws and gives."""
        imports = self._prices.imports
        exports = self._prices.exports
        arrears = self.arrears(now)
        self._since = now
        self._drawn_mw = drawn_mw
        self._given_mw = given_mw
        self._arrears = np.zeros_like(self._arrears)
        wholesale = self._wholesale_price
        rate = (wholesale - imports.at(now)) * drawn_mw + (exports.at(now) - wholesale) * given_mw
        return self._against_retailer(rate), arrears

    def arrears(self, now: int) -> np.ndarray:
        """By account, in $: the correction for the time up to `now`, which `due` pays."""
        imports = self._prices.imports
        exports = self._prices.exports
        since = self._since
        # The last rate took the tariff to stay as it was, but it may have changed between two steps.
        import_rise = imports.mean(since, now) - imports.at(since)
        export_rise = exports.mean(since, now) - exports.at(since)
        correction_per_h = export_rise * self._given_mw - import_rise * self._drawn_mw
        return self._against_retailer(self._arrears + correction_per_h * ((now - since) / HOUR))

    def _against_retailer(self, by_participant: np.ndarray) -> np.ndarray:
        by_account = np.zeros(self._shape)
        by_account[:, PARTICIPANTS] = by_participant
        by_account[:, self._retailer] = -by_participant.sum(axis=1)
        return by_account
