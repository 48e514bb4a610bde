"""Loads that follow the voltage on a balanced grid."""

import json
from dataclasses import replace

import numpy as np
import pandapower
import pytest

from gridtempo.federates.errors import InputError
from gridtempo.federates.feeder.federate import FeederConfig
from gridtempo.federates.messages import Injections
from gridtempo.federates.network.compiling.compiler import compile_feeder, compile_transmission
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.network.feeders import network_of
from gridtempo.federates.network.interface import MeterSites
from gridtempo.federates.network.summary import base_power_flow
from gridtempo.federations import load, run
from support import assert_same_tables

SHARES = ["const_z_p_percent", "const_i_p_percent", "const_z_q_percent", "const_i_q_percent"]
KEYS = {"p": {"impedance": 0.4, "current": 0.3}, "q": {"impedance": "90%"}}


def with_shares(shares=None):
    """By default each load has its own."""
    network = load_network("case33bw")
    network.load[SHARES] = np.random.default_rng(0).uniform(0, 50, (32, 4)) if shares is None else shares
    return network


def solved(network, level=1.0):
    network.load["scaling"] = level
    pandapower.runpp(network, tolerance_mva=1e-10, max_iteration=100, numba=False)
    return network


def scenario(folder, group):
    path = folder / "scenario.yaml"
    path.write_text(json.dumps({"duration": "1h", "feeders": {"main": group}}))
    return path


@pytest.fixture(scope="module")
def grid():
    return compile_feeder(with_shares(), "shares")


def test_a_files_own_shares_give_pandapowers_base_case():
    network = with_shares()
    summary = base_power_flow(network, compile_feeder(network, "shares"))
    expected = solved(with_shares())
    assert summary["vm_pu"] == pytest.approx(expected.res_bus.vm_pu.tolist(), abs=1e-9)
    assert summary["import_mw"] == pytest.approx(expected.res_ext_grid.p_mw.item(), abs=1e-8)
    assert summary["load_mw"] == pytest.approx(expected.res_load.p_mw.sum(), abs=1e-8)


def test_a_generator_beside_such_a_load_keeps_its_power():
    network = with_shares([100, 0, 100, 0])
    pandapower.create_sgen(network, 17, p_mw=0.5)
    compiled = compile_feeder(network, "impedances")
    expected = load_network("case33bw")
    pandapower.create_sgen(expected, 17, p_mw=0.5)
    pandapower.create_shunts(expected, expected.load.bus, p_mw=expected.load.p_mw, q_mvar=expected.load.q_mvar)
    assert np.abs(compiled.voltage_pu) == pytest.approx(solved(expected, level=0.0).res_bus.vm_pu, abs=1e-9)


def test_a_transmission_grid_cannot_have_them():
    with pytest.raises(InputError, match="transmission grid cannot have voltage-dependent loads"):
        compile_transmission(with_shares(), "shares")


def test_the_engine_equals_pandapower_and_each_feeder_is_solved_as_if_alone(grid):
    def state_at(levels):
        config = FeederConfig(grid, feeders=tuple(map(str, levels)), record_period=1, reference=False)
        injections = Injections.zeros(len(levels), **config.lengths)
        injection_mva = np.outer(levels, network_of(grid).nominal_mva)
        injections.power[:] = np.hstack([injection_mva.real, injection_mva.imag])
        return config.open_engine().solve(0, injections, np.ones(len(levels), bool))

    state = state_at([0.3, 2.0])
    for row, level in enumerate([0.3, 2.0]):
        expected = solved(with_shares(), level)
        assert state.vm_pu[row, :33] == pytest.approx(expected.res_bus.vm_pu, abs=1e-8)
        assert state.head_mva[row] == pytest.approx(complex(*expected.res_ext_grid.iloc[0]), abs=1e-7)
        assert state.beyond_rated_mw[row] == pytest.approx(expected.res_load.p_mw.sum() - 3.715 * level, abs=1e-7)
        assert np.array_equal(state_at([level]).vm_pu[0], state.vm_pu[row])


def test_sensitivities_match_finite_differences(grid):
    network = network_of(replace(grid, branch_limit_mva=np.full(32, 10.0)))
    power_flow = network.power_flow()
    linearisation = network.linearisation(1)

    def observed(injection_mva):
        voltage_pu = power_flow.solve(injection_mva, network.nominal_voltage_pu)[None]
        linearisation.update_at(voltage_pu)
        return np.append(linearisation.limit_values, -network.head_mva(voltage_pu, injection_mva[None]).real)

    usual_mva = 0.6 * network.nominal_mva
    change_mva = 1e-5 * np.random.default_rng(0).normal(size=(network.nodes, 2)) @ [1, 1j]
    expected = (observed(usual_mva + change_mva) - observed(usual_mva - change_mva)) / 2
    observed(usual_mva)
    change = np.append(change_mva.real, change_mva.imag)
    (rows,) = linearisation.sensitivities(np.ones((1, len(network.limits)), bool))
    assert np.vstack([rows, linearisation.delivery_factor_p]) @ change == pytest.approx(expected, abs=1e-9)
    assert linearisation.predict(change[None]).limit_values[0] == pytest.approx(expected[:-1], abs=1e-9)
    assert linearisation.summed_sensitivities(np.ones((1, len(rows))))[0] == pytest.approx(rows.sum(axis=0))


