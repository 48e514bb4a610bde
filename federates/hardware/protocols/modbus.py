"""Holding registers over Modbus TCP. This is the only code that depends on pymodbus's interface."""

import logging
from collections.abc import Callable

from pymodbus.client import ModbusTcpClient
from pymodbus.pdu import ModbusPDU

from .modbus_codes import MOST_REGISTERS_READ, ExceptionCode, FunctionCode, describe_exception

# Short enough that the safe setpoint still goes out, on closing, after a request that hangs.
_REQUEST_TIMEOUT_S = 1.0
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
    """The holding registers of one Modbus unit. Every failure is raised as a ModbusError."""

    def __init__(self, host: str, port: int, unit: int) -> None:
        self._client = ModbusTcpClient(host, port=port, timeout=_REQUEST_TIMEOUT_S, retries=0)
        self._unit = unit

    def open(self) -> None:
        """Connect, unless already connected."""
        if not self._client.connect():
            raise ModbusError("no connection")

    def close(self) -> None:
        """Disconnect. A later request connects again."""
        self._client.close()

    def read(self, start: int, count: int) -> list[int]:
        """The values of `count` registers from address `start`, in as many requests as Modbus needs."""
        end = start + count
        values = []
        for first in range(start, end, MOST_REGISTERS_READ):
            values += self._read_once(first, min(end - first, MOST_REGISTERS_READ))
        return values

    def write(self, start: int, registers: list[int]) -> None:
        """Write consecutive registers in one request, and check that the device confirms just those."""
        answer = self._ask(lambda: self._client.write_registers(start, registers, device_id=self._unit))
        confirmation = (answer.function_code, answer.address, answer.count)
        if confirmation != (FunctionCode.WRITE_MANY, start, len(registers)):
            raise Malformed(f"the write to register {start} was not confirmed")

    def _read_once(self, start: int, count: int) -> list[int]:
        answer = self._ask(lambda: self._client.read_holding_registers(start, count=count, device_id=self._unit))
        if answer.function_code != FunctionCode.READ or len(answer.registers) != count:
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
