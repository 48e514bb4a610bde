"""Reads the JSON of PGLib-UC, the IEEE PES benchmark for unit commitment."""

import itertools
import json
import math
from typing import Any, NoReturn

import numpy as np

from ...errors import InputError
from ...keys.problems import listed
from .units import LONG_AGO_H, Availability, State, ThermalUnit, Units, convex_curve

_ROUNDING_MW = 1e-6
_CURVE_END_TOLERANCE_MW = 0.011  # published curves are rounded to two decimals
_CURVE_ROUNDING = 1e-4  # the share by which rounding may lift a point's cost above a convex curve
_LARGEST_NUMBER = 1e12  # HiGHS refuses coefficients not far above it
_MOST_SHOWN = 40  # characters of a wrong value


def parse_units(text: str, source: str) -> Units:
    """The units in a file's text, all at bus 0. An InputError names `source`, the unit and the field."""
    content = _Entry(_parsed(text, source), source)
    hours = content.whole("time_periods", least=1)
    thermal_entries = content.units("thermal_generators")
    renewables = content.units("renewable_generators") if "renewable_generators" in content else {}
    if not thermal_entries:
        content.refuse("thermal_generators", "is empty; give at least one unit to commit")
    if twice := [name for name in renewables if name in thermal_entries]:
        content.refuse("renewable_generators", f"repeats the thermal unit {listed(twice)}; give each its own name")
    demand_mw = content.series("demand", hours)

    thermal = tuple(_thermal_unit(name, entry) for name, entry in thermal_entries.items())
    states = [_initial_state(unit, thermal_entries[unit.name]) for unit in thermal]
    on, output_mw, hours_so_far = map(np.array, zip(*states, strict=True))
    ranges_mw = np.array([_renewable_range(entry, hours) for entry in renewables.values()]).reshape(-1, 2, hours)
    return Units(
        source=source,
        thermal=thermal,
        initial=State(on=on, output_mw=output_mw, hours=hours_so_far),
        renewable_names=tuple(renewables),
        renewable_bus=np.zeros(len(renewables), np.int64),
        availability=Availability(least_mw=ranges_mw[:, 0].T, most_mw=ranges_mw[:, 1].T),
        demand_mw=demand_mw,
        reserve_mw=content.series("reserves", hours, least=0) if "reserves" in content else np.zeros(hours),
        notes=_notes(thermal, thermal_entries),
    )


class _Entry:
    """An object in the file, whose fields are checked as they are read. `place` starts each error."""

    def __init__(self, fields: Any, place: str) -> None:
        if not isinstance(fields, dict):
            raise InputError(f"{place}: is {_shown(fields)}; give an object with PGLib-UC's fields")
        self._fields = fields
        self._place = place

    def __contains__(self, field: str) -> bool:
        return field in self._fields

    def refuse(self, field: str, problem: str) -> NoReturn:
        raise InputError(f"{self._place}: {field} {problem}")

    def number(self, field: str, least: float = -math.inf) -> float:
        return self._checked(field, self._value(field), least)

    def whole(self, field: str, least: int = 0) -> int:
        value = self.number(field, least)
        if not value.is_integer():
            self.refuse(field, f"is {value:g}; give a whole number of hours")
        return min(int(value), LONG_AGO_H)

    def flag(self, field: str) -> bool:
        value = self._value(field)
        if value not in (0, 1):
            self.refuse(field, f"is {_shown(value)}; give 0 or 1")
        return bool(value)

    def series(self, field: str, hours: int, least: float = -math.inf) -> np.ndarray:
        values = self._value(field)
        if not isinstance(values, list) or len(values) != hours:
            found = f"has {len(values)} values" if isinstance(values, list) else f"is {_shown(values)}"
            self.refuse(field, f"{found}; give a list with a number for each of the {hours} time_periods")
        return np.array(
            [self._checked(f"{field} in hour {hour}", value, least) for hour, value in enumerate(values, 1)]
        )

    def entries(self, field: str) -> list["_Entry"]:
        values = self._value(field)
        if not isinstance(values, list) or not values:
            self.refuse(field, f"is {_shown(values)}; give a list with at least one entry")
        return [_Entry(value, f"{self._place}: {field}, entry {number}") for number, value in enumerate(values, 1)]

    def units(self, field: str) -> dict[str, "_Entry"]:
        values = self._value(field)
        if values == []:
            return {}
        if not isinstance(values, dict):
            self.refuse(field, f"is {_shown(values)}; give an object that has each unit under its name")
        return {name: _Entry(value, f"{self._place}: unit '{name}'") for name, value in values.items()}

    def _value(self, field: str) -> Any:
        if field not in self._fields:
            self.refuse(field, "is missing; add it")
        return self._fields[field]

    def _checked(self, field: str, value: Any, least: float) -> float:
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) <= _LARGEST_NUMBER:
            self.refuse(field, f"is {_shown(value)}; give a number, of at most {_LARGEST_NUMBER:g} in size")
        if value < least - _ROUNDING_MW:
            self.refuse(field, f"is {value:g}; give {least:g} or more")
        return max(float(value), least)