def test_the_reference_solvers_equations_give_the_same_sensitivities(grid):
    network = network_of(replace(grid, branch_limit_mva=np.full(32, 10.0)))
    state = network.power_flow().solve(1.4 * network.nominal_mva, network.nominal_voltage_pu)
    linearisation = network.linearisation(1)
    linearisation.update_at(state[None])
    voltage_pu, rated = np.split(state, [network.nodes])
    dense = network.dense_equations(np.abs(voltage_pu), np.angle(voltage_pu), rated.real)
    state_by_injection = np.linalg.inv(dense.power_by_state[dense.specified])
    (rows,) = linearisation.sensitivities(np.ones((1, len(network.limits)), bool))
    assert dense.limit_by_state @ state_by_injection == pytest.approx(rows[:, dense.specified], abs=1e-9)
    head_by_injection = dense.power_by_state[0] @ state_by_injection
    assert -head_by_injection == pytest.approx(linearisation.delivery_factor_p[0, dense.specified], abs=1e-9)


def test_the_estimators_jacobian_matches_finite_differences(grid):
    network = network_of(grid)
    meters = MeterSites(np.array([17]), np.array([[1, 2]]), np.array([5]), head=True)
    model = network.measurement_model(meters, injections=np.array([3, 17, 33 + 17, 33 + 29]))
    model.assume(2 * np.append(network.nominal_mva.real, network.nominal_mva.imag))
    state = np.append(np.angle(grid.voltage_pu), np.abs(grid.voltage_pu))
    change = 1e-6 * np.random.default_rng(0).normal(size=len(state))
    expected = (model.evaluate(state + change)[0] - model.evaluate(state - change)[0]) / 2
    by_entry = model.evaluate(state)[1] * change[model.entry_state]
    assert np.bincount(model.entry_row, by_entry) == pytest.approx(expected, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides", [{"feeders.main.meters": {"head_sd_kw": 0, "injection_sd_kw": {18: 0}}}, {"solvers": "reference"}]
)
def test_exact_meters_and_the_reference_solvers_change_no_price_at_a_voltage_limit(tmp_path, overrides):
    group = {"zip_loads": KEYS, "load_profile": {"values": [0.9]}, "limits": {"vm_min_pu": 0.93}}
    group["flexible"] = {"share": 0.5}
    path = scenario(tmp_path, group)
    short = {"duration": "6s", "timing.wholesale": "6s", "market.relief_price": 200}
    usual = run(path, short, out=tmp_path / "usual")
    other = run(path, short | overrides, out=tmp_path / "other")
    assert usual.metrics["sold_mwh"] > 0
    assert_same_tables(usual, other, ("feeders", "prices"), tolerance=1e-5)


def test_the_fixed_injections_are_what_the_market_did_not_dispatch(grid):
    network = network_of(grid)
    traded = np.zeros(2 * network.nodes)
    traded[[4, 40]] = [0.1, 0.02]
    fixed_mva = 0.5 * network.nominal_mva
    voltage_pu = network.power_flow().solve(fixed_mva + traded[: network.nodes], network.nominal_voltage_pu)
    assert network.fixed_injection_mva(voltage_pu, traded) == pytest.approx(fixed_mva, abs=1e-7)


def test_a_run_equals_pandapower_and_its_energy_and_bills_add_up(tmp_path):
    group = {"zip_loads": KEYS, "load_profile": {"values": [0.8]}, "flexible": {"share": 0}}
    overrides = {
        "timing": dict.fromkeys(("cycle", "physics", "devices"), "5min"),
        "market.kind": "none",
        "transmission.prices": {"values": [40]},
    }
    results = run(scenario(tmp_path, group), overrides, out=tmp_path / "run")
    expected = solved(with_shares([40, 30, 90, 0]), 0.8)
    assert results.table("voltages").vm_pu[-33:].tolist() == pytest.approx(expected.res_bus.vm_pu.tolist(), abs=1e-8)
    metrics = results.metrics
    assert metrics["voltage_dependence_mwh"] == pytest.approx(expected.res_load.p_mw.sum() - 0.8 * 3.715, abs=1e-7)
    accounts = results.table("accounts").set_index("participant")
    assert accounts.energy_mwh["imbalance"] == pytest.approx(metrics["loss_mwh"] + metrics["voltage_dependence_mwh"])
    assert accounts.energy_payment["load-18"] == pytest.approx(-40 * 0.8 * 0.09)
    assert accounts.bus["load-18"] == 18
    assert metrics["energy_cost"] == pytest.approx(40 * expected.res_ext_grid.p_mw.item())


@pytest.mark.parametrize(
    ("overrides", "reason"),
    [
        ({"external.feeder-main-1": {}}, "a stand-in cannot play a feeder whose loads follow the voltage"),
        ({"feeders.main.zip_loads.p.current": 40}, "20"),
    ],
)
def test_what_needs_constant_power_is_refused(tmp_path, overrides, reason):
    with pytest.raises(InputError, match=reason):
        load(scenario(tmp_path, {"zip_loads": KEYS}), overrides)
