"""The shares of constant impedance and constant current in a pandapower network's loads."""

import numpy as np

from ...errors import InputError
from ..files.pandapower_types import Network, Table
from .solved_case import is_supplied

_COLUMNS = ["const_z_p_percent", "const_z_q_percent", "const_i_p_percent", "const_i_q_percent"]


def take_load_shares(network: Network, source: str) -> Table:
    """Return the shares by load, and leave the network with constant power.

    pandapower would apply the mean of the shares at a bus to all that is there, its generators included.
    """
    shares = network.load.reindex(columns=_COLUMNS).astype(float).fillna(0.0) / 100
    is_wrong = ~np.isfinite(shares).all(axis=1)
    if is_wrong.any():
        raise InputError(f"{source}: load {is_wrong.idxmax()} has an infinite const_z or const_i; give a percentage")
    network.load[_COLUMNS] = 0.0
    return shares * bool(network.user_pf_options.get("voltage_depend_loads", True))


def zip_shares(network: Network, shares: Table) -> np.ndarray | None:
    """`FeederGrid.zip_shares`, once the network has been solved."""
    is_kept = network.load.in_service & is_supplied(network, network.load.bus)
    by_load = shares[is_kept].to_numpy().reshape(-1, 2, 2) @ [1, 1j]
    return by_load if by_load.any() else None
