"""The markets' power flow and its derivatives, against OpenDSS and its finite differences."""

from dataclasses import replace

import numpy as np
import pytest

from circuits import EVERYTHING, SHARED_FEEDERS, PlainOpenDss, written
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.three_phase.circuit import Circuit
from gridtempo.federates.network.three_phase.network import ThreePhaseNetwork
from gridtempo.federates.network.three_phase.places import Places

CONNECTED = {
    "everything": ["end.2", "mid.1.3", "end", "split.1.2", "hall.1.2", "hall", "home.1", "home.2.3"],
    "13": ["611.3", "675.1.2", "634"],
    "37": ["741.1.2", "724.2.3", "775"],
    "123": ["114.1", "66.2.3", "610.1.2", "48"],
    "8500": ["sx2748781a.1.2", "m1009763.2"],
}
STEP_MW = 5e-4


@pytest.fixture(scope="module", params=CONNECTED)
def network(request, shared_data, tmp_path_factory):
    name = request.param
    if name == "everything":
        path = written(tmp_path_factory.mktemp("circuit"), EVERYTHING)
    else:
        path = str(shared_data / "grids/opendss" / SHARED_FEEDERS[name])
    grid = Places(feeder_grid(path)).connecting(CONNECTED[name])
    in_mw = np.arange(len(grid.branch_limit_mw)) % 2 == 0
    ratings = {"branch_limit_mw": np.where(in_mw, 1.0, np.inf), "branch_limit_mva": np.where(in_mw, np.inf, 1.0)}
    return ThreePhaseNetwork(replace(grid, **ratings))


def engine_with_taps_held(network):
    """From injections to OpenDSS's state. Its sources run as OpenDSS models them."""
    circuit = Circuit(network.equations, plays_sources=True)
    circuit._run("set controlmode=off")

    def solve(injection_mva):
        circuit.inject(injection_mva)
        assert circuit.settle()
        return network.equations.packed(circuit.state())[0]

    return solve


def at(network, voltage_pu):
    linearisation = network.linearisation(1)
    linearisation.update_at(voltage_pu[None])
    return linearisation


def loaded(network):
    injection_mva = 0.99 * network.nominal_mva
    injection_mva[network.grid.connected] = -0.004 + 0.001j
    return injection_mva


def test_the_held_power_flow_is_that_of_opendss(network):
    theirs_pu = engine_with_taps_held(network)(loaded(network))
    ours_pu = network.power_flow().solve(loaded(network), network.nominal_voltage_pu)
    assert ours_pu[: network.nodes] == pytest.approx(theirs_pu[: network.nodes], abs=1e-7)


