"""The fields of a signal, and the names behind its rows and values, for a stand-in's page."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

from ...federates.mechanisms.registry import design_of
from ...federates.messages import (
    BusVoltage,
    DayAhead,
    Dispatch,
    FeederHead,
    FeederState,
    Field,
    Injections,
    Message,
    Reductions,
    SellerMeters,
    SellerOffers,
    WholesalePrice,
)
from ...federates.messages.exchange import LONGEST_DAY_H
from ...federates.network.feeders import network_of
from ...federates.population.config import PopulationConfig
from ...federates.runtime.wiring import FederateSpec
from ..plan.exchange import party_names
from ..plan.names import group_of
from ..plan.signals import sizes_of
from ..scenario.schema import Settings

# By the name of a port. Those of the bids and the dispatch depend on the market.
_MESSAGES: dict[str, type[Message]] = {
    "injections": Injections,
    "state": FeederState,
    "head": FeederHead,
    "price": WholesalePrice,
    "substation": BusVoltage,
    "forecast": DayAhead,
    "reductions": Reductions,
    "meters": SellerMeters,
    "offers": SellerOffers,
}


class SignalLayout:
    """How one signal is laid out. That depends on its feeder `group`; for the forecast, any group will do."""

    def __init__(self, settings: Settings, signal: str, specs: Sequence[FederateSpec]) -> None:
        self._settings = settings
        bank = _user_of(signal, "feeder", specs)
        # Not all of a bank's signals reach the population, but its injections come from there.
        group_signal = signal if bank is None else bank.inputs["injections"].signals[0].name
        population = _user_of(group_signal, "population", specs)
        if population is None:
            population = next(spec for spec in specs if spec.role == "population")
        self._population: PopulationConfig = population.config
        self._design = design_of(settings.market_of(group_of(self._population.feeders[0])))
        banks = (spec.config for spec in specs if spec.role == "feeder")
        self._grid = next(config.grid for config in banks if config.feeders[0] in self._population.feeders)
        self._feeders = self._population.feeders if bank is None else bank.config.feeders
        self.group = population.name.removeprefix("population-")
        self.lengths = {**self._population.lengths, "hour": LONGEST_DAY_H}

    def fields(self, port_name: str) -> list[Field]:
        """The fields of a row that hold any values. There are none for a port that a stand-in need not read."""
        if port_name == "bids":
            declared = self._design.bid_message.fields()
        elif port_name == "dispatch":
            declared = Dispatch.fields() + self._design.dispatch_details.fields()
        else:
            declared = _MESSAGES.get(port_name, Message).fields()
        return [field for field in declared if field.size(self.lengths)]

    def rows(self) -> str:
        """The feeders of the signal's rows, as Markdown."""
        return _listed(self._feeders)

    def meaning_of(self, list_name: str) -> str:
        """The end of the sentence "Each NAME ...", as Markdown, for one of the lists that fields run over."""
        grid = self._grid
        match list_name:
            case "account" | "participant" | "pool":
                return f"as name, bus and product:\n\n{_listed(self._accounts(list_name))}"
            case "line":
                ends = ([grid.bus_names[bus] for bus in line] for line in grid.line_buses)
                return f"by the buses at its ends:\n\n{_listed(ends)}"
            case "bus":
                return f"by name:\n\n{_listed(network_of(grid).node_names)}"
            case "seller" if self._settings.exchange is not None:
                return f"by name:\n\n{_listed(party_names(self._settings.exchange.sellers))}"
            case "hour":
                return "from the local midnight."
        return self._design.list_meanings().get(list_name, "in order.")

    def _accounts(self, list_name: str) -> list[list[Any]]:
        config = self._population
        products = ["Q" if is_reactive else "P" for is_reactive in config.participants.accounts.reactive]
        accounts = [list(account) for account in zip(config.names, config.buses, products, strict=True)]
        if list_name == "pool":
            return accounts[config.participants.pools]
        return accounts[: self.lengths[list_name]]


def _user_of(signal: str, role: str, specs: Sequence[FederateSpec]) -> FederateSpec | None:
    """The federate of that role which sends or reads the signal."""
    return next((spec for spec in specs if spec.role == role and signal in sizes_of(spec.inputs | spec.outputs)), None)


def _listed(items: Iterable[Any]) -> str:
    """An indented block of JSON on one line, in which no name can be read as markup."""
    return f"    {json.dumps(list(items), ensure_ascii=False)}"
