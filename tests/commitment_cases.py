"""Synthetic PGLib-UC files, and two judges of a schedule that share no code with gridtempo.

`checked_cost` tests a schedule against MODEL.tex in plain loops. `literal_optimum` is MODEL.tex itself, row for row.
Both read the file's own JSON.
"""

import itertools
import json

import numpy as np
import scipy.sparse as sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from gridtempo.federates.transmission.commitment.pglib_uc import parse_units
from gridtempo.federates.transmission.commitment.solver import commit

TOLERANCE_MW = 1e-4


def unit(least, most, price, no_load=0.0, **fields):
    """A unit with a linear cost that is free to do anything, and has long been off."""
    return {
        "must_run": 0,
        "power_output_minimum": least,
        "power_output_maximum": most,
        "ramp_up_limit": most,
        "ramp_down_limit": most,
        "ramp_startup_limit": most,
        "ramp_shutdown_limit": most,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "power_output_t0": 0,
        "unit_on_t0": 0,
        "time_up_t0": 0,
        "time_down_t0": 100,
        "startup": [{"lag": 1, "cost": 0}],
        "piecewise_production": [{"mw": mw, "cost": no_load + price * mw} for mw in sorted({least, most})],
    } | fields


def running(output_mw, hours=100):
    return {"unit_on_t0": 1, "power_output_t0": output_mw, "time_up_t0": hours, "time_down_t0": 0}


def case(demand, units, reserves=None, renewables=None):
    return {
        "time_periods": len(demand),
        "demand": list(demand),
        "reserves": reserves or [0] * len(demand),
        "thermal_generators": units,
        "renewable_generators": renewables or {},
    }


def random_case(seed, units, hours):
    """Awkward on purpose: slow ramps, bent and one-point curves, lags unlike the least time off, and zero times."""
    random = np.random.default_rng(seed)

    def pick(*choices):
        return choices[random.integers(len(choices))]

    thermal = {}
    for number in range(units):
        least = pick(0, 10, 20, 30)
        span = pick(0, 20, 40, 60, 60) if least else 40
        mw = np.linspace(least, least + span, pick(2, 3, 4) if span else 1)
        slopes = random.uniform(10, 40, len(mw) - 1)
        cost = random.uniform(50, 600) + np.append(0, np.cumsum(np.diff(mw) * pick(slopes, *[np.sort(slopes)] * 3)))
        lags = np.cumsum(random.integers(1, 3, pick(1, 2, 3)))
        start_costs = random.uniform(0, 300, len(lags))
        start_costs = pick(start_costs, *[np.sort(start_costs)] * 3)
        state = pick(
            running(least + pick(0, 0.3, 1) * span, hours=pick(1, 2, 9)) | {"must_run": pick(0, 0, 0, 1)},
            {"time_down_t0": pick(1, 2, 4, 50)},
        )
        thermal[f"unit {number}"] = unit(
            least,
            least + span,
            price=0,
            piecewise_production=[{"mw": x, "cost": y} for x, y in zip(mw.tolist(), cost.tolist(), strict=True)],
            startup=[{"lag": int(lag), "cost": float(y)} for lag, y in zip(lags, start_costs, strict=True)],
            ramp_up_limit=pick(8, 15, 25, 200),
            ramp_down_limit=pick(8, 15, 25, 200),
            ramp_startup_limit=max(least + pick(0, 0, 12, 35, 200, 200, -1), 0),
            ramp_shutdown_limit=max(least + pick(0, 0, 12, 35, 200, 200, -1), 0),
            time_up_minimum=pick(0, 1, 1, 2, 3, 4, 6, 30),
            time_down_minimum=pick(1, 1, 2, 3, 30),
            **state,
        )
    capacity = sum(each["power_output_maximum"] for each in thermal.values())
    # A dear unit and wind that can be curtailed make most cases feasible.
    thermal["import"] = unit(0, capacity, price=70, must_run=1, **running(0))
    demand = capacity * random.uniform(0.45, 1, hours)
    wind = demand * random.uniform(0, 1, hours) * (np.sin(random.uniform(0, 6) + 0.9 * np.arange(hours)) > 0) * 1.5
    renewables = {"wind": {"power_output_minimum": (0.05 * wind).tolist(), "power_output_maximum": wind.tolist()}}
    reserves = (pick(0, 0.1, 0.6) * demand).tolist()
    return case(demand.tolist(), thermal, reserves, pick(None, renewables, renewables, renewables))


