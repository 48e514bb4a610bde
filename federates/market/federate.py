"""Takes bids, feeder states and wholesale prices, and publishes dispatch."""

from dataclasses import dataclass

import numpy as np

from ..bids import Bids, BusValues, Dispatch, Slots
from ..grids.model import FeederGrid
from ..runtime.ports import Ports
from ..timebase import NEVER
from .differential import DifferentialMarket
from .mechanism import Mechanism, Observation
from .rules import DifferentialRules


@dataclass(frozen=True)
class MarketConfig:
    grid: FeederGrid
    feeders: tuple[str, ...]
    slots: Slots
    rules: DifferentialRules
    cycle: int
    record_period: int


class Market:
    def __init__(self, config: MarketConfig, ports: Ports) -> None:
        names, buses = config.feeders, config.grid.bus_names
        self._config = config
        self._ports = ports
        self._mechanism: Mechanism = DifferentialMarket(config.grid, config.slots, len(names), config.rules)
        self._bids = Bids(ports.inputs["bids"].value)
        self._state = BusValues(ports.inputs["state"].value)
        self._dispatch = Dispatch(ports.outputs["dispatch"].value)
        by_bus = {"feeder": [name for name in names for _ in buses], "bus": buses * len(names)}
        self._prices = ports.recorder.table("prices", by_bus, config.record_period)
        self._clearings = ports.recorder.table("clearings", {"feeder": names})
        self._trading_cycles = np.zeros(len(names))
        self._binding_cycles = np.zeros(len(names))

    def step(self, now: int) -> int:
        state, price = self._ports.inputs["state"], self._ports.inputs["price"]
        wholesale_price = np.where(price.known, price.value[:, 0], np.nan)
        outcome = self._mechanism.clear(
            Observation(self._bids, self._state, wholesale_price, state.known, state.changed)
        )
        moved, dispatch, figures = outcome.moved, self._dispatch, outcome.figures
        dispatch.sequence[moved] += 1
        dispatch.answers[moved] = self._bids.sequence[moved]
        dispatch.position[moved] = outcome.position[moved]
        dispatch.rate[moved] = outcome.rate[moved]
        dispatch.newest[moved] = outcome.newest[moved]

        buses = self._config.grid.buses
        self._prices.hold(now, dlmp_p=outcome.dlmp[:, :buses], dlmp_q=outcome.dlmp[:, buses:])
        rows = (moved | ~np.isnan(figures["vm_error_pu"])).nonzero()[0]
        self._clearings.add(now, rows, **{name: values[rows] for name, values in figures.items()})
        traded = figures["sold_mw"] > 0
        self._trading_cycles += traded
        self._binding_cycles += traded & (figures["binding_limits"] > 0)
        return now + 1 if moved.any() else NEVER

    def finish(self, end: int) -> None:
        self._ports.recorder.totals(
            self._config.feeders, trading_cycles=self._trading_cycles, binding_cycles=self._binding_cycles
        )
