"""What a seller's devices can give in the coming hour, found by playing that hour ahead on copies of them."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...resources.enrolled_devices import EnrolledDevices
from ...resources.flexibility import Fleet, Flexibility
from ...resources.portfolio import Portfolio
from ...timebase import HOUR, MINUTE, next_multiple

_SHORTEST_STEP = MINUTE  # shorter steps would cost time, and tell no more about an hour's mean


@dataclass(frozen=True)
class HourAhead:
    """The draws of each seller's devices between the ticks `edges`, as (step, feeder, seller)."""

    edges: np.ndarray
    baseline_mw: np.ndarray
    """What they would draw without the exchange."""
    lowest_mw: np.ndarray
    """What they must draw for comfort and deadlines, if they are held back from the start."""

    def mean(self, power_mw: np.ndarray) -> np.ndarray:
        """The mean over the hour, (feeder, seller)."""
        return np.average(power_mw, axis=0, weights=np.diff(self.edges))

    def cut_mw(self, now: int, *, owed_mwh: np.ndarray, possible_mw: np.ndarray) -> np.ndarray:
        """The cut to make now, so that `owed_mwh` is cut by the hour's end. All three are (feeder, seller).

        It is the one level that would do so if it were held, or as much as is possible whenever that is less.
        """
        first = int(self.edges.searchsorted(now, "right")) - 1
        hours = np.diff(np.maximum(self.edges[first:], now)) / HOUR
        gap_mw = self.baseline_mw[first:] - self.lowest_mw[first:]
        gap_mw[0] = possible_mw
        order = gap_mw.argsort(axis=0)
        step_h = hours[order]
        gap_mwh = np.take_along_axis(gap_mw, order, axis=0) * step_h
        # One candidate for each count of steps that give all they can. The others share the rest evenly.
        rest_mwh = owed_mwh - (gap_mwh.cumsum(axis=0) - gap_mwh)
        rest_h = step_h[::-1].cumsum(axis=0)[::-1]
        return np.minimum((rest_mwh / rest_h).max(axis=0), possible_mw)


def look_ahead(
    span: range,
    *,
    now: int,
    enrolled: EnrolledDevices,
    twin: Portfolio,
    real_fleets: Sequence[Fleet],
    real_mw: np.ndarray,
    own_draw: Callable[[Flexibility, int], np.ndarray],
) -> HourAhead:
    """Play the ticks of `span`, which begins no later than the devices' next step after `now`.

    The baseline starts from the `twin`, which the exchange has never touched, and draws by `own_draw`. So a seller
    cannot sell the same put-off energy again. The lowest draw starts from the real fleets, which draw `real_mw`.
    """
    period = twin.settings.device_period
    step = next_multiple(_SHORTEST_STEP, period)
    first_step = next_multiple(now + 1, period)
    later_steps = range(next_multiple(first_step + 1, step), span.stop, step)
    steps = [first_step, *later_steps] if first_step < span.stop else []

    undisturbed = _fork(twin, twin.fleets, step, plans=True)
    held_back = _fork(twin, real_fleets, step, plans=False)
    baseline_mw = [enrolled.by_seller(twin.draw_mw)]
    lowest_mw = [enrolled.by_seller(real_mw)]
    for time in steps:
        undisturbed.step(time, partial(_chosen, own_draw, time))
        held_back.follow(time, np.full(real_mw.shape, -np.inf))
        baseline_mw.append(enrolled.by_seller(undisturbed.draw_mw))
        lowest_mw.append(enrolled.by_seller(held_back.draw_mw))
    edges = np.array([span.start, *steps, span.stop])
    first = int(first_step == span.start)  # the present draws then end before the hour
    return HourAhead(edges[first:], baseline_mw=np.array(baseline_mw[first:]), lowest_mw=np.array(lowest_mw[first:]))


def _chosen(own_draw: Callable[[Flexibility, int], np.ndarray], time: int, able: Flexibility) -> np.ndarray:
    return own_draw(able, time)


def _fork(twin: Portfolio, fleets: Sequence[Fleet], step: int, *, plans: bool) -> Portfolio:
    """A portfolio like `twin`, on copies of these fleets. It has its own outlook, whose cache looking ahead moves."""
    fork = copy.copy(twin)
    fork.settings = replace(twin.settings, device_period=step)
    fork.fleets = [fleet.fork() for fleet in fleets]
    fork.outlook = copy.copy(twin.outlook) if plans else None
    if fork.outlook is not None:
        for fleet in fork.fleets:
            fleet.plan_on(fork.outlook)
    return fork
