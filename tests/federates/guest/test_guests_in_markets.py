"""Guests beside every kind of market, on three phases, behind links, and however the run is started."""

import subprocess

import numpy as np
import pytest
from guest_support import account, assert_balanced, guest, guest_warnings, readings, scenario_file

from circuits import BASES, TRUNK, written
from gridtempo.analysis import open_run
from gridtempo.federations import export, run
from support import BIN, ROOT, assert_same_tables, free_ports

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::UserWarning")]

HOUR_S = 3600
RATING_MW = 0.5
RATIONING = {
    "file": str(ROOT / "tests/compatibility/releases/0.1.0/plugins/rationing.py"),
    "name": "Rationing",
    "options": {"limit_mw": 0.05},
}
MARKETS = {
    "differential": {"relief_price": 900, "cap_mw": 0.05},
    "auction": {"auction": {"interval": "20s", "rounds": 2, "bidding": "truthful", "switching": False}},
    "matcher": {"matcher": {"interval": "10s"}},
    "negotiation": {"negotiation": {"slot": "30s", "horizon": "120s", "every": "120s", "network": True}},
    "plugin": {"matcher": {"interval": "10s"}, "plugin": RATIONING},
    "tariff": {"tariff": {"prices": 100, "export_prices": 10}},
    "wholesale": {},
}


@pytest.fixture(scope="module")
def markets(tmp_path_factory):
    """A group for each kind. The line into bus 18 carries the pump or the guest, but not both."""
    folder = tmp_path_factory.mktemp("markets")
    pump = {"bus": 18, "blocks": [{"kw": 300, "price": 200}]}
    feeders = {
        kind: {
            "limits": {"line_limits_mw": {"17-18": RATING_MW}, "vm_min_pu": 0.8},
            "prosumers": {"loads": {"pump": pump}},
            "market": {"kind": kind, **keys},
        }
        for kind, keys in MARKETS.items()
    }
    guests = {f"in-{kind}": guest({"p": "300"}, feeder=f"{kind}-1", period="7s") for kind in MARKETS}
    guests["seller"] = guest({"p": "-100"}, feeder="tariff-1", bus=10)
    scenario = scenario_file(folder, guests, duration="120s", feeders=feeders | {"main": {"count": 0}})
    return run(scenario, out=folder / "out")


@pytest.mark.parametrize("kind", ["differential", "auction", "matcher", "negotiation"])
def test_a_market_makes_room_for_a_guest_and_tells_it_the_price_of_that(markets, kind):
    flows = markets.table("feeders").set_index(["feeder", "time_s"]).loading_max
    assert flows["wholesale-1", 100] > 1.3
    assert 0.95 < flows[f"{kind}-1", 100] < 1.01
    assert readings(markets, f"in-{kind}").price[98] > 100


