"""The generators of a pandapower network that a dispatch sets, with their limits and costs."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...keys.problems import listed
from ..files.pandapower_types import Column, Network, Table

_SLOPE_ROUNDING = 1e-4  # published curves are rounded, which can bend a straight stretch slightly

_Element = tuple[str, int]  # a table's name, and an index in it


class CostLine(NamedTuple):
    """The cost slope x P + intercept, in $/h for P in MW."""

    slope: float
    intercept: float


@dataclass(frozen=True)
class ConvexCost:
    """`quadratic` P^2 plus the greatest of `lines`, in $/h. Several lines make a piecewise-linear cost."""

    quadratic: float
    lines: tuple[CostLine, ...]


@dataclass(frozen=True)
class Generator:
    """A source that the dispatch sets. One with a fixed output has equal limits."""

    element: _Element
    bus: int  # its index in the bus table
    least_mw: float
    most_mw: float
    cost: ConvexCost


_NO_COST = ConvexCost(quadratic=0.0, lines=(CostLine(slope=0.0, intercept=0.0),))


def dispatched_generators(network: Network, source: str) -> list[Generator]:
    """The external grids, generators and controllable static generators in service, in that order.

    Raises InputError unless each has a convex cost. Only one with a fixed output may have no cost at all.
    """
    _refuse_controllable_demand(network, source)
    costs = _convex_costs(network)
    priced = _priced_elements(network)
    generators = []
    for kind in ("ext_grid", "gen", "sgen"):
        table = _in_service(network, kind)
        is_flagged = is_controllable(table, default=kind == "gen")
        if kind == "sgen":
            table = table[is_flagged]  # the others count as negative load
        for index, row in table.iterrows():
            can_move = kind == "ext_grid" or is_flagged[index] or row.get("slack", False)
            least_mw, most_mw = _output_range_mw(row, can_move)
            label = _label(kind, index, row)
            if least_mw > most_mw:
                raise InputError(f"{source}: the least output of {label} is above its greatest; correct its limits")
            needs_cost = (kind, index) in priced or least_mw < most_mw
            if needs_cost and (kind, index) not in costs:
                raise InputError(
                    f"{source}: has no convex cost for {label}, so it cannot be dispatched; give it a linear, "
                    "quadratic or piecewise-linear one, or choose a grid with costs, such as case9"
                )
            cost = costs.get((kind, index), _NO_COST)
            generators.append(Generator((kind, index), bus=int(row.bus), least_mw=least_mw, most_mw=most_mw, cost=cost))
    return generators


def zero_dispatched_static_generators(network: Network) -> None:
    """Set the output of controllable static generators to zero, or it would count as negative load too."""
    network.sgen.loc[is_controllable(network.sgen, default=False), "p_mw"] = 0.0


def generator_notes(network: Network) -> list[str]:
    """Where generators are dispatched otherwise than by `rundcopp`, or alike in a way that may surprise."""
    gen = _in_service(network, "gen")
    is_fixed = ~is_controllable(gen, default=True)
    notes = []
    if len(scaled := gen.index[is_fixed & ~gen.slack & (gen.scaling != 1)]):
        notes.append(
            f"gen {listed(scaled)}: the fixed output is p_mw times scaling, as in a power flow; "
            "pandapower's rundcopp ignores scaling, and so gives another cost"
        )
    if len(slack := gen.index[is_fixed & gen.slack]):
        notes.append(f"gen {listed(slack)}: a slack is dispatched though not controllable; rundcopp holds it at p_mw")
    for kind in ("gen", "sgen"):
        table = _in_service(network, kind)
        has_no_floor = table.reindex(columns=["min_p_mw"]).min_p_mw.isna()
        if len(drawing := table.index[has_no_floor & is_controllable(table, default=kind == "gen")]):
            notes.append(f"{kind} {listed(drawing)}: has no min_p_mw, so it may also draw power, as in rundcopp")
    return notes


def _refuse_controllable_demand(network: Network, source: str) -> None:
    for kind in ("load", "storage"):
        table = network[kind]
        controllable = table.index[table.in_service & is_controllable(table, default=False)]
        if len(controllable):
            raise InputError(
                f"{source}: the dispatch does not model a controllable {kind} ({kind} {listed(controllable)}); "
                "set controllable to false"
            )


def _in_service(network: Network, kind: str) -> Table:
    """The elements of a table that are in service, at a bus that is too."""
    table = network[kind]
    buses_in_service = network.bus.index[network.bus.in_service]
    return table[table.in_service & table.bus.isin(buses_in_service)]


def is_controllable(table: Table, default: bool) -> Column:
    """Each element's `controllable` flag. `default` stands in for a blank, or for a missing column."""
    flags = table.reindex(columns=["controllable"]).controllable
    if default:
        return flags.eq(True) | flags.isna()
    return flags.eq(True)


def _output_range_mw(row: Column, can_move: bool) -> tuple[float, float]:
    """The least and the greatest output. A limit that is not given is none, as in `rundcopp`."""
    if not can_move:
        output_mw = row.p_mw * row.scaling
        return output_mw, output_mw
    least_mw, most_mw = np.array([row.get("min_p_mw"), row.get("max_p_mw")], float)
    if np.isnan(least_mw):
        least_mw = -np.inf
    if np.isnan(most_mw):
        most_mw = np.inf
    return least_mw, most_mw


def _label(kind: str, index: int, row: Column) -> str:
    if isinstance(row["name"], str):
        return f"{kind} {index} ({row['name']})"
    return f"{kind} {index}"


def _priced_elements(network: Network) -> set[_Element]:
    """The elements that have a cost of any shape."""
    rows = [*network.poly_cost.itertuples(), *network.pwl_cost.itertuples()]
    return {(row.et, row.element) for row in rows}


def _convex_costs(network: Network) -> dict[_Element, ConvexCost]:
    """The costs of active power, without those that are not convex. A polynomial one wins over a piecewise one."""
    costs = {}
    for row in network.pwl_cost[network.pwl_cost.power_type == "p"].itertuples():
        lines = _segment_lines(row)
        slopes = np.array([line.slope for line in lines])
        if (np.diff(slopes) >= -_SLOPE_ROUNDING * np.abs(slopes[1:])).all():
            costs[row.et, row.element] = ConvexCost(quadratic=0.0, lines=lines)
    for row in network.poly_cost.itertuples():
        quadratic = row.cp2_eur_per_mw2
        line = CostLine(slope=row.cp1_eur_per_mw, intercept=row.cp0_eur)
        if quadratic >= 0 and np.isfinite([quadratic, *line]).all():
            costs[row.et, row.element] = ConvexCost(quadratic=quadratic, lines=(line,))
    return costs


def _segment_lines(row: Any) -> tuple[CostLine, ...]:
    """The line through each segment of a row of `pwl_cost`.

    pandapower's first segment passes through the origin. Our MATPOWER reader gives its `start_cost` instead.
    """
    first_mw, _, first_slope = row.points[0]
    cost_at_start = getattr(row, "start_cost", first_mw * first_slope)
    lines = []
    for start_mw, end_mw, slope in row.points:
        lines.append(CostLine(slope=slope, intercept=cost_at_start - slope * start_mw))
        cost_at_start += slope * (end_mw - start_mw)
    return tuple(lines)