def test_sensitivities_are_the_finite_differences_of_opendss(network):
    grid = network.grid
    solve = engine_with_taps_held(network)
    base_mva = loaded(network)
    linearisation = at(network, solve(base_mva))
    # |S| has a corner at zero, and a branch that loses nothing has no worse end.
    wanted = network.limits.is_voltage | (np.abs(linearisation.limit_values[0]) > 30 * STEP_MW)
    wanted &= np.arange(len(wanted)) % (1 + len(wanted) // 150) == 0
    rows = linearisation.sensitivities(wanted[None])[0]
    loads = grid.load_bus if grid.loads < 50 else grid.load_bus[[0, -1]]
    for place in [*grid.connected, *loads]:
        for product, unit in enumerate((1, 1j)):
            step_mva = np.eye(1, grid.buses, place)[0] * unit * STEP_MW
            above, below = solve(base_mva + step_mva), solve(base_mva - step_mva)
            injection = place + product * grid.buses
            head_falls = np.diff(network.head_mva(np.array([above, below]), np.array([base_mva] * 2)))[0] / 2 / STEP_MW
            factors = (linearisation.delivery_factor_p[0, injection], linearisation.delivery_factor_q[0, injection])
            assert factors == pytest.approx((head_falls.real, head_falls.imag), abs=1e-4), grid.bus_names[place]
            change = (at(network, above).limit_values - at(network, below).limit_values)[0, wanted] / 2 / STEP_MW
            assert rows[:, injection] == pytest.approx(change, abs=1e-3, rel=1e-3), grid.bus_names[place]
            predicted = linearisation.predict(np.eye(1, 2 * grid.buses, injection))
            assert predicted.limit_values[0, wanted] == pytest.approx(rows[:, injection], abs=1e-7)
            vm_change = (np.abs(above) - np.abs(below))[: grid.phases] / 2 / STEP_MW
            assert predicted.vm_pu[0, : grid.phases] == pytest.approx(vm_change, abs=1e-5, rel=1e-4)


def test_the_curvature_is_the_change_in_the_sensitivities(network):
    grid = network.grid
    power_flow = network.power_flow()
    base_mva = loaded(network)
    base_pu = power_flow.solve(base_mva, network.nominal_voltage_pu)
    linearisation = at(network, base_pu)
    weights = np.random.default_rng(1).uniform(size=len(network.limits))
    weights *= (np.abs(linearisation.limit_values[0]) > 0.1) & (weights > 1 - 30 / len(weights))
    places = np.append(grid.connected, grid.load_bus[:3])

    def gradient(step_mw, place):
        there = at(network, power_flow.solve(base_mva + np.eye(1, grid.buses, place)[0] * step_mw, base_pu))
        of_limits = weights[weights > 0] @ there.sensitivities(weights[None] > 0)[0]
        return (of_limits - 2 * there.delivery_factor_p[0] - 0.5 * there.delivery_factor_q[0])[places]

    expected = np.array([gradient(STEP_MW, place) - gradient(-STEP_MW, place) for place in places]) / 2 / STEP_MW
    assert linearisation.curvature(2 + 0.5j, weights, places) == pytest.approx(expected, rel=1e-3, abs=1e-3)


def test_a_batch_of_feeders_on_different_taps_is_linearised_like_each_alone(network):
    settled = network.settled_power_flow()
    states = np.array([settled.solve(level * network.nominal_mva, network.nominal_voltage_pu) for level in (0.3, 1.0)])
    assert not np.array_equal(*network.equations.unpacked(states).settings)
    batch = network.linearisation(2)
    batch.update_at(states)
    wanted = np.zeros((2, len(network.limits)), bool)
    wanted[0, [3, -1]] = wanted[1, 5] = True
    for feeder, rows in enumerate(batch.sensitivities(wanted)):
        alone = at(network, states[feeder])
        assert rows == pytest.approx(alone.sensitivities(wanted[feeder][None])[0], abs=1e-9)
        assert batch.delivery_factor_p[feeder] == pytest.approx(alone.delivery_factor_p[0], abs=1e-9)


def test_the_equations_hold_once_taps_and_capacitors_have_moved(network):
    circuit = Circuit(network.equations, plays_sources=True)
    circuit.inject(0.3 * network.nominal_mva)
    assert circuit.settle()
    state = circuit.state()
    assert not np.array_equal(state.settings[0], network.grid.controls.base_setting)
    theirs_pu = network.equations.packed(state)[0]
    ours_pu = network.power_flow().solve(state.injection_mva[0], theirs_pu)
    assert ours_pu[: network.nodes] == pytest.approx(theirs_pu[: network.nodes], abs=1e-6)


def test_the_settled_power_flow_is_the_static_control_of_opendss(shared_data):
    path = shared_data / "grids/opendss" / SHARED_FEEDERS["123"]
    network = ThreePhaseNetwork(feeder_grid(str(path)))
    power_flow = network.settled_power_flow()
    assert power_flow.solve(np.where(np.arange(network.nodes) == 200, -99.0, 0j), network.nominal_voltage_pu) is None
    ours_pu = power_flow.solve(0.4 * network.nominal_mva, network.nominal_voltage_pu)
    plain = PlainOpenDss(path).solve().run("Set LoadMult=0.4").solve()
    assert network.head_mva(ours_pu[None], network.nominal_mva[None])[0] == pytest.approx(plain.head_mva, abs=1e-7)
