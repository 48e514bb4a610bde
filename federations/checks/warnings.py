"""What is worth knowing before a valid scenario starts."""

from collections.abc import Iterator

import numpy as np

from ...federates.errors import RunError
from ...federates.run_warnings import RunWarning, distinct, messages_of, of_kind
from ...federates.timebase import format_duration, parse_duration
from ...federates.transmission.dispatch import EconomicDispatch
from ..plan.expected_prices import expected_load_mw, hours_of
from ..plan.grids import planned_transmission
from ..plan.history import history_of
from ..plan.periods import periods_of
from ..plan.profiles import holds_shares, play, play_history, replayed_price
from ..plan.scenario_series import series_in
from ..plan.warm_up import on_federates_clock
from ..scenario.schema import Settings
from ..scenario.shipped import shipped
from .coupling import coupling_warnings
from .day_ahead import day_ahead_warnings
from .external import short_recordings
from .files_read import sunshine_at_night
from .first_price import doubtful_first_price
from .forecast import forecast_warnings
from .frequency import late_events
from .grid_profiles import grid_profile_warnings
from .guests import guest_warnings
from .idle_keys import IdleKeys, idle_keys, written_without_effect
from .idle_weather import solar_left_in_full_sun
from .inverters import inverter_warnings
from .market import market_warnings
from .recorded_buses import partly_recorded
from .reserves import slow_response
from .resources import resource_warnings
from .size import expected_rows
from .three_phase import three_phase_warnings
from .time_steps import coarse_physics, prices_out_of_step
from .warm_up import rounded_warm_up

_MANY_ROWS = 200_000_000


def warnings_before_run(settings: Settings, idle: IdleKeys | None = None) -> list[RunWarning]:
    """Each names what may surprise the user, and how to change it.

    `idle` are the keys to warn of if they are written. By default, they are all that do nothing in this scenario.
    """
    if idle is None:
        idle = idle_keys(settings)
    whole_run = on_federates_clock(settings)
    found = [
        *of_kind("supply", _supply(whole_run)),
        *day_ahead_warnings(whole_run),
        *of_kind("coupling", coupling_warnings(whole_run)),
        *of_kind("large-output", _output_size(settings)),
        *of_kind("timing", _timing(settings)),
        *of_kind("timing", late_events(settings)),
        *of_kind("timing", rounded_warm_up(settings)),
        *coarse_physics(settings),
        *of_kind("frequency", slow_response(settings)),
        *guest_warnings(settings),
        *prices_out_of_step(settings),
        *written_without_effect(settings, idle),
        *of_kind("resources", doubtful_first_price(settings)),
        *of_kind("resources", solar_left_in_full_sun(settings)),
        *of_kind("resources", inverter_warnings(settings)),
        *of_kind("history", _history(settings)),
        *of_kind("series", _series(whole_run)),
        *of_kind("replay", short_recordings(settings)),
        *of_kind("sunshine-at-night", sunshine_at_night(settings)),
        *of_kind("series", grid_profile_warnings(whole_run)),
        *of_kind("three-phase", three_phase_warnings(settings)),
        *of_kind("partly-recorded", partly_recorded(settings)),
        *forecast_warnings(whole_run),
    ]
    for name in settings.feeders:
        found += of_kind("resources", resource_warnings(settings, name))
        found += market_warnings(whole_run, name)
    return distinct(found)


def warnings_for(settings: Settings) -> list[str]:
    """The messages of the warnings that are known before the run."""
    return messages_of(warnings_before_run(settings))


def _supply(settings: Settings) -> Iterator[str]:
    """Whether the transmission grid can serve the lowest and the highest load that is to be expected."""
    if replayed_price(settings) is not None or settings.day_ahead is not None:
        return
    grid, _ = planned_transmission(settings)
    load_mw = expected_load_mw(settings, hours_of(settings))
    total_mw = load_mw.sum(axis=1)
    try:
        dispatch = EconomicDispatch(grid, settings.transmission.value_of_lost_load)
        dispatch.clear(load_mw[total_mw.argmin()])
        shed_mw = dispatch.clear(load_mw[total_mw.argmax()]).shed_mw.sum()
    except RunError as error:
        yield f"{error}; the run will stop there, so check the load profiles and the history"
        return
    if shed_mw:
        advice = "lower the feeders' count, spread them over more buses or choose a larger transmission.grid"
        if settings.transmission.line_limits_mw:
            advice = f"raise transmission.line_limits_mw, or {advice}"
        yield f"{grid.source} cannot carry these feeders, and will shed {shed_mw:.1f} MW; {advice}"


def _output_size(settings: Settings) -> Iterator[str]:
    rows = expected_rows(settings)
    if rows >= _MANY_ROWS:
        remedy = "raise timing.record or leave prices and voltages out of record.tables"
        yield f"the tables will have {rows:.1e} rows; {remedy}"


def _timing(settings: Settings) -> Iterator[str]:
    periods = periods_of(settings)
    for name in ("cycle", "wholesale", "physics", "devices"):
        period = getattr(periods, name)
        if period > settings.duration:
            yield f"timing.{name} ({format_duration(period)}) is longer than the run, so it acts only once"
    regime = settings.timing.regime
    if regime in shipped("regimes") and parse_duration(regime) != periods.cycle:
        yield f"timing.cycle overrides the regime {regime}; remove the periods that are written beside it"


def _history(settings: Settings) -> Iterator[str]:
    """The hours that the market history lacks."""
    history = history_of(settings)
    if history is None:
        return
    for name, values in (("price", history.price), ("load", history.load)):
        first_known = np.isfinite(values).argmax()
        missing = np.isnan(values[first_known : history.first_hour]).sum()
        if missing:
            yield f"history.{name}: {missing:,} hours before the run have no value; forecasts do without"
    hours = len(hours_of(settings)) - 1
    missing = np.isnan(history.price[history.first_hour : history.first_hour + hours]).sum()
    if missing:
        yield f"history.price: {missing:,} hours of the run have no value, and count toward no error"


def _series(settings: Settings) -> Iterator[str]:
    """What was done to the values of each series, such as bridging gaps."""
    # An imbalance takes the wind and its forecast in their own unit.
    with_forecast = [weather.wind for weather in map(settings.weather_of, settings.feeders) if weather.wind_forecast]
    played = {}
    for key, source in series_in(settings):
        is_unscaled = key[-1] == "wind" and source in with_forecast
        played[key] = play(settings, source, shares=holds_shares(key) and not is_unscaled)
    sets_price = settings.history is not None and settings.history.sets_price
    for name in ("load", "price") if sets_price else ("load",):
        from_history = play_history(settings, name)
        if from_history is not None:
            played["history", name] = from_history
    for key, series in played.items():
        dotted = ".".join(map(str, key))
        yield from (f"{dotted}: {note}" for note in series.notes)
