"""What the day-ahead market cannot be combined with, and what it can be seen to lack before the run."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ...federates.errors import RunError
from ...federates.keys.problems import Key, Problem
from ...federates.run_warnings import RunWarning
from ...federates.transmission.day_ahead.scheduling import shortage_in_words
from ..plan.day_ahead import edges_within_run, scheduled_hours
from ..plan.expected_dispatch import ExpectedDispatch
from ..plan.expected_prices import expected_load_mw
from ..plan.history import model_of
from ..plan.profiles import replayed_price
from ..plan.units import (
    check_renewable,
    has_default_reserve,
    hours_beyond_file,
    planned_units,
    renewable_plans,
    reserve_share,
)
from ..scenario.schema import Settings
from .data import call_or_report

_NEGLIGIBLE_MW = 1e-3


def check_day_ahead(settings: Settings) -> Iterator[Problem]:
    """The settings are those of the whole run, with sound grids and series."""
    keys = settings.transmission
    if settings.day_ahead is None:
        for name in ("units", "renewables"):
            if getattr(keys, name):
                yield Problem(("transmission", name), "only the day-ahead market schedules these; add `day_ahead: {}`")
        return
    if replayed_price(settings) is not None:
        source = "transmission.prices" if keys.prices else "history.sets_price"
        yield Problem(("day_ahead",), f"makes the wholesale prices, which {source} replays instead; keep one")
    if "transmission" in settings.external:
        yield Problem(("day_ahead",), "runs within the transmission federate, which is external here; keep one")
    hours = scheduled_hours(settings)
    if settings.real_time is not None and hours.day_end(0) < hours.in_run:
        yield Problem(
            ("day_ahead",),
            "would stop the clock of `real_time` at midnight, to commit the next day; "
            "choose `start`, `warm_up` and `duration` so that the run lies within one local day",
        )
    without_plants = settings.model_copy(update={"transmission": keys.model_copy(update={"renewables": {}})})
    if (yield from call_or_report(("transmission", "units"), planned_units, without_plants)) is not None:
        for name in keys.renewables:
            yield from call_or_report(("transmission", "renewables", name), check_renewable, settings, name)


def day_ahead_warnings(settings: Settings) -> Iterator[RunWarning]:
    """The settings are those of the whole run."""
    if settings.day_ahead is None:
        return
    for note in planned_units(settings).notes:
        yield RunWarning(kind="units", message=f"transmission.units: {note}")
    if settings.transmission.units is not None:
        missing, repeated = hours_beyond_file(settings)
        if missing:
            message = f"transmission.units lacks {missing} of the run's hours, so its first {repeated} are repeated"
            yield RunWarning(kind="series", message=message)
    for name, guest in settings.guests.items():
        if guest.transmission_bus is not None:
            message = (
                f"the day-ahead market expects no load of the guest {name}, so only the reserve can serve it; "
                "raise day_ahead.reserve if it is large"
            )
            yield RunWarning(kind="guest", message=message)
    for message in _shortages(settings):
        yield RunWarning(kind="supply", message=message)


def idle_day_ahead_keys(settings: Settings) -> Iterator[tuple[Key, str]]:
    """The keys of `day_ahead` that do nothing in this scenario, each with the reason."""
    if settings.day_ahead is None:
        return
    if model_of(settings) is not None:
        yield ("day_ahead", "load_error"), "the forecaster forecasts the load"
    keys = settings.transmission
    if keys.units is None and all(plant.forecast and plant.actual for plant in keys.renewables.values()):
        yield ("day_ahead", "renewable_error"), "no plant lacks a series"


def _shortages(settings: Settings) -> Iterator[str]:
    """What would be short even if every unit could be at any output at once."""
    hours = scheduled_hours(settings)
    edges = edges_within_run(hours)
    load_mw = expected_load_mw(settings, edges)
    dispatch = ExpectedDispatch(settings)
    try:
        results = [dispatch.clear(load_mw[hour], *span) for hour, span in enumerate(pairwise(edges.tolist()))]
    except RunError as error:
        yield f"{error}; the run may stop there"
        return
    shed_mw = np.array([result.shed_mw.sum() for result in results])
    total_mw = load_mw.sum(axis=1)
    capacity_mw = sum(unit.most_mw for unit in planned_units(settings).thermal)
    capacity_mw += sum(plant.forecast.means(edges) for plant in renewable_plans(settings))
    spare_mw = np.maximum(capacity_mw - total_mw, 0.0)
    reserve_mw = 0.0 if has_default_reserve(settings) else reserve_share(settings).means(edges) * total_mw
    shortages = (
        ("cannot serve the expected load", shed_mw, "lower the load, or add units or line capacity"),
        (
            "lack spinning reserve",
            np.where(shed_mw > 0, 0.0, reserve_mw - spare_mw),
            "that drives the day-ahead price to half the value of lost load, so lower day_ahead.reserve or add units",
        ),
        (
            "must spill output",
            np.array([result.output_mw.sum() for result in results]) + shed_mw - total_mw,
            "the price is then day_ahead.floor_price, so raise the load or let more units stop",
        ),
    )
    for what, short_mw, remedy in shortages:
        if (short_mw > _NEGLIGIBLE_MW).any():
            when = shortage_in_words(np.where(short_mw > _NEGLIGIBLE_MW, short_mw, 0.0), 0, hours)
            yield f"the units of {planned_units(settings).source} {what} {when}; {remedy}"
