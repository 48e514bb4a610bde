"""The optimal power flow: its dispatch and D-LMPs, against the paper, pandapower and finite differences."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from opf_support import (
    PRICES,
    assert_prices_support_the_dispatch,
    congested,
    flows_mva,
    pandapower_optimum,
    random_orders,
    rated,
)

from gridtempo.federates.errors import RunError
from gridtempo.federates.network.balanced import BalancedNetwork
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.newton import FastPowerFlow
from gridtempo.federates.network.opf import optimal_power_flow
from gridtempo.federates.network.opf.operating_point import Constraints, OperatingPoint
from gridtempo.federates.network.opf.optimal_power_flow import GridPrices, OptimalPowerFlow, Orders

NO_ORDERS = Orders(np.zeros(0, int), np.zeros(0), np.zeros(0))
CIGRE_MV = "create_cigre_network_mv"
CIGRE_LV = "create_cigre_network_lv"
KERBER = "create_kerber_landnetz_freileitung_1"
# bus: (kW, cent/kWh)
PAPER_BLOCKS = {
    3: [(96, 3)],
    4: [(12, 2), (24, 4.2), (24, 8)],
    17: [(12, 2), (24, 4.4), (24, 9)],
    13: [(96, 2)],
    31: [(50, 2), (50, 6), (50, 8)],
    7: [(-40, 10), (-30, 7), (-30, 6)],
    15: [(-20, 10), (-20, 5), (-20, 2)],
    30: [(-100, 10), (-50, 6), (-50, 5)],
}


def orders_of(*blocks):
    bus, mw, price = np.array(blocks, float).T
    return Orders(bus.astype(int), mw, price)


def paper_case():
    grid = rated(feeder_grid("case33bw"), 1, 3.06)
    orders = orders_of(*((bus - 1, kw / 1e3, 10 * cent) for bus, own in PAPER_BLOCKS.items() for kw, cent in own))
    fixed = grid.nominal_mva.copy()
    fixed[orders.bus] = 1j * fixed[orders.bus].imag
    fixed[np.unique(orders.bus[orders.mw > 0])] += 0.025j
    return grid, fixed, orders


def test_the_papers_interval_gives_the_reference_dispatch_and_prices():
    grid, fixed, orders = paper_case()
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(fixed, orders, PRICES)
    buses = np.array([1, 2, 3, 4, 17, 13, 7, 15, 31, 30]) - 1
    kw = 1e3 * np.bincount(orders.bus, solution.accepted_mw)[buses]
    assert 1e3 * solution.import_mw == pytest.approx(2760.4, abs=0.05)
    assert kw[1:] == pytest.approx([0, 96, 36, 36, 96, -100, -20, 100, -113.7], abs=0.05)
    cents = [5, 5.017, 5.697, 5.739, 6.072, 6.035, 5.899, 6.057, 6.016, 6]
    assert solution.dlmp_p[buses] / 10 == pytest.approx(cents, abs=6e-4)
    assert flows_mva(grid, solution)[1] == pytest.approx(3.06, abs=1e-7)
    assert (solution.binding_limits, solution.violation) == (1, 0.0)
    assert np.count_nonzero((solution.accepted_mw != 0) & (solution.accepted_mw != orders.mw)) == 1


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("name", "seed"), [("case33bw", 0), ("case33bw", 1), (CIGRE_MV, 2), (CIGRE_LV, 3), (KERBER, 4)]
)
def test_dispatch_and_prices_agree_with_pandapower_on_random_blocks(name, seed, monkeypatch):
    grid = feeder_grid(name)
    grid = replace(grid, branch_limit_mw=np.full(len(grid.branch_buses), np.inf))
    orders = random_orders(grid, seed)
    grid = congested(grid, orders)
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva, orders, PRICES)
    network = pandapower_optimum(grid, orders, 50, monkeypatch)
    real = grid.source_buses >= 0
    assert solution.components[2].any()
    assert solution.cost_per_h == pytest.approx(network.res_cost, rel=1e-6)
    assert solution.accepted_mw == pytest.approx(network.res_sgen.p_mw.to_numpy()[-len(orders.mw) :], abs=1e-5)
    assert solution.dlmp_p[real] == pytest.approx(network.res_bus.lam_p[grid.source_buses[real]].to_numpy(), abs=1e-3)
    assert solution.dlmp_q[real] == pytest.approx(network.res_bus.lam_q[grid.source_buses[real]].to_numpy(), abs=1e-3)

    monkeypatch.setattr(optimal_power_flow, "_MOST_SMALL_BUSES", 0)
    as_if_large = OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva, orders, PRICES)
    assert as_if_large.cost_per_h == pytest.approx(network.res_cost, rel=1e-6)
    assert as_if_large.dlmp_p == pytest.approx(solution.dlmp_p, abs=1e-4)


def limited_case(cause):
    """A grid and blocks for which one kind of limit binds, and the component that it should fill."""
    grid = feeder_grid({"generator": "case14", "two substations": "mv_oberrhein"}.get(cause, "case33bw"))
    grid = grid.switched(np.ones(37, bool)) if cause == "mesh" else grid
    if cause == "generator":
        grid = replace(
            grid, q_limits_mvar=np.tile([-np.inf, np.inf], (14, 1)), vm_limits_pu=np.tile([0.9, 1.1], (14, 1))
        )
    orders = random_orders(grid, 5)
    opf = OptimalPowerFlow(BalancedNetwork(grid))
    ends = [opf.solve(grid.nominal_mva, orders, prices).voltage_pu for prices in (PRICES, GridPrices(1e3, 1e3))]
    halfway = np.mean(ends, axis=0)
    if cause == "voltage":
        grid = replace(grid, vm_limits_pu=np.tile([np.abs(halfway).min(), 1.1], (grid.buses, 1)))
    elif cause == "angle":
        grid = replace(grid, va_limits_rad=np.tile([np.angle(halfway).min(), 1.0], (grid.buses, 1)))
    elif cause == "active":
        grid = rated(grid, 1, grid.branch_flows_mva(halfway[None])[0, 1, 0].real, "branch_limit_mw")
    elif cause == "generator":
        bus = grid.voltage_controlled[0]  # it runs out of reactive power, and then its voltage falls to a limit
        limits = grid.q_limits_mvar.copy()
        limits[bus, 1] = (grid.base_mva * halfway * (grid.admittance @ halfway).conj() - grid.nominal_mva)[bus].imag
        grid = replace(grid, q_limits_mvar=limits)
        lowest_pu = abs(OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva, orders, PRICES).voltage_pu[bus])
        grid.vm_limits_pu[bus, 0] = (lowest_pu + grid.set_vm_pu[bus]) / 2
    else:
        grid = congested(grid, orders)
    return grid, orders, 3 if cause in ("voltage", "generator") else 2


@pytest.mark.parametrize("cause", ["apparent", "active", "voltage", "angle", "generator", "mesh", "two substations"])
def test_prices_are_the_cost_of_drawing_more_and_name_their_cause(cause):
    grid, orders, component = limited_case(cause)
    opf = OptimalPowerFlow(BalancedNetwork(grid))
    prices = GridPrices(50.0, 30.0, reactive=2.0)
    solution = opf.solve(grid.nominal_mva, orders, prices)
    assert solution.violation == 0
    assert solution.components[component].any()
    assert not solution.components[5 - component].any()
    assert_prices_support_the_dispatch(orders, solution)
    held = grid.voltage_controlled
    step = 1e-5 * grid.base_mva
    held_pu = np.where(np.isin(held, grid.limited_generators), grid.vm_limits_pu[held, 0], grid.set_vm_pu[held])
    assert np.abs(solution.voltage_pu[held]) == pytest.approx(held_pu)
    for bus in (*grid.substations, *held[:1], *np.random.default_rng(0).choice(grid.load_buses, 3)):
        for unit, price in ((1, solution.dlmp_p), (1j, solution.dlmp_q)):
            nudge = step * unit * (np.arange(grid.buses) == bus)
            more, less = (opf.solve(grid.nominal_mva - s * nudge, orders, prices, solution) for s in (1, -1))
            assert (more.cost_per_h - less.cost_per_h) / (2 * step) == pytest.approx(price[bus], abs=5e-3)


def test_the_curvature_matches_finite_differences_of_the_sensitivities():
    grid = rated(feeder_grid("case14"), slice(None), 100.0)
    network = Constraints(BalancedNetwork(replace(grid, va_limits_rad=np.tile([-1.0, 1.0], (14, 1)))))
    buses = np.arange(14)
    limits = np.arange(len(network))
    duals = np.random.default_rng(0).uniform(size=2 + len(limits))

    def at(nudge):
        injection = grid.nominal_mva + nudge
        return OperatingPoint(network, injection, FastPowerFlow(grid).solve(injection, grid.voltage_pu))

    slopes = [
        duals @ (at(d).sensitivities(limits) - at(-d).sensitivities(limits)).real / 2e-2 for d in 1e-2 * np.eye(14)
    ]
    assert at(0).curvature(limits, duals, buses) == pytest.approx(np.array(slopes), abs=1e-7)


def test_without_resistance_or_binding_limits_every_price_is_the_energy_price():
    grid = feeder_grid("case33bw")
    grid = replace(
        grid, branch_admittance_pu=1j * grid.branch_admittance_pu.imag, vm_limits_pu=np.tile([0, 2], (33, 1))
    )
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva / 2, random_orders(grid, 0), PRICES)
    assert (solution.components[0] == 50).all()
    assert not solution.components[1:].any()


@pytest.mark.parametrize(("offered_mw", "price", "energy"), [(0.1, 10, 50), (1.0, 10, 30), (1.0, 40, 40)])
def test_energy_costs_the_grids_price_or_with_no_exchange_the_marginal_blocks(offered_mw, price, energy):
    grid = feeder_grid("case33bw")
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(
        grid.nominal_mva / 10, orders_of((0, offered_mw, price)), PRICES
    )
    assert solution.components[0] == pytest.approx(energy)
    assert np.sign(round(solution.import_mw, 7)) == np.sign(energy - 40)


@pytest.mark.parametrize("prices", [PRICES, GridPrices(0, 0), GridPrices(-10, -20), GridPrices(50, 50)])
@pytest.mark.parametrize("name", ["case33bw", CIGRE_LV, "mv_oberrhein"])
def test_many_tied_and_empty_blocks_clear_at_any_grid_price(name, prices):
    grid = feeder_grid(name)
    orders = random_orders(grid, 6, 500)
    orders = Orders(orders.bus, orders.mw * (np.arange(500) % 10 > 0), (orders.price - 50 + prices.sell).round(-1))
    grid = congested(grid, orders, prices)
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva, orders, prices)
    assert solution.violation == 0
    assert_prices_support_the_dispatch(orders, solution)


def test_equal_blocks_share_in_proportion():
    grid = feeder_grid("case33bw")
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(
        grid.nominal_mva / 10, orders_of((5, 1, 40), (5, 3, 40)), PRICES
    )
    assert solution.accepted_mw[1] == pytest.approx(3 * solution.accepted_mw[0])


def test_blocks_at_one_price_are_not_merged_across_sides_or_buses():
    grid = feeder_grid("case33bw")
    orders = orders_of((5, 0.01, 40), (5, -0.01, 40), (6, 0.02, 40), (5, 0, 40), (5, 0.03, 40), (5, 0.01, 70))
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva, orders, PRICES)
    assert solution.accepted_mw.tolist() == [0.01, 0, 0.02, 0, 0.03, 0]
    assert solution.import_mw == pytest.approx(3.85, abs=0.01)


def test_no_blocks_give_the_power_flow_and_report_what_it_violates():
    grid = feeder_grid("case33bw")
    solution = OptimalPowerFlow(BalancedNetwork(rated(grid, 1, 3.0))).solve(grid.nominal_mva, NO_ORDERS, PRICES)
    assert solution.voltage_pu == pytest.approx(grid.voltage_pu)
    assert solution.violation > 0
    assert not solution.components[2:].any()


def test_a_limit_that_cannot_hold_takes_all_relief_and_is_priced_by_the_dearest():
    grid = rated(feeder_grid("case33bw"), 5, 0.8)
    orders = orders_of((10, 0.05, 70), (15, 0.05, 200), (12, -0.05, 90), (20, -0.05, 80), (21, 0.05, 60))
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva, orders, PRICES)
    assert solution.accepted_mw.tolist() == [0.05, 0.05, 0, -0.05, 0]
    assert solution.dlmp_p[15] == pytest.approx(200, abs=1e-3)
    assert_prices_support_the_dispatch(orders, solution)
    # The last two blocks are on another lateral, and reach the line only through its voltage.
    strict = OptimalPowerFlow(BalancedNetwork(grid), least_effect=0).solve(grid.nominal_mva, orders, PRICES)
    assert strict.accepted_mw.tolist() == [0.05, 0.05, 0, 0, 0.05]
    assert 0 < strict.violation < solution.violation < 1.001 * strict.violation


def test_a_line_overloaded_by_reactive_power_alone_is_not_priced_by_a_penalty():
    grid = rated(feeder_grid("case33bw"), 16, 0.03)
    solution = OptimalPowerFlow(BalancedNetwork(grid)).solve(grid.nominal_mva, orders_of((17, 0.2, 70)), PRICES)
    assert solution.accepted_mw[0] == pytest.approx(-grid.nominal_mva[17].real, abs=1e-4)
    assert solution.violation > 0
    assert np.abs([solution.dlmp_p, solution.dlmp_q]).max() < 100


def test_a_load_that_collapses_the_feeder_needs_blocks_that_carry_it():
    grid = feeder_grid("case33bw")
    opf = OptimalPowerFlow(BalancedNetwork(grid))
    fixed = grid.nominal_mva - 20 * (np.arange(33) == 17)
    assert opf.solve(fixed, orders_of((17, 100, 500), (30, -100, 600)), PRICES).violation == 0
    with pytest.raises(RunError, match="no power flow"):
        opf.solve(fixed, orders_of((17, 0.1, 500)), PRICES)


def test_a_result_depends_neither_on_earlier_ones_nor_on_other_threads():
    grid, fixed, orders = paper_case()
    opf = OptimalPowerFlow(BalancedNetwork(grid))
    scales = [1.0, 1.3, 0.2, 1.02] * 3

    def outcome(scale, solver):
        solution = solver.solve(scale * fixed, orders, PRICES)
        return [*solution.accepted_mw, *solution.dlmp_p]

    with ThreadPoolExecutor(3) as threads:
        shared = list(threads.map(outcome, scales, [opf] * len(scales)))
    assert shared == [outcome(scale, OptimalPowerFlow(BalancedNetwork(grid))) for scale in scales]
