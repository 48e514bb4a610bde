"""From a scenario's `hardware` entry to its federate's configuration: channels, address, limits and emulator."""

from dataclasses import dataclass, replace

import numpy as np

from ...federates.hardware.emulator.battery import Battery, Fault
from ...federates.hardware.emulator.process import LOOPBACK
from ...federates.hardware.federate import HardwareConfig
from ...federates.hardware.guards import Safety
from ...federates.hardware.protocols.limits import PowerLimits
from ...federates.hardware.protocols.settings import FREQUENCY, Channel, Modbus, SunSpec, Udp
from ...federates.hardware.response import Expectation
from ...federates.network.feeders import AnyFeeder
from ...federates.power_units import KW
from ...federates.timebase import NEVER, SECOND
from ..scenario.keys.hardware import Channel as ChannelKeys
from ..scenario.keys.hardware import Hardware
from ..scenario.schema import Settings
from .grids import planned_feeder
from .hardware_devices import replaced_device
from .names import group_of
from .periods import periods_of
from .register_map import register_map, serial_line

_CONNECT_S = 10.0
_FEEDER_RATING_OVER_LOAD = 2
_PLAUSIBLE_POWER_OVER_RATING = 1.5
_PLAUSIBLE_RANGES = {"soc": (0.0, 1.0), "vm_pu": (0.5, 1.5), "va_rad": (-2 * np.pi, 2 * np.pi)}


@dataclass(frozen=True)
class ChannelNames:
    """All that can be sent to a piece of equipment and received from it, in the order of its signals.

    The first reading is its active power, which it must give.
    """

    setpoints: tuple[str, ...]
    readings: tuple[str, ...]


_DEVICE_CHANNELS = ChannelNames(setpoints=("p_mw",), readings=("p_mw", "q_mvar", "soc"))


def channel_names(settings: Settings, keys: Hardware) -> ChannelNames:
    """The channels from which an entry's `send` and `receive` may choose."""
    if keys.device:
        return _DEVICE_CHANNELS
    buses = grid_of(settings, keys).bus_names

    def at_each_bus(quantity: str) -> list[str]:
        return [f"{quantity}:{bus}" for bus in buses]

    return ChannelNames(
        setpoints=(*at_each_bus("p_mw"), *at_each_bus("q_mvar")),
        readings=("head_p_mw", "head_q_mvar", *at_each_bus("vm_pu"), *at_each_bus("va_rad")),
    )


def grid_of(settings: Settings, keys: Hardware) -> AnyFeeder:
    """The grid of the entry's feeder."""
    return planned_feeder(settings.feeders[group_of(keys.feeder)])


def rated_kw(settings: Settings, keys: Hardware) -> float:
    """The entry's `rated_kw`. If unset, the larger of the storage's two ratings, or twice the feeder's nominal load."""
    if keys.rated_kw is not None:
        return keys.rated_kw
    if keys.device:
        return replaced_device(settings, keys).size_kw
    return _FEEDER_RATING_OVER_LOAD * float(np.abs(grid_of(settings, keys).load_mva).sum()) / KW


def step_period(settings: Settings, keys: Hardware) -> int:
    """The ticks from one setpoint to the next: the period of the model that the entry replaces."""
    periods = periods_of(settings)
    return periods.devices if keys.device else periods.physics


def hardware_config(settings: Settings, name: str, keys: Hardware, feeder_row: int) -> HardwareConfig:
    """The configuration of one entry. `feeder_row` is its feeder's row in the signals of the federate that hosts it."""
    assert settings.real_time is not None
    speed = settings.real_time.speed
    available = channel_names(settings, keys)
    listed = [channel.name for channel in keys.send if channel.name in available.setpoints]
    sent = tuple(dict.fromkeys(listed)) or _DEVICE_CHANNELS.setpoints  # a frame may repeat a channel
    used = ChannelNames(setpoints=sent, readings=available.readings)
    frequency = settings.transmission.frequency
    sends_frequency = any(channel.name == FREQUENCY for channel in keys.send)
    return HardwareConfig(
        name=name,
        address=address_of(name, keys, is_pv=bool(keys.device) and replaced_device(settings, keys).storage is None),
        battery=_emulated_battery(settings, keys, speed),
        setpoints=used.setpoints,
        row=0 if keys.device else feeder_row,  # a device has a signal to itself
        columns=np.array([available.setpoints.index(setpoint) for setpoint in used.setpoints]),
        readings=used.readings,
        safety=_safety(settings, keys, used),
        stops_when_silent=keys.on_silence == "stop",
        period_s=step_period(settings, keys) / SECOND / speed,
        # It waits once to connect and once for a reading, and both must fit the run's timeout.
        patience_s=min(_CONNECT_S, settings.timeout / SECOND / 2),
        reading_sign=keys.reading_sign,
        expectation=_expectation(settings, keys, speed) if keys.device else None,
        nominal_hz=frequency.nominal_hz if frequency is not None and sends_frequency else None,
    )


