"""What `check` says of a day-ahead market, and what the planner makes of its files."""

import numpy as np
import pytest
from day_ahead_support import ONLY_LOADS, PEAK

from gridtempo.federates.errors import InputError
from gridtempo.federates.timebase import HOUR
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_before_run
from gridtempo.federations.plan.expected_prices import day_ahead_price, expected_load_mw
from gridtempo.federations.plan.first_price import expected_first_price
from gridtempo.federations.plan.units import renewable_plans
from gridtempo.federations.plan.warm_up import on_federates_clock

SHORT = ONLY_LOADS | {"duration": "2h"}


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"transmission.prices": {"values": [30]}}, "transmission.prices replays instead"),
        ({"history.sets_price": True}, "history.sets_price replays instead"),
        ({"day_ahead": None}, "add `day_ahead: {}`"),
        ({"real_time": {}, "start": "23:00"}, "within one local day"),
        ({"external.transmission": {"command": "true"}}, "which is external here"),
        ({"transmission.units": "nothing.json"}, "transmission.units: .*nothing.json: cannot be read"),
        ({"transmission.grid": "case9"}, "has no generator named base"),
        ({"transmission.renewables.wind.bus": 9}, "has no bus 9"),
        ({"transmission.renewables.more": {"bus": 1}}, "give `forecast`, `actual` or both"),
        ({"transmission.renewables.more": {"forecast": {"values": [1]}}}, "needs a `bus`"),
        ({"transmission.renewables.coal": {"bus": 1}}, "is the name of a thermal unit"),
        ({"day_ahead.look_ahead": "90min"}, "whole number of hours"),
    ],
)
def test_refusals(overrides, message):
    with pytest.raises(InputError, match=message):
        load_settings(PEAK, SHORT | overrides)


def test_a_shortage_of_capacity_is_known_before_the_run():
    """The units have 610 MW and the wind 75 MW in the second hour. Four feeders draw 15.7 MW."""
    overrides = SHORT | {
        "transmission.load_profile": {"values": [0.6, 1.5], "step": "1h"},
        "transmission.line_limits_mw": {"1-3": 1000},
    }
    (warning,) = warnings_before_run(load_settings(PEAK, overrides))
    assert warning["kind"] == "supply"
    assert "cannot serve the expected load by 80.7 MW at 01:00 of day 1" in warning["message"]


def test_the_files_hours_follow_the_local_clock_and_repeat():
    settings = load_settings(PEAK, SHORT | {"start": "23:00", "feeders.main.load_profile": {"values": [0]}})
    assert expected_load_mw(settings, np.arange(3) * HOUR).sum(axis=1) == pytest.approx([335, 300])
    (warning,) = warnings_before_run(settings)
    assert "lacks 1 of the run's hours" in warning["message"]


def test_the_planner_expects_the_prices_of_the_units():
    """At midnight 246 MW remain after the wind. The base unit gives 160, and coal's mean cost is least at 110 MW."""
    settings = load_settings(PEAK, SHORT)
    coal = (1500 + 50 * 21) / 110
    assert day_ahead_price(settings, "main").at(0) == pytest.approx(coal)
    assert expected_first_price(settings, "main") == pytest.approx(coal)


def test_a_synthetic_error_has_its_size_and_no_warm_up_moves_it():
    plant = {"bus": 1, "forecast": {"values": [50]}, "capacity_mw": 100}
    overrides = ONLY_LOADS | {"duration": "100d", "transmission.renewables.more": plant}
    plain = renewable_plans(load_settings(PEAK, overrides))[-1]
    assert plain.forecast.values.tolist() == [50]
    assert plain.actual.values.std() / 50 == pytest.approx(0.03, rel=0.1)
    warmed = renewable_plans(on_federates_clock(load_settings(PEAK, overrides | {"warm_up": "5h"})))[-1]
    assert warmed.actual.values[5:] == pytest.approx(plain.actual.values)


def test_wind_from_the_files_of_rts_gmlc(shared_data):
    plant = {
        "bus": 1,
        "forecast": {"file": str(shared_data / "wind" / "DAY_AHEAD_wind_january.csv"), "column": "309_WIND_1"},
        "actual": {"file": str(shared_data / "wind" / "REAL_TIME_wind_january.csv"), "column": "309_WIND_1"},
    }
    played = renewable_plans(load_settings(PEAK, SHORT | {"timezone": "UTC", "transmission.renewables.more": plant}))[
        -1
    ]
    assert played.forecast.values[:2].tolist() == [142.8, 139.1]
    assert played.actual.values[:2].tolist() == [146, 143.9]
    assert played.actual.times[1] == HOUR // 12
