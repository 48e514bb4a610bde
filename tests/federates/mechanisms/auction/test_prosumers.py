"""The prosumer auction in a whole federation."""

import numpy as np
import pandapower
import pandapower.networks
import pytest

from gridtempo.federations import InputError, load
from support import assert_same_tables

PAPER_PRICES = {2: 5.017, 3: 5.671, 4: 5.715, 7: 5.884, 13: 6.019, 17: 6.056, 30: 6.0, 31: 6.0}
PARTS = ["dlmp_energy", "dlmp_loss", "dlmp_congestion", "dlmp_voltage"]
TRUTHFUL = {"market.auction.bidding": "truthful"}
EVENING = {"start": "17:30", "duration": "1h", "feeders.main.load_profile": {"values": [1.05, 0.9], "step": "30min"}}
day = pytest.mark.xdist_group("prosumer-day")


def last(run, table):
    rows = run.table(table)
    return rows[rows.time_s == rows.time_s.max()]


def test_the_papers_interval(simulate):
    run = simulate("prosumer-auction")
    feeder = last(run, "feeders").iloc[0]
    prices = last(run, "prices").set_index("bus")
    assert 1e3 * feeder.p_mw == pytest.approx(2760.7, abs=3)
    assert feeder.loading_max == pytest.approx(1, abs=1e-6)
    assert (prices.dlmp_p[list(PAPER_PRICES)] / 10).to_dict() == pytest.approx(PAPER_PRICES, abs=0.03)
    assert prices[PARTS].sum(axis=1).to_numpy() == pytest.approx(prices.dlmp_p)
    assert prices.dlmp_congestion[3] > 5 and not prices.dlmp_voltage.any()
    awards = (1e3 * run.table("earnings").set_index("bus").p_mw).to_dict()
    reference = {3: 96, 4: 36, 17: 36, 13: 96, 7: -100, 15: -20, 31: 100, 30: -113.7}
    assert awards == pytest.approx(reference, abs=0.05)


def test_the_feeder_runs_the_topology_that_the_operator_chose(simulate):
    run = simulate("prosumer-auction", {"market.auction.switching": True})
    lines = last(run, "lines")
    network = pandapower.networks.case33bw()
    closed = {frozenset((line.from_bus - 1, line.to_bus - 1)) for line in lines.itertuples() if line.closed}
    normal = network.line.in_service.copy()
    network.line["in_service"] = [frozenset(ends) in closed for ends in network.line[["from_bus", "to_bus"]].to_numpy()]
    assert network.line.in_service.sum() == 32 and (network.line.in_service != normal).any()
    for player in run.table("earnings").itertuples():
        network.load.loc[network.load.bus == player.bus - 1, "p_mw"] = -player.p_mw
        network.load.loc[network.load.bus == player.bus - 1, "q_mvar"] -= 0.025 * (player.p_mw > 0)
    pandapower.runpp(network, numba=False)
    assert last(run, "voltages").vm_pu.to_numpy() == pytest.approx(network.res_bus.vm_pu, abs=1e-7)
    assert not last(run, "prices").dlmp_congestion.any()


@pytest.mark.slow
@day
@pytest.mark.parametrize("changes", [{}, TRUTHFUL], ids=["risk", "truthful"])
def test_limits_bounds_and_deadlines_hold_and_money_balances(simulate, changes):
    run = simulate("prosumer-day", changes)
    resources = run.table("resources").set_index(["resource", "time_s"])
    battery = resources.state_mean["battery"]
    assert 0.1 - 1e-9 <= battery.min() < 0.3 < 0.7 < battery.max() <= 1 + 1e-9
    assert battery.iloc[-1] == pytest.approx(battery.iloc[0], abs=1e-9)
    assert resources.state_mean["commuters", 10 * 3600] >= 0.7 - 1e-9
    assert resources.state_mean["residents", 23.5 * 3600] == pytest.approx(1)
    assert resources.state_mean["industry", 16 * 3600] == pytest.approx(1)
    assert run.metrics["unmet_mwh"] == 0

    won = run.table("blocks").query("accepted_mw != 0").merge(run.table("earnings"), on=["time_s", "participant"])
    assert (np.sign(won.mw) * (won.price_y - won.price_x) >= -1e-5).all()
    assert won.query("participant == 'cooling'").price_x.max() <= 150
    assert won.query("participant == 'engine'").price_x.min() >= 32.5
    earnings = run.table("earnings")
    paid = run.table("accounts").groupby("class").market_payment.sum()
    assert earnings[["kept", "to_operator", "to_provider"]].sum(axis=1).to_numpy() == pytest.approx(earnings.earning)
    assert paid.sum() == pytest.approx(0, abs=1e-9)
    assert paid["operator"] == pytest.approx(earnings.to_operator.sum(), rel=1e-3)
    assert paid["operator"] == pytest.approx(4 * paid["provider"])


def test_a_player_ends_up_with_its_nodal_price_less_what_is_shared(simulate):
    wholesale = {"values": [20, 90], "step": "20min"}
    changes = {"transmission.prices": wholesale, "timing.wholesale": "20min", "links.price.outages": [{"start": "1s"}]}
    run = simulate("prosumer-auction", changes)
    earnings = run.table("earnings").set_index("participant")
    accounts = run.table("accounts").set_index("participant").loc[earnings.index]
    owed = earnings.price * earnings.p_mw - earnings.to_operator - earnings.to_provider
    assert (accounts.energy_payment + accounts.market_payment).to_numpy() == pytest.approx(owed, rel=1e-3)


