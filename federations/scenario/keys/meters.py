"""Keys of the meters from which a market estimates its feeder's state."""

from ..values import Block


class Meters(Block):
    pass
