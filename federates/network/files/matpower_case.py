"""Checks the fields of a MATPOWER case, and gives its matrices as tables with MATPOWER's names for the columns."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ...errors import InputError
from .pandapower_types import Column, Table

CaseFields = dict[str, Any]  # the fields of the structure `mpc`, as a file gave them

COLUMNS = {
    "bus": ("BUS_I", "BUS_TYPE", "PD", "QD", "GS", "BS", "BUS_AREA", "VM", "VA", "BASE_KV", "ZONE", "VMAX", "VMIN"),
    "gen": ("GEN_BUS", "PG", "QG", "QMAX", "QMIN", "VG", "MBASE", "GEN_STATUS", "PMAX", "PMIN"),
    "branch": (
        "F_BUS", "T_BUS", "BR_R", "BR_X", "BR_B", "RATE_A", "RATE_B", "RATE_C", "TAP", "SHIFT", "BR_STATUS",
        "ANGMIN", "ANGMAX",
    ),
}  # fmt: skip

# The values of BUS_TYPE.
PQ = 1
PV = 2
REF = 3
ISOLATED = 4

UNLIMITED_RATING_MVA = 1e10  # a rating from here on is none, as is 0
VERSION_2_GEN_COLUMNS = 21  # by which MATPOWER tells the version of a case that states none

_VERSION_1_BRANCH_COLUMNS = 11  # any further ones hold flows, where version 2 has its limits on the angle
_DC_LINE_STATUS_COLUMN = 2
_DC_LINE_FLOW_COLUMNS = slice(3, 7)  # PF, PT, QF and QT
_RAMP_COLUMNS = slice(16, 19)  # RAMP_AGC, RAMP_10 and RAMP_30
_RAMP_PERIODS_PER_H = (60, 6, 2)
_QUOTED_OR_ROW_END = re.compile(r"""'((?:[^'\n]|'')*)'|"([^"\n]*)"|([;\n])""")
_OPTIONAL_COLUMNS = ("ANGMIN", "ANGMAX")  # often left out
_UNUSED_COLUMNS = ("BUS_AREA", "VM", "ZONE", "MBASE", "RATE_B", "RATE_C")
_LIMIT_COLUMNS = ("VMAX", "VMIN", "QMAX", "QMIN", "PMAX", "PMIN", "RATE_A", "ANGMIN", "ANGMAX")  # need not be finite
_FIELDS_READ = ("version", "baseMVA", "gencost", "gen_name", "branch_g", "dcline", *COLUMNS)
_FIELDS_NOT_MODELLED = {
    "DC lines or converters": ("busdc", "convdc", "branchdc", "bus_dc", "branch_dc", "vsc"),
    "unbalanced phases": ("bus3p", "line3p", "load3p", "gen3p", "xfmr3p", "shunt3p"),
    "added constraints or costs": ("A", "N", "if", "reserves", "softlims"),
    "storage, switches or compensators": ("storage", "switch", "svc", "tcsc", "ssc"),
    "asymmetric branches": ("branch_r_asym", "branch_x_asym", "branch_g_asym", "branch_b_asym"),
}


@dataclass(frozen=True)
class Case:
    """A checked case. Its tables have the `COLUMNS`, and some more.

    `branch` has the shunt conductance BR_G. `gen` has GEN_NAME and RAMP_MW_PER_H, which are "" and 0 if not given.
    """

    base_mva: float
    bus: Table
    gen: Table
    branch: Table
    notes: list[str]  # on what was left aside


