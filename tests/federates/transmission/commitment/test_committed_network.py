import re
from dataclasses import replace

import numpy as np
import pytest

from commitment_cases import as_printed, checked_cost, literal_optimum, random_case, units_of
from gridtempo.federates.network.compiling.cache import transmission_grid
from gridtempo.federates.transmission.commitment.grid_units import own_units
from gridtempo.federates.transmission.commitment.shortfalls import InfeasibleDay
from gridtempo.federates.transmission.commitment.solver import commit
from gridtempo.federates.transmission.dispatch import EconomicDispatch


def changed_case5(kind):
    grid = transmission_grid("case5")
    if kind == "phase shift":
        return replace(grid, branch_shift_rad=np.radians([0, 1, 0, -2, 0, 0.5]))
    if kind == "angle limits":
        limits_rad = np.tile(np.radians([-3.5, 3.5]), (6, 1))
        return replace(grid, branch_limit_mw=np.full(6, np.inf), branch_angle_limits_rad=limits_rad)
    if kind == "two references":
        return replace(grid, reference_buses=np.array([3, 2]))
    return grid


KINDS = ("ratings", "phase shift", "angle limits", "two references")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("load_share", [1, 1.6])
def test_an_hour_with_nothing_to_decide_is_the_economic_dispatch(kind, load_share):
    grid = changed_case5(kind)
    load_mw = load_share * grid.load_mw
    expected = EconomicDispatch(grid, 1000).clear(load_mw)
    schedule = commit(own_units(grid), grid, load_mw[None], value_of_lost_load=1000)
    assert schedule.cost == pytest.approx(expected.cost_per_h)
    assert schedule.lmp[0] == pytest.approx(expected.lmp, abs=1e-5)
    assert np.ptp(expected.lmp) > 1
    assert schedule.shed_mw.sum() == pytest.approx(expected.shed_mw.sum(), abs=1e-4)
    assert load_share > 1 or schedule.flow_mw[0] == pytest.approx(expected.flow_mw, abs=1e-4)


@pytest.mark.parametrize("seed", [2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (3, 6, 7))])
def test_limits_added_as_they_are_violated_give_the_optimum_and_prices_under_all_limits(seed):
    grid = replace(transmission_grid("case5"), branch_limit_mw=np.array([25, 35, 45, 60, 60, 25.0]))
    content = random_case(seed, units=4, hours=4)
    buses = {"unit 0": 0, "unit 1": 4, "unit 2": 4, "unit 3": 1, "import": 2, "wind": 0}
    units = units_of(content)
    units = units.at_buses([buses[unit.name] for unit in units.thermal], [0] * len(units.renewable_names))
    load_mw = np.outer(units.demand_mw, [0, 0.2, 0.6, 0.2, 0])
    schedule = commit(units, grid, load_mw, units.reserve_mw, gap=0)

    assert schedule.cost == pytest.approx(literal_optimum(content, grid=grid, buses=buses, load_mw=load_mw))
    assert schedule.cost > literal_optimum(content) + 1
    assert checked_cost(content, as_printed(content, schedule)) == pytest.approx(schedule.cost)
    assert (np.abs(schedule.flow_mw) <= grid.branch_limit_mw + 1e-5).all()

    on = dict(zip(content["thermal_generators"], schedule.on.T.astype(int), strict=True))
    hour = np.ptp(schedule.lmp, axis=1).argmax()
    for bus in range(5):
        more_mw = np.zeros_like(load_mw)
        more_mw[hour, bus] = 0.01
        below, above = (literal_optimum(content, on, grid, buses, load_mw + mw) for mw in (-more_mw, more_mw))
        assert (schedule.cost - below) / 0.01 - 1e-3 <= schedule.lmp[hour, bus] <= (above - schedule.cost) / 0.01 + 1e-3


def test_a_branch_that_cannot_carry_the_load_is_named_or_the_load_behind_it_is_shed():
    grid = transmission_grid("case5")
    is_to_bus_2 = (grid.branch_buses == 1).any(axis=1)  # which has 300 MW of load and no generator
    grid = replace(grid, branch_limit_mw=np.where(is_to_bus_2, 100, np.inf))
    load_mw = np.outer([0.5, 1], grid.load_mw)
    with pytest.raises(InfeasibleDay) as refusal:
        commit(own_units(grid), grid, load_mw)
    excess_mw = re.findall(r"branch (?:1-2|2-3) is over its limit by ([\d.]+) MW in hour 2", str(refusal.value))
    assert sum(map(float, excess_mw)) == pytest.approx(300 - 2 * 100, abs=0.01)
    schedule = commit(own_units(grid), grid, load_mw, value_of_lost_load=1000)
    assert schedule.shed_mw == pytest.approx(np.array([[0, 0, 0, 0, 0], [0, 100, 0, 0, 0]]))
    assert schedule.lmp[1, 1] == pytest.approx(1000)
