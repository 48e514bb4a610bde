"""Load that the wholesale market sheds is shed on the feeders, and the next clearing still sees it."""

import numpy as np
import pytest
import yaml

from gridtempo.federates.messages import FeederHead, ShedOrder, SolvedPower
from gridtempo.federates.timebase import HOUR
from gridtempo.federates.transmission.shedding import Shedding, SheddingConfig, onto_real_load
from support import assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

LIMIT_MW = 3.0
LOST_LOAD = 10_000
# Two lines feed bus 7. From 00:30 to 01:30 its feeder wants about a third more than they carry.
SCENARIO = {
    "duration": "3h",
    "timing": {"wholesale": "5min", "physics": "1min", "devices": "1min", "cycle": "1min", "record": "1min"},
    "weather": {"mean_c": 0, "swing_c": 0},
    "transmission": {"grid": "case9", "line_limits_mw": {"6-7": LIMIT_MW / 2, "7-8": LIMIT_MW / 2}},
    "feeders": {
        "main": {
            "bus": 7,
            "load_profile": {"values": [0.5, 1, 1, 0.5, 0.5, 0.5], "step": "30min"},
            "devices": {"heating": {"kind": "heat-pump", "count": 40}},
        }
    },
    "market": {"kind": "none"},
}
AMPLE = {"transmission.line_limits_mw": {"6-7": 100, "7-8": 100}}


@pytest.fixture(scope="module")
def scenario(tmp_path_factory):
    path = tmp_path_factory.mktemp("shedding") / "shedding.yaml"
    path.write_text(yaml.safe_dump(SCENARIO))
    return str(path)


def clearings(run):
    return run.table("wholesale").query("bus == 7").set_index("time_s")


def head_mw(run):
    return run.table("feeders").groupby("time_s").p_mw.sum()


def warned(run):
    return {warning["kind"] for warning in run.warnings}


def assert_heads_draw_what_is_served(run, settled_s=2700, until_s=5400, tolerance_mw=0.005):
    at_bus = clearings(run).loc[settled_s : until_s - 1]
    assert (at_bus.shed_mw > 0).all()
    served_mw = at_bus.load_mw - at_bus.shed_mw
    assert head_mw(run).asof(at_bus.index).to_numpy() == pytest.approx(served_mw.to_numpy(), abs=tolerance_mw)
    assert run.table("statements")[["wholesale", "distribution"]].sum().to_numpy() == pytest.approx(0, abs=1e-6)


def test_the_head_draws_what_is_served_for_as_long_as_the_scarcity_lasts(simulate, scenario):
    run = simulate(scenario)
    assert_heads_draw_what_is_served(run)
    at_bus = clearings(run)
    assert at_bus.index[at_bus.shed_mw > 0].tolist() == list(range(1800, 5400, 300))
    assert head_mw(run).loc[1860:5340].max() < LIMIT_MW + 0.02
    assert warned(run) >= {"load-shed"}
    assert "shed-load-drawn" not in warned(run)


def test_the_loads_go_without_the_unserved_energy_and_do_not_pay_for_it(simulate, scenario):
    run = simulate(scenario)
    ample = simulate(scenario, AMPLE)
    loads = run.table("accounts").query("`class` == 'inflexible'")
    whole = ample.table("accounts").query("`class` == 'inflexible'")
    lack_mwh = whole.energy_mwh - loads.energy_mwh
    assert (lack_mwh / whole.energy_mwh).to_numpy() == pytest.approx(lack_mwh.sum() / whole.energy_mwh.sum())
    assert 0.9 * run.metrics["unserved_mwh"] < lack_mwh.sum() < run.metrics["unserved_mwh"]  # the rest is heating
    assert run.metrics["unserved_value"] == pytest.approx(LOST_LOAD * run.metrics["unserved_mwh"])

    price = clearings(run).lmp.reindex(head_mw(run).index, method="ffill")
    feeder = run.table("feeders").set_index("time_s")
    bills = ((feeder.p_mw - feeder.loss_mw) * price).iloc[:-1].sum() / 60
    assert -run.table("accounts").query("`class` != 'imbalance'").energy_payment.sum() == pytest.approx(bills)
    assert feeder.q_mvar[3600] < 0.8 * ample.table("feeders").set_index("time_s").q_mvar[3600]
    assert ample.metrics["unserved_mwh"] == 0