def test_the_gain_is_measured_against_the_grid_alone(simulate):
    run = simulate("prosumer-auction")
    accounts = run.table("accounts").set_index("participant")
    earnings = run.table("earnings").set_index("participant")
    # Alone, the engine would sell 50 kW at 30 that cost it 20, and the cars would buy 20 kW at 50 that are worth 100.
    for name, alone in (("engine", 0.5), ("cars-charging", 1.0), ("solar", 0)):
        assert accounts.market_gain[name] == pytest.approx(earnings.kept[name] - alone, rel=1e-3)


@day
def test_risk_based_bidding_realises_nearly_all_of_the_gain(simulate):
    by_risk = simulate("prosumer-day", {}).metrics
    truthful = simulate("prosumer-day", TRUTHFUL).metrics
    assert by_risk["auction_gain"] >= 0.95 * truthful["auction_gain"] > 50
    assert by_risk["auction_earnings"] < 0.5 * truthful["auction_earnings"]


@pytest.mark.parametrize(
    "change", [{"market.auction.rounds": 1}, {"links.dispatch.delay": "20s"}, {"links.bids.delay": "20s"}], ids=str
)
def test_bidders_who_hear_nothing_in_time_quote_their_limits(simulate, change):
    run = simulate(
        "prosumer-auction", {"market.auction.bidding": "risk", "duration": "1min", "timing.wholesale": "1min"} | change
    )
    assert 1e3 * last(run, "feeders").p_mw.item() == pytest.approx(2760.4, abs=0.1)


def test_a_deferrable_load_still_runs_when_the_run_starts_inside_its_window(simulate):
    run = simulate("prosumer-day", {"market.kind": "none", "start": "19:00", "duration": "4h"})
    assert run.table("accounts").set_index("participant").energy_mwh["industry"] == pytest.approx(4 * 0.15 + 3 * 0.05)


LOSSY = EVENING | {"feeders.main.count": 2, "links.bids": {"loss": 0.3, "delay": "1500ms"}, "links.dispatch.loss": 0.3}


@pytest.mark.parametrize(
    "change", [{"skip_quiet": False}, {"placement": "by-role", "feeders_per_federate": 2}], ids=str
)
@pytest.mark.slow
def test_lost_quotes_give_the_same_auctions_in_any_placement(simulate, change):
    run = simulate("prosumer-day", LOSSY)
    assert run.table("earnings").groupby("feeder").time_s.nunique().tolist() == [4, 4]
    tables = ("earnings", "blocks", "auction_rounds", "lines", "prices", "feeders", "resources")
    assert_same_tables(run, simulate("prosumer-day", LOSSY | change), tables)


def test_a_generators_cost_is_cut_into_blocks(simulate):
    blocks = (
        simulate("prosumer-day", EVENING | TRUTHFUL).table("blocks").query("participant == 'engine' and time_s == 0")
    )
    blocks = blocks.sort_values("price")
    output = blocks.mw.cumsum()
    assert (blocks.mw * blocks.price).cumsum().to_numpy() == pytest.approx(200 * output**2 + 25 * output)


def test_the_auction_runs_on_a_feeder_with_transformers_and_open_switches(simulate):
    prosumers = {
        "generators": {"engine": {"bus": "Bus 7", "max_kw": 3000, "linear_cost": 40, "quadratic_cost": 10}},
        "loads": {"mill": {"bus": "Bus 10", "blocks": [{"kw": 2000, "price": 200}]}},
    }
    feeders = {"main": {"grid": "create_cigre_network_mv", "prosumers": prosumers}}
    run = simulate(
        "prosumer-auction",
        {"feeders": feeders, "duration": "2min", "timing.wholesale": "1min", "market.auction.switching": True},
    )
    assert last(run, "feeders").loading_max.item() == pytest.approx(last(run, "lines").loading.max(), abs=1e-6)
    assert last(run, "feeders").loading_max.item() <= 1 + 1e-6
    assert run.table("earnings").set_index("participant").p_mw["engine"] > 0.7


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("generators.solar.bus", 40, "generators.solar.bus: case33bw has no bus 40"),
        ("generators.solar.blocks", [{"kw": 1, "price": 1}], "needs either `blocks` or `max_kw`"),
        ("generators.battery", {"bus": 2, "max_kw": 1}, "the name 'battery' is taken"),
        ("storage.battery.soc_start", 0.05, "must lie between soc_min"),
        ("storage.battery.arrival", "8 am", "'8 am' is not a time of day"),
        ("storage.residents.charge_kw", 10, "soc_due: cannot be reached in 750min"),
        ("storage.extra", {"bus": 2}, "capacity_kwh: is missing"),
        ("loads.industry.blocks.2.runs", "11h", "is longer than the 10h"),
    ],
)
def test_a_mistake_in_a_prosumer_is_named(key, value, message):
    with pytest.raises(InputError, match=message):
        load("prosumer-day", {f"feeders.main.prosumers.{key}": value})
