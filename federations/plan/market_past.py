"""The past from which the forecaster learns the simulated market, made by that market's own dispatch.

A dispatch for every hour of a year would take longer than most runs. But at one time of day the price depends on little
but the total load, less wind and solar. So only some hours are dispatched, from the lightest to the heaviest, and the
rest are interpolated.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ...federates.errors import RunError
from ...federates.forecaster.calendar import HOURS_PER_DAY
from ...federates.forecaster.market import MarketPast
from ...federates.forecaster.settings import ModelSettings, days_needed
from ...federates.hourly_means import Clearings
from ...federates.population.config import PopulationConfig
from ...federates.timebase import DAY, HOUR
from ..scenario.schema import Settings
from .expected_dispatch import ExpectedDispatch
from .grids import planned_transmission
from .history import MarketHistory, hours_of_run
from .past_load import PastLoad, past_load
from .series_past import with_past
from .units import renewable_plans

_LOADS_PER_CURVE = 13
_MOST_CURVES = 6  # each for a span of clock hours
_BUSES_TIMES_CURVES = 3_000  # a larger grid gets fewer curves, down to one

_Pricing = Callable[[int], np.ndarray]
"""The price at each bus that has feeders, in an hour of the calendar. NaN if that hour cannot be dispatched."""


def market_past(
    settings: Settings, history: MarketHistory, model: ModelSettings, populations: Sequence[PopulationConfig]
) -> MarketPast:
    """The market's load and prices on the history's calendar. For `perfect`, the run's hours are dispatched."""
    grid, feeder_bus = planned_transmission(settings)
    sites, site_of_feeder = np.unique(feeder_bus, return_inverse=True)
    is_perfect = model.kind == "perfect"
    load = past_load(settings, history, populations, knows_the_run=is_perfect)
    replayed = settings.transmission.prices
    if replayed is not None:
        price = with_past(settings, replayed, history, shares=False, from_hour=first_needed_hour(history, model))[None]
    else:
        pricing = _pricing(settings, history, load, sites)
        curves = int(np.clip(_BUSES_TIMES_CURVES // grid.buses, 1, _MOST_CURVES))
        curve_of_hour = history.calendar.clock_hour.astype(int) * curves // HOURS_PER_DAY
        net_load_mw = load.total_mw() - _renewable_mw(settings, history)
        price = _interpolated(pricing, net_load_mw, curve_of_hour, sites=len(sites))
        if is_perfect:
            for hour in range(history.first_hour, history.first_hour + hours_of_run(settings)):
                dispatched = pricing(hour)
                price[:, hour] = np.where(np.isnan(dispatched), price[:, hour], dispatched)
    return MarketPast(
        load_mw=load.total_mw(),
        price=price,
        site_names=tuple(str(grid.bus_names[bus]) for bus in sites),
        site_of_feeder=site_of_feeder,
        clearings=Clearings(period=settings.timing.wholesale, end=settings.duration),
    )


def first_needed_hour(history: MarketHistory, model: ModelSettings) -> int:
    """The calendar's hour from which the model needs values, to forecast the run's first day."""
    return int(history.calendar.day_starts[max(history.first_day - days_needed(model), 0)])


def _like_hours_of_run(settings: Settings, history: MarketHistory) -> np.ndarray:
    """By hour of the calendar, the tick whose wind and solar it has. Outside the run, the run's first day stands in."""
    starts = (np.arange(len(history.load)) - history.first_hour) * HOUR
    return np.where((starts >= 0) & (starts < settings.duration), starts, starts % DAY)


def _renewable_mw(settings: Settings, history: MarketHistory) -> np.ndarray:
    """By hour of the calendar: what the day-ahead market's wind and solar plants are expected to give."""
    starts = _like_hours_of_run(settings, history)
    edges = np.arange(0, starts.max() + 2 * HOUR, HOUR)
    plants = [] if settings.day_ahead is None else renewable_plans(settings)
    return sum((plant.forecast.means(edges)[starts // HOUR] for plant in plants), np.zeros(len(starts)))


def _pricing(settings: Settings, history: MarketHistory, load: PastLoad, sites: np.ndarray) -> _Pricing:
    dispatch = ExpectedDispatch(settings)
    starts = _like_hours_of_run(settings, history)

    def price_in(hour: int) -> np.ndarray:
        start = int(starts[hour])
        try:
            return dispatch.clear_committed(load.by_bus_mw(hour), start, start + HOUR).lmp[sites]
        except RunError:  # the run reports it, if it comes to such a load
            return np.full(len(sites), np.nan)

    return price_in


def _interpolated(pricing: _Pricing, net_load_mw: np.ndarray, curve_of_hour: np.ndarray, sites: int) -> np.ndarray:
    """(site, hour), from a curve of price against net load for each span of clock hours."""
    price = np.full((sites, len(net_load_mw)), np.nan)
    for curve in np.unique(curve_of_hour):
        hours = np.flatnonzero((curve_of_hour == curve) & np.isfinite(net_load_mw))
        if not len(hours):
            continue
        loads_mw = net_load_mw[hours]
        targets_mw = np.linspace(loads_mw.min(), loads_mw.max(), _LOADS_PER_CURVE)
        nearest = [np.abs(loads_mw - target_mw).argmin() for target_mw in targets_mw]
        points = hours[list(dict.fromkeys(nearest))]
        at_points = np.array([pricing(hour) for hour in points.tolist()])
        is_known = np.isfinite(at_points).all(axis=1)
        for site in range(sites):
            price[site, hours] = (
                np.interp(loads_mw, net_load_mw[points[is_known]], at_points[is_known, site]) if is_known.any() else 0.0
            )
    return price
