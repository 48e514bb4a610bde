"""The keys of voltage-dependent loads."""

from typing import Annotated

from pydantic import Field

from ....federates.keys.values import Block, Change

# Shares that are fitted to measurements may be negative, or above 1.
_Share = Annotated[Change, Field(ge=-20, le=20)]


class ZipShares(Block):
    """How one kind of power follows the voltage. The rest of the load has constant power."""

    impedance: _Share = 0
    """The share of constant impedance, which grows with the square of the voltage."""
    current: _Share = 0
    """The share of constant current, which grows with the voltage."""


class ZipLoads(Block):
    """The shares of all of a balanced grid's own loads."""

    p: ZipShares = ZipShares()
    q: ZipShares | None = None
    """The shares for reactive power. Unset: those of `p`."""
