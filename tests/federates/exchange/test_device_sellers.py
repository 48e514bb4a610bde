"""Sellers that aggregate devices: what they offer, cut, give back and earn, against runs without the exchange."""

import numpy as np
import pytest
import yaml

from gridtempo.federates.population.sellers.look_ahead import HourAhead
from gridtempo.federates.resources.enrolled_devices import EnrolledDevices
from gridtempo.federates.resources.flexibility import Flexibility
from gridtempo.federates.timebase import HOUR, MINUTE
from gridtempo.federations import InputError, load

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SELLERS = [
    {"name": "cool", "slope": 100, "cost": 0, "devices": ["cooling"], "commission": 0.25, "capacity_mw": 0.02},
    {"name": "fleet", "slope": 100, "cost": 0, "devices": ["cars"], "commission": 0},
]
SCENARIO = {
    "duration": "12h",
    "start": "2017-06-14 18:00",  # the day's cheapest hour, in which nothing is bought, lies within the run
    "timing": {"wholesale": "30min", "physics": "5min", "devices": "5min", "cycle": "5min", "record": "5min"},
    "history": {"holidays": "ES"},
    "forecast": {"model": "perfect"},
    "weather": {"mean_c": 32, "swing_c": 2},
    "transmission": {"prices": {"values": [50]}},
    "exchange": {"baseline": "exact", "sellers": SELLERS},
    "feeders": {
        "main": {
            "count": 2,
            "bus": 7,
            "devices": {
                "cooling": {"kind": "air-conditioner", "count": 30},
                "cars": {"kind": "car", "count": 8, "strategy": "rule", "arrival": "19:00", "departure": "06:00"},
                "tanks": {"kind": "water-heater", "count": 4},
                "panels": {"kind": "pv", "count": 2},
            },
        }
    },
    "market": {"kind": "none"},
}
POPULATION_OF = {"cool": "cooling", "fleet": "cars"}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("sellers") / "sellers.yaml"
    path.write_text(yaml.safe_dump(SCENARIO))
    return str(path)


