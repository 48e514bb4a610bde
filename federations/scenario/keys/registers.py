"""Keys of a Modbus register map, and of a serial line."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ....federates.keys.values import Block, Integer, Number, Period, Positive, Text


def _accept_hexadecimal(value: object) -> object:
    """Manuals give many addresses and masks as 0xE004."""
    if isinstance(value, str) and value.lower().startswith("0x"):
        try:
            return int(value, 16)
        except ValueError:
            raise ValueError(f"'{value}' is not a hexadecimal number") from None
    return value


def _accept_single_item(value: object) -> object:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


_Whole = Annotated[Integer, BeforeValidator(_accept_hexadecimal)]
_Address = Annotated[_Whole, Field(ge=0, le=65_535)]
_Stored = Annotated[_Whole | Number, BeforeValidator(_accept_hexadecimal)]
_OneOrMore = BeforeValidator(_accept_single_item)


class Serial(Block):
    """A serial line that carries Modbus RTU, with 8 data bits."""

    path: Annotated[Text, Field(min_length=1)]
    """Its device file, such as /dev/ttyUSB0. `serial` may be written as this alone."""
    baud: Annotated[Integer, Field(ge=300, le=4_000_000)] = 9600
    """Its bits per second."""
    parity: Literal["none", "even", "odd"] = "none"
    """Its parity."""
    stop_bits: Literal[1, 2] = 1
    """Its stop bits."""

    @model_validator(mode="before")
    @classmethod
    def _text_is_the_path(cls, data: Any) -> Any:
        return {"path": data} if isinstance(data, str) else data


class Place(Block):
    """Where a number is, and how it is stored."""

    address: _Address
    """The address of its first word, as it is sent: counted from 0."""
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"]
    """How the number is stored."""
    word_order: Literal["high-first", "low-first"] | None = None
    """The order of its words. Unset: the map's."""
    unit: Annotated[Integer, Field(ge=0, le=255)] | None = None
    """Its Modbus unit. Unset: the entry's."""


class Scaled(Place):
    """A number that stands for a physical value."""

    scale: Number = 1
    """The value is the stored number times this. A negative scale turns the sign."""
    scale_factor: _Address | None = None
    """The address of an int16 in the same table. The value is also multiplied by ten to that power."""


class Reading(Scaled):
    """A value that is read."""

    table: Literal["holding", "input"] = "holding"
    """Whether it is read with function 3 or 4."""


class State(Place):
    """A register that says whether the device is in service."""

    table: Literal["holding", "input"] = "holding"
    """Whether it is read with function 3 or 4."""
    in_service: Annotated[list[_Whole], _OneOrMore, Field(min_length=1)]
    """The numbers at which the device can follow a setpoint."""
    mask: Annotated[_Whole, Field(gt=0)] | None = None
    """The bits that count. Unset: all."""


class Setpoint(Scaled):
    """A register that takes a power."""

    percent_of_kw: Positive | None = None
    """For a value in percent: the power that 100% stands for. Unset: the value is in watts."""


class Write(Place):
    """A fixed number that is written."""

    value: _Stored
    """The number to store, unscaled."""


class Heartbeat(Place):
    """A register that the device wants written regularly."""

    period: Period
    """The wall time from one write to the next."""
    value: _Stored | None = None
    """The number to store. Unset: a count that rises from 1."""


class RegisterMap(Block):
    """What to read from a Modbus device, and what to write to it."""

    word_order: Literal["high-first", "low-first"] = "high-first"
    """The order of the words of a 32-bit or 64-bit number."""
    power: Annotated[list[Reading], _OneOrMore, Field(min_length=1)]
    """Its active power into the grid, in W: one register, or several that are summed."""
    reactive_power: Annotated[list[Reading], _OneOrMore] = []
    """Its reactive power into the grid, in var, in the same way."""
    soc: Reading | None = None
    """Its state of charge, in percent."""
    state: Annotated[list[State], _OneOrMore] = []
    """One or more registers that say whether it is in service."""
    charge_limit: Reading | None = None
    """The most that it may draw, in W. Without both limits, `rated_kw` is required."""
    discharge_limit: Reading | None = None
    """The most that it may feed in, in W."""
    setpoint: Setpoint | None = None
    """One signed register for the power into the grid."""
    charge: Setpoint | None = None
    """Instead of `setpoint`: the register for the power that it draws, as a magnitude."""
    discharge: Setpoint | None = None
    """Instead of `setpoint`: the register for the power that it feeds in."""
    start: Annotated[list[Write], _OneOrMore] = []
    """The writes that take control, in order."""
    charge_mode: Annotated[list[Write], _OneOrMore] = []
    """The writes that it needs before it charges."""
    discharge_mode: Annotated[list[Write], _OneOrMore] = []
    """The writes that it needs before it discharges."""
    exit: Annotated[list[Write], _OneOrMore] = []
    """The writes that hand control back, after the safe setpoint, on every exit."""
    heartbeat: Heartbeat | None = None
    """A register to write regularly, for the device's own watchdog."""
    refresh: Period | None = None
    """How often the start writes, the mode and the setpoint are repeated. Unset: only what changes is written."""
    single_writes: bool = True
    """Whether a single word is written with function 6. If false, all writes use function 16."""
