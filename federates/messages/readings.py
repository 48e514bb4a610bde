"""What a hardware federate reports to the population or the feeder that it stands in for."""

import numpy as np

from .fields import Field, Message

_BY_VALUE = ("value",)


class Readings(Message):
    """The measurements of one piece of equipment, in a single row.

    A device's values are P and Q into the grid, and its state of charge. A feeder's are the P and Q that it draws, and
    then every bus's voltage magnitude and angle. A device's own limits on charging and discharging have a signal of
    their own, in the same layout.
    """

    live = Field("", "1 while the equipment answers, and 0 while its model stands in")
    values = Field("MW, Mvar, pu or rad", "What it measured", _BY_VALUE)
    known = Field("", "1 for each value that it measures at all, else 0", _BY_VALUE)

    def __init__(self, matrix: np.ndarray) -> None:
        super().__init__(matrix, value=(matrix.shape[1] - 1) // 2)

    def over(self, modelled: np.ndarray) -> np.ndarray:
        """The measured values, with the `modelled` ones wherever there is no live measurement."""
        is_measured = (self.known[0] > 0) & (self.live[0] > 0)
        return np.where(is_measured, self.values[0], modelled)
