"""Fast reserves from devices."""

import numpy as np
import pytest
from frequency_support import REFERENCE

from gridtempo.federates.errors import InputError
from gridtempo.federates.market.reserves import clear_reserves
from gridtempo.federates.messages import ReserveAwards, ReserveOffers
from gridtempo.federates.resources.portfolio import Portfolio
from gridtempo.federates.timebase import MINUTE
from gridtempo.federations import load, run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.plan.federates import plan_federates

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The losses are small at the feeder's first bus, so the devices' response is the head's.
AT_THE_HEAD = {"feeders.main.devices.batteries.buses": [2], "duration": "8s"}
COARSE = {"timing.devices": "100ms", "timing.physics": "100ms"}
# A stiff grid, which stays low for minutes, so that long steps will do.
SLOW = {
    "timing": {"cycle": "10s", "devices": "10s", "physics": "10s", "wholesale": "5min"},
    "transmission.frequency": {"base_mw": 2000},
    "transmission.events": [{"start": "1min", "loss_mw": 200}],
    "transmission.prices": {"values": [30], "step": "1h"},
    "reserves.fast.control": "threshold",
    "reserves.fast.threshold_hz": 0.2,
    "duration": "40min",
}


def population_of(overrides):
    specs = plan_federates(load_settings("lost-unit", overrides))
    return next(spec.config for spec in specs if spec.role == "population")


def delayed_droop_hz(delay_s, duration_s, step_s=2e-4):
    """The scenario's frequency as a delay equation, by Euler's method: 1.5 MW on a droop from 0.036 to 0.5 Hz."""
    keys = REFERENCE
    deviation = np.zeros(round(duration_s / step_s) + 1)
    slow_power = 0.0
    for step in range(len(deviation) - 1):
        fall_hz = -60 * deviation[max(step - round(delay_s / step_s), 0)]
        imbalance = (2 * (step * step_s >= 1.005) - 1.5 * min(max((fall_hz - 0.036) / 0.464, 0), 1)) / 20
        wanted = -deviation[step] / keys["droop"]
        power = keys["fast_share"] * wanted + slow_power - imbalance - keys["damping"] * deviation[step]
        deviation[step + 1] = deviation[step] + step_s * power / (2 * keys["inertia_s"])
        slow_power += step_s * ((1 - keys["fast_share"]) * wanted - slow_power) / keys["reheat_s"]
    return np.arange(len(deviation)) * step_s, 60 * (1 + deviation)


def assert_books_balance(result):
    statements = result.table("statements")
    assert statements.total.sum() == pytest.approx(0, abs=1e-6)
    paid = result.table("trades").payment.clip(lower=0).sum()
    assert paid == pytest.approx(result.table("accounts").market_payment.clip(lower=0).sum(), rel=1e-6)


def test_a_battery_keeps_its_reserves_power_and_energy_out_of_its_bids():
    keys = {"duration": "1d", "timing.devices": "1min", "timing.physics": "1min", "timing.cycle": "1min"}
    portfolio = Portfolio(population_of(keys).participants.portfolio)
    for minute in range(180):
        portfolio.step(minute * MINUTE, lambda able: able.low_mw)
        assert portfolio.draw_mw.min() >= -0.015
    assert portfolio.draw_mw == pytest.approx(0)
    assert portfolio.fleets[0].state() == pytest.approx(0.1 + 15 / 6 / 0.95 / 60)
    assert portfolio.reserve_room_mw(np.full(100, 10 * MINUTE)) == pytest.approx(0.015)


def test_the_cheapest_offers_meet_the_frequencys_demand():
    reserves = population_of({}).reserves
    offers = ReserveOffers.zeros(3, pool=4)
    awards = ReserveAwards.zeros(3, pool=4)
    offers.mw[:] = [1, 2, 3, 4]
    offers.price[:] = [9, 5, 1, 7]
    hz = np.array([59.964 - 0.6 * 0.464, 59.99, 59])
    clear_reserves(reserves, offers, awards, hz, is_open=np.array([True, True, False]))
    np.testing.assert_allclose(awards.mw, [[0, 2, 3, 1], [0] * 4, [0] * 4], atol=1e-9)
    assert awards.price[:, 0].tolist() == [7, 0, 0]


