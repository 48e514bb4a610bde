"""The forecaster and the exchange in a whole federation."""

import numpy as np
import pandas as pd
import pytest

from gridtempo.federations import InputError, load
from support import assert_same_tables

SMALL = {"feeders.main.count": 5, "timing.wholesale": "30min"}
pytestmark = pytest.mark.filterwarnings("ignore:history")


def history_file(folder, price, load_mw, first="2021-03-01", days=30):
    times = pd.date_range(first, periods=24 * days, freq="h", tz="Europe/Madrid")
    rhythm = np.sin(2 * np.pi * (times.hour.to_numpy() - 9) / 24)
    frame = pd.DataFrame({"time": times, "Price": price(rhythm), "Load": load_mw(rhythm)})
    frame.to_csv(folder / "history.csv", index=False)
    return str(folder / "history.csv")


def test_a_reduction_lowers_the_draw_and_the_wholesale_price(simulate):
    run, without = simulate("exchange-day", SMALL), simulate("exchange-day", SMALL | {"exchange": None})
    sales = run.table("reductions").groupby("time_s").sum(numeric_only=True)
    delivered = sales.true_baseline_mw - sales.metered_mw
    assert delivered.to_numpy() == pytest.approx(sales.awarded_mw, rel=0.05)
    assert delivered.sum() > 20

    def drawn(one):
        feeders = one.table("feeders")
        return (feeders.p_mw - feeders.loss_mw).groupby(feeders.time_s).sum()[sales.index].to_numpy()

    assert drawn(run) == pytest.approx(sales.metered_mw, abs=1e-6)
    assert drawn(without) == pytest.approx(sales.true_baseline_mw, abs=1e-6)
    price, undisturbed = (one.table("wholesale").query("bus == 7").set_index("time_s") for one in (run, without))
    # case9's price rises by 1 / 14.5095 a MW while no limit binds.
    gap = undisturbed - price
    assert gap.lmp.to_numpy() == pytest.approx(gap.load_mw / 14.5095, abs=1e-4)
    assert (gap.load_mw[sales.index] >= delivered - 1e-9).all()


@pytest.mark.slow
@pytest.mark.parametrize("baseline", ["forecast", "similar-days", "exact"])
def test_sellers_are_paid_against_the_stated_baseline(simulate, baseline):
    run = simulate("exchange-day", SMALL | ({} if baseline == "forecast" else {"exchange.baseline": baseline}))
    sales = run.table("reductions").merge(run.table("exchange"), on="time_s")
    owed = np.clip(sales.baseline_mw - sales.metered_mw, 0, sales.awarded_mw) * sales.price.fillna(0)
    assert sales.payment.to_numpy() == pytest.approx(owed)
    assert sales.payment.sum() == pytest.approx(-run.table("purchases").payment.sum())
    assert (run.metrics["baseline_error"] == 0) == (baseline == "exact")
    assert run.metrics["baseline_error"] < 6


def test_a_perfect_forecast_gives_the_true_baseline(simulate):
    metrics = simulate("exchange-day", SMALL | {"forecast.model": "perfect"}).metrics
    assert metrics["baseline_error"] == pytest.approx(0, abs=1e-9)
    assert metrics["reduction_mwh"] == pytest.approx(metrics["reduction_awarded_mwh"])


BUSY = {
    "duration": "150min", "start": "2017-06-14 22:00", "feeders.main.count": 2, "market.kind": "differential",
    "timing.cycle": "70s", "timing.devices": "7min", "feeders.main.flexible": {"share": 0.5, "slope": 0.01},
    "feeders.main.events": [{"start": "50min", "end": "100min", "load_change": 0.3}], "market.cap_mw": 0.02,
    "feeders.town": {"grid": "case33bw", "bus": 5},
    "exchange.sellers": [{"feeders": ["main-1", "town"], "curtailable": 0.9}, {"name": "=x", "curtailable": 1}],
    "exchange.buyers": [{}], "exchange.required": 0.9,
}  # fmt: skip


@pytest.mark.parametrize(
    "change", [{"skip_quiet": False}, {"placement": "by-role", "feeders_per_federate": 1}], ids=str
)
@pytest.mark.slow
def test_placement_and_skipping_change_nothing(simulate, change):
    tables = ("exchange", "reductions", "purchases", "forecasts", "feeders", "wholesale")
    assert_same_tables(simulate("exchange-day", BUSY), simulate("exchange-day", BUSY | change), tables)


