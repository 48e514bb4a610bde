"""The contract of the network interface, mostly against finite differences of the network's own power flow.

The tests use nothing but the interface. Another kind of network needs only a line in `NETWORKS`.
"""

import functools
from dataclasses import replace

import numpy as np
import pytest

from gridtempo.federates.network.balanced import BalancedNetwork
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.interface import MeterSites
from gridtempo.federates.network.operating_limits import LimitKind
from gridtempo.federates.packing import pack, unpack


def balanced(name, rating):
    """With a limit on every angle, and both kinds of rating on every branch."""
    grid = feeder_grid(name)
    ratings = np.full(len(grid.branch_buses), rating)
    angles = np.tile([-3.0, 3.0], (grid.buses, 1))
    return BalancedNetwork(replace(grid, branch_limit_mw=ratings, branch_limit_mva=ratings, va_limits_rad=angles))


# Each with a step in MW for differences. case14 has generators that hold voltages, and case118 needs the sparse solver.
NETWORKS = {
    "case33bw": (functools.partial(balanced, "case33bw", rating=10.0), 1e-4),
    "cigre": (functools.partial(balanced, "create_cigre_network_mv", rating=20.0), 1e-4),
    "case14": (functools.partial(balanced, "case14", rating=1e3), 3e-3),
    "case118": (functools.partial(balanced, "case118", rating=1e3), 3e-3),
}


@pytest.fixture(scope="module", params=NETWORKS)
def name(request):
    return request.param


@pytest.fixture(scope="module")
def network(name):
    """As a federate gets it."""
    build, _ = NETWORKS[name]
    return unpack(pack(build()))


@pytest.fixture(scope="module")
def step_mw(name):
    _, step = NETWORKS[name]
    return step


def voltages(network, injection_mva):
    power_flow = network.power_flow()
    return np.array([power_flow.solve(row, network.nominal_voltage_pu.copy()) for row in injection_mva])


def linearised(network, injection_mva):
    voltage_pu = voltages(network, injection_mva)
    linearisation = network.linearisation(len(injection_mva))
    linearisation.update(np.abs(voltage_pu), np.angle(voltage_pu))
    return linearisation


def all_sensitivities(linearisation):
    return np.array(linearisation.sensitivities(np.ones(linearisation.limit_values.shape, bool)))


def observed_limit_values(network, injection_mva):
    """(feeder, limit), from the power flow alone."""
    voltage_pu = voltages(network, injection_mva)
    limits = network.limits
    flow_mva = network.branch_flows_mva(voltage_pu)
    by_node = {
        LimitKind.VOLTAGE: np.abs(voltage_pu),
        LimitKind.ANGLE: np.angle(voltage_pu),
    }
    first_mw, second_mw = np.moveaxis(flow_mva.real, 2, 0)
    by_branch = {
        LimitKind.ACTIVE_FLOW: np.where(np.abs(second_mw) > np.abs(first_mw), -second_mw, first_mw),
        LimitKind.APPARENT_FLOW: np.abs(flow_mva).max(axis=2),
    }
    values = np.full((len(voltage_pu), len(limits)), np.nan)
    for kind, observed in (by_node | by_branch).items():
        values[:, limits.of_kind(kind)] = observed[:, limits.location[limits.of_kind(kind)]]
    return values


def differences(observe, network, step_mw):
    """Central differences (..., injection) of `observe(injection_mva)`, around the nominal loads."""
    nudges = step_mw * np.vstack([np.eye(network.nodes), 1j * np.eye(network.nodes)])
    return (observe(network.nominal_mva + nudges) - observe(network.nominal_mva - nudges)).T / (2 * step_mw)


def is_smooth(linearisation):
    """Marks the limits that have derivatives. The greater end's flow has none at zero, nor has an apparent power."""
    limits = linearisation.network.limits
    least = np.zeros(len(limits))
    least[limits.of_kind(LimitKind.ACTIVE_FLOW)] = 1e-6
    least[limits.of_kind(LimitKind.APPARENT_FLOW)] = 0.02
    return np.abs(linearisation.limit_values[0]) >= least


def test_limits_have_the_values_that_the_power_flow_shows(network):
    injection_mva = np.outer([1.0, 0.9], network.nominal_mva)
    values = linearised(network, injection_mva).limit_values
    assert values == pytest.approx(observed_limit_values(network, injection_mva), abs=1e-7)
    assert (network.limits.low < network.limits.high).all()


def test_delivery_factors_are_the_fall_in_the_heads_power(network, step_mw):
    linearisation = linearised(network, network.nominal_mva[None])
    rise = differences(lambda injection: network.head_mva(voltages(network, injection), injection), network, step_mw)
    assert linearisation.delivery_factor_p[0] == pytest.approx(-rise.real, abs=1e-5)
    assert linearisation.delivery_factor_q[0] == pytest.approx(-rise.imag, abs=1e-5)


def test_sensitivities_match_finite_differences(network, step_mw):
    """Voltages, angles and flows (eq. 15 of the real-time market paper)."""
    linearisation = linearised(network, network.nominal_mva[None])
    expected = differences(functools.partial(observed_limit_values, network), network, step_mw)
    smooth = is_smooth(linearisation)
    assert np.abs(all_sensitivities(linearisation)[0] - expected)[smooth].max() < 1e-5


