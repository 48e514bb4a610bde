"""Mistakes in a scenario's `hardware` entries, found before any equipment is contacted."""

from collections.abc import Iterator

from ...federates.hardware.emulator.quirks import problem_with_quirks
from ...federates.hardware.protocols.settings import FREQUENCY, UNUSED
from ...federates.hardware.protocols.sunspec_models import require_extra
from ...federates.keys.problems import Key, Problem, did_you_mean
from ..plan.hardware_config import channel_names, rated_kw, scenario_limits
from ..plan.hardware_devices import replaceable_names, replaced_device, why_not_one_unit
from ..plan.names import all_feeder_names
from ..scenario.keys.hardware import Channel, Emulator, Hardware
from ..scenario.schema import Settings
from .data import call_or_report
from .registers import MapCheck


def check_hardware(settings: Settings) -> Iterator[Problem]:
    """Every mistake in the scenario's `hardware` entries that can be found without contacting them."""
    if settings.hardware and settings.real_time is None:
        yield Problem(("hardware",), "runs on the wall clock; add `real_time: {}` to the scenario")
    feeders = all_feeder_names(settings)
    replaced_models = set()
    for name, keys in settings.hardware.items():
        at = ("hardware", name)
        yield from _check_address(keys, at)
        yield from _check_serial_line(settings, name, keys, at)
        yield from _check_faults(keys, at)
        yield from _check_protocol(keys, at)
        if keys.feeder not in feeders:
            yield Problem((*at, "feeder"), f"there is no feeder '{keys.feeder}'; {did_you_mean(keys.feeder, feeders)}")
            continue
        problem = _problem_with_replaced_model(settings, keys, at)
        if problem is not None:
            yield problem
        else:
            yield from _check_channels(settings, keys, at)
            yield from _check_safe_setpoint(settings, keys, at)
            if keys.device:
                yield from _check_device(settings, keys, at)
            if keys.registers is not None:
                yield from MapCheck(keys, scenario_limits(settings, keys), at).problems()
        if (keys.feeder, keys.device) in replaced_models:
            yield Problem(at, "stands for the same thing as another entry; keep one")
        replaced_models.add((keys.feeder, keys.device))


def _check_address(keys: Hardware, at: Key) -> Iterator[Problem]:
    """An entry has either a whole address or an emulator."""
    if keys.emulator is None:
        if not (keys.serial or (keys.host and keys.port)):
            yield Problem(at, "needs `host` and `port`, `serial`, or `emulator: {}`; there is no default address")
    elif keys.host or keys.port or keys.serial:
        yield Problem((*at, "emulator"), "and an address are both set; for the real device, set emulator to null")
    elif keys.send or keys.receive or keys.listen_port or (keys.setpoint_sign < 0 and not keys.emulator.quirks):
        yield Problem(
            (*at, "emulator"),
            "has the usual channels and sign; remove `send`, `receive`, `listen_port` and `setpoint_sign`",
        )


def _check_serial_line(settings: Settings, name: str, keys: Hardware, at: Key) -> Iterator[Problem]:
    if keys.serial is None:
        return
    path = keys.serial.path
    if keys.host or keys.port:
        yield Problem((*at, "serial"), "and an address are both set; keep one")
    if keys.protocol == "udp":
        yield Problem((*at, "serial"), "carries Modbus, and not `udp`; give `host` and `port`")
    if "://" in path:
        yield Problem((*at, "serial", "path"), "must be a device file; for a gateway, give `host` and `port`")
    if keys.unit == 0:
        yield Problem((*at, "unit"), "is 0, which reaches every device on a serial line; give the device's own")
    first = next(other for other, entry in settings.hardware.items() if entry.serial and entry.serial.path == path)
    if first != name:
        yield Problem((*at, "serial"), f"is also the line of '{first}'; give each entry a line of its own")


def _check_faults(keys: Hardware, at: Key) -> Iterator[Problem]:
    if keys.emulator is None:
        return
    for index, fault in enumerate(keys.emulator.faults):
        if fault.end is not None and fault.end <= fault.start:
            yield Problem((*at, "emulator", "faults", index, "end"), "must be after the start")