@pytest.mark.parametrize("delay_s", [0.1, pytest.param(1.5, marks=pytest.mark.slow)])
def test_local_droop_follows_its_delay_equation(simulate, delay_s):
    keys = {"reserves.fast.control": "droop", "reserves.fast.delay": f"{delay_s}s", "market.kind": "none"}
    result = simulate("lost-unit", AT_THE_HEAD | keys)
    rows = result.table("frequency")
    time_s, hz = delayed_droop_hz(delay_s + 0.005, 8)  # a response holds for a step of 10 ms
    np.testing.assert_allclose(rows.hz, np.interp(rows.time_s, time_s, hz), atol=2e-3)
    assert result.metrics["frequency_nadir_hz"] == pytest.approx(hz.min(), abs=1e-3)
    assert result.metrics["reserve_payments"] == pytest.approx(10 * 1.5 * 8 / 3600)
    assert_books_balance(result)


@pytest.mark.slow
def test_the_market_answers_a_cycle_and_its_links_late(simulate):
    links = {
        "links.state.delay": "1s",
        "links.dispatch.delay": "500ms",
        "transmission.prices": SLOW["transmission.prices"],
    }
    result = simulate("lost-unit", AT_THE_HEAD | COARSE | links)
    reserve = result.table("reserves").set_index("time_s")
    frequency = result.table("frequency")
    # The clearing at 3 s is the first to have heard of the fall, as it was at 2 s.
    assert reserve.index[reserve.called_mw > 0][0] == 3.5
    fall_hz = 60 - np.interp(2, frequency.time_s, frequency.hz)
    assert reserve.response_mw[3.5] == pytest.approx(1.5 * min((fall_hz - 0.036) / 0.464, 1), abs=1e-6)
    assert result.metrics["reserve_payments"] > 10 * 1.5 * 8 / 3600
    assert_books_balance(result)


@pytest.mark.slow
def test_batteries_sustain_their_reserve_and_then_recharge(simulate):
    result = simulate("lost-unit", SLOW | {"market.kind": "none", "reserves.fast.recharge_share": 1})
    draw = result.table("resources").set_index("time_s")
    assert draw.p_mw.loc[80:630].to_numpy() == pytest.approx(-1.5)
    assert draw.p_mw.max() == pytest.approx(1.5)
    assert draw.state_mean.iloc[-1] == pytest.approx(0.5)
    assert draw.p_mw.clip(lower=0).sum() == pytest.approx(-draw.p_mw.clip(upper=0).sum() / 0.95**2)
    assert result.metrics["reserve_shortfall_mwh"] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
def test_loads_give_what_comfort_and_deadlines_allow_and_then_rebound(simulate):
    devices = {
        "heating": {"kind": "heat-pump", "count": 200},
        "cars": {"kind": "car", "count": 50, "arrival": "00:00", "departure": "00:40", "soc_start": 0.85},
    }
    devices["cars"] |= {"capacity_kwh": 75}
    keys = SLOW | {"feeders.main.devices": devices, "reserves.fast.resources": list(devices), "market.kind": "none"}
    keys |= {"reserves.fast.share": 1, "weather": {"mean_c": 2, "swing_c": 0}}
    called = simulate("lost-unit", keys)
    uncalled = simulate("lost-unit", keys | {"reserves.fast.control": "none"})
    change_mw = [result.table("resources").set_index(["resource", "time_s"]).p_mw for result in (called, uncalled)]
    change_mw = change_mw[0] - change_mw[1]
    for name in devices:
        assert change_mw[name][80] < -0.1
        assert change_mw[name].loc[700:].max() > 0.03
    assert called.metrics["discomfort_kh"] == called.metrics["unmet_mwh"] == 0
    assert called.metrics["reserve_shortfall_mwh"] == pytest.approx(0, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["auction", "matcher", "negotiation", "optimal", "tariff"])
