"""What the meters of a balanced grid would read at a state."""

import numpy as np

from ..interface import MeasurementModel, MeterSites
from ..model import FeederGrid
from ..zip_loads import ZipLoads
from .power_terms import PowerTerms, between_buses


class BalancedMeasurements(MeasurementModel):
    """Each row is a sum of the quantities of `PowerTerms`. `MeasurementModel` describes each public member."""

    def __init__(self, grid: FeederGrid, meters: MeterSites, injections: np.ndarray) -> None:
        self._terms = terms = PowerTerms(grid, between_buses(grid, meters.flow_nodes))
        flow_sites = grid.buses + np.arange(len(meters.flow_nodes))
        sites_by_meter = [np.array([site]) for site in (*flow_sites, *meters.injection_nodes)]
        if meters.head:
            sites_by_meter.append(grid.substations)

        quantities_by_row = [
            *terms.state(meters.voltage_nodes + grid.buses)[:, None],
            *(terms.active(sites) for sites in sites_by_meter),
            *(terms.reactive(sites) for sites in sites_by_meter),
            *terms.injection(injections)[:, None],
        ]
        self.rows = len(quantities_by_row)
        self._quantities = np.concatenate(quantities_by_row)
        self._quantity_row = np.repeat(np.arange(self.rows), [len(quantities) for quantities in quantities_by_row])

        gradients = terms.gradients(self._quantities)
        self._entries = gradients.entry
        self._buses = grid.buses
        self.entry_row = self._quantity_row[gradients.owner]
        self.entry_state = gradients.state
        self.free_states = terms.free_states

    def evaluate(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, derivatives = self._terms.evaluate(vm_pu=state[None, self._buses :], va_rad=state[None, : self._buses])
        return np.bincount(self._quantity_row, values[0, self._quantities]), derivatives[0, self._entries]


class ZipMeasurements(BalancedMeasurements):
    """Where loads follow the voltage, a meter reads the true power, but what is expected of a load is its rated one.

    So the rows of the `injections` are what each bus would inject with its assumed loads at 1 pu.
    """

    def __init__(self, grid: FeederGrid, meters: MeterSites, injections: np.ndarray) -> None:
        super().__init__(grid, meters, injections)
        self._loads = ZipLoads(grid)
        self._injections = injections
        self._injection_rows = np.arange(self.rows - len(injections), self.rows)
        self._rated_mva = -grid.load_mva[None]
        self.entry_row = np.append(self.entry_row, self._injection_rows)
        self.entry_state = np.append(self.entry_state, grid.buses + injections % grid.buses)

    def assume(self, injection: np.ndarray) -> np.ndarray:
        rated_mw, rated_mvar = injection.reshape(2, -1)[:, self._buses :]
        self._rated_mva = (rated_mw + 1j * rated_mvar)[None]
        return np.append(rated_mw, rated_mvar)

    def evaluate(self, state: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        values, entries = super().evaluate(state)
        vm_pu = state[None, self._buses :]
        at_rated_mva = self._loads.of_loads_mva(self._rated_mva, np.ones_like(vm_pu))
        values[self._injection_rows] -= self._by_row(self._loads.of_loads_mva(self._rated_mva, vm_pu) - at_rated_mva)
        return values, np.append(entries, -self._by_row(self._loads.slopes_mva(self._rated_mva, vm_pu)))

    def _by_row(self, by_bus_mva: np.ndarray) -> np.ndarray:
        return np.append(np.real(by_bus_mva), np.imag(by_bus_mva))[self._injections]
