"""The scenario's keys, with their defaults and meanings. The reference page is generated from here and `keys`."""

from typing import Annotated, Literal

from pydantic import Field, IPvAnyAddress

from ...analysis.tables import OptionalTable
from .keys.data import Forecast, History, Series
from .keys.devices import Devices
from .keys.exchange import Exchange
from .keys.external import External
from .keys.hardware import Hardware, RealTime
from .keys.markets import Market
from .keys.meters import Meters
from .keys.prosumers import Prosumers
from .keys.weather import Weather
from .values import (
    Block,
    Change,
    Duration,
    Fraction,
    Integer,
    Names,
    NotNegative,
    Number,
    Period,
    PeriodOrCycle,
    Positive,
    Text,
    spelt,
)


class Window(Block):
    start: Duration
    """When it begins."""
    end: Duration
    """When it ends."""
    cycle: Period
    """The cycle within it, which must divide `timing.cycle`. Loads then notice the weather at this pace too."""


class Timing(Block):
    regime: Text | None = None
    """A named set of periods, from `gridtempo list`. Periods written beside it take precedence."""
    cycle: Period = spelt("1s")
    """How often the distribution markets clear."""
    wholesale: Period = spelt("5min")
    """How often the wholesale market clears."""
    physics: PeriodOrCycle = spelt("1s")
    """How often each feeder's power flow is solved; `cycle` makes it follow the market."""
    devices: PeriodOrCycle = spelt("1s")
    """How often loads notice the weather, events and the wholesale price; may be `cycle`."""
    windows: list[Window] = []
    """Stretches in which the differential market runs faster. The physics then follow the fastest cycle throughout."""
    record: PeriodOrCycle | None = None
    """The shortest time between rows of a table. Unset: feeders at every physics step, trades at every cycle, and
    prices at the longer of the two."""


class Transmission(Block):
    grid: Text = "case9"
    """A [grid](grids.md) with generator costs: a pandapower network's name, or a file."""
    metering: Literal["instant", "mean"] = "instant"
    """Whether a clearing sees the feeders' power at that instant, or their mean over the last interval."""
    replace_load: bool = True
    """Whether feeders replace the grid's own load at their bus, or add to it."""
    value_of_lost_load: Positive = 10_000
    """The price at which load is shed, in $/MWh."""
    line_limits_mw: dict[str, Positive] = {}
    """Ratings that replace the grid's, by the names of a line's buses: `{6-7: 20}`."""
    load_profile: Series | None = None
    """The grid's own loads over time, as a share of their nominal draw. Unset: the history's load, or constant."""
    prices: Series | None = None
    """Wholesale prices to replay at every bus, in $/MWh, instead of a dispatch."""


class Limits(Block):
    vm_min_pu: Positive | None = None
    """Lowest voltage. Unset: the grid's own, or 0.9."""
    vm_max_pu: Positive | None = None
    """Highest voltage. Unset: the grid's own, or 1.1."""
    angle_deg: Positive | None = None
    """Largest voltage angle either side of the substation's."""
    line_limits_mw: dict[str, Positive] = {}
    """Active-power ratings that replace the grid's, by the names of a line's buses: `{2-3: 3.2}`."""
    line_limits_mva: dict[str, Positive] = {}
    """The same for apparent power."""


class Flexible(Block):
    share: Fraction = 0
    """The share of each feeder's loads, drawn at random, that respond to prices."""
    curve: Literal["linear", "logarithmic", "polynomial"] = "linear"
    """The shape of their demand curve."""
    slope: NotNegative = 0.215
    """The share of its nominal draw that a load gives up per $/MWh, at the reference price. 0 means no response."""
    exponent: Annotated[Positive, Field(le=10)] = 2
    """The degree of the polynomial curve."""
    reference_price: Number | None = None
    """The price at which a load draws its nominal power, in $/MWh. Unset: the run's first wholesale price."""
    rating: Annotated[Positive, Field(ge=1)] = 2
    """The most that a load draws, as a multiple of its nominal power."""


