"""Reads a transmission grid's arrays from a pandapower network whose DC power flow has been solved."""

import numpy as np
from pandapower.pypower import idx_brch, idx_bus

from ..files.pandapower_types import Network
from ..model import TransmissionGrid
from .branch_limits import angle_limits_rad, dispatch_limits_mw
from .bus_names import solved_buses
from .generator_list import generator_list
from .generators import Generator
from .solved_case import branch_buses, bus_count, bus_positions, is_supplied, solved_case


def transmission_arrays(network: Network, source: str, generators: list[Generator]) -> TransmissionGrid:
    """The compiled transmission grid, with those of `generators` that stand at a supplied bus."""
    case = solved_case(network)
    buses = solved_buses(network, source)

    branches = case["branch"].real
    tap = np.where(branches[:, idx_brch.TAP] == 0, 1.0, branches[:, idx_brch.TAP])  # zero marks a line
    offset_rad = _reference_offsets_rad(network)

    generators = [generator for generator in generators if is_supplied(network, generator.bus)]
    cost_lines = [line for generator in generators for line in generator.cost.lines]
    lines_per_generator = [len(generator.cost.lines) for generator in generators]

    return TransmissionGrid(
        source=source,
        bus_names=buses.names,
        base_kv=case["bus"][:, idx_bus.BASE_KV].copy(),
        joined_buses=buses.joined,
        reference_buses=np.asarray(case["ref"], np.int64),
        load_mw=case["bus"][:, idx_bus.PD] + case["bus"][:, idx_bus.GS],
        branch_buses=branch_buses(network),
        branch_mw_per_rad=case["baseMVA"] / (branches[:, idx_brch.BR_X] * tap),
        branch_shift_rad=np.radians(branches[:, idx_brch.SHIFT]) - offset_rad,
        branch_limit_mw=dispatch_limits_mw(network),
        branch_angle_limits_rad=angle_limits_rad(network) - offset_rad[:, None],
        generator_bus=bus_positions(network, [generator.bus for generator in generators]),
        generator_limits_mw=np.array([(generator.least_mw, generator.most_mw) for generator in generators], float),
        cost_quadratic=np.array([generator.cost.quadratic for generator in generators], float),
        line_generator=np.repeat(np.arange(len(generators), dtype=np.int64), lines_per_generator),
        line_slope=np.array([line.slope for line in cost_lines], float),
        line_intercept=np.array([line.intercept for line in cost_lines], float),
        generator_list=generator_list(network, generators),
    )


def _reference_offsets_rad(network: Network) -> np.ndarray:
    """The part of the angle across each branch that is due to the set angles of reference buses.

    The dispatch holds every reference bus at zero, so their own angles move into the branches beside them.
    """
    case = solved_case(network)
    set_degrees = case["bus"][case["ref"], idx_bus.VA]
    angle_rad = np.zeros(bus_count(network))
    angle_rad[case["ref"]] = np.radians(set_degrees - set_degrees[0])
    start, end = branch_buses(network).T
    return angle_rad[start] - angle_rad[end]
