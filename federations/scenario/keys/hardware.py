"""Keys of real time and of hardware."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from ....federates.keys.values import (
    Block,
    Duration,
    Integer,
    NotNegative,
    Number,
    Period,
    Positive,
    Text,
    as_in_a_file,
)
from .registers import RegisterMap, Serial

_Port = Annotated[Integer, Field(ge=1, le=65_535)]


class RealTime(Block):
    """Holds a run to the wall clock."""

    speed: Annotated[Positive, Field(ge=1e-3)] = 1
    """Simulated seconds for each second of the wall clock."""
    on_overrun: Literal["warn", "stop"] = "warn"
    """What happens when a cycle ends after the next was due."""
    allowed_misses: Annotated[Integer, Field(ge=0)] = 0
    """For `stop`: how many late cycles are tolerated."""


class Channel(Block):
    """One value of a UDP frame."""

    name: Text
    """What the value is; a channel may be written as its name alone."""
    scale: Number = 1
    """The frame holds our value (in MW, Mvar, per unit, radians or Hz) times this."""
    integer: bool = False
    """Whether the frame holds it as an integer."""

    @model_validator(mode="before")
    @classmethod
    def _text_is_the_name(cls, data: Any) -> Any:
        return {"name": data} if isinstance(data, str) else data


class Fault(Block):
    """A spell in which the emulator misbehaves."""

    kind: Literal["silent", "garbage", "nan", "stuck"]
    """What goes wrong."""
    start: Duration
    """When the fault begins, on the emulator's own clock."""
    end: Duration | None = None
    """When the fault ends. Unset: never."""


class Emulator(Block):
    """An emulated inverter, which is started in the place of a real one."""

    lag: Duration = as_in_a_file("200ms")
    """The time constant with which its power follows the setpoint."""
    noise_kw: NotNegative = 0
    """The standard deviation of its meter."""
    faults: list[Fault] = []
    """Faults to rehearse."""
    models: Literal[700, 100, 110] = 700
    """SunSpec: the 700 series, or the older models with integers (100) or floats (110)."""
    quirks: list[Text] = []
    """SunSpec: [habits of real devices](protocols.md#quirks) to rehearse, by name."""


class Hardware(Block):
    """Real equipment that takes the place of a storage prosumer, of a PV plant, or of a whole feeder."""

    feeder: Text = "main-1"
    """The feeder that it is on, or that it stands for."""
    device: Text | None = None
    """The `storage` prosumer, or the [PV plant](protocols.md#pv-inverters), that it stands for.
    Unset: the whole feeder."""
    protocol: Literal["sunspec", "modbus", "udp"]
    """How it is reached."""
    host: Text | None = None
    """Its address. There is no default."""
    port: _Port | None = None
    """Its port."""
    serial: Serial | None = None
    """SunSpec and Modbus: a serial line with Modbus RTU, instead of `host` and `port`."""
    registers: RegisterMap | None = None
    """Modbus: the [map](registers.md) of its registers."""
    emulator: Emulator | None = None
    """Instead of an address: start an emulator of the device, on loopback."""
    unit: Annotated[Integer, Field(ge=0, le=255)] = 1
    """Its Modbus unit, or its device number in OPAL-RT's frames."""
    setpoint_sign: Literal[1, -1] = 1
    """SunSpec: 1 if a positive `WSet` means generation on this device. Modbus: -1 swaps the map's two directions."""
    sign_checked: bool = False
    """SunSpec and Modbus: set it once you have seen the battery run the way that it is told. Until then, or until
    its charge shows that, it gets only the smaller of its two limits."""
    reading_sign: Literal[1, -1] = 1
    """-1 if it reports its active power with the opposite sign: a battery that reads negative while it discharges."""
    reversion: Duration = as_in_a_file("5s")
    """SunSpec: how long after our last write the device returns to the safe setpoint by itself. 0s: it has no timer."""
    base: Annotated[Integer, Field(ge=0, le=65_532)] | None = None
    """SunSpec: the register at which its map starts. Unset: 40000, 0 and 50000 are tried."""
    on_exit: Literal["hold", "restore"] = "hold"
    """SunSpec, for `WSet`: whether the battery keeps the safe setpoint after a run, or returns to the mode that it had.
    Model 124 and PV limits are always restored."""
    layout: Literal["gtnet", "opal", "villas"] = "gtnet"
    """UDP: the frames' layout."""
    listen_host: Text | None = None
    """UDP: our own address toward it. Unset: the one that reaches `host`."""
    listen_port: _Port | None = None
    """UDP: the port to which it sends. Unset: it answers to where our frames come from."""
    send: list[Channel] = []
    """UDP: the values of our frames, which may include `frequency_hz`. For a device, unset means `p_mw`."""
    receive: list[Channel] = []
    """UDP: the values of its frames. For a device, unset means `p_mw`, `q_mvar`, `soc`."""
    rated_kw: Positive | None = None
    """The largest setpoint either way. Unset: the storage's ratings, or twice the feeder's nominal load.
    Required if a SunSpec or Modbus device gives no rating."""
    ramp_kw_per_s: Positive | None = None
    """The fastest change of a setpoint. Unset: no limit."""
    safe_kw: Number = 0
    """A device's setpoint at the start, while it is silent, and on every exit. A feeder's are zero."""
    stale_after: Period = as_in_a_file("500ms")
    """The wall time after which a reading is too old."""
    hold: Duration = as_in_a_file("2s")
    """For how long after `stale_after` the last good reading is still used."""
    on_silence: Literal["model", "stop"] = "stop"
    """What happens once `hold` has passed, or the device says that it is out of service."""
    response_time: Period = as_in_a_file("5s")
    """The wall time that a device may take to reach a new setpoint."""
    tolerance_kw: Positive | None = None
    """How far its power may then be off, beside 10% of the setpoint. Unset: 5% of its smaller limit, and at least 1%
    of its rating."""
    on_not_following: Literal["warn", "stop"] = "warn"
    """What happens when a device's power does not [follow its setpoint](hardware.md#following-and-signs)."""
    on_wrong_sign: Literal["warn", "stop"] = "stop"
    """What happens when it moves against its setpoint. With `stop`, a battery gets a small power until it has moved
    the right way."""
