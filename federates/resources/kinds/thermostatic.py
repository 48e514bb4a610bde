"""What heat pumps, air conditioners and water heaters share: their keys, their checks and their model."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from ...keys.problems import Problem
from ...keys.values import Block
from ...power_units import KW
from ...run_warnings import RunWarning
from ...timebase import HOUR, format_duration
from ..thermostat_steps import TAP_LASTS
from ..thermostats import ThermostatSettings
from .base import DeviceKind
from .shared_keys import DurationRange, NotNegativeRange, NumberRange, PositiveRange

SWITCHING_DEFAULTS = {"min_on": "5min", "min_off": "5min", "price_spread": 0.5}
_TAPS_PER_DAY = 2


class ThermostatParameters(Block):
    """The parameters of a device that heats or cools."""

    cop: PositiveRange | None = None
    """Heat moved per unit of electric energy."""
    resistance_k_per_kw: PositiveRange | None = None
    """The thermal resistance to the ambient air."""
    capacity_kwh_per_k: PositiveRange | None = None
    """The heat capacity."""
    gains_kw: NotNegativeRange | None = None
    """Heat from people and appliances."""
    room_c: NumberRange | None = None
    """The temperature around a water heater."""
    hot_water_kwh: NotNegativeRange | None = None
    """The heat that its taps take each day, in one hour of the morning and one of the evening."""
    setpoint_c: NumberRange | None = None
    """The temperature that is wanted."""
    comfort_k: PositiveRange | None = None
    """How far the temperature may stray from the setpoint, either way."""
    deadband_k: NotNegativeRange | None = None
    """How far the temperature strays from the setpoint under a plain thermostat, either way."""
    min_on: DurationRange | None = None
    """The least time for which a thermostatic device runs."""
    min_off: DurationRange | None = None
    """The least time for which a thermostatic device stays off."""


class ThermostaticKind(DeviceKind):
    """A device under a thermostat. A subclass sets `heat_sign` and `defaults`.

    Without a default for `room_c` it exchanges heat with the outdoors. Without one for `gains_kw` or `hot_water_kwh`,
    it has none.
    """

    parameters_model = ThermostatParameters
    can_hold_reserve = True
    heat_sign: ClassVar[float]
    """`HEATS` or `COOLS`."""

    def check(self) -> Iterator[Problem]:
        """No device's deadband may be wider than its comfort band."""
        narrowest_comfort_k = min(self.ranges["comfort_k"])
        if max(self.ranges["deadband_k"]) > narrowest_comfort_k:
            yield Problem((*self.at, "deadband_k"), f"must not exceed comfort_k, {narrowest_comfort_k:g}")

    def warnings(self) -> Iterator[RunWarning]:
        """Warn if one step of running can take the fastest device from its setpoint out of its comfort band."""
        ranges = self.ranges
        step = self.group.device_period
        fastest_k_per_h = max(ranges["rated_kw"]) * max(ranges["cop"]) / min(ranges["capacity_kwh_per_k"])
        step_k = fastest_k_per_h * step / HOUR
        if step_k > min(ranges["comfort_k"]):
            message = (
                f"feeders.{self.group.name}.devices.{self.name} can move {step_k:.3g} K in one step of "
                f"{format_duration(step)}, and so may overshoot comfort_k; shorten timing.devices"
            )
            yield RunWarning(kind="coarse-devices", message=message)

    def fleet(self) -> ThermostatSettings:
        """Each device starts at a random point of its cycle. Taps open from 6:00 to 9:00, and from 18:00 to 22:00."""
        run_start = self.group.time_of_day_at_start()
        tap_hours_per_day = _TAPS_PER_DAY * TAP_LASTS / HOUR
        return ThermostatSettings.broadcast(
            self.shape,
            rated_mw=KW * self.draw("rated_kw"),
            cop=self.draw("cop"),
            heat_sign=self.heat_sign,
            resistance_k_per_mw=self.draw("resistance_k_per_kw") / KW,
            capacity_mwh_per_k=KW * self.draw("capacity_kwh_per_k"),
            gains_mw=KW * self._draw_if_it_applies("gains_kw", otherwise=0.0),
            room_c=self._draw_if_it_applies("room_c", otherwise=np.nan),
            setpoint_c=self.draw("setpoint_c"),
            comfort_k=self.draw("comfort_k"),
            deadband_k=self.draw("deadband_k"),
            min_on=self.draw_duration("min_on"),
            min_off=self.draw_duration("min_off"),
            tap_mw=KW * self._draw_if_it_applies("hot_water_kwh", otherwise=0.0) / tap_hours_per_day,
            first_tap=self.random_ticks("first_tap", lowest=6 * HOUR, width=3 * HOUR) - run_start,
            second_tap=self.random_ticks("second_tap", lowest=18 * HOUR, width=4 * HOUR) - run_start,
            clock_shift=self.group.clock_shift(),
            price_spread=self.draw("price_spread"),
            phase=self.random_shares("phase"),
            outdoor_c=self.group.outdoor_c(),
        )

    def _draw_if_it_applies(self, parameter: str, otherwise: float) -> np.ndarray | float:
        return self.draw(parameter) if parameter in self.defaults else otherwise
