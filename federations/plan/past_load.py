"""The load that the transmission grid would have had in each hour of the history's calendar."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...federates.forecaster.calendar import DAYS_PER_WEEK, HOURS_PER_DAY
from ...federates.keys.series import Series
from ...federates.population.config import PopulationConfig
from ..scenario.schema import Settings
from .expected_prices import expected_load_mw, head_terms_mw, hours_of
from .grid_profiles import feeder_profiles, transmission_profiles
from .grids import planned_transmission
from .history import MarketHistory
from .series_past import with_past
from .units import follows_demand_of_units
from .usual_draw import added_draw_mw

_HOURS_THAT_SHOW_THE_USUAL = DAYS_PER_WEEK * HOURS_PER_DAY


@dataclass(frozen=True)
class PastLoad:
    """A year's load at every bus of a large grid is too much to hold, so it is kept as a few terms.

    The load in an hour is its `factors` times the `terms_mw`, plus the row of `rest_mw` that the hour has.
    """

    factors: np.ndarray
    """(hour, term): levels of load, and their squares for the losses. NaN where unknown."""
    terms_mw: np.ndarray
    """(term, bus)"""
    rest_mw: np.ndarray
    """(row, bus): all that follows no level, such as devices, sun and the profiles in a grid's file."""
    rest_row: np.ndarray
    """By hour."""

    def total_mw(self) -> np.ndarray:
        """By hour."""
        return self.factors @ self.terms_mw.sum(axis=1) + self.rest_mw.sum(axis=1)[self.rest_row]

    def by_bus_mw(self, hour: int) -> np.ndarray:
        """In one hour."""
        return self.factors[hour] @ self.terms_mw + self.rest_mw[self.rest_row[hour]]


def past_load(
    settings: Settings, history: MarketHistory, populations: Sequence[PopulationConfig], *, knows_the_run: bool
) -> PastLoad:
    """Loads follow the history or their own series. The rest repeats its mean day in the run's first week.

    With `knows_the_run`, the run's own hours have their own rest.
    """
    grid, feeder_bus = planned_transmission(settings)
    terms = list(_terms(settings, history))
    factors = np.reshape([factor for factor, _ in terms], (len(terms), len(history.load))).T
    terms_mw = np.reshape([by_bus_mw for _, by_bus_mw in terms], (len(terms), grid.buses))

    edges = hours_of(settings)
    if not knows_the_run:
        edges = edges[: _HOURS_THAT_SHOW_THE_USUAL + 1]
    hours = history.first_hour + np.arange(len(edges) - 1)
    added_mw = np.hstack([added_draw_mw(population.participants, edges) for population in populations])
    rest_mw = expected_load_mw(settings, edges) - factors[hours] @ terms_mw
    rest_mw += [np.bincount(feeder_bus, by_feeder_mw, grid.buses) for by_feeder_mw in added_mw]

    clock_hour = history.calendar.clock_hour
    usual_mw = _mean_day(rest_mw, clock_hour[hours])
    rest_row = clock_hour.astype(int)
    if knows_the_run:
        rest_row[hours] = HOURS_PER_DAY + np.arange(len(hours))
    return PastLoad(factors=factors, terms_mw=terms_mw, rest_mw=np.vstack([usual_mw, rest_mw]), rest_row=rest_row)


def _terms(settings: Settings, history: MarketHistory) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each factor by hour, with the load by bus that it scales. A grid that plays its own file has none."""
    grid, feeder_bus = planned_transmission(settings)
    by_source_mw: dict[str, np.ndarray] = {}  # the load that follows the level, and that which follows its square
    sources: dict[str, Series | None] = {}

    def add(source: Series | None, by_power_mw: np.ndarray) -> None:
        key = "" if source is None else source.model_dump_json()
        sources[key] = source
        by_source_mw[key] = by_source_mw.get(key, 0.0) + by_power_mw

    if transmission_profiles(settings) is None and not follows_demand_of_units(settings):
        add(settings.transmission.load_profile, np.outer([1.0, 0.0], grid.load_mw))
    first_feeder = 0
    for group in settings.feeders.values():
        feeders_at_bus = np.bincount(feeder_bus[first_feeder : first_feeder + group.count], minlength=grid.buses)
        first_feeder += group.count
        if feeder_profiles(settings, group) is None:
            add(group.load_profile, np.outer(head_terms_mw(settings, group), feeders_at_bus))

    for key, source in sources.items():
        if source is None:
            level = _history_level(history)
        else:
            level = with_past(settings, source, history, shares=True, from_hour=0)
        yield level, by_source_mw[key][0]
        yield level**2, by_source_mw[key][1]


def _history_level(history: MarketHistory) -> np.ndarray:
    """The share of their nominal draw that loads take. Gaps from the run's start on are bridged, as in the run."""
    level = np.maximum(history.load / history.peak_load, 0.0)
    known = np.flatnonzero(np.isfinite(level))
    from_start = np.arange(history.first_hour, len(level))
    level[from_start] = np.interp(from_start, known, level[known])
    return level


def _mean_day(by_hour_mw: np.ndarray, clock_hour: np.ndarray) -> np.ndarray:
    """(clock hour, bus). A clock hour that the run lacks gets the mean of all."""
    mean_mw = np.tile(by_hour_mw.mean(axis=0), (HOURS_PER_DAY, 1))
    for hour in np.unique(clock_hour):
        mean_mw[hour] = by_hour_mw[clock_hour == hour].mean(axis=0)
    return mean_mw
