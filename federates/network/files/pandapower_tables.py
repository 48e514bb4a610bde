"""Builds a pandapower network from plain tables. Only numbers, flags and text in known tables reach pandapower."""

import json
from collections import Counter
from typing import Any

import numpy as np
import pandapower
import pandas as pd
from pandapower.convert_format import convert_format

from ...errors import InputError
from .pandapower_profiles import profile_tables
from .pandapower_types import Column, Network, PlainTable, Table

_SETTING_TYPES = {"name": str, "version": str, "format_version": str, "f_hz": float, "sn_mva": float, "sn_kva": float}
_LOOKUP_TABLES = ("trafo_characteristic_table", "shunt_characteristic_table")  # an empty network lacks them
_TABLES_WITHOUT_EFFECT = ("group", "measurement")
_PHYSICAL_OPTIONS = (
    "trafo_model",
    "switch_rx_ratio",
    "neglect_open_switch_branches",
    "trafo3w_losses",
    "voltage_depend_loads",
)
_REFUSED_OPTIONS = ("enforce_p_lims", "distributed_slack", "tdpf", "consider_line_temperature")
_REQUIRED_FLAGS = ("in_service", "closed")
_FLAG_SPELLINGS = {"true": True, "false": False, "1": True, "0": False, "1.0": True, "0.0": False}
_OBJECT_COLUMNS = ("geo", "object")  # pandapower would decode their text


def network_from_tables(content: dict[str, Any]) -> Network:
    """The network with a file's tables and settings, by name. Its entry `notes` lists the tables that are not used."""
    network: Network = pandapower.create_empty_network()
    unused = []
    for name, value in content.items():
        if name in _SETTING_TYPES and value is not None:
            network[name] = _SETTING_TYPES[name](value)
        elif not isinstance(value, PlainTable) or not _holds_input(name, value):
            continue
        elif _is_used(network, name):
            network[name] = _checked_table(name, value, template=network.get(name, pd.DataFrame()))
        elif _holds_elements(value):
            raise InputError(f"the table '{name}' holds elements that gridtempo does not model; remove them")
        elif not name.endswith(("_std_types", "_geodata")):
            unused.append(name)

    network.user_pf_options = _power_flow_options(content.get("user_pf_options") or {})
    if "tap_dependent_impedance" in network.trafo and network.trafo.tap_dependent_impedance.eq(True).any():
        raise InputError("trafo.tap_dependent_impedance is not modelled; use a trafo_characteristic_table")
    _convert_to_current_format(network)
    network["notes"] = [f"not used: the tables {', '.join(unused)}"] if unused else []
    network["profile_tables"] = profile_tables(content.get("profiles"), network.notes)
    return network


def _holds_input(name: str, table: PlainTable) -> bool:
    """Whether a table has rows, and is neither results nor one of pandapower's private ones."""
    return bool(table.rows) and not name.startswith(("res_", "_"))


def _is_used(network: Network, name: str) -> bool:
    if name in _LOOKUP_TABLES:
        return True
    return isinstance(network.get(name), pd.DataFrame) and name not in _TABLES_WITHOUT_EFFECT


def _holds_elements(table: PlainTable) -> bool:
    """Whether an unknown table looks like equipment on the grid, which it would be wrong to pass over."""
    return "in_service" in table.columns and ("bus" in table.columns or "from_bus" in table.columns)


def _power_flow_options(options: dict[str, Any]) -> dict[str, Any]:
    """Keep the options that choose a physical model, and drop those that only tune the solver."""
    refused = [name for name in _REFUSED_OPTIONS if options.get(name)]
    if refused:
        raise InputError(f"user_pf_options sets {', '.join(refused)}, which gridtempo does not model; remove it")
    return {name: options[name] for name in _PHYSICAL_OPTIONS if name in options}


def _convert_to_current_format(network: Network) -> None:
    # The conversion would look into the controllers, whose objects were never built.
    controllers = network.controller
    network.controller = controllers[:0]
    convert_format(network, donot_open_newer=False)
    network.controller = controllers


