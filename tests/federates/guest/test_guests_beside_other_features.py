"""Guests in comparisons, in real time, under state estimation and in `watch`."""

import json

import pytest
from guest_support import account, guest, guest_warnings, readings, scenario_file

from gridtempo.analysis.case_warnings import warning_lines
from gridtempo.federates.errors import InputError, RunError
from gridtempo.federations import compare, load, run
from support import assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.slow
def test_a_comparison_warns_of_the_guest_whose_energy_differs(tmp_path):
    guests = {"steady": guest({"p": "100"}, bus=10), "thrifty": guest({"p": "360 * (price < 60)"})}
    scenario = scenario_file(tmp_path, guests)
    comparison = compare(scenario, vary={"transmission.prices.values": [[30] * 3, [90] * 3]}, out=tmp_path / "out")

    cheap, dear = (comparison.run(case) for case in comparison.runs["case"])
    assert account(cheap, "thrifty").energy_mwh == pytest.approx(0.006)
    assert account(dear, "thrifty").energy_mwh == 0
    (line,) = [line for line in warning_lines(comparison) if "social_cost" in line]
    assert line.startswith("the energy of the guest thrifty differs between the cases by up to 6.000 kWh")
    assert "differs between the cases" in (tmp_path / "out/report.html").read_text()


@pytest.mark.slow
def test_real_time_paces_a_guest_and_changes_no_result(tmp_path):
    clocked = guest({"p": "print('wall', time.monotonic()) or 100 * t + 1000 * v"}, period="500ms")
    keys = {"duration": "3s", "timing": {"wholesale": "1s", "cycle": "500ms"}}
    scenario = scenario_file(tmp_path, {"g": clocked}, **keys)
    paced = run(scenario, {"real_time": {}}, out=tmp_path / "paced")

    assert_same_tables(run(scenario, out=tmp_path / "free"), paced, ["guests", "feeders", "accounts"])
    lines = (paced.folder / "logs/g.log").read_text().splitlines()
    wall_s = [float(line.split()[1]) for line in lines if line.startswith("wall")]
    assert wall_s[-1] - wall_s[0] > 1.5  # unpaced, its seven steps take milliseconds


@pytest.mark.slow
def test_an_estimate_sees_a_guest_only_through_meters(tmp_path):
    traders = [{"bus": 2, "side": "sell", "price": 5}, {"bus": 3, "side": "buy", "price": 30}]
    meters = {"blind": {"voltage_sd_pu": {2: 0.01}}, "metered": {"injection_sd_kw": {18: 0}}}
    feeders = {name: {"traders": traders, "meters": keys} for name, keys in meters.items()}
    guests = {f"in-{name}": guest(feeder=f"{name}-1") for name in meters}
    keys = {"duration": "20s", "market": {"kind": "differential"}, "feeders": feeders | {"main": {"count": 0}}}
    finished = run(scenario_file(tmp_path, guests, **keys), out=tmp_path / "out")

    error_pu = finished.table("estimates").groupby("feeder").vm_error_pu.max()
    voltage = readings(finished, "in-blind").voltage
    assert error_pu["blind-1"] == pytest.approx(voltage[0] - voltage[10], rel=0.05)
    assert error_pu["metered-1"] < 1e-6


def test_the_recorder_gets_the_signals_of_a_guest_that_registers_them_and_starts_late(tmp_path):
    late = guest({"p": "1000 * t or None", "registers": {"g/p": "W"}}, registers_signals=True)
    scenario = scenario_file(tmp_path, {"g": late}, watch=["g/p", "g/voltage", "g/price", "main-1/p_mw"])
    finished = run(scenario, out=tmp_path / "out")

    points = json.loads((finished.folder / "watch.json").read_text())["points"]
    steps = finished.table("guests")

    def recorded(signal):
        return [float(point["value"]) for point in points if point["key"] == signal]

    assert steps.p_mw.tolist() == pytest.approx([0, 0.01, 0.02, 0.03, 0.04, 0.05, 0.06])
    assert recorded("g/p") == pytest.approx(1e6 * steps.p_mw[1:])
    assert recorded("g/voltage") == pytest.approx(steps.vm_pu, abs=1e-6)
    assert recorded("g/price") == pytest.approx(steps.price)
    assert recorded("main-1/p_mw")
    (warning,) = guest_warnings(finished)
    assert "publish once before its first time request" in warning


def test_a_misspelt_signal_of_a_guest_in_watch_is_refused(tmp_path):
    with pytest.raises(InputError, match="a guest's signal; did you mean 'g/voltage'"):
        load(scenario_file(tmp_path, {"g": guest()}, watch=["g/volts"]))


def test_an_openadr_guest_can_be_watched_but_has_no_reactive_power(tmp_path):
    scenario = scenario_file(tmp_path, {"g": {"openadr": {"port": 8080}, "period": "10s", "bus": 18}}, real_time={})
    load(scenario, {"watch": ["g/p", "g/price", "main-1/p_mw"]})
    with pytest.raises(InputError, match=r"watch\.0: g/q"):
        load(scenario, {"watch": ["g/q"]})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "watch", "message"),
    [
        ({}, [], "look them up, or set guests.g.registers_signals"),
        ({"registers_signals": True}, ["g/q"], "the guest g has no publication g/q"),
    ],
)
def test_a_signal_registered_twice_or_watched_and_missing_is_named(tmp_path, keys, watch, message):
    scenario = scenario_file(tmp_path, {"g": guest({"registers": {"g/p": "kW"}}, **keys)}, watch=watch)
    with pytest.raises(RunError, match=message):
        run(scenario, out=tmp_path / "out")


@pytest.mark.slow
def test_a_guest_that_leaves_its_configs_publication_unused_is_told_to_map_its_own(tmp_path):
    scenario = scenario_file(tmp_path, {"g": guest({"p": "None", "registers": {"ev/load": "W"}})})
    with pytest.raises(RunError, match=r"it also has ev/load.*name as guests\.g\.signals\.p"):
        run(scenario, out=tmp_path / "out")