def _expectation(settings: Settings, keys: Hardware, speed: float) -> Expectation:
    device = replaced_device(settings, keys)
    storage = device.storage
    clock_speed = speed if keys.emulator else 1.0  # only an emulator keeps up with a faster run
    return Expectation(
        size_mw=device.size_kw * KW,
        response_s=keys.response_time / SECOND,
        capacity_mwh=storage.capacity_kwh * KW / clock_speed if storage else None,
        soc_min=storage.soc_min if storage else 0.0,
        soc_max=storage.soc_max if storage else 1.0,
        tolerance_mw=None if keys.tolerance_kw is None else keys.tolerance_kw * KW,
        noise_mw=keys.emulator.noise_kw * KW if keys.emulator else 0.0,
        stops_on_wrong_sign=keys.on_wrong_sign == "stop",
        stops_when_not_following=keys.on_not_following == "stop",
    )


def _safety(settings: Settings, keys: Hardware, channels: ChannelNames) -> Safety:
    safe_mw = keys.safe_kw * KW if keys.device else 0.0
    low, high = _plausible_ranges(settings, keys, channels.readings)
    return Safety(
        limits=scenario_limits(settings, keys),
        ramp_mw_per_s=(keys.ramp_kw_per_s or np.inf) * KW,
        safe_mw=np.full(len(channels.setpoints), safe_mw),
        low=low,
        high=high,
        stale_after_s=keys.stale_after / SECOND,
        hold_s=keys.hold / SECOND,
    )


def scenario_limits(settings: Settings, keys: Hardware) -> PowerLimits:
    """The scenario's limits: the entry's rating and, for a device, those of the storage that it stands for."""
    rated_mw = rated_kw(settings, keys) * KW
    limits = PowerLimits(charge_mw=rated_mw, discharge_mw=rated_mw)
    if not keys.device:
        return limits
    device = replaced_device(settings, keys)
    return limits.within(PowerLimits(charge_mw=device.charge_kw * KW, discharge_mw=device.discharge_kw * KW))


def _plausible_ranges(settings: Settings, keys: Hardware, readings: tuple[str, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The lowest and the highest plausible value of each reading."""
    rating_mw = rated_kw(settings, keys) * KW
    if keys.device:
        # A cautious `rated_kw` limits our setpoints, and not what the device can really do.
        rating_mw = max(rating_mw, replaced_device(settings, keys).size_kw * KW)
    most_mw = _PLAUSIBLE_POWER_OVER_RATING * rating_mw
    quantities = [reading.partition(":")[0] for reading in readings]
    low, high = np.array([_PLAUSIBLE_RANGES.get(quantity, (-most_mw, most_mw)) for quantity in quantities]).T
    return low, high


def address_of(name: str, keys: Hardware, is_pv: bool = False) -> SunSpec | Modbus | Udp:
    """Where the entry's equipment is, and how it speaks."""
    # A serial line needs no address, and an emulator's port is known once it has started.
    host = keys.host or LOOPBACK
    port = keys.port or 0
    sign_checked = keys.sign_checked or (keys.emulator is not None and not keys.emulator.quirks)
    if keys.protocol == "sunspec":
        return SunSpec(
            host=host,
            port=port,
            unit=keys.unit,
            setpoint_sign=keys.setpoint_sign,
            reversion_s=keys.reversion / SECOND,
            base=keys.base,
            sign_checked=sign_checked,
            is_pv=is_pv,
            restores_on_exit=keys.on_exit == "restore",
            rating_is_stated=keys.rated_kw is not None,
            name=name,
            serial=serial_line(keys.serial),
        )
    if keys.registers is not None:
        return Modbus(
            host=host,
            port=port,
            registers=register_map(keys.registers),
            unit=keys.unit,
            setpoint_sign=keys.setpoint_sign,
            sign_checked=sign_checked,
            rating_is_stated=keys.rated_kw is not None,
            name=name,
            serial=serial_line(keys.serial),
        )
    return Udp(
        host=host,
        port=port,
        listen_host=keys.listen_host or "",
        listen_port=keys.listen_port or 0,
        layout=keys.layout,
        send=_channels(keys.send, default=_DEVICE_CHANNELS.setpoints),
        receive=_channels(keys.receive, default=_DEVICE_CHANNELS.readings),
        device_id=keys.unit,
    )


def _channels(listed: list[ChannelKeys], default: tuple[str, ...]) -> tuple[Channel, ...]:
    if not listed:
        return tuple(Channel(name) for name in default)
    return tuple(Channel(name=keys.name, scale=keys.scale, integer=keys.integer) for keys in listed)


def _emulated_battery(settings: Settings, keys: Hardware, speed: float) -> Battery | None:
    """An inverter like the device that the entry stands for, if it asks for an emulator."""
    emulator = keys.emulator
    if emulator is None:
        return None
    device = replaced_device(settings, keys)
    storage = device.storage
    faults = [
        Fault(kind=fault.kind, start_s=fault.start / SECOND, end_s=(fault.end or NEVER) / SECOND)
        for fault in emulator.faults
    ]
    battery = Battery(
        rated_kw=device.size_kw,
        lag_s=emulator.lag / SECOND,
        noise_kw=emulator.noise_kw,
        speed=speed,
        seed=settings.seed,
        faults=tuple(faults),
        models=emulator.models,
        quirks=tuple(emulator.quirks),
        is_pv=storage is None,
    )
    if storage is None:
        return battery
    return replace(
        battery, capacity_kwh=storage.capacity_kwh, soc=storage.soc_start, efficiency=storage.charge_efficiency
    )
