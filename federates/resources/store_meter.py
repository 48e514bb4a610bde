"""The stores' part of the social cost. Arrays are (feeder, unit), and energy is what is in the store."""

import numpy as np

from .costs import Costs


class StoreMeter:
    """Keeps what stores lacked at the start of the run, and what they have left without since.

    A store's *shortfall* is how far it is below its normal energy, and is zero while it is away. A car's normal energy
    is what is due, or what it came with if that is more. So the energy for its trips is a cost of the run in which it
    arrives, whenever it is drawn.
    """

    def __init__(self, shortfall_mwh: np.ndarray) -> None:
        self.first_shortfall_mwh = shortfall_mwh
        self._departed_shortfall_mwh = np.zeros(shortfall_mwh.shape)
        self._unmet_mwh = np.zeros(shortfall_mwh.shape)

    def add_departures(self, leaves: np.ndarray, *, shortfall_mwh: np.ndarray, unmet_mwh: np.ndarray) -> None:
        """Count the units that the mask `leaves` marks. `unmet_mwh` is the part of their shortfall that was due."""
        self._unmet_mwh[leaves] += unmet_mwh[leaves]
        self._departed_shortfall_mwh[leaves] += shortfall_mwh[leaves] - unmet_mwh[leaves]

    def costs(self, shortfall_mwh: np.ndarray, *, charge_efficiency: np.ndarray, unmet_price: np.ndarray) -> Costs:
        """Each unit's costs, given its present shortfall. All energy counts as the electricity that would charge it."""
        put_off_mwh = (shortfall_mwh + self._departed_shortfall_mwh - self.first_shortfall_mwh) / charge_efficiency
        unserved_value = unmet_price * self._unmet_mwh / charge_efficiency
        return Costs(put_off_mwh=put_off_mwh, unserved_value=unserved_value)
