"""Whole runs with a day-ahead market."""

import numpy as np
import pytest
from day_ahead_support import (
    ONLY_LOADS,
    PEAK,
    PEAK_UNITS,
    assert_money_and_energy_balance,
    assert_units_keep_their_limits,
)

from gridtempo.analysis.unequal_commitment import unequal_commitment
from gridtempo.federations import run
from support import ROOT, assert_same_tables

EVENING = {
    "start": "18:00",
    "duration": "2h",
    "warm_up": "30min",
    "transmission.renewables.wind.forecast": {"values": [100], "step": "1h"},
    "transmission.renewables.wind.actual": {"values": [40, 0, 100], "step": "1h"},
}
SLOW_STEPS = {"cycle": "10min", "wholesale": "20min", "physics": "20min", "devices": "20min", "record": "1h"}


@pytest.mark.filterwarnings("ignore:.*(shed|put off)")
def test_the_wind_fails_and_every_statement_balances(simulate):
    result = simulate(PEAK, EVENING)
    metrics = result.metrics
    assert metrics["price_peak"] == pytest.approx(1000)
    assert metrics["day_ahead_price_mean"] < 100 < metrics["price_mean"]
    assert metrics["wholesale_bill"] < metrics["energy_cost"] / 2  # the feeders had bought ahead
    assert_units_keep_their_limits(result, PEAK_UNITS)
    assert_money_and_energy_balance(result)

    statements = result.table("statements")
    assert statements["wholesale"].sum() == pytest.approx(0, abs=1e-6)
    assert -statements.query("feeder != ''")["wholesale"].sum() == pytest.approx(metrics["wholesale_bill"])
    heads_mw = result.table("feeders").groupby("time_s")["p_mw"].sum()
    price = result.table("wholesale").query("bus == 3").set_index("time_s")["lmp"]
    assert metrics["energy_cost"] == pytest.approx((heads_mw * price).iloc[:-1].sum() / 12)
    running = result.table("unit_output").query("time_s < 7200")["cost_per_h"].sum() / 12
    assert metrics["production_cost"] == pytest.approx(running + metrics["start_cost"])


@pytest.mark.slow
def test_processes_of_their_own_give_the_same_tables(simulate):
    assert_same_tables(simulate(PEAK, EVENING), simulate(PEAK, EVENING | {"placement": "by-role"}))


@pytest.mark.slow
def test_a_worse_forecast_costs_the_system_more(simulate):
    day = ONLY_LOADS | {"timing": SLOW_STEPS, "duration": "9h", "transmission.renewables.wind.actual": None}
    runs = [simulate(PEAK, day | {"day_ahead.load_error": error}) for error in (0, 0.1)]
    assert runs[1].metrics["system_cost"] > 1.01 * runs[0].metrics["system_cost"]
    assert [warning["kind"] for warning in unequal_commitment(runs)] == ["commitment-differs"]
    assert list(unequal_commitment(runs[:1] * 2)) == []


@pytest.mark.slow
def test_the_exchanges_buyers_bid_the_day_ahead_prices(simulate):
    """No bid is above its hour's price, and the history's forecast is far above this grid's prices."""
    overrides = {"duration": "14h", "start": "06:00", "timing": SLOW_STEPS, "feeders.main.count": 2}
    result = simulate("exchange-day", overrides | {"day_ahead": {}, "forecast.source": "history"})
    ahead = result.table("day_ahead").query("bus == 7").set_index("time_s")["lmp"]
    traded = result.table("exchange").set_index("time_s")["price"].iloc[1:].dropna()
    assert len(traded) > 3
    assert (traded <= ahead[traded.index] + 1e-9).all()
    assert result.table("statements")["total"].sum() == pytest.approx(0, abs=1e-6)


@pytest.mark.slow
def test_negotiating_batteries_charge_in_the_hours_that_are_cheap_a_day_ahead(simulate):
    """The load is flat, so only the day-ahead market's forecast error tells the hours apart."""
    overrides = {
        "start": "00:00",
        "duration": "6h",
        "day_ahead": {"load_error": 0.3},
        "transmission.grid": "case9",
        "transmission.units": None,
        "transmission.renewables": {},
        "timing": {"cycle": "1min", "wholesale": "15min", "physics": "15min", "devices": "15min", "record": "15min"},
        "feeders.main.count": 1,
        "feeders.main.devices": {"batteries": {"kind": "battery", "count": 3}},
        "market": {"kind": "negotiation", "negotiation": {"horizon": "6h", "every": "6h", "network": False}},
    }
    result = simulate(PEAK, overrides)
    ahead = result.table("day_ahead").query("bus == 3")["lmp"].to_numpy()
    resources = result.table("resources").query("time_s < 6 * 3600")
    drawn_mw = resources.groupby(resources["time_s"] // 3600)["p_mw"].sum().to_numpy()
    assert np.corrcoef(ahead, drawn_mw)[0, 1] < -0.7


@pytest.mark.slow
def test_an_evening_of_rts_gmlc(shared_data, tmp_path):
    units = shared_data / "commitment" / "2020-07-06.json"
    overrides = {
        "transmission.grid": str(shared_data / "grids" / "rts-gmlc" / "RTS_GMLC.m"),
        "transmission.units": str(units),
        "start": "21:00",
        "duration": "4h",
        "day_ahead.look_ahead": "2h",
    }
    result = run(ROOT / "examples" / "rts-gmlc.yaml", overrides, out=tmp_path)
    assert result.metrics["shed_mwh"] == 0
    assert result.metrics["price_mean"] == pytest.approx(result.metrics["day_ahead_price_mean"], rel=0.15)
    assert_units_keep_their_limits(result, units)
    assert_money_and_energy_balance(result)
