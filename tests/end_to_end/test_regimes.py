"""Market cycles, delay and loss, end to end."""

import subprocess
import time

import numpy as np
import psutil
import pytest

from gridtempo.analysis import open_run
from support import BIN, SMALL_CLOUD, as_flags, assert_same_tables, price_at

TEN_MINUTES = {"duration": "10min", "record.tables": [], "feeders_per_federate": 25}


@pytest.mark.slow
def test_the_price_at_minute_ten_depends_on_the_cycle(simulate):
    inflexible = price_at(simulate("cloud-inflexible", TEN_MINUTES), 600)
    price = {
        cycle: price_at(simulate("cloud", TEN_MINUTES | {"timing.cycle": cycle}), 600)
        for cycle in ("100ms", "1s", "10s", "60s")
    }
    assert price["100ms"] == pytest.approx(price["1s"], abs=0.01)
    assert price["1s"] + 0.3 < price["10s"] < price["60s"] < inflexible < price["60s"] + 0.02


@pytest.mark.parametrize("cycle", ["100ms", "5s"])
def test_a_cap_per_second_holds_the_ramp_and_the_physics_keeps_its_own_step(simulate, cycle):
    run = simulate("cloud", SMALL_CLOUD | {"timing.cycle": cycle, "market.cap_per": "second"})
    sold = run.table("trades").query("time_s < 30 and `class` == 'flexible'").dp_mw.sum()
    assert sold == pytest.approx(3 * 8 * 20 * 0.001)
    assert run.table("feeders").time_s.unique().tolist() == list(range(101))


def loop_gain(slope, run):
    """The slope of the wholesale price times the slope of demand at the substations, losses included."""
    import pandapower
    import pandapower.networks

    network = pandapower.networks.case33bw()
    nominal, head_slope = network.load.p_mw.copy(), 0.0
    for _, rows in run.table("accounts").query("`class` == 'flexible'").groupby("feeder"):
        heads = []
        for step in (-0.01, 0.01):
            network.load["p_mw"] = nominal * (1 + step * network.load.bus.isin(rows.bus - 1))
            pandapower.runpp(network, numba=False)
            heads.append(network.res_ext_grid.p_mw.sum())
        head_slope += slope * (heads[1] - heads[0]) / 0.02
    return head_slope / 14.5095


@pytest.mark.parametrize(
    ("slope", "delay", "lag"),
    [
        (0.7, "0s", 1),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in [(0.3, "0s", 1), (0.5, "0s", 1), (0.7, "90s", 2)]),
    ],
)
def test_demand_response_damps_or_oscillates_at_the_rate_of_its_loop_gain(simulate, slope, delay, lag):
    """A disturbance comes back multiplied by -g, once for each wholesale period that the price takes to act."""
    kick = [{"start": "30s", "end": "90s", "load_change": 0.002}]
    overrides = {"feeders.main.flexible.slope": slope, "feeders.main.events": kick, "links.price.delay": delay}
    run = simulate("cloud-demand-response", TEN_MINUTES | overrides | {"timing.wholesale": "1min"})
    swing = np.array([price_at(run, 60 * minute) - price_at(run, 0) for minute in range(1, 11, lag)])
    gain = loop_gain(slope, run)
    assert swing[1:] / swing[:-1] == pytest.approx(-gain, rel=0.01)
    assert (abs(swing[-1]) > abs(swing[0])) == (gain > 1) == (slope == 0.7)


@pytest.mark.slow
@pytest.mark.parametrize("link", ["bids", "dispatch", "state"])
def test_total_loss_on_a_link_equals_having_no_market(simulate, link):
    without = simulate("cloud", SMALL_CLOUD | {"market.kind": "none"})
    run = simulate("cloud", SMALL_CLOUD | {f"links.{link}.loss": 1})
    assert_same_tables(run, without, ["wholesale", "feeders", "voltages", "trades"])
    assert_same_tables(run, without, ["accounts"], tolerance=1e-12)
    assert run.metrics["messages_lost"] == 3 * 101


def test_without_the_price_loads_draw_their_nominal_power_and_still_pay_the_true_price(simulate):
    deaf = simulate("cloud-demand-response", SMALL_CLOUD | {"links.price.loss": 1})
    assert_same_tables(deaf, simulate("cloud-inflexible", SMALL_CLOUD), ["feeders", "accounts"], tolerance=1e-12)


