"""Branch exchanges: the topologies that they give, and the operator's search."""

from dataclasses import replace

import networkx
import numpy as np
import pytest

from gridtempo.federates.feeder.bank import FeederBank
from gridtempo.federates.feeder.records import LOADING_SLACK
from gridtempo.federates.network.balanced import BalancedNetwork
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.opf.optimal_power_flow import GridPrices, Orders
from gridtempo.federates.network.opf.switching import Reconfiguration, exchanges

PRICES = GridPrices(50.0, 30.0)
CIGRE = "create_cigre_network_mv"
OFFERS = Orders(np.array([13, 17, 30]), np.full(3, 0.3), np.array([90.0, 100.0, 110.0]))


def rated(grid, branch, limit_mva):
    return replace(grid, branch_limit_mva=np.where(np.arange(len(grid.branch_buses)) == branch, limit_mva, np.inf))


def random_topology(grid, seed, count):
    random = np.random.default_rng(seed)
    closed = grid.normally_closed
    for _ in range(count):
        closed = random.choice(list(exchanges(BalancedNetwork(grid), closed)))
    return closed


@pytest.mark.parametrize(("name", "ties", "openable"), [("case33bw", 5, 32), (CIGRE, 3, 0), ("mv_oberrhein", 6, 175)])
def test_ties_are_found_and_only_lines_with_a_switch_can_open(name, ties, openable):
    grid = feeder_grid(name)
    assert (len(grid.tie_buses), grid.branch_switchable.sum()) == (ties, openable)


@pytest.mark.parametrize("name", ["case33bw", "mv_oberrhein"])
@pytest.mark.parametrize("seed", range(5))
def test_exchanges_keep_a_feeder_radial_and_connected(name, seed):
    grid = feeder_grid(name)
    switched = grid.switched(random_topology(grid, seed, 8))
    root = grid.substations[0]
    graph = networkx.MultiGraph()
    graph.add_nodes_from(np.setdiff1d(np.arange(grid.buses), grid.substations[1:]).tolist())
    ends = np.where(np.isin(switched.branch_buses, grid.substations), root, switched.branch_buses).tolist()
    graph.add_edges_from(ends)
    assert networkx.is_tree(graph)
    branch = np.random.default_rng(seed).integers(len(ends))
    graph.remove_edge(*ends[branch])
    cut_off = set(graph) - networkx.node_connected_component(graph, root)
    assert set(np.flatnonzero(BalancedNetwork(switched).downstream()[branch])) == cut_off


@pytest.mark.parametrize(("limit_mva", "feasible"), [(3.7, True), (3.0, False)])
def test_switching_relieves_a_line_more_cheaply_than_the_blocks_or_where_they_cannot(limit_mva, feasible):
    grid = rated(feeder_grid("case33bw"), 1, limit_mva)
    operator = Reconfiguration(BalancedNetwork(grid), most_exchanges=3, least_gain_per_h=0.1)
    normal = operator.solve(grid.nominal_mva, OFFERS, PRICES, grid.normally_closed)
    closed, solution = operator.search(grid.nominal_mva, OFFERS, PRICES)
    assert (normal.violation == 0) == feasible
    assert solution.violation == 0
    assert solution.cost_per_h < normal.cost_per_h
    assert BalancedNetwork(grid).switched(closed).downstream() is not None
    injection_mva = grid.nominal_mva + np.bincount(OFFERS.bus, solution.accepted_mw, grid.buses)
    bank = FeederBank(grid, ["f"], closed=closed)
    state = bank.solve_for(np.array([injection_mva.real]), np.array([injection_mva.imag]), np.ones(1, bool))
    assert state.vm_pu[0] * np.exp(1j * state.va_rad[0]) == pytest.approx(solution.voltage_pu, abs=1e-8)
    assert state.loading[0] <= 1 + LOADING_SLACK


def test_switching_moves_load_between_two_substations():
    grid = feeder_grid("mv_oberrhein")
    flows = np.abs(grid.branch_flows_mva(grid.voltage_pu[None])[0]).max(axis=1)
    grid = rated(grid, flows.argmax(), 0.95 * flows.max())
    closed, solution = Reconfiguration(BalancedNetwork(grid), 2, 0.1).search(
        grid.nominal_mva, replace(OFFERS, mw=np.zeros(3)), PRICES
    )
    assert solution.violation == 0
    assert (closed != grid.normally_closed).any()


@pytest.mark.parametrize(("limit_mva", "most_exchanges", "least_gain"), [(np.inf, 3, 0), (3.7, 0, 0), (3.7, 3, 1e3)])
def test_nothing_is_switched_without_congestion_leave_or_enough_gain(limit_mva, most_exchanges, least_gain):
    grid = rated(feeder_grid("case33bw"), 1, limit_mva)
    closed, _ = Reconfiguration(BalancedNetwork(grid), most_exchanges, least_gain).search(
        grid.nominal_mva, OFFERS, PRICES
    )
    assert (closed == grid.normally_closed).all()


def test_a_meshed_grid_is_never_switched():
    grid = feeder_grid("case14")
    closed, solution = Reconfiguration(BalancedNetwork(grid), 3, 0).search(
        grid.nominal_mva, replace(OFFERS, bus=np.arange(3)), PRICES
    )
    assert BalancedNetwork(grid).downstream() is None
    assert solution.binding_limits
    assert closed.all()
