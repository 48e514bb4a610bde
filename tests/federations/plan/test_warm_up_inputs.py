"""A warm-up only adds to the beginning of a scenario's inputs, and `check` knows what it cannot be combined with."""

import numpy as np
import pandas as pd
import pytest

from gridtempo.federates.errors import InputError
from gridtempo.federates.resources.conditions import InflexibleDemand
from gridtempo.federates.timebase import DAY, HOUR, MINUTE, SECOND
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_before_run
from gridtempo.federations.plan import weather
from gridtempo.federations.plan.expected_prices import retail_prices
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.profiles import load_profile, replayed_price
from gridtempo.federations.plan.warm_up import on_federates_clock, warm_up_of


def planned(overrides, scenario="cloud"):
    return on_federates_clock(load_settings(scenario, overrides))


def hourly(profile, hours):
    assert profile.times[0] == 0
    assert (np.diff(profile.times) > 0).all()
    return [profile.at(hour * HOUR) for hour in range(hours)]


def messages(overrides, kind, scenario="cloud"):
    warnings = warnings_before_run(load_settings(scenario, overrides))
    return [warning["message"] for warning in warnings if warning["kind"] == kind]


def counting_file(folder, hours, columns=("price",), without=()):
    """Its values count the hours from 2024-03-01 00:00, from 1."""
    times = pd.date_range("2024-03-01", periods=hours, freq="h", tz="UTC")
    table = pd.DataFrame({"time": times} | dict.fromkeys(columns, np.arange(1, hours + 1)))
    table.drop(index=list(without)).to_csv(folder / "counting.csv", index=False)
    return str(folder / "counting.csv")


def test_written_times_move_and_lengths_of_time_do_not():
    overrides = {
        "warm_up": "1h",
        "feeders.main.events": [{"start": "1min", "ramp": "5s"}],
        "feeders.main.traders": [{"bus": 5, "side": "buy", "price": 3, "end": "2min"}],
        "timing.windows": [{"start": "3min", "end": "4min", "cycle": "500ms"}],
        "links.bids": {"delay": "2s", "outages": [{"start": "5min", "end": "6min"}]},
    }
    settings = planned(overrides)
    (event,) = settings.feeders["main"].events
    (trader,) = settings.feeders["main"].traders
    (window,) = settings.timing.windows
    (outage,) = settings.links.bids.outages
    moments = [trader.start, event.start, trader.end, window.start, window.end, outage.start, outage.end]
    assert moments == [HOUR + minutes * MINUTE for minutes in range(7)]
    assert (event.end, event.ramp, settings.links.bids.delay) == (None, 5 * SECOND, 2 * SECOND)
    assert on_federates_clock(settings) is settings


@pytest.mark.parametrize("warm_up", ["1min", "95min", "2d"])
def test_synthetic_inputs_are_the_same_from_time_zero_on(warm_up):
    overrides = {
        "start": "11:00",
        "duration": "3h",
        "timing.wholesale": "1min",
        "market": {"kind": "tariff", "tariff": {"time_of_use": [{"start": "12:00", "end": "13:00", "price": 90}]}},
        "transmission.load_profile": {"step": "25min", "values": [1, 0.9, 0.8]},
        "feeders.main.solar.clouds": {"spell": "20s", "ramp": "50s", "cover": 0.7},
        "feeders.main.fluctuation": {"period": "7s"},
    }
    cold = planned(overrides)
    warm = planned(overrides | {"warm_up": warm_up})
    profiles = [weather.sun, weather.wind, weather.temperature, lambda run: weather.wind_and_forecast(run)[1]]
    profiles.append(lambda run: retail_prices(run, "main").imports)
    times = np.arange(0, 3 * HOUR, 5 * MINUTE)
    for profile_for in profiles:
        with_warm_up = profile_for(warm)
        without = profile_for(cold)
        assert with_warm_up.times[0] == 0
        assert [with_warm_up.at(time) for time in times + warm.time_zero] == pytest.approx([*map(without.at, times)])

    def shares(settings, times):
        population = next(spec for spec in plan_federates(settings) if spec.role == "population")
        demand = InflexibleDemand(population.config.participants.loads.conditions, population.config.feeders, loads=3)
        return np.array([demand.share(int(time) + settings.time_zero)[0] for time in times])

    times = np.arange(0, 200, 3) * SECOND
    assert shares(warm, times) == pytest.approx(shares(cold, times))