def _check_protocol(keys: Hardware, at: Key) -> Iterator[Problem]:
    if keys.protocol == "modbus" and keys.registers is None:
        yield Problem(at, "needs `registers`, the map of the device's registers; docs/registers.md shows one")
    if keys.protocol != "modbus" and keys.registers is not None:
        yield Problem((*at, "registers"), "is only for `protocol: modbus`; change the protocol, or remove it")
    if keys.protocol != "udp":
        title = "SunSpec" if keys.protocol == "sunspec" else "Modbus"
        yield from call_or_report((*at, "protocol"), require_extra, title)
        if keys.send or keys.receive:
            yield Problem(at, "has channels, which only `udp` takes; remove `send` and `receive`")


def _problem_with_replaced_model(settings: Settings, keys: Hardware, at: Key) -> Problem | None:
    """An entry names a battery or a PV plant of its feeder, or has all that it takes to play the whole feeder."""
    if keys.device is None:
        if keys.protocol == "udp" and keys.emulator is None and keys.send and keys.receive:
            return None
        return Problem(
            at, "stands for a whole feeder, which needs `udp`, an address, `send` and `receive`; or name a `device`"
        )
    names = replaceable_names(settings, keys)
    if keys.device in names:
        reason = why_not_one_unit(settings, keys)
        return Problem((*at, "device"), f"'{keys.device}' {reason}") if reason else None
    hint = did_you_mean(keys.device, names) if names else "add it under prosumers.storage"
    return Problem((*at, "device"), f"{keys.feeder} has no storage '{keys.device}', nor PV of that name; {hint}")


def _check_device(settings: Settings, keys: Hardware, at: Key) -> Iterator[Problem]:
    """The keys that depend on whether it is a battery or PV."""
    is_pv = replaced_device(settings, keys).storage is None
    if is_pv and keys.protocol != "sunspec":
        yield Problem((*at, "protocol"), "cannot limit a PV inverter; use `sunspec`")
    if is_pv and keys.safe_kw < 0:
        yield Problem((*at, "safe_kw"), "is a PV inverter's limit on its output; give 0 or more")
    emulator = keys.emulator
    if emulator is None:
        return
    if keys.protocol != "sunspec" and (emulator.quirks or emulator.models != Emulator().models):
        yield Problem((*at, "emulator"), "has `models` or `quirks`, which only `sunspec` takes; remove them")
    elif problem := problem_with_quirks(emulator.quirks, emulator.models, is_pv):
        yield Problem((*at, "emulator", "quirks"), problem)


def _check_channels(settings: Settings, keys: Hardware, at: Key) -> Iterator[Problem]:
    """An empty list passes, because it means a device's usual channels."""
    known = channel_names(settings, keys)
    yield from _check_each_channel(keys.send, (*known.setpoints, FREQUENCY), (*at, "send"))
    if keys.send and all(channel.name in (UNUSED, FREQUENCY) for channel in keys.send):
        yield Problem((*at, "send"), "must hold a setpoint; add it")
    if settings.transmission.frequency is None and any(channel.name == FREQUENCY for channel in keys.send):
        yield Problem((*at, "send"), f"holds {FREQUENCY}, but the grid has none; add `transmission.frequency: {{}}`")
    if keys.layout == "villas" and scenario_limits(settings, keys).charge_mw and keys.device:
        for index, channel in enumerate(keys.send):
            if channel.integer and channel.name not in (UNUSED, FREQUENCY):
                message = "cannot be negative in VILLASnode, as a battery's power can; make it a float on both sides"
                yield Problem((*at, "send", index, "integer"), message)
    yield from _check_each_channel(keys.receive, known.readings, (*at, "receive"))
    active_power = known.readings[0]
    if keys.receive and all(channel.name != active_power for channel in keys.receive):
        yield Problem((*at, "receive"), f"must hold {active_power}; add it")


def _check_each_channel(channels: list[Channel], known: tuple[str, ...], at: Key) -> Iterator[Problem]:
    for index, channel in enumerate(channels):
        if channel.name not in (*known, UNUSED):
            yield Problem((*at, index), f"there is no channel '{channel.name}'; {did_you_mean(channel.name, known)}")
        if channel.scale == 0:
            yield Problem((*at, index, "scale"), "must not be zero")


def _check_safe_setpoint(settings: Settings, keys: Hardware, at: Key) -> Iterator[Problem]:
    rating_kw = rated_kw(settings, keys)
    if abs(keys.safe_kw) > rating_kw:
        yield Problem((*at, "safe_kw"), f"must be within the rating, {rating_kw:g} kW")
