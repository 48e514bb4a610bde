"""Lists every generator of a solved pandapower network, with what a unit commitment needs beyond the dispatch."""

import numpy as np
import pandas as pd

from ..files.pandapower_types import Network, Table
from ..model import NOWHERE, GeneratorList
from .generators import Generator, is_controllable
from .solved_case import bus_positions, is_supplied

_KINDS = ("ext_grid", "gen", "sgen")
_OWN_COLUMNS = ("startup_cost", "shutdown_cost", "ramp_mw_per_h", "matpower_row", "is_named")


def generator_list(network: Network, dispatched: list[Generator]) -> GeneratorList:
    """The external grids, generators and static generators, in that order, which is also that of `dispatched`."""
    table = pd.concat([_rows(network, kind) for kind in _KINDS], ignore_index=True)
    place = {generator.element: index for index, generator in enumerate(dispatched)}
    elements = list(zip(table.kind, table.element, strict=True))
    has_name = np.array([isinstance(name, str) and name != "" for name in table["name"]])
    names = [
        name if is_given else f"{kind} {index}"
        for name, is_given, (kind, index) in zip(table["name"], has_name, elements, strict=True)
    ]
    is_connected = is_supplied(network, table.bus) & network.bus.in_service[table.bus].to_numpy(bool)
    return GeneratorList(
        names=tuple(names),
        is_named=has_name & table.is_named.ne(False).to_numpy(),
        bus=np.where(is_connected, bus_positions(network, table.bus), NOWHERE),
        dispatched=np.array([place.get(element, NOWHERE) for element in elements], np.int64),
        # A MATPOWER case's reference generator is an external grid only for the power flow.
        is_external=((table.kind == "ext_grid") & table.matpower_row.isna()).to_numpy(),
        is_in_load=table.is_in_load.to_numpy(bool),
        start_cost=_positive(table, "startup_cost", otherwise=0.0),
        stop_cost=_positive(table, "shutdown_cost", otherwise=0.0),
        ramp_mw_per_h=_positive(table, "ramp_mw_per_h", otherwise=np.inf),
    )


def _rows(network: Network, kind: str) -> Table:
    table = network[kind]
    rows = table.reindex(columns=["name", "bus", *_OWN_COLUMNS]).astype(object)
    rows["kind"] = kind
    rows["element"] = table.index
    rows["is_in_load"] = False
    if kind == "sgen":
        rows["is_in_load"] = table.in_service & ~is_controllable(table, default=False) & (table.p_mw != 0)
    return rows


def _positive(table: Table, column: str, otherwise: float) -> np.ndarray:
    values = np.asarray(pd.to_numeric(table[column], errors="coerce"), float)
    return np.where(np.isfinite(values) & (values > 0), values, otherwise)
