"""The prosumers under `storage`: the auction paper's flexible agents."""

from collections.abc import Iterator

import numpy as np

from ...keys.problems import Problem
from ...keys.values import ClockTime, Fraction, NotNegative, Positive
from ...power_units import KW
from ...timebase import HOUR, format_duration
from ..fleet_settings import FleetSettings
from .base import ProsumerKind
from .battery_backed import batteries
from .inverter_keys import InverterKeys
from .shared_keys import Efficiency, Prosumer, Strategy
from .stays import Stay, daily_stay, time_between, whole_run_stay

_ROUNDING = 1e-9


class Storage(InverterKeys, Prosumer):
    """The keys of a battery or a car that trades on its own."""

    capacity_kwh: Positive
    """Its capacity."""
    charge_kw: Positive
    """The most power that it draws."""
    discharge_kw: NotNegative | None = None
    """The most power that it gives. Unset: `charge_kw`."""
    charge_efficiency: Efficiency = 0.95
    """The share of a draw that is stored."""
    discharge_efficiency: Efficiency = 0.95
    """The share of what leaves the store that reaches the grid."""
    soc_min: Fraction = 0.1
    """The lowest state of charge."""
    soc_max: Fraction = 1
    """The highest state of charge."""
    soc_start: Fraction = 0.5
    """The state of charge with which it starts, or arrives."""
    arrival: ClockTime | None = None
    """For a car: when it is plugged in each day. Unset: always."""
    departure: ClockTime | None = None
    """For a car: when it leaves each day."""
    soc_due: Fraction | None = None
    """The least state of charge with which it leaves, or ends the run. Unset: `soc_start`, and a store that is always
    plugged in then ends the run at exactly that."""
    price_spread: NotNegative = 0.5
    """With `strategy: rule`: how far its [value of energy](devices.md#markets) can lie above or below the usual price,
    as a share of that price."""
    strategy: Strategy | None = None
    """Whether it [plans](planning.md) on the prices ahead, or bids by a rule around the usual price. Unset: `plan`."""


class StorageKind(ProsumerKind[Storage]):
    """One battery, or with `arrival` and `departure` one car."""

    summary = "Prosumers that store energy, by name: batteries and cars."
    account_class = "storage"
    keys_model = Storage
    has_state_of_charge = True
    can_plan = True
    can_hold_reserve = True

    def check(self) -> Iterator[Problem]:
        """A car needs both its times and long enough to charge. Each state of charge must be within the limits."""
        keys = self.keys
        if (keys.arrival is None) != (keys.departure is None):
            yield Problem(self.at, "needs both `arrival` and `departure`, or neither")
        yield from self._check_time_to_charge()
        for name, state in (("soc_start", keys.soc_start), ("soc_due", keys.soc_due)):
            if state is not None and not keys.soc_min <= state <= keys.soc_max:
                message = f"must lie between soc_min, {keys.soc_min:g}, and soc_max, {keys.soc_max:g}"
                yield Problem((*self.at, name), message)

    def _check_time_to_charge(self) -> Iterator[Problem]:
        keys = self.keys
        if keys.arrival is None or keys.departure is None or keys.soc_due is None:
            return
        stay = time_between(keys.arrival, keys.departure)
        most_stored_kwh = keys.charge_kw * keys.charge_efficiency * stay / HOUR
        reachable_soc = keys.soc_start + most_stored_kwh / keys.capacity_kwh
        if keys.soc_due > reachable_soc + _ROUNDING:
            message = f"cannot be reached in {format_duration(stay)}; it gets to {reachable_soc:.3g} at most"
            yield Problem((*self.at, "soc_due"), message)

    def fleets(self) -> list[FleetSettings]:
        """One unit."""
        keys = self.keys
        battery = batteries(
            (len(self.group.feeders), 1),
            self._stay(),
            capacity_kwh=keys.capacity_kwh,
            charge_kw=keys.charge_kw,
            discharge_kw=keys.charge_kw if keys.discharge_kw is None else keys.discharge_kw,
            charge_efficiency=keys.charge_efficiency,
            discharge_efficiency=keys.discharge_efficiency,
            soc_min=keys.soc_min,
            soc_max=keys.soc_max,
            soc_start=keys.soc_start,
            soc_due=keys.soc_start if keys.soc_due is None else keys.soc_due,
            price_spread=keys.price_spread,
            plans=self.plans,
        )
        return [battery]

    def why_no_inverter(self) -> str | None:
        """A car's is not always connected."""
        return None if self.keys.arrival is None else super().why_no_inverter()

    def inverter_ratings_mw(self) -> np.ndarray:
        """The greater of its two powers."""
        return np.full((len(self.group.feeders), 1), KW * max(self.keys.charge_kw, self.keys.discharge_kw or 0))

    def _stay(self) -> Stay:
        keys = self.keys
        if keys.arrival is None or keys.departure is None:
            # Without a `soc_due` it ends as it began: eq. 19 of the auction paper (docs/references.md).
            return whole_run_stay(self.group, ends_exactly=keys.soc_due is None)
        return daily_stay(self.group, arrival=keys.arrival, departure=keys.departure)
