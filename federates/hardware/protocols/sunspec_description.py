"""All that a SunSpec device says of itself, found without writing to it."""

from dataclasses import dataclass

from .limits import PowerLimits
from .modbus import Registers
from .sunspec_device import BATTERY_CONTROLS, BATTERY_MODELS, PV_CONTROLS, READ_AT_EVERY_POLL, READ_ONCE
from .sunspec_map import ModelMap, find_base
from .sunspec_meter import Meter
from .sunspec_models import BATTERY, COMMON, NAMEPLATE, OPERATION, STORAGE, model_title, points
from .sunspec_status import DeviceStatus

_IDENTITY = {"manufacturer": "Mn", "model": "Md", "version": "Vr", "serial": "SN"}
_WH_PER_KWH = 1e3


@dataclass(frozen=True)
class ControlOffer:
    """A way to command the device, and whether we could use it."""

    title: str
    is_pv: bool  # it limits PV output; otherwise it commands a battery
    lacks: list[str]  # the points that it needs and the device lacks; none if we could use it
    watchdog_lacks: list[str]  # the same for its watchdog; if there are any, it needs `reversion: 0s`
    has_defined_sign: bool  # if not, `setpoint_sign` applies


@dataclass(frozen=True)
class Description:
    """A device at one moment. Points are named with their model, as in "702 WMaxRtg"."""

    base: int
    identity: dict[str, str]  # of manufacturer, model, version and serial, those that it gives
    models: dict[int, str]  # each one's title, by number
    limit_points: dict[str, float]  # its ratings and settings, in W or VA
    limits: PowerLimits  # what they come to for a battery; infinite where it gives none
    pv_limit_mw: float  # and for a PV inverter
    unrated_directions: list[str]  # if there are any, it needs `rated_kw`
    capacity_kwh: float | None
    states: dict[str, str]  # in SunSpec's words
    outage: str | None  # why it is out of service
    readings: dict[str, float]  # of `p_mw`, `q_mvar`, `soc` and `vm_pu`, those that it gives; a run needs `p_mw`
    controls: list[ControlOffer]  # those whose model it has, in the order in which a run prefers them


def describe(registers: Registers, base: int | None = None) -> Description:
    """Read the device behind open `registers`. Raises a ModbusError, or Unsuitable if it does not speak SunSpec."""
    base = find_base(registers, base)
    models = ModelMap(registers)
    models.discover(base)
    meter = Meter(models)
    models.read(COMMON, *READ_ONCE, *BATTERY_MODELS, *READ_AT_EVERY_POLL)
    if meter.model is not None:
        models.read(meter.model)
    status = _status(models, is_pv=False)
    capacity_wh = next(filter(None, (models[model].get("WHRtg") for model in (STORAGE, BATTERY, NAMEPLATE))), None)
    identity = {label: models[COMMON].text(name) for label, name in _IDENTITY.items()}
    return Description(
        base=base,
        identity={label: text for label, text in identity.items() if text},
        models={model: model_title(model) for model in models.addresses},
        limit_points={f"{model} {name}": value for (model, name), value in status.limit_points.items()},
        limits=status.limits,
        pv_limit_mw=_status(models, is_pv=True).limits.discharge_mw,
        unrated_directions=status.unrated_directions,
        capacity_kwh=capacity_wh and capacity_wh / _WH_PER_KWH,
        states=_states(models, status),
        outage=status.outage,
        readings=meter.values(),
        controls=_controls(models),
    )


def _status(models: ModelMap, is_pv: bool) -> DeviceStatus:
    status = DeviceStatus(is_pv)
    status.note_states(models)
    status.note_limits(models)
    status.note_curtailment(models)
    return status


def _states(models: ModelMap, status: DeviceStatus) -> dict[str, str]:
    values = dict(status.states)
    control_mode = models[OPERATION].get("LocRemCtl")
    if control_mode is not None:
        values[OPERATION, "LocRemCtl"] = int(control_mode)
    return {f"{model} {name}": points(model)[name].in_words(value) for (model, name), value in values.items()}


def _controls(models: ModelMap) -> list[ControlOffer]:
    return [
        ControlOffer(
            title=control.title,
            is_pv=control in PV_CONTROLS,
            lacks=control.lacks(models),
            watchdog_lacks=control.watchdog_lacks(models),
            has_defined_sign=control.has_defined_sign,
        )
        for control in (*BATTERY_CONTROLS, *PV_CONTROLS)
        if control.model in models.addresses
    ]
