"""The scenario's keys, with their defaults and meanings. The reference page is generated from here and `keys`."""

from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, Self

from pydantic import Field, IPvAnyAddress, PrivateAttr

from ...analysis.tables import OPTIONAL_TABLES, OptionalTable
from ...federates.keys.problems import Key
from ...federates.keys.values import Block, Duration, Integer, Names, Period, Text, as_in_a_file
from ...federates.network.compiling.grid_source import is_opendss
from .keys.data import Forecast, History
from .keys.day_ahead import DayAhead
from .keys.exchange import Exchange
from .keys.external import External, Observer
from .keys.feeders import FeederGroup
from .keys.guests import Guest
from .keys.hardware import Hardware, RealTime
from .keys.markets import Market, overlaid, states
from .keys.reserves import Reserve
from .keys.timing import Links, Timing
from .keys.transmission import Transmission
from .keys.weather import Weather, overlaid_weather


class Record(Block):
    """`record`: what a run keeps."""

    tables: list[OptionalTable] = list(OPTIONAL_TABLES)
    """The large tables to keep. The others, and the metrics, are always kept."""
    boundaries: Names = []
    """The federates whose signals are recorded, to be replayed in their place."""


class Host(Block):
    """`hosts.NAME`: one machine of a run across several."""

    address: IPvAnyAddress
    """The IPv4 address at which the other machines reach this one."""
    federates: Names = []
    """The federates that it runs, by name or pattern (`feeder-*`). The first host also runs all the others."""
    python: Text | None = None
    """Its Python interpreter, with gridtempo installed. Unset: the one that runs `export`."""


@dataclass(frozen=True)
class _Origin:
    """Where a scenario's values came from. Scenarios with equal values are equal, whatever their origins."""

    shipped_places: dict[Key, str] = field(default_factory=dict, compare=False)


