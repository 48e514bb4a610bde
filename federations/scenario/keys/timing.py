"""Keys of the periods at which things happen, and of the communication links between federates."""

from ....federates.keys.values import (
    Block,
    Duration,
    Fraction,
    Moment,
    Names,
    Period,
    PeriodOrCycle,
    Text,
    as_in_a_file,
)


class Window(Block):
    """An item of `timing.windows`: a part of the run with a shorter market cycle."""

    start: Moment
    """When the faster cycle begins, counted from time zero."""
    end: Moment
    """When the faster cycle ends, counted from time zero."""
    cycle: Period
    """The market's cycle within the window, which must divide `timing.cycle`. Loads then respond to the weather at this
    pace too."""


class Timing(Block):
    """The keys under `timing`."""

    regime: Text | None = None
    """A named set of periods, from `gridtempo list`. Periods written beside it take precedence."""
    cycle: Period = as_in_a_file("1s")
    """How often the distribution markets clear."""
    wholesale: Period = as_in_a_file("5min")
    """How often the wholesale market clears."""
    physics: PeriodOrCycle = as_in_a_file("1s")
    """How often each feeder's power flow is solved. The word `cycle` makes it once in every market cycle."""
    devices: PeriodOrCycle = as_in_a_file("1s")
    """How often loads and devices respond to the weather, events and the wholesale price. The word `cycle` makes it
    once in every market cycle. With prosumers or devices, it must divide a day."""
    windows: list[Window] = []
    """Parts of the run in which the differential market clears more often. The power flow then follows the shortest
    cycle for the whole run."""
    record: PeriodOrCycle | None = None
    """The shortest time between rows of a result table. Unset: feeders are recorded at every power flow, trades at
    every cycle, and prices at the longer of those two periods."""


class Outage(Block):
    """An item of `links.LINK.outages`: a time in which the link loses every message."""

    start: Moment
    """When the link goes down, counted from time zero. Every message sent during the outage is lost."""
    end: Moment | None = None
    """When the link comes back, counted from time zero. Unset: never."""
    feeders: Names = []
    """The feeders, or groups of feeders, that the outage affects. Empty: those of the link's own `feeders`."""


class Link(Block):
    """The keys under `links.LINK`. By default a link is perfect."""

    delay: Duration = as_in_a_file("0s")
    """The time that every message on the link takes to arrive."""
    jitter: Duration = as_in_a_file("0s")
    """The longest random delay that is added to `delay`. Each message draws its own, between zero and this."""
    loss: Fraction = 0
    """The probability that a message on the link is lost."""
    feeders: Names = []
    """The feeders, groups of feeders or guests whose messages are delayed or lost. Empty: all."""
    outages: list[Outage] = []
    """Times at which the link is down."""


class Links(Block):
    """The keys under `links`: the paths on which messages can be late or lost."""

    bids: Link = Link()
    """The link that carries bids from the participants to their feeder's market."""
    dispatch: Link = Link()
    """The link that carries awards from a feeder's market to the participants."""
    state: Link = Link()
    """The link that carries a feeder's measured state to its market."""
    price: Link = Link()
    """The link that carries the wholesale price to the participants and the feeders' markets."""
    to_guests: Link = Link()
    """The link that carries its voltage and its price to each guest."""
    from_guests: Link = Link()
    """The link that carries each guest's power to its bus."""
