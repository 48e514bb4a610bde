"""Opening a connection to a device, by whichever protocol its settings name."""

from collections.abc import Mapping

from ...errors import RunError
from .background import Connection, Reading
from .frames import LAYOUTS
from .limits import UNLIMITED, PowerLimits
from .settings import UNUSED, Channel, Modbus, SunSpec, Udp, address, serial_line_of
from .sunspec_models import require_extra
from .udp import UdpConnection

__all__ = ["LAYOUTS", "UNUSED", "Channel", "Connection", "Modbus", "Reading", "SunSpec", "Udp", "connect"]

_LARGEST_PORT = 65_535


def connect(
    settings: SunSpec | Modbus | Udp,
    period_s: float,
    timeout_s: float,
    safe: Mapping[str, float] | None = None,
    limits: PowerLimits = UNLIMITED,
    reading_sign: int = 1,
) -> Connection:
    """Reach the device within `timeout_s`, and from then on talk to it at least every `period_s`.

    It gets the setpoints in `safe` (by default, zeros) until the first command. Nothing that is sent exceeds `limits`,
    or the limits that the device itself gives. Its active power is read times `reading_sign`.
    """
    serial = serial_line_of(settings)
    where = serial.path if serial else address(settings.host, settings.port)
    # The system would read an empty host as this machine.
    if not serial and (not settings.host.strip() or not 1 <= settings.port <= _LARGEST_PORT):
        raise RunError(f"'{where}' is not a device's address; name its host, and a port from 1 to 65535")
    if isinstance(settings, Udp):
        connection = UdpConnection(settings, period_s, safe or {}, limits)
    elif isinstance(settings, Modbus):
        require_extra(f"the Modbus device at {where}")
        from .mapped import MappedConnection  # it imports pymodbus, which only the extra installs

        connection = MappedConnection(settings, period_s, safe or {}, limits)
    else:
        require_extra(f"the SunSpec device at {where}")
        from .sunspec import SunSpecConnection  # it imports pymodbus, which only the extra installs

        connection = SunSpecConnection(settings, period_s, safe or {}, limits)
    connection.reading_sign = reading_sign
    connection.start(timeout_s)
    return connection
