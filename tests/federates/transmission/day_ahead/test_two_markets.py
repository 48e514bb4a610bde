"""The day-ahead and the real-time market together, stepped without a federation."""

import json
from dataclasses import replace

import pytest
from day_ahead_support import (
    ONLY_LOADS,
    PEAK,
    PEAK_UNITS,
    Stepped,
    assert_money_and_energy_balance,
    assert_units_keep_their_limits,
    by_unit,
)

from gridtempo.federates.transmission.commitment.solver import commit
from gridtempo.federates.transmission.day_ahead import scheduling
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.plan.history import history_of

TRUE_FORECASTS = ONLY_LOADS | {
    "day_ahead.renewable_error": 0,
    "transmission.renewables.wind.actual": None,
    "feeders.main.load_profile": {"values": [0.4, 1.0, 0.7], "step": "1h"},
}
CASE9 = ONLY_LOADS | {
    "transmission.grid": "case9",
    "transmission.units": None,
    "transmission.renewables": {},
    "transmission.replace_load": True,
    "feeders.main.bus": 7,
    "timing.wholesale": "30min",
    "duration": "2h",
}


def straight_unit(least, most, price, *, fixed=0, start=0, ramp=1000, on=1, must_run=0):
    return {
        "must_run": must_run,
        "power_output_minimum": least,
        "power_output_maximum": most,
        "ramp_up_limit": ramp,
        "ramp_down_limit": ramp,
        "ramp_startup_limit": most,
        "ramp_shutdown_limit": most,
        "time_up_minimum": 1,
        "time_down_minimum": 1,
        "unit_on_t0": on,
        "power_output_t0": least * on,
        "time_up_t0": 9 * on,
        "time_down_t0": 9 * (1 - on),
        "startup": [{"lag": 1, "cost": start}],
        "piecewise_production": [{"mw": mw, "cost": fixed + price * mw} for mw in (least, most)],
    }


def system(folder, units, demand):
    """One feeder that draws nothing of its own, on the shipped three buses with no limit in reach."""
    content = {"time_periods": len(demand), "demand": demand, "reserves": [0] * len(demand)}
    (folder / "units.json").write_text(json.dumps(content | {"thermal_generators": units, "renewable_generators": {}}))
    return ONLY_LOADS | {
        "transmission.units": str(folder / "units.json"),
        "transmission.renewables": {},
        "transmission.line_limits_mw": {"1-3": 1000},
        "feeders.main.count": 1,
        "feeders.main.load_profile": {"values": [0]},
        "duration": f"{len(demand)}h",
        "timing.wholesale": "1h",
    }


def test_a_settlement_worked_by_hand(tmp_path):
    """The loads buy 90 MWh at 20 $/MWh. The feeder then draws 20 MW unannounced, and the price becomes 50 $/MWh."""
    units = {"base": straight_unit(0, 100, 20, fixed=3000), "coal": straight_unit(0, 100, 50, fixed=100, must_run=1)}
    run = Stepped(PEAK, system(tmp_path, units, [90]) | {"day_ahead.reserve": 0.5}, extra_mw=lambda hours: 20.0)
    rows = run.table("settlements").set_index("party")
    money = rows[["day_ahead_payment", "real_time_payment", "uplift"]]
    assert money.loc["base"].tolist() == pytest.approx([90 * 20, 10 * 50, 3000 + 100 * 20 - 1800 - 500])
    assert money.loc["coal"].tolist() == pytest.approx([0, 10 * 50, 100], abs=1e-4)
    assert money.loc["main-1"].tolist() == pytest.approx([0, -20 * 50, -2800 * 20 / 110], abs=1e-4)
    assert money[rows["class"] == "load"].sum().tolist() == pytest.approx([-1800, 0, -2800 * 90 / 110], abs=1e-4)
    assert money[rows["class"] == "operator"].to_numpy() == pytest.approx(0, abs=1e-4)


def test_a_feeder_pays_the_real_time_price_only_for_its_deviation(tmp_path):
    units = {"base": straight_unit(0, 100, 20), "coal": straight_unit(0, 100, 50, must_run=1)}
    overrides = system(tmp_path, units, [90]) | {"feeders.main.load_profile": {"values": [1]}}
    run = Stepped(PEAK, overrides, extra_mw=lambda hours: 20.0)
    totals = run.table("totals").set_index("name")["value"]
    bought_mwh = 3.715 + 0.202677  # the load and the losses of case33bw
    assert totals["head_bill"] == pytest.approx(bought_mwh * 20 + 20 * 50, abs=1e-3)
    assert totals["day_ahead_gain"] == pytest.approx(bought_mwh * (50 - 20), abs=1e-3)