def checked_case(fields: CaseFields) -> Case:
    """The case's tables. Raises InputError, with the row and a remedy, on whatever is wrong or is not modelled."""
    _check_complete(fields)
    unused_fields = [name for name in fields if name not in _FIELDS_READ]
    for name in unused_fields:
        _refuse_if_not_modelled(name, fields[name])
    base_mva = _base_mva(fields["baseMVA"])
    bus = _table("bus", fields["bus"])
    gen = _table("gen", fields["gen"])
    branch = _table("branch", fields["branch"])
    notes = _idle_dc_lines(fields.get("dcline", []))
    if unused_fields:
        notes.append(f"not used: mpc.{', mpc.'.join(unused_fields)}")
    if _is_version_1(fields) and np.atleast_2d(fields["branch"]).shape[1] > _VERSION_1_BRANCH_COLUMNS:
        branch[list(_OPTIONAL_COLUMNS)] = 0.0
        notes.append("a case of version 1, so a branch's columns from 12 on are results, not limits on its angle")

    _check_buses(bus)
    for name, numbers in (("gen", gen.GEN_BUS), ("branch", branch.F_BUS), ("branch", branch.T_BUS)):
        _refuse(name, numbers, ~numbers.isin(bus.BUS_I), "is not in mpc.bus; add that bus, or correct the number")
    _refuse("branch", branch.TAP, branch.TAP < 0, "is negative; give the turns ratio, or 0 for a line")
    is_negative = (branch.RATE_A < 0) & (branch.BR_STATUS > 0)
    _refuse("branch", branch.RATE_A, is_negative, "is negative; give the rating in MVA, or 0 for none")
    gen["GEN_NAME"] = _generator_names(fields.get("gen_name"), len(gen), notes)
    gen["RAMP_MW_PER_H"] = _ramps_mw_per_h(np.atleast_2d(fields["gen"]), _is_version_1(fields))
    branch["BR_G"] = _branch_conductance(fields, len(branch))
    is_shorted = (branch.BR_R == 0) & (branch.BR_X == 0) & (branch.BR_STATUS > 0)
    _refuse("branch", branch.BR_X, is_shorted, "leaves it without impedance; give it a small one, or merge its buses")
    return Case(base_mva=base_mva, bus=bus, gen=gen, branch=branch, notes=notes)


def _check_complete(fields: CaseFields) -> None:
    missing = [f"mpc.{name}" for name in ("baseMVA", *COLUMNS) if name not in fields]
    if missing:
        raise InputError(f"has no {', '.join(missing)}; give a whole MATPOWER case")


def _is_version_1(fields: CaseFields) -> bool:
    if "version" not in fields:
        return np.atleast_2d(fields["gen"]).shape[1] < VERSION_2_GEN_COLUMNS
    version = str(fields["version"]).removesuffix(".0")
    if version not in ("1", "2"):
        raise InputError(f"is a case of version {version[:20]}; save it as version 2 with MATPOWER's savecase")
    return version == "1"


def _idle_dc_lines(value: Any) -> list[str]:
    """A note on the DC lines, if there are any. Raises InputError on one that is in service and carries power."""
    lines = np.atleast_2d(value)
    if not lines.size:
        return []
    if not _is_real(lines) or lines.ndim != 2 or lines.shape[1] < _DC_LINE_FLOW_COLUMNS.stop:
        raise InputError("mpc.dcline needs rows of 17 numbers to describe DC lines; correct it, or remove it")
    is_active = (lines[:, _DC_LINE_STATUS_COLUMN] > 0) & lines[:, _DC_LINE_FLOW_COLUMNS].any(axis=1)
    if is_active.any():
        raise InputError(
            f"mpc.dcline, row {is_active.argmax() + 1}: carries power, and gridtempo does not model DC lines; "
            "add its flows to PD and QD at its two buses, and set its status to 0"
        )
    return ["not used: mpc.dcline, whose DC lines are off or at 0 MW; MATPOWER too ignores them without toggle_dcline"]


def _refuse_if_not_modelled(name: str, value: object) -> None:
    """A field that would change the results is refused, unless it is empty or all zero."""
    if isinstance(value, np.ndarray) and not value.any():
        return
    outer_name = name.partition(".")[0]  # as in mpc.reserves.zones
    for what, names in _FIELDS_NOT_MODELLED.items():
        if outer_name in names:
            raise InputError(f"mpc.{name} holds {what}, which gridtempo does not model; remove it")


def _base_mva(value: Any) -> float:
    values = np.ravel(value)
    if not _is_real(values) or values.size != 1 or not 0 < values[0] < np.inf:
        raise InputError("mpc.baseMVA is not a positive number; set it, as in mpc.baseMVA = 100")
    return float(values[0])


