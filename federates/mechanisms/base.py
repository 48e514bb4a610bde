"""What a mechanism tells the rest of gridtempo about itself.

The planner, the checks and the analysis never ask which kind of market runs. They ask its `Design`. The two sides
that run in the federates are in `clearing` and `bidding`.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from ..keys.plugins import Plugin
from ..keys.problems import Key, Problem
from ..keys.time_keys import periods_at
from ..keys.values import Block
from ..messages import Bids, Lengths, Message
from ..results import FinishedRun, Metric, TableLayout
from ..run_warnings import RunWarning
from .retail import RetailPrices
from .views import GroupView, PriceView, ScenarioView

if TYPE_CHECKING:  # reading a scenario or a results folder must not load the solvers
    from ..network.interface import Network
    from .bidding import BiddingRules
    from .clearing import ClearingRules

MarketKeys = TypeVar("MarketKeys", bound=Block)


@dataclass(frozen=True)
class MarketPlan:
    """The market of one feeder group, ready to be sent to its federates."""

    bidding: "BiddingRules"
    """The participants' side."""
    clearing: "ClearingRules | None" = None
    """The operator's side. Without one, the group has no market federate."""
    lengths: Lengths = field(default_factory=dict)
    """Those of the lists that only its own messages run over. `line` is the number of lines that it may switch."""
    payees: tuple[str, ...] = ()
    """Further accounts, which trade nothing and only receive money."""
    pays_per_trade: bool = False
    """Whether a trade is paid for one cycle only, rather than for as long as it stands."""
    rates_include_energy: bool = False
    """Whether its dispatch pays whole prices, rather than premiums on the wholesale price."""
    retail: RetailPrices | None = None
    """What all participants see and pay instead of the wholesale price. The first payee takes the difference."""


class Design(Generic[MarketKeys]):
    """One kind of distribution market. A subclass sets `summary`, writes `plan`, and overrides what else it needs.

    An instance holds one feeder group's `market` block as `keys`.
    """

    summary: ClassVar[str]
    """What it is, in a few words, for the reference of `market.kind`."""
    keys_model: ClassVar[type[Block]] = Block
    """The keys that it adds under `market`."""
    participant_keys: ClassVar[tuple[str, ...]] = ()
    """The keys of prosumers and populations that it reads, and that not every market does."""
    bid_message: ClassVar[type[Bids]] = Bids
    """The layout of its bids."""
    dispatch_details: ClassVar[type[Message]] = Message
    """What its dispatch adds to the common fields."""
    tables: ClassVar[Mapping[str, TableLayout]] = {}
    """The result tables that only it fills."""
    metrics: ClassVar[Mapping[str, Metric]] = {}
    """The metrics that `measure` gives."""

    has_prices: ClassVar[bool] = True
    """Whether an operator clears it, and so fills the `prices` table."""
    needs_resources: ClassVar[bool] = True
    """Whether only prosumers and devices bid in it. A group without any then has no market."""
    plans_power_flows: ClassVar[bool] = False
    """Whether it holds limits by power flows of the hours ahead, and not from the feeder's present state."""
    takes_traders: ClassVar[bool] = False
    """Whether a group's scripted `traders` trade in it."""
    holds_apparent_power: ClassVar[bool] = False
    """Whether it can hold ratings in MVA. If not, it gets what the nominal reactive flow leaves of them, in MW."""
    bids_can_expire: ClassVar[bool] = False
    """Whether it takes `market.bid_lifetime`. Its clearing rules' `withdraw` then says what an expired bid becomes."""
    resources_respond: ClassVar[bool] = True
    """Whether prosumers and devices do anything else than they would with no market."""
    takes_schedules: ClassVar[bool] = False
    """Whether all resources make schedules on the prices ahead, also those that do not plan their bids."""
    prices_losses: ClassVar[bool] = False
    """Whether the price that a bid must meet includes the marginal losses to its bus."""
    refuses_learning_agent: ClassVar[str | None] = None
    """Why a learning agent cannot set its resources' power or bids from step to step, if it cannot."""
    longest_step_s: ClassVar[float] = 0.0
    """The wall time that one of its steps may take beyond the scenario's `timeout`."""

    def __init__(self, keys: MarketKeys) -> None:
        self.keys = keys

    def plan(self, group: GroupView) -> MarketPlan:
        """The rules of both sides, for one feeder group."""
        raise NotImplementedError

    def check(self, scenario: ScenarioView) -> Iterator[Problem]:
        """Mistakes in its keys, which stop the run before it starts."""
        yield from ()

    def check_group(self, group: GroupView) -> Iterator[Problem]:
        """What keeps it from running on this group. It is asked once the scenario has no other mistake."""
        yield from ()

    def held_network(self, network: "Network") -> "Network":
        """The network with its ratings in the form that the market can hold."""
        return network if self.holds_apparent_power else network.with_active_ratings()

    def warnings(self, group: GroupView) -> Iterator[RunWarning | str]:
        """What a user should know before it runs on this group. A plain message is of the kind `market`."""
        yield from ()

    def keys_read(self) -> set[str]:
        """The keys under `market` that have an effect on it: its own, and those of the designs that it extends."""
        designs = [design for design in type(self).__mro__ if issubclass(design, Design)]
        keys = {key for design in designs for key in design.keys_model.model_fields}
        return keys | {"margin"} if self.has_prices else keys

    def plugins(self, scenario: ScenarioView) -> Iterator[tuple[Key, Plugin | None]]:
        """The user's classes that it needs, each after the key that must name it."""
        yield from ()

    def periods(self, scenario: ScenarioView) -> list[int]:
        """The ticks after which its rounds recur, of which a warm-up is made a multiple. By default, its `Period`s."""
        return [period for key in self.keys_read() for period in periods_at(self.keys, key)]

    def start_charge(self) -> str:
        """How far it has charged the cars that are plugged in, once it has run for days: a `start_charge`."""
        return "by-price"

    def allows_faster_windows(self) -> bool:
        """Whether it can follow the changing cycle of `timing.windows`."""
        return False

    def switches_lines(self) -> bool:
        """Whether its keys let it open and close lines."""
        return False

    def fixed_energy_price(self) -> float | None:
        """What participants pay for energy from the grid, in $/MWh, where that is not the wholesale price."""
        return None

    def export_terms(self) -> tuple[float | None, float]:
        """What the grid pays for a feeder's export, in $/MWh: a fixed price, or else how much less than it charges."""
        return None, 0.0

    def shared_capacity_kw(self) -> float | None:
        """The most that it lets a feeder's prosumers and devices draw together, if its keys limit that."""
        return None

    def retail_prices(self, run: PriceView) -> RetailPrices | None:
        """What customers see instead of the wholesale price, if anything. Devices then bid around its mean."""
        return None

    def copies_of_each_device(self) -> int:
        """How many times over it simulates each device, which counts toward the limit on a run's size."""
        return 1

    def list_meanings(self) -> Mapping[str, str]:
        """For a stand-in's page: the end of the sentence "Each NAME ...", for each list that its plan adds."""
        return {}

    @staticmethod
    def measure(run: FinishedRun) -> dict[str, Any]:
        """The values of its `metrics`. One that a run has no data for is left out."""
        return {}