class Settings(Block):
    """A whole scenario, with its values checked one by one. Times are in ticks."""

    name: Text = "scenario"
    """The name of the results folder and the report. Unset: the file's name."""
    description: Text = ""
    """A sentence for `gridtempo list` and the report."""
    headline: Names = []
    """The [metrics](results.md#metrics) with which the terminal and the report lead. Unset: they are
    [chosen](results.md#the-headline) by what the scenario uses."""
    seed: Annotated[Integer, Field(ge=0)] = 1
    """The seed of every random draw."""
    duration: Period = as_in_a_file("30min")
    """Simulated time. Steps run from zero up to and including it."""
    warm_up: Duration = as_in_a_file("0s")
    """How long everything runs [before time zero](time.md#warm-up). Nothing of that time is recorded or scored."""
    start: Text | None = None
    """The local date and time of time zero: `2017-06-12`, `2017-06-12 16:00`, or `16:00` for any day. Unset: the last
    days of the history, and without one each file's first value."""
    timezone: Text | None = None
    """The zone of `start` and of the local days, such as `Europe/Madrid`. Unset: that of the files, or UTC."""
    start_charge: Literal["own", "at-once", "evenly", "by-price"] = "own"
    """How cars that came before time zero [have charged](comparing.md#the-start). `own`: as their market would have
    left them, which is its steady state."""
    timing: Timing = Timing()
    transmission: Transmission = Transmission()
    day_ahead: DayAhead | None = None
    """The [day-ahead market](day-ahead.md), with unit commitment and ramps. Unset: none."""
    feeders: Annotated[dict[str, FeederGroup], Field(min_length=1)] = {"main": FeederGroup()}
    """Named groups of like feeders."""
    weather: Weather = Weather()
    market: Market = Market()
    history: History | None = None
    """The [history](exchange.md#the-history) of hourly prices and loads, up to the end of the run. Without a file it is
    synthetic. The grids' loads follow its load."""
    forecast: Forecast | None = None
    """The forecaster. It also runs, with its defaults, when there is an exchange."""
    exchange: Exchange | None = None
    """The hourly demand response exchange. Unset: none."""
    reserves: dict[str, Reserve] = {}
    """[Fast reserves](reserves.md) with which devices answer a falling frequency, by name."""
    links: Links = Links()
    real_time: RealTime | None = None
    """Holds the run to the wall clock. Unset: it runs as fast as it can."""
    hardware: dict[str, Hardware] = {}
    """Real or emulated equipment, by name."""
    external: dict[str, External] = {}
    """Federates that another program plays, by name."""
    watch: Names = []
    """[Scalar signals](watch.md) to publish and record, such as `main-1/p_mw` or `main-1/18/vm_pu`."""
    observers: dict[str, Observer] = {}
    """Your own federates that read the signals of `watch`, by name."""
    guests: dict[str, Guest] = {}
    """[Other programs](guests.md) that draw or feed power at a bus, by name."""
    record: Record = Record()
    solvers: Literal["fast", "reference"] = "fast"
    """`reference` solves the power flows with pandapower and the dispatches with cvxpy, as a slow, independent
    check."""
    placement: Literal["single", "by-role", "by-federate"] | None = None
    """Which federates share a process. Unset: `single` for `run`, `by-role` for `export`."""
    feeders_per_federate: Annotated[Integer, Field(ge=1)] = 1
    """How many feeders of a group one federate solves."""
    skip_quiet: bool = True
    """Whether a federate sleeps through steps at which nothing changes for it."""
    timeout: Period = as_in_a_file("60s")
    """The wall time after which a process that has not joined, or a run that stands still, is given up."""
    hosts: dict[str, Host] = {}
    """Machines, for `export`. The first runs the broker and keeps the results."""
    port: Annotated[Integer, Field(ge=1024, le=65_533)] = 23_500
    """The broker's first [port](helics.md#ports), with `hosts`, in an export with an external federate, if you
    start one yourself, or for a guest with its own config."""

    _origin: _Origin = PrivateAttr(default_factory=_Origin)
    _time_zero: int = PrivateAttr(default=0)

    @property
    def time_zero(self) -> int:
        """Where time zero lies on the clock of these settings: at 0 as written, and after the warm-up as planned."""
        return self._time_zero

    def begun_earlier(self, ticks: int) -> Self:
        """A copy whose clock starts this long before time zero, in the place of its `warm_up`. No `Moment` moves."""
        earlier = self.model_copy(update={"duration": ticks + self.duration, "warm_up": 0})
        earlier._time_zero = ticks
        return earlier

    @property
    def shipped_places(self) -> dict[Key, str]:
        """The keys that a shipped file set, and not the user, each with its place. Loading a scenario fills it."""
        return self._origin.shipped_places

    def market_of(self, group: str) -> Market:
        """The market of a feeder group: the scenario's, with the keys that the group replaces."""
        own = self.feeders[group].market
        return self.market if own is None else overlaid(self.market, own)

    @property
    def serves_openadr(self) -> bool:
        """Whether a guest is reached over OpenADR, which needs the wall clock and a port of its own."""
        return any(keys.openadr is not None for keys in self.guests.values())

    def weather_of(self, group: str | None) -> Weather:
        """The weather of a feeder group: the scenario's, with the keys that the group replaces."""
        own = None if group is None else self.feeders[group].weather
        return self.weather if own is None else overlaid_weather(self.weather, own)


def as_plain(settings: Settings) -> dict[str, Any]:
    """Every key spelt out, as a file would hold it. The regime is dropped: its periods are already there."""
    plain = settings.model_dump(mode="json")
    plain["timing"]["regime"] = None
    has_three_phases = any(is_opendss(group.grid) for group in settings.feeders.values())
    if has_three_phases and not states(settings.market, ("auction", "switching")):
        del plain["market"]["auction"]["switching"]  # written out, its default would ask for what `check` refuses
    return plain


def as_recorded(settings: Settings) -> dict[str, Any]:
    """`as_plain` without the secrets, for results. What stands in a token's place is itself refused as a token."""
    plain = as_plain(settings)
    for guest in plain["guests"].values():
        if guest["openadr"] is not None and guest["openadr"]["token"] is not None:
            guest["openadr"]["token"] = "(not recorded)"
    return plain
