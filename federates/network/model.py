"""Compiled grids. Buses are addressed by position; `bus_names` gives the names that users see."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.sparse as sparse

from .element_profiles import ElementProfiles

BusName = int | str
JoinedBuses = tuple[tuple[int, BusName], ...]  # the position and name of each bus that a closed switch merges away
INTERNAL_BUS = "internal "  # starts the name of a bus that pandapower adds, as at an open switch
NOWHERE = -1  # in place of a position or an index
_SERIES_ELEMENT = np.array([[1, -1], [-1, 1]])  # a branch's admittances, for a series admittance of 1 and no charging


@dataclass(frozen=True, eq=False)
class FeederGrid:
    """A balanced AC network, as arrays. Markets do not read them: they see it through `BalancedNetwork`.

    Admittances are in per unit of `base_mva`, and a missing limit is infinite. *Ties* are the lines that are normally
    open. The *lines* are the branches followed by the ties, and a *topology* is a mask of those that are closed.
    """

    source: str
    """The name or file that it was read from."""
    base_mva: float

    bus_names: tuple[BusName, ...]
    source_buses: np.ndarray
    """pandapower's index of each bus, or -1 for an internal one."""
    base_kv: np.ndarray
    """Each bus's nominal voltage, between lines."""
    substations: np.ndarray
    """The buses at which an external grid holds the voltage's magnitude and angle."""
    voltage_controlled: np.ndarray
    """The buses at which a generator holds the magnitude, as far as its `q_limits_mvar` allow."""
    set_vm_pu: np.ndarray
    """By bus: the magnitude that a generator holds there. It means nothing at other buses."""
    voltage_pu: np.ndarray
    """The complex voltages of the base case, by bus."""
    shunt_pu: np.ndarray
    """The admittance to earth, by bus."""

    branch_buses: np.ndarray
    """(branch, end)"""
    branch_admittance_pu: np.ndarray
    """(branch, end, end): the current into each end, from each end's voltage."""
    branch_limit_mw: np.ndarray
    """The rating in active power. Until a scenario's limits are applied, it holds the source's own ratings."""

    vm_limits_pu: np.ndarray
    """(bus, low and high)"""
    va_limits_rad: np.ndarray
    """(bus, low and high)"""
    q_limits_mvar: np.ndarray
    """(bus, low and high), for the generators that hold a voltage."""
    generation_mva: np.ndarray
    """The fixed output of the grid's own generators, by bus."""
    load_bus: np.ndarray
    """The bus of each of the grid's own loads."""
    load_mva: np.ndarray
    """The nominal draw of each of those loads."""

    branch_limit_mva: np.ndarray
    """The rating in apparent power, at either end."""
    branch_switchable: np.ndarray
    """Marks the branches that may be opened."""
    tie_buses: np.ndarray
    """(tie, end). This and the next three are as for branches."""
    tie_admittance_pu: np.ndarray
    tie_limit_mw: np.ndarray
    tie_limit_mva: np.ndarray
    tie_stub: np.ndarray
    """For each tie, the branch that stands for it while it is open at one end only, or -1."""
    source_lines: np.ndarray
    """pandapower's index of each line, or -1 for a branch of another kind."""
    joined_buses: JoinedBuses = ()
    profiles: ElementProfiles | None = None
    """Those in its file. The plan takes them out, and gives federates only what the run plays."""
    zip_shares: np.ndarray | None = None
    """(load, constant impedance and constant current): the share of P, plus j times that of Q. None: constant power."""
    head_moves: bool = False
    """Whether the transmission grid sets the magnitude at all substations. Otherwise each keeps the base case's."""

    @property
    def buses(self) -> int:
        """How many buses there are."""
        return len(self.bus_names)

    @property
    def load_node(self) -> np.ndarray:
        """Where each load's power is injected: at its bus, or at a node of its own if the loads follow the voltage."""
        return self.load_bus if self.zip_shares is None else self.buses + np.arange(len(self.load_bus))

    @cached_property
    def admittance(self) -> sparse.csc_matrix:
        """The bus admittance matrix, with every diagonal entry stored."""
        diagonal = np.arange(self.buses)
        rows = np.concatenate([np.repeat(self.branch_buses, 2, axis=1).ravel(), diagonal])
        columns = np.concatenate([np.tile(self.branch_buses, 2).ravel(), diagonal])
        values = np.concatenate([self.branch_admittance_pu.ravel(), self.shunt_pu])
        return sparse.csc_matrix((values, (rows, columns)), shape=(self.buses, self.buses))

    @cached_property
    def load_buses(self) -> np.ndarray:
        """The buses whose voltage no source holds, whether or not they have a load."""
        return np.setdiff1d(np.arange(self.buses), np.concatenate([self.substations, self.voltage_controlled]))

    @cached_property
    def substation_phasors(self) -> np.ndarray:
        """Each substation's voltage at a magnitude of 1 pu."""
        return np.exp(1j * np.angle(self.voltage_pu[self.substations]))

    @cached_property
    def limited_generators(self) -> np.ndarray:
        """The `voltage_controlled` buses whose generators have a reactive limit, in rising order."""
        return np.intersect1d(self.voltage_controlled, np.flatnonzero(np.isfinite(self.q_limits_mvar).any(axis=1)))

    @cached_property
    def free_buses(self) -> np.ndarray:
        """The buses whose voltage magnitude can move: the `load_buses` and the `limited_generators`."""
        return np.union1d(self.load_buses, self.limited_generators)

    @cached_property
    def nominal_mva(self) -> np.ndarray:
        """The injection of the grid's own loads, by bus."""
        injection = np.zeros(self.buses, complex)
        np.subtract.at(injection, self.load_bus, self.load_mva)
        return injection

    @property
    def normally_closed(self) -> np.ndarray:
        """The normal topology."""
        return np.arange(len(self.source_lines)) < len(self.branch_buses)

    @property
    def line_buses(self) -> np.ndarray:
        """The bus at each end of each line, (line, end)."""
        return np.concatenate([self.branch_buses, self.tie_buses])

    @property
    def switchable(self) -> np.ndarray:
        """Marks the lines that may be open."""
        return np.concatenate([self.branch_switchable, np.ones(len(self.tie_buses), bool)])

    def switched(self, closed: np.ndarray) -> "FeederGrid":
        """The same buses, with the closed lines in their order as branches. Switch the original grid, not the result.

        An opened line is open at both ends. A closed tie's stub stays, without its charging, so that it carries
        nothing and its internal bus does not float. `voltage_pu` is then only a start for a power flow.
        """
        closed = np.asarray(closed, bool)
        if np.array_equal(closed, self.normally_closed):
            return self
        if closed.shape != self.source_lines.shape or not (closed | self.switchable).all():
            raise ValueError("a topology has one value for each branch and tie, and opens only lines with a switch")
        admittance = np.concatenate([self.branch_admittance_pu, self.tie_admittance_pu])
        is_tie_closed = closed[len(self.branch_buses) :]
        stubs = self.tie_stub[is_tie_closed & (self.tie_stub >= 0)]
        series_admittance = -admittance[stubs, 0, 1]
        admittance[stubs] = series_admittance[:, None, None] * _SERIES_ELEMENT
        return replace(
            self,
            branch_buses=self.line_buses[closed],
            branch_admittance_pu=admittance[closed],
            branch_limit_mw=np.concatenate([self.branch_limit_mw, self.tie_limit_mw])[closed],
            branch_limit_mva=np.concatenate([self.branch_limit_mva, self.tie_limit_mva])[closed],
            branch_switchable=self.switchable[closed],
            source_lines=self.source_lines[closed],
            tie_buses=self.tie_buses[:0],
            tie_admittance_pu=self.tie_admittance_pu[:0],
            tie_limit_mw=self.tie_limit_mw[:0],
            tie_limit_mva=self.tie_limit_mva[:0],
            tie_stub=self.tie_stub[:0],
        )

    def sent_mva(self, voltage_pu: np.ndarray) -> np.ndarray:
        """The complex power that each bus sends into the network and its own shunt, at one feeder's voltages."""
        return self.base_mva * voltage_pu * (self.admittance @ voltage_pu).conj()

    def branch_flows_mva(self, voltage: np.ndarray) -> np.ndarray:
        """Complex power into each end of each branch, (feeder, branch, end), from voltages (feeder, bus)."""
        end_voltage = voltage[:, self.branch_buses]
        from_first_end = self.branch_admittance_pu[:, :, 0] * end_voltage[:, :, :1]
        from_second_end = self.branch_admittance_pu[:, :, 1] * end_voltage[:, :, 1:]
        return self.base_mva * end_voltage * (from_first_end + from_second_end).conj()