def _checked_table(name: str, table: PlainTable, template: Table) -> Table:
    """A table with checked values. Its columns take their types from pandapower's empty `template`, or the file."""
    repeated = [column for column, count in Counter(table.columns).items() if count > 1]
    if repeated:
        raise InputError(f"table {name} has the column {repeated[0]} twice; rename or remove one")
    frame = pd.DataFrame(table.rows, columns=pd.Index(table.columns), dtype=object)
    frame.index = _checked_index(name, table.index)
    for column in table.columns:
        dtype = template[column].dtype if column in template else table.dtypes.get(column, "")
        frame[column] = _checked_column(name, frame[column], str(dtype))
    named_columns = [column for column in table.columns if isinstance(column, str)]
    return frame[named_columns]


def _checked_index(table_name: str, labels: list[Any]) -> pd.Index:
    index = pd.Index(pd.to_numeric(np.array(labels, object), errors="coerce"))
    is_whole = index.to_numpy(float) % 1 == 0
    is_wrong = index.duplicated() | ~is_whole
    if is_wrong.any():
        raise InputError(
            f"table {table_name}, row {is_wrong.argmax() + 1}: its index is not a whole number of its own; give one"
        )
    return index.astype(np.int64)


def _checked_column(table_name: str, cells: Column, dtype: str) -> Column:
    """The cells as values of this type, which is pandas's name for it, or empty if unknown."""
    if cells.name == "points":
        return cells.map(_cost_segments)
    if dtype.startswith("bool"):
        return _flags(table_name, cells)
    if dtype.lower().startswith(("float", "int", "uint")):
        return _numbers(table_name, cells, dtype)
    column = _plain_values(cells)
    return column if dtype else column.infer_objects()


def _cost_segments(cell: Any) -> np.ndarray:
    """The points of a piecewise-linear cost, which a workbook holds as text."""
    points = json.loads(cell) if isinstance(cell, str) else cell
    return np.array(points, float)


def _flags(table_name: str, cells: Column) -> Column:
    """A blank is false, except that a generator is controllable by default. A required flag may not be blank."""
    is_given = cells.notna()
    flags = cells.astype(str).str.strip().str.lower().map(_FLAG_SPELLINGS)
    is_wrong = flags.isna()
    if cells.name not in _REQUIRED_FLAGS:
        is_wrong &= is_given
    _refuse(table_name, cells, is_wrong, expected="true or false")
    if table_name == "gen" and cells.name == "controllable":
        return flags.eq(True) | ~is_given
    return flags.eq(True)


def _numbers(table_name: str, cells: Column, dtype: str) -> Column:
    """Integers if the type asks for them and can hold the cells, and otherwise floats."""
    is_given = cells.notna()
    numbers: Column = pd.to_numeric(cells, errors="coerce")
    _refuse(table_name, cells, numbers.isna() & is_given, expected="a number")
    are_integers = not dtype.lower().startswith("float") and (numbers[is_given] % 1 == 0).all()
    if are_integers and dtype == "Int64":  # pandas's integers that may be blank
        return numbers.astype("Int64")
    if are_integers and is_given.all():
        return numbers.astype(int)
    return numbers.astype(float)


def _plain_values(cells: Column) -> Column:
    """Text and numbers stay, and anything else becomes None."""
    if cells.name in _OBJECT_COLUMNS:
        values = [None] * len(cells)
    else:
        values = [cell if isinstance(cell, str | int | float) else None for cell in cells]
    return pd.Series(values, index=cells.index, dtype=object)


def _refuse(table_name: str, cells: Column, is_wrong: Column, expected: str) -> None:
    """Raise an InputError about the first wrong cell, if there is one."""
    if is_wrong.any():
        index = is_wrong.idxmax()
        found = "empty" if cells[index] is None else repr(cells[index])[:40]
        raise InputError(f"{table_name} {index}: {cells.name} is {found}; write {expected}")
