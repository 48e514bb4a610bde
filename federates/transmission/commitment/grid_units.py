"""Units in a grid: those of a file, placed by their names, or else the grid's own generators."""

from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...keys.problems import did_you_mean, listed
from ...network.model import NOWHERE, GeneratorList, TransmissionGrid
from .units import Availability, ThermalUnit, Units, convex_curve

QUADRATIC_SEGMENTS = 10
_UNLIMITED_MW = 1e5  # the least that stands in for a missing limit
_UNLIMITED_PER_LOAD = 10  # and at least this many times the grid's load
_FINE_SEGMENTS = 40  # of a quadratic cost without a limit, over the outputs that the grid's load makes likely
_LIKELY_PER_LOAD = 2


def placed_units(units: Units, grid: TransmissionGrid) -> Units:
    """A file's units at the buses of the grid's generators of the same names, whether or not those are in service.

    The file's units replace the grid's generators, so one that it does not name does not run.
    """
    generators = grid.generator_list
    rows_by_name: dict[str, list[int]] = {}
    for row, name in enumerate(generators.names):
        rows_by_name.setdefault(name, []).append(row)
    names = [*(unit.name for unit in units.thermal), *units.renewable_names]
    if unmatched := [name for name in names if name not in rows_by_name]:
        raise InputError(
            f"{units.source}: {grid.source} has no generator named {listed(unmatched)}; "
            f"{_naming_hint(unmatched[0], generators, names)}"
        )

    rows = [rows_by_name[name][0] for name in names]
    problems = (
        (
            [len(rows_by_name[name]) > 1 for name in names],
            "several generators are named {}; give each its own name",
        ),
        (
            generators.bus[rows] == NOWHERE,
            "the bus of {} is out of service or has no supply; connect it, or remove the unit",
        ),
        (
            generators.is_in_load[rows],
            "the output of {} already counts as negative load; make it controllable, or take it out of service",
        ),
    )
    for is_wrong, problem in problems:
        if wrong := [name for name, applies in zip(names, is_wrong, strict=True) if applies]:
            raise InputError(f"{units.source}: in {grid.source}, {problem.format(listed(wrong))}")

    buses = generators.bus[rows].tolist()
    placed = units.at_buses(buses[: len(units.thermal)], buses[len(units.thermal) :])
    return replace(placed, notes=placed.notes + _left_out_notes(units, grid, rows))


def own_units(grid: TransmissionGrid, segments: int = QUADRATIC_SEGMENTS) -> Units:
    """The generators that the grid's dispatch sets, in its order, as thermal units with no initial state.

    A quadratic cost becomes this many straight `segments`.
    """
    rows = np.flatnonzero(grid.generator_list.dispatched != NOWHERE)
    return Units(
        source=grid.source,
        thermal=tuple(_own_unit(grid, row, segments) for row in rows.tolist()),
        initial=None,
        renewable_names=(),
        renewable_bus=np.zeros(0, np.int64),
        availability=Availability(least_mw=np.zeros((0, 0)), most_mw=np.zeros((0, 0))),
        demand_mw=np.zeros(0),
        reserve_mw=np.zeros(0),
    )


def _naming_hint(unmatched: str, generators: GeneratorList, taken: list[str]) -> str:
    if not generators.is_named.any():
        return "name its generators, in mpc.gen_name or in pandapower's column `name`"
    free = sorted(set(np.array(generators.names)[generators.is_named]) - set(taken))
    if not free:
        return "add the generators to the grid, or remove the units"
    return f"for {unmatched}, {did_you_mean(unmatched, free)}"


def _left_out_notes(units: Units, grid: TransmissionGrid, rows: list[int]) -> tuple[str, ...]:
    generators = grid.generator_list
    dispatched_rows = np.setdiff1d(np.flatnonzero(generators.dispatched != NOWHERE), rows)
    left_out = [
        generators.names[row] for row in dispatched_rows if grid.generator_limits_mw[generators.dispatched[row]].any()
    ]
    if not left_out:
        return ()
    return (f"the grid's generators {listed(left_out)} are not in {units.source}, so they do not run",)


def _own_unit(grid: TransmissionGrid, row: int, segments: int) -> ThermalUnit:
    generators = grid.generator_list
    generator = generators.dispatched[row]
    least_mw, most_mw = grid.generator_limits_mw[generator]
    # Only a plant with a range of positive outputs has a meaning for "off".
    can_stop = 0 <= least_mw < most_mw < np.inf and not generators.is_external[row]
    curve = _cost_curve(grid, generator, segments)
    idles_for_nothing = least_mw == 0 and curve[0][1] <= 0  # stopping it would save nothing, and lose its capacity
    return ThermalUnit(
        name=generators.names[row],
        bus=int(grid.generator_bus[generator]),
        least_mw=curve[0][0],
        most_mw=curve[-1][0],
        cost_curve=curve,
        start_costs=((1, float(generators.start_cost[row])),),
        stop_cost=float(generators.stop_cost[row]),
        ramp_up_mw_per_h=float(generators.ramp_mw_per_h[row]),
        ramp_down_mw_per_h=float(generators.ramp_mw_per_h[row]),
        must_run=bool(idles_for_nothing or not can_stop),
    )


def _cost_curve(grid: TransmissionGrid, generator: int, segments: int) -> tuple[tuple[float, float], ...]:
    """Points on the generator's cost: its ends, its corners, and enough between them to follow a quadratic."""
    limits_mw = grid.generator_limits_mw[generator]
    load_mw = max(float(np.abs(grid.load_mw).sum()), 1.0)
    unlimited_mw = max(_UNLIMITED_MW, _UNLIMITED_PER_LOAD * load_mw)
    least_mw = min(max(limits_mw[0], -unlimited_mw), limits_mw[1])
    most_mw = max(min(limits_mw[1], unlimited_mw), least_mw)

    is_own = grid.line_generator == generator
    slopes = grid.line_slope[is_own]
    intercepts = grid.line_intercept[is_own]
    bends = np.diff(slopes) > 0
    points_mw = [np.array([least_mw, most_mw]), -np.diff(intercepts)[bends] / np.diff(slopes)[bends]]
    quadratic = grid.cost_quadratic[generator]
    if quadratic:
        points_mw.append(_quadratic_points_mw(least_mw, most_mw, _LIKELY_PER_LOAD * load_mw, segments))
    mw = np.unique(np.clip(np.concatenate(points_mw), least_mw, most_mw))
    cost = quadratic * mw**2 + (np.outer(mw, slopes) + intercepts).max(axis=1)
    return convex_curve(list(zip(mw.tolist(), cost.tolist(), strict=True)))


def _quadratic_points_mw(least_mw: float, most_mw: float, likely_mw: float, segments: int) -> np.ndarray:
    """Even steps. Where the range is far wider than the load, they are even within `likely_mw` and double beyond."""
    if max(-least_mw, most_mw) <= likely_mw:
        return np.linspace(least_mw, most_mw, segments + 1)
    doublings = np.arange(1, np.ceil(np.log2(max(-least_mw, most_mw) / likely_mw)))
    one_side_mw = likely_mw * np.append(np.linspace(0, 1, _FINE_SEGMENTS + 1), 2**doublings)
    return np.append(-one_side_mw, one_side_mw)
