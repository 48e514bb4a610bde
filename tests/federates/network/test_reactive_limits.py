"""Generators on a feeder keep to their reactive limits."""

import numpy as np
import pandapower
import pytest

from gridtempo.federates.errors import InputError
from gridtempo.federates.feeder.bank import FeederBank
from gridtempo.federates.network.balanced import BalancedNetwork
from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.compiling.compiler import compile_feeder
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.network.reactive_limits import holds_voltage


def with_generator():
    """A generator at the far end, which is at its lower limit at light load and at its upper one at full load."""
    network = load_network("case33bw")
    pandapower.create_gen(network, 17, p_mw=0.3, vm_pu=0.98, min_q_mvar=-0.1, max_q_mvar=0.25)
    pandapower.create_gen(network, 17, p_mw=0.1, vm_pu=0.98, min_q_mvar=-0.04, max_q_mvar=0.1)
    return network


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    path = str(tmp_path_factory.mktemp("grid") / "generator.json")
    pandapower.to_json(with_generator(), path)
    return path


def by_pandapower(network, level):
    network.load["scaling"] = level
    pandapower.runpp(network, enforce_q_lims=True, tolerance_mva=1e-9, numba=False)
    return network.res_bus.vm_pu.to_numpy()


@pytest.mark.parametrize("reference", [False, True])
def test_a_generator_goes_to_each_limit_and_back_as_in_pandapower(source, reference):
    grid = feeder_grid(source)
    network = with_generator()
    bank = FeederBank(grid, ["f"], reference=reference)
    for level, output_mvar in ((1.2, 0.35), (0.6, None), (0.1, -0.14), (0.6, None)):
        injection_mva = level * grid.nominal_mva[None]
        state = bank.solve_for(injection_mva.real, injection_mva.imag, np.ones(1, bool))
        assert state.vm_pu[0] == pytest.approx(by_pandapower(network, level), abs=1e-8)
        assert state.head_mva[0] == pytest.approx(complex(*network.res_ext_grid.iloc[0]), abs=1e-7)
        assert holds_voltage(grid, state.vm_pu).item() == (output_mvar is None)
        assert output_mvar is None or network.res_gen.q_mvar.sum() == pytest.approx(output_mvar)


def test_the_base_case_is_within_the_limits_and_says_so():
    network = with_generator()
    grid = compile_feeder(network, "generator")
    assert np.abs(grid.voltage_pu) == pytest.approx(by_pandapower(with_generator(), 1.0), abs=1e-8)
    assert "at a reactive limit" in network.notes[-1]


def test_a_generator_is_released_once_its_neighbour_has_stopped_fighting_it():
    network = load_network("case33bw")
    pandapower.create_gen(network, 16, p_mw=0.0, vm_pu=0.93, min_q_mvar=-0.01, max_q_mvar=0.01)
    pandapower.create_gen(network, 17, p_mw=0.0, vm_pu=0.94, min_q_mvar=-1.0, max_q_mvar=1.0)
    grid = compile_feeder(network, "neighbours")
    output_mvar = np.imag(grid.sent_mva(grid.voltage_pu) - grid.nominal_mva)
    assert abs(grid.voltage_pu[17]) == pytest.approx(0.94)
    assert output_mvar[16] == pytest.approx(-0.01)
    assert by_pandapower(network, 1.0)[17] > 0.95  # which leaves it at its upper limit


def test_a_grid_that_needs_more_reactive_power_than_it_has_is_refused():
    network = with_generator()
    pandapower.create_load(network, 17, p_mw=0.0, q_mvar=5.0)
    with pytest.raises(InputError, match="reactive limits; widen"):
        compile_feeder(network, "weak")


def test_sensitivities_follow_each_feeders_own_generator(source):
    grid = feeder_grid(source)
    network = BalancedNetwork(grid)
    power_flow = network.power_flow()

    def solved(injection_mva):
        return np.array([power_flow.solve(row, grid.voltage_pu.copy()) for row in injection_mva])

    injection_mva = np.outer([1.2, 0.6, 0.1], grid.nominal_mva)
    linearisation = network.linearisation(3)
    linearisation.update_at(solved(injection_mva))
    change_mva = 1e-5 * np.random.default_rng(0).normal(size=(3, grid.buses, 2)) @ [1, 1j]
    expected_pu = (np.abs(solved(injection_mva + change_mva)) - np.abs(solved(injection_mva - change_mva))) / 2
    change = np.hstack([change_mva.real, change_mva.imag])
    assert linearisation.predict(change).vm_pu == pytest.approx(expected_pu, abs=1e-10)
    for feeder, rows in enumerate(linearisation.sensitivities(np.ones((3, len(network.limits)), bool))):
        assert (rows @ change[feeder])[:32] == pytest.approx(expected_pu[feeder, 1:], abs=1e-10)


@pytest.mark.parametrize("level", [1.2, 0.6, 0.1])
def test_the_fixed_injections_give_the_same_state_again(source, level):
    network = BalancedNetwork(feeder_grid(source))
    power_flow = network.power_flow()
    voltage_pu = power_flow.solve(level * network.nominal_mva, network.nominal_voltage_pu.copy())
    fixed_mva = network.fixed_injection_mva(voltage_pu, np.zeros(2 * network.nodes))
    assert power_flow.solve(fixed_mva, network.nominal_voltage_pu.copy()) == pytest.approx(voltage_pu, abs=1e-8)