def _shown(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= _MOST_SHOWN else f"{text[:_MOST_SHOWN]}..."


def _parsed(text: str, source: str) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = {}
        for name, value in pairs:
            if name in fields:
                raise InputError(f"{source}: '{name}' is given twice in one object; rename or remove one")
            fields[name] = value
        return fields

    try:
        content = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{source}: line {error.lineno}, column {error.colno}: is not valid JSON ({error.msg}); "
            "give a PGLib-UC file"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{source}: is nested too deeply, or has too long a number; give a PGLib-UC file") from None
    if isinstance(content, dict) and (content.get("_class") == "pandapowerNet" or "bus" in content):
        raise InputError(
            f"{source}: is a pandapower network, which has no hourly demand or least times; "
            "give a PGLib-UC file for the units, and this one as their grid"
        )
    return content


def _thermal_unit(name: str, entry: _Entry) -> ThermalUnit:
    least_mw = entry.number("power_output_minimum")
    most_mw = entry.number("power_output_maximum")
    if most_mw < least_mw - _ROUNDING_MW:
        entry.refuse("power_output_maximum", f"is {most_mw:g}; give at least power_output_minimum, {least_mw:g}")
    most_mw = max(most_mw, least_mw)
    start_costs = tuple((start.whole("lag"), start.number("cost")) for start in entry.entries("startup"))
    if any(hot[0] > cold[0] for hot, cold in itertools.pairwise(start_costs)):
        entry.refuse("startup", "is not in the order of its lags; list the hottest start first")
    return ThermalUnit(
        name=name,
        least_mw=least_mw,
        most_mw=most_mw,
        cost_curve=_cost_curve(entry, least_mw, most_mw),
        start_costs=start_costs,
        ramp_up_mw_per_h=entry.number("ramp_up_limit", least=0),
        ramp_down_mw_per_h=entry.number("ramp_down_limit", least=0),
        start_mw=entry.number("ramp_startup_limit", least=0),
        stop_mw=entry.number("ramp_shutdown_limit", least=0),
        least_up_h=entry.whole("time_up_minimum"),
        least_down_h=entry.whole("time_down_minimum"),
        must_run=entry.flag("must_run"),
    )


def _points(entry: _Entry) -> list[tuple[float, float]]:
    return [(point.number("mw"), point.number("cost")) for point in entry.entries("piecewise_production")]


def _cost_curve(entry: _Entry, least_mw: float, most_mw: float) -> tuple[tuple[float, float], ...]:
    points = _points(entry)
    first_mw = points[0][0]
    last_mw = points[-1][0]
    if any(left[0] > right[0] for left, right in itertools.pairwise(points)):
        entry.refuse("piecewise_production", "is not in the order of its mw; list the least output first")
    if max(abs(first_mw - least_mw), abs(last_mw - most_mw)) > _CURVE_END_TOLERANCE_MW:
        entry.refuse(
            "piecewise_production",
            f"runs from {first_mw:g} to {last_mw:g} MW; let it run from power_output_minimum to power_output_maximum, "
            f"{least_mw:g} to {most_mw:g} MW",
        )
    # The formulation counts each point's output from the first point's.
    return convex_curve([(mw + (least_mw - first_mw), cost) for mw, cost in points])


def _initial_state(unit: ThermalUnit, entry: _Entry) -> tuple[bool, float, int]:
    is_on = entry.flag("unit_on_t0")
    output_mw = entry.number("power_output_t0")
    up_h = entry.whole("time_up_t0")
    down_h = entry.whole("time_down_t0")
    if not is_on:
        return False, 0.0, down_h
    if down_h:
        entry.refuse("time_down_t0", f"is {down_h}, though unit_on_t0 is 1; set one of them to 0")
    lowest_mw = unit.least_mw - unit.ramp_up_mw_per_h  # from below it, the first hour cannot reach the least output
    if not lowest_mw - _ROUNDING_MW <= output_mw <= unit.most_mw + _ROUNDING_MW:
        entry.refuse(
            "power_output_t0", f"is {output_mw:g}, and the unit is on; give {unit.least_mw:g} to {unit.most_mw:g} MW"
        )
    return True, output_mw, up_h


def _renewable_range(entry: _Entry, hours: int) -> tuple[np.ndarray, np.ndarray]:
    least_mw = entry.series("power_output_minimum", hours)
    most_mw = entry.series("power_output_maximum", hours)
    for hour in np.flatnonzero(least_mw > most_mw + _ROUNDING_MW):
        entry.refuse(
            f"power_output_minimum in hour {hour + 1}",
            f"is {least_mw[hour]:g}; give at most power_output_maximum, {most_mw[hour]:g}",
        )
    return np.minimum(least_mw, most_mw), most_mw


def _notes(thermal: tuple[ThermalUnit, ...], entries: dict[str, _Entry]) -> tuple[str, ...]:
    bent = []
    for unit in thermal:
        mw, cost = np.transpose(_points(entries[unit.name]))
        if (cost - unit.cost_per_h(mw - mw[0] + unit.least_mw) > _CURVE_ROUNDING * np.abs(cost)).any():
            bent.append(unit.name)
    if not bent:
        return ()
    return (f"the costs of {listed(bent)} are not convex; as in PGLib-UC's model, their lower convex hull is used",)
