"""The messages of a forecaster that learns from the simulated market. No stand-in sends or gets them.

A *site* is a transmission bus that has feeders. Sites are in the order of the grid's buses.
"""

import numpy as np

from .exchange import LONGEST_DAY_H
from .fields import Field, Message

_BY_SITE = ("site",)


class ClearedHour(Message):
    """From the transmission grid to the forecaster, in a single row, at each hour's last clearing.

    `mean` and `latest` are the total load and then each site's price.
    """

    hour = Field("h", "From the first step")
    mean_load_mw = Field("MW", "The grid's total load, as a mean over that hour")
    mean_price = Field("$/MWh", "The mean over that hour", _BY_SITE)
    latest_load_mw = Field("MW", "At that clearing. It holds through any later hour that has none")
    latest_price = Field("$/MWh", "The same for the price", _BY_SITE)

    def __init__(self, matrix: np.ndarray, **lengths: int) -> None:
        super().__init__(matrix, **lengths)
        self.mean = self.span("mean_load_mw", "mean_price")[0]
        self.latest = self.span("latest_load_mw", "latest_price")[0]


class SitePrices(Message):
    """From the forecaster to stores that plan, with a row for each site: the day of `DayAhead`, at that bus."""

    price = Field("$/MWh", "Padded with zeros", ("hour",))

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__(matrix, hour=LONGEST_DAY_H)
