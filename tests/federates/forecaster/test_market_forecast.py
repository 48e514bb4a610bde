"""The forecaster learns from the simulated market: its past, what it records, and who plans on it."""

import numpy as np
import pandas as pd
import pytest

from gridtempo.federates.hourly_means import Clearings, HourlyMeans
from gridtempo.federates.resources.price_outlook import PriceOutlook
from gridtempo.federates.timebase import DAY, HOUR, MINUTE
from gridtempo.federates.transmission.dispatch import EconomicDispatch
from gridtempo.federations import run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_before_run
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.grids import planned_transmission
from gridtempo.federations.plan.history import history_of
from gridtempo.federations.plan.past_load import past_load
from support import assert_same_tables

MARKET = {
    "forecast.source": "market",
    "exchange": None,
    "feeders.main.count": 3,
    "timing": {"cycle": "10min", "wholesale": "20min", "physics": "20min", "devices": "20min", "record": "1h"},
}
BATTERIES = {"feeders.main.devices": {"batteries": {"kind": "battery", "count": 5}}, "market.kind": "wholesale"}
CONGESTED = {"feeders.main.bus": [7, 5, 7], "transmission.line_limits_mw": {"8-9": 40}}
OVER_MIDNIGHT = MARKET | BATTERIES | CONGESTED | {"start": "22:00", "duration": "210min"}
pytestmark = pytest.mark.filterwarnings("ignore:.*the forecaster's past")


def planned(overrides):
    return {spec.name: spec for spec in plan_federates(load_settings("exchange-day", MARKET | overrides))}


def warning_kinds(overrides):
    return [warning["kind"] for warning in warnings_before_run(load_settings("exchange-day", overrides))]


def series(result, name):
    return result.table("forecasts").query("series == @name").set_index("time_s")


def price_file(folder, days):
    times = pd.date_range("2021-03-01", periods=48 * days, freq="30min", tz="UTC")
    pd.DataFrame({"time": times, "price": np.arange(len(times))}).to_csv(folder / "prices.csv", index=False)
    return {"file": str(folder / "prices.csv")}


