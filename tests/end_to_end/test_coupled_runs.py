"""Federations with `transmission.flow: ac`, against one pandapower model of everything, and against OpenDSS."""

import copy

import numpy as np
import pandapower
import pandapower.networks
import pytest
from pandapower.toolbox import merge_nets

from circuits import BASES, TRUNK, PlainOpenDss, written
from gridtempo.analysis import open_run
from gridtempo.federations import InputError, RunError, load, run
from support import ROOT, assert_same_tables

LEVELS = [1.0, 2.0]
FEEDERS = {"a-1": 14, "a-2": 14, "a-3": 10, "b-1": 9}
STEADY = {
    "duration": "19s",
    "timing.wholesale": "10s",
    "transmission": {"grid": "case14", "flow": "ac", "load_profile": {"step": "10s", "values": LEVELS, "scale": 1}},
    "feeders": {
        "a": {"grid": "case33bw", "count": 3, "bus": [14, 14, 10], "flexible": {"share": 0}},
        "b": {"grid": "create_cigre_network_mv", "bus": 9, "flexible": {"share": 0}},  # its own source is at 1.03 pu
    },
    "market.kind": "none",
    "record.tables": ["feeders", "voltages"],
}


def scenario_file(folder, text="description: coupled\n"):
    (folder / "coupled.yaml").write_text(text)
    return folder / "coupled.yaml"


@pytest.fixture(scope="module")
def blank(tmp_path_factory):
    return scenario_file(tmp_path_factory.mktemp("scenario"))


def one_model(level, generation_mw):
    """case14 with every feeder's substation joined to its bus. Returns it solved, and each feeder's buses in it."""
    network = pandapower.networks.case14()
    network.load["scaling"] = level
    network.load["in_service"] = ~(network.load.bus + 1).isin(FEEDERS.values())
    network.gen["p_mw"] = generation_mw[network.gen.bus + 1].to_numpy()
    grids = {"a": pandapower.networks.case33bw(), "b": pandapower.networks.create_cigre_network_mv()}
    buses = {}
    for name, bus in FEEDERS.items():
        feeder = copy.deepcopy(grids[name[0]])
        feeder.line["c_nf_per_km"] *= feeder.f_hz / network.f_hz
        head = feeder.ext_grid.bus[0]
        feeder.ext_grid = feeder.ext_grid[:0]
        feeder.poly_cost = feeder.poly_cost[:0]
        feeder.load["controllable"] = False
        own_buses = feeder.bus.index
        network, moved = merge_nets(
            network, feeder, validate=False, return_net2_reindex_lookup=True, net2_reindex_log_level=None
        )
        buses[name] = [moved["bus"].get(index, index) for index in own_buses]
        pandapower.create_impedance(network, bus - 1, moved["bus"].get(head, head), rft_pu=0, xft_pu=1e-6, sn_mva=100)
    pandapower.runpp(network, numba=False, enforce_q_lims=True, tolerance_mva=1e-7, calculate_voltage_angles=True)
    return network, buses


