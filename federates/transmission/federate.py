"""The transmission federate: meters the feeders, clears the wholesale market, and publishes each feeder's price."""

from dataclasses import dataclass, field, replace

import numpy as np

from ..hourly_means import Clearings
from ..messages import FeederHead, ShedOrder, SolvedPower, WholesalePrice
from ..network.model import TransmissionGrid
from ..played_profiles import PlayedProfiles
from ..profiles import Profile
from ..runtime.ports import Ports
from .cleared_hours import ClearedHours
from .coupling.ac_flow import Generation
from .coupling.federate import Coupling, CouplingConfig
from .day_ahead.config import DayAheadConfig
from .day_ahead.federate import TwoMarkets
from .dispatch import EconomicDispatch, WholesaleResult
from .losses import LostUnit, lost_mw
from .markets import FreeDispatch, ReplayedPrices, Repriced, WholesaleMarket
from .meters import HeadMeters
from .shedding import Shedding, SheddingConfig, onto_real_load


@dataclass(frozen=True)
class TransmissionConfig:
    """What the transmission federate is given."""

    grid: TransmissionGrid
    feeders: tuple[str, ...]
    feeder_bus: np.ndarray  # the position of each feeder's transmission bus
    mean_metering: bool  # clear on each feeder's mean draw since the last step, rather than on its latest
    value_of_lost_load: float  # $/MWh
    reference: bool  # solve through cvxpy
    load_profile: Profile  # a factor on the grid's own loads
    replayed_price: Profile | None  # $/MWh at every bus, in place of a dispatch
    own_profiles: PlayedProfiles | None = None  # those of the grid's file
    day_ahead: DayAheadConfig | None = None
    lost_units: tuple[LostUnit, ...] = ()
    reported: Clearings | None = None  # for a forecaster that learns from what clears
    shedding: SheddingConfig = field(default_factory=SheddingConfig)
    coupling: CouplingConfig | None = None  # with `transmission.flow: ac`


