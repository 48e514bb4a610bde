"""Compiled grids. Buses are addressed by position; `bus_names` gives the names that users see."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sparse

BusName = int | str
INTERNAL_BUS = "internal "  # starts the name of a bus that pandapower adds, as at an open switch


@dataclass(frozen=True, eq=False)
class FeederGrid:
    """A balanced AC network. Admittances are in per unit of `base_mva`; a missing limit is infinite."""

    source: str
    base_mva: float
    bus_names: tuple[BusName, ...]
    source_buses: np.ndarray
    substations: np.ndarray
    voltage_controlled: np.ndarray
    voltage_pu: np.ndarray
    shunt_pu: np.ndarray
    branch_buses: np.ndarray  # (branch, end)
    branch_admittance_pu: np.ndarray  # (branch, end, end): the current into each end from each end's voltage
    branch_limit_mw: np.ndarray
    vm_limits_pu: np.ndarray  # (bus, low and high), as are the next two
    va_limits_rad: np.ndarray
    q_limits_mvar: np.ndarray
    generation_mva: np.ndarray
    load_bus: np.ndarray
    load_mva: np.ndarray

    @property
    def buses(self) -> int:
        return len(self.bus_names)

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
        """Buses whose voltage is free."""
        return np.setdiff1d(np.arange(self.buses), np.concatenate([self.substations, self.voltage_controlled]))

    @cached_property
    def nominal_mva(self) -> np.ndarray:
        """The injection of the grid's own loads, by bus."""
        injection = np.zeros(self.buses, complex)
        np.subtract.at(injection, self.load_bus, self.load_mva)
        return injection

    def branch_flows_mva(self, voltage: np.ndarray) -> np.ndarray:
        """Complex power into each end of each branch, (feeder, branch, end), from voltages (feeder, bus)."""
        ends = voltage[:, self.branch_buses]
        y = self.branch_admittance_pu
        current = y[:, :, 0] * ends[:, :, :1] + y[:, :, 1] * ends[:, :, 1:]
        return self.base_mva * ends * current.conj()


@dataclass(frozen=True, eq=False)
class TransmissionGrid:
    """A DC network with generator costs.

    A generator costs `cost_quadratic` P^2 plus the greatest of its lines `slope` P + `intercept`, in $/h. One line
    makes a polynomial cost, several a piecewise-linear one.
    """

    source: str
    bus_names: tuple[BusName, ...]
    reference_buses: np.ndarray
    load_mw: np.ndarray
    branch_buses: np.ndarray
    branch_mw_per_rad: np.ndarray
    branch_shift_rad: np.ndarray
    branch_limit_mw: np.ndarray
    generator_bus: np.ndarray
    generator_limits_mw: np.ndarray
    cost_quadratic: np.ndarray
    line_generator: np.ndarray
    line_slope: np.ndarray
    line_intercept: np.ndarray

    @property
    def buses(self) -> int:
        return len(self.bus_names)