def test_with_a_true_forecast_and_nothing_binding_both_prices_are_equal():
    run = Stepped(PEAK, CASE9)
    price = run.table("day_ahead")["lmp"]
    assert run.table("wholesale")["lmp"].to_numpy() == pytest.approx(price[0], abs=1e-5)
    assert run.table("settlements")["real_time_payment"].to_numpy() == pytest.approx(0, abs=1e-3)
    # The quadratic costs' own price, to within half a segment.
    assert price.to_numpy() == pytest.approx((215 + 4 * 3.9177 + 33.868) / 14.5095, abs=0.7)


def test_only_a_reserve_that_was_asked_for_can_be_short():
    """case9 has 820 MW, and the load is 790 MW."""
    tight = CASE9 | {"duration": "1h", "transmission.load_profile": {"values": [1], "scale": 3.6}}
    lines = ["1-4", "4-5", "5-6", "3-6", "6-7", "7-8", "8-2", "8-9", "9-4"]
    tight["transmission.line_limits_mw"] = dict.fromkeys(lines, 900)
    assert Stepped(PEAK, tight).warnings == []
    (warning,) = Stepped(PEAK, tight | {"day_ahead.reserve": 0.1}).warnings
    assert "lacks spinning reserve by 48.6 MW at 00:00 of day 1" in warning["message"]


@pytest.mark.parametrize(
    "timing",
    [
        pytest.param({"duration": "1d", "timing.wholesale": "20min"}, marks=pytest.mark.slow),
        {"duration": "50min", "start": "16:20", "timing.wholesale": "30s", "feeders.main.count": 10},
        {"duration": "9h", "start": "19:10", "warm_up": "1h", "timing.wholesale": "25min"},
        pytest.param({"duration": "50h", "timing.wholesale": "13min", "day_ahead.gap": 0.02}, marks=pytest.mark.slow),
    ],
    ids=["a-day", "fast-clearings", "over-midnight", "three-days"],
)
def test_true_forecasts_never_make_scarcity_and_every_limit_holds(timing):
    run = Stepped(PEAK, TRUE_FORECASTS | timing)
    assert by_unit(run, "unit_schedule", "on").to_numpy().any()
    assert run.table("system_balance")[["shed_mw", "spilled_mw"]].to_numpy().max() == 0
    assert run.table("wholesale")["lmp"].max() < 200
    assert run.warnings == []
    assert_units_keep_their_limits(run, PEAK_UNITS)
    assert_money_and_energy_balance(run)


def test_a_slow_unit_rises_out_of_merit_before_a_steep_rise(tmp_path):
    units = {"base": straight_unit(0, 150, 10), "coal": straight_unit(0, 100, 40, ramp=30, must_run=1)}
    overrides = system(tmp_path, units, [100, 100, 100, 210]) | {"timing.wholesale": "15min"}
    run = Stepped(PEAK, overrides)
    assert run.table("system_balance")["shed_mw"].max() == 0
    assert by_unit(run, "unit_output", "output_mw").loc[2.25 * 3600, "coal"] == pytest.approx(60 - 30 * 1.125, abs=1e-4)
    stepping = Stepped(PEAK, overrides | {"day_ahead.smooth_steps": False})
    assert stepping.table("system_balance")["shed_mw"].max() > 0


def test_a_load_that_is_met_exactly_at_the_ramps_limit_makes_no_price_spike(tmp_path):
    """With no reserve, the slow unit is raised just in time for the dying wind. One MW less saves at most its cost."""
    units = {"base": straight_unit(200, 400, 20, ramp=30)}
    wind = {"values": [100, 100, 60, 30, 0], "step": "1h"}
    overrides = system(tmp_path, units, [250, 250, 330, 330, 300]) | {"timing.wholesale": "10min"}
    run = Stepped(PEAK, overrides | {"transmission.renewables": {"wind": {"bus": 1, "forecast": wind, "actual": wind}}})
    assert run.table("system_balance")["shed_mw"].max() == 0
    assert run.table("wholesale")["lmp"].max() == pytest.approx(20)


