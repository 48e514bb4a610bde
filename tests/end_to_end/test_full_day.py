"""Every federate at once."""

import subprocess

import numpy as np
import pytest

from gridtempo.analysis import open_run
from support import BIN, assert_same_tables, gridtempo

NOON = {
    "start": "11:00", "duration": "2h", "feeders.main.count": 2,
    "timing.windows": [{"start": "60min", "end": "62min", "cycle": "500ms"}],
    "feeders.main.events": [{"start": f"{s}s", "end": f"{e}s", "shade": 1} for s, e in ((3630, 3660), (5400, 5700))],
    "exchange.sellers": [{"slope": 20, "cost": 5}, {"slope": 30, "cost": 8}],  # of loads, so the devices sell cover
}  # fmt: skip


def assert_books_balance(run):
    statements = run.table("statements")
    assert statements[["wholesale", "exchange", "distribution", "total"]].sum().abs().max() < 1e-6
    assert (statements[["wholesale", "exchange", "distribution"]].abs().max() > 1e-3).all()
    assert not statements.duplicated(["feeder", "participant", "class"]).any()
    # What the meters show is what the exchange saw, less what they sold on their feeders: nothing counts twice.
    sales, accounts = run.table("reductions").merge(run.table("exchange"), on="time_s"), run.table("accounts")
    of_loads = not run.scenario["exchange"]["sellers"][0]["devices"]
    classes = ["flexible", "inflexible"] if of_loads else ["air-conditioner", "water-heater", "car", "battery"]
    added_back_mwh = sales.metered_mw @ sales.length_h - accounts[accounts["class"].isin(classes)].energy_mwh.sum()
    assert (0 if of_loads else -1e-9) < added_back_mwh <= run.metrics["sold_mwh"]
    assert run.metrics["discomfort_kh"] == run.metrics["unmet_mwh"] == 0


def assert_forecast_is_of_the_price_paid(run):
    totals = run.table("totals").groupby("name").value.sum()
    paid = totals["head_bill"] / totals["head_energy_mwh"]
    assert run.table("forecasts").query("series == 'price'").forecast.mean() == pytest.approx(paid, rel=0.15)
    assert not {"history-price", "forecast-level"} & {warning["kind"] for warning in run.warnings}


def test_the_market_is_fast_only_in_its_window_and_the_books_balance(simulate):
    run = simulate("full-day", NOON)
    times = run.table("clearings").time_s.unique()
    inside = (times >= 3600) & (times <= 3720)
    assert np.diff(times[inside]).min() == 0.5
    assert len(times[~inside]) > 5 and not (times[~inside] % 60).any()
    assert run.table("trades").query("participant == 'cooling'").dp_mw.max() > 0
    assert_books_balance(run)
    assert_forecast_is_of_the_price_paid(run)


@pytest.mark.slow
def test_the_whole_day_has_one_price_story(simulate):
    run = simulate("full-day")
    assert_forecast_is_of_the_price_paid(run)
    assert_books_balance(run)
    cars = run.table("resources").query("resource == 'cars'").groupby("time_s").p_mw.sum()
    assert cars.sum() / 60 > 0.5  # MWh; and the books' check finds no energy unmet
    assert run.metrics["rebound_mwh"] > 0.5 * run.metrics["reduction_mwh"] > 0.5
    price = run.table("wholesale").query("bus == 7").set_index("time_s").lmp.reindex(cars.index, method="ffill")
    assert np.average(price, weights=cars) < 0.95 * price.mean()


@pytest.mark.slow
def test_windows_give_the_same_tables_when_no_step_is_skipped(simulate):
    tables = ("clearings", "feeders", "prices", "resources", "reductions")
    assert_same_tables(simulate("full-day", NOON), simulate("full-day", NOON | {"skip_quiet": False}), tables)


@pytest.mark.slow
def test_the_whole_day_gives_the_same_tables_under_helics_run(simulate, tmp_path):
    assert gridtempo("export", "full-day", "--out", tmp_path).returncode == 0
    subprocess.run([BIN / "helics", "run", "--path", tmp_path / "runner.json"], check=True, timeout=600)
    assert_same_tables(open_run(tmp_path / "results"), simulate("full-day"))
    assert_books_balance(simulate("full-day"))
    assert (tmp_path / "results" / "report.html").stat().st_size < 15e6