def units_of(content):
    return parse_units(json.dumps(content), "day.json")


def solved(content, **options):
    units = units_of(content)
    return commit(units, None, units.demand_mw, units.reserve_mw, **{"gap": 0} | options)


def as_printed(content, schedule):
    """A schedule in the layout of `gridtempo grid --commit --json`."""
    columns = zip(
        content["thermal_generators"], schedule.on.T, schedule.output_mw.T, schedule.reserve_mw.T, strict=True
    )
    renewables = zip(content["renewable_generators"], schedule.renewable_mw.T, strict=True)
    return {
        "units": {name: {"on": on, "output_mw": mw, "reserve_mw": reserve} for name, on, mw, reserve in columns},
        "renewables": {name: {"output_mw": mw} for name, mw in renewables},
    }


def checked_cost(content, printed):
    """Assert every constraint, and return the schedule's cost."""
    for hour in range(content["time_periods"]):
        supply = sum(each["output_mw"][hour] for each in [*printed["units"].values(), *printed["renewables"].values()])
        assert abs(supply - content["demand"][hour]) <= TOLERANCE_MW
        reserve = sum(each["reserve_mw"][hour] for each in printed["units"].values())
        assert reserve >= content["reserves"][hour] - TOLERANCE_MW
        for name, plant in content["renewable_generators"].items():
            mw = printed["renewables"][name]["output_mw"][hour]
            assert plant["power_output_minimum"][hour] - TOLERANCE_MW <= mw, (name, hour)
            assert mw <= plant["power_output_maximum"][hour] + TOLERANCE_MW, (name, hour)

    cost = 0.0
    for name, data in content["thermal_generators"].items():
        found = printed["units"][name]
        assert keeps_times(data, found["on"]), name
        _check_outputs(name, data, found["on"], found["output_mw"], found["reserve_mw"])
        cost += _start_costs(data, found["on"])
        cost += sum(_running_cost(data, mw) for on, mw in zip(found["on"], found["output_mw"], strict=True) if on)
    return cost


def keeps_times(data, on):
    """Whether hours on and off keep the unit's least times and its duty to run."""
    was_on = data["unit_on_t0"]
    hours = data["time_up_t0"] if was_on else data["time_down_t0"]
    for is_on in on:
        if is_on != was_on and hours < data["time_up_minimum" if was_on else "time_down_minimum"]:
            return False
        hours = hours + 1 if is_on == was_on else 1
        was_on = is_on
    return all(on) or not data["must_run"]


def _check_outputs(name, data, on, output_mw, reserve_mw):
    least = data["power_output_minimum"]
    was_on = data["unit_on_t0"]
    above_before = data["power_output_t0"] - least if was_on else 0
    reserve_before = 0
    for hour, (is_on, mw, reserve) in enumerate(zip(on, output_mw, reserve_mw, strict=True)):
        above = mw - least if is_on else 0
        assert is_on or mw == reserve == 0, (name, hour)
        assert min(above, reserve) >= -TOLERANCE_MW, (name, hour)
        assert mw + reserve <= data["power_output_maximum"] + TOLERANCE_MW, (name, hour)
        assert above + reserve - above_before <= data["ramp_up_limit"] + TOLERANCE_MW, (name, hour)
        assert above_before - above <= data["ramp_down_limit"] + TOLERANCE_MW, (name, hour)
        if is_on and not was_on:
            assert mw + reserve <= data["ramp_startup_limit"] + TOLERANCE_MW, (name, hour)
        if was_on and not is_on:
            assert least + above_before + reserve_before <= data["ramp_shutdown_limit"] + TOLERANCE_MW, (name, hour)
        was_on = is_on
        above_before = above
        reserve_before = reserve


