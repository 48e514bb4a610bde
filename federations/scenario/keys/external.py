"""Keys of external federates."""

from ..values import Block


class External(Block):
    pass