def test_a_slow_unit_rises_out_of_merit_before_a_line_fills(tmp_path):
    """At 300 MW of demand, line 1-3 carries 150 MW less two thirds of what is generated at bus 3. 2% is kept free."""
    units = {"base": straight_unit(0, 400, 10), "gas-2": straight_unit(0, 100, 40, ramp=30, must_run=1)}
    overrides = system(tmp_path, units, [200, 200, 200, 300]) | {"timing.wholesale": "15min"}
    run = Stepped(PEAK, overrides | {"transmission.line_limits_mw": {"1-3": 120}})
    assert run.table("system_balance")["shed_mw"].max() == 0
    output_mw = by_unit(run, "unit_output", "output_mw")["gas-2"]
    assert output_mw[2.25 * 3600] == pytest.approx(1.5 * (150 - 0.98 * 120) - 30 * 1.125, abs=1e-4)


def test_a_surplus_is_spilled_at_the_floor_and_a_shortage_is_shed_and_both_are_told(tmp_path):
    units = {"base": straight_unit(80, 100, 10, must_run=1)}
    run = Stepped(PEAK, system(tmp_path, units, [60, 90, 130]))
    for table in ("day_ahead", "wholesale"):
        assert run.table(table).groupby("time_s")["lmp"].mean().loc[:7200].tolist() == pytest.approx([-150, 10, 1000])
    balance = run.table("system_balance")[:3]
    assert balance["spilled_mw"].tolist() == pytest.approx([20, 0, 0], abs=1e-4)
    assert balance["shed_mw"].tolist() == pytest.approx([0, 0, 30], abs=1e-4)
    assert [warning["message"].partition("day 1 ")[2] for warning in run.warnings] == [
        "cannot serve the forecast load by 30.0 MW at 02:00 of day 1",
        "spills output by 20.0 MW at 00:00 of day 1",
    ]
    assert run.table("settlements").query("`class` == 'load'")["cost"].sum() == pytest.approx(30 * 1000)
    assert_money_and_energy_balance(run)


def test_a_search_that_ran_out_of_time_is_told_with_its_gap(tmp_path, monkeypatch):
    def stopped_early(*arguments, **options):
        schedule = commit(*arguments, **options)
        return replace(schedule, timed_out=True, bound=0.98 * schedule.cost)

    monkeypatch.setattr(scheduling, "commit", stopped_early)
    (warning,) = Stepped(PEAK, system(tmp_path, {"base": straight_unit(0, 100, 10)}, [90])).warnings
    assert warning["kind"] == "commitment-gap"
    assert "(120 s) with a gap of 2.00%, where 0.10% was asked for" in warning["message"]


def test_the_next_day_starts_from_the_real_output(tmp_path):
    """An unforeseen load has pushed the slow unit to 50 MW, from which it can only come down by 10 MW an hour."""
    units = {"base": straight_unit(0, 100, 10), "coal": straight_unit(0, 100, 40, ramp=10, must_run=1)}
    overrides = system(tmp_path, units, [100] * 24) | {"start": "23:00", "duration": "3h"}
    run = Stepped(PEAK, overrides, extra_mw=lambda hours: 50.0 * (hours < 1))
    assert by_unit(run, "unit_schedule", "output_mw")["coal"].tolist() == pytest.approx([0, 40, 30], abs=1e-4)


@pytest.mark.parametrize(("date", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_on_which_the_clocks_change(tmp_path, date, hours):
    """Every day is short of output, so each schedule's warning counts its hours."""
    overrides = system(tmp_path, {"base": straight_unit(0, 100, 10)}, [110] * 24)
    overrides |= {"start": date, "timezone": "Europe/Madrid", "duration": "28h", "timing.wholesale": "4h"}
    first, second = (warning["message"] for warning in Stepped(PEAK, overrides).warnings)
    assert f"in {hours} hours from 00:00 of day 1" in first
    assert f"in {28 - hours} hours from 00:00 of day 2" in second


def test_the_units_are_committed_for_the_forecasters_load():
    overrides = CASE9 | {"forecast": {"model": "perfect", "source": "history"}}
    history = history_of(load_settings(PEAK, overrides))
    true_load = history.load[history.first_hour :][:24]

    def load_mw(factor):
        run = Stepped(PEAK, overrides, forecast=lambda hours: (0, true_load, factor * true_load))
        return run.table("day_ahead").groupby("time_s")["load_mw"].sum().to_numpy()

    level = true_load[:2] / history.peak_load
    expected_mw = (215 + 4 * 3.715) * level + 4 * 0.202677 * level**2
    assert load_mw(1.0) == pytest.approx(expected_mw, abs=1e-3)
    assert load_mw(0.9) == pytest.approx(0.9 * expected_mw, abs=1e-3)
