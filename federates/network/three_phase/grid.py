"""A compiled three-phase feeder, as plain arrays.

A *node* is one conductor of a bus, as in OpenDSS. Voltages are in per unit of each node's `node_base_v`, and powers
in MVA. Wherever a node is named, `ground` stands for the earth.

A *port* is a pair of nodes across which something is connected. A *place* is one or more ports that share an
injection equally. The places are what the `Network` interface calls its nodes. They come in this order:

1. the *phases*: one for each phase of each bus, to its neutral, or to the next phase where nothing is grounded,
2. the file's loads,
3. its *sources*: PV systems, generators and storage,
4. the head, whose port carries nothing,
5. whatever else the scenario connects to, such as `bus.1.2`.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..opendss.script import Script
from .feeder_map import FeederMap
from .load_models import LoadModels

FIXED = 0  # the number of the factor that is always 1
NO_SHAPE = -1


@dataclass(frozen=True, eq=False)
class Entries:
    """A matrix with a column for each node, as the sum of its entries.

    Each `admittance_pu` is multiplied by two `factors`, (entry, 2). A factor is FIXED, or 1 + the number of a control.
    """

    row: np.ndarray
    node: np.ndarray
    admittance_pu: np.ndarray
    factors: np.ndarray

    def in_rows(self, is_kept: np.ndarray) -> "Entries":
        """Only the entries of the rows that a mask picks."""
        kept = is_kept[self.row]
        return Entries(self.row[kept], self.node[kept], self.admittance_pu[kept], self.factors[kept])


@dataclass(frozen=True, eq=False)
class Controls:
    """The regulated windings, followed by the steps of the switched capacitors.

    A winding's *setting* is its tap in pu. A step's is 1 while it is on, and otherwise 0.
    """

    elements: tuple[str, ...]
    part: np.ndarray
    """Which winding or step of its element each one is, from 1."""
    base_setting: np.ndarray
    tap_step_pu: np.ndarray
    """By winding."""
    are_active: bool
    """False if the file switches its controls off."""

    @property
    def taps(self) -> int:
        """How many are windings."""
        return len(self.tap_step_pu)

    def factors(self, settings: np.ndarray) -> np.ndarray:
        """The factors of `Entries`, (feeder, factor), for settings (feeder, control)."""
        tap_factors = self.base_setting[: self.taps] / settings[:, : self.taps]
        return np.hstack([np.ones((len(settings), 1)), tap_factors, settings[:, self.taps :]])


@dataclass(frozen=True, eq=False)
class Ports:
    """All ports, in the order of their places."""

    place: np.ndarray
    nodes: np.ndarray
    """(port, 2). The port's voltage is the first node's less the second's."""
    base_v: np.ndarray
    share: np.ndarray
    """Of its place's injection."""
    model: np.ndarray
    """Its row in the grid's `load_models`."""


@dataclass(frozen=True, eq=False)
class Branches:
    """Each phase of a line or a transformer is a branch. The power into one of its ends is a sum of *terms*.

    A term is the voltage at a node, times the conjugate of one conductor's current. Branch b has the ends 2b and
    2b + 1. One more end comes last, whose terms add up to the power from the head.
    """

    elements: tuple[str, ...]
    """By branch: its element's name, such as `line.l13`."""
    places: np.ndarray
    """(branch, end): the phase that each end is on."""
    term_end: np.ndarray
    term_voltage: Entries
    """A row for each term. Its voltage is against the bus's neutral, so these are plain weights."""
    term_current: Entries
    term_source_pu: np.ndarray
    """By term: the part of its current that does not depend on the voltages."""


@dataclass(frozen=True, eq=False)
class Shape:
    """A factor over time, which repeats. Its points lie `interval_s` apart, or else at the `hours`."""

    factors: np.ndarray
    interval_s: float
    hours: np.ndarray


@dataclass(frozen=True, eq=False)
class LoadShapes:
    """What moves the file's loads and sources in OpenDSS's time `mode`: `daily`, `yearly` or `duty`."""

    mode: str
    shapes: tuple[Shape, ...]
    p_shape: np.ndarray
    """By load: the shape of its active power, or NO_SHAPE."""
    q_shape: np.ndarray
    source_interval_s: float
    """How often the sources may change on their own. Infinite if they never do."""
    are_on: bool = True

    def switched_off(self) -> "LoadShapes":
        """The same with loads that have no shapes, and sources that stay as in the base case."""
        none = np.full_like(self.p_shape, NO_SHAPE)
        return LoadShapes(mode=self.mode, shapes=(), p_shape=none, q_shape=none, source_interval_s=np.inf, are_on=False)


