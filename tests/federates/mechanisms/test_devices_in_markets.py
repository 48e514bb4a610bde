"""Every kind of device in every market, and the matcher's two cases."""

import numpy as np
import pytest

from gridtempo.federations import InputError, load
from support import assert_same_tables

KINDS = ("heat-pump", "air-conditioner", "water-heater", "car", "battery", "pv")
EVERY_KIND = {
    "feeders.main.devices": {kind: {"kind": kind, "count": 8, "buses": [18, 33]} for kind in KINDS},
    "feeders.main.devices.car": {"kind": "car", "count": 8, "soc_start": 0.8, "arrival": "15:30", "departure": "18:45"},
    "feeders.main.devices.heat-pump.setpoint_c": 35,
    "feeders.main.devices.air-conditioner.setpoint_c": 15,
    "feeders.main.prosumers.generators.engine": {"bus": 9, "max_kw": 20, "linear_cost": 60},
    "feeders.main.load_profile": {"values": [0.5]},
    "feeders.main.limits.line_limits_mw": {"1-2": 1.93},
    "weather": {"mean_c": 25, "swing_c": 1},
    "duration": "4h",
    "transmission.prices.values": [54, 48, 63, 68],  # so that a car that plans has a reason to wait
    "timing.cycle": "30s",
    "market.negotiation": {"horizon": "4h", "every": "4h", "slot": "20min", "tolerance_kw": 1},
    "market.auction.interval": "5min",
    "market.margin": 0.005,
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["none", "wholesale", "differential", "auction", "matcher", "negotiation"])
def test_every_kind_of_device_takes_part_with_comfort_and_deadlines_kept(simulate, kind):
    run, usual = (simulate("mixed-devices", EVERY_KIND | {"market.kind": one}) for one in (kind, "none"))
    assert run.metrics["discomfort_kh"] == run.metrics["unmet_mwh"] == 0
    resources, accounts = run.table("resources").set_index(["resource", "time_s"]), run.table("accounts")
    assert resources.state_mean["battery"].iloc[-1] == pytest.approx(resources.state_mean["battery"].iloc[0])
    assert accounts.groupby("participant").energy_mwh.sum()["pv"] < 0
    assert accounts.market_payment.sum() == pytest.approx(0, abs=1e-9)
    assert accounts.set_index("participant").energy_mwh["imbalance"] == pytest.approx(run.metrics["loss_mwh"], rel=0.03)
    if kind != "none":
        moved = (resources.p_mw - usual.table("resources").set_index(["resource", "time_s"]).p_mw).abs()
        assert (moved.groupby("resource").max().drop("pv") > 1e-3).all()
    if kind not in ("none", "wholesale"):
        assert run.metrics["overload_s"] < 0.5 * usual.metrics["overload_s"]


@pytest.mark.slow
def test_the_matcher_gives_the_same_tables_in_any_placement(simulate):
    lossy = EVERY_KIND | {
        "duration": "1h",
        "feeders.main.count": 2,
        "links.bids.loss": 0.3,
        "links.dispatch.delay": "70s",
    }
    other = lossy | {"placement": "by-role", "skip_quiet": False, "feeders_per_federate": 2}
    assert_same_tables(
        simulate("mixed-devices", lossy), simulate("mixed-devices", other), ("resources", "feeders", "prices")
    )


@pytest.mark.slow
def test_the_five_minute_auction_holds_the_feeders_rating(simulate):
    run, usual = simulate("feeder-congestion"), simulate("feeder-congestion", {"market.kind": "none"})
    assert usual.metrics["overload_s"] > 3600
    assert run.metrics["overload_s"] == run.metrics["discomfort_kh"] == 0
    head = run.table("feeders").set_index("time_s").loading_max
    premium = run.table("prices").query("bus == 18").set_index("time_s").dlmp_congestion
    assert premium.max() > 1
    assert head[premium.shift(1) > 0.1].min() > 0.97


def assert_tracks(run):
    assert run.metrics["tracking_correlation"] >= 0.9
    assert run.metrics["tracking_slope"] == pytest.approx(1, abs=0.1)
    assert run.metrics["discomfort_kh"] == 0
    tracking = run.table("tracking")
    assert 0.005 < tracking.requested_mw.abs().max() <= 0.01 + 1e-12
    assert np.corrcoef(tracking.requested_mw, tracking.delivered_mw)[0, 1] == pytest.approx(
        run.metrics["tracking_correlation"]
    )


@pytest.mark.slow
def test_heat_pumps_follow_the_wind_with_far_fewer_messages_when_event_driven(simulate):
    periodic = simulate("wind-balancing", {"duration": "14d"})
    on_events = simulate("wind-balancing", {"duration": "14d", "market.matcher.bids": "event-driven"})
    assert_tracks(periodic)
    assert_tracks(on_events)
    assert on_events.metrics["device_messages"] <= 0.36 * periodic.metrics["device_messages"]
    assert on_events.metrics["tracking_correlation"] == pytest.approx(
        periodic.metrics["tracking_correlation"], abs=0.02
    )


@pytest.mark.slow
@pytest.mark.parametrize("duration", ["2d", "14d"])
def test_heat_pumps_follow_a_wind_file(simulate, shared_data, duration):
    files = {"wind": "REAL_TIME_wind_january.csv", "wind_forecast": "DAY_AHEAD_wind_january.csv"}
    weather = {
        f"weather.{key}": {"file": str(shared_data / "wind" / name), "column": "317"} for key, name in files.items()
    }
    assert_tracks(simulate("wind-balancing", weather | {"duration": duration, "timezone": "UTC"}))


def test_the_twins_mean_is_what_the_devices_draw_without_a_market(simulate):
    expected_mw = simulate("wind-balancing", {"duration": "36h"}).table("tracking").expected_mw.to_numpy()
    alone = simulate("wind-balancing", {"duration": "36h", "market.kind": "none", "timing.record": "1min"})
    drawn_mw = alone.table("resources").p_mw.to_numpy()[:-1].reshape(-1, 15).mean(axis=1)
    assert drawn_mw.mean() == pytest.approx(expected_mw.mean(), rel=0.02)
    assert 0.002 < (drawn_mw - expected_mw).std() < 0.008


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("feeders.main.devices.cars.cop", 3, "does not apply to a car; its keys are rated_kw"),
        ("feeders.main.devices.heating.rated_kw", [3, 2], "the lowest and then the highest"),
        ("feeders.main.devices.heating.deadband_k", 2, "must not exceed comfort_k"),
        ("feeders.main.devices.heating.buses", [99], "case33bw has no bus 99"),
        ("feeders.main.devices.more", {"kind": "fridge", "count": 2}, "must be 'heat-pump'"),
        ("feeders.main.devices", {}, "has nobody to bid in it"),
        ("feeders.big", {"count": 6, "devices": {"a": {"kind": "pv", "count": 10**6}}}, "of 5,000,000 at most"),
        ("market.matcher.interval", "25s", "must be a multiple of timing.cycle, 10s"),
    ],
)
def test_a_mistake_in_the_devices_is_named(key, value, message):
    with pytest.raises(InputError, match=message):
        load("mixed-devices", {key: value})