def _table(name: str, value: Any) -> Table:
    """A matrix with named columns. Further ones, which hold results, are dropped, and missing optional ones are 0."""
    columns = COLUMNS[name]
    needed = len([column for column in columns if column not in _OPTIONAL_COLUMNS])
    values = np.atleast_2d(value)
    if not _is_real(values) or values.ndim != 2 or not values.size or values.shape[1] < needed:
        raise InputError(f"mpc.{name} needs rows of at least {needed} numbers; see MATPOWER's caseformat")
    table = pd.DataFrame(dict(zip(columns, values.T.astype(float), strict=False)))
    table = table.reindex(columns=columns, fill_value=0.0)
    for column in columns:
        if column not in _UNUSED_COLUMNS + _LIMIT_COLUMNS:
            _refuse(name, table[column], ~np.isfinite(table[column]), "is not a finite number; give its value")
    return table


def _check_buses(bus: Table) -> None:
    _refuse("bus", bus.BUS_I, bus.BUS_I.duplicated(), "is used twice; give each bus its own number")
    _refuse("bus", bus.BUS_I, (bus.BUS_I % 1 != 0) | (bus.BUS_I < 0), "is no bus number; use a whole number from 0")
    _refuse("bus", bus.BUS_TYPE, ~bus.BUS_TYPE.isin([PQ, PV, REF, ISOLATED]), "is no bus type; use 1, 2, 3 or 4")


def _branch_conductance(fields: CaseFields, branches: int) -> np.ndarray:
    """Each branch's shunt conductance in per unit, from pandapower's extension of the format, or else zero."""
    conductance = np.ravel(fields.get("branch_g", []))
    if conductance.size not in (0, branches) or not _is_real(conductance) or not (conductance >= 0).all():
        raise InputError("mpc.branch_g needs a conductance of 0 or more for each branch; correct it")
    return conductance if conductance.size else np.zeros(branches)


def _generator_names(value: Any, generators: int, notes: list[str]) -> list[str]:
    """The first column of mpc.gen_name. A `.m` file gives the text of the cell array, and a `.mat` file its cells."""
    if value is None:
        return [""] * generators
    if isinstance(value, list) and len(value) == 1 and str(value[0]).startswith("{"):
        rows = _cell_rows(value[0])
    else:
        rows = [np.ravel(row).tolist() for row in np.atleast_1d(np.asarray(value, object))]
    if len(rows) == 1 and generators > 1:  # written across, not down
        rows = [[cell] for cell in rows[0]]
    if len(rows) != generators or not all(rows):
        notes.append(f"not used: mpc.gen_name, which does not name each of the {generators} generators")
        return [""] * generators
    return [str(row[0]).strip() for row in rows]


def _cell_rows(text: str) -> list[list[str]]:
    """The strings in each row of a cell array."""
    rows: list[list[str]] = [[]]
    for single, double, row_end in _QUOTED_OR_ROW_END.findall(text):
        if row_end:
            rows.append([])
        else:
            rows[-1].append(single.replace("''", "'") or double)
    return [row for row in rows if row]


def _ramps_mw_per_h(gen: np.ndarray, is_version_1: bool) -> np.ndarray:
    """Each generator's ramp over the longest period for which it has one, scaled to an hour."""
    ramps_mw_per_h = np.zeros(len(gen))
    if is_version_1 or gen.shape[1] < _RAMP_COLUMNS.stop:
        return ramps_mw_per_h
    given = gen[:, _RAMP_COLUMNS]
    for ramp_mw, periods in zip(given.T, _RAMP_PERIODS_PER_H, strict=True):
        ramps_mw_per_h = np.where(ramp_mw > 0, periods * ramp_mw, ramps_mw_per_h)
    # Some cases, such as RTS-GMLC, repeat the rate in MW per minute in all three columns.
    is_repeated = (given == given[:, :1]).all(axis=1)
    return np.where(is_repeated, _RAMP_PERIODS_PER_H[0] * given[:, 0], ramps_mw_per_h)


def _is_real(values: np.ndarray) -> bool:
    """Whether an array holds floats or integers, rather than text, cells or complex numbers."""
    return values.dtype.kind in "fiu"


def _refuse(table_name: str, column: Column, is_wrong: Column, cause: str) -> None:
    """Raise an InputError about the first wrong row, if there is one."""
    if is_wrong.any():
        row = int(is_wrong.to_numpy().argmax())
        raise InputError(f"mpc.{table_name}, row {row + 1}: {column.name} = {column.iloc[row]:.10g} {cause}")