def test_shed_houses_cool_and_then_rebound(simulate, scenario):
    heating = simulate(scenario).table("resources").set_index("time_s")
    undisturbed = simulate(scenario, AMPLE).table("resources").set_index("time_s")
    extra_mw = heating.p_mw - undisturbed.p_mw
    assert extra_mw.loc[1800:5399].mean() < 0 < extra_mw.loc[5400:7200].mean()
    assert (heating.state_mean < undisturbed.state_mean).loc[1920:5400].all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        {"transmission.metering": "mean"},
        {"timing.physics": "10min"},
        {"warm_up": "1h"},
        {"market": {"kind": "differential"}},
        {"market": {"kind": "auction", "auction": {"bidding": "truthful", "switching": False}}},
        {"market": {"kind": "negotiation", "negotiation": {"slot": "30min", "horizon": "2h", "every": "1h"}}},
    ],
    ids=str,
)
def test_shedding_holds_with_other_markets_and_timings(simulate, scenario, change):
    assert_heads_draw_what_is_served(simulate(scenario, change), settled_s=3600, tolerance_mw=0.01)


@pytest.mark.slow
def test_a_three_phase_feeder_is_shed(simulate):
    limits = {"transmission": {"grid": "case9", "line_limits_mw": {"6-7": 0.01, "7-8": 0.01}}}
    run = simulate("unbalanced-street", limits | {"duration": "1h", "start": "20:00", "market": {"kind": "none"}})
    assert_heads_draw_what_is_served(run, settled_s=1200, until_s=3600, tolerance_mw=0.001)


@pytest.mark.slow
def test_placement_and_skipping_change_nothing(simulate, scenario):
    change = {"skip_quiet": False, "placement": "by-role"}
    tables = ("wholesale", "feeders", "resources", "accounts")
    assert_same_tables(simulate(scenario), simulate(scenario, change), tables, tolerance=1e-9)


@pytest.mark.slow
def test_a_stand_in_needs_no_new_signal_and_the_run_warns_that_it_was_not_shed(simulate, scenario):
    recorded = simulate(scenario, AMPLE | {"record.boundaries": ["population-main"]})
    recording = recorded.folder / "boundaries" / "population-main.txt"
    assert "unserved" not in recording.read_text()
    run = simulate(scenario, {"external": {"population-main": {"replay": str(recording)}}})
    assert run.metrics["shed_still_drawn_mwh"] == pytest.approx(run.metrics["shed_mwh"])
    assert run.metrics["shed_mwh"] > 0.5
    assert "shed-load-drawn" in warned(run)


def test_a_bus_shares_its_shedding_by_demand_and_last_with_those_who_take_no_orders():
    heads = FeederHead.zeros(4)
    heads.p_mw[:] = [6, 2, -1, 5]
    unserved = SolvedPower.zeros(3)
    unserved.set(0.0, np.array([0.0, 2.0, 0.0]))
    orders = ShedOrder.zeros(3)
    shedding = Shedding(
        SheddingConfig(obeying=(0, 1, 2)),
        np.zeros(4, int),
        heads=heads,
        unserved=unserved,
        orders=orders,
        mean_metering=False,
    )
    demand_mw = shedding.demand_mw(0, heads.p_mw)
    assert demand_mw == pytest.approx([6, 4, -1, 5])

    shedding.order(demand_mw=demand_mw, own_load_mw=np.array([10.0]), shed_mw=np.array([5.0]))
    assert orders.shed_mw == pytest.approx([1.5, 1, 0])
    assert orders.excess_mw == pytest.approx([1.5, -1, 0])
    assert shedding.ignored_mwh(HOUR) == pytest.approx(0)

    shedding.order(demand_mw=demand_mw, own_load_mw=np.array([10.0]), shed_mw=np.array([23.0]))
    assert orders.shed_mw == pytest.approx([6, 4, 0])
    assert shedding.ignored_mwh(HOUR) == pytest.approx([0, 0, 0, 3])


def test_what_is_shed_of_a_lost_unit_falls_on_real_load():
    shed_mw = onto_real_load(np.array([6.0, 10.0, 0.0]), real_load_mw=np.array([0.0, 30.0, 10.0]))
    assert shed_mw == pytest.approx([0, 14, 2])