@pytest.mark.parametrize(
    "changes",
    [
        {},
        pytest.param({"placement": "by-role"}, marks=pytest.mark.slow),
        pytest.param({"placement": "by-federate", "feeders_per_federate": 2}, marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_steady_state_is_that_of_one_model(simulate, blank, changes):
    result = simulate(blank, STEADY | changes)
    wholesale = result.table("wholesale").set_index(["time_s", "bus"])
    network, buses = one_model(LEVELS[1], wholesale.generation_mw[10])
    assert np.isclose(network.res_gen.q_mvar, network.gen.max_q_mvar).any()

    voltages = result.table("voltages").query("time_s == 19 and not bus.str.startswith('internal')")
    for name, own_buses in buses.items():
        expected_pu = network.res_bus.vm_pu[own_buses].to_numpy()
        assert voltages[voltages.feeder == name].vm_pu.to_numpy() == pytest.approx(expected_pu, abs=1e-6), name
    flow = result.table("grid_flow").iloc[-1]
    assert flow.vm_min_pu == pytest.approx(network.res_bus.vm_pu[:14].min(), abs=1e-6)
    assert flow.slack_mw + wholesale.generation_mw[10, 1] == pytest.approx(network.res_ext_grid.p_mw.sum(), abs=1e-4)
    assert flow.buses_at_q_limit == np.isclose(network.res_gen.q_mvar, network.gen.max_q_mvar).sum()


def test_a_weak_grid_starts_in_its_steady_state(simulate, blank):
    group = {"count": 12, "bus": 14, "substation_ratio": 1.05, "zip_loads": {"p": {"impedance": 1}}}
    keys = {"duration": "4s", "timing.wholesale": "4s", "transmission": {"grid": "case14", "flow": "ac"}}
    result = simulate(blank, keys | {"feeders": {"a": group}, "market.kind": "none"})
    assert result.table("coupling").vm_pu.max() < 0.96
    assert result.metrics["coupling_mismatch_max_pu"] < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize(("response_time", "swings"), [("0s", True), ("10s", False)])
def test_inverters_that_outpace_the_exchange_swing_and_the_run_warns(simulate, blank, response_time, swings):
    batteries = {"kind": "battery", "count": 3, "rated_kw": 1000, "capacity_kwh": 4000, "buses": [2, 3, 19]}
    batteries |= {"strategy": "rule", "inverter": {"volt_var": {"response_time": response_time}}}
    keys = {"duration": "12s", "timing.wholesale": "12s", "transmission": {"grid": "case14", "flow": "ac"}}
    keys |= {"feeders.a": {"count": 12, "bus": 14, "devices": {"batteries": batteries}}, "market.kind": "none"}
    result = simulate(blank, keys)
    assert (result.table("coupling").mismatch_pu.iloc[-1] > 0.01) == swings
    assert any("swung back and forth" in warning["message"] for warning in result.warnings) == swings


def test_the_voltage_reaches_a_feeder_one_step_late_and_the_mismatch_is_recorded(simulate, blank):
    result = simulate(blank, STEADY)
    bus = result.table("coupling").query("bus == 14").set_index("time_s")
    head = result.table("voltages").query("feeder == 'a-1' and bus == '1'").set_index("time_s").vm_pu
    assert head.to_numpy()[1:] == pytest.approx(bus.vm_pu.to_numpy()[:-1], abs=2e-9)
    assert bus.mismatch_pu.to_numpy() == pytest.approx((bus.vm_pu - head).abs().to_numpy(), abs=1e-12)
    assert bus.mismatch_pu[10] > 0.01 > 1e-8 > bus.mismatch_pu[19]
    assert result.table("wholesale").set_index(["time_s", "bus"]).vm_pu[10, 14] == bus.vm_pu[10]

    metrics = result.metrics
    assert metrics["coupling_mismatch_max_pu"] == result.table("coupling").mismatch_pu.max()
    assert metrics["transmission_loss_mwh"] == pytest.approx(result.table("grid_flow").loss_mw[:-1].sum() / 3600)
    assert any(warning["kind"] == "coupling" and "at 10 s" in warning["message"] for warning in result.warnings)


def test_a_grid_that_cannot_carry_its_first_load_is_refused(blank):
    with pytest.raises(InputError, match=r"transmission\.flow: at the start of the run, .* collapses at bus 14"):
        load(blank, STEADY | {"feeders.a.count": 60, "feeders.a.bus": 14})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"transmission.load_profile.values": [1, 3.6]},
            r"at 10 s.*transmission grid case14 collapses at bus \d+",
        ),
        (
            {"feeders.a.load_profile": {"step": "10s", "values": [1, 4.5], "scale": 1}},
            r"at 10 s.*feeder a-1 diverged.*collapses at bus 18",
        ),
    ],
    ids=["grid", "feeder"],
)
def test_a_collapse_ends_the_run_and_keeps_the_results(blank, tmp_path, changes, words):
    with pytest.raises(RunError, match=words):
        run(blank, STEADY | changes, out=tmp_path / "out")
    assert open_run(tmp_path / "out").table("coupling").time_s.max() == 9


@pytest.mark.slow
def test_a_three_phase_feeder_equals_opendss_at_its_source_voltage(simulate, blank, tmp_path):
    path = written(tmp_path, TRUNK + BASES)
    group = {"grid": path, "bus": 14, "flexible": {"share": 0}, "substation_ratio": 1.02}
    result = simulate(blank, STEADY | {"feeders": {"main": group}})
    bus = result.table("coupling").iloc[-1]
    plain = PlainOpenDss(path, f"Edit Vsource.source pu={1.02 * bus.vm_pu}").solve()
    rows = result.table("voltages").query("time_s == 19")
    expected_pu = [plain.vm_pu[f"{name}.{phase}"] for name, phase in zip(rows.bus, rows.phase, strict=True)]
    assert rows.vm_pu.to_numpy() == pytest.approx(expected_pu, abs=1e-6)
    assert complex(bus.p_mw, bus.q_mvar) == pytest.approx(plain.head_mva, abs=1e-6)


