"""The signals of `watch` hold what the tables hold, for the stock recorder and for a user's own federate."""

import json
import shlex

import numpy as np
import pytest

from gridtempo.federates.errors import InputError
from gridtempo.federations import load, run
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.watch import UNITS
from support import SMALL_CLOUD, assert_same_tables, assert_watched

SHORT = SMALL_CLOUD | {
    "duration": "60s",
    "feeders_per_federate": 2,
    "feeders.main.limits.line_limits_mva": {"2-3": 20},
}

OBSERVER = """\
import json, sys
import helics

config = json.load(open(sys.argv[1]))
config["subscriptions"] = [{"key": "main-2/p_mw", "type": "double", "unit": "kW"}]
federate = helics.helicsCreateValueFederateFromConfig(json.dumps(config | {"uninterruptible": True}))
federate.enter_executing_mode()
seen = []
for second in range(61):
    federate.request_time(second + 0.0005)
    seen.append(federate.get_subscription_by_index(0).double)
federate.disconnect()
json.dump(seen, open(sys.argv[2], "w"))
"""


def test_the_recorder_and_an_observer_get_the_tables_values(simulate, tmp_path):
    ours = simulate("cloud", SHORT)
    cells = {
        "feeders": ("main-2", "feeder == 'main-2'"),
        "voltages": ("main-3/18", "feeder == 'main-3' and bus == 18"),
        "prices": ("main-2/18", "feeder == 'main-2' and bus == 18"),
        "wholesale": ("transmission/7", "bus == 7"),
    }
    signals = {f"{start}/{column}": (table, rows) for table, (start, rows) in cells.items() for column in UNITS[table]}
    del signals["transmission/7/vm_pu"]  # a DC grid has none
    command = shlex.join(["python", "-c", OBSERVER, "{config}", str(tmp_path / "seen.json")])
    overrides = {"watch": [*signals, "main-2/3-2/loading"], "observers": {"mine": {"command": command}}}
    watched = run("cloud", SHORT | overrides | {"record.tables": ["feeders"]}, out=tmp_path / "out")

    assert_same_tables(ours, watched, ["feeders", "wholesale", "accounts", "totals"])
    assert watched.table("voltages").empty
    for signal, (table, rows) in signals.items():
        assert_watched(watched, signal, ours.table(table).query(rows))
    head = ours.table("feeders").query("feeder == 'main-2'")
    assert head.p_mw.nunique() > 2
    assert_watched(watched, "main-2/3-2/loading", head, column="loading_max")
    np.testing.assert_allclose(json.loads((tmp_path / "seen.json").read_text()), 1e3 * head.p_mw, rtol=1e-14)


@pytest.mark.slow
def test_a_phase_a_line_and_a_resource_of_a_three_phase_feeder(tmp_path):
    lines = ["supply-station", "station-street1", *(f"street{n}-street{n + 1}" for n in range(1, 5))]
    lines += ["street1-north1", "north1-north2", "street3-south1", "south1-south2"]
    cells = {
        "main-1/Street5.2/vm_pu": ("voltages", "bus == 'street5' and phase == 2"),
        "main-1/street5.1/dlmp_p": ("prices", "bus == 'street5' and phase == 1"),
        "main-1/unbalance_percent": ("feeders", "feeder == 'main-1'"),
        "main-1/cars/p_mw": ("resources", "resource == 'cars'"),
        "main-1/cars/state_mean": ("resources", "resource == 'cars'"),
    }
    signals = [*cells, *(f"main-1/{line}/loading" for line in lines)]
    finished = run("unbalanced-street", {"duration": "2h", "market.kind": "matcher", "watch": signals}, out=tmp_path)
    for signal, (table, rows) in cells.items():
        assert_watched(finished, signal, finished.table(table).query(rows))
    points = json.loads((tmp_path / "watch.json").read_text())["points"]
    last = {point["key"]: float(point["value"]) for point in points if point["key"].endswith("loading")}
    assert len(last) == len(lines)
    assert max(last.values()) == pytest.approx(finished.table("feeders").loading_max.iloc[-1], abs=6e-7)
    with pytest.raises(InputError, match=r"must name one phase: street5\.1, street5\.2, street5\.3"):
        load("unbalanced-street", {"watch": "main-1/street5/vm_pu"})


def test_a_scenario_without_it_has_no_extra_federate_or_signal():
    specs = plan_federates(load("cloud", SHORT)._settings)
    assert not any(spec.external or spec.taps for spec in specs)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"watch": "mian-1/p_mw"}, "must start with a feeder or with transmission.*did you mean 'main-1'"),
        ({"watch": "main-1/power"}, "is not a signal; there are main-1/ with p_mw, .*main-1/BUS/ with vm_pu"),
        ({"watch": "transmission/lmp"}, "there are transmission/BUS/ with lmp"),
        ({"watch": "main-1/99/vm_pu"}, "has no bus 99; its buses run from 1 to 33"),
        ({"watch": "transmission/99/lmp"}, "has no bus 99"),
        ({"watch": "main-1/2-30/loading"}, "has no line 2-30"),
        ({"watch": "main-1/cars/p_mw"}, "main-1 has no prosumer or devices named cars"),
        ({"watch": "main-1/18/dlmp_p", "market.kind": "none"}, "no D-LMP; watch transmission/BUS/lmp"),
        ({"watch": "transmission/7/lmp", "external.transmission": {}}, "a table that a stand-in leaves empty"),
        ({"watch": "main-1/p_mw", "warm_up": "30s"}, "cannot be combined with `watch`"),
        (
            {"watch": "main-1/p_mw", "guests.recorder": {"period": "1s", "bus": 18, "feeder": "main-1"}},
            "needs the name",
        ),
        ({"observers.mine": {}}, "observers: have nothing to read"),
        ({"watch": "main-1/p_mw", "observers.recorder": {}}, "is the name of another federate"),
        ({"watch": "main-1/p_mw", "observers.my own": {}}, "such as my-own"),
        ({"watch": "main-1/p_mw", "observers.mine.command": "./nowhere"}, "'./nowhere' is not a program"),
    ],
)
def test_a_mistake_is_refused_with_what_would_be_right(overrides, message):
    with pytest.raises(InputError, match=message):
        load("cloud", SHORT | overrides)
