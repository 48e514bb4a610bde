"""Retail tariffs: their prices, how customers answer them, and the bills."""

import numpy as np
import pandas as pd
import pytest

from gridtempo.federates.errors import InputError
from gridtempo.federates.mechanisms.tariff.bidding import draw_under_tariff
from gridtempo.federates.resources.flexibility import Flexibility
from gridtempo.federates.timebase import HOUR
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_for
from gridtempo.federations.plan.expected_prices import retail_prices
from gridtempo.federations.plan.market_views import GroupFacts
from gridtempo.federations.plan.profiles import clock_at_start
from gridtempo.federations.study.jobs import inflexible_twin
from support import assert_same_tables

WHOLESALE = {"step": "15min", "values": [50, 20, 90, 40]}
SMALL = {
    "duration": "1h",
    "start": "11:00",
    "timing.record": "1min",
    "transmission.prices": WHOLESALE,
    "feeders.main": {
        "flexible": {"share": 0.3, "slope": 0.002},
        "devices": {
            "heating": {"kind": "heat-pump", "count": 6, "buses": [7]},
            "batteries": {"kind": "battery", "count": 6, "buses": [8]},
            "panels": {"kind": "pv", "count": 2, "buses": [14]},
        },
    },
    "market.kind": "tariff",
}
PEAK = {"start": "11:20", "end": "11:47", "price": 200, "export_price": 150}
TIME_OF_USE = SMALL | {"market.tariff": {"prices": 100, "export_prices": 10, "time_of_use": [PEAK]}}


def settings_with(tariff, **more):
    return load_settings("mixed-devices", {"market.kind": "tariff", "market.tariff": tariff} | more)


def bills(run):
    accounts = run.table("accounts").groupby("participant", observed=True)
    return -(accounts.energy_payment.sum() + accounts.market_payment.sum())


def test_times_of_use_follow_the_clock_past_midnight_on_every_day():
    periods = [{"start": "22:00", "end": "06:00", "price": 30}, {"start": "14:00", "end": "17:00", "export_price": 5}]
    prices = retail_prices(settings_with({"prices": 80, "time_of_use": periods}, duration="48h"), "main")
    hour_of_day = [(15 + hour) % 24 for hour in range(48)]
    imports = [30 if hour >= 22 or hour < 6 else 80 for hour in hour_of_day]
    exports = [5 if 14 <= hour < 17 else price for hour, price in zip(hour_of_day, imports, strict=True)]
    assert prices.imports.means(np.arange(49) * HOUR) == pytest.approx(imports)
    assert prices.exports.means(np.arange(49) * HOUR) == pytest.approx(exports)


def test_without_prices_it_is_flat_at_the_mean_wholesale_price():
    assert retail_prices(load_settings("mixed-devices", SMALL), "main").imports.values == pytest.approx([50])


def test_devices_bid_around_the_tariffs_mean():
    usual = GroupFacts(load_settings("mixed-devices", TIME_OF_USE), "main").portfolio.usual_price
    assert np.ravel(usual.at(0)) == pytest.approx((100 * 33 + 200 * 27) / 60)


def test_a_tariff_far_from_the_demand_curves_reference_is_warned_of():
    far = SMALL | {"market.tariff.prices": 400}
    anchored = far | {"feeders.main.flexible.reference_price": 400}
    warned = [
        "set flexible.reference_price" in str(warnings_for(load_settings("mixed-devices", case)))
        for case in (far, anchored, SMALL)
    ]
    assert warned == [True, False, False]


def test_a_groups_file_leads_from_the_scenario_replaces_the_series_and_keeps_the_twins_clock(tmp_path):
    (tmp_path / "rates.csv").write_text("time,price\n2024-01-01 16:00,70\n2024-01-01 17:00,90\n2024-01-01 18:00,60\n")
    (tmp_path / "mine.yaml").write_text(
        "duration: 2h\ntimezone: Europe/Madrid\nmarket: {kind: tariff, tariff: {prices: 1, export_prices: 2}}\n"
        "feeders: {main: {market: {tariff: {prices: rates.csv}}}}\n"
    )
    settings = load_settings(tmp_path / "mine.yaml")
    prices = retail_prices(settings, "main")
    assert [prices.imports.at(0), prices.imports.at(HOUR), prices.exports.at(0)] == [70, 90, 2]
    assert clock_at_start(settings).hour == clock_at_start(inflexible_twin(settings)).hour == 16


