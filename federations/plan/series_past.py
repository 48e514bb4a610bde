"""A scenario's series with its values from before the run, as hourly means on the history's calendar."""

from datetime import timedelta

import numpy as np

from ...federates.forecaster.calendar import HOURS_PER_DAY
from ...federates.keys.series import Series
from ...federates.timebase import DAY, HOUR
from ..scenario.schema import Settings
from .history import MarketHistory
from .profiles import play, time_zero_in_file
from .sources import read_source

_MOST_HOURS = 365 * HOURS_PER_DAY
_MOST_REPEATED_VALUES = 1_000_000
_ANY_GAP = 3_650 * DAY  # one before the run is bridged, and never refused


def hours_before_run(settings: Settings, source: Series, history: MarketHistory) -> int:
    """For how many hours before the run's first step the series has values of its own. A year is enough."""
    if source.values:
        own_hours = _MOST_REPEATED_VALUES * source.step // HOUR if source.step else _MOST_HOURS
    else:
        series = read_source(source, settings.timezone)
        own_hours = (time_zero_in_file(settings, source, series) - series.times[0]) // timedelta(hours=1)
    return max(min(own_hours - history.warm_up_hours, _MOST_HOURS, history.first_hour), 0)


def with_past(
    settings: Settings, source: Series, history: MarketHistory, *, shares: bool, from_hour: int
) -> np.ndarray:
    """The series by hour of the calendar, and NaN where it has no value.

    Its first day is repeated backwards as far as the calendar's `from_hour`, and its last day after the run's end.
    """
    lead_hours = hours_before_run(settings, source, history)
    from_time_zero = settings.model_copy(update={"duration": settings.duration - settings.time_zero})
    longer = from_time_zero.begun_earlier(settings.time_zero + lead_hours * HOUR)
    profile = play(longer, source.model_copy(update={"longest_gap": _ANY_GAP}), shares).profile
    own = profile.means(np.append(np.arange(0, longer.duration, HOUR), longer.duration))

    values = np.full(len(history.load), np.nan)
    first = history.first_hour - lead_hours
    stop = first + len(own)
    day = np.append(own, np.full(max(HOURS_PER_DAY - len(own), 0), own.mean()))
    earlier = np.arange(min(max(from_hour, 0), first), first)
    values[earlier] = day[(earlier - first) % HOURS_PER_DAY]
    values[first:stop] = own
    later = np.arange(stop, len(values))
    last_day_start = len(day) - HOURS_PER_DAY
    values[later] = day[last_day_start + (later - first - last_day_start) % HOURS_PER_DAY]
    return values
