"""The messages between the forecaster, the demand response exchange and the populations."""

import numpy as np

from .fields import Field, Message

LONGEST_DAY_H = 25
_BY_HOUR = ("hour",)
_BY_SELLER = ("seller",)


class DayAhead(Message):
    """From the forecaster to the exchange and to stores that plan, in a single row: one local day, hour by hour."""

    midnight = Field("h", "When the local day began, from time zero")
    hours = Field("h", "The day's length: 23, 24 or 25")
    price = Field("$/MWh", "Padded with zeros", _BY_HOUR)
    load = Field("as in the history", "Padded with zeros", _BY_HOUR)

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__(matrix, hour=LONGEST_DAY_H)

    def write(self, first_hour: int, price: np.ndarray, load: np.ndarray) -> None:
        """Set the forecast of the day that begins `first_hour` hours after time zero."""
        self.matrix[:] = 0.0
        self.midnight[0] = first_hour
        self.hours[0] = len(price)
        self.price[0, : len(price)] = price
        self.load[0, : len(load)] = load

    def read(self) -> tuple[int, np.ndarray, np.ndarray]:
        """The day's first hour, and its prices and loads without the padding."""
        hours = int(self.hours[0])
        return int(self.midnight[0]), self.price[0, :hours], self.load[0, :hours]


class Reductions(Message):
    """From the exchange to a population: what each seller has sold for this hour, on each feeder."""

    award_mw = Field("MW", "By how much the seller's loads here must draw less", _BY_SELLER, name="award")


class SellerOffers(Message):
    """From a population to the exchange: what each seller's devices can do in the coming hour, as means over it."""

    capacity_mw = Field("MW", "The most by which they can stay below the baseline", _BY_SELLER, name="capacity")
    baseline_mw = Field("MW", "What they are expected to draw without the exchange", _BY_SELLER, name="baseline")


class SellerMeters(Message):
    """From a population to the exchange: the meters of each seller's loads.

    The methods take and give both readings together, (feeder, reading, seller): the draw, and then the baseline.
    """

    since_s = Field("s", "The nominal time from which the powers hold", name="since")
    draw = Field("MW", "Of the seller's loads, with their sales in the feeder's market added back", _BY_SELLER)
    baseline = Field("MW", "What they would draw without the exchange", _BY_SELLER)
    draw_energy = Field("MWh", "The draw from time zero to `since`", _BY_SELLER)
    baseline_energy = Field("MWh", "The baseline from time zero to `since`", _BY_SELLER)

    def __init__(self, matrix: np.ndarray, **lengths: int) -> None:
        super().__init__(matrix, **lengths)
        by_reading = (len(matrix), 2, lengths["seller"])
        self._power_mw = self.span("draw", "baseline").reshape(by_reading)
        self._energy_mwh = self.span("draw_energy", "baseline_energy").reshape(by_reading)

    def energy_mwh(self, now_s: float) -> np.ndarray:
        """The energy from time zero until now."""
        hours = (now_s - self.since_s) / 3600
        return self._energy_mwh + self._power_mw * hours[:, None, None]

    def set(self, now_s: float, power_mw: np.ndarray) -> None:
        """Set the power from now on.

        Only a feeder's own changes advance its meters, so that no digit depends on how often the population steps.
        """
        changed = (power_mw != self._power_mw).any(axis=(1, 2))
        self._energy_mwh[changed] = self.energy_mwh(now_s)[changed]
        self._power_mw[changed] = power_mw[changed]
        self.since_s[changed] = now_s
