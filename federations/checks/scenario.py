"""Mistakes that only show when keys are read together, or against the grids."""

from collections.abc import Iterator

from ...federates.keys.common_checks import check_end, check_feeder_names
from ...federates.keys.problems import Key, Problem
from ...federates.network.compiling.cache import feeder_grid, transmission_grid
from ...federates.network.feeders import AnyFeeder
from ...federates.network.model import TransmissionGrid
from ...federates.network.three_phase.grid import ThreePhaseGrid
from ...federates.timebase import format_duration
from ..plan.estimation import check_meters
from ..plan.grids import unknown_bus, unknown_lines
from ..plan.names import all_feeder_names
from ..plan.warm_up import on_federates_clock
from ..scenario.schema import Settings
from .coupling import check_coupling
from .data import call_or_report, check_data
from .day_ahead import check_day_ahead
from .external import check_externals
from .frequency import check_frequency
from .grid_profiles import check_grid_profiles
from .guests import check_guests, check_planned_guests
from .hardware import check_hardware
from .headline import check_headline
from .inverters import check_inverters
from .market import check_market, check_markets_on_groups
from .openadr import check_openadr
from .recorded_buses import check_record_buses
from .reserves import check_reserves
from .resources import check_loads, check_resource_buses, check_resources
from .sellers import check_device_sellers
from .size import check_output, check_size
from .three_phase import check_three_phase
from .warm_up import check_warm_up
from .watch import check_watch
from .zip_loads import check_zip_loads

_ABOVE_ANY_VOLTAGE_PU = 2.0


def check_settings(settings: Settings) -> Iterator[Problem]:
    """Every mistake that would stop the run.

    A scenario is first checked without its warm-up, so that the messages hold its times as they are written.
    """
    without_warm_up = settings.model_copy(update={"warm_up": 0})
    problems = [*_check_run(without_warm_up), *check_warm_up(settings), *check_headline(settings.headline)]
    if settings.warm_up and not problems:
        hint = "this counts `warm_up`, which may be shortened instead"
        problems = [
            Problem(found.key, f"{found.message} ({hint})") for found in _check_run(on_federates_clock(settings))
        ]
    problems = problems or list(check_grid_profiles(on_federates_clock(settings)))
    problems = problems or list(check_day_ahead(on_federates_clock(settings)))
    problems = problems or list(check_coupling(on_federates_clock(settings)))
    problems = problems or list(check_markets_on_groups(on_federates_clock(settings)))
    yield from problems or check_planned_guests(settings)


def _check_run(settings: Settings) -> Iterator[Problem]:
    """A run that is too large is not checked further, as that could be slow."""
    too_large = list(check_size(settings))
    if too_large:
        yield from too_large
        return
    yield from _check_windows(settings)
    yield from _check_transmission(settings)
    yield from check_frequency(settings)
    in_groups = [problem for name in settings.feeders for problem in _check_group(settings, name)]
    yield from in_groups
    if not in_groups:  # these two need every group's grid
        yield from check_hardware(settings)
        yield from check_output(settings)
    known_feeders = _feeders_and_groups(settings)
    yield from check_guests(settings)
    yield from check_openadr(settings)
    yield from _check_links(settings, [*known_feeders, *settings.guests])
    yield from _check_sellers(settings, known_feeders)
    yield from check_device_sellers(settings)
    yield from check_data(settings)
    yield from check_resources(settings)
    yield from check_reserves(settings)
    yield from check_inverters(settings)
    yield from check_market(settings)
    yield from _check_hosts(settings)
    yield from check_externals(settings)
    yield from check_watch(settings)


def _check_windows(settings: Settings) -> Iterator[Problem]:
    cycle = settings.timing.cycle
    for index, window in enumerate(settings.timing.windows):
        at = ("timing", "windows", index)
        yield from check_end(at, start=window.start, end=window.end)
        if cycle % window.cycle:
            yield Problem((*at, "cycle"), f"must divide timing.cycle, {format_duration(cycle)}")


def _check_transmission(settings: Settings) -> Iterator[Problem]:
    """The grid itself, the lines that the scenario rates, and the buses at which the feeders connect."""
    grid = yield from call_or_report(("transmission", "grid"), transmission_grid, settings.transmission.grid)
    if grid is None:
        return
    yield from _check_lines(grid, settings.transmission.line_limits_mw, ("transmission", "line_limits_mw"))
    for name, group in settings.feeders.items():
        for bus in group.bus:
            complaint = unknown_bus(grid, bus)
            if complaint is not None:
                yield Problem(("feeders", name, "bus"), complaint)


def _check_group(settings: Settings, name: str) -> Iterator[Problem]:
    at = ("feeders", name)
    group = settings.feeders[name]
    limits = group.limits
    grid = yield from call_or_report((*at, "grid"), feeder_grid, group.grid)
    if grid is not None:
        if isinstance(grid, ThreePhaseGrid):
            yield from check_three_phase(settings, name)
        else:
            yield from check_meters(settings, name, grid)
        yield from _check_lines(grid, limits.line_limits_mw, (*at, "limits", "line_limits_mw"))
        yield from _check_lines(grid, limits.line_limits_mva, (*at, "limits", "line_limits_mva"))
        yield from check_zip_loads(settings, name, grid)
        yield from check_resource_buses(settings, name, grid)
        yield from check_record_buses(settings, name, grid)
        if not len(grid.load_bus) or not len(grid.load_buses):
            yield Problem((*at, "grid"), f"{group.grid} has no load beyond its substation; choose a feeder that has")
    if (limits.vm_min_pu or 0) >= (limits.vm_max_pu or _ABOVE_ANY_VOLTAGE_PU):
        yield Problem((*at, "limits", "vm_min_pu"), "must be below vm_max_pu, and in per unit, such as 0.95")
    yield from check_loads(settings, name, grid)


def _check_lines(grid: AnyFeeder | TransmissionGrid, ratings: dict[str, float], at: Key) -> Iterator[Problem]:
    if not ratings:
        return
    for line, complaint in unknown_lines(grid, ratings):
        yield Problem((*at, line), complaint)


def _feeders_and_groups(settings: Settings) -> list[str]:
    """The names that may stand in a list of feeders."""
    feeders = all_feeder_names(settings)
    return [*settings.feeders, *feeders]


def _check_links(settings: Settings, known_feeders: list[str]) -> Iterator[Problem]:
    for name, link in settings.links:
        yield from check_feeder_names(("links", name, "feeders"), chosen=link.feeders, known=known_feeders)
        for index, outage in enumerate(link.outages):
            at = ("links", name, "outages", index)
            yield from check_end(at, start=outage.start, end=outage.end)
            yield from check_feeder_names((*at, "feeders"), chosen=outage.feeders, known=known_feeders)


def _check_sellers(settings: Settings, known_feeders: list[str]) -> Iterator[Problem]:
    if settings.exchange is None:
        return
    for index, seller in enumerate(settings.exchange.sellers):
        at = ("exchange", "sellers", index, "feeders")
        yield from check_feeder_names(at, chosen=seller.feeders, known=known_feeders)


def _check_hosts(settings: Settings) -> Iterator[Problem]:
    for name, host in settings.hosts.items():
        if host.address.version != 4 or host.address.is_unspecified:
            yield Problem(("hosts", name, "address"), "must be the machine's own IPv4 address")