@pytest.mark.slow
def test_skipping_quiet_steps_changes_nothing(simulate):
    changes = {"duration": "7min", "transmission.flow_period": "25s", "timing.physics": "2s", "timing.devices": "30s"}
    skipping = simulate("grid-sag", changes)
    stepping = simulate("grid-sag", changes | {"skip_quiet": False})
    assert skipping.metrics["sold_mwh"] > 0
    assert_same_tables(skipping, stepping, tolerance=1e-12)
    assert skipping.profile["market-main"]["steps"] < stepping.profile["market-main"]["steps"]


# At 1 pu the feeder could carry 0.56 MW of cars. The transmission bus starts above that, and falls below it at 2 min.
CARS = {
    "duration": "16min",
    "start": "18:00",
    "timing": {"cycle": "10s", "wholesale": "2min", "physics": "10s", "devices": "20s"},
    "transmission": {
        "flow": "ac",
        "load_profile": {"step": "2min", "scale": 1, "values": [1] + [1.4] * 8},
    },
    "feeders.main": {
        "bus": 9,
        "substation_ratio": 0.98,
        "load_profile": {"values": [0.5]},
        "limits": {"vm_min_pu": 0.92},
        "flexible": {"share": 0},
        "devices": {
            "cars": {"kind": "car", "count": 150, "buses": [18], "rated_kw": 11, "arrival": "18:00"}
            | {"departure": "23:00", "capacity_kwh": 15, "soc_start": 0.3, "strategy": "plan"}
        },
    },
    "transmission.prices": {"step": "8min", "values": [10] + [60] * 200},
}


RELIEF = {"kind": "differential", "relief_price": 500, "cap_mw": 0.1}
SESSIONS = {"slot": "2min", "every": "2min", "horizon": "16min", "network": True}
MARKETS = {
    "differential-with-meters": {"market": RELIEF, "feeders.main.meters": {"head_sd_kw": 0, "voltage_sd_pu": {18: 0}}},
    "matcher": {"market": {"kind": "matcher", "matcher": {"interval": "2min"}}},
    "auction": {"market": {"kind": "auction", "auction": {"interval": "2min", "rounds": 2}}},
    "negotiation": {"market": {"kind": "negotiation", "negotiation": SESSIONS}},
    "optimal": {"market": {"kind": "optimal"}},
}


@pytest.mark.slow
@pytest.mark.parametrize("market", MARKETS)
def test_a_market_holds_a_voltage_limit_below_a_substation_that_has_sagged(blank, simulate, market):
    last = simulate(blank, CARS | MARKETS[market]).table("feeders").query("time_s == 470").iloc[0]
    assert last.vm_max_pu < 0.997
    assert last.vm_min_pu == pytest.approx(0.92, abs=3e-4)


@pytest.mark.slow
def test_a_guest_at_a_transmission_bus_reads_and_moves_its_voltage(simulate, blank):
    changes = {"transmission.flow": "ac", "transmission.flow_period": "20s", "duration": "3min"}
    guest = {"command": f"python {ROOT}/examples/charger.py {{config}}", "period": "1min", "transmission_bus": 5}
    result = simulate(blank, changes | {"guests.charger": guest})
    steps = result.table("guests").set_index("time_s")
    bus = result.table("coupling").query("bus == 5").set_index("time_s")
    assert steps.vm_pu[120] == pytest.approx(bus.vm_pu[100], abs=2e-9)
    assert steps.p_mw[120] == bus.p_mw[120] == 0.15
    assert steps.vm_pu[0] > bus.vm_pu[0] > 1.01


@pytest.mark.slow
@pytest.mark.parametrize("mistake", ["", "stiff"])
def test_a_stand_in_follows_the_voltage_or_the_run_warns(simulate, blank, mistake):
    command = f"python {ROOT}/tests/federations/external/stand_in_feeder.py {{config}} {mistake}"
    result = simulate(blank, STEADY | {"feeders_per_federate": 1, "external": {"feeder-a-1": {"command": command}}})
    assert any("not coupled" in warning["message"] for warning in result.warnings) == bool(mistake)
    last = result.table("feeders").query("time_s == 19").set_index("feeder").vm_min_pu
    assert (last["a-1"] == pytest.approx(last["a-2"], abs=1e-8)) != bool(mistake)


@pytest.mark.slow
def test_committed_units_and_renewables_balance_the_grid_but_for_its_losses(simulate):
    changes = {"duration": "1h", "transmission.flow": "ac", "feeders.main.devices": {}, "market.kind": "none"}
    result = simulate("evening-peak", changes)
    first = result.table("grid_flow").iloc[0]
    assert first.loss_mw > 0.5
    assert first.slack_mw == pytest.approx(first.loss_mw, abs=1e-4)
