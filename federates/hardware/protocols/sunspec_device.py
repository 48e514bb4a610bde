"""One SunSpec device: which of its models we read, and which control we use."""

from .limits import PowerLimits
from .modbus import Registers
from .settings import SunSpec
from .sunspec_control import Control
from .sunspec_curtailment import BasicLimit, Limit
from .sunspec_map import ModelMap, Unsuitable
from .sunspec_meter import Meter
from .sunspec_models import (
    BASIC_CONTROLS,
    BASIC_SETTINGS,
    BASIC_STORAGE,
    BATTERY,
    CAPACITY,
    CONTROLS,
    NAMEPLATE,
    OPERATION,
    STORAGE,
)
from .sunspec_rates import Rates
from .sunspec_setpoint import Setpoint
from .sunspec_status import DeviceStatus

# In the order of preference.
BATTERY_CONTROLS: tuple[type[Control], ...] = (Setpoint, Rates)
PV_CONTROLS: tuple[type[Control], ...] = (Limit, BasicLimit)

READ_ONCE = (NAMEPLATE, OPERATION)
READ_AT_EVERY_POLL = (CAPACITY, BASIC_SETTINGS, BASIC_CONTROLS, CONTROLS)
BATTERY_MODELS = (STORAGE, BATTERY, BASIC_STORAGE)


class Device:
    """What we know of a device. It outlives a reconnection, and itself only reads."""

    def __init__(self, registers: Registers, settings: SunSpec) -> None:
        self.models = ModelMap(registers)
        self.meter = Meter(self.models)
        self.status = DeviceStatus(settings.is_pv)
        self.control: Control | None = None  # chosen at the first read
        self._settings = settings
        self._polled = (*(() if settings.is_pv else BATTERY_MODELS), *READ_AT_EVERY_POLL)

    @property
    def limits(self) -> PowerLimits:
        """The least of its own ratings and settings, in each direction."""
        return self.status.limits.within(self.control.limits) if self.control else self.status.limits

    def discover(self, base: int) -> None:
        """Find its models afresh."""
        self.models.discover(base)
        self.meter = Meter(self.models)
        if self.meter.model is None:
            raise Unsuitable(
                f"lacks model 701, and 101 to 103 and 111 to 113 ({self._models_in_words()}), so it gives no power; "
                "check its unit, or give its registers with `protocol: modbus`"
            )
        self.models.read(*READ_ONCE)
        if self.control:
            self.control.resume()

    @property
    def polled_models(self) -> tuple[int, ...]:
        """The models that a poll reads. The measurements come last, so that they are fresh."""
        assert self.meter.model is not None
        return (*self._polled, self.meter.model)

    def take_in(self) -> Control:
        """Note the limits and states that were just read. Returns its control, or raises if we may not use any."""
        self.status.note_states(self.models)
        self.status.note_limits(self.models)
        # Once we limit a PV inverter, the curtailment that it shows is ours.
        if self.control is None or not self._settings.is_pv:
            self.status.note_curtailment(self.models)
        if self.control is None:
            self.control = self._choose_control()(self.models, self._settings)
        # A WChaMax that falls to 0 is a limit, so only the points themselves are asked for here.
        lost = [name for name in self.control.needs if self.models[self.control.model].get(name) is None]
        if lost:
            raise Unsuitable(f"no longer implements {' or '.join(lost)} in model {self.control.model}")
        self._require_rating()
        return self.control

    def _choose_control(self) -> type[Control]:
        settings = self._settings
        known = PV_CONTROLS if settings.is_pv else BATTERY_CONTROLS
        usable = [control for control in known if not control.lacks(self.models)]
        if not usable:
            raise Unsuitable(
                f"{', and '.join(self._why_not(control) for control in known)} ({self._models_in_words()}); "
                "turn on its SunSpec control, or give its own registers with `protocol: modbus`"
            )
        timed = [control for control in usable if not settings.reversion_s or not control.watchdog_lacks(self.models)]
        if not timed:
            lacking = " and ".join(usable[0].watchdog_lacks(self.models))
            raise Unsuitable(
                f"has no reversion timer that we can use, since it lacks {lacking}; "
                f"set hardware.{settings.name}.reversion: 0s to go without a watchdog"
            )
        if timed[0].has_defined_sign and settings.setpoint_sign != 1:
            raise Unsuitable(
                f"takes {timed[0].title}, whose direction SunSpec defines; remove hardware.{settings.name}."
                "setpoint_sign, and set reading_sign: -1 if its power reads the wrong way"
            )
        return timed[0]

    def _why_not(self, control: type[Control]) -> str:
        if control.model not in self.models.addresses:
            return f"lacks model {control.model}"
        return f"lacks {' and '.join(control.lacks(self.models))} for {control.title}"

    def _require_rating(self) -> None:
        unrated = self.status.unrated_directions
        if unrated and not self._settings.rating_is_stated:
            raise Unsuitable(
                f"gives no rating for {' or '.join(unrated)}; "
                f"set hardware.{self._settings.name}.rated_kw to the most that it may be asked for, from its nameplate"
            )

    def _models_in_words(self) -> str:
        return f"it has {', '.join(map(str, self.models.addresses)) or 'none'}"
