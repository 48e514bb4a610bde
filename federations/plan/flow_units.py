"""The units of the transmission grid's AC power flow."""

import numpy as np

from ...federates.network.ac_transmission import VoltageSupport
from ...federates.network.compiling.cache import ac_transmission, transmission_grid
from ...federates.network.model import NOWHERE
from ..scenario.schema import Settings
from .units import planned_units


def flow_units(settings: Settings) -> VoltageSupport:
    """Those that the wholesale market dispatches, in its order, and then the synchronous condensers that it leaves out.

    A unit supports the voltage as the grid's generator of its name does. Any other plant has unity power factor.
    """
    grid = transmission_grid(settings.transmission.grid)
    listed = grid.generator_list
    generators = ac_transmission(settings.transmission.grid).generators
    rows = np.flatnonzero(listed.dispatched != NOWHERE)
    if settings.day_ahead is None:
        return generators.of(rows)

    units = planned_units(settings)
    condensers = rows[~grid.generator_limits_mw.any(axis=1)]
    row_by_name = {name: row for row, name in enumerate(listed.names)}
    if settings.transmission.units is not None:
        rows = np.array([row_by_name[unit.name] for unit in units.thermal], int)
    renewables = np.array([row_by_name.get(name, NOWHERE) for name in units.renewable_names], int)
    renewables[listed.bus[renewables] != units.renewable_bus] = NOWHERE
    rows = np.append(rows, renewables)
    condensers = np.setdiff1d(condensers, rows)
    rows = np.append(rows, condensers)
    is_listed = rows != NOWHERE
    return VoltageSupport(
        bus=np.concatenate([units.thermal_bus, units.renewable_bus, listed.bus[condensers]]),
        set_vm_pu=np.where(is_listed, generators.set_vm_pu[rows], np.nan),
        q_limits_mvar=np.where(is_listed[:, None], generators.q_limits_mvar[rows], 0.0),
    )