def test_written_values_wrap_around_backwards():
    prices = {"step": "2h", "values": [1, 2, 3]}
    settings = planned({"transmission.prices": prices, "duration": "3h", "warm_up": "7h"})
    assert hourly(replayed_price(settings), 10) == [3, 1, 1, 2, 2, 3, 3, 1, 1, 2]


@pytest.mark.parametrize(
    ("file_hours", "start", "expected", "repeated"),
    [
        (48, "2024-03-01 06:00", [3, 4, 5, 6, 7, 8], None),
        (48, "2024-03-01 01:00", [22, 23, 24, 1, 2, 3], "first 3h of the warm-up, so its own first 1d"),
        (48, None, [21, 22, 23, 24, 1, 2], "first 4h of the warm-up, so its own first 1d"),
        (3, None, [3, 1, 2, 3, 1, 2], "first 4h of the warm-up, so its own first 3h"),
    ],
)
def test_a_file_is_read_from_earlier_or_else_repeated(file_hours, start, expected, repeated, tmp_path):
    file = counting_file(tmp_path, file_hours)
    overrides = {"transmission.prices": file, "start": start, "duration": "2h", "warm_up": "4h"}
    assert hourly(replayed_price(planned(overrides)), 6) == expected
    note = f"transmission.prices: has no values for the {repeated} is repeated there"
    assert messages(overrides, "series") == ([note] if repeated else [])


def test_the_history_keeps_its_time_zero_and_its_scale(tmp_path):
    history = {"file": counting_file(tmp_path, 96, columns=("price", "load")), "sets_price": True}
    overrides = {"history": history, "duration": "1d"}
    warm = planned(overrides | {"warm_up": "2d"})
    assert hourly(replayed_price(warm), 72) == list(range(25, 97))
    assert hourly(load_profile(warm, None), 72)[48:] == hourly(load_profile(planned(overrides), None), 24)
    with pytest.raises(InputError, match=r"history: begins after the run does.*`warm_up`"):
        load_settings("cloud", overrides | {"warm_up": "4d", "forecast.model": "perfect"})


def test_the_reference_price_is_that_of_time_zero():
    overrides = {"transmission.prices": {"step": "5min", "values": [30, 0]}, "warm_up": "5min"}
    settings = load_settings("cloud", overrides | {"feeders.main.flexible.curve": "logarithmic"})
    population = next(spec for spec in plan_federates(settings) if spec.role == "population")
    assert set(population.config.first_price) == {30}


@pytest.mark.parametrize(
    ("overrides", "rounded"),
    [
        ({"market.kind": "auction", "market.auction.interval": "45min"}, 90 * MINUTE),
        ({"market.kind": "negotiation", "market.negotiation.every": "150min"}, 150 * MINUTE),
        ({"market.kind": "none", "forecast.model": "naive"}, 2 * HOUR),
        ({"market.kind": "none", "timing.record": "1d"}, DAY),
    ],
)
def test_a_warm_up_is_rounded_up_to_whole_periods(overrides, rounded):
    overrides = overrides | {"warm_up": "61min"}
    assert warm_up_of(load_settings("mixed-devices", overrides)) == rounded
    assert any("warm_up is rounded up" in message for message in messages(overrides, "timing", "mixed-devices"))


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"real_time": {}}, "warm_up: cannot be combined with `real_time`"),
        ({"external.transmission": {}}, "warm_up: cannot be combined with `external`"),
        ({"record.boundaries": "transmission"}, "warm_up: cannot be combined with `record.boundaries`"),
        ({"timing.cycle": "997ms"}, "warm_up: must be a multiple of every period of the run, and the next is 4985min"),
        ({"warm_up": "3000d", "timing.cycle": "100ms"}, "steps, of .* this counts `warm_up`"),
        ({"feeders.main.events": [{"start": "2min", "end": "1min"}]}, "must be after the start, 2min$"),
        ({"warm_up": "-1h"}, "warm_up: '-1h' is not a duration"),
    ],
)
def test_refusals(overrides, complaint):
    with pytest.raises(InputError, match=complaint.replace("this counts", r"\(this counts")):
        load_settings("cloud", {"warm_up": "1h"} | overrides)


def test_a_long_gap_within_the_warm_up_is_refused(tmp_path):
    file = counting_file(tmp_path, 48, without=range(10, 20))
    with pytest.raises(InputError, match=r"has no values from 2024-03-01.10:00.*`warm_up`"):
        load_settings("cloud", {"transmission.prices": file, "start": "2024-03-02", "warm_up": "1d"})
