"""What a market that plans ahead expects of the grid's own loads."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ..profiles import Profile
from ..resources.expected_prices import ExpectedPrice, of_each_feeder
from ..resources.loads import Loads, LoadSettings
from ..sums import sum_by_column

_MOST_SAMPLES = 60  # in one interval, since a ramp changes at every tick


@dataclass(frozen=True)
class ForecastSettings:
    """The grid's own loads, and the prices that the flexible ones are expected to follow."""

    loads: LoadSettings
    load_bus: np.ndarray
    """By load: the position of its bus."""
    fixed_mvar: np.ndarray
    """By bus: the reactive injection that never changes."""
    profiled_mvar: np.ndarray
    """By bus: the reactive injection that follows the load profile."""
    day_ahead_price: ExpectedPrice
    knows_chance: bool = False
    """Whether it also foresees random clouds and fluctuation."""


@dataclass(frozen=True)
class ExpectedInjections:
    """One feeder's injections apart from the pools, in MVA, (interval, bus)."""

    mean_mva: np.ndarray
    heaviest_mva: np.ndarray
    """At the moment of each interval when the feeder draws most."""
    lightest_mva: np.ndarray
    """At the moment when it draws least."""

    def plus(self, steady_mva: np.ndarray) -> "ExpectedInjections":
        """The same with a further injection, by bus, that never changes."""
        return ExpectedInjections(
            mean_mva=self.mean_mva + steady_mva,
            heaviest_mva=self.heaviest_mva + steady_mva,
            lightest_mva=self.lightest_mva + steady_mva,
        )


class LoadForecast:
    """Plays the loads' own model ahead, with all that is known: profiles, the sun, events and day-ahead prices.

    Unless it `knows_chance`, random clouds count with their mean shade, and fluctuation is left out. The exchange's
    cuts are never known ahead.
    """

    def __init__(self, settings: ForecastSettings, feeders: Sequence[str]) -> None:
        self._settings = settings
        self._feeder_count = len(feeders)
        self._loads = Loads(settings.loads if settings.knows_chance else _without_chance(settings.loads), feeders)
        self._edges = np.empty(0)
        self._by_interval: list[ExpectedInjections] = []  # each with arrays (feeder, bus)

    def expected(self, feeder: int, edges: np.ndarray) -> ExpectedInjections:
        """For the intervals between the ticks `edges`. All feeders are worked out at once, and remembered."""
        if not np.array_equal(edges, self._edges):
            self._edges = edges
            self._by_interval = [self._over(start, stop) for start, stop in pairwise(edges.tolist())]
        return ExpectedInjections(
            mean_mva=np.array([interval.mean_mva[feeder] for interval in self._by_interval]),
            heaviest_mva=np.array([interval.heaviest_mva[feeder] for interval in self._by_interval]),
            lightest_mva=np.array([interval.lightest_mva[feeder] for interval in self._by_interval]),
        )

    def _over(self, start: int, stop: int) -> ExpectedInjections:
        """One interval on all feeders, sampled whenever something changes."""
        stop = max(stop, start + 1)  # an interval past the run's end has no length
        least_step = max((stop - start) // _MOST_SAMPLES, 1)
        times = [start]
        samples = []
        while times[-1] < stop:
            injection_mva, next_change = self.at(times[-1])
            samples.append(injection_mva)
            times.append(min(max(next_change, times[-1] + least_step), stop))
        sampled_mva = np.array(samples)
        total_mw = np.real(sampled_mva).sum(axis=2)
        feeders = np.arange(self._feeder_count)
        return ExpectedInjections(
            mean_mva=np.tensordot(np.diff(times) / (stop - start), sampled_mva, axes=1),
            heaviest_mva=sampled_mva[total_mw.argmin(axis=0), feeders],
            lightest_mva=sampled_mva[total_mw.argmax(axis=0), feeders],
        )

    def at(self, time: int) -> tuple[np.ndarray, int]:
        """The injections (feeder, bus) at one time, and when they may next change."""
        settings = self._settings
        price = of_each_feeder(settings.day_ahead_price.at(time), self._feeder_count)
        first_price = of_each_feeder(settings.day_ahead_price.at(settings.loads.conditions.warm_up), self._feeder_count)
        next_change = self._loads.sense(time, price, first_price)
        nothing_sold = np.zeros(settings.loads.flexible.shape)
        by_load_mw = self._loads.act(nothing_sold).injection
        injection_mw = sum_by_column(by_load_mw, settings.load_bus, len(settings.fixed_mvar))
        injection_mvar = settings.fixed_mvar + settings.profiled_mvar * self._loads.level
        if self._loads.departure is not None:
            departure_mw, departure_mvar = self._loads.departure
            injection_mw = injection_mw + departure_mw
            injection_mvar = injection_mvar + departure_mvar
        return injection_mw + 1j * injection_mvar, min(next_change, settings.day_ahead_price.next_change(time))


def _without_chance(loads: LoadSettings) -> LoadSettings:
    """The same loads with no fluctuation, and with the clouds' mean shade in the place of the clouds."""
    conditions = loads.conditions
    sun = conditions.sun or Profile.constant(1.0)
    if conditions.clouds is not None:
        mean_shade = conditions.clouds.cover * conditions.clouds.depth
        sun = Profile(times=sun.times, values=sun.values * (1 - mean_shade))
    return replace(loads, conditions=replace(conditions, sun=sun, clouds=None, fluctuation=None))
