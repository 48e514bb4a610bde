"""The grid's frequency, and the market for the fast reserves that answer it."""

from .fields import Field, Message


class GridFrequency(Message):
    """From the frequency's federate, which steps whenever any reader does.

    A role whose turn comes after it reads `hz`. One whose turn comes before it reads `next_hz`, a step later.
    """

    hz = Field("Hz", "The frequency at this step")
    next_hz = Field("Hz", "The frequency at the sender's next step")


class ReserveOffers(Message):
    """From the population to its market, beside the bids: the fast reserve that each pool holds."""

    mw = Field("MW", "How much less it can draw at once", ("pool",))
    price = Field("$/MWh", "What it asks for that, as a premium on the wholesale price", ("pool",))


class ReserveAwards(Message):
    """From the market to the population, beside the dispatch: the fast reserve that each pool is to deliver."""

    mw = Field("MW", "How much less it is to draw", ("pool",))
    price = Field("$/MWh", "The premium that it gets for what it delivers", ("pool",))
