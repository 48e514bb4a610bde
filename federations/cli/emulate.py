"""The `emulate` command."""

import contextlib
import math
import signal
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from ...federates.errors import InputError
from ...federates.timebase import SECOND, parse_duration
from . import terminal

if TYPE_CHECKING:
    from ...federates.hardware.emulator.battery import Fault

_FAULT_HELP = "silent, garbage, nan or stuck, timed from the first request: silent:10s-20s. Repeatable."
_MODELS_HELP = "For sunspec: 700 (default), or the older models with integers (100) or floats (110)."
_QUIRK_HELP = "For sunspec: a habit of real devices, such as reversed-reading. Repeatable."


def emulate(
    protocol: Annotated[str, typer.Argument(metavar="PROTOCOL", help="sunspec (Modbus TCP) or udp.")],
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="The port to listen on; 0 takes any.")],
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="The address to listen on.")] = "127.0.0.1",
    layout: Annotated[str | None, typer.Option(metavar="NAME", help="For udp: gtnet (default), opal, villas.")] = None,
    rated_kw: Annotated[float, typer.Option(metavar="KW", help="The most power, either way.")] = 100.0,
    capacity_kwh: Annotated[float, typer.Option(metavar="KWH", help="The energy when full.")] = 200.0,
    soc: Annotated[float, typer.Option(metavar="SHARE", help="The state of charge at first, from 0 to 1.")] = 0.5,
    lag: Annotated[str, typer.Option(metavar="DURATION", help="The time constant of its response.")] = "200ms",
    noise_kw: Annotated[float, typer.Option(metavar="KW", help="The standard deviation of measured power.")] = 0.0,
    speed: Annotated[float, typer.Option(metavar="FACTOR", help="How much faster than real time it runs.")] = 1.0,
    fault: Annotated[list[str] | None, typer.Option(metavar="KIND:START-END", help=_FAULT_HELP)] = None,
    models: Annotated[int | None, typer.Option(metavar="FAMILY", help=_MODELS_HELP)] = None,
    quirk: Annotated[list[str] | None, typer.Option(metavar="NAME", help=_QUIRK_HELP)] = None,
    pv: Annotated[bool, typer.Option("--pv", help="For sunspec: a PV inverter in full sun.")] = False,
) -> None:
    """Emulate a battery or PV inverter, to try a hardware scenario without hardware."""
    from ...federates.hardware.emulator.battery import Battery
    from ...federates.hardware.emulator.server import Server
    from ...federates.hardware.protocols.settings import address

    if layout and protocol == "sunspec":
        raise InputError("--layout is for udp; leave it out for sunspec")
    if protocol == "udp" and (models is not None or quirk or pv):
        raise InputError("--models, --quirk and --pv are for sunspec; leave them out for udp")
    layout = layout or "gtnet"
    faults = tuple(_parse_fault(text) for text in fault or ())
    battery = Battery(
        rated_kw=rated_kw,
        capacity_kwh=capacity_kwh,
        soc=soc,
        lag_s=_parse_seconds(lag, "--lag"),
        noise_kw=noise_kw,
        speed=speed,
        faults=faults,
        models=Battery.models if models is None else models,
        quirks=tuple(quirk or ()),
        is_pv=pv,
    )
    server = Server(protocol, battery, layout=layout, host=host, port=port)
    protocol_title = "SunSpec Modbus TCP" if protocol == "sunspec" else f"UDP frames ({layout})"
    device_title = f"{rated_kw:g} kW PV inverter" if pv else f"{rated_kw:g} kW, {capacity_kwh:g} kWh battery"
    # Being stopped is this command's normal end.
    with contextlib.suppress(KeyboardInterrupt):
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.default_int_handler)
        terminal.say(
            f"Emulator of a {device_title}, not a real device: "
            f"{protocol_title} on {address(host, server.port)}. Ctrl-C ends it."
        )
        sys.stdout.flush()  # a program that started us may be waiting to read the port
        server.serve()


def _parse_seconds(text: str, flag: str) -> float:
    try:
        return parse_duration(text) / SECOND
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def _parse_fault(text: str) -> "Fault":
    """Read `KIND:START-END`. Without an end, the fault lasts for good."""
    from ...federates.hardware.emulator.battery import Fault

    kind, _, times = text.partition(":")
    start, _, end = times.partition("-")
    if not start:
        raise InputError(f"--fault: '{text}' has no start; write for example silent:10s-20s, or silent:10s for good")
    start_s = _parse_seconds(start, "--fault")
    end_s = _parse_seconds(end, "--fault") if end else math.inf
    return Fault(kind=kind, start_s=start_s, end_s=end_s)