class Transmission:
    """Runs the wholesale market at every step, and bills each feeder for what it draws."""

    def __init__(self, config: TransmissionConfig, ports: Ports) -> None:
        self._config = config
        self._ports = ports
        self._heads = FeederHead(ports.inputs["head"].value)
        self._price = WholesalePrice(ports.outputs["price"].value).price
        self._meters = HeadMeters(self._heads, self._price, mean_metering=config.mean_metering)
        self._two_markets = _two_markets(config, ports)
        self._market = self._two_markets or _market(config)
        self._shedding = self._open_shedding()
        self._wholesale = ports.recorder.table("wholesale", {"bus": config.grid.bus_names})
        self._feeders_at_bus = np.bincount(config.feeder_bus, minlength=config.grid.buses)
        self._cleared_hours = None
        if config.reported is not None:
            self._cleared_hours = ClearedHours(ports.outputs["cleared"].value, config.feeder_bus, config.reported)
        self._coupling = None
        if config.coupling is not None:
            self._coupling = Coupling(config.coupling, config.grid, config.feeder_bus, ports)

    def step(self, now: int) -> int:
        """Read the meters, clear the market, and publish its prices. Between clearings, only solve the AC flow."""
        if self._coupling is not None and not self._coupling.begin_step(now):
            self._solve_flow(now)
            return now + 1
        self._meters.read(now)
        demand_mw = self._shedding.demand_mw(now, self._meters.draw_mw)
        if self._ports.ends_warm_up(now):
            self._meters.end_warm_up()
            self._shedding.end_warm_up()
        feeders_mw = self._by_bus(demand_mw)
        if self._two_markets is None:
            own_load_mw = self._own_load_mw(now)
            load_mw = own_load_mw + feeders_mw
        else:
            self._two_markets.advance(now, self._meters.interval_mwh)
            load_mw = self._two_markets.smooth_load_mw(now, feeders_mw)
            own_load_mw = self._two_markets.own_mw
            demand_mw = self._shedding.as_dispatched(demand_mw, by_bus_mw=load_mw - own_load_mw)
        load_mw += lost_mw(self._config.lost_units, now, len(load_mw))
        result = self._market.clear(now, load_mw)
        if self._config.lost_units:
            result = replace(result, shed_mw=onto_real_load(result.shed_mw, own_load_mw + self._by_bus(demand_mw)))
        self._price[:] = result.lmp[self._config.feeder_bus]
        self._order_shedding(demand_mw, own_load_mw=own_load_mw, shed_mw=result.shed_mw)
        if self._cleared_hours is not None:
            self._ports.outputs["cleared"].is_muted = not self._cleared_hours.add(now, load_mw, result.lmp)
        if self._coupling is not None:
            own_shed_mw = self._shedding.own_part_mw(demand_mw, own_load_mw=own_load_mw, shed_mw=result.shed_mw)
            self._coupling.dispatch(self._generation(result), own_shed_mw)
        self._record(now, load_mw, result, vm_pu=self._solve_flow(now))
        return now + 1  # so that no step is skipped

    def finish(self, end: int) -> None:
        """Record each feeder's energy and bill for the whole run."""
        meters = self._meters
        meters.read(end)
        bills = {"head_bill": meters.bill}
        if self._two_markets is not None:
            bill = self._two_markets.finish(end, meters.interval_mwh, self._config.feeders)
            bills = {"head_bill": bill, "day_ahead_gain": meters.bill - bill}
        self._ports.recorder.totals(
            self._config.feeders,
            head_energy_mwh=meters.energy_mwh,
            **bills,
            shed_ignored_mwh=self._shedding.ignored_mwh(end),
        )
        if self._coupling is not None:
            self._coupling.finish(end)

    def _open_shedding(self) -> Shedding:
        config = self._config
        ports = self._ports
        has_signals = "shed" in ports.outputs
        return Shedding(
            config.shedding,
            config.feeder_bus,
            heads=self._heads,
            unserved=SolvedPower(ports.inputs["unserved"].value) if has_signals else SolvedPower.zeros(0),
            orders=ShedOrder(ports.outputs["shed"].value) if has_signals else ShedOrder.zeros(0),
            mean_metering=config.mean_metering,
        )

    def _order_shedding(self, demand_mw: np.ndarray, *, own_load_mw: np.ndarray, shed_mw: np.ndarray) -> None:
        self._shedding.order(demand_mw=demand_mw, own_load_mw=own_load_mw, shed_mw=shed_mw)
        if "shed" in self._ports.outputs:
            self._ports.outputs["shed"].is_muted = not self._shedding.has_news

    def _generation(self, result: WholesaleResult) -> Generation:
        if self._two_markets is None:
            return Generation.all_running(result.output_mw, self._config.grid.generator_limits_mw)
        clearing = self._two_markets.latest_clearing
        return Generation(
            output_mw=result.output_mw,
            limits_mw=np.column_stack([clearing.low_mw, clearing.high_mw]),
            is_on=clearing.online > 0,
            spill_mw=clearing.spill_mw,
        )

    def _solve_flow(self, now: int) -> np.ndarray:
        """The voltage magnitudes by bus, of which a DC grid has none."""
        buses = self._config.grid.buses
        if self._coupling is None:
            return np.full(buses, np.nan)
        return self._coupling.step(now, lost_mw=lost_mw(self._config.lost_units, now, buses))

    def _own_load_mw(self, now: int) -> np.ndarray:
        """The grid's own loads, by bus."""
        config = self._config
        load_mw = config.grid.load_mw * config.load_profile.at(now)
        if config.own_profiles is not None:
            load_mw -= np.real(config.own_profiles.departure_mva(now))
        return load_mw

    def _by_bus(self, by_feeder: np.ndarray) -> np.ndarray:
        return np.bincount(self._config.feeder_bus, weights=by_feeder, minlength=self._config.grid.buses)

    def _record(self, now: int, load_mw: np.ndarray, result: WholesaleResult, vm_pu: np.ndarray) -> None:
        self._wholesale.add(
            now,
            lmp=result.lmp,
            load_mw=load_mw,
            lmp_energy=np.full(len(load_mw), result.lmp_energy),
            lmp_congestion=result.lmp - result.lmp_energy,
            generation_mw=result.generation_mw,
            shed_mw=result.shed_mw,
            feeders=self._feeders_at_bus,
            vm_pu=vm_pu,
        )


def _two_markets(config: TransmissionConfig, ports: Ports) -> TwoMarkets | None:
    if config.day_ahead is None:
        return None
    return TwoMarkets(
        config.day_ahead,
        config.grid,
        ports,
        feeder_bus=config.feeder_bus,
        mean_metering=config.mean_metering,
        value_of_lost_load=config.value_of_lost_load,
        reference=config.reference,
    )


def _market(config: TransmissionConfig) -> WholesaleMarket:
    if config.replayed_price is not None and config.coupling is None:
        return ReplayedPrices(config.replayed_price)
    market = FreeDispatch(EconomicDispatch(config.grid, config.value_of_lost_load, reference=config.reference))
    return market if config.replayed_price is None else Repriced(market, config.replayed_price)