def test_a_reserve_works_beside_each_market(simulate, kind):
    keys = SLOW | {"market.kind": kind, "duration": "20min", "feeders.main.devices.batteries.count": 8}
    if kind == "tariff":
        keys["market.tariff.prices"] = SLOW["transmission.prices"]
    elif kind != "optimal":
        keys |= {"reserves.fast.control": "market", "reserves.fast.full_hz": 0.2}
    result = simulate("lost-unit", keys)
    assert result.table("reserves").response_mw.max() == pytest.approx(0.12)
    assert result.table("resources").p_mw.abs().max() <= 0.24 + 1e-9
    assert result.table("statements").total.sum() == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_a_seller_is_not_paid_for_what_the_reserve_gives(simulate):
    seller = {"name": "fleet", "devices": ["batteries"]}
    keys = {"duration": "1h", "timing.devices": "1min", "timing.physics": "1min", "timing.cycle": "1min"}
    keys |= {"feeders.main.devices": {"batteries": {"kind": "battery", "count": 20}}, "exchange.sellers": [seller]}
    keys |= {key: SLOW[key] for key in ("transmission.frequency", "transmission.events")} | {"duration": "3h"}
    reserve = {"resources": ["batteries"], "threshold_hz": 0.2}
    called = simulate("exchange-day", keys | {"reserves.fast": reserve | {"control": "threshold"}})
    uncalled = simulate("exchange-day", keys | {"reserves.fast": reserve | {"control": "none"}})
    assert called.metrics["reserve_delivered_mwh"] > 0
    for column in ("metered_mw", "true_baseline_mw"):
        np.testing.assert_allclose(called.table("reductions")[column], uncalled.table("reductions")[column], atol=1e-6)


@pytest.mark.slow
def test_a_warm_up_is_not_paid(simulate):
    result = simulate("lost-unit", SLOW | {"duration": "5min", "warm_up": "5min", "market.kind": "wholesale"})
    assert result.metrics["reserve_payments"] == pytest.approx(10 * 1.5 / 12)
    assert result.metrics["market_payments"] == pytest.approx(10 * 1.5 / 12)


@pytest.mark.slow
def test_a_hardware_battery_answers_within_its_limits(tmp_path):
    keys = {
        "duration": "8s",
        "feeders.main.events": [],
        "market.kind": "none",
        "transmission.frequency.base_mw": 500,
        "transmission.events": [{"start": "1s", "loss_mw": 50}],
        "reserves.fast": {"resources": ["battery"], "control": "threshold", "share": 1},
    }
    result = run("hardware-battery", keys, out=tmp_path)
    hardware = result.table("hardware")
    assert hardware.setpoint_mw.max() == pytest.approx(0.08)  # the entry's rating, below the battery's
    reserve = result.table("reserves")
    assert reserve.response_mw.iloc[-1] == pytest.approx(hardware.measured_mw.iloc[-3], abs=2e-3)
    assert reserve.shortfall_mw.iloc[-1] == pytest.approx(reserve.held_mw.iloc[-1] - 0.08, abs=2e-3)
    np.testing.assert_allclose(reserve.rate, 10 * (reserve.held_mw - reserve.shortfall_mw))


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"transmission.frequency": None}, "need a frequency"),
        ({"market.kind": "wholesale"}, "needs an operator"),
        ({"reserves.fast.resources": ["bateries"]}, "did you mean 'batteries'"),
        ({"feeders.main.devices.sun": {"kind": "pv", "count": 1}, "reserves.fast.resources": "sun"}, "cannot hold"),
        ({"reserves.second": {"resources": "batteries"}}, "already holds fast"),
        ({"reserves.fast.full_hz": 59.5}, "how far the frequency has fallen"),
        ({"external.market-main": {}}, "needs our own market-main"),
    ],
)
def test_mistakes_are_refused(overrides, complaint):
    with pytest.raises(InputError, match=complaint):
        load("lost-unit", overrides)
