"""Devices of the kind `battery`."""

import numpy as np

from ...power_units import KW
from ..stores import StoreSettings
from .base import DeviceKind
from .battery_backed import BatteryParameters, batteries
from .stays import whole_run_stay


class Battery(DeviceKind):
    """A home battery, which ends the run as it began: eq. 19 of the auction paper (docs/references.md)."""

    parameters_model = BatteryParameters
    has_state_of_charge = True
    can_plan = True
    can_hold_reserve = True
    defaults = {
        "rated_kw": [3, 5],
        "capacity_kwh": [8, 14],
        "efficiency": 0.95,
        "soc_min": 0.1,
        "soc_start": [0.4, 0.6],
        "price_spread": 0.5,
    }

    def fleet(self) -> StoreSettings:
        """A battery has one rating and one efficiency for both directions."""
        rated_kw = self.draw("rated_kw")
        efficiency = self.draw("efficiency")
        soc_start = self.draw("soc_start")
        return batteries(
            self.shape,
            whole_run_stay(self.group, ends_exactly=True),
            capacity_kwh=self.draw("capacity_kwh"),
            charge_kw=rated_kw,
            discharge_kw=rated_kw,
            charge_efficiency=efficiency,
            discharge_efficiency=efficiency,
            soc_min=self.draw("soc_min"),
            soc_max=1.0,
            soc_start=soc_start,
            soc_due=soc_start,
            price_spread=self.draw("price_spread"),
            plans=self.plans,
        )

    def why_no_inverter(self) -> None:
        """Each has one."""

    def inverter_ratings_mw(self) -> np.ndarray:
        """Each device's `rated_kw`."""
        return KW * self.draw("rated_kw")