def test_what_a_load_sells_in_its_feeders_market_is_not_credited_again(simulate):
    run = simulate("exchange-day", BUSY)
    sales = run.table("reductions").merge(run.table("exchange"), on="time_s")
    assert list(sales.length_h.unique()) == [1, 0.5]
    assert run.metrics["sold_mwh"] > 0.05
    drawn = run.table("accounts").query("`class` != 'imbalance'").energy_mwh.sum()
    assert (sales.metered_mw @ sales.length_h) == pytest.approx(drawn + run.metrics["sold_mwh"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("price", "load_mw", "trades"),
    [
        (lambda r: 0 * r, lambda r: 900 + 100 * r, False),
        (lambda r: 10 * r - 30, lambda r: 900 + 100 * r, False),
        (lambda r: 40 * r + 10, lambda r: 900 + 100 * r, True),
        (lambda r: 50 + 0 * r, lambda r: 900 + 0 * r, False),
        (lambda r: 50 + 0 * r, lambda r: 900 + 100 * r, True),
    ],
    ids=["zero", "negative", "both signs", "flat", "flat price"],
)
def test_unusual_days_run(simulate, tmp_path, price, load_mw, trades):
    changes = {"history.file": history_file(tmp_path, price, load_mw, days=20), "exchange.sellers": [{}]}
    run = simulate("exchange-day", SMALL | changes | {"history.sets_price": True})
    assert (run.metrics["reduction_mwh"] > 1e-3) == trades
    replayed = run.table("wholesale").query("bus == 7").set_index("time_s").lmp
    actual = run.table("forecasts").query("series == 'price'").set_index("time_s").actual
    assert list(replayed[actual.index]) == list(actual)


@pytest.mark.parametrize(
    ("start", "days", "hours"), [pytest.param("2017-03-25", 7, 23, marks=pytest.mark.slow), ("2017-10-29", 2, 25)]
)
def test_spanish_days_run_through_a_clock_change(simulate, shared_data, start, days, hours):
    file = shared_data / "spain" / "spain_2015_2017.csv"
    run = simulate("exchange-day", SMALL | {"history.file": str(file), "start": start, "duration": f"{days}d"})
    spain = pd.read_csv(file)
    first = spain.time.str.startswith(start).idxmax()
    assert spain.time.str.startswith("2017-03-26" if hours == 23 else start).sum() == hours
    forecasts = run.table("forecasts").query("series == 'load'")
    assert list(forecasts.actual) == list(spain.load_actual_mw[first : first + 24 * days])
    assert len(run.table("exchange")) == 24 * days
    assert run.metrics["load_forecast_error"] < 4
    assert run.metrics["reduction_mwh"] > 20 * days


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"start": "2021-03-03"}, "has 2 days before the run, and the hourly model needs"),
        ({"start": "2022-01-01"}, "runs from 2021-03-01 to 2021-03-31, which does not hold the whole run"),
        ({"start": "2021-03-20 10:30"}, "set `start` to a whole hour"),
        ({"start": "20/03/2021"}, "start: '20/03/2021' is not a date or a time"),
        ({"timezone": "Europe/Madird"}, "timezone: there is no zone 'Europe/Madird'; did you mean 'Europe/Madrid'"),
        ({"history.holidays": "XX"}, "there is no country 'XX'"),
        ({"history.price.column": "cost"}, "history.csv"),
        ({"exchange.sellers": [{"name": "a"}, {"name": "a"}]}, "the name 'a' is used twice"),
        ({"exchange.sellers.0.feeders": "mian"}, "there is no feeder 'mian'"),
        ({"forecast": {"model": "sarima", "seasonal_order": [1, 1, 1, 0]}}, "cannot have a period of 0"),
    ],
)
def test_a_mistake_is_named_before_the_run(tmp_path, overrides, message):
    file = history_file(tmp_path, lambda r: 50 + r, lambda r: 900 + r)
    with pytest.raises(InputError, match=message):
        load("exchange-day", {"history.file": file} | overrides)
