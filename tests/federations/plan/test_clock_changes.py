"""Times of day across the beginning and the end of summer time, against zoneinfo."""

from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import yaml

from gridtempo.federates.resources.portfolio import Portfolio
from gridtempo.federates.timebase import MINUTE
from gridtempo.federations import run
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.plan.expected_prices import retail_prices
from gridtempo.federations.plan.market_views import GroupFacts
from gridtempo.federations.plan.warm_up import on_federates_clock

STEP = 30 * MINUTE
CHANGES = [
    ("Europe/Madrid", "2024-03-30 12:00"),
    ("Europe/Madrid", "2024-10-26 12:00"),
    ("America/Santiago", "2024-04-06 12:00"),  # at midnight
    ("Australia/Lord_Howe", "2024-10-05 12:00"),  # by half an hour
]
CAR = {"kind": "car", "count": 1, "arrival": "18:00", "departure": "07:00", "soc_start": 0.2, "capacity_kwh": 60}


def written(folder, zone, start, devices, **more):
    scenario = {
        "start": start,
        "timezone": zone,
        "duration": "3d",
        "timing": dict.fromkeys(("cycle", "wholesale", "physics", "devices"), "30min"),
        "transmission": {"prices": {"values": [40]}},
        "market": {"kind": "none"},
        "feeders": {"main": {"load_profile": {"values": [0.5]}, "devices": devices}},
    }
    (folder / "scenario.yaml").write_text(
        yaml.safe_dump({key: value for key, value in (scenario | more).items() if value})
    )
    return folder / "scenario.yaml"


def local_hours(zone, start, ticks):
    time_zero = datetime.fromisoformat(start).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    moments = [(time_zero + timedelta(microseconds=int(tick))).astimezone(ZoneInfo(zone)) for tick in ticks]
    return np.array([moment.hour + moment.minute / 60 for moment in moments])


def assert_car_keeps_the_clock(path, zone, start):
    settings = on_federates_clock(load_settings(path))
    (cars,) = Portfolio(GroupFacts(settings, "main").portfolio).fleets
    times = np.arange(0, settings.duration, STEP)
    can_charge = []
    for time in times.tolist():
        cars.advance(time)
        can_charge.append(cars.flexibility(time, time + STEP, 40.0).high_mw.item() > 0)
    hours = local_hours(zone, start, times - settings.time_zero)
    assert can_charge == ((hours >= 18) | (hours < 7)).tolist()


@pytest.mark.parametrize(("zone", "start"), CHANGES)
def test_a_car_comes_and_goes_by_the_local_clock(zone, start, tmp_path):
    assert_car_keeps_the_clock(written(tmp_path, zone, start, {"car": CAR}), zone, start)


@pytest.mark.parametrize("more", [{"history": {"holidays": "ES"}}, {"warm_up": "2d"}], ids=["history", "warm-up"])
@pytest.mark.parametrize("start", ["2024-10-26 12:00", "2024-10-28 12:00"])
def test_also_with_a_history_or_a_warm_up(start, more, tmp_path):
    assert_car_keeps_the_clock(written(tmp_path, "Europe/Madrid", start, {"car": CAR}, **more), "Europe/Madrid", start)


def test_a_file_can_give_the_date(tmp_path):
    first = datetime(2024, 3, 30, 11, tzinfo=UTC)
    rows = [f"{first + timedelta(hours=hour):%Y-%m-%dT%H:%MZ},40" for hour in range(80)]
    (tmp_path / "prices.csv").write_text("\n".join(["time,price", *rows]))
    path = written(tmp_path, "Europe/Madrid", None, {"car": CAR}, transmission={"prices": "prices.csv"})
    assert_car_keeps_the_clock(path, "Europe/Madrid", "2024-03-30 12:00")


@pytest.mark.parametrize(("zone", "start"), CHANGES)
def test_times_of_use_and_taps_keep_the_local_clock(zone, start, tmp_path):
    periods = [{"start": "17:00", "end": "21:00", "price": 90}, {"start": "23:30", "end": "02:30", "price": 10}]
    market = {"kind": "tariff", "tariff": {"prices": 50, "time_of_use": periods}}
    settings = load_settings(
        written(tmp_path, zone, start, {"tanks": {"kind": "water-heater", "count": 40}}, market=market)
    )
    times = np.arange(0, settings.duration, STEP)
    hours = local_hours(zone, start, times)
    expected = np.select([(hours >= 17) & (hours < 21), (hours >= 23.5) | (hours < 2.5)], [90, 10], 50)
    assert retail_prices(settings, "main").imports.means(np.append(times, settings.duration)) == pytest.approx(expected)

    (tanks,) = Portfolio(GroupFacts(settings, "main").portfolio).fleets
    duty_mw = []
    for time in times.tolist():
        tanks.advance(time)
        duty_mw.append(tanks.flexibility(time, time + STEP, 40.0).expected_mw.sum())
    taps_open_at = hours[np.array(duty_mw) > min(duty_mw) + 1e-9]
    assert set(taps_open_at) <= {*np.arange(6.5, 10, 0.5), *np.arange(18.5, 23, 0.5)}
    assert len(taps_open_at) > 30


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["wholesale", "negotiation", "optimal"])
def test_a_car_that_waits_for_the_cheap_morning_is_full_after_the_short_night(kind, tmp_path):
    prices = {"prices": {"step": "1h", "values": list(range(80, 32, -2))}}
    market = {"kind": kind, "negotiation": {"slot": "90min", "every": "1d"}}
    path = written(tmp_path, *CHANGES[0], {"car": CAR}, market=market, transmission=prices, duration="1d")
    result = run(path, out=tmp_path / "run")
    draws = result.table("resources").query("p_mw > 1e-4")
    assert draws.time_s.max() == 17.5 * 3600  # 06:30 in summer time
    assert result.metrics["unmet_mwh"] == 0
