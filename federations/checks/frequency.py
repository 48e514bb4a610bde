"""Mistakes in `transmission.frequency` and `transmission.events`, and what to warn of."""

import contextlib
from collections.abc import Iterator

from ...federates.errors import InputError
from ...federates.keys.problems import Key, Problem
from ...federates.network.compiling.cache import transmission_grid
from ...federates.timebase import format_duration
from ..plan.frequency import frequency_parameters
from ..plan.grids import unknown_bus
from ..scenario.schema import Settings

_AT = ("transmission", "frequency")
_LARGEST_DEFAULT_BASE_MW = 1e7  # beyond any real grid: a limit that stands for none
_SHORTEST_REHEAT_S = 1e-3


def check_frequency(settings: Settings) -> Iterator[Problem]:
    """The events' buses, and a model that has a base and is stable."""
    with contextlib.suppress(InputError):  # the grid's own mistakes are reported at its key
        grid = transmission_grid(settings.transmission.grid)
        for index, event in enumerate(settings.transmission.events):
            if event.bus is not None and (complaint := unknown_bus(grid, event.bus)):
                yield Problem(("transmission", "events", index, "bus"), complaint)
        keys = settings.transmission.frequency
        if keys is None:
            return
        parameters = frequency_parameters(settings)
        if keys.base_mw is None and not 0 < parameters.base_mw < _LARGEST_DEFAULT_BASE_MW:
            yield Problem(_AT, f"needs `base_mw`, since the generators of {grid.source} have no real greatest output")
        if 0 < keys.reheat_s < _SHORTEST_REHEAT_S:
            yield Problem((*_AT, "reheat_s"), f"must be {_SHORTEST_REHEAT_S:g} or more, or 0 for governors without lag")


def late_events(settings: Settings) -> Iterator[str]:
    """The events that the run does not reach."""
    for index, event in enumerate(settings.transmission.events):
        if event.start >= settings.duration:
            yield (
                f"transmission.events.{index} starts at {format_duration(event.start)}, and the run ends at "
                f"{format_duration(settings.duration)}; lengthen `duration`"
            )


def idle_frequency_keys(settings: Settings) -> Iterator[tuple[Key, str]]:
    """The keys that would do nothing, each with the reason."""
    keys = settings.transmission.frequency
    if keys is None:
        for name in settings.guests:
            yield ("guests", name, "signals", "frequency"), "there is no transmission.frequency"
        if settings.transmission.prices is not None or (settings.history is not None and settings.history.sets_price):
            yield ("transmission", "events"), "the prices are replayed, and there is no transmission.frequency"
    elif keys.agc_gain:
        for key in ("dispatch_ramp", "replace_after"):
            yield (*_AT, key), "secondary control moves the generators"