def test_a_delayed_dispatch_moves_power_and_money_only_from_its_arrival(simulate):
    run = simulate("cloud", SMALL_CLOUD | {"links.dispatch.delay": "4500ms"})
    head, trades = run.table("feeders").groupby("time_s").p_mw.sum(), run.table("trades")
    assert run.table("clearings").time_s.min() == 10
    assert head[10] == head[14] > head[15]
    assert trades.query("dp_mw != 0").time_s.min() == 14  # the cycle that ends at 15 s
    assert trades.query("payment != 0").time_s.min() == 15


@pytest.mark.parametrize("settlement", ["standing", "per_trade"])
def test_a_delayed_buyer_never_buys_twice(simulate, settlement):
    traders = [{"bus": 2, "side": "sell", "price": 5}, {"bus": 17, "side": "buy", "price": 9, "quantity": 0.0055}]
    poor = {"delay": "2s", "jitter": "4s", "loss": 0.3}
    overrides = {"feeders.main.traders": traders, "links.bids": poor, "links.dispatch": poor}
    run = simulate("two-party-trade", overrides | {"market.settlement": settlement})
    held = -run.table("trades").query("participant == 'buyer-17'").dp_mw.cumsum()
    assert held.is_monotonic_increasing
    assert held.max() == pytest.approx(0.0055) == run.table("clearings").bought_mw.sum()
    assert run.table("trades").query("participant != 'imbalance'").payment.sum() == pytest.approx(0, abs=1e-12)


def test_per_trade_pays_a_missed_trade_when_it_is_delivered_and_never_if_it_is_not(simulate):
    traders = [
        {"bus": 2, "side": "sell", "price": 5},
        {"bus": 17, "side": "buy", "price": 9, "quantity": 0.005, "end": "20s"},
    ]

    def paid(*outages):
        run = simulate("two-party-trade", {"feeders.main.traders": traders, "links.dispatch.outages": list(outages)})
        return run.table("accounts").set_index("participant").market_payment["seller-2"]

    assert paid({"start": "2s", "end": "9s"}) == pytest.approx(paid(), rel=1e-3)
    assert paid({"start": "0s", "end": "40s"}) == 0 < paid()


def test_an_outage_reaches_only_its_feeders_and_positions_still_close(simulate):
    outage = [{"start": "15s", "end": "40s", "feeders": ["main-2"]}]
    quiet = SMALL_CLOUD | {"timing.wholesale": "100s"}
    run, usual = simulate("cloud", quiet | {"links.dispatch.outages": outage}), simulate("cloud", quiet)
    power, usual_power = (
        r.table("feeders").pivot(index="time_s", columns="feeder", values="p_mw") for r in (run, usual)
    )
    assert power[["main-1", "main-3"]].equals(usual_power[["main-1", "main-3"]])
    assert power["main-2"][15] == power["main-2"][40] > power["main-2"][41]
    assert run.metrics["messages_lost"] == 25
    assert not run.table("accounts").position.any()


@pytest.mark.slow
@pytest.mark.timeout(1500)
def test_a_hundred_thousand_cycles_skip_no_step_and_keep_memory_flat(tmp_path):
    overrides = {"duration": "10010s", "timing.cycle": "100ms", "feeders.main.count": 2, "links.bids.jitter": "50ms"}
    process = subprocess.Popen([BIN / "gridtempo", "run", "busy", *as_flags(overrides), "--out", tmp_path])
    launcher, samples = psutil.Process(process.pid), []
    while process.poll() is None:
        try:
            if children := launcher.children():
                samples.append(sum(member.memory_info().rss for member in (launcher, *children)))
        except psutil.NoSuchProcess:
            pass
        time.sleep(0.5)
    assert process.returncode == 0
    run = open_run(tmp_path)
    assert (run.table("feeders").query("feeder == 'main-1'").time_s == np.arange(100_101) / 10).all()
    steps = [seconds["steps"] for name, seconds in run.profile.items() if name != "transmission"]
    assert steps == [100_101] * 4
    _, second, _, last = (np.median(quarter) for quarter in np.array_split(samples, 4))
    assert last < 1.05 * second