def _start_costs(data, on):
    states = [data["unit_on_t0"], *on]
    stops = [t for t in range(1, len(states)) if states[t - 1] and not states[t]]
    total = 0.0
    for t in range(1, len(states)):
        if states[t] and not states[t - 1]:
            allowed = [data["startup"][-1]["cost"]]
            for kind, colder in itertools.pairwise(data["startup"]):
                if t < colder["lag"]:
                    applies = data["time_down_t0"] + t - 1 < colder["lag"]
                else:
                    applies = any(kind["lag"] <= t - stop < colder["lag"] for stop in stops)
                if applies:
                    allowed.append(kind["cost"])
            total += min(allowed)
    return total


def _running_cost(data, mw):
    """The cheapest mix of two of the curve's points that gives this output."""
    points = data["piecewise_production"]
    mw = min(max(mw, points[0]["mw"]), points[-1]["mw"])
    mixes = [
        left["cost"] + (right["cost"] - left["cost"]) * (mw - left["mw"]) / (right["mw"] - left["mw"])
        for left, right in itertools.combinations(points, 2)
        if left["mw"] <= mw <= right["mw"]
    ]
    return min(mixes, default=points[0]["cost"])


class _Literal:
    """A programme whose rows are lists of (coefficient, variable), and whose variables are any keys."""

    def __init__(self):
        self.variables = {}
        self.rows = []

    def add(self, key, low=0.0, high=np.inf, cost=0.0, whole=False):
        self.variables[key] = (low, high, cost, whole)

    def row(self, terms, low=-np.inf, high=np.inf):
        self.rows.append((terms, low, high))

    def optimum(self):
        column = {key: number for number, key in enumerate(self.variables)}
        entries = [(value, row, column[key]) for row, (terms, *_) in enumerate(self.rows) for value, key in terms]
        values, rows, columns = zip(*entries, strict=True)
        matrix = sparse.coo_array((values, (rows, columns)), shape=(len(self.rows), len(column)), dtype=float)
        low, high, cost, whole = zip(*self.variables.values(), strict=True)
        _, row_low, row_high = zip(*self.rows, strict=True)
        constraints = LinearConstraint(matrix, row_low, row_high)
        options = {"mip_rel_gap": 0}
        result = milp(cost, constraints=constraints, bounds=Bounds(low, high), integrality=whole, options=options)
        return result.fun if result.success else None


def literal_optimum(content, on=None, grid=None, buses=None, load_mw=None):
    """The least cost, or None if infeasible. `on` fixes the commitment, by name.

    With a `grid`, units stand at `buses`, by name, and every branch has its limits on explicit angles.
    """
    model = _Literal()
    hours = range(1, content["time_periods"] + 1)
    for name, data in content["thermal_generators"].items():
        _add_unit(model, name, data, hours)
        for t, is_on in enumerate(on[name] if on else [], start=1):
            model.row([(1, ("u", name, t))], is_on, is_on)
    for t in hours:
        supply = {}
        for name, data in content["thermal_generators"].items():
            supply[name] = [(1, ("p", name, t)), (data["power_output_minimum"], ("u", name, t))]
        for name, data in content["renewable_generators"].items():
            model.add(("p", name, t), data["power_output_minimum"][t - 1], data["power_output_maximum"][t - 1])
            supply[name] = [(1, ("p", name, t))]
        model.row([(1, ("r", name, t)) for name in content["thermal_generators"]], low=content["reserves"][t - 1])
        if grid is None:
            demand = content["demand"][t - 1]
            model.row([term for terms in supply.values() for term in terms], demand, demand)
        else:
            _add_network(model, grid, t, [(buses[name], terms) for name, terms in supply.items()], load_mw[t - 1])
    return model.optimum()


def _add_network(model, grid, t, supply, load_mw):
    inflows = [[] for _ in load_mw]
    for bus, terms in supply:
        inflows[bus] += terms
    for bus in range(grid.buses):
        reach = 0 if bus in grid.reference_buses else np.inf
        model.add(("angle", bus, t), -reach, reach)
    for branch, (start, end) in enumerate(grid.branch_buses.tolist()):
        flow = ("flow", branch, t)
        model.add(flow, -grid.branch_limit_mw[branch], grid.branch_limit_mw[branch])
        across = [(1, ("angle", start, t)), (-1, ("angle", end, t))]
        model.row(across, *grid.branch_angle_limits_rad[branch])
        susceptance = grid.branch_mw_per_rad[branch]
        shift_mw = susceptance * grid.branch_shift_rad[branch]
        model.row([*((sign * susceptance, key) for sign, key in across), (-1, flow)], shift_mw, shift_mw)
        inflows[start].append((-1, flow))
        inflows[end].append((1, flow))
    for terms, mw in zip(inflows, load_mw, strict=True):
        model.row(terms, mw, mw)


