"""What `probe` prints. A device's own strings are shown as printable text, and never go into the entry."""

import json
import math
import statistics
from collections.abc import Iterable, Mapping, Sequence

from ...federates.hardware.protocols.mapped_reads import Snapshot
from ...federates.hardware.protocols.settings import Modbus, SunSpec, location
from ...federates.hardware.protocols.sunspec_description import ControlOffer, Description
from ...federates.power_units import KW
from . import terminal

_SLOW_ANSWER_S = 0.04  # beyond it, a poll can outlast the usual `stale_after`
_ANSWERS_BEFORE_STALE = 12
_WATTS_PER_KW = 1e3
_USUAL_BASE = 40_000
# The label, the factor and the unit of each reading.
_READINGS = {
    "p_mw": ("Power into the grid", 1 / KW, "kW"),
    "q_mvar": ("Reactive power", 1 / KW, "kvar"),
    "soc": ("State of charge", 100, "%"),
    "vm_pu": ("Voltage", 1, "pu"),
}


def show_sunspec(device: SunSpec, found: Description, answer_times_s: Sequence[float], reading_sign: int) -> None:
    """Print a SunSpec device's models, ratings, state, readings and controls."""
    _say_heading(f"SunSpec device at {location(device)}, unit {device.unit}, base {found.base}", answer_times_s)
    _section("Identity", ((label.capitalize(), _printable(text)) for label, text in found.identity.items()))
    _section("Models", ((str(number), title) for number, title in found.models.items()))
    ratings = [(point, _point_rating(point, value)) for point, value in found.limit_points.items()]
    if found.capacity_kwh:
        ratings.append(("Capacity", f"{found.capacity_kwh:g} kWh"))
    _section("Ratings and settings", [*ratings, *_limit_rows(found.limits.charge_mw, found.limits.discharge_mw)])
    _section("State", [*found.states.items(), _service_row(found.outage, is_reported=bool(found.states))])
    _section("Readings", _reading_rows(found.readings, reading_sign))
    _section("What gridtempo could control", ((offer.title, _verdict(offer)) for offer in found.controls))


def show_mapped(device: Modbus, found: Snapshot, answer_times_s: Sequence[float], reading_sign: int) -> None:
    """Print what a device holds in the registers of its map, and what that comes to."""
    register_map = device.registers
    _say_heading(f"Modbus device '{device.name}' at {location(device)}, unit {device.unit}", answer_times_s)
    numbers = {
        f"{'input' if register.is_input else 'holding'} {register.address} ({register.type})": f"{number:.10g}"
        for register, number in found.numbers.items()
    }
    _section("Registers, as stored", numbers.items())
    limits = (register_map.charge_limit, register_map.discharge_limit)
    _section("Ratings", _limit_rows(*(found.limit_mw(register) for register in limits)))
    _section("State", [_service_row(found.outage, is_reported=bool(register_map.states))])
    _section("Readings", _reading_rows(found.readings, reading_sign))
    written = {
        "Setpoint": [setpoint.register for setpoint in register_map.setpoints],
        "At the start": [write.register for write in register_map.start],
        "Modes": [write.register for write in (*register_map.charge_mode, *register_map.discharge_mode)],
        "Heartbeat": [register_map.heartbeat.register] if register_map.heartbeat else [],
        "On exit": [write.register for write in register_map.exit],
    }
    rows = [(label, ", ".join(str(one.address) for one in listed) or "none") for label, listed in written.items()]
    _section("Registers that a run would write", rows)
    if register_map.heartbeat is None and register_map.refresh_s is None:
        terminal.warn(["the map feeds no watchdog, so a device that loses its cable may stay at its last setpoint"])


def show_entry(device: SunSpec, found: Description, answer_times_s: Sequence[float]) -> None:
    """Print the `hardware` entry for a first run, or say why there is none."""
    usable = [offer for offer in found.controls if not offer.lacks]
    if not usable or "p_mw" not in found.readings:
        lack = "no control that gridtempo can use" if "p_mw" in found.readings else "no reading of its active power"
        terminal.say(f"It has {lack}. Its vendor's own registers may do: see docs/registers.md.")
        return
    # A PV inverter may take a setpoint in watts too, so only a sign of storage makes it a battery.
    shows_storage = "soc" in found.readings or bool(found.capacity_kwh)
    offer = next((offer for offer in usable if offer.is_pv != shows_storage), usable[0])
    lines = [
        *_prosumer_lines(offer, found),
        "protocol: sunspec",
        "emulator: null",
        *_address_lines(device),
        f"unit: {device.unit}",
    ]
    if device.base is not None or found.base != _USUAL_BASE:
        lines.append(f"base: {found.base}")
    lines.append(_rating_line(offer, found))
    if offer.watchdog_lacks:
        lines.append("reversion: 0s  # it has no watchdog, and stays at its last setpoint if its cable is pulled")
    answer_s = statistics.median(answer_times_s)
    if answer_s > _SLOW_ANSWER_S:
        lines.append(f"stale_after: {math.ceil(_ANSWERS_BEFORE_STALE * answer_s)}s  # it answers slowly")
    lines += ["on_silence: stop", "on_not_following: stop"]
    heading = "# For a first run, paste this into a scenario that has `real_time: {}`."
    terminal.say("\n".join([heading, "hardware:", "  inverter:", *(f"    {line}" for line in lines)]))


