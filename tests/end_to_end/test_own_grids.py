"""Whole runs on grids other than the shipped scenarios' own."""

import numpy as np
import pandapower
import pytest
import yaml

from gridtempo.federates.network.compiling.cache import feeder_grid
from gridtempo.federates.network.compiling.grid_source import load_network
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_for
from support import SMALL_CLOUD, assert_same_tables


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "count"),
    [
        ("create_cigre_network_mv", 2),
        ("create_cigre_network_lv", 3),
        ("mv_oberrhein", 2),
        ("create_kerber_dorfnetz", 3),
    ],
)
def test_pandapowers_feeders_run_the_cloud_scenario(simulate, name, count):
    overrides = SMALL_CLOUD | {"feeders.main.grid": name, "feeders.main.count": count}
    assert warnings_for(load_settings("cloud", overrides)) == []
    run = simulate("cloud", overrides)
    assert run.metrics["shed_peak_mw"] == 0
    assert len(run.table("trades"))
    assert set(run.table("prices").bus) <= set(feeder_grid(name).bus_names)


@pytest.mark.parametrize("name", ["create_cigre_network_mv", "mv_oberrhein"])
def test_a_count_that_the_transmission_grid_cannot_carry_is_warned_of(name):
    notes = warnings_for(load_settings("cloud", {"feeders.main.grid": name}))
    assert any("case9 cannot carry these feeders" in note for note in notes)


def test_buses_that_a_switch_joins_answer_to_either_name(simulate, tmp_path):
    network = load_network("case33bw")
    network.bus["name"] = [f"Pole {index}" for index in network.bus.index]
    pandapower.create_switch(network, 17, pandapower.create_bus(network, 12.66, name="Yard"), "b")
    pandapower.to_json(network, str(tmp_path / "yard.json"))
    group = {
        "grid": str(tmp_path / "yard.json"),
        "traders": [{"bus": "Yard", "side": "buy", "price": 2000}],
        "limits": {"line_limits_mw": {"Pole 16-Yard": 0.095}},
    }
    run = simulate("cloud", {"duration": "20s", "timing.wholesale": "10s", "feeders.main": group})
    assert set(run.table("trades").query("participant == 'buyer-Yard'").bus) == {"Pole 17"}
    assert run.table("feeders").loading_max.iloc[-1] == pytest.approx(1, abs=1e-3)


CIGRE = {"feeders.main": {"grid": "create_cigre_network_mv", "devices": {"panels": {"kind": "pv", "count": 1}}}}


def test_a_loading_is_of_apparent_power_whatever_the_market(simulate):
    network = load_network("create_cigre_network_mv")
    pandapower.runpp(network, numba=False)
    expected = np.hypot(network.res_trafo.p_hv_mw, network.res_trafo.q_hv_mvar).max() / 25
    for kind in ("none", "differential"):
        run = simulate("cloud", CIGRE | {"duration": "2s", "timing.wholesale": "1s", "market.kind": kind})
        assert run.table("feeders").loading_max.max() == pytest.approx(expected)
        assert run.metrics["overload_s"] == 2


def test_ties_that_cannot_be_used_and_steps_too_long_for_comfort_are_warned_of():
    (note,) = warnings_for(load_settings("cloud", CIGRE | {"market.kind": "auction"}))
    assert "has no other switch on their loops" in note
    notes = warnings_for(load_settings("mixed-devices", {"timing.devices": "1h"}))
    assert any("hot-water can move 22.5 K in one step of 1h" in note for note in notes)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory, shared_data):
    """Two feeders from files at two buses of a transmission grid from a file. One holds a voltage."""
    folder, network = tmp_path_factory.mktemp("grids"), load_network("case33bw")
    network.bus["name"] = [f"Pole {index}" for index in network.bus.index]
    pandapower.create_gen(network, 17, 0.3, vm_pu=0.97, min_q_mvar=-2, max_q_mvar=2)
    pandapower.to_json(network, str(folder / "held.json"))
    group = {"flexible": {"share": 0.25}, "solar": {"share": 0.1}, "events": [{"start": "2s", "end": "8s", "shade": 1}]}
    scenario = {
        "duration": "10s",
        "timing": {"cycle": "1s", "wholesale": "5s"},
        "transmission": {"grid": str(shared_data / "grids/pglib/pglib_opf_case14_ieee.m")},
        "feeders": {
            "main": group | {"grid": str(shared_data / "grids/matpower/case69.m"), "count": 1, "bus": 9},
            "held": group | {"grid": "held.json", "count": 1, "bus": 14},
        },
        "market": {"kind": "differential"},
    }
    (folder / "mixed.yaml").write_text(yaml.safe_dump(scenario))
    return str(folder / "mixed.yaml")


@pytest.mark.slow
def test_different_feeders_run_at_different_buses(simulate, mixed):
    run = simulate(mixed)
    heads = run.table("feeders").query("time_s == 0").p_mw
    loads = run.table("wholesale").query("time_s == 0 and bus in (9, 14)").load_mw
    assert sorted(loads) == pytest.approx(sorted(heads))
    assert run.table("trades").feeder.nunique() == 2
    assert {"Pole 17", "69"} <= set(run.table("prices").bus.astype(str))


@pytest.mark.slow
def test_the_reference_solvers_agree_on_grids_from_files(simulate, mixed):
    reference = simulate(mixed, {"solvers": "reference"})
    assert_same_tables(simulate(mixed), reference, ["feeders", "wholesale"], tolerance=1e-4)
