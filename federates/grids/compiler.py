"""From a pandapower network to arrays, by way of the matrices that pandapower itself solves."""

import warnings
from typing import Any

import numpy as np
import pandapower
from pandapower.pypower import idx_brch, idx_bus, idx_gen
from pandapower.pypower.makeYbus import branch_vectors

from ..errors import InputError
from .lines import switching_fields
from .model import INTERNAL_BUS, BusName, FeederGrid, TransmissionGrid

_DEFAULT_VM_LIMITS_PU = (0.9, 1.1)
_NO_LIMIT_MW = 1e5  # files mark an unrated line with zero or with an absurd rating
_NOT_MODELLED = (
    "asymmetric_load", "asymmetric_sgen", "dcline", "motor", "ssc", "svc", "tcsc", "vsc", "xward", "line_dc",
)  # fmt: skip


def compile_feeder(network: Any, source: str) -> FeederGrid:
    _refuse_what_is_not_modelled(network, source)
    _solve(pandapower.runpp, network, source, numba=False, tolerance_mva=1e-9, calculate_voltage_angles=True)
    case = network._ppc["internal"]
    base_mva, buses = float(case["baseMVA"]), len(case["bus"])
    position = network._pd2ppc_lookups["bus"]
    names, source_buses = _bus_names(network, source, buses)
    loads = network.load[network.load.in_service & (position[network.load.bus.to_numpy()] < buses)]
    load_bus = position[loads.bus.to_numpy()]
    load_mva = ((loads.p_mw + 1j * loads.q_mvar) * loads.scaling).to_numpy(complex)
    generation = -(case["bus"][:, idx_bus.PD] + 1j * case["bus"][:, idx_bus.QD])
    np.add.at(generation, load_bus, load_mva)
    q_limits = np.tile([-np.inf, np.inf], (buses, 1))
    for bus in case["pv"]:
        units = case["gen"][case["gen"][:, idx_gen.GEN_BUS] == bus]
        generation[bus] += units[:, idx_gen.PG].sum()
        q_limits[bus] = units[:, [idx_gen.QMIN, idx_gen.QMAX]].sum(axis=0)
    to_to, from_from, from_to, to_from = branch_vectors(case["branch"], len(case["branch"]))
    grid = FeederGrid(
        source=source,
        base_mva=base_mva,
        bus_names=names,
        source_buses=source_buses,
        substations=np.asarray(case["ref"], np.int64),
        voltage_controlled=np.asarray(case["pv"], np.int64),
        voltage_pu=case["V"],
        shunt_pu=(case["bus"][:, idx_bus.GS] + 1j * case["bus"][:, idx_bus.BS]) / base_mva,
        branch_buses=_branch_buses(case),
        branch_admittance_pu=np.column_stack([from_from, from_to, to_from, to_to]).reshape(-1, 2, 2),
        branch_limit_mw=_branch_limits(network),
        vm_limits_pu=_voltage_limits(network, source_buses),
        va_limits_rad=np.tile([-np.inf, np.inf], (buses, 1)),
        q_limits_mvar=np.where(np.abs(q_limits) < _NO_LIMIT_MW, q_limits, [-np.inf, np.inf]),
        generation_mva=generation,
        load_bus=load_bus,
        load_mva=load_mva,
        **switching_fields(network, _branch_buses(case), _ratings(network)),
    )
    _check_against_pandapower(grid)
    return grid


def compile_transmission(network: Any, source: str) -> TransmissionGrid:
    _refuse_what_is_not_modelled(network, source)
    units = [(kind, index) for kind in ("ext_grid", "gen", "sgen") for index in _dispatchable(network, kind)]
    costs = [_cost(network, source, kind, index) for kind, index in units]
    for kind, index in units:
        if kind == "sgen":
            network.sgen.loc[index, "p_mw"] = 0.0
    _solve(pandapower.rundcpp, network, source, numba=False)
    case = network._ppc["internal"]
    position = network._pd2ppc_lookups["bus"]
    branch = case["branch"].real
    tap = np.where(branch[:, idx_brch.TAP] == 0, 1.0, branch[:, idx_brch.TAP])
    rows = [network[kind].loc[index] for kind, index in units]
    limits = np.array([[row.get("min_p_mw", np.nan), row.get("max_p_mw", np.nan)] for row in rows], float)
    lines = np.array([(unit, *line) for unit, (_, unit_lines) in enumerate(costs) for line in unit_lines])
    return TransmissionGrid(
        source=source,
        bus_names=_bus_names(network, source, len(case["bus"]))[0],
        reference_buses=np.asarray(case["ref"], np.int64),
        load_mw=case["bus"][:, idx_bus.PD] + case["bus"][:, idx_bus.GS],
        branch_buses=_branch_buses(case),
        branch_mw_per_rad=case["baseMVA"] / (branch[:, idx_brch.BR_X] * tap),
        branch_shift_rad=np.radians(branch[:, idx_brch.SHIFT]),
        branch_limit_mw=_branch_limits(network),
        generator_bus=position[[int(row.bus) for row in rows]],
        generator_limits_mw=np.where(np.isnan(limits), [0.0, np.inf], limits),
        cost_quadratic=np.array([quadratic for quadratic, _ in costs]),
        line_generator=lines[:, 0].astype(np.int64),
        line_slope=lines[:, 1],
        line_intercept=lines[:, 2],
    )


