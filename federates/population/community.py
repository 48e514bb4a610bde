"""All participants on a group of feeders, side by side in the market's slots."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TypeVar

import numpy as np

from ..bids import HOUSE_SLOTS, Bids, BusValues, Slots
from .agents import Agents, BiddingRules, Conduct, Offers
from .loads import Loads, LoadSettings
from .traders import Traders, TraderSettings

_Record = TypeVar("_Record", Conduct, Offers)


@dataclass(frozen=True)
class CommunitySettings:
    """Slots are the loads, then the traders, then the house. Reactive injections are by bus."""

    slots: Slots
    loads: LoadSettings
    traders: TraderSettings
    rules: BiddingRules
    fixed_mvar: np.ndarray
    profiled_mvar: np.ndarray


class Community:
    def __init__(self, settings: CommunitySettings, feeders: Sequence[str]) -> None:
        self._settings = settings
        self.loads = Loads(settings.loads, feeders, settings.rules)
        self._agents: list[Agents] = [self.loads]
        if len(settings.traders.side):
            self._agents.append(Traders(settings.traders, len(feeders), settings.rules))
        stops = np.cumsum([agents.cover.shape[1] for agents in self._agents]).tolist()
        self._columns = [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]
        self._cover = np.hstack([agents.cover for agents in self._agents])
        self._by_slot = np.zeros((len(feeders), len(settings.slots)))

    def sense(self, now: int, price: np.ndarray, first_price: np.ndarray) -> int:
        return min(agents.sense(now, price, first_price) for agents in self._agents)

    def act(self, position: np.ndarray, injections: BusValues) -> Conduct:
        """Hold the dispatched positions, and write the resulting injections."""
        pairs = zip(self._agents, self._columns, strict=True)
        conduct = _side_by_side([agents.act(position[:, own]) for agents, own in pairs])
        injections.nodes[:] = self._by_node(conduct.injection)
        injections.second[:] += self._settings.fixed_mvar + self._settings.profiled_mvar * self.loads.level
        injections.traded[:] = self._by_node(position[:, :-HOUSE_SLOTS] * ~self._cover)
        return conduct

    def bid(self, position: np.ndarray, bids: Bids) -> None:
        pairs = zip(self._agents, self._columns, strict=True)
        offers = _side_by_side([agents.bid(position[:, own]) for agents, own in pairs])
        bids.side[:], bids.price[:], bids.quantity[:] = offers.side, offers.price, offers.quantity
        bids.position[:], bids.cover[:] = position[:, :-HOUSE_SLOTS], self._cover

    def _by_node(self, power: np.ndarray) -> np.ndarray:
        self._by_slot[:, :-HOUSE_SLOTS] = power
        return self._settings.slots.by_node(self._by_slot)


def _side_by_side(parts: list[_Record]) -> _Record:
    if len(parts) == 1:
        return parts[0]
    return type(parts[0])(*(np.hstack([getattr(part, field.name) for part in parts]) for field in fields(parts[0])))
