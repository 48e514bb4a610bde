"""Devices of the kind `pv`."""

import numpy as np

from ...power_units import KW
from ..flexibility import LEAST_NEEDED
from ..priced_blocks import PricedBlockSettings
from .base import DeviceKind


class Pv(DeviceKind):
    """Solar panels, which give their rating times the sun and may be curtailed."""

    defaults = {"rated_kw": [3, 8]}
    is_solar = True
    can_sell_reductions = False

    def fleet(self) -> PricedBlockSettings:
        """Each is one block of generation that costs nothing."""
        output_mw = KW * self.draw("rated_kw")
        return PricedBlockSettings.following(self.group.sun(), mw=-output_mw, price=0.0, priority=LEAST_NEEDED)

    def why_no_inverter(self) -> None:
        """Each has one."""

    def inverter_ratings_mw(self) -> np.ndarray:
        """Each device's `rated_kw`."""
        return KW * self.draw("rated_kw")
