"""A scenario with a warm-up, as its federates see it: one longer run, whose clock starts when the warm-up does."""

import math

from ...federates.keys.time_keys import with_moments_delayed
from ...federates.mechanisms.registry import design_of
from ...federates.timebase import HOUR, next_multiple
from ..scenario.schema import Settings
from .history import history_keys
from .market_views import ScenarioFacts
from .periods import periods_of


def on_federates_clock(settings: Settings) -> Settings:
    """The settings to plan with. `duration` takes in the warm-up, and every `Moment` is later by as much.

    `start` still places time zero, which lies at their `time_zero`. They have no `warm_up` left to add.
    """
    warm_up = warm_up_of(settings)
    if not warm_up:
        return settings
    return with_moments_delayed(settings, warm_up).begun_earlier(warm_up)


def warm_up_of(settings: Settings) -> int:
    """The ticks for which a scenario warms up: its `warm_up`, rounded up so that every period begins at time zero."""
    if not settings.warm_up:
        return 0
    return next_multiple(settings.warm_up, common_period(settings))


def common_period(settings: Settings) -> int:
    """The shortest time after which all that recurs in a run begins together again, in ticks."""
    periods = periods_of(settings)
    recurring = [settings.timing.cycle, periods.wholesale, periods.physics, periods.devices]
    recurring += [periods.feeder_rows, periods.trade_rows, periods.price_rows, periods.resource_rows]
    if settings.transmission.flow == "ac":
        recurring += [periods.flow, periods.flow_rows]
    if history_keys(settings) is not None:
        recurring.append(HOUR)
    for name in settings.feeders:
        recurring += design_of(settings.market_of(name)).periods(ScenarioFacts(settings, name))
    return math.lcm(*recurring)
