"""The prosumers under `generators`: the auction paper's generator agents."""

from collections.abc import Iterator
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from ...keys.problems import Problem
from ...keys.series import Series
from ...keys.values import Block, Integer, NotNegative, Number, Positive
from ...power_units import KW
from ...profiles import Profile
from ..fleet_settings import FleetSettings
from ..flexibility import MIDDLE_PRIORITY
from ..priced_blocks import PricedBlockSettings
from .base import ProsumerKind
from .inverter_keys import InverterKeys
from .shared_keys import Prosumer


class Offer(Block):
    """One block of a generator's output."""

    kw: Positive
    """The block's size."""
    price: Number
    """The lowest price at which it is sold, in $/MWh."""


class Generator(InverterKeys, Prosumer):
    """The keys of a generator."""

    blocks: list[Offer] = []
    """What it offers."""
    max_kw: Positive | None = None
    """Instead of `blocks`: its rating. An output of P MW then costs `quadratic_cost` P^2 + `linear_cost` P."""
    quadratic_cost: NotNegative = 0
    """With `max_kw`: the cost's quadratic coefficient, in $/h per MW squared."""
    linear_cost: Number = 0
    """With `max_kw`: the cost's linear coefficient, in $/MWh."""
    cut_into: Annotated[Integer, Field(ge=1, le=100)] = 4
    """How many equal blocks the rating is cut into, each offered at its mean cost."""
    follows: Literal["sun", "wind"] | None = None
    """The weather that limits its output."""
    profile: Series | None = None
    """Instead of `follows`: the share of its blocks that is available, over time."""


class GeneratorKind(ProsumerKind[Generator]):
    """A generator, which offers its output in priced blocks."""

    summary = "Prosumers that generate, by name."
    account_class = "generator"
    keys_model = Generator

    def check(self) -> Iterator[Problem]:
        """Its blocks, and what limits them, must each be stated in one way."""
        keys = self.keys
        if bool(keys.blocks) == bool(keys.max_kw):
            yield Problem(self.at, "needs either `blocks` or `max_kw`, and not both")
        if keys.follows and keys.profile:
            yield Problem((*self.at, "profile"), "and `follows` both limit its output; keep one")

    def fleets(self) -> list[FleetSettings]:
        """One unit for each block."""
        size_mw, price = self._blocks()
        draw_mw = np.tile(-size_mw, (len(self.group.feeders), 1))
        return [PricedBlockSettings.following(self._availability(), mw=draw_mw, price=price, priority=MIDDLE_PRIORITY)]

    def why_no_inverter(self) -> None:
        """It has one."""

    def inverter_ratings_mw(self) -> np.ndarray:
        """All its blocks together."""
        size_mw, _ = self._blocks()
        return np.full((len(self.group.feeders), 1), size_mw.sum())

    def _blocks(self) -> tuple[np.ndarray, np.ndarray]:
        """Each block's size in MW, and its price in $/MWh."""
        keys = self.keys
        if keys.max_kw is None:
            size_mw = np.array([block.kw * KW for block in keys.blocks])
            return size_mw, np.array([block.price for block in keys.blocks])
        # The cost is eq. 2 of the auction paper (docs/references.md), without its constant. Between the outputs P1 and
        # P2, the mean of its slope is b + a (P1 + P2).
        count = keys.cut_into if keys.quadratic_cost else 1
        edges_mw = np.linspace(0, keys.max_kw * KW, count + 1)
        mean_cost = keys.linear_cost + keys.quadratic_cost * (edges_mw[1:] + edges_mw[:-1])
        return np.diff(edges_mw), mean_cost

    def _availability(self) -> Profile | None:
        if self.keys.follows == "sun":
            return self.group.sun()
        if self.keys.follows == "wind":
            return self.group.wind()
        return self.group.profile(self.keys.profile)