@pytest.mark.parametrize("period_min", [5, 25, 60, 90, 150])
def test_hourly_means_are_those_of_each_minute(period_min):
    end_min = 7 * 60 + 20
    values = np.random.default_rng(0).normal(size=end_min // period_min + 1)
    by_minute = np.repeat(values, period_min)[:end_min]
    means = HourlyMeans(1, Clearings(period=period_min * MINUTE, end=end_min * MINUTE))
    sent = None
    for minute in range(end_min):
        if minute % period_min == 0 and means.add(minute * MINUTE, by_minute[minute : minute + 1]):
            sent = (means.hour, means.mean[0], means.latest[0])
        if minute % 60 == 59 or minute == end_min - 1:
            hour, mean, latest = sent
            expected = by_minute[minute // 60 * 60 : minute + 1].mean()
            assert (mean if hour == minute // 60 else latest) == pytest.approx(expected)


def test_the_past_is_near_a_dispatch_of_each_hour_and_takes_few(monkeypatch):
    settings = load_settings("exchange-day", MARKET | CONGESTED)
    clear = EconomicDispatch.clear
    loads = []
    monkeypatch.setattr(EconomicDispatch, "clear", lambda self, load: loads.append(load) or clear(self, load))
    specs = {spec.name: spec for spec in plan_federates(settings)}
    assert len(loads) < 100

    load = past_load(settings, history_of(settings), [specs["population-main"].config], knows_the_run=False)
    dispatch = EconomicDispatch(planned_transmission(settings)[0], 10_000)
    hours = np.arange(5, 8760, 211)
    exact = np.array([dispatch.clear(load.by_bus_mw(hour)).lmp[[4, 6]] for hour in hours]).T
    assert np.ptp(exact, axis=0).mean() > 5
    np.testing.assert_allclose(specs["forecaster"].config.market.price[:, hours], exact, rtol=0.01)


def test_actual_values_are_what_cleared_at_each_bus(simulate):
    result = simulate("exchange-day", OVER_MIDNIGHT)
    wholesale = result.table("wholesale")
    minutes = np.arange(210) * 60.0

    def hourly(values):
        return values.reindex(minutes, method="ffill").groupby(minutes // 3600).mean().to_numpy()

    price = {bus: hourly(wholesale.query("bus == @bus").set_index("time_s").lmp) for bus in (5, 7)}
    assert (price[5] > 1.5 * price[7]).all()
    for name, cleared in [
        ("price at 5", price[5]),
        ("price at 7", price[7]),
        ("price", (price[5] + 2 * price[7]) / 3),
        ("load", hourly(wholesale.groupby("time_s").load_mw.sum())),
    ]:
        assert series(result, name).actual.to_numpy() == pytest.approx(cleared)
        assert series(result, name).forecast.to_numpy() == pytest.approx(cleared, rel=0.08)


@pytest.mark.parametrize("has_stand_in", [False, True])
def test_each_feeder_plans_at_the_level_of_its_own_bus(has_stand_in):
    other_group = {"feeders.town": {"bus": 8, "devices": BATTERIES["feeders.main.devices"]}}
    specs = planned(BATTERIES | CONGESTED | other_group | {"external": {"forecaster": {}} if has_stand_in else {}})
    outlooks = [specs[f"population-{name}"].config.participants.portfolio.outlook for name in ("main", "town")]
    level = np.concatenate([outlook.imports.mean(0, DAY)[:, 0] for outlook in outlooks])
    by_site = None if has_stand_in else np.repeat(level[[1, 0, 3], None], 25, axis=1)  # buses 5, 7 and 8
    planned_on = []
    for outlook in map(PriceOutlook, outlooks):
        outlook.hear_forecast(0, np.full(24, level.mean()), by_site)
        planned_on.append(outlook.expected(0, DAY).imports.at(HOUR)[:, 0])
    assert len(set(level.round(1))) > 1
    assert np.concatenate(planned_on) == pytest.approx(level)


@pytest.mark.slow
def test_tomorrows_forecast_learns_what_no_past_could_show(simulate):
    """A lasting rise of the load is no part of the past, and the naive model repeats a Wednesday on Thursday."""
    hourly = {"wholesale": "1h", "physics": "1h", "devices": "1h"}
    rise = {"feeders.main.events": [{"start": "0s", "load_change": 0.5}]}
    keys = {"forecast.model": "naive", "duration": "2d", "timing": hourly, "feeders.main.count": 10}
    price = series(simulate("exchange-day", MARKET | keys | rise), "price")
    first_day, second_day = price.iloc[:24], price.iloc[24:]
    assert (first_day.forecast < 0.97 * first_day.actual).all()
    assert second_day.forecast.to_numpy() == pytest.approx(first_day.actual)


@pytest.mark.slow
def test_a_perfect_forecast_knows_the_loads_the_sun_and_the_devices(simulate):
    devices = {"panels": {"kind": "pv", "count": 200}, "homes": {"kind": "heat-pump", "count": 200}}
    keys = {"forecast.model": "perfect", "feeders.main.devices": devices, "timing.devices": "5min", "start": "06:00"}
    keys |= {"duration": "6h", "feeders.main.solar": {"share": 0.5, "profile": {"values": [0, 1], "step": "2h"}}}
    load = series(simulate("exchange-day", MARKET | keys | {"timing.physics": "5min"}), "load")
    assert load.forecast.to_numpy() == pytest.approx(load.actual, abs=0.8)  # of 5 MW of solar, and 3 MW of panels


@pytest.mark.slow
def test_under_a_day_ahead_market_the_past_is_priced_like_the_committed_units(simulate):
    keys = {"forecast.model": "naive", "transmission.renewables.wind.actual": None, "day_ahead.renewable_error": 0}
    result = simulate("evening-peak", keys | {"timing": MARKET["timing"], "feeders.main.devices": {}})
    price = series(result, "price")
    assert price.forecast.median() == pytest.approx(price.actual.median(), rel=0.05)
    assert (price.forecast - price.actual).abs().median() < 2  # of prices from 10 to 36 $/MWh
    assert "history" in [warning["kind"] for warning in result.warnings]


def test_replayed_prices_bring_their_own_past(tmp_path):
    keys = {"transmission.prices": price_file(tmp_path, days=12), "start": "2021-03-11"}
    config = planned(keys)["forecaster"].config
    past = config.market.price[0, : config.first_hour]
    np.testing.assert_allclose(past[np.isfinite(past)], 0.5 + 2 * np.arange(240))
    assert warning_kinds(MARKET | keys) == []


def test_replayed_prices_without_a_past_repeat_their_first_day_and_warn(tmp_path):
    keys = {"transmission.prices": price_file(tmp_path, days=2)}
    config = planned(keys)["forecaster"].config
    past = config.market.price[0, : config.first_hour]
    np.testing.assert_allclose(past[np.isfinite(past)], np.tile(0.5 + 2 * np.arange(24), 7))
    assert warning_kinds(MARKET | keys | {"timing": {}}) == ["history"]


@pytest.mark.parametrize(
    ("price", "keys", "warns"),
    [
        (50, {}, True),
        (22, {}, False),
        (50, {"history.sets_price": True}, False),
        (50, {"forecast.source": "market"}, False),
        (50, {"transmission.prices": {"values": [52]}}, False),
        (22, {"transmission.prices": {"values": [52]}}, True),
    ],
)
def test_a_history_far_from_the_simulated_price_gets_a_warning(tmp_path, price, keys, warns):
    times = pd.date_range("2021-03-01", periods=240, freq="h", tz="UTC")
    pd.DataFrame({"time": times, "price": price, "load": 900}).to_csv(tmp_path / "history.csv", index=False)
    kinds = warning_kinds({"history.file": str(tmp_path / "history.csv"), "forecast.source": None} | keys)
    assert kinds == ["history-price"] * warns


def test_under_a_day_ahead_market_the_warning_blames_no_bids_and_has_a_remedy_that_is_allowed():
    keys = {"day_ahead": {}, "duration": "2h", "feeders.main.devices.cars": {"kind": "car", "count": 2}}
    (warning,) = warnings_before_run(load_settings("exchange-day", keys | {"market.kind": "wholesale"}))
    assert warning["message"].endswith("day-ahead price, are of another market; set forecast.source: market")


@pytest.mark.slow
def test_the_papers_case_says_in_its_results_that_it_bids_on_another_price(simulate):
    result = simulate("exchange-day", {"duration": "1h", "feeders.main.count": 1})
    assert [warning["kind"] for warning in result.warnings] == ["history-price"]


def test_the_negotiation_schedules_on_the_forecast_also_without_planners():
    cars = {"cars": {"kind": "car", "count": 5, "strategy": "rule"}}
    specs = planned({"market.kind": "negotiation", "feeders.main.devices": cars, "timing": {"devices": "5min"}})
    assert "forecast" in specs["population-main"].inputs


@pytest.mark.slow
@pytest.mark.parametrize("change", [{"skip_quiet": False}, {"placement": "by-role"}], ids=str)
def test_placement_and_skipping_change_nothing(simulate, change):
    tables = ("forecasts", "resources", "wholesale")
    assert_same_tables(
        simulate("exchange-day", OVER_MIDNIGHT), simulate("exchange-day", OVER_MIDNIGHT | change), tables
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["transmission", "forecaster"])
def test_a_stand_in_needs_only_the_released_signals(simulate, tmp_path, name):
    keys = OVER_MIDNIGHT if name == "transmission" else OVER_MIDNIGHT | {"feeders.main.bus": 7}
    ours = simulate("exchange-day", keys | {"record.boundaries": [name]})
    recording = ours.folder / f"boundaries/{name}.txt"
    signals = {line.split()[1] for line in recording.read_text().splitlines() if not line.startswith("#")}
    assert signals == {"main/price" if name == "transmission" else "forecast"}

    replay = run("exchange-day", keys | {"external": {name: {"replay": str(recording)}}}, out=tmp_path)
    assert_same_tables(ours, replay, ("resources", "feeders"), tolerance=1e-9)
    if name == "transmission":
        pd.testing.assert_frame_equal(series(ours, "price at 5"), series(replay, "price at 5"))
        assert series(replay, "load").actual.isna().all()
        assert "load_forecast_error" not in replay.metrics