@dataclass(frozen=True, eq=False)
class ThreePhaseGrid:
    """An unbalanced feeder. It shares the names of `FeederGrid` that the planner reads, with places for buses."""

    source: str
    script: Script
    notes: tuple[str, ...]

    node_names: tuple[str, ...]
    node_base_v: np.ndarray
    node_voltage_pu: np.ndarray
    """Those of the base case."""
    is_ungrounded: np.ndarray
    """By node."""
    admittance: Entries
    """Of the network and the source's impedance, without any load."""
    source_current_pu: np.ndarray
    """By node: what the transmission grid would feed into a short circuit."""
    source_vm_pu: float
    """The `pu` of the file's first voltage source."""
    controls: Controls

    bus_names: tuple[str, ...]
    """By place: a name such as `671.1`, or its element's, such as `load.634a`."""
    place_bus: tuple[str, ...]
    """By place: the name of its bus."""
    phase_number: np.ndarray
    """By phase: the number of its node at its bus."""
    loads: int
    sources: int
    ports: Ports
    load_models: LoadModels
    load_mva: np.ndarray
    """By load: its draw at its rated voltage."""
    source_mva: np.ndarray
    """By source: its output in the base case."""
    load_shapes: LoadShapes

    branches: Branches
    branch_limit_mw: np.ndarray
    branch_limit_mva: np.ndarray
    vm_limits_pu: np.ndarray
    """(phase, low and high)"""

    feeder_map: FeederMap
    recorded: np.ndarray
    """The phases that have rows in the tables of voltages and prices."""
    connected: np.ndarray
    """The places at which the scenario has anything of its own."""
    mismatch_pu: float = 0.0
    """How far the voltages of the base case by our own equations lie from OpenDSS's."""
    head_moves: bool = False
    """Whether the transmission grid sets that `pu`. Any further sources move in proportion."""

    @property
    def ground(self) -> int:
        """The number that stands for the earth among the nodes. It is also their count."""
        return len(self.node_names)

    @property
    def buses(self) -> int:
        """How many places there are."""
        return len(self.bus_names)

    @property
    def phases(self) -> int:
        """How many of the places are phases."""
        return len(self.phase_number)

    @property
    def load_bus(self) -> np.ndarray:
        """The place of each load."""
        return self.phases + np.arange(self.loads)

    @property
    def source_places(self) -> np.ndarray:
        """The place of each source."""
        return self.phases + self.loads + np.arange(self.sources)

    @property
    def substations(self) -> np.ndarray:
        """The place of the head."""
        return np.array([self.phases + self.loads + self.sources])

    @cached_property
    def load_buses(self) -> np.ndarray:
        """The phases beyond the head's own bus."""
        head_bus = self.place_bus[self.substations[0]]
        return np.flatnonzero(np.array(self.place_bus[: self.phases]) != head_bus)

    @property
    def load_node(self) -> np.ndarray:
        """Where each load's power is injected, which is its own place."""
        return self.load_bus

    @cached_property
    def nominal_mva(self) -> np.ndarray:
        """The injection of the file's loads, by place."""
        injection_mva = np.zeros(self.buses, complex)
        injection_mva[self.load_bus] = -self.load_mva
        return injection_mva

    @cached_property
    def generation_mva(self) -> np.ndarray:
        """The base case's output of the file's sources, by place."""
        injection_mva = np.zeros(self.buses, complex)
        injection_mva[self.source_places] = self.source_mva
        return injection_mva

    @cached_property
    def first_ports(self) -> np.ndarray:
        """By place: its first port, whose voltage counts as the place's."""
        return np.searchsorted(self.ports.place, np.arange(self.buses))

    @property
    def moves_on_its_own(self) -> bool:
        """Whether its state can change while the injections do not."""
        has_controls = self.controls.are_active and len(self.controls.elements) > 0
        return has_controls or bool(np.isfinite(self.load_shapes.source_interval_s))
