"""The arguments of `make_env` that say what the agent does, checked as far as they can be without a scenario."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

from ...federates.errors import InputError
from ...federates.keys.problems import did_you_mean
from ...federates.timebase import parse_duration

_ACTIONS = ("power", "bid")
_MOST_STEPS_AHEAD = 1_000


@dataclass(frozen=True)
class Task:
    """`make_env` describes these. `period` is in ticks, or None for that of the devices."""

    control: tuple[str, ...]
    sets_bids: bool
    period: int | None
    lookahead: int
    bid_range: tuple[float, float] | None


def task_of(*, control: Any, action: Any, period: Any, lookahead: Any, bid_range: Any) -> Task:
    """Check the user's arguments. Raises InputError for the first that is wrong."""
    if action not in _ACTIONS:
        raise InputError(f"action: {action!r} is unknown; {did_you_mean(action, _ACTIONS)}")
    if not isinstance(lookahead, Integral) or not 1 <= int(lookahead) <= _MOST_STEPS_AHEAD:
        raise InputError(f"lookahead: {lookahead!r} is not a whole number of steps from 1 to {_MOST_STEPS_AHEAD}")
    if bid_range is not None and action != "bid":
        raise InputError("bid_range: has no effect on an agent that sets power; remove it, or add action='bid'")
    return Task(
        control=_names(control),
        sets_bids=action == "bid",
        period=None if period is None else _ticks(period),
        lookahead=int(lookahead),
        bid_range=None if bid_range is None else _prices(bid_range),
    )


def _names(control: Any) -> tuple[str, ...]:
    if isinstance(control, str):
        return (control,)
    # A set is refused, since its order would be that of the actions, and differs between processes.
    names = tuple(control) if isinstance(control, Iterable) and not isinstance(control, set | frozenset) else ()
    if not names or not all(isinstance(name, str) for name in names):
        raise InputError(f"control: {control!r} is not a list of names; list at least one prosumer or population")
    return names


def _ticks(period: Any) -> int:
    try:
        return parse_duration(str(period))
    except ValueError as error:
        raise InputError(f"period: {error}") from None


def _prices(bid_range: Any) -> tuple[float, float]:
    try:
        lowest, highest = map(float, bid_range)
    except (TypeError, ValueError):
        lowest = highest = math.nan
    if not -math.inf < lowest < highest < math.inf:
        raise InputError(f"bid_range: {bid_range!r} is not a lower and a higher price in $/MWh, such as (0, 200)")
    return lowest, highest
