"""Holding registers over Modbus TCP. This is the only code that depends on pymodbus's interface."""

import logging
from collections.abc import Callable

from pymodbus.client import ModbusTcpClient
from pymodbus.pdu import ModbusPDU

from .sunspec_models import MOST_REGISTERS_READ

# Short enough that the safe setpoint still goes out, on closing, after a request that hangs.
_REQUEST_TIMEOUT_S = 1.0
_BUSY_OR_BEYOND_A_GATEWAY = (5, 6, 10, 11)

# We report a failure once; pymodbus would print one for every poll.
logging.getLogger("pymodbus").addHandler(logging.NullHandler())


class ModbusError(Exception):
    """No usable answer came."""


class Refused(ModbusError):
    """The device turned the request down, and would do so again."""


class Malformed(ModbusError):
    """What the device sent does not answer the request."""


class Registers:
    def __init__(self, host: str, port: int, unit: int) -> None:
        self._client = ModbusTcpClient(host, port=port, timeout=_REQUEST_TIMEOUT_S, retries=0)
        self._unit = unit

    def open(self) -> None:
        if not self._client.connect():
            raise ModbusError("no connection")

    def close(self) -> None:
        self._client.close()

    def read(self, start: int, count: int) -> list[int]:
        if count > MOST_REGISTERS_READ:
            rest = (start + MOST_REGISTERS_READ, count - MOST_REGISTERS_READ)
            return self.read(start, MOST_REGISTERS_READ) + self.read(*rest)
        answer = self._ask(lambda: self._client.read_holding_registers(start, count=count, device_id=self._unit))
        if answer.function_code != 3 or len(answer.registers) != count:
            raise Malformed(f"{len(answer.registers)} registers came in answer to a read of {count}")
        return list(answer.registers)

    def write(self, start: int, registers: list[int]) -> None:
        answer = self._ask(lambda: self._client.write_registers(start, registers, device_id=self._unit))
        if (answer.function_code, answer.address, answer.count) != (16, start, len(registers)):
            raise Malformed(f"the write to register {start} was not confirmed")

    def _ask(self, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        try:
            answer = request()
        except Exception as error:  # on stray bytes, pymodbus lets its decoders' own errors through
            self.close()  # the next request reconnects, so a late answer cannot pass for its own
            raise ModbusError("no valid Modbus answer") from error
        if answer.isError():
            kind = ModbusError if answer.exception_code in _BUSY_OR_BEYOND_A_GATEWAY else Refused
            raise kind(f"Modbus exception {answer.exception_code}")
        return answer