@pytest.mark.parametrize("kind", MARKETS)
def test_a_guest_reads_and_pays_the_price_at_its_bus(markets, kind):
    seconds = np.arange(120)
    wholesale = np.array([30, 50, 20])[seconds // 20 % 3]
    at_bus = markets.table("prices").query(f"feeder == '{kind}-1' and bus == 18").set_index("time_s").reindex(seconds)
    price = np.where(at_bus.dlmp_p.isna(), wholesale, at_bus.dlmp_p)
    if kind == "differential":
        price = wholesale + (at_bus.dlmp_congestion + at_bus.dlmp_voltage).fillna(0).clip(-900, 900).to_numpy()
    if kind == "tariff":
        price = np.full(120, 100)
    steps = seconds[7::7]
    assert readings(markets, f"in-{kind}").price[steps].to_numpy() == pytest.approx(price[steps - 1])
    row = account(markets, f"in-{kind}")
    assert row.energy_payment == pytest.approx(-0.3 * wholesale.sum() / HOUR_S)
    assert row.energy_payment + row.market_payment == pytest.approx(-0.3 * price.sum() / HOUR_S)


def test_the_books_balance_and_export_earns_the_export_price(markets):
    assert_balanced(markets)
    row = account(markets, "seller")
    assert row.energy_payment + row.market_payment == pytest.approx(0.1 * 10 * 120 / HOUR_S)
    tariff = markets.table("accounts").query("feeder == 'tariff-1'")
    assert tariff.set_index("participant").market_payment["imbalance"] == 0
    assert [message[:45] for message in guest_warnings(markets)] == ["the negotiation expects the guest in-negotiat"]


def test_links_a_warm_up_and_any_way_of_running_give_the_same_digits(tmp_path):
    answers = {"p": "150 + 500 * (v - 0.9) - price + t", "q": "30"}
    guests = {
        "near": guest(answers, feeder="main-2", period="7s"),
        "far": guest({"p": "t"}, feeder="main-1", bus=25),
        "town": guest({"p": "9000 - 10 * price"}, transmission_bus=5, period="1500ms"),
    }
    scenario = scenario_file(
        tmp_path,
        guests,
        warm_up="40s",
        timing={"wholesale": "20s", "physics": "2s", "cycle": "1s", "devices": "10s"},
        transmission={},
        market={"relief_price": 500, "cap_mw": 0.05},
        feeders={"main": {"count": 2, "flexible": {"share": 0.5}, "limits": {"vm_min_pu": 0.905}}},
        links={
            "from_guests": {"delay": "15s", "feeders": ["far"]},
            "to_guests": {"loss": 0.3, "jitter": "10s", "feeders": ["main-2"]},
            "price": {"delay": "3s", "feeders": ["town"]},
        },
    )
    plain = run(scenario, out=tmp_path / "plain")
    spread = {"feeders_per_federate": 2, "placement": "by-role", "port": free_ports()}
    (runner,) = export(scenario, spread, out=tmp_path / "exported")
    subprocess.run([BIN / "helics", "run", "--path", runner], check=True, timeout=200, capture_output=True)
    assert_same_tables(plain, open_run(tmp_path / "exported/results"))
    every_step = run(scenario, {"skip_quiet": False}, out=tmp_path / "every step")
    assert_same_tables(plain, every_step, tolerance=1e-12)
    assert plain.profile["market-main"]["steps"] < every_step.profile["market-main"]["steps"]
    assert_balanced(plain)

    rows = plain.table("guests").set_index(["name", "time_s"])
    assert rows.p_mw["far"].to_numpy() == pytest.approx((np.arange(0, 61, 10) + 40 - 20) / 1e3)
    assert account(plain, "far").energy_mwh == pytest.approx(rows.p_mw["far"].loc[:50].sum() * 10 / HOUR_S)
    lmp = plain.table("wholesale").query("bus == 5").set_index("time_s").lmp
    assert rows.price["town"][[21.5, 23]].tolist() == [lmp[0], lmp[20]]
    assert plain.metrics["messages_lost"] > 0
    assert plain.metrics["sold_mwh"] > 0


def test_guests_on_three_phases_do_what_loads_in_the_file_do(tmp_path):
    places = {"one": "end.1", "two": "end.1.2", "all": "mid"}
    loads = """
        New Load.one bus1=end.1 phases=1 kv=7.2 kw=200 kvar=50 model=1 vminpu=0.5
        New Load.two bus1=end.1.2 phases=1 conn=delta kv=12.47 kw=200 kvar=50 model=1 vminpu=0.5
        New Load.all bus1=mid phases=3 kv=12.47 kw=200 kvar=50 model=1 vminpu=0.5
    """
    volts = {"voltage": {"unit": "V"}}
    guests = {name: guest({"q": "50"}, bus=bus, signals=volts) for name, bus in places.items()}
    results = []
    for folder, more_loads, in_scenario in ((tmp_path / "guests", "", guests), (tmp_path / "file", loads, {})):
        folder.mkdir()
        feeders = {"main": {"grid": str(written(folder, TRUNK + more_loads + BASES))}}
        scenario = scenario_file(folder, in_scenario, duration="20s", feeders=feeders, market={})
        results.append(run(scenario, out=folder / "out"))
    with_guests, with_loads = results
    assert_same_tables(with_guests, with_loads, ["voltages", "feeders"], tolerance=1e-6)
    at_bus = with_loads.table("voltages").query("time_s == 0 and bus == 'end'").set_index("phase")
    phasor_v = 12_470 / np.sqrt(3) * at_bus.vm_pu * np.exp(1j * at_bus.va_rad)
    assert readings(with_guests, "one").voltage[10] == pytest.approx(abs(phasor_v[1]))
    assert readings(with_guests, "two").voltage[10] == pytest.approx(abs(phasor_v[1] - phasor_v[2]))