def _add_unit(model, name, data, hours):
    last = hours[-1]
    points = data["piecewise_production"]
    starts = data["startup"]
    span = data["power_output_maximum"] - data["power_output_minimum"]
    start_cut = max(data["power_output_maximum"] - data["ramp_startup_limit"], 0)
    stop_cut = max(data["power_output_maximum"] - data["ramp_shutdown_limit"], 0)
    was_on = data["unit_on_t0"]
    above_t0 = was_on * (data["power_output_t0"] - data["power_output_minimum"])
    up = min(max(data["time_up_minimum"], 1), last)
    down = min(max(data["time_down_minimum"], 1), last)

    def x(symbol, t, coefficient=1):
        return coefficient, (symbol, name, t)

    for t in hours:
        model.add(("u", name, t), low=data["must_run"], high=1, cost=points[0]["cost"], whole=True)
        for symbol in "vw":
            model.add((symbol, name, t), high=1, whole=True)
        for symbol in "pr":
            model.add((symbol, name, t))
        for s, start in enumerate(starts):
            model.add((f"delta{s}", name, t), high=1, cost=start["cost"], whole=True)
        for number, point in enumerate(points):
            model.add((f"lambda{number}", name, t), high=1, cost=point["cost"] - points[0]["cost"])

    held = data["time_up_minimum"] - data["time_up_t0"] if was_on else data["time_down_minimum"] - data["time_down_t0"]
    for t in range(1, min(held, last) + 1):
        model.row([x("u", t)], was_on, was_on)
    model.row([x("u", 1), x("v", 1, -1), x("w", 1)], was_on, was_on)
    model.row([x("p", 1), x("r", 1)], high=data["ramp_up_limit"] + above_t0)
    model.row([x("p", 1, -1)], high=data["ramp_down_limit"] - above_t0)
    model.row([x("w", 1, stop_cut)], high=span * was_on - above_t0)
    for s, (kind, colder) in enumerate(itertools.pairwise(starts)):
        for t in range(max(1, colder["lag"] - data["time_down_t0"] + 1), min(colder["lag"] - 1, last) + 1):
            model.row([x(f"delta{s}", t)], high=0)
        for t in range(colder["lag"], last + 1):
            model.row([x(f"delta{s}", t), *(x("w", t - i, -1) for i in range(kind["lag"], colder["lag"]))], high=0)

    for t in hours:
        if t > 1:
            model.row([x("u", t), x("u", t - 1, -1), x("v", t, -1), x("w", t)], 0, 0)
            model.row([x("p", t), x("r", t), x("p", t - 1, -1)], high=data["ramp_up_limit"])
            model.row([x("p", t - 1), x("p", t, -1)], high=data["ramp_down_limit"])
        if t >= up:
            model.row([*(x("v", i) for i in range(t - up + 1, t + 1)), x("u", t, -1)], high=0)
        if t >= down:
            model.row([*(x("w", i) for i in range(t - down + 1, t + 1)), x("u", t)], high=1)
        model.row([x("v", t, -1), *(x(f"delta{s}", t) for s in range(len(starts)))], 0, 0)
        model.row([x("p", t), x("r", t), x("u", t, -span), x("v", t, start_cut)], high=0)
        if t < last:
            model.row([x("p", t), x("r", t), x("u", t, -span), x("w", t + 1, stop_cut)], high=0)
        mix = [x(f"lambda{number}", t, point["mw"] - points[0]["mw"]) for number, point in enumerate(points)]
        model.row([x("p", t, -1), *mix], 0, 0)
        model.row([x("u", t, -1), *(x(f"lambda{number}", t) for number in range(len(points)))], 0, 0)
