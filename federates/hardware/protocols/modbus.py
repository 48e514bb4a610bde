"""Registers over Modbus TCP, or RTU on a serial line. This is the only code that depends on pymodbus's interface."""

import logging
from collections.abc import Callable

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.pdu import ModbusPDU

from .modbus_codes import MOST_REGISTERS_READ, ExceptionCode, FunctionCode, describe_exception
from .settings import SerialLine

# Short enough that the safe setpoint still goes out, on closing, after a request that hangs.
_REQUEST_TIMEOUT_S = 1.0
_LONGEST_FRAME_BITS = 256 * 11  # on a serial line
_WORTH_RETRYING = (
    ExceptionCode.ACKNOWLEDGE,
    ExceptionCode.BUSY,
    ExceptionCode.GATEWAY_PATH_UNAVAILABLE,
    ExceptionCode.GATEWAY_TARGET_SILENT,
)

# We report a failure once; pymodbus would print one for every poll.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())


class ModbusError(Exception):
    """No usable answer came."""


class ExceptionAnswer(ModbusError):
    """The device answered with a Modbus exception. The connection is sound, so reconnecting does not help."""

    def __init__(self, code: int) -> None:
        super().__init__(describe_exception(code))
        self.code = code


class Refused(ExceptionAnswer):
    """The device turned the request down, and would do so again."""


class Malformed(ModbusError):
    """What the device sent does not answer the request."""


class Registers:
    """The registers of one Modbus unit, unless a request names another. Every failure is raised as a ModbusError."""

    def __init__(self, host: str, port: int, unit: int, serial: SerialLine | None = None) -> None:
        if serial is None:
            self._client = ModbusTcpClient(host, port=port, timeout=_REQUEST_TIMEOUT_S, retries=0)
        else:
            self._client = ModbusSerialClient(
                serial.path,
                baudrate=serial.baud,
                parity=serial.parity[0].upper(),
                stopbits=serial.stop_bits,
                timeout=_REQUEST_TIMEOUT_S + _LONGEST_FRAME_BITS / serial.baud,
                retries=0,
            )
        self._unit = unit

    def open(self) -> None:
        """Connect, unless already connected."""
        if not self._client.connect():
            raise ModbusError("no connection")

    def close(self) -> None:
        """Disconnect. A later request connects again."""
        self._client.close()

    def read(self, start: int, count: int, *, is_input: bool = False, unit: int | None = None) -> list[int]:
        """The values of `count` holding or input registers from `start`, in as many requests as Modbus needs."""
        end = start + count
        values = []
        for first in range(start, end, MOST_REGISTERS_READ):
            values += self._read_once(first, min(end - first, MOST_REGISTERS_READ), is_input, self._unit_or(unit))
        return values

    def write(self, start: int, registers: list[int], *, unit: int | None = None) -> None:
        """Write consecutive registers in one request, and check that the device confirms just those."""
        answer = self._ask(lambda: self._client.write_registers(start, registers, device_id=self._unit_or(unit)))
        confirmation = (answer.function_code, answer.address, answer.count)
        if confirmation != (FunctionCode.WRITE_MANY, start, len(registers)):
            raise Malformed(f"the write to register {start} was not confirmed")

    def write_one(self, address: int, value: int, *, unit: int | None = None) -> None:
        """Write one register with the function that is only for that, which is all that some devices take."""
        answer = self._ask(lambda: self._client.write_register(address, value, device_id=self._unit_or(unit)))
        if (answer.function_code, answer.address) != (FunctionCode.WRITE_ONE, address):
            raise Malformed(f"the write to register {address} was not confirmed")

    def _unit_or(self, unit: int | None) -> int:
        return self._unit if unit is None else unit

    def _read_once(self, start: int, count: int, is_input: bool, unit: int) -> list[int]:
        read = self._client.read_input_registers if is_input else self._client.read_holding_registers
        function = FunctionCode.READ_INPUT if is_input else FunctionCode.READ
        answer = self._ask(lambda: read(start, count=count, device_id=unit))
        if answer.function_code != function or len(answer.registers) != count:
            raise Malformed(f"{len(answer.registers)} registers came in answer to a read of {count}")
        return list(answer.registers)

    def _ask(self, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        try:
            answer = request()
        except Exception as error:  # on stray bytes, pymodbus lets its decoders' own errors through
            self.close()  # the next request reconnects, so a late answer cannot pass for its own
            raise ModbusError("no valid Modbus answer") from error
        if answer.isError():
            kind = ExceptionAnswer if answer.exception_code in _WORTH_RETRYING else Refused
            raise kind(answer.exception_code)
        return answer
