"""pandapower's own grids and files, against its power flow."""

import json
import sys

import numpy as np
import pandapower
import pytest
from grid_file_support import cleared, refusal, saved, saved_network
from pandapower.control import ContinuousTapControl

from gridtempo.federates.errors import InputError
from gridtempo.federates.feeder.reference import ReferencePowerFlow
from gridtempo.federates.network.compiling.cache import feeder_grid, transmission_grid
from gridtempo.federates.network.compiling.compiler import compile_feeder, compile_transmission
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federates.network.newton import FastPowerFlow


def assert_agrees_with_runpp(grid, network, solvers=(FastPowerFlow,)):
    network.load["scaling"] *= 0.9  # away from the voltages that the compiled grid starts from
    pandapower.runpp(network, numba=False, calculate_voltage_angles=True)
    real = grid.source_buses >= 0
    expected = network.res_bus.loc[grid.source_buses[real]]
    for solver in solvers:
        voltage = solver(grid).solve(0.9 * grid.nominal_mva, grid.voltage_pu)[real]
        assert np.abs(voltage - expected.vm_pu * np.exp(1j * np.radians(expected.va_degree))).max() < 1e-6


@pytest.mark.parametrize(
    "name", ["create_cigre_network_mv", "create_cigre_network_lv", "mv_oberrhein", "create_kerber_dorfnetz"]
)
def test_pandapowers_feeders_agree_with_runpp(name):
    assert_agrees_with_runpp(feeder_grid(name), load_network(name))


@pytest.mark.parametrize("suffix", [".json", pytest.param(".xlsx", marks=pytest.mark.slow)])
def test_a_feeder_with_every_kind_of_element_survives_a_file(tmp_path, suffix):
    network = load_network("example_multivoltage")
    bus = network.load.bus.iloc[6]
    pandapower.create_storage(network, bus, 0.05, 1)
    pandapower.create_ward(network, bus, 0.02, 0.01, 0.03, 0.01)
    pandapower.create_motor(network, bus, 0.03, 0.9)
    pandapower.create_asymmetric_load(network, bus, 5, in_service=False)
    pandapower.create_load(network, pandapower.create_bus(network, 10, "Spare", index=7000, in_service=False), 1)
    network.trafo3w["tap_pos"] = 1.0
    grid = feeder_grid(saved_network(tmp_path, network, suffix))
    assert "Bus HV4" in grid.bus_names
    assert_agrees_with_runpp(grid, network, (FastPowerFlow, ReferencePowerFlow))


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_costs_survive_a_file(tmp_path, suffix):
    network = load_network("case9")
    network.poly_cost = network.poly_cost[:2]
    pandapower.create_pwl_cost(network, 1, "gen", [[10, 50, 12], [50, 270, 40]])
    grid = transmission_grid(saved_network(tmp_path, network, suffix))
    assert cleared(grid).cost_per_h == pytest.approx(cleared(compile_transmission(network, "case9")).cost_per_h)


@pytest.fixture
def marker(tmp_path, monkeypatch):
    """An entry that names a harmless module, which nothing may import."""
    (tmp_path / "grid_marker.py").write_text("class Marker: pass\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield {"_module": "grid_marker", "_class": "Marker", "_object": "{}"}
    assert "grid_marker" not in sys.modules


@pytest.mark.parametrize("place", ["top", "entry", "cell"])
def test_a_json_file_that_names_a_module_is_refused_without_importing_it(tmp_path, marker, place):
    content = json.loads(pandapower.to_json(pandapower.networks.simple_four_bus_system()))
    if place == "cell":
        table = json.loads(content["_object"]["bus"]["_object"])
        table["data"][0][0] = marker
        content["_object"]["bus"]["_object"] = json.dumps(table)
    elif place == "entry":
        content["_object"]["extra"] = [marker]
    path = saved(tmp_path, json.dumps(marker if place == "top" else content), "grid.json")
    assert "grid_marker.Marker" in refusal(path)


def test_an_excel_cell_that_names_a_module_is_never_decoded(tmp_path, marker):
    network = pandapower.networks.simple_four_bus_system()
    network.load["object"] = [marker] * len(network.load)
    assert feeder_grid(saved_network(tmp_path, network, ".xlsx")).buses == 4


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda net: pandapower.create_dcline(net, 2, 3, 0.01, 0, 0, 1, 1), "dcline 0"),
        (lambda net: pandapower.create_load(net, 2, 0.01, const_z_p_percent=-1e7), "as its loads follow the voltage"),
        (lambda net: pandapower.create_sgen(net, pandapower.create_bus(net, 0.4, "Farm"), 0.1), "reaches bus Farm"),
        (lambda net: pandapower.set_user_pf_options(net, enforce_p_lims=True), "enforce_p_lims"),
        (lambda net: net.bus.drop(3, inplace=True), "line 1 has to_bus = 3"),
        (lambda net: net.ext_grid.drop(0, inplace=True), "no substation"),
        (lambda net: net.update(load=net.load.assign(p_mw=["0,03", 0.03])), "load 0: p_mw is '0,03'"),
    ],
)
def test_what_is_not_modelled_is_refused_by_name(tmp_path, change, cause):
    network = pandapower.networks.simple_four_bus_system()
    change(network)
    assert cause in refusal(saved_network(tmp_path, network))


def test_a_controller_is_not_run_as_in_runpp_and_a_note_says_so(tmp_path):
    network = pandapower.networks.simple_four_bus_system()
    ContinuousTapControl(network, 0, 1.05)
    read = load_network(saved_network(tmp_path, network))
    assert_agrees_with_runpp(compile_feeder(read, "mine"), network)
    assert "controller 0: not run" in read.notes[0]


def test_a_line_without_reactance_or_nearly_without_impedance_solves():
    network = load_network("case33bw")
    network.line.loc[[3, 7], ["r_ohm_per_km", "x_ohm_per_km"]] = [[0.3, 0], [0, 1e-7]]
    grid = compile_feeder(network, "mine")
    assert FastPowerFlow(grid).solve(0.9 * grid.nominal_mva, grid.voltage_pu) is not None


def test_an_element_that_is_not_modelled_is_refused_by_name():
    network = load_network("case33bw")
    pandapower.create_asymmetric_load(network, 5, p_a_mw=0.1)
    with pytest.raises(InputError, match="asymmetric_load"):
        compile_feeder(network, "mine")