@dataclass(frozen=True, eq=False)
class GeneratorList:
    """Every generator in a transmission grid's file, in service or not, for a unit commitment."""

    names: tuple[str, ...]
    is_named: np.ndarray
    """False where the file gives no name, and `names` has the generator's place in the file."""
    bus: np.ndarray
    """NOWHERE if its bus has no supply."""
    dispatched: np.ndarray
    """Its index among the generators that the dispatch sets, or NOWHERE."""
    is_external: np.ndarray
    """Whether it stands for a neighbouring grid."""
    is_in_load: np.ndarray
    """Whether its output is part of the grid's `load_mw`."""
    start_cost: np.ndarray
    stop_cost: np.ndarray
    ramp_mw_per_h: np.ndarray


@dataclass(frozen=True, eq=False)
class TransmissionGrid:
    """A DC network with generator costs.

    A generator costs `cost_quadratic` P^2 plus the greatest of its lines `slope` P + `intercept`, in $/h. One line
    makes a polynomial cost, several a piecewise-linear one.
    """

    source: str
    bus_names: tuple[BusName, ...]
    base_kv: np.ndarray
    """Each bus's nominal voltage, between lines."""
    reference_buses: np.ndarray
    """The buses whose angle is held."""
    load_mw: np.ndarray
    """By bus."""

    branch_buses: np.ndarray
    """(branch, end)"""
    branch_mw_per_rad: np.ndarray
    """The flow for each radian by which the angle across a branch exceeds its `branch_shift_rad`."""
    branch_shift_rad: np.ndarray
    branch_limit_mw: np.ndarray
    branch_angle_limits_rad: np.ndarray
    """(branch, low and high)"""

    generator_bus: np.ndarray
    generator_limits_mw: np.ndarray
    """(generator, low and high)"""
    cost_quadratic: np.ndarray
    """By generator, in $/h per MW²."""
    line_generator: np.ndarray
    """The generator that each line of cost belongs to. These are straight lines, not branches."""
    line_slope: np.ndarray
    """In $/MWh."""
    line_intercept: np.ndarray
    """In $/h."""
    generator_list: GeneratorList
    joined_buses: JoinedBuses = ()
    profiles: ElementProfiles | None = None
    """As in a `FeederGrid`."""
    unplayed: tuple[str, ...] = ()
    """Notes on the generators whose profiles give way to the dispatch."""

    @property
    def buses(self) -> int:
        """How many buses there are."""
        return len(self.bus_names)
