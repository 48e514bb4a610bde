"""Puts units into groups for planning, and holds them to the schedules that were negotiated for those groups.

A pool's switched units, such as thermostats, are planned together as one virtual battery. So are its units that follow
a profile, such as solar panels, if they are worth the same. Every other unit, such as a car, is a group of its own.
"""

from dataclasses import fields, replace
from itertools import pairwise

import numpy as np

from ...resources.flexibility import Flexibility, VirtualBattery
from ...resources.pool_curves import PoolCurves, Pools
from ...resources.portfolio import Portfolio
from ...sums import sum_by_column
from ...timebase import next_multiple
from .terms import NegotiationTerms

_AVERAGED_FIELDS = ("retention", "gain_in_h", "gain_out_h", "value_per_mwh")  # of a virtual battery; the others add up
_SHARED = -1  # in place of a unit's own number, for one that may share a group
_IN_FULL = 1e-4  # a plan this near to all that a group has, relatively, takes all of it
_CATCH_UP_STEPS = 5  # the device steps over which switched units make up for what they missed


class GroupPlans:
    """The plans of all groups on all feeders. Arrays are (feeder, group) unless they say otherwise."""

    pool_of_group: np.ndarray

    def __init__(self, portfolio: Portfolio, terms: NegotiationTerms) -> None:
        self._portfolio = portfolio
        self._interval = terms.interval
        self._fills_valley = terms.fills_valley
        self._least_run = max(fleet.least_run() for fleet in portfolio.fleets)
        traits = portfolio.pools.traits
        pool_of_unit = portfolio.pools.of_unit
        # These need no plan to act: without one they do as usual, while stores wait.
        self._acts_unplanned = traits.switched | traits.follows_profile

        worth = portfolio.virtual_battery(start=0, stop=1, last=False).value_per_mwh
        own_number = np.where(self._acts_unplanned, _SHARED, np.arange(len(pool_of_unit)))
        group_key = np.column_stack([pool_of_unit, own_number, worth[0]])
        _, first_unit, group_of_unit = np.unique(group_key, axis=0, return_index=True, return_inverse=True)
        self._groups = Pools(group_of_unit.ravel(), traits)
        self.pool_of_group = pool_of_unit[first_unit]
        self._unit_count = np.bincount(self._groups.of_unit)
        self._is_switched = traits.switched[first_unit]
        self._follows_profile = traits.follows_profile[first_unit]

        feeders = len(worth)
        # (feeder, group, interval). NaN where nothing is planned, and infinite for all that the group can draw or give.
        self._plan_mw = np.full((feeders, len(first_unit), terms.intervals), np.nan)
        # How far each switched group has lately drawn less than its plan.
        self._behind_mw = np.zeros((feeders, len(first_unit)))
        # (feeder, unit): for how many device steps each has run, so that equal ones take turns.
        self._turns_had = np.zeros(worth.shape)
        # By feeder: until when its groups with a profile stay off, unless they get a plan first.
        self._waits_until = np.zeros(feeders, np.int64)

    def wait_from(self, now: int) -> None:
        """Keep the groups with a profile off in the interval that starts `now`, until its plan is negotiated."""
        if self._follows_profile.any():
            self._waits_until[:] = now + self._interval

    def is_waiting(self, feeder: int, now: int) -> bool:
        """Whether the feeder has groups that stay off for want of a plan."""
        return bool(now < self._waits_until[feeder])

    def start_horizon(self, edges: np.ndarray, intervals_passed: int) -> VirtualBattery:
        """Move the plans on to a new horizon, and return what the groups can do in it, (feeder, group, interval).

        `edges` are the ticks between its intervals. The first interval passes while the negotiation runs, so the
        draw in it is fixed: at the last plan, or without one at what the units are expected to do. Only groups that
        wait for their plan are free in it.
        """
        nothing_planned = ((0, 0), (0, 0), (0, intervals_passed))
        self._plan_mw = np.pad(self._plan_mw[..., intervals_passed:], nothing_planned, constant_values=np.nan)

        spans = list(pairwise(edges.tolist()))
        by_interval = [self._group_battery(start, stop, is_last=stop == edges[-1]) for start, stop in spans]
        stacked = {name: np.stack([arrays[name] for arrays in by_interval], axis=-1) for name in by_interval[0]}
        battery = VirtualBattery(**stacked)

        expected_mw = self._portfolio.flexibility(*spans[0]).expected_mw
        unplanned_mw = self._groups.total(np.where(self._acts_unplanned, expected_mw, 0.0))
        planned_mw = self._plan_mw[..., 0]
        first_mw = np.where(np.isnan(planned_mw), unplanned_mw, planned_mw)
        first_mw = np.clip(first_mw, battery.low_mw[..., 0], battery.high_mw[..., 0])
        self._is_free_at_first = self._waiting_groups(int(edges[0]))
        battery.low_mw[..., 0] = np.where(self._is_free_at_first, battery.low_mw[..., 0], first_mw)
        battery.high_mw[..., 0] = np.where(self._is_free_at_first, battery.high_mw[..., 0], first_mw)
        self._battery = battery
        return battery

    def adopt(self, feeder: int, draw_mw: np.ndarray) -> None:
        """Make a schedule (group, interval) the feeder's plan, for the intervals in which each was free."""
        self._plan_mw[feeder, :, 1:] = self._as_plan(feeder, draw_mw)[:, 1:]
        self.adopt_first_interval(feeder, draw_mw)

    def adopt_first_interval(self, feeder: int, draw_mw: np.ndarray) -> None:
        """Let the groups that wait for a plan follow the first interval of a schedule (group, interval)."""
        was_free = self._is_free_at_first[feeder]
        self._plan_mw[feeder, was_free, 0] = self._as_plan(feeder, draw_mw)[was_free, 0]
        self._waits_until[feeder] = 0

    def keep_within(self, feeder: int, *, least_mw: np.ndarray, most_mw: np.ndarray) -> None:
        """Let the groups that are planned in full follow their profile only within their pool's range (pool, interval).

        A pool's groups share it in proportion to their means. An end of zero is no bound.
        """
        plan_mw = self._plan_mw[feeder]
        is_in_full = np.isinf(plan_mw)
        is_in_full[:, 0] &= self._is_free_at_first[feeder]
        full_mw = self._battery.low_mw[feeder] + self._battery.high_mw[feeder]
        mean_mw = np.where(np.isinf(plan_mw), full_mw, np.nan_to_num(plan_mw))
        pool_mean_mw = sum_by_column(mean_mw.T, self.pool_of_group, len(least_mw)).T[self.pool_of_group]
        bound_mw = np.where(plan_mw < 0, least_mw[self.pool_of_group], most_mw[self.pool_of_group])
        is_bounded = is_in_full & (bound_mw * pool_mean_mw > 0)
        factor = bound_mw[is_bounded] / pool_mean_mw[is_bounded]
        plan_mw[is_bounded] = mean_mw[is_bounded] * np.maximum(factor, 1.0)

    def _as_plan(self, feeder: int, draw_mw: np.ndarray) -> np.ndarray:
        """A group with a profile, if it is planned in full, follows that profile rather than the interval's mean."""
        full_mw = self._battery.low_mw[feeder] + self._battery.high_mw[feeder]  # one of the two is zero
        is_in_full = self._follows_profile[:, None] & (full_mw != 0) & np.isclose(draw_mw, full_mw, rtol=_IN_FULL)
        return np.where(is_in_full, np.copysign(np.inf, draw_mw), draw_mw)

    def _waiting_groups(self, now: int) -> np.ndarray:
        return (now < self._waits_until)[:, None] & self._follows_profile

    def scheduled_mw(self, flexibility: Flexibility, interval: int) -> np.ndarray:
        """What the plans give each store in `interval`, (feeder, unit). The units that need no plan do as usual."""
        plan_mw = self._plan_mw[..., min(interval, self._plan_mw.shape[2] - 1)]
        of_stores_mw = np.where(np.isnan(plan_mw), 0.0, plan_mw)[:, self._groups.of_unit]  # a store is its own group
        return np.where(self._acts_unplanned, flexibility.usual_mw, of_stores_mw)

    def follow(self, flexibility: Flexibility, now: int, interval: int, capacity_mw: float) -> np.ndarray:
        """Each unit's draw in MW for one device step in `interval`, (feeder, unit)."""
        last_interval = self._plan_mw.shape[2] - 1
        plan_mw = self._plan_mw[..., min(interval, last_interval)]
        plan_mw = np.where(self._waiting_groups(now), 0.0, plan_mw)
        has_no_plan = np.isnan(plan_mw)
        curves = PoolCurves(flexibility, self._groups, self._turns_had)
        planned_mw = curves.share_out(np.where(has_no_plan, 0.0, plan_mw))
        unplanned_mw = np.where(self._acts_unplanned, flexibility.usual_mw, 0.0)
        draw_mw = np.where(has_no_plan[:, self._groups.of_unit], unplanned_mw, planned_mw)
        draw_mw = self._switch_together(flexibility, curves, plan_mw=plan_mw, draw_mw=draw_mw, capacity_mw=capacity_mw)
        if interval < last_interval:
            draw_mw = self._without_late_starts(flexibility, now, draw_mw, self._plan_mw[..., interval + 1])
        self._turns_had += draw_mw != 0
        return draw_mw

    def _without_late_starts(
        self, flexibility: Flexibility, now: int, draw_mw: np.ndarray, next_plan_mw: np.ndarray
    ) -> np.ndarray:
        """`draw_mw` (feeder, unit), less the starts whose least time on would overrun the next interval's plan.

        The switched units of a feeder count together, and the groups with most to spare in that plan start first.
        """
        portfolio = self._portfolio
        groups = self._groups
        boundary = next_multiple(now + 1, self._interval)
        if now + self._least_run <= boundary or boundary >= portfolio.settings.end or not portfolio.draw_mw.size:
            return draw_mw
        takes_part = self._is_switched & np.isfinite(next_plan_mw)
        starts = takes_part[:, groups.of_unit] & (portfolio.draw_mw == 0) & (draw_mw > flexibility.low_mw)
        if not starts.any():
            return draw_mw
        committed_mw = portfolio.flexibility(boundary, boundary + portfolio.settings.device_period).low_mw
        spare_mw = np.where(takes_part, next_plan_mw - groups.total(committed_mw), 0.0)
        order = np.argsort(-spare_mw[:, groups.of_unit], axis=1, kind="stable")
        started_mw = np.take_along_axis(np.where(starts, draw_mw - committed_mw, 0.0), order, axis=1).cumsum(axis=1)
        overruns = np.empty_like(starts)
        np.put_along_axis(overruns, order, started_mw > spare_mw.sum(axis=1, keepdims=True), axis=1)
        return np.where(starts & overruns, flexibility.low_mw, draw_mw)

    def _switch_together(
        self,
        flexibility: Flexibility,
        curves: PoolCurves,
        *,
        plan_mw: np.ndarray,
        draw_mw: np.ndarray,
        capacity_mw: float,
    ) -> np.ndarray:
        """`draw_mw` (feeder, unit), with the switched units that have a plan chosen anew across their groups.

        They only run whole, so no group can meet its plan exactly. Together they keep to the sum of their plans at
        every step, and each group keeps to its own on average. To catch up they may draw up to one unit more, if the
        capacity allows.
        """
        groups = self._groups
        takes_part = self._is_switched & np.isfinite(plan_mw)
        if not takes_part.any():
            return draw_mw
        wanted_mw = np.where(takes_part, plan_mw, 0.0)

        # These are by feeder.
        largest_unit_mw = np.where(groups.traits.switched, flexibility.high_mw, 0.0).max(axis=1)
        spare_mw = capacity_mw - np.where(takes_part, plan_mw, groups.total(draw_mw)).sum(axis=1)
        behind_mw = np.where(takes_part, self._behind_mw, 0.0).sum(axis=1)
        catch_up_mw = np.minimum(behind_mw, np.minimum(largest_unit_mw, spare_mw))
        total_mw = wanted_mw.sum(axis=1) + np.maximum(catch_up_mw, 0.0)

        switched_mw = curves.share_out_together(wanted_mw + self._behind_mw, total_mw, takes_part)
        draw_mw = np.where(takes_part[:, groups.of_unit], switched_mw, draw_mw)

        missed_mw = np.where(takes_part, wanted_mw - groups.total(draw_mw), 0.0)
        most_behind_mw = largest_unit_mw[:, None]
        self._behind_mw = np.clip(self._behind_mw + missed_mw / _CATCH_UP_STEPS, -most_behind_mw, most_behind_mw)
        return draw_mw

    def _group_battery(self, start: int, stop: int, *, is_last: bool) -> dict[str, np.ndarray]:
        """The fields of the groups' virtual battery over one interval. Past the run's end, nothing draws."""
        by_unit = self._portfolio.virtual_battery(start, stop, last=is_last)
        if start < stop == self._portfolio.settings.end and not self._fills_valley:
            # A longer run would let cars wait for cheaper hours, so the run's end must not make them charge.
            needed_mwh = self._portfolio.virtual_battery(start, stop, last=False).floor_mwh
            cheapest_mwh = self._portfolio.cheapest_energy_mwh(start, stop)
            by_unit = replace(by_unit, floor_mwh=np.clip(cheapest_mwh, needed_mwh, by_unit.floor_mwh))
        by_group = {field.name: self._groups.total(getattr(by_unit, field.name)) for field in fields(by_unit)}
        for name in _AVERAGED_FIELDS:
            by_group[name] = by_group[name] / self._unit_count
        if start >= stop:
            by_group["low_mw"][:] = 0.0
            by_group["high_mw"][:] = 0.0
        return by_group
