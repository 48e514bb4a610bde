"""What cannot be combined with a warm-up, and what a user should know about one."""

from collections.abc import Iterator

from ...federates.keys.problems import Problem
from ...federates.timebase import DAY, format_duration
from ..plan.warm_up import common_period, warm_up_of
from ..scenario.schema import Settings

_KEY = ("warm_up",)
_MOST_ROUNDING = DAY


def check_warm_up(settings: Settings) -> Iterator[Problem]:
    """Refuse a warm-up beside anything that keeps a time of its own, or that would have to be rounded too far."""
    if not settings.warm_up:
        return
    conflicts = [
        ("real_time", settings.real_time is not None, "since the wall clock cannot be run ahead"),
        ("hardware", settings.hardware, "since equipment only runs in real time"),
        ("external", settings.external, "since a stand-in starts at time zero"),
        ("watch", settings.watch, "since a recorder counts from time zero"),
        ("record.boundaries", settings.record.boundaries, "since a recording is replayed from time zero"),
    ]
    for key, is_set, reason in conflicts:
        if is_set:
            yield Problem(_KEY, f"cannot be combined with `{key}`, {reason}; remove one of the two")
    if warm_up_of(settings) - settings.warm_up > _MOST_ROUNDING:
        yield Problem(
            _KEY,
            f"must be a multiple of every period of the run, and the next is {format_duration(warm_up_of(settings))}; "
            "write that, or choose periods that divide a day",
        )


def rounded_warm_up(settings: Settings) -> Iterator[str]:
    """A note if the warm-up will be longer than was asked for."""
    warm_up = warm_up_of(settings)
    if warm_up != settings.warm_up:
        yield (
            f"warm_up is rounded up to {format_duration(warm_up)}, so that all periods and the market's intervals "
            f"begin at time zero; write a multiple of {format_duration(common_period(settings))}"
        )
