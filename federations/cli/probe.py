"""The `probe` command."""

from typing import TYPE_CHECKING, Annotated

import typer

from ...federates.errors import InputError, RunError
from .scenario_arguments import Assignments, loaded_scenario

if TYPE_CHECKING:
    from ...federates.hardware.protocols.settings import Modbus, SunSpec

_SCENARIO_HELP = "Instead of an address: a scenario, whose `hardware` entries are probed."
_BASE_HELP = "The register at which its SunSpec map starts. Default: try 40000, 0 and 50000."
_PARITIES = ("none", "even", "odd")


def probe(
    scenario: Annotated[str | None, typer.Argument(metavar="[SCENARIO]", help=_SCENARIO_HELP)] = None,
    host: Annotated[str | None, typer.Option(metavar="ADDRESS", help="The device's address.")] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, metavar="N", help="Its port, often 502.")] = None,
    serial: Annotated[str | None, typer.Option(metavar="PATH", help="Or its serial line: /dev/ttyUSB0.")] = None,
    baud: Annotated[int, typer.Option(min=300, max=4_000_000, metavar="N", help="The line's bits per second.")] = 9600,
    parity: Annotated[str, typer.Option(metavar="NAME", help="The line's parity: none, even or odd.")] = "none",
    stop_bits: Annotated[int, typer.Option(min=1, max=2, metavar="N", help="The line's stop bits.")] = 1,
    unit: Annotated[int | None, typer.Option(min=0, max=255, metavar="N", help="Its Modbus unit. Default: 1.")] = None,
    base: Annotated[int | None, typer.Option(min=0, max=65532, metavar="N", help=_BASE_HELP)] = None,
    assignments: Assignments = None,
) -> None:
    """Show what an inverter is and can do, and the `hardware` entry for it. It only reads."""
    from ...federates.hardware.protocols.settings import SerialLine, SunSpec

    if scenario is not None:
        if any(option is not None for option in (host, port, serial, unit, base)):
            raise InputError("probe takes a scenario or an address, not both; for an address, use --host and --port")
        for name, device, reading_sign in _devices_of(scenario, assignments):
            _probe(device, entry=name, reading_sign=reading_sign)
        return
    if assignments:
        raise InputError("--set is for a scenario; name one, or leave it out")
    if parity not in _PARITIES:
        raise InputError(f"--parity: '{parity}' is not a parity; use {', '.join(_PARITIES)}")
    _check_address(host, port, serial, unit)
    line = SerialLine(path=serial, baud=baud, parity=parity, stop_bits=stop_bits) if serial else None
    _probe(SunSpec(host=host or "", port=port or 0, unit=1 if unit is None else unit, base=base, serial=line))


def _check_address(host: str | None, port: int | None, serial: str | None, unit: int | None) -> None:
    if not serial:
        if not (host and host.strip() and port):
            raise InputError("probe needs --host and --port, --serial, or a scenario; there is no default address")
    elif host or port:
        raise InputError("--serial and an address are both given; keep one")
    elif "://" in serial:
        raise InputError("--serial must be a device file; for a gateway, give --host and --port")
    elif unit == 0:
        raise InputError("--unit 0 reaches every device on a serial line; give the device's own")


def _devices_of(scenario: str, assignments: list[str] | None) -> list[tuple[str, "SunSpec | Modbus", int]]:
    """The name, the address and the `reading_sign` of each entry that can be read without being commanded."""
    from ...federates.hardware.protocols.settings import Udp
    from ..plan.hardware_config import address_of

    devices = []
    for name, keys in loaded_scenario(scenario, assignments).hardware.items():
        device = address_of(name, keys)
        if keys.emulator is None and not isinstance(device, Udp):
            devices.append((name, device, keys.reading_sign))
    if not devices:
        raise InputError(
            f"{scenario} has no `hardware` entry to probe; that takes `sunspec` or `modbus`, "
            "and an address or a serial line in the place of `emulator`"
        )
    return devices


def _probe(device: "SunSpec | Modbus", entry: str | None = None, reading_sign: int = 1) -> None:
    from ...federates.hardware.protocols.sunspec_models import require_extra

    require_extra("probe")
    from ...federates.hardware.protocols.mapped_reads import ReadRefused, Snapshot, read_numbers
    from ...federates.hardware.protocols.modbus import ExceptionAnswer, ModbusError
    from ...federates.hardware.protocols.read_only import ReadOnlyRegisters
    from ...federates.hardware.protocols.settings import Modbus, location, what_to_check
    from ...federates.hardware.protocols.sunspec_description import describe
    from ...federates.hardware.protocols.sunspec_map import Unsuitable
    from . import probe_output

    where = f"the device at {location(device)} (unit {device.unit})"
    link = ReadOnlyRegisters(device)
    try:
        link.open()
        if isinstance(device, Modbus):
            snapshot = Snapshot(device.registers, read_numbers(link, device.registers.polled))
            probe_output.show_mapped(device, snapshot, link.answer_times_s, reading_sign)
        else:
            description = describe(link, device.base)
            probe_output.show_sunspec(device, description, link.answer_times_s, reading_sign)
            if entry is None:
                probe_output.show_entry(device, description, link.answer_times_s)
    except Unsuitable as error:
        raise RunError(f"{where} {error}. If it has only registers of its own, see docs/registers.md") from None
    except ReadRefused as error:
        raise RunError(f"{where}: {error}; check the addresses and tables in hardware.{entry}.registers") from None
    except ExceptionAnswer as error:
        raise RunError(f"{where} answered a read with {error}; check its unit, and that it is ready") from None
    except ModbusError as error:
        raise RunError(f"cannot reach {where}: {error}; {what_to_check(device)}") from None
    finally:
        link.close()
