"""Keys of guests: other programs that draw or feed power at a bus."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ....federates.keys.values import Block, Duration, File, Integer, Period, Positive, Text

_Name = Annotated[Text, Field(min_length=1)]


class _Signal(Block):
    name: _Name | None = None
    """The signal's name in HELICS. Unset: the guest's name, a slash and this key, such as `charger/p`. A signal may be
    written as its name alone."""

    @model_validator(mode="before")
    @classmethod
    def _text_is_the_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data


class ActivePower(_Signal):
    """`guests.NAME.signals.p`."""

    unit: Literal["W", "kW", "MW", "VA", "kVA", "MVA"] | None = None
    """Unset: the unit that the publication declares, or else kW. The last three are for a complex P + jQ."""
    sign: Literal[1, -1] = 1
    """`1` if power drawn is positive, and `-1` if power fed in is."""


class ReactivePower(_Signal):
    """`guests.NAME.signals.q`."""

    unit: Literal["var", "kvar", "Mvar"] | None = None
    """Unset: the unit that the publication declares, or else kvar."""
    sign: Literal[1, -1] | None = None
    """`1` if reactive power drawn is positive, and `-1` if that fed in is. Unset: as for `p`."""


class Voltage(_Signal):
    """`guests.NAME.signals.voltage`."""

    unit: Literal["pu", "V", "kV"] = "pu"
    """The unit in which it is sent."""
    complex: bool = False
    """Whether it is sent as a complex phasor, and not as its magnitude."""
    base_kv: Positive | None = None
    """What 1 pu is, for V and kV. Unset: the [nominal voltage](guests.md#signals) of its place."""


class Price(_Signal):
    """`guests.NAME.signals.price`."""

    unit: Literal["$/MWh", "$/kWh"] = "$/MWh"
    """The unit in which it is sent."""


class Frequency(_Signal):
    """`guests.NAME.signals.frequency`."""


class Signals(Block):
    """`guests.NAME.signals`: how a guest's own signals map to ours."""

    p: ActivePower = ActivePower()
    """Its active power, which it must publish."""
    q: ReactivePower = ReactivePower()
    """Its reactive power, which it must publish only if the name is given here."""
    voltage: Voltage = Voltage()
    """The voltage at its bus, which it may read."""
    price: Price = Price()
    """The price at its bus, which it may read."""
    frequency: Frequency = Frequency()
    """The grid's frequency in Hz, which it may read if there is a `transmission.frequency`."""


class OpenAdr(Block):
    """`guests.NAME.openadr`: the server that the guest's [OpenADR](openadr.md) clients reach."""

    port: Annotated[Integer, Field(ge=1, le=65_535)]
    """The port that it listens on."""
    host: _Name = "127.0.0.1"
    """The address that it listens on. Any but loopback needs a token."""
    token: Text | None = Field(default=None, repr=False)
    """What clients must send as their bearer token, or as their client secret. Results do not record it."""
    token_env: _Name | None = None
    """Instead of `token`: the name of the environment variable that holds it."""
    expires_after: Period | None = None
    """The wall time after which a reported power counts as zero, unless it is renewed. Unset: three of the report's
    intervals or of the events, whichever is longer, and at least a minute."""


class Guest(Block):
    """The keys under `guests.NAME`."""

    command: Text | None = None
    """The program, with its arguments. It is started without a shell. `{config}` stands for the path of a HELICS config
    made for it. Without `{config}`, it finds the broker at the scenario's `port`. Unset: you start it yourself."""
    openadr: OpenAdr | None = None
    """Instead of `command`: serve its price over [OpenADR 3.1](openadr.md), and take its power from its reports."""
    directory: File | None = None
    """The working folder of `command`. Unset: the folder of the scenario file that gives the command."""
    period: Period
    """The time between its steps. It need not fit any other period."""
    feeder: Text | None = None
    """The feeder that it is on, such as `main-2`. Unset: the first."""
    bus: Text | None = None
    """Its bus on that feeder. On a three-phase feeder it may also be `bus.1` or `bus.1.2`."""
    transmission_bus: Text | None = None
    """Instead of `feeder` and `bus`: the transmission bus at which it is a whole feeder."""
    federate: _Name | None = None
    """The name under which it joins HELICS. Unset: its name here."""
    signals: Signals = Signals()
    registers_signals: bool = False
    """Whether the program registers its signals by calls after it has loaded `{config}`, which then lists none."""
    rated_kw: Positive | None = None
    """The most that it may draw or feed in. Its active power, and its reactive power in kvar, are each cut to this,
    with a warning. Unset: no limit."""
    first_by: Duration | None = None
    """The time on its own clock by which it must have published its active power. Unset: one `period`."""
