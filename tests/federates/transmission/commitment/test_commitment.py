import itertools
import json
from dataclasses import replace

import numpy as np
import pytest

from commitment_cases import (
    as_printed,
    case,
    checked_cost,
    keeps_times,
    literal_optimum,
    random_case,
    running,
    solved,
    unit,
    units_of,
)
from gridtempo.federates.errors import RunError
from gridtempo.federates.transmission.commitment.shortfalls import InfeasibleDay
from gridtempo.federates.transmission.commitment.solver import commit


def assert_optimum(content, least_cost):
    if least_cost is None:
        with pytest.raises(InfeasibleDay, match=r"by .* MW in hour"):
            solved(content)
        return
    schedule = solved(content)
    assert schedule.cost == pytest.approx(least_cost, rel=1e-6)
    assert checked_cost(content, as_printed(content, schedule)) == pytest.approx(schedule.cost, rel=1e-7)
    assert (schedule.gap, schedule.timed_out) == (pytest.approx(0, abs=1e-6), False)


@pytest.mark.parametrize("seed", range(4))
def test_trying_every_commitment_gives_the_same_optimum(seed):
    content = random_case(seed, units=2, hours=3)
    thermal = content["thermal_generators"]
    patterns = [
        [on for on in itertools.product([0, 1], repeat=3) if keeps_times(data, on)] for data in thermal.values()
    ]
    costs = [literal_optimum(content, dict(zip(thermal, on, strict=True))) for on in itertools.product(*patterns)]
    assert_optimum(content, min((cost for cost in costs if cost is not None), default=None))


@pytest.mark.parametrize("seeds", [range(6), pytest.param(range(6, 60), marks=pytest.mark.slow)], ids=str)
def test_the_benchmarks_own_rows_give_the_same_optimum(seeds):
    feasible = 0
    for seed in seeds:
        content = random_case(seed, units=3, hours=[1, 6, 9, 12][seed % 4])
        least_cost = literal_optimum(content)
        assert_optimum(content, least_cost)
        feasible += least_cost is not None
    assert feasible > len(seeds) / 2


@pytest.mark.parametrize(
    ("field", "value"),
    [("ramp_up_limit", 5), ("ramp_down_limit", 5), ("ramp_startup_limit", 20), ("time_up_minimum", 4), ("must_run", 1)],
)
def test_the_checker_notices_a_broken_constraint(field, value):
    content = case([50, 80, 30, 0], {"only": unit(10, 100, price=20)})
    printed = as_printed(content, solved(content))
    assert checked_cost(content, printed) == pytest.approx(3200)
    content["thermal_generators"]["only"][field] = value
    with pytest.raises(AssertionError):
        checked_cost(content, printed)


@pytest.mark.parametrize(("hours_off", "cost"), [(1, 10), (2, 10), (3, 30), (4, 30), (5, 90)])
def test_a_start_costs_more_the_longer_the_unit_was_off(hours_off, cost):
    starts = [{"lag": 1, "cost": 10}, {"lag": 3, "cost": 30}, {"lag": 5, "cost": 90}]
    within_the_day = case([0] * hours_off + [10], {"only": unit(10, 10, price=1, startup=starts, **running(10))})
    before_the_day = case([10], {"only": unit(10, 10, price=1, startup=starts, time_down_t0=hours_off)})
    assert solved(within_the_day).start_cost.sum() == pytest.approx(cost)
    assert solved(before_the_day).start_cost.sum() == pytest.approx(cost)


def test_prices_lie_between_the_finite_differences_with_the_commitment_fixed():
    content = random_case(2, units=3, hours=5)
    content["reserves"] = [0.6 * mw for mw in content["demand"]]
    schedule = solved(content)
    on = dict(zip(content["thermal_generators"], schedule.on.T.astype(int), strict=True))
    for field, prices in (("demand", schedule.lmp[:, 0]), ("reserves", schedule.reserve_price)):
        for hour, price in enumerate(prices):
            slopes = []
            for step in (-0.01, 0.01):
                changed = np.array(content[field]) + step * (np.arange(5) == hour)
                slopes.append((literal_optimum(content | {field: changed}, on) - schedule.cost) / step)
            assert slopes[0] - 1e-3 <= price <= slopes[1] + 1e-3


def test_days_of_23_and_25_hours_chain_into_one_schedule_that_keeps_every_constraint():
    base = unit(40, 120, price=10, no_load=300, ramp_up_limit=25, ramp_down_limit=25, time_up_minimum=30)
    peaker = unit(10, 60, price=30, no_load=50, time_up_minimum=6, time_down_minimum=4, ramp_startup_limit=15)
    demand = 110 + 50 * np.sin(np.arange(48) / 3)
    content = case(demand.tolist(), {"base": base, "peaker": peaker, "import": unit(0, 200, price=90)})
    units = units_of(content)
    first = commit(units, None, demand[:30], gap=0)  # it looks beyond its day
    second = commit(units, None, demand[23:], initial=first.state_after(23), gap=0)

    fields = ("on", "output_mw", "reserve_mw", "renewable_mw", "running_cost", "start_cost")
    joined = replace(first, **{name: np.vstack([getattr(first, name)[:23], getattr(second, name)]) for name in fields})
    assert checked_cost(content, as_printed(content, joined)) == pytest.approx(joined.cost)
    assert first.state_after(0) is units.initial
    assert second.state_after(25).hours[0] == 48


