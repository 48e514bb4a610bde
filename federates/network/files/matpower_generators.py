"""Adds a MATPOWER case's generators and their costs to a pandapower network."""

from typing import NamedTuple

import numpy as np
import pandapower
import pandas as pd

from ...errors import InputError
from .matpower_case import PQ, PV, REF, Case
from .pandapower_types import Network, Table

_LIMIT_COLUMNS = {"min_p_mw": "PMIN", "max_p_mw": "PMAX", "min_q_mvar": "QMIN", "max_q_mvar": "QMAX"}

# A row of mpc.gencost holds its model, two costs of starting and stopping, a count, and then the parameters.
_MODEL_COLUMN = 0
_SWITCHING_COLUMNS = {"startup_cost": 1, "shutdown_cost": 2}
_COUNT_COLUMN = 3
_FIRST_PARAMETER_COLUMN = 4
_PIECEWISE = 1  # the model whose parameters are `count` points, each a power and its cost
_POLYNOMIAL = 2  # the model whose parameters are `count` coefficients, from the highest power down
_QUADRATIC_COEFFICIENTS = 3


class Element(NamedTuple):
    """What a row of mpc.gen became in the network."""

    table: str
    row: int


def add_generators(network: Network, case: Case, notes: list[str]) -> list[Element]:
    """Add each row of mpc.gen, which has its columns `bus` and `in_service`, and say what it became.

    A reference bus's first unit is its external grid. Its other units, and those at PQ buses, hold their output as
    static generators. The rest hold a voltage.
    """
    gen = case.gen
    bus_type = _bus_types(case, notes)
    is_first_at_its_bus = ~gen.duplicated(["bus", "in_service"])
    is_slack = gen.in_service & (bus_type == REF) & is_first_at_its_bus
    holds_output = np.isin(bus_type, [PQ, REF])
    gen["table"] = np.select([is_slack, holds_output], ["ext_grid", "sgen"], default="gen")
    # Where the units of a bus disagree, the last one sets the voltage.
    gen["vm_pu"] = gen.groupby(["bus", "in_service"]).VG.transform("last")

    for bus, vm_pu in zip(gen.bus[is_slack], gen.vm_pu[is_slack], strict=True):
        pandapower.create_ext_grid(network, bus=bus, vm_pu=vm_pu, va_degree=case.bus.VA[bus])
    rows = gen[gen.table == "gen"].to_records()
    if len(rows):
        pandapower.create_gens(network, buses=rows.bus, p_mw=rows.PG, vm_pu=rows.vm_pu, in_service=rows.in_service)
    rows = gen[gen.table == "sgen"].to_records()
    if len(rows):
        pandapower.create_sgens(network, buses=rows.bus, p_mw=rows.PG, q_mvar=rows.QG, in_service=rows.in_service)

    for table, units in gen.groupby("table"):
        _set_names_and_limits(network[table], units)
    row_in_table = gen.groupby("table").cumcount()
    return [Element(table, row) for table, row in zip(gen.table, row_in_table, strict=True)]


def _bus_types(case: Case, notes: list[str]) -> np.ndarray:
    """The type of each generator's bus. If no reference bus has one in service, the first PV bus that has stands in."""
    gen = case.gen
    bus_type = case.bus.BUS_TYPE.to_numpy()[gen.bus]
    if (gen.in_service & (bus_type == REF)).any():
        return bus_type
    candidates = gen.bus[gen.in_service & (bus_type == PV)]
    if not len(candidates) or not (case.bus.BUS_TYPE == REF).any():
        raise InputError("has no reference bus with a generator in service; set BUS_TYPE = 3 at the substation")
    stand_in = candidates.min()
    notes.append(f"the reference bus has no generator in service, so bus {case.bus.BUS_I[stand_in]:.0f} is it")
    return np.where(gen.bus == stand_in, REF, bus_type)


def _set_names_and_limits(table: Table, units: Table) -> None:
    """Complete one of the network's tables from the rows of mpc.gen that it was made of."""
    table["name"] = [name or f"row {row + 1} of mpc.gen" for row, name in zip(units.index, units.GEN_NAME, strict=True)]
    # These columns are our own, for a unit commitment.
    table["is_named"] = units.GEN_NAME.to_numpy() != ""
    table["matpower_row"] = units.index + 1
    table["ramp_mw_per_h"] = units.RAMP_MW_PER_H.to_numpy()
    table["controllable"] = True
    for pandapower_column, matpower_column in _LIMIT_COLUMNS.items():
        table[pandapower_column] = units[matpower_column].to_numpy()


def add_costs(network: Network, elements: list[Element], gencost: np.ndarray) -> None:
    """Add each generator's cost of active power. Any further rows of `gencost` price reactive power, and are not used.

    A cubic cost is left out, so that a dispatch refuses its generator while a feeder can still use the case.
    """
    if len(gencost) < len(elements) or gencost.shape[1] <= _FIRST_PARAMETER_COLUMN:
        raise InputError(f"mpc.gencost needs a row of 5 or more numbers for each of the {len(elements)} generators")
    piecewise_rows = []
    polynomial_rows = []
    for row, element in enumerate(elements):
        parameters = _cost_parameters(gencost[row])
        if parameters is None:
            raise InputError(
                f"mpc.gencost, row {row + 1}: is no cost; give model 2 and NCOST coefficients, "
                "or model 1 and NCOST points of rising power"
            )
        if gencost[row, _MODEL_COLUMN] == _PIECEWISE:
            power_mw = parameters[::2]
            cost_per_h = parameters[1::2]
            slopes = np.diff(cost_per_h) / np.diff(power_mw)
            segments = np.column_stack([power_mw[:-1], power_mw[1:], slopes]).tolist()
            piecewise_rows.append(("p", element.row, element.table, segments, cost_per_h[0]))
        else:
            lowest_first = np.append(parameters[::-1], np.zeros(_QUADRATIC_COEFFICIENTS))
            constant, linear, quadratic, *higher = lowest_first
            if not any(higher):
                polynomial_rows.append((element.row, element.table, constant, linear, quadratic))

    for table in {element.table for element in elements}:
        rows = [row for row, element in enumerate(elements) if element.table == table]
        for name, column in _SWITCHING_COLUMNS.items():
            network[table][name] = gencost[rows, column]

    # `start_cost` is our own column: pandapower's curves have no constant.
    piecewise_columns = ["power_type", "element", "et", "points", "start_cost"]
    polynomial_columns = ["element", "et", "cp0_eur", "cp1_eur_per_mw", "cp2_eur_per_mw2"]
    network.pwl_cost = pd.DataFrame(piecewise_rows, columns=pd.Index(piecewise_columns))
    network.poly_cost = pd.DataFrame(polynomial_rows, columns=pd.Index(polynomial_columns))


def _cost_parameters(cost_row: np.ndarray) -> np.ndarray | None:
    """The parameters in a row of mpc.gencost, without its padding. None if they make no cost of its model."""
    model = cost_row[_MODEL_COLUMN]
    count = cost_row[_COUNT_COLUMN]
    given = cost_row[_FIRST_PARAMETER_COLUMN:]
    needed = 2 * count if model == _PIECEWISE else count
    if not 0 <= needed <= len(given):
        return None
    parameters = given[: int(needed)]
    if not np.isfinite(parameters).all():
        return None
    is_curve = model == _PIECEWISE and count > 1 and (np.diff(parameters[::2]) > 0).all()
    if is_curve or model == _POLYNOMIAL:
        return parameters
    return None