@pytest.mark.parametrize(
    ("periods", "message"),
    [
        ([{"start": "22:00", "end": "06:00", "price": 1}, {"start": "05:00", "end": "07:00", "price": 2}], "overlaps"),
        ([{"start": "05:00", "end": "05:00", "price": 1}], "is the same time"),
        ([{"start": "05:00", "end": "06:00"}], "sets no price"),
    ],
)
def test_a_bad_time_of_use_is_refused(periods, message):
    with pytest.raises(InputError, match=f"market.tariff.time_of_use.*{message}"):
        settings_with({"time_of_use": periods})


@pytest.mark.parametrize(
    ("import_price", "export_price", "draw_mw"), [(30, 10, 1), (90, 10, 0), (90, 70, -1), (30, 65, 1), (30, 95, -1)]
)
def test_a_battery_charges_by_the_import_price_and_discharges_by_the_export_price(import_price, export_price, draw_mw):
    one = np.ones((1, 1))
    battery = Flexibility(
        low_mw=-one,
        high_mw=one,
        bid=40 * one,
        ask=60 * one,
        usual_mw=0 * one,
        expected_mw=one,
        priority=one,
        urgency=one,
    )
    assert draw_under_tariff(battery, import_price=import_price * one, export_price=export_price) == draw_mw


def test_bills_match_a_hand_calculation_and_money_balances(simulate):
    run = simulate("mixed-devices", TIME_OF_USE)
    accounts = run.table("accounts").set_index("participant")
    loads = accounts[accounts["class"] == "inflexible"]
    assert bills(run)[loads.index].to_numpy() == pytest.approx(loads.energy_mwh * (100 * 33 + 200 * 27) / 60)

    draw_mw = run.table("resources").pivot(index="time_s", columns="resource", values="p_mw").iloc[:60]
    in_peak = (draw_mw.index >= 20 * 60) & (draw_mw.index < 47 * 60)
    assert bills(run)["heating"] == pytest.approx(draw_mw.heating @ np.where(in_peak, 200, 100) / 60)
    assert bills(run)["panels"] == pytest.approx(draw_mw.panels @ np.where(in_peak, 150, 10) / 60)
    assert bills(run)["panels"] < 0 < bills(run)["heating"]

    statements = run.table("statements")
    assert statements[["wholesale", "distribution"]].sum().to_numpy() == pytest.approx(0, abs=1e-9)
    assert run.table("trades").payment.sum() == pytest.approx(0, abs=1e-9)
    metered = accounts.drop("imbalance")
    assert run.metrics["retailer_margin"] == pytest.approx(run.metrics["tariff_bills"] + metered.energy_payment.sum())
    assert run.metrics["resource_cost"] == pytest.approx(bills(run)[["heating", "batteries", "panels"]].sum())
    assert loads.energy_payment.to_numpy() == pytest.approx(-50 * loads.energy_mwh)


def test_a_tariff_at_the_wholesale_price_gives_the_draws_of_wholesale(simulate):
    tariff = simulate("mixed-devices", SMALL | {"market.tariff.prices": WHOLESALE})
    wholesale = simulate("mixed-devices", SMALL | {"market.kind": "wholesale"})
    assert_same_tables(tariff, wholesale, ["resources", "feeders", "voltages"])
    assert tariff.metrics["retailer_margin"] == pytest.approx(0, abs=1e-9)
    pd.testing.assert_series_equal(bills(tariff).drop("retailer"), bills(wholesale))


@pytest.mark.slow
def test_a_change_between_steps_is_billed_from_its_instant_asleep_or_awake(simulate):
    loads_only = TIME_OF_USE | {"feeders.main.devices": {}, "timing.devices": "7min", "timing.wholesale": "3min"}
    sleeping = simulate("mixed-devices", loads_only)
    assert_same_tables(sleeping, simulate("mixed-devices", loads_only | {"skip_quiet": False}), tolerance=1e-12)
    loads = sleeping.table("accounts").set_index("participant").query("`class` == 'inflexible'")
    assert bills(sleeping)[loads.index].to_numpy() == pytest.approx(loads.energy_mwh * 145)
