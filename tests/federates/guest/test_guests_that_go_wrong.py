"""Each mistake of a guest, or in its keys, is named with its remedy. What is no mistake does not fail the run."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from guest_support import SCRIPT, account, guest, guest_warnings, readings, scenario_file

from gridtempo.analysis import open_run
from gridtempo.federates.errors import InputError, RunError
from gridtempo.federates.guest.interfaces import Publication, check_voltage_unit, doubts, power_sources
from gridtempo.federations import run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_for
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.processes import plan_processes
from support import BIN, free_ports

SOUND = {"period": "10s", "bus": 18}


@pytest.mark.parametrize(
    ("guests", "others", "message"),
    [
        ({"g": {"bus": 18}}, {}, "guests.g.period: is missing"),
        ({"g": {"period": "1s"}}, {}, "guests.g: needs a place"),
        ({"g": SOUND | {"bus": 99}}, {}, "guests.g.bus: case33bw has no bus 99"),
        ({"g": SOUND | {"feeder": "main-2"}}, {}, "guests.g.feeder: there is no feeder 'main-2'"),
        ({"g": SOUND | {"transmission_bus": 5}}, {}, "takes the place of `feeder` and `bus`"),
        ({"g": {"period": "1s", "transmission_bus": 77}}, {}, "transmission_bus: case9 has no bus 77"),
        ({"g": SOUND | {"command": "no-such-program"}}, {}, "'no-such-program' is not a program"),
        ({"a/b": SOUND}, {}, "must be a name of at most 80 plain letters"),
        ({"main-1": SOUND}, {}, "is also the name of a feeder"),
        ({"load-18": SOUND}, {}, "is also the name of an account on main-1"),
        ({"g": SOUND | {"federate": "transmission"}}, {}, "names another part of the run"),
        ({"g": SOUND, "h": SOUND | {"signals": {"p": "g/p"}}}, {}, "guests.h.signals.p: 'g/p' is already a signal"),
        ({"g": SOUND}, {"market": {"kind": "optimal"}}, "cannot know that of the guest g"),
        ({"g": SOUND}, {"external": {"feeder-main-1": {}}}, "needs our own feeder-main-1"),
        ({"g": SOUND}, {"links": {"to_guests": {"feeders": ["gg"]}}}, "there is no feeder 'gg'; did you mean 'g'"),
    ],
)
def test_a_mistake_in_the_keys_is_refused(tmp_path, guests, others, message):
    with pytest.raises(InputError) as refusal:
        load_settings(scenario_file(tmp_path, guests, **others))
    assert message in str(refusal.value)


def test_a_period_shorter_than_the_power_flows_is_warned_of(tmp_path):
    (warning,) = warnings_for(load_settings(scenario_file(tmp_path, {"g": SOUND | {"period": "100ms"}})))
    assert "guests.g.period (100ms) is shorter than timing.physics" in warning


def test_a_guest_with_the_name_of_a_role_has_a_process_of_its_own(tmp_path):
    specs = plan_federates(load_settings(scenario_file(tmp_path, {"feeder": SOUND})))
    processes = {process.name: process for process in plan_processes(specs, "by-role")}
    assert [spec.name for spec in processes["feeder"].federates] == ["feeder-main-1"]
    assert processes["feeder_2"].stand_in == "feeder"


def terms_with(folder, signals):
    specs = plan_federates(load_settings(scenario_file(folder, {"g": SOUND | {"signals": signals}})))
    return next(spec.config for spec in specs if spec.name == "g")


@pytest.mark.parametrize(
    ("keys", "declared", "mw"),
    [
        ({}, "", 1e-3),
        ({}, "W", 1e-6),
        ({}, "MW", 1),
        ({}, "kVA", 1e-3),
        ({}, "Watts", 1e-6),
        ({"unit": "MW", "sign": -1}, "", -1),
        ({"unit": "kW"}, "KW", 1e-3),
    ],
)
def test_a_publications_own_unit_is_honoured(tmp_path, keys, declared, mw):
    (source,) = power_sources(terms_with(tmp_path, {"p": keys}), [Publication("g/p", "double", declared)])
    assert source.scale == mw


@pytest.mark.parametrize(
    ("signals", "publication", "message"),
    [
        ({}, Publication("g/P", "double", ""), r"has no publication g/p \(it has g/P\); .* guests.g.signals.p"),
        ({"q": "mine"}, Publication("g/p", "double", ""), "has no publication mine"),
        ({}, Publication("g/p", "string", ""), "publishes g/p as a string; register it as a double"),
        ({}, Publication("g/p", "double_vector", ""), "publishes g/p as a double_vector"),
        ({}, Publication("g/p", "double", "A"), "publishes g/p in A; declare one of W, kW"),
        ({}, Publication("g/p", "double", "mW"), "publishes g/p in mW"),
        ({"p": {"unit": "kW"}}, Publication("g/p", "double", "W"), "in W, but guests.g.signals.p.unit is kW"),
    ],
)
def test_a_publication_that_cannot_be_read_is_refused(tmp_path, signals, publication, message):
    with pytest.raises(RunError, match=f"the guest g .*{message}"):
        power_sources(terms_with(tmp_path, signals), [publication])


def test_a_misspelt_q_and_a_subscription_in_volts_are_noticed(tmp_path):
    terms = terms_with(tmp_path, {})
    (doubt,) = doubts(terms, [Publication("g/p", "double", ""), Publication("reactive", "double", "kVAr")])
    assert "give that name as guests.g.signals.q" in doubt
    with pytest.raises(RunError, match=r"set guests\.g\.signals\.voltage\.unit to kV"):
        check_voltage_unit(terms, [("g/voltage", "kV")])


FAILURES = {
    "never": ({"p": "None"}, "the guest g has published nothing on g/p by 10 s"),
    "vector": ({"p": "[3, 4] if t else 5", "publications": {0: {"type": "any"}}}, "on g/p that is not one number"),
    "nan": ({"p": "float('nan') if t else 5"}, "at 10 s: the guest g published nan on g/p"),
    "subscription": ({"subscriptions": {0: {"key": "g/volts"}}}, "subscribes to g/volts.*did you mean 'g/voltage'"),
    "early": ({"until": 20}, "the guest g has left by 30 s; it must run until 60 s"),
    "freezes": ({"p": "time.sleep(999) if t == 20 else 5"}, "the guest g has held the run up at 20 s for 12 s"),
}
NO_FAILURES = {
    "endless": {"until": 1e18, "p": "time.sleep(0.01) or 200"},
    "crashes afterwards": {"until": 999, "p": "200 if t < 90 else 1 / 0"},
    "interruptible": {
        "until": 50,
        "p": "200 if t else None",
        "counts_from_grant": True,
        "config": {"uninterruptible": False},
    },
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    """The runs go side by side, since some mostly wait. In each, a sound guest of another period must not be blamed."""
    folder = tmp_path_factory.mktemp("outcomes")
    every = {"freezes": None, **NO_FAILURES} | {name: ways for name, (ways, _) in FAILURES.items()}

    def attempt(name):
        guests = {"g": guest(every[name], bus=2)}
        if name == "freezes":
            guests = {"sound": guest(bus=2, period="25s"), **guests}
        return run(scenario_file(folder / name, guests, timeout="12s"), out=folder / name / "out")

    with ThreadPoolExecutor(3) as pool:
        return {name: pool.submit(attempt, name) for name in every}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
class TestInARun:
    @pytest.mark.parametrize("name", FAILURES)
    def test_a_guest_that_goes_wrong_is_named(self, outcomes, name):
        with pytest.raises(RunError, match=FAILURES[name][1]):
            outcomes[name].result()

    def test_what_a_guest_does_after_the_end_fails_no_run(self, outcomes):
        for name in ("endless", "crashes afterwards"):
            assert account(outcomes[name].result(), "g").energy_mwh == pytest.approx(0.2 / 60)
        (warning,) = guest_warnings(outcomes["crashes afterwards"].result())
        assert "ZeroDivisionError" in warning

    def test_a_guest_that_is_woken_early_and_starts_late_runs_with_a_warning(self, outcomes):
        result = outcomes["interruptible"].result()
        read = readings(result, "g").price.iloc[1:]
        assert read.index.tolist() == pytest.approx([0, 10, 20, 30, 40, 50], abs=2e-6)
        assert read.tolist() == [30, 30, 30, 50, 50, 20]
        assert result.table("guests").p_mw.tolist() == [0, *[0.2] * 6]
        (warning,) = guest_warnings(result)
        assert "published no power at 0 s, so it drew nothing in its first period" in warning

    def test_a_guest_that_the_user_starts_is_waited_for(self, tmp_path):
        scenario = scenario_file(tmp_path, {"g": SOUND}, port=free_ports(), duration="20s", real_time={"speed": 40})
        command = [BIN / "gridtempo", "run", scenario, "--out", tmp_path / "out"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, stdout=subprocess.DEVNULL, text=True) as process:
            config = next(line for line in process.stderr if "Waiting for g" in line).split()[-1]
            subprocess.run([sys.executable, SCRIPT, config, json.dumps({})], check=True, timeout=100)
            assert process.wait(100) == 0
        assert account(open_run(tmp_path / "out"), "g").energy_mwh == pytest.approx(0.2 / 180)
