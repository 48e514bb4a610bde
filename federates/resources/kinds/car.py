"""Devices of the kind `car`."""

import numpy as np

from ..stores import StoreSettings
from .base import DeviceKind
from .battery_backed import BatteryParameters, batteries
from .stays import daily_stay


class Car(DeviceKind):
    """An electric car, which arrives each day with `soc_start` and leaves with `soc_due`."""

    parameters_model = BatteryParameters
    has_state_of_charge = True
    can_plan = True
    can_hold_reserve = True
    defaults = {
        "rated_kw": 7.4,
        "capacity_kwh": [40, 70],
        "discharge_kw": 0,
        "efficiency": 0.92,
        "soc_min": 0.2,
        "soc_start": [0.5, 0.8],
        "soc_due": 0.9,
        "arrival": ["16:30", "20:00"],
        "departure": ["06:00", "08:00"],
        "price_spread": 0.5,
    }

    def fleet(self) -> StoreSettings:
        """A car charges no further than is due. One that arrives with more may keep it."""
        arrival = self.draw_time_of_day("arrival")
        departure = self.draw_time_of_day("departure")
        efficiency = self.draw("efficiency")
        soc_start = self.draw("soc_start")
        soc_due = self.draw("soc_due")
        return batteries(
            self.shape,
            daily_stay(self.group, arrival=arrival, departure=departure),
            capacity_kwh=self.draw("capacity_kwh"),
            charge_kw=self.draw("rated_kw"),
            discharge_kw=self.draw("discharge_kw"),
            charge_efficiency=efficiency,
            discharge_efficiency=efficiency,
            soc_min=self.draw("soc_min"),
            soc_max=np.maximum(soc_due, soc_start),
            soc_start=soc_start,
            soc_due=soc_due,
            price_spread=self.draw("price_spread"),
            plans=self.plans,
        )
