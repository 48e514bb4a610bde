"""The wholesale price with which a run without a warm-up opens. It is the flexible loads' default reference price."""

import numpy as np

from ...federates.errors import RunError
from ...federates.network.compiling.cache import transmission_grid
from ..scenario.schema import Settings
from .expected_dispatch import ExpectedDispatch
from .expected_prices import expected_load_mw
from .grids import bus_positions, planned_transmission
from .profiles import replayed_price


def expected_first_price(settings: Settings, name: str, more_load_mw: np.ndarray | float = 0.0) -> np.ndarray | None:
    """The price at time zero for each feeder of the group `name`, in $/MWh. None if the grid cannot be dispatched.

    A replayed price is known. Otherwise it is that of the nominal loads, without prosumers or devices, plus
    `more_load_mw` by transmission bus.
    """
    group = settings.feeders[name]
    lmp = expected_lmp(settings, settings.time_zero, more_load_mw)
    if lmp is None:
        return None
    positions = bus_positions(transmission_grid(settings.transmission.grid))
    return lmp[np.resize([positions[bus] for bus in group.bus], group.count)]


def expected_lmp(settings: Settings, time: int, more_load_mw: np.ndarray | float = 0.0) -> np.ndarray | None:
    """The same at any `time`, by transmission bus."""
    grid, _ = planned_transmission(settings)
    replayed = replayed_price(settings)
    if replayed is not None:
        return np.full(grid.buses, replayed.at(time))
    (load_mw,) = expected_load_mw(settings, edges=np.array([time, time + 1]))
    try:
        return ExpectedDispatch(settings).clear(load_mw + more_load_mw, time, time + 1).lmp
    except RunError:  # a warning says so
        return None
