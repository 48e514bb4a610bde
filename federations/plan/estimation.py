"""A group's meters, checked against its grid and laid out for the estimator."""

from collections.abc import Iterator

import numpy as np

from ...federates.keys.problems import Problem, did_you_mean
from ...federates.network.estimation.settings import EstimationSettings, MeterLayout, PseudoMeasurements
from ...federates.network.feeders import AnyFeeder, network_of
from ...federates.network.interface import MeterSites
from ...federates.network.model import FeederGrid
from ...federates.power_units import KW
from ..scenario.keys.meters import Meters
from ..scenario.schema import Settings
from .grid_profiles import feeder_profiles
from .grids import balanced_positions, line_positions, reactive_injections, unknown_bus
from .names import guests_in
from .portfolio import planned_portfolio
from .profiles import load_profile

_NEGLIGIBLE_MW = 1e-9  # a compiled grid's generation is a difference, and so not quite zero where there is none


def estimation_settings(settings: Settings, name: str, grid: AnyFeeder) -> EstimationSettings | None:
    """What the market of the group `name` needs to estimate its states. None if it has no meters, and sees them."""
    meters = settings.feeders[name].meters
    if meters is None:
        return None
    assert isinstance(grid, FeederGrid)  # `check` refuses meters on any other
    layout = _meter_layout(meters, grid)
    pseudo = _pseudo_measurements(settings, name, grid, layout.sites, relative_deviation=meters.unmetered_sd)
    return EstimationSettings(seed=settings.seed, meters=layout, pseudo=pseudo, warm_up=settings.time_zero)


def check_meters(settings: Settings, name: str, grid: FeederGrid) -> Iterator[Problem]:
    """A problem for each meter of the group `name` on a bus or line that its grid does not have."""
    meters = settings.feeders[name].meters
    if meters is None:
        return
    key = ("feeders", name, "meters")
    for kind in ("voltage_sd_pu", "injection_sd_kw"):
        for bus in getattr(meters, kind):
            complaint = unknown_bus(grid, bus)
            if complaint is not None:
                yield Problem((*key, kind, bus), complaint)
    lines = line_positions(grid)
    for line in sorted(meters.flow_sd_kw.keys() - lines.keys()):
        yield Problem((*key, "flow_sd_kw", line), f"{grid.source} has no line {line}; {did_you_mean(line, lines)}")


def _meter_layout(meters: Meters, grid: FeederGrid) -> MeterLayout:
    positions = balanced_positions(grid)
    lines = line_positions(grid)
    flow_buses = [_as_named(line, grid.line_buses[lines[line][0]], positions) for line in meters.flow_sd_kw]
    sites = MeterSites(
        voltage_nodes=np.array([positions[bus] for bus in meters.voltage_sd_pu], int),
        flow_nodes=np.array(flow_buses, int).reshape(-1, 2),
        injection_nodes=np.array([positions[bus] for bus in meters.injection_sd_kw], int),
        head=meters.head_sd_kw is not None,
    )

    power_sd_kw = {f"line {line}": sd for line, sd in meters.flow_sd_kw.items()}
    power_sd_kw |= {f"bus {bus}": sd for bus, sd in meters.injection_sd_kw.items()}
    if meters.head_sd_kw is not None:
        power_sd_kw["head"] = meters.head_sd_kw
    deviations = {f"V at bus {bus}": sd for bus, sd in meters.voltage_sd_pu.items()}
    for product in ("P", "Q"):
        deviations |= {f"{product} at {site}": sd * KW for site, sd in power_sd_kw.items()}
    return MeterLayout(sites=sites, names=tuple(deviations), deviation=np.array(list(deviations.values()), float))


def _as_named(line: str, ends: np.ndarray, positions: dict[str, int]) -> tuple[int, int]:
    """A line's two `ends` in the order of its name. A bus's own name may hold a hyphen, so the name is not split."""
    start, end = ends.tolist()
    for bus, position in positions.items():
        if position == start and line.startswith(f"{bus}-") and positions.get(line.removeprefix(f"{bus}-")) == end:
            return start, end
    return end, start


def _pseudo_measurements(
    settings: Settings, name: str, grid: FeederGrid, meters: MeterSites, relative_deviation: float
) -> PseudoMeasurements:
    """With the injection meters, these are all the equations of a power flow, so the state is observable.

    The arrays here hold P at every node, and then Q at every node.
    """
    group = settings.feeders[name]
    network = network_of(grid)
    nodes = network.nodes
    _, bus_of_node = network.bus_nodes_under(np.arange(nodes))
    fixed_mvar, profiled_mvar = reactive_injections(group, grid)
    fixed = np.concatenate([np.real(network.generation_mva), np.imag(network.generation_mva) + fixed_mvar])
    fixed[np.abs(fixed) < _NEGLIGIBLE_MW] = 0.0
    profiled = np.concatenate([np.real(network.nominal_mva), profiled_mvar])

    load_size_mw = np.bincount(grid.load_bus, np.abs(np.real(grid.load_mva)), minlength=nodes)
    load_size_mvar = np.bincount(grid.load_bus, np.abs(np.imag(grid.load_mva)), minlength=nodes)
    profiled_size = np.concatenate([load_size_mw, load_size_mvar])
    fixed_size = np.abs(fixed)
    # A prosumer or a pool of devices may draw what no market has dispatched, so each is as uncertain as a mean load.
    pool_buses = np.array(planned_portfolio(settings, name, grid).pool_buses, int)
    np.add.at(fixed_size, pool_buses, np.abs(grid.load_mva).mean())
    # So is a guest, in P and in Q, unless its rating tells more.
    positions = balanced_positions(grid)
    for guest in guests_in(settings, name).values():
        bus = positions[str(guest.bus)]
        rated_mw = np.abs(grid.load_mva).mean() if guest.rated_kw is None else guest.rated_kw * KW
        fixed_size[[bus, nodes + bus]] += rated_mw

    is_occupied = (fixed_size + profiled_size).reshape(2, nodes).sum(axis=0) > 0
    is_occupied[[positions[trader.bus] for trader in group.traders]] = True
    # A bus with nothing on it injects nothing, whatever its meter reads.
    metered_buses = meters.injection_nodes[is_occupied[meters.injection_nodes]]
    return PseudoMeasurements(
        injections=_assumed_injections(grid, metered_buses),
        at_bus=np.concatenate([bus_of_node, grid.buses + bus_of_node]),
        fixed=fixed,
        profiled=profiled,
        fixed_size=fixed_size,
        profiled_size=profiled_size,
        load_level=load_profile(settings, group.load_profile),
        relative_deviation=relative_deviation,
        own_profiles=feeder_profiles(settings, group),
    )


def _assumed_injections(grid: FeederGrid, metered_buses: np.ndarray) -> np.ndarray:
    """Those that a power flow needs and no meter gives: P away from the substations, and Q where voltage is free."""
    p_buses = np.setdiff1d(np.arange(grid.buses), np.concatenate([grid.substations, metered_buses]))
    q_buses = np.setdiff1d(grid.load_buses, metered_buses)
    return np.concatenate([p_buses, q_buses + grid.buses])
