"""What is refused before any process starts."""

import subprocess
import sys

import pytest

from gridtempo.federations import InputError, make_env
from support import ROOT

BATTERY_DAY = ROOT / "examples/battery-day.yaml"


@pytest.mark.parametrize(
    ("overrides", "arguments", "message"),
    [
        ({}, {"control": ["batery"]}, "no prosumer or devices 'batery'; did you mean 'battery'"),
        ({}, {"control": ["main-2/battery"]}, "did you mean 'main-1/battery'"),
        ({}, {"control": ["battery", "main/battery"]}, "both name main-1/battery"),
        ({}, {"control": []}, "list at least one"),
        ({}, {"control": [18]}, "not a list of names"),
        ({}, {"action": "bids"}, "did you mean 'bid'"),
        ({}, {"period": "90min"}, "no multiple of .* timing.devices, 1h"),
        ({}, {"period": 60}, "period: '60' has no unit"),
        ({}, {"lookahead": 0}, "lookahead"),
        ({}, {"bid_range": (0, 100)}, "add action='bid'"),
        ({}, {"action": "bid", "bid_range": (100, 0)}, "a lower and a higher price"),
        ({"market.kind": "none"}, {"action": "bid"}, "bids have no effect"),
        ({"market.kind": "optimal"}, {}, "planner sets every resource's power"),
        ({"market.kind": "negotiation", "timing.regime": "1min"}, {}, "needs a schedule"),
        ({"watch": ["main-1/p_mw"]}, {}, "watch: an episode runs in one process"),
        ({"guests.car": {"command": "true", "period": "1h", "bus": 18}}, {}, "guests: an episode runs in one process"),
        ({"real_time": {}}, {}, "wall clock cannot wait"),
        ({"feeders.main.prosumers": None}, {}, "has no prosumers or devices"),
        (
            {"feeders.main.devices.cars": {"kind": "car", "count": 2}, "exchange.sellers": [{"devices": ["cars"]}]},
            {"control": ["battery", "cars"]},
            "exchange.sellers.0 holds back main-1/cars",
        ),
    ],
)
def test_bad_arguments_are_refused_with_a_remedy(overrides, arguments, message):
    with pytest.raises(InputError, match=message):
        make_env(BATTERY_DAY, overrides, **{"control": ["battery"]} | arguments)


def test_names_choose_feeders_and_set_the_order():
    overrides = {"feeders.main.count": 2, "feeders.main.devices.roofs": {"kind": "pv", "count": 3}}
    env = make_env(BATTERY_DAY, overrides, control=["main-2/roofs", "battery"], action="bid", lookahead=2)
    assert env.resource_names == ("main-2/roofs", "main-1/battery", "main-2/battery")
    assert env.action_names[:3] == ("main-2/roofs/ask", "main-1/battery/bid", "main-1/battery/ask")
    assert env.action_space.shape == (5,)
    assert env.observation_space.shape == (len(env.observation_names),) == (len(env.observation_units),)
    manual = (ROOT / "docs/learning.md").read_text(encoding="utf-8")
    quantities = {name.rpartition("/")[2] for name in env.observation_names}
    assert [name for name in quantities if f"`{name}`" not in manual] == []


def test_gymnasium_is_neither_loaded_nor_needed_until_the_call():
    script = (
        "import sys\n"
        "from gridtempo.federations import make_env\n"
        "assert not {'gymnasium', 'numpy'} & set(sys.modules)\n"
        "sys.modules['gymnasium'] = None\n"
        "make_env('cloud', control=['battery'])\n"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "InputError: make_env needs the learn extra" in done.stderr
