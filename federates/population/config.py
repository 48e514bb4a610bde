"""What a population is built from. Times are in ticks."""

from dataclasses import dataclass

import numpy as np

from ..mechanisms.bidding import BiddingRules
from ..mechanisms.retail import RetailPrices
from ..messages import Lengths, ParticipantIndex
from ..network.model import BusName
from ..resources.enrolled_devices import EnrolledDevices
from ..resources.hardware_units import HardwarePlace
from ..resources.loads import LoadSettings
from ..resources.portfolio import PortfolioSettings
from ..resources.reserve_terms import ReserveTerms
from ..resources.traders import TraderSettings
from ..timebase import Cadence
from .inverters.settings import InverterSettings


@dataclass(frozen=True)
class ParticipantSettings:
    """Who is on each feeder of a group, and how they bid.

    The `accounts` are those of the loads, the traders, the portfolio's pools, the market's payees, and last the
    market's own.
    """

    accounts: ParticipantIndex
    loads: LoadSettings
    traders: TraderSettings
    portfolio: PortfolioSettings | None
    bidding: BiddingRules
    fixed_mvar: np.ndarray
    """By bus, the reactive injection that never changes."""
    profiled_mvar: np.ndarray
    """By bus, the reactive injection that follows the load profile."""

    @property
    def pools(self) -> slice:
        """The accounts of the prosumers and devices."""
        first = len(self.loads.nominal_mw) + len(self.traders.side)
        count = 0 if self.portfolio is None else int(self.portfolio.pool.max()) + 1
        return slice(first, first + count)


@dataclass(frozen=True)
class SheddingSettings:
    """What a population needs to shed load for the transmission grid."""

    physics_period: int
    value_of_lost_load: float
    """In $/MWh."""


@dataclass(frozen=True)
class PopulationConfig:
    """The population of one feeder group."""

    participants: ParticipantSettings
    feeders: tuple[str, ...]
    names: tuple[str, ...]
    """Each account's participant."""
    buses: tuple[BusName, ...]
    """Each account's bus."""
    classes: tuple[tuple[str, ...], ...]
    """Each account's class, by feeder, since the flexible loads are drawn on each."""
    lengths: Lengths
    """Of the lists in the group's messages."""
    pays_per_trade: bool
    """Whether a trade is paid for one cycle only, rather than for as long as it stands."""
    rates_include_energy: bool
    """Whether the dispatch pays whole prices, rather than premiums on the wholesale price."""
    cycle: int
    clearings: Cadence
    """When the market clears."""
    sensing: Cadence
    """When the loads notice the weather and the price."""
    wholesale_period: int
    record_period: int
    """The interval of the `trades` table."""
    resources: tuple[tuple[str, str], ...]
    """The name and the kind of each prosumer and each population of devices."""
    resource_period: int
    """The interval of the `resources` table."""
    seller_names: tuple[str, ...] = ()
    """Those of the exchange's sellers."""
    enrolled_devices: EnrolledDevices | None = None
    """The devices that they aggregate, if this group has any."""
    shedding: SheddingSettings | None = None
    """None if the transmission grid sends no orders to shed."""
    reserves: tuple[ReserveTerms, ...] = ()
    """The fast reserves that its units hold."""
    inverters: InverterSettings | None = None
    """None if no inverter follows a curve."""
    hardware: tuple[HardwarePlace, ...] = ()
    """The units that are real equipment."""
    retail: RetailPrices | None = None
    """What all participants see and pay instead of the wholesale price. The first payee takes the difference."""
    first_price: np.ndarray | None = None
    """By feeder, in $/MWh: what stands for the first wholesale price after a warm-up. None: the first that clears."""
    first_substation_pu: np.ndarray | None = None
    """By feeder: its substation's voltage until the transmission grid has sent one. None if the bidder reads none."""
