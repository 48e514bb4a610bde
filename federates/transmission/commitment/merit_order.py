"""Commitments by rule of thumb, for when the search has found nothing good in time."""

from collections.abc import Iterator

import numpy as np

from .schedule import Day
from .thermal import ThermalModel

_MARGINS = (1.05, 1.2, 1.5, np.inf)  # committed capacity, as a multiple of what is needed


def merit_order_commitments(day: Day, thermal: ThermalModel) -> Iterator[np.ndarray]:
    """Commitments, (hour, unit), of ever more units, the cheapest at full output first.

    Each keeps the units' own rules, but may have no dispatch.
    """
    units = day.units.thermal
    most_mw = np.array([max(unit.most_mw, 0.0) for unit in units])
    average_cost = np.array([unit.cost_curve[-1][1] for unit in units]) / np.maximum(most_mw, 1e-9)
    order = np.lexsort(np.array([average_cost, [not unit.must_run for unit in units]]))
    available_mw = (most_mw[:, None] * thermal.may_be_on)[order]
    cheaper_mw = np.empty_like(available_mw)
    cheaper_mw[order] = available_mw.cumsum(axis=0) - available_mw
    needed_mw = day.load_mw.sum(axis=1) + day.reserve_mw - day.availability.most_mw.sum(axis=1)
    for margin in _MARGINS:
        wanted = cheaper_mw / margin < needed_mw
        yield np.column_stack([_within_rules(day, thermal, index, wanted[index]) for index in range(len(units))])


def _within_rules(day: Day, thermal: ThermalModel, index: int, wanted: np.ndarray) -> np.ndarray:
    """One unit's hours on: those that are `wanted`, and those that its ramps and least times add."""
    unit = day.units.thermal[index]
    # A unit gives little in its first and last hour, so it runs one more at either end.
    wanted = np.convolve(wanted, np.ones(3))[1:-1] > 0
    on = np.zeros(day.hours, bool)
    is_on = day.initial.on[index]
    hours_so_far = day.initial.hours[index]
    for hour in range(day.hours):
        if is_on:
            is_needed = thermal.must_be_on[index, hour] or wanted[hour : hour + max(unit.least_down_h, 1)].any()
            on[hour] = is_needed or hours_so_far < unit.least_up_h or not thermal.may_stop[index, hour]
        else:
            is_needed = thermal.must_be_on[index, hour] or wanted[hour]
            on[hour] = is_needed and hours_so_far >= unit.least_down_h and thermal.may_start[index, hour]
        on[hour] &= thermal.may_be_on[index, hour]
        hours_so_far = hours_so_far + 1 if on[hour] == is_on else 1
        is_on = on[hour]
    return on
