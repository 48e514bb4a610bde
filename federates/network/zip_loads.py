"""Loads that follow the voltage, on a balanced grid.

A load with the shares Z of constant impedance and I of constant current draws its rated power times

    f(V) = 1 + Z (V² - 1) + I (V - 1),

with its own shares for P and for Q. Each load is a node of its own, after the buses, where its rated power is injected.
Arrays have a row for each feeder. Complex ones hold the figure for P, plus j times that for Q.
"""

import numpy as np

from ..sums import sum_by_column
from .model import FeederGrid

SETTLED_MVA = 1e-9
MOST_ROUNDS = 200


class ZipLoads:
    """The voltage-dependent loads of one grid."""

    def __init__(self, grid: FeederGrid) -> None:
        assert grid.zip_shares is not None
        self._buses = grid.buses
        self._load_bus = grid.load_bus
        self._impedance, self._current = grid.zip_shares.T
        self.bus_of_node = np.append(np.arange(grid.buses), grid.load_bus)

    def factors(self, vm_pu: np.ndarray) -> np.ndarray:
        """f by load, at the magnitudes by bus."""
        at_load_pu = vm_pu[:, self._load_bus]
        return 1 + 1j + self._impedance * (at_load_pu**2 - 1) + self._current * (at_load_pu - 1)

    def at_buses_mva(self, injection_mva: np.ndarray, vm_pu: np.ndarray) -> np.ndarray:
        """What really enters each bus at these magnitudes, from the injections by node."""
        at_buses_mva, rated_mva = np.split(injection_mva, [self._buses], axis=1)
        return at_buses_mva + self.of_loads_mva(rated_mva, vm_pu)

    def of_loads_mva(self, rated_mva: np.ndarray, vm_pu: np.ndarray) -> np.ndarray:
        """The loads' part of that, from their rated injections by load."""
        return self._by_bus(rated_mva, self.factors(vm_pu))

    def slopes_mva(self, rated_mva: np.ndarray, vm_pu: np.ndarray) -> np.ndarray:
        """The derivative of that part by each bus's own magnitude."""
        return self._by_bus(rated_mva, 2 * self._impedance * vm_pu[:, self._load_bus] + self._current)

    def _by_bus(self, rated_mva: np.ndarray, factors: np.ndarray) -> np.ndarray:
        p_mw = sum_by_column(np.real(rated_mva) * np.real(factors), self._load_bus, self._buses)
        q_mvar = sum_by_column(np.imag(rated_mva) * np.imag(factors), self._load_bus, self._buses)
        return p_mw + 1j * q_mvar
