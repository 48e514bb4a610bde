"""The messages by which the transmission grid sheds load on the feeders. Neither is sent before it first does."""

import numpy as np

from ..timebase import HOUR, SECOND
from .fields import Field, Message

_SECONDS_PER_HOUR = HOUR // SECOND


class ShedOrder(Message):
    """From the transmission grid to a population: each feeder's part of the load that the last clearing shed."""

    cleared_s = Field("s", "The nominal time of that clearing", name="cleared")
    shed_mw = Field("MW", "The feeder's demand that is not served. Zero ends the shedding", name="shed")
    excess_mw = Field("MW", "By how much its head then drew more than is served. It may be negative", name="excess")


class SolvedPower(Message):
    """A power on each feeder as the power flow sees it, which takes up a change only at its next step.

    From a population to the transmission grid, it is the demand that goes unserved. It can then be added to the
    head's power at any time, and nothing is counted twice.
    """

    since_s = Field("s", "The time of the first power flow that shows `p`", name="since")
    p_mw = Field("MW", "From then on", name="p")
    earlier_mw = Field("MW", "Until then", name="earlier")
    energy_mwh = Field("MWh", "From time zero to `since`", name="energy")

    def mw_at(self, time_s: float | np.ndarray) -> np.ndarray:
        """The power at a time that is no earlier than the last call of `set`."""
        return np.where(time_s >= self.since_s, self.p_mw, self.earlier_mw)

    def mwh_at(self, time_s: float) -> np.ndarray:
        """The energy from time zero to such a time."""
        return self.energy_mwh + self.mw_at(time_s) * (time_s - self.since_s) / _SECONDS_PER_HOUR

    def set(self, solved_s: float, power_mw: np.ndarray) -> None:
        """Set the power from the power flow at `solved_s` on. Only a feeder's own changes advance its meter."""
        changed = power_mw != self.p_mw
        is_later = changed & (solved_s > self.since_s)
        self.energy_mwh[is_later] = self.mwh_at(solved_s)[is_later]
        self.earlier_mw[is_later] = self.p_mw[is_later]
        self.since_s[is_later] = solved_s
        self.p_mw[:] = power_mw
