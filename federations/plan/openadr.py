"""The server of a guest that speaks OpenADR."""

import math

import numpy as np

from ...federates.guest.openadr.config import VtnConfig
from ...federates.guest.terms import GuestTerms
from ...federates.mechanisms.retail import RetailPrices
from ...federates.network.feeders import AnyFeeder, network_of
from ...federates.network.model import TransmissionGrid
from ...federates.power_units import KW
from ...federates.timebase import SECOND
from ..scenario.schema import Settings

# Without `rated_kw`, one wrong report could make the power flow diverge. These bound what is taken.
_MOST_VOLTAGE_CHANGE_PU = 0.1
_MOST_FEEDER_LOADS = 10
_MOST_SHARE_OF_TRANSMISSION_LOAD = 0.1


def vtn_config(
    settings: Settings, terms: GuestTerms, grid: AnyFeeder | TransmissionGrid, node: int, retail: RetailPrices | None
) -> VtnConfig:
    """For the guest of these `terms`, which is at `node` of `grid`."""
    guest = settings.guests[terms.name]
    keys = guest.openadr
    assert keys is not None and settings.real_time is not None
    return VtnConfig(
        terms=terms,
        host=keys.host,
        port=keys.port,
        token=keys.token,
        token_env=keys.token_env,
        speed=settings.real_time.speed,
        expires_after_s=None if keys.expires_after is None else keys.expires_after / SECOND,
        most_kw=_plausible_mw(grid, node) / KW if guest.rated_kw is None else math.inf,  # the meter holds a rating
        tariff=None if retail is None else retail.imports,
    )


def _plausible_mw(grid: AnyFeeder | TransmissionGrid, node: int) -> float:
    """The power at a node that the grid can be expected to carry, to first order about its base case."""
    if isinstance(grid, TransmissionGrid):
        return _MOST_SHARE_OF_TRANSMISSION_LOAD * float(grid.load_mw.sum())
    network = network_of(grid)
    linearisation = network.linearisation(feeders=1)
    linearisation.update_at(network.nominal_voltage_pu[None])
    one_mw = np.zeros((1, 2 * network.nodes))
    one_mw[0, node] = 1.0
    pu_per_mw = float(np.abs(linearisation.predict(one_mw).vm_pu).max())
    most_mw = _MOST_FEEDER_LOADS * float(np.abs(network.nominal_mva).sum())
    return min(most_mw, _MOST_VOLTAGE_CHANGE_PU / pu_per_mw) if pu_per_mw else most_mw
