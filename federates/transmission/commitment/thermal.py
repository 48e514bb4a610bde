"""The thermal units' variables, costs and constraints.

The schedules allowed, and their costs, are those of PGLib-UC's MODEL.tex, whose labels the comments give. Some rows are
stronger where `on` is a fraction, which shortens the search. They follow Knueven, Ostrowski and Watson, "On
mixed-integer programming formulations for the unit commitment problem" (2020).

Each block of variables or rows is (item, hour). An item is a unit, a segment of a cost curve, or a kind of start.
"""

import itertools

import numpy as np

from ...programme_builder import Entries
from .mixed_integer import MixedIntegerProgramme
from .units import State, ThermalUnit

_ROUNDING_MW = 1e-6


class ThermalModel:
    """The units over some hours, from an initial state.

    The variables are `on`, `start` and `stop`, the output `above` the least, its `segments`, the `reserve`, and each
    `warm_start`, which is a start that saves on the cost of the coldest.
    """

    def __init__(self, units: tuple[ThermalUnit, ...], initial: State, hours: int) -> None:
        self._units = units
        self._initial = initial
        self._hours = hours
        self._each = np.arange(len(units))
        self._hour = np.arange(hours)

        self.least_mw = np.array([unit.least_mw for unit in units])
        self._range_mw = np.array([unit.most_mw for unit in units]) - self.least_mw
        self._up_h = np.array([min(max(unit.least_up_h, 1), hours) for unit in units])
        self._down_h = np.array([min(max(unit.least_down_h, 1), hours) for unit in units])

        # From here on, power is counted from the least output.
        self._initial_mw = np.where(initial.on, np.minimum(initial.output_mw - self.least_mw, self._range_mw), 0.0)
        any_change_mw = self._range_mw - np.minimum(self._initial_mw, 0)
        self._ramp_up_mw = np.minimum([unit.ramp_up_mw_per_h for unit in units], any_change_mw)
        self._ramp_down_mw = np.minimum([unit.ramp_down_mw_per_h for unit in units], any_change_mw)
        start_mw = np.array([unit.start_mw for unit in units]) - self.least_mw
        stop_mw = np.array([unit.stop_mw for unit in units]) - self.least_mw
        self._stop_headroom_mw = np.clip(stop_mw, 0, self._range_mw)
        self._first_mw = np.clip(start_mw, 0, self._ramp_up_mw)  # the most in the hour of a start
        self._last_mw = np.clip(stop_mw, 0, self._ramp_down_mw)  # and in the hour before a stop

        self.may_start = self._every_hour(start_mw >= -_ROUNDING_MW)
        self.may_stop = self._every_hour(stop_mw >= -_ROUNDING_MW)
        self.may_stop[:, 0] = self._initial_mw <= stop_mw + _ROUNDING_MW  # MaxOutput2Init
        # A unit cannot stop until it has had the time to come down from its initial output.
        self.may_stop &= self._initial_mw[:, None] <= self._reach_before_stop_mw() + _ROUNDING_MW

        # initialUpRequirement, initialDownRequirement and MustRun
        least_h = np.where(initial.on, [unit.least_up_h for unit in units], [unit.least_down_h for unit in units])
        is_held = self._hour < (least_h - initial.hours)[:, None]
        self.must_be_on = (is_held & initial.on[:, None]) | self._every_hour([unit.must_run for unit in units])
        self.may_be_on = ~is_held | initial.on[:, None]

        self._warm_unit = np.array([index for index, unit in enumerate(units) for _ in unit.start_costs[1:]], int)
        self._warm_saving = np.array(
            [unit.start_costs[-1][1] - cost for unit in units for _, cost in unit.start_costs[:-1]]
        )
        self._cold_cost = np.array([unit.start_costs[-1][1] for unit in units])
        self._stop_cost = np.array([unit.stop_cost for unit in units])

    def add_to(self, programme: MixedIntegerProgramme, has_costs: bool = True) -> None:
        """State the units in a programme."""
        programme.add_ranged("on", self.must_be_on, self.may_be_on, is_whole=True)
        programme.add_ranged("start", 0.0, self.may_start, is_whole=True)
        programme.add_ranged("stop", 0.0, self.may_stop, is_whole=True)
        programme.add_ranged("above", 0.0, self._every_hour(self._range_mw))
        programme.add_ranged("reserve", 0.0, self._every_hour(self._range_mw))
        self._add_switching(programme)
        self._add_output_limits(programme)
        self._add_ramps(programme)
        slopes = self._add_segments(programme)
        if has_costs:
            self._add_warm_starts(programme)
            costs = {
                "on": [unit.cost_curve[0][1] for unit in self._units],
                "segments": slopes,
                "start": self._cold_cost,
                "warm_start": -self._warm_saving,
                "stop": self._stop_cost,
            }
            for variables, cost in costs.items():
                programme.add_linear_cost(variables, self._every_hour(cost).ravel())

    def switched(self, on: np.ndarray) -> dict[str, np.ndarray]:
        """The values of the whole-number variables under the commitment `on`, which is (unit, hour)."""
        before = np.column_stack([self._initial.on, on[:, :-1]])
        return {"on": on, "start": on & ~before, "stop": before & ~on}

    def start_cost(self, on: np.ndarray, warm_start: np.ndarray) -> np.ndarray:
        """The cost of starts and stops, (unit, hour), from the values of the variables."""
        switched = self.switched(on)
        cost = self._cold_cost[:, None] * switched["start"] + self._stop_cost[:, None] * switched["stop"]
        np.subtract.at(cost, self._warm_unit, self._warm_saving[:, None] * warm_start.reshape(-1, self._hours))
        return cost

    def _add_switching(self, programme: MixedIntegerProgramme) -> None:
        # Logical and LogicalInitial
        change = self._weighted(self._each, np.tile([1.0, -1.0], (len(self._each), 1)))
        programme.add_equal("switching", {"on": change, "start": -1.0, "stop": 1.0}, self._at_first(self._initial.on))
        # Startup and Shutdown
        recent_starts = self._weighted(self._each, self._hour < self._up_h[:, None])
        recent_stops = self._weighted(self._each, self._hour < self._down_h[:, None])
        programme.add_at_most("least time on", {"start": recent_starts, "on": -1.0}, self._zeros(self._each))
        programme.add_at_most("least time off", {"stop": recent_stops, "on": 1.0}, self._zeros(self._each) + 1)

    def _add_output_limits(self, programme: MixedIntegerProgramme) -> None:
        # MaxOutput1 and MaxOutput2. The ramp down does not limit the reserve, so only a stop's last hour does.
        self._add_capacity(
            programme,
            "most output and reserve",
            variables=("above", "reserve"),
            unit=self._each,
            capacity_mw=self._range_mw,
            lost_after_start_mw=np.maximum(self._range_mw[:, None] - self._reach_after_start_mw(), 0),
            lost_before_stop_mw=(self._range_mw - self._stop_headroom_mw)[:, None],
        )

    def _add_ramps(self, programme: MixedIntegerProgramme) -> None:
        # RampUp and RampUpInit. A ramp that spans the whole range needs no rows.
        slow = np.flatnonzero(self._ramp_up_mw < self._range_mw - np.minimum(self._initial_mw, 0))
        allowed_mw = self._every_hour(self._ramp_up_mw)
        allowed_mw[:, 0] += self._initial_mw
        rise = self._weighted(slow, np.tile([1.0, -1.0], (len(slow), 1)))
        terms = {
            "above": rise,
            "reserve": self._same_hour(slow, 1.0),
            "on": self._same_hour(slow, -allowed_mw[slow]),
            "start": self._same_hour(slow, (self._ramp_up_mw - self._first_mw)[slow, None]),
        }
        programme.add_at_most("ramp up", terms, self._zeros(slow))

        # RampDown and RampDownInit
        slow = np.flatnonzero(self._ramp_down_mw < self._range_mw)
        fall = self._weighted(slow, np.tile([-1.0, 1.0], (len(slow), 1)))
        terms = {
            "above": fall,
            "on": self._same_hour(slow, -self._ramp_down_mw[slow, None]),
            "start": self._same_hour(slow, self._ramp_down_mw[slow, None]),
            "stop": self._same_hour(slow, -self._last_mw[slow, None]),
        }
        programme.add_at_most("ramp down", terms, self._at_first(-self._initial_mw[slow]))

    def _add_segments(self, programme: MixedIntegerProgramme) -> np.ndarray:
        """PiecewiseParts and PiecewiseLimits, as segments that fill from the cheapest. Returns their slopes."""
        curves = [np.array(unit.cost_curve) for unit in self._units]
        unit = np.repeat(self._each, [len(curve) - 1 for curve in curves])
        width_mw, rise = np.concatenate([np.diff(curve, axis=0) for curve in curves]).T
        top_mw = np.concatenate([curve[1:, 0] - curve[0, 0] for curve in curves])

        programme.add_ranged("segments", 0.0, self._every_hour(width_mw))
        total = _transposed(self._same_hour(unit, 1.0))
        programme.add_equal("sum of segments", {"segments": total, "above": -1.0}, self._zeros(self._each))
        self._add_capacity(
            programme,
            "most of a segment",
            variables=("segments",),
            unit=unit,
            capacity_mw=width_mw,
            lost_after_start_mw=np.clip(top_mw[:, None] - self._reach_after_start_mw()[unit], 0, width_mw[:, None]),
            lost_before_stop_mw=np.clip(top_mw[:, None] - self._reach_before_stop_mw()[unit], 0, width_mw[:, None]),
        )
        return rise / width_mw

    def _add_warm_starts(self, programme: MixedIntegerProgramme) -> None:
        unit = self._warm_unit
        spans = [(hot[0], cold[0]) for each in self._units for hot, cold in itertools.pairwise(each.start_costs)]
        from_h, until_h = np.array(spans, int).reshape(-1, 2).T[:, :, None]
        # STIInit: in the first hours, only the time off before the day decides.
        is_early = self._hour + 1 < until_h
        initially_off_h = np.where(self._initial.on, 0, self._initial.hours)[unit, None]
        has_cooled = is_early & (initially_off_h + self._hour >= until_h)
        programme.add_ranged("warm_start", 0.0, ~has_cooled)
        # STISelect
        stops = self._weighted(unit, -1.0 * ((from_h <= self._hour) & (self._hour < until_h)))
        limit = np.where(is_early, np.inf, 0.0).ravel()
        programme.add_at_most("warm after a stop", {"warm_start": 1.0, "stop": stops}, limit)
        # STILink
        total = _transposed(self._same_hour(unit, 1.0))
        programme.add_at_most("one kind of start", {"warm_start": total, "start": -1.0}, self._zeros(self._each))

    def _add_capacity(
        self,
        programme: MixedIntegerProgramme,
        name: str,
        variables: tuple[str, ...],
        unit: np.ndarray,
        capacity_mw: np.ndarray,
        lost_after_start_mw: np.ndarray,
        lost_before_stop_mw: np.ndarray,
    ) -> None:
        """Hold each item's sum of `variables` to its capacity while on, less what a near start or stop takes from it.

        The losses are (item, hours from the switch). One row may count both a start and a stop only if they are too
        close to both happen. So a second row, which gives the stops the first choice, takes those that are left over.
        """
        up_h = self._up_h[unit]
        after_h = np.count_nonzero(lost_after_start_mw, axis=1)
        before_h = np.count_nonzero(lost_before_stop_mw, axis=1)
        first_choice_h = np.maximum(up_h - 1, 1)
        starts_first_h = np.minimum(after_h, first_choice_h)
        stops_first_h = np.minimum(before_h, first_choice_h)
        rows = {
            name: (np.arange(len(unit)), starts_first_h, up_h - starts_first_h),
            f"{name}, stops first": (
                np.flatnonzero(stops_first_h > up_h - starts_first_h),
                up_h - stops_first_h,
                stops_first_h,
            ),
        }
        for row_name, (items, start_h, stop_h) in rows.items():
            terms = {variable: self._same_hour(items, 1.0) for variable in variables}
            terms["on"] = self._same_hour(unit[items], -capacity_mw[items, None])
            terms["start"] = self._weighted(unit[items], _first_columns(lost_after_start_mw, start_h)[items])
            terms["stop"] = self._weighted(unit[items], _first_columns(lost_before_stop_mw, stop_h)[items], ahead=True)
            programme.add_at_most(row_name, terms, self._zeros(items))

    def _reach_after_start_mw(self) -> np.ndarray:
        return self._first_mw[:, None] + self._ramp_up_mw[:, None] * self._hour

    def _reach_before_stop_mw(self) -> np.ndarray:
        return self._last_mw[:, None] + self._ramp_down_mw[:, None] * self._hour

    def _weighted(self, items: np.ndarray, weights: np.ndarray, ahead: bool = False) -> Entries:
        """For each of `items` and each hour, a weighted sum of its variables. Hours outside the day are left out.

        The columns of `weights` are for that hour and each one before, or if `ahead`, for each one after.
        """
        row, column = np.nonzero(weights)
        hour = self._hour + (column + 1 if ahead else -column)[:, None]
        is_inside = (hour >= 0) & (hour < self._hours)
        return Entries(
            rows=(row[:, None] * self._hours + self._hour)[is_inside],
            columns=(items[row, None] * self._hours + hour)[is_inside],
            values=self._every_hour(weights[row, column].astype(float))[is_inside],
        )

    def _same_hour(self, items: np.ndarray, weight: np.ndarray | float) -> Entries:
        """For each of `items` and each hour, its variable times `weight`, which broadcasts to (item, hour)."""
        columns = items[:, None] * self._hours + self._hour
        return Entries(np.arange(columns.size), columns.ravel(), np.broadcast_to(weight, columns.shape).ravel())

    def _every_hour(self, by_item: np.ndarray | list[float] | list[bool]) -> np.ndarray:
        return np.repeat(np.asarray(by_item)[:, None], self._hours, axis=1)

    def _at_first(self, by_item: np.ndarray) -> np.ndarray:
        """A right side that is zero after the first hour."""
        return np.outer(by_item, self._hour == 0).astype(float).ravel()

    def _zeros(self, items: np.ndarray) -> np.ndarray:
        return np.zeros(len(items) * self._hours)


def _first_columns(values: np.ndarray, count: np.ndarray) -> np.ndarray:
    """Each row with only its first `count` entries."""
    return values * (np.arange(values.shape[1]) < count[:, None])


def _transposed(entries: Entries) -> Entries:
    return Entries(entries.columns, entries.rows, entries.values)