def hourly_draw_mw(run, population):
    rows = run.table("resources").query("resource == @population and time_s < @run.duration_s")
    return rows.groupby("time_s").p_mw.sum().groupby(lambda time_s: time_s // 3600).mean().to_numpy()


def sales_of(run, seller):
    return run.table("reductions").query("seller == @seller")


def assert_money_balances(run):
    statements = run.table("statements")
    assert statements[["wholesale", "exchange", "distribution"]].sum().to_numpy() == pytest.approx(0, abs=1e-8)
    assert run.table("accounts").exchange_payment.sum() == pytest.approx(run.metrics["owner_payments"])


def test_the_true_baseline_is_the_run_without_the_exchange(simulate, scenario):
    run = simulate(scenario)
    without = simulate(scenario, {"exchange": None})
    for seller, population in POPULATION_OF.items():
        sales = sales_of(run, seller)
        assert sales.true_baseline_mw.to_numpy() == pytest.approx(hourly_draw_mw(without, population), abs=1e-9)
        assert sales.metered_mw.to_numpy() == pytest.approx(hourly_draw_mw(run, population), abs=1e-9)
    assert hourly_draw_mw(run, "tanks") == pytest.approx(hourly_draw_mw(without, "tanks"), abs=1e-12)

    def metered_mwh(one):
        return one.table("accounts").query("`class` != 'imbalance'").energy_mwh.sum()

    saved_mwh = metered_mwh(without) - metered_mwh(run)
    assert saved_mwh == pytest.approx(run.metrics["reduction_mwh"] - run.metrics["rebound_mwh"], abs=1e-9)


def test_cars_draw_later_all_that_was_cut(simulate, scenario):
    sales = sales_of(simulate(scenario), "fleet")
    cut_mwh = (sales.true_baseline_mw - sales.metered_mw)[sales.awarded_mw > 0].sum()
    assert sales.credited_mw.sum() > 0.05
    assert sales.rebound_mw.sum() == pytest.approx(cut_mwh, abs=1e-9)
    assert sales.credited_mw.sum() <= sales.true_baseline_mw.sum() + 1e-9, "no charge is sold twice"


def test_offers_are_delivered_within_comfort_and_deadlines(simulate, scenario):
    run = simulate(scenario)
    sales = run.table("reductions")
    assert (sales.groupby("seller").awarded_mw.sum() > 0.05).all()
    assert sales.credited_mw.sum() == pytest.approx(sales.awarded_mw.sum(), rel=0.03)
    assert run.metrics["unmet_mwh"] == 0
    assert run.metrics["discomfort_kh"] == 0
    assert run.metrics["room_deviation_k"] > simulate(scenario, {"exchange": None}).metrics["room_deviation_k"]


def test_the_owners_get_the_payment_less_the_commission(simulate, scenario):
    run = simulate(scenario)
    sales = run.table("reductions").merge(run.table("exchange"), on="time_s")
    owed = np.clip(sales.baseline_mw - sales.metered_mw, 0, sales.awarded_mw) * sales.price.fillna(0)
    earned = owed.groupby(sales.seller).sum()
    received = run.table("statements").groupby("participant").exchange.sum()
    assert earned.min() > 1
    assert received["cooling"] == pytest.approx(0.75 * earned["cool"])
    assert received["cool"] == pytest.approx(0.25 * earned["cool"])
    assert received["cars"] == pytest.approx(earned["fleet"])
    assert received[["fleet", "tanks", "panels"]].to_numpy() == pytest.approx(0)
    assert run.metrics["reduction_cost"] == 0
    assert_money_balances(run)
    assert "Devices: reduction and rebound" in (run.folder / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize(
    "kind", ["wholesale", "tariff", "differential", "matcher", "auction", "negotiation", "optimal"]
)
def test_every_market_leaves_the_sellers_what_they_sold(simulate, scenario, kind):
    market = {"kind": kind}
    if kind == "tariff":
        market["tariff"] = {"prices": {"values": [45]}}
    if kind == "negotiation":
        market["negotiation"] = {"slot": "1h", "horizon": "12h", "every": "2h"}
    if kind == "auction":
        market["auction"] = {"bidding": "truthful", "switching": False}
    run = simulate(scenario, {"market": market})
    sales = run.table("reductions")
    assert sales.credited_mw.sum() > 0.7 * sales.awarded_mw.sum() > 0
    assert run.metrics["unmet_mwh"] == 0
    assert run.metrics["discomfort_kh"] == 0
    assert_money_balances(run)


@pytest.mark.slow
def test_a_cut_that_the_feeders_market_buys_is_not_credited(simulate, scenario):
    """A trader buys all of the cars' charging for an hour. So what the exchange buys must be missing from that."""
    cars = {"kind": "car", "count": 8, "strategy": "rule", "arrival": "19:00", "soc_start": 0.3}
    trader = {"bus": 18, "side": "buy", "price": 500, "quantity": 0.5, "start": "1h", "end": "2h"}
    market = {
        "duration": "4h",
        "transmission.prices": {"values": [30, 30, 5] + 21 * [200], "step": "1h"},
        "exchange.sellers": [{"devices": ["cars"], "cost": 0, "capacity_mw": 0.05}],
        "feeders.main.devices": {"cars": cars, "cooling": None, "tanks": None, "panels": None},
        "market": {"kind": "differential", "cap_mw": 0.5},
        "timing.cycle": "1min",
        "timing.devices": "1min",
        "feeders.main.traders": [trader],
    }
    run = simulate(scenario, market)
    without = simulate(scenario, market | {"exchange": None})
    credited_mwh = run.table("reductions").set_index("time_s").credited_mw[3600]
    assert credited_mwh == pytest.approx(0.05, rel=0.03)
    assert without.metrics["sold_mwh"] == pytest.approx(2 * 8 * 0.0074, rel=0.03)
    assert run.metrics["sold_mwh"] + credited_mwh == pytest.approx(without.metrics["sold_mwh"], rel=0.02)


@pytest.mark.parametrize("baseline", ["exact", pytest.param("forecast", marks=pytest.mark.slow)])
def test_a_batterys_discharge_is_sold_once(simulate, scenario, baseline):
    """A trader buys all that they can give, from before the hour in which the exchange buys 8 of their 40 kW."""
    batteries = {"kind": "battery", "count": 4, "strategy": "rule", "rated_kw": 5, "capacity_kwh": 1000}
    trader = {"bus": 18, "side": "buy", "price": 500, "quantity": 0.5, "start": "30min", "end": "2h"}
    change = {
        "duration": "5h",
        "transmission.prices": {"values": [50, 50, 45] + 21 * [50], "step": "1h"},
        "exchange": {"baseline": baseline, "sellers": [{"devices": ["batteries"], "cost": 0, "capacity_mw": 0.008}]},
        "feeders.main.devices": {"batteries": batteries, "cars": None, "cooling": None, "tanks": None, "panels": None},
        "feeders.main.traders": [trader],
        "market": {"kind": "differential", "cap_mw": 0.5},
    }
    run = simulate(scenario, change)
    given_mwh = -run.table("resources").query("time_s < 3 * 3600").p_mw.clip(upper=0).sum() / 12
    credited_mwh = run.table("reductions").credited_mw.to_numpy()[:3]
    assert hourly_draw_mw(run, "batteries")[1] == pytest.approx(-0.04)
    assert credited_mwh == pytest.approx([0, 0.008, 0])
    assert run.metrics["sold_mwh"] + credited_mwh.sum() == pytest.approx(given_mwh)


@pytest.mark.slow
def test_a_fast_reserve_and_a_seller_share_the_devices_power(simulate, scenario):
    """Cars charge through the second hour, and batteries have the energy to give their rating through it."""
    cars = {"kind": "car", "count": 8, "strategy": "rule", "arrival": "19:00", "soc_start": 0.3}
    batteries = {"kind": "battery", "count": 4, "strategy": "rule", "rated_kw": 2, "capacity_kwh": 40}
    sellers = [{"name": "fleet", "slope": 1, "devices": ["cars"], "capacity_mw": 0.05}]
    sellers += [{"name": "stores", "slope": 1, "devices": ["batteries"]}]
    change = {
        "duration": "3h",
        "exchange.sellers": sellers,
        "transmission.frequency": {},
        "feeders.main.devices": {"cars": cars, "batteries": batteries, "cooling": None, "tanks": None, "panels": None},
        "reserves.cars": {"resources": ["cars"], "control": "none", "share": 1},
        "reserves.stores": {"resources": ["batteries"], "control": "none", "share": 0.25},
    }
    run = simulate(scenario, change)
    sold = run.table("reductions").query("time_s == 3600").set_index("seller")
    changes = run.table("reserves").groupby(["time_s", "name"]).held_mw.sum().unstack()
    held_mw = changes.reindex(np.arange(3600.0, 7200, 300), method="ffill").mean()
    assert sold.credited_mw["fleet"] == pytest.approx(0.05)
    assert sold.credited_mw["fleet"] + held_mw["cars"] == pytest.approx(2 * 8 * 0.0074)
    assert held_mw["stores"] == pytest.approx(0.25 * 2 * 4 * 0.002)
    assert 0 < sold.credited_mw["stores"] <= 0.75 * 2 * 4 * 0.002 + 1e-9


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"exchange.sellers": [{"devices": ["coling"]}]}, "no population of devices 'coling'.*cooling"),
        ({"exchange.sellers": [{"devices": ["panels"]}]}, "already gives all that it can"),
        (
            {"exchange.sellers": [{"devices": ["cars"]}, {"devices": ["cars"], "feeders": ["main-2"]}]},
            "seller-1 already sells 'cars' on main-2",
        ),
        ({"external": {"population-main": {}}}, "has devices of its own"),
    ],
)
def test_mistakes_are_refused(scenario, change, message):
    with pytest.raises(InputError, match=message):
        load(scenario, change)


