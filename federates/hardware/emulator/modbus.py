"""The serving side of Modbus TCP. It is our own so that a fault can withhold or spoil an answer."""

import struct

from ..protocols.sunspec_models import MOST_REGISTERS_READ
from .sunspec import SunSpecBattery

HEADER = struct.Struct(">HHHB")  # transaction, protocol, bytes that follow this field, unit
_READ, _WRITE_ONE, _WRITE_MANY = 3, 6, 16
_BAD_FUNCTION, _BAD_ADDRESS, _BAD_VALUE = 1, 2, 3


def body_bytes(header: bytes) -> int | None:
    """How much follows a header, or None if it is not a Modbus header."""
    if len(header) != HEADER.size:
        return None
    _, protocol, length, _ = HEADER.unpack(header)
    return length - 1 if protocol == 0 and 2 <= length <= 254 else None


def answer(device: SunSpecBattery, header: bytes, body: bytes, now_s: float) -> bytes:
    """The device answers to any unit."""
    device.advance(now_s)
    if device.inverter.suffers("silent"):
        return b""
    result = _carry_out(device, body[0], body[1:])
    if isinstance(result, int):
        reply = bytes([body[0] | 0x80, result])
    elif body[0] == _READ and device.inverter.suffers("garbage"):
        reply = bytes([_READ, result[0] + 2, 0xDE, 0xAD]) + result[:0:-1]
    else:
        reply = body[:1] + result
    transaction, _, _, unit = HEADER.unpack(header)
    return HEADER.pack(transaction, 0, len(reply) + 1, unit) + reply


def _carry_out(device: SunSpecBattery, function: int, data: bytes) -> bytes | int:
    """The reply's data, or an exception code."""
    if function not in (_READ, _WRITE_ONE, _WRITE_MANY):
        return _BAD_FUNCTION
    if len(data) < 4:
        return _BAD_VALUE
    start, number = struct.unpack_from(">HH", data)
    if function == _READ:
        if not 1 <= number <= MOST_REGISTERS_READ:
            return _BAD_VALUE
        registers = device.read(start, number)
        return _BAD_ADDRESS if registers is None else struct.pack(f">B{number}H", 2 * number, *registers)
    if function == _WRITE_MANY and not (number and len(data) - 5 == 2 * number == data[4]):
        return _BAD_VALUE
    registers = [number] if function == _WRITE_ONE else list(struct.unpack_from(f">{number}H", data, 5))
    return data[:4] if device.write(start, registers) else _BAD_ADDRESS
