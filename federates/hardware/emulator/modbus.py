"""The serving side of Modbus TCP. It is our own so that a fault can withhold or spoil an answer.

A message is a header and a body. The body is a function code of one byte, and then that function's data.
"""

import struct

from ..protocols.modbus_codes import MOST_REGISTERS_READ, ExceptionCode, FunctionCode
from .mapped import MappedBattery
from .sunspec import BASE, IllegalValue, SunSpecBattery

ModbusBattery = SunSpecBattery | MappedBattery

HEADER = struct.Struct(">HHHB")  # transaction, protocol, bytes that follow this field, unit
_MODBUS_PROTOCOL = 0
_UNIT_BYTES = 1  # the header's length field counts the unit as well as the body
_LONGEST_BODY = 253
_EXCEPTION_FLAG = 0x80  # added to the function code of a refusal
_START_AND_NUMBER = struct.Struct(">HH")  # how the data of every request that we serve begins
_JUNK = b"\xde\xad"


class _Refusal(Exception):
    def __init__(self, code: ExceptionCode) -> None:
        self.code = code


def body_bytes(header: bytes) -> int | None:
    """The length of the body that follows a header, or None if it is not a Modbus header."""
    if len(header) != HEADER.size:
        return None
    _transaction, protocol, length, _unit = HEADER.unpack(header)
    size = length - _UNIT_BYTES
    if protocol != _MODBUS_PROTOCOL or not 1 <= size <= _LONGEST_BODY:
        return None
    return size


def answer(device: ModbusBattery, header: bytes, body: bytes, now_s: float) -> bytes:
    """The whole reply to a request, which for SunSpec may name any unit. It is empty while the device is silent."""
    device.advance(now_s)
    if device.inverter.has_fault("silent"):
        return b""
    transaction, _protocol, _length, unit = HEADER.unpack(header)
    function = body[0]
    try:
        reply = bytes([function]) + _carry_out(device, unit, function, body[1:])
    except _Refusal as refusal:
        reply = bytes([function | _EXCEPTION_FLAG, refusal.code])
    return HEADER.pack(transaction, _MODBUS_PROTOCOL, len(reply) + _UNIT_BYTES, unit) + reply


def _carry_out(device: ModbusBattery, unit: int, function: int, data: bytes) -> bytes:
    """Read or write as asked, and return the reply's data."""
    is_mapped = isinstance(device, MappedBattery)
    is_input = function == FunctionCode.READ_INPUT
    if function not in tuple(FunctionCode) or (is_input and not is_mapped):
        raise _Refusal(ExceptionCode.ILLEGAL_FUNCTION)
    if len(data) < _START_AND_NUMBER.size:
        raise _Refusal(ExceptionCode.ILLEGAL_VALUE)
    start, number = _START_AND_NUMBER.unpack_from(data)
    if function == FunctionCode.READ or is_input:
        return _read(device, start, count=number, unit=unit, is_input=is_input)
    if function == FunctionCode.WRITE_ONE:
        registers = [number]
    else:
        registers = _registers_to_write(data[_START_AND_NUMBER.size :], count=number)
    try:
        is_written = device.write(start, registers, unit) if is_mapped else device.write(start, registers)
    except IllegalValue:
        raise _Refusal(ExceptionCode.ILLEGAL_VALUE) from None
    if not is_written:
        raise _Refusal(ExceptionCode.ILLEGAL_ADDRESS)
    echoed = start % BASE if "base-0-echo" in device.inverter.battery.quirks else start
    return _START_AND_NUMBER.pack(echoed, number)


def _read(device: ModbusBattery, start: int, count: int, unit: int, is_input: bool) -> bytes:
    """A count of bytes, and then the registers."""
    if not 1 <= count <= MOST_REGISTERS_READ:
        raise _Refusal(ExceptionCode.ILLEGAL_VALUE)
    is_mapped = isinstance(device, MappedBattery)
    registers = device.read(start, count, unit, is_input) if is_mapped else device.read(start, count)
    if registers is None:
        raise _Refusal(ExceptionCode.ILLEGAL_ADDRESS)
    values = struct.pack(f">{count}H", *registers)
    if device.inverter.has_fault("garbage"):
        values = _JUNK + values[::-1]
    return bytes([len(values)]) + values


def _registers_to_write(data: bytes, count: int) -> list[int]:
    """`data` is a count of bytes, and then the registers."""
    layout = struct.Struct(f">{count}H")
    values = data[1:]
    if count == 0 or len(values) != layout.size or data[0] != layout.size:
        raise _Refusal(ExceptionCode.ILLEGAL_VALUE)
    return list(layout.unpack(values))