def test_a_prediction_is_the_sensitivities_times_the_change(network):
    linearisation = linearised(network, np.outer([1.0, 0.9], network.nominal_mva))
    change = np.random.default_rng(0).normal(size=(2, 2 * network.nodes))
    expected = (all_sensitivities(linearisation) @ change[:, :, None])[:, :, 0]
    predicted = linearisation.predict(change)
    assert predicted.limit_values == pytest.approx(expected, abs=1e-9)
    on_voltage = network.limits.of_kind(LimitKind.VOLTAGE)
    assert predicted.vm_pu[:, network.limits.location[on_voltage]] == pytest.approx(expected[:, on_voltage], abs=1e-9)


def test_each_feeder_of_a_batch_gets_the_sensitivities_that_it_would_alone(network):
    injection_mva = np.outer([1.0, 0.9, 0.95], network.nominal_mva)
    wanted = np.random.default_rng(0).random((3, len(network.limits))) < np.array([[0.5], [0.0], [0.1]])
    for feeder, rows in enumerate(linearised(network, injection_mva).sensitivities(wanted)):
        alone = all_sensitivities(linearised(network, injection_mva[[feeder]]))[0]
        assert rows.shape == alone[wanted[feeder]].shape
        assert np.allclose(rows, alone[wanted[feeder]], rtol=0, atol=1e-9)


def test_summed_sensitivities_are_the_weighted_sum_of_the_single_ones(network):
    linearisation = linearised(network, np.outer([1.0, 0.9], network.nominal_mva))
    weights = np.random.default_rng(0).normal(size=(2, len(network.limits)))
    expected = (weights[:, None] @ all_sensitivities(linearisation))[:, 0]
    assert linearisation.summed_sensitivities(weights) == pytest.approx(expected, abs=1e-8)


def test_the_curvature_matches_finite_differences_of_the_sensitivities(network, step_mw):
    random = np.random.default_rng(0)
    linearisation = linearised(network, network.nominal_mva[None])
    weights = random.uniform(size=len(network.limits)) * is_smooth(linearisation)
    nodes = np.append(network.reference_node, random.choice(network.nodes, 5))

    def gradient(injection_mva):
        nudged = linearised(network, injection_mva)
        of_head = -2 * nudged.delivery_factor_p - 3 * nudged.delivery_factor_q
        return (of_head + weights @ all_sensitivities(nudged))[:, nodes]

    nudges = step_mw * np.eye(network.nodes)[nodes]
    expected = (gradient(network.nominal_mva + nudges) - gradient(network.nominal_mva - nudges)) / (2 * step_mw)
    assert linearisation.curvature(2 + 3j, weights, nodes) == pytest.approx(expected, rel=1e-4, abs=1e-7)


def test_the_dense_equations_give_the_same_sensitivities(network):
    linearisation = linearised(network, network.nominal_mva[None])
    (voltage_pu,) = voltages(network, network.nominal_mva[None])
    dense = network.dense_equations(np.abs(voltage_pu), np.angle(voltage_pu))
    expected = np.zeros((len(network.limits), 2 * network.nodes))
    expected[:, dense.specified] += dense.limit_by_state @ np.linalg.inv(dense.power_by_state[dense.specified])
    assert np.abs(all_sensitivities(linearisation)[0] - expected)[is_smooth(linearisation)].max() < 1e-8


def test_the_meters_jacobian_matches_finite_differences(network):
    some_nodes = np.array([2, 5])
    meters = MeterSites(some_nodes, flow_nodes=network.branch_nodes[:3], injection_nodes=some_nodes, head=True)
    model = network.measurement_model(meters, injections=np.array([3, 4 + network.nodes]))
    state = np.concatenate([np.angle(network.nominal_voltage_pu), np.abs(network.nominal_voltage_pu)])
    values, entries = model.evaluate(state)
    jacobian = np.zeros((model.rows, len(state)))
    np.add.at(jacobian, (model.entry_row, model.entry_state), entries)
    step = 1e-6
    nudges = step * np.eye(len(state))
    expected = [(model.evaluate(state + nudge)[0] - model.evaluate(state - nudge)[0]) / (2 * step) for nudge in nudges]
    assert jacobian == pytest.approx(np.transpose(expected), rel=1e-6, abs=1e-4)
    first_flows_mw = network.branch_flows_mva(network.nominal_voltage_pu[None])[0, :3, 0].real
    assert values[2:5] == pytest.approx(first_flows_mw)


def test_the_fixed_injections_are_what_the_market_did_not_dispatch(network):
    sale_mw = np.zeros(network.nodes)
    sale_mw[4] = 0.1
    (voltage_pu,) = voltages(network, (network.nominal_mva + sale_mw)[None])
    traded = np.concatenate([sale_mw, np.zeros(network.nodes)])
    assert network.fixed_injection_mva(voltage_pu, traded) == pytest.approx(network.nominal_mva, abs=1e-7)


def test_a_market_for_active_power_sees_no_limit_on_apparent_power(network):
    active = network.with_active_ratings().derated(0.1)
    flow_mvar = np.abs(network.branch_flows_mva(network.nominal_voltage_pu[None])[0].imag).max(axis=1)
    assert not len(active.limits.of_kind(LimitKind.APPARENT_FLOW))
    assert np.hypot(active.ratings.mw / 0.9, flow_mvar) == pytest.approx(network.ratings.mva)