def _solve(power_flow: Any, network: Any, source: str, **options: Any) -> None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            power_flow(network, **options)
    except (pandapower.LoadflowNotConverged, UserWarning) as error:
        raise InputError(f"the grid '{source}' has no power flow as it stands ({error}); choose another") from None


def _refuse_what_is_not_modelled(network: Any, source: str) -> None:
    found = [kind for kind in _NOT_MODELLED if kind in network and network[kind].in_service.any()]
    if network.load[network.load.in_service].filter(regex="^const_[zi]").to_numpy(float).any():
        found.append("voltage-dependent load")
    if found:
        raise InputError(
            f"the grid '{source}' has elements that gridtempo does not model ({', '.join(found)}); choose another grid"
        )


def _bus_names(network: Any, source: str, buses: int) -> tuple[tuple[BusName, ...], np.ndarray]:
    """Each solved bus's name and its index in the network. Buses that pandapower adds have the index -1."""
    labels = [str(name).strip() for name in network.bus.name]
    if network.bus.name.isna().any() or len(set(labels)) < len(labels):
        labels = [str(index) for index in network.bus.index]
    given: list[BusName] = list(labels)
    if all(label.isdecimal() for label in labels):
        # pandapower renumbers some MATPOWER cases from 0; the literature counts from 1.
        shift = int(source.startswith("case") and "0" in labels)
        given = [int(label) + shift for label in labels]
    names: list[BusName] = [f"{INTERNAL_BUS}{bus}" for bus in range(buses)]
    source_buses = np.full(buses, -1)
    for index, name in zip(network.bus.index, given, strict=True):
        bus = network._pd2ppc_lookups["bus"][index]
        if 0 <= bus < buses and source_buses[bus] < 0:
            names[bus], source_buses[bus] = name, index
    return tuple(names), source_buses


def _branch_buses(case: Any) -> np.ndarray:
    return case["branch"][:, [idx_brch.F_BUS, idx_brch.T_BUS]].real.astype(np.int64)


def _branch_limits(network: Any) -> np.ndarray:
    return _ratings(network)[network._ppc["internal"]["branch_is"]]


def _ratings(network: Any) -> np.ndarray:
    """Ratings at nominal voltage. pandapower fills its own only where the file sets a greatest loading."""
    limits = np.full(len(network._ppc["branch"]), np.inf)
    line, transformer = network.line, network.trafo
    line_kv = network.bus.vn_kv.loc[line.from_bus].to_numpy()
    for kind, rating in (("line", np.sqrt(3) * line.max_i_ka * line_kv), ("trafo", transformer.sn_mva)):
        table = network[kind]
        if len(table):
            loading = table["max_loading_percent"].fillna(100.0) if "max_loading_percent" in table else 100.0
            limits[slice(*network._pd2ppc_lookups["branch"][kind])] = rating * table.df * table.parallel * loading / 100
    return np.where((limits > 0) & (limits < _NO_LIMIT_MW), limits, np.inf)


def _voltage_limits(network: Any, source_buses: np.ndarray) -> np.ndarray:
    limits = network.bus.reindex(index=source_buses, columns=["min_vm_pu", "max_vm_pu"]).to_numpy(float)
    limits = np.where((limits > 0) & (limits < 2), limits, _DEFAULT_VM_LIMITS_PU)
    limits[source_buses < 0] = (-np.inf, np.inf)
    return limits


def _check_against_pandapower(grid: FeederGrid) -> None:
    """Our arrays must balance at pandapower's solution, or something in the network was lost on the way."""
    injection = grid.generation_mva + grid.nominal_mva
    mismatch = grid.base_mva * grid.voltage_pu * (grid.admittance @ grid.voltage_pu).conj() - injection
    mismatch[grid.voltage_controlled] = mismatch[grid.voltage_controlled].real
    mismatch[grid.substations] = 0
    worst = int(np.abs(mismatch).argmax())
    if abs(mismatch[worst]) > 1e-6 * max(1.0, grid.base_mva):
        raise InputError(
            f"the grid '{grid.source}' differs from pandapower's power flow by {abs(mismatch[worst]):.3g} MVA at bus "
            f"{grid.bus_names[worst]}; an element there is not modelled, so choose another grid"
        )


def _dispatchable(network: Any, kind: str) -> list[int]:
    table = network[kind][network[kind].in_service]
    if kind == "sgen":
        table = table[table.controllable.eq(True)] if "controllable" in table else table[:0]
    return list(table.index)


def _cost(network: Any, source: str, kind: str, index: int) -> tuple[float, list[tuple[float, float]]]:
    """The quadratic coefficient, and the (slope, intercept) of each line."""
    for row in network.poly_cost.query("et == @kind and element == @index").itertuples():
        if row.cp2_eur_per_mw2 >= 0:
            return row.cp2_eur_per_mw2, [(row.cp1_eur_per_mw, row.cp0_eur)]
    for row in network.pwl_cost.query("et == @kind and element == @index and power_type == 'p'").itertuples():
        lines, cost = [], row.points[0][0] * row.points[0][2]
        for start, end, slope in row.points:
            lines.append((slope, cost - slope * start))
            cost += slope * (end - start)
        if lines == sorted(lines, key=lambda line: line[0]):
            return 0.0, lines
    raise InputError(
        f"the grid '{source}' has no convex cost for {kind} {index}, so it cannot be dispatched; "
        "choose a transmission grid with generator costs, such as case9"
    )