def test_the_same_day_gives_the_same_digits():
    content = random_case(2, units=4, hours=8)
    first, second = (solved(content, gap=0.01) for _ in range(2))
    assert (first.output_mw == second.output_mw).all()
    assert (first.lmp == second.lmp).all()


@pytest.mark.parametrize(
    ("demand", "fields", "reserves", "message"),
    [
        ([50, 130, 140, 50, 101], {}, None, "energy is short by up to 40 MW in hours 2-3, 5 (most in hour 3); add"),
        ([20, 90], {"ramp_up_limit": 30}, None, "energy is short by 40 MW in hour 2"),
        ([50, 95], {}, [10, 10], "reserve is short by 5 MW in hour 2"),
        ([50, 15], {"must_run": 1}, None, "the least output exceeds the load by 5 MW in hour 2"),
        ([110, 15], {"must_run": 1}, None, "10 MW in hour 1; add units, quicken their ramps or lower the load. The"),
        ([50], {"must_run": 1, "time_down_minimum": 101}, None, "only must run in hour 1, but is off and has not been"),
        ([50], {"must_run": 1, "ramp_startup_limit": 5}, None, "has a start-up ramp below its least output"),
    ],
)
def test_an_infeasible_day_says_what_is_short_and_when(demand, fields, reserves, message):
    with pytest.raises(InfeasibleDay) as refusal:
        solved(case(demand, {"only": unit(20, 100, price=10, **fields)}, reserves))
    assert str(refusal.value).startswith("day.json: no schedule is feasible: ")
    assert message in str(refusal.value)


def test_with_a_value_of_lost_load_the_reserve_goes_first_and_then_load_in_proportion():
    units = units_of(case([0] * 3, {"only": unit(20, 100, price=10)}))
    load_mw = np.outer([50, 95, 140], [0.25, 0.75, 0])
    schedule = commit(units, None, load_mw, np.full(3, 10.0), gap=0, value_of_lost_load=1000)
    assert schedule.shed_mw == pytest.approx(np.outer([0, 0, 40], [0.25, 0.75, 0]))
    assert schedule.reserve_short_mw == pytest.approx([0, 5, 10])
    assert schedule.lmp[:, 0] == pytest.approx([10, 510, 1000])
    assert schedule.reserve_price == pytest.approx([0, 500, 500])
    assert (schedule.cost, schedule.shortage_cost) == pytest.approx((2450, 40 * 1000 + 15 * 500))
    assert schedule.gap == pytest.approx(0, abs=1e-9)


def test_shedding_is_no_cure_for_too_much_output():
    content = case([500, 15], {"only": unit(20, 100, price=10, must_run=1)})
    with pytest.raises(InfeasibleDay, match="feasible: the least output exceeds the load by 5 MW in hour 2"):
        solved(content, value_of_lost_load=1000)


def test_a_surplus_is_spilled_at_the_floor_price():
    schedule = solved(case([50, 15], {"only": unit(20, 100, price=10, must_run=1)}), floor_price=-100)
    assert (schedule.surplus_mw[:, 0], schedule.lmp[:, 0]) == (pytest.approx([0, 5]), pytest.approx([10, -100]))


@pytest.mark.parametrize("time_limit_s", [0, 60])
def test_a_first_hour_that_is_already_decided_stays_so(time_limit_s):
    content = case([50, 50, 50], {"cheap": unit(20, 100, price=10, **running(50)), "dear": unit(20, 100, price=50)})
    schedule = solved(content, first_on=np.array([False, True]), time_limit_s=time_limit_s)
    assert schedule.on[0].tolist() == [False, True]
    assert checked_cost(content, as_printed(content, schedule)) == pytest.approx(schedule.cost)


def test_with_no_time_to_search_the_merit_order_gives_a_feasible_schedule(shared_data):
    content = json.loads((shared_data / "commitment/2020-07-06.json").read_text())
    schedule = solved(content, time_limit_s=0)
    assert (schedule.timed_out, schedule.gap) == (True, np.inf)
    assert checked_cost(content, as_printed(content, schedule)) == pytest.approx(schedule.cost)
    assert 3_728_007 < schedule.cost < 1.25 * 3_728_007


def test_with_no_time_and_no_fallback_the_error_says_so():
    units = {
        name: unit(least, least + 1, price=least, no_load=1)
        for name, least in {"a": 7, "b": 11, "c": 17, "d": 29}.items()
    }
    content = case([47.5, 36.5, 28.5], units)
    assert solved(content).on.sum(axis=1).tolist() == [3, 3, 2]
    with pytest.raises(RunError, match="no schedule was found within the time limit of 0 s"):
        solved(content, time_limit_s=0)