class Clouds(Block):
    cover: Fraction = 0.4
    """The share of the time that a feeder is shaded."""
    depth: Fraction = 0.8
    """The share of the sun that a cloud hides."""
    spell: Period = spelt("90s")
    """The mean time between chances for the sky to change."""
    ramp: Duration = spelt("10s")
    """How long a cloud's edge takes to pass."""
    correlation: Fraction = 0.8
    """The correlation between the shade on any two feeders."""


class Solar(Block):
    share: Annotated[Change, Field(ge=0)] = 0
    """Behind-the-meter output in full sun, as a share of each inflexible load's nominal draw."""
    profile: Series | None = None
    """The sun over time, as a share of full sun. Negative values count as zero. Unset: full sun."""
    clouds: Clouds | None = None
    """Synthetic random clouds."""


class Fluctuation(Block):
    size: Fraction = 0.02
    """How far each inflexible load wanders, as a share of its nominal draw."""
    period: Period = spelt("10s")
    """The time between its random turning points."""


class Event(Block):
    start: Duration
    """When the event begins."""
    end: Duration | None = None
    """When it begins to pass. Unset: never."""
    ramp: Duration = spelt("0s")
    """How long it takes to come and to go."""
    shade: Fraction = 0
    """The share of the sun that it hides."""
    load_change: Change = 0
    """The change in inflexible demand, as a share of the nominal draw."""
    feeders: Names = []
    """The feeders that it reaches, by name (`main-3`). Empty: all of the group."""


class Trader(Block):
    bus: Text
    """The trader's bus."""
    side: Literal["buy", "sell"]
    """Whether it buys or sells."""
    price: Number
    """Its first price, in $/MWh or $/Mvarh, as a premium on the wholesale price."""
    name: Text | None = None
    """Its name in the results. Unset: side and bus, such as `seller-2`."""
    product: Literal["active", "reactive"] = "active"
    """What it trades."""
    slope: NotNegative = 0
    """How far its price moves against it per MW or Mvar traded."""
    quantity: Positive = 1
    """The most that it trades in all, in MW or Mvar."""
    start: Duration = spelt("0s")
    """When it starts to bid."""
    end: Duration | None = None
    """When it stops; a buyer then gives back what it bought. Unset: never."""


class FeederGroup(Block):
    grid: Text = "case33bw"
    """A [grid](grids.md): a pandapower network's name, or a file."""
    count: Annotated[Integer, Field(ge=1, le=10_000)] = 1
    """How many copies there are. They are named after the group: `main-1`, `main-2`, ..."""
    bus: Annotated[Names, Field(min_length=1)] = spelt(7)
    """The transmission bus, or a list of buses that the feeders take in turn."""
    load_profile: Series | None = None
    """Every load's nominal draw over time, as a share of the grid's. Unset: the history's load, or constant."""
    limits: Limits = Limits()
    meters: Meters | None = None
    """The meters from which the market estimates the feeder's state. Unset: it sees the exact state."""
    flexible: Flexible = Flexible()
    solar: Solar = Solar()
    fluctuation: Fluctuation | None = None
    """Synthetic random variation of the inflexible loads."""
    events: list[Event] = []
    """Scripted clouds and load changes."""
    traders: list[Trader] = []
    """Scripted buyers and sellers, on every feeder of the group."""
    prosumers: Prosumers = Prosumers()
    devices: dict[str, Devices] = {}
    """Populations of devices, by name, on every feeder of the group. They add to the grid's own load."""


class Outage(Block):
    start: Duration
    """From when every message sent is lost."""
    end: Duration | None = None
    """Until when. Unset: the end of the run."""
    feeders: Names = []
    """The feeders or groups that it reaches. Empty: those of the link."""


