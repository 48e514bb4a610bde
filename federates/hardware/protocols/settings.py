"""Where a device is and how it speaks. No address has a default."""

from dataclasses import dataclass

from .register_map import RegisterMap

UNUSED = "unused"  # the name of a channel that is sent as 0, and skipped on receipt
FREQUENCY = "frequency_hz"  # the name of the channel that carries the grid's frequency, which is no setpoint


@dataclass(frozen=True)
class SerialLine:
    """A serial line that carries Modbus RTU, with 8 data bits."""

    path: str
    baud: int = 9600
    parity: str = "none"
    stop_bits: int = 1


@dataclass(frozen=True)
class SunSpec:
    """How to reach a SunSpec device over Modbus."""

    host: str
    port: int
    unit: int = 1
    setpoint_sign: int = 1  # 1 if a positive WSet means generation on this device, else -1
    reversion_s: float = 5.0  # 0 goes without the watchdog
    rating_is_stated: bool = False  # whether the scenario sets `rated_kw`; if not, the device must give a rating
    name: str = "NAME"  # its key under `hardware`, for messages
    serial: SerialLine | None = None  # instead of `host` and `port`
    base: int | None = None  # the register at which its map starts; None tries the usual ones
    is_pv: bool = False  # whether the setpoint limits a PV inverter, instead of commanding a battery
    sign_checked: bool = False  # whether `setpoint_sign` is known to be right
    restores_on_exit: bool = False  # whether WSet is disabled again on closing; the other controls always are


@dataclass(frozen=True)
class Modbus:
    """How to reach a device through a map of its own registers. The fields that `SunSpec` also has mean the same."""

    host: str
    port: int
    registers: RegisterMap
    unit: int = 1
    setpoint_sign: int = 1  # -1 swaps charging and discharging in all that is written
    rating_is_stated: bool = False
    name: str = "NAME"
    serial: SerialLine | None = None
    sign_checked: bool = False
    only_to_exit: bool = False  # never take control, and on closing make the exit writes that another client owes


@dataclass(frozen=True)
class Channel:
    """One value of a UDP frame. The wire carries our value times `scale`."""

    name: str
    scale: float = 1.0
    integer: bool = False


@dataclass(frozen=True)
class Udp:
    """How to exchange UDP frames with a real-time simulator. `send` and `receive` list each frame's values in order."""

    host: str
    port: int
    listen_host: str  # empty: the interface that faces `host`
    listen_port: int  # 0: replies come to the port that we send from
    layout: str
    send: tuple[Channel, ...]
    receive: tuple[Channel, ...]
    device_id: int = 1  # OPAL-RT's device id, or VILLASnode's source index


def address(host: str, port: int) -> str:
    """`host:port` for a message, with an IPv6 host in brackets."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def serial_line_of(settings: SunSpec | Modbus | Udp) -> SerialLine | None:
    """The serial line that a device is on, or None if it is on a network."""
    return None if isinstance(settings, Udp) else settings.serial


def location(settings: SunSpec | Modbus) -> str:
    """A device's address or serial line, for a message."""
    return settings.serial.path if settings.serial else address(settings.host, settings.port)


def what_to_check(settings: SunSpec | Modbus) -> str:
    """The remedy for a Modbus device that cannot be reached."""
    if settings.serial:
        return "check the line's path, baud and parity, the unit, and that no other program has the line open"
    return "check its host, port and unit, and that Modbus TCP is on"