def test_two_sellers_may_share_a_population_by_feeder(scenario):
    sellers = [{"devices": ["cars"], "feeders": [feeder]} for feeder in ("main-1", "main-2")]
    assert load(scenario, {"exchange.sellers": sellers})


def test_the_least_valued_draw_of_each_seller_goes_first():
    def row(*values):
        return np.array([values], float)

    draw_mw = row(2, 2, 2, 3, 3, 1, 5)
    bid = row(30, 10, 20, 5, 8, 1, 0)
    able = Flexibility(row(0, 0, 0, -2, 1, 1, 0), draw_mw, bid, bid + 10, draw_mw, draw_mw, bid, bid)
    enrolled = EnrolledDevices(seller=np.array([[1, 1, 1, 0, 0, 0, -1]]), sellers=2)
    is_switched = np.arange(7) < 3
    cut = enrolled.cut_to(row(1.5, 3.5), draw_mw=draw_mw, able=able, is_switched=is_switched)
    assert cut == pytest.approx(row(2, 0, 2, -0.5, 1, 1, 5))


def test_a_cut_is_as_even_as_the_hour_allows():
    gap_mw = np.array([4.0, 1.0, 4.0, 4.0])[:, None, None]
    hour = HourAhead(np.arange(0, HOUR + 1, 15 * MINUTE), baseline_mw=gap_mw, lowest_mw=0 * gap_mw)
    for owed_mwh, level_mw in ((0.5, 0.5), (2.5, 3.0), (9.0, 4.0)):
        assert hour.cut_mw(0, owed_mwh=np.array([[owed_mwh]]), possible_mw=gap_mw[0]) == pytest.approx(level_mw)