class Link(Block):
    delay: Duration = spelt("0s")
    """The time that every message takes."""
    jitter: Duration = spelt("0s")
    """A further delay, drawn for each message between zero and this."""
    loss: Fraction = 0
    """The probability that a message is lost."""
    feeders: Names = []
    """The feeders or groups whose messages are affected. Empty: all."""
    outages: list[Outage] = []
    """Times at which the link is down."""


class Links(Block):
    bids: Link = Link()
    """From the population to the market."""
    dispatch: Link = Link()
    """From the market to the population."""
    state: Link = Link()
    """From the feeders to the market."""
    price: Link = Link()
    """From the wholesale market to the population and the market."""


class Record(Block):
    tables: list[OptionalTable] = [
        "feeders",
        "voltages",
        "trades",
        "prices",
        "clearings",
        "resources",
        "blocks",
        "lines",
        "schedules",
    ]
    """The large tables to keep. The others, and the metrics, are always kept."""
    boundaries: Names = []
    """The federates whose signals are recorded, to be replayed in their place."""


class Host(Block):
    address: IPvAnyAddress
    """The IPv4 address at which the other machines reach this one."""
    federates: Names = []
    """The federates that it runs, by name or pattern (`feeder-*`). The first host also runs all the others."""
    python: Text | None = None
    """Its Python interpreter, with gridtempo installed. Unset: the one that runs `export`."""


class Settings(Block):
    name: Text = "scenario"
    """The name of the results folder and the report. Unset: the file's name."""
    description: Text = ""
    """A sentence for `gridtempo list` and the report."""
    seed: Annotated[Integer, Field(ge=0)] = 1
    """The seed of every random draw."""
    duration: Period = spelt("30min")
    """Simulated time. Steps run from zero up to and including it."""
    start: Text | None = None
    """The local date and time of time zero: `2017-06-12`, `2017-06-12 16:00`, or `16:00` for any day. Unset: the last
    days of the history, and without one each file's first value."""
    timezone: Text | None = None
    """The zone of `start` and of the local days, such as `Europe/Madrid`. Unset: that of the files, or UTC."""
    timing: Timing = Timing()
    transmission: Transmission = Transmission()
    feeders: Annotated[dict[str, FeederGroup], Field(min_length=1)] = {"main": FeederGroup()}
    """Named groups of like feeders."""
    weather: Weather = Weather()
    market: Market = Market()
    history: History | None = None
    """Hourly prices and loads up to the end of the run. Without a file, they are synthetic. The loads follow it."""
    forecast: Forecast | None = None
    """The forecaster. It also runs, with its defaults, when there is an exchange."""
    exchange: Exchange | None = None
    """The hourly demand response exchange. Unset: none."""
    links: Links = Links()
    real_time: RealTime | None = None
    """Holds the run to the wall clock. Unset: it runs as fast as it can."""
    hardware: dict[str, Hardware] = {}
    """Real or emulated equipment, by name."""
    external: dict[str, External] = {}
    """Federates that another program plays, by name."""
    record: Record = Record()
    solvers: Literal["fast", "reference"] = "fast"
    """`reference` puts pandapower and cvxpy in the loop."""
    placement: Literal["single", "by-role", "by-federate"] | None = None
    """Which federates share a process. Unset: `single` for `run`, `by-role` for `export`."""
    feeders_per_federate: Annotated[Integer, Field(ge=1)] = 1
    """How many feeders of a group one federate solves."""
    skip_quiet: bool = True
    """Whether a federate sleeps through steps at which nothing changes for it."""
    timeout: Period = spelt("60s")
    """The wall time after which a process that has not joined, or a run that stands still, is given up."""
    hosts: dict[str, Host] = {}
    """Machines, for `export`. The first runs the broker and keeps the results."""
    port: Annotated[Integer, Field(ge=1024, le=65_533)] = 23_500
    """With `hosts`: the first of three consecutive TCP ports on the first host."""