def _prosumer_lines(offer: ControlOffer, found: Description) -> list[str]:
    if offer.is_pv:
        return ["device: roof  # the name of your PV plant: see docs/protocols.md"]
    sizes = {
        "capacity_kwh": found.capacity_kwh or math.inf,
        "charge_kw": found.limits.charge_mw / KW,
        "discharge_kw": found.limits.discharge_mw / KW,
    }
    known = ", ".join(f"{key}: {size:g}" for key, size in sizes.items() if 0 < size < math.inf)
    return ["device: battery  # the name of your `storage` prosumer" + (f"; give it {known}" if known else "")]


def _address_lines(device: SunSpec) -> list[str]:
    line = device.serial
    if line is None:
        return [f"host: {json.dumps(device.host)}", f"port: {device.port}"]
    settings = f"baud: {line.baud}, parity: {line.parity}, stop_bits: {line.stop_bits}"
    return [f"serial: {{path: {json.dumps(line.path)}, {settings}}}"]


def _rating_line(offer: ControlOffer, found: Description) -> str:
    limits_mw = (found.pv_limit_mw,) if offer.is_pv else (found.limits.charge_mw, found.limits.discharge_mw)
    is_unrated = math.isinf(found.pv_limit_mw) if offer.is_pv else bool(found.unrated_directions)
    if is_unrated:
        return "rated_kw: null  # it gives no rating, so a run does not start until you set this from its nameplate"
    smaller_mw = min(filter(None, limits_mw), default=0.0)
    if offer.is_pv or not 0 < smaller_mw / KW <= 1e9:
        return "rated_kw: null  # its own limits apply"
    return f"rated_kw: {smaller_mw / KW:.10g}  # its smaller limit; start with less"


def _say_heading(title: str, answer_times_s: Sequence[float]) -> None:
    answer_ms = 1e3 * statistics.median(answer_times_s)
    terminal.say(f"{title}. It answers in {answer_ms:.0f} ms. Nothing was written to it.\n")


def _section(title: str, rows: Iterable[tuple[str, str]]) -> None:
    listed = list(rows)
    width = max((len(label) for label, _ in listed), default=0)
    lines = [f"  {label:{width}}   {text}" for label, text in listed] or ["  none"]
    terminal.say("\n".join([title, *lines, ""]))


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def _point_rating(point: str, value: float) -> str:
    return f"{value / _WATTS_PER_KW:g} {'kVA' if ' VA' in point else 'kW'}"


def _limit_rows(charge_mw: float | None, discharge_mw: float | None) -> list[tuple[str, str]]:
    return [
        (label, "not given" if limit_mw is None or math.isinf(limit_mw) else f"{limit_mw / KW:g} kW")
        for label, limit_mw in (("Limit on charging", charge_mw), ("Limit on discharging", discharge_mw))
    ]


def _service_row(outage: str | None, is_reported: bool) -> tuple[str, str]:
    if outage:
        return "In service", f"no: it says that it is {outage}, so a run would not start"
    return "In service", "yes" if is_reported else "it does not say"


def _reading_rows(readings: Mapping[str, float | None], reading_sign: int) -> list[tuple[str, str]]:
    rows = []
    for name, (label, factor, unit) in _READINGS.items():
        value = readings.get(name)
        sign = reading_sign if name == "p_mw" else 1
        rows.append((label, "not given" if value is None else f"{sign * value * factor + 0.0:.5g} {unit}"))
    return rows


def _verdict(offer: ControlOffer) -> str:
    if offer.lacks:
        return f"no: it lacks {', '.join(offer.lacks)}"
    verdict = "yes, the PV output" if offer.is_pv else "yes, the battery's power"
    if offer.watchdog_lacks:
        verdict += f", without a watchdog (it lacks {', '.join(offer.watchdog_lacks)})"
    return verdict
