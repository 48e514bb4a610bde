"""What to tell the user when a device responds wrongly. Each message continues a sentence that names the device."""

from ..power_units import KW
from .protocols.settings import Modbus, SunSpec, Udp
from .response import ResponseMonitor, WrongSign


def sign_heading(name: str) -> str:
    """How the error for a wrong sign begins. The launcher knows it by this, and then sends that device no `safe_kw`."""
    return f"wrong sign on '{name}'"


def describe_wrong_sign(
    response: ResponseMonitor, name: str, address: SunSpec | Modbus | Udp, reading_sign: int
) -> str:
    """What the device did, and which sign to change."""
    entry = f"hardware.{name}"
    turn_reading = f"set {entry}.reading_sign to {-reading_sign}"
    if isinstance(address, Udp):
        turn_setpoint = f"negate the scale of p_mw in {entry}.send"
    else:
        turn_setpoint = f"set {entry}.setpoint_sign to {-address.setpoint_sign}"
    findings = {
        WrongSign.SETPOINT: f"Its state of charge agrees with its meter, so it runs backward: {turn_setpoint}",
        WrongSign.READING: f"It runs the right way, and reports its power with the opposite sign: {turn_reading}",
        WrongSign.BOTH: "But its state of charge moves the other way, so it runs backward and its meter hides that: "
        f"{turn_setpoint}, and {turn_reading}. If something else charges the battery, set on_wrong_sign to warn",
        WrongSign.EITHER: "No change in its state of charge told which sign is wrong, so watch its display or a meter "
        f"in a run. If it really runs backward, {turn_setpoint}; if not, {turn_reading}",
    }
    return f"{_asked_and_measured(response)}. {findings[response.wrong_sign]}"


def describe_not_following(response: ResponseMonitor, name: str) -> str:
    """What the device did, and what may be the cause."""
    return (
        f"does not follow its setpoint: it {_asked_and_measured(response)}; check that it is under remote control and "
        f"not full or empty, or raise hardware.{name}.response_time or tolerance_kw"
    )


def _asked_and_measured(response: ResponseMonitor) -> str:
    return f"was asked for {response.setpoint_mw / KW:.4g} kW into the grid, and read {response.measured_mw / KW:.4g}"
