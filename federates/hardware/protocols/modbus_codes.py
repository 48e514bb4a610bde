"""The numbers of the Modbus protocol that our client and the emulator share."""

from enum import IntEnum

MOST_REGISTERS_READ = 125  # in one request


class FunctionCode(IntEnum):
    """What a request asks. All but `READ_INPUT` are of the holding registers."""

    READ = 3
    READ_INPUT = 4
    WRITE_ONE = 6
    WRITE_MANY = 16


class ExceptionCode(IntEnum):
    """Why a device did not carry out a request."""

    ILLEGAL_FUNCTION = 1
    ILLEGAL_ADDRESS = 2
    ILLEGAL_VALUE = 3
    DEVICE_FAILURE = 4
    ACKNOWLEDGE = 5  # it is still working on the request
    BUSY = 6
    MEMORY_PARITY_ERROR = 8
    GATEWAY_PATH_UNAVAILABLE = 10
    GATEWAY_TARGET_SILENT = 11


def describe_exception(code: int) -> str:
    """A code and its name, for a message: "Modbus exception 3, illegal value"."""
    known = code in tuple(ExceptionCode)
    name = ExceptionCode(code).name.lower().replace("_", " ") if known else "which Modbus does not define"
    return f"Modbus exception {code}, {name}"
