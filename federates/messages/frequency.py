"""The grid's frequency."""

from .fields import Field, Message


class GridFrequency(Message):
    """From the frequency's federate, which steps whenever any reader does.

    A role whose turn comes after it reads `hz`. One whose turn comes before it reads `next_hz`, a step later.
    """

    hz = Field("Hz", "The frequency at this step")
    next_hz = Field("Hz", "The frequency at the sender's next step")
