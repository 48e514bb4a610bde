"""The forecast models, on Spanish data and on simulated processes."""

import pickle
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from statsmodels.tsa.arima.model import ARIMA
from statsmodels.tsa.statespace.sarimax import SARIMAX

from gridtempo.federates.errors import RunError
from gridtempo.federates.forecaster.day_errors import DayErrors
from gridtempo.federates.forecaster.forecasting import forecast_day
from gridtempo.federates.forecaster.intervals import drifting_margins, margins
from gridtempo.federates.forecaster.ridge import ridge
from gridtempo.federates.forecaster.settings import KINDS, ModelSettings, days_needed
from gridtempo.federations.series.backtest import back_test, errors_of
from gridtempo.federations.series.hourly import calendar_for, to_hourly
from gridtempo.federations.series.options import SeriesOptions
from gridtempo.federations.series.reading import read_series

YEAR_2017 = range(731, 1096)
QUICK = {kind: ModelSettings(kind, (1, 0, 0), (0, 1, 0, 24), window_days=21) for kind in KINDS}
SPRING, AUTUMN = date(2021, 3, 1), date(2021, 10, 4)  # the clocks change on day 27 of each


def madrid(first=SPRING, days=30, holidays="ES"):
    return calendar_for(first, days, "Europe/Madrid", holidays)[1]


def load_like(calendar, seed=0):
    weekend = np.repeat(calendar.weekday >= 5, np.diff(calendar.day_starts))
    noise = np.random.default_rng(seed).normal(0, 1, len(weekend))
    return 100 - 20 * np.cos(calendar.clock_hour * np.pi / 12) - 15 * weekend + noise


def bands(values, calendar, day, model):
    forecast = forecast_day(values, calendar, day, model)
    return np.array([forecast.lower, forecast.mean, forecast.upper])


@pytest.fixture(scope="module")
def spain(shared_data):
    file = shared_data / "spain/spain_2015_2017.csv"
    return {c: to_hourly(read_series([file], SeriesOptions(c)), None, "ES") for c in ("price", "load_actual")}


def errors(hourly, days, kind):
    return errors_of(hourly, days, back_test(hourly, days, ModelSettings(kind)))


@pytest.mark.slow
@pytest.mark.parametrize(("column", "mean", "median"), [("price", 9.7, 6.3), ("load_actual", 1.4, 1.4)])
def test_every_day_of_2017_meets_the_papers_errors(spain, column, mean, median):
    found = errors(spain[column], YEAR_2017, "hourly")
    assert len(found.daily_mape) == 365
    assert found.daily_mape.mean() <= mean and np.median(found.daily_mape) <= median
    assert found.coverage == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize(("column", "share"), [("price", 9.7 / 13.8), ("load_actual", 1.65 / 3.8)])
def test_a_sample_of_2017_beats_naive_by_the_targets_margin(spain, column, share):
    """A few days' errors depend on the days, so the year's targets are taken relative to the naive model's."""
    own, naive = (
        np.mean([errors(spain[column], range(day, day + 1), kind).mae for day in YEAR_2017[::15]])
        for kind in ("hourly", "naive")
    )
    assert own <= share * naive


@pytest.mark.parametrize(("column", "mean", "median"), [("price", 13.8, 8.3), ("load_actual", 3.8, 2.4)])
def test_naive_has_the_reference_errors(spain, column, mean, median):
    daily = errors(spain[column], YEAR_2017, "naive").daily_mape
    assert (daily.mean(), np.median(daily)) == pytest.approx((mean, median), abs=0.05)


@pytest.mark.parametrize("kind", ["hourly", "sarima", "naive"])
@settings(max_examples=8)
@given(day=st.integers(14, 29), seed=st.integers(0, 99), future=st.floats(), first=st.sampled_from([SPRING, AUTUMN]))
def test_nothing_after_the_origin_changes_a_forecast(kind, day, seed, future, first):
    calendar = madrid(first)
    values, origin = load_like(calendar, seed), calendar.day_starts[day]
    values[origin - seed % 5 : origin] = np.nan  # a gap that could be filled from the future
    changed = np.where(np.arange(len(values)) < origin, values, future)
    expected = bands(values, calendar, day, QUICK[kind])
    np.testing.assert_array_equal(bands(changed, calendar, day, QUICK[kind]), expected)
    np.testing.assert_array_equal(bands(values[:origin], madrid(first, day + 1), day, QUICK[kind]), expected)


def test_a_forecast_keeps_no_state_and_leaves_its_input_alone():
    calendar = madrid()
    values = load_like(calendar)
    values[100:130] = np.nan
    before, first = values.copy(), bands(values, calendar, 25, ModelSettings())
    bands(values, calendar, 29, ModelSettings())
    np.testing.assert_array_equal(bands(values, pickle.loads(pickle.dumps(calendar)), 25, ModelSettings()), first)
    np.testing.assert_array_equal(values, before)


# The hourly model estimates some 80 coefficients an hour, which costs about sqrt(80 / 1000) of the spread of 1.9.
@pytest.mark.parametrize(("kind", "days", "tolerance"), [("sarima", 120, 0.25), ("hourly", 1000, 0.7)])
def test_an_autoregression_is_forecast_as_statsmodels_does(kind, days, tolerance):
    calendar = calendar_for(date(2018, 1, 4), days + 1, None, None)[1]
    values = np.random.default_rng(1).normal(0, 1, days * 24)
    values[-1] += 6  # so that the forecast has far to fall
    for hour in range(1, len(values)):
        values[hour] += 0.85 * values[hour - 1]
    expected = ARIMA(values[-3000:], order=(1, 0, 0)).fit().get_forecast(24)
    found = forecast_day(values, calendar, days, ModelSettings(kind, (1, 0, 0), (0, 0, 0, 0), days))
    assert found.mean[0] == pytest.approx(expected.predicted_mean[0], rel=0.15)
    assert np.abs(found.mean - expected.predicted_mean).mean() < tolerance
    assert (found.upper - found.lower).mean() == pytest.approx(
        np.ptp(expected.conf_int(alpha=0.1), axis=1).mean(), rel=0.15
    )


def test_a_days_errors_are_those_of_a_kalman_filter():
    values = np.random.default_rng(3).normal(size=240).cumsum()
    model = SARIMAX(values[:-24], order=(2, 0, 1), seasonal_order=(0, 1, 1, 24), use_exact_diffuse=True)
    process = model.filter([0.9, -0.2, 0.3, -0.8, 1.0], cov_type="none")
    differences = np.r_[1, np.zeros(23), -1]
    day_errors = DayErrors(process.polynomial_reduced_ar, process.polynomial_reduced_ma, differences)
    found = day_errors.of_last_day(values[24:] - values[:-24])
    np.testing.assert_allclose(found, values[-24:] - process.forecast(24), atol=1e-6)


@pytest.mark.slow
def test_the_sarima_interval_holds_its_share_of_a_sample_of_2017(spain):
    covered = [errors(spain["load_actual"], range(day, day + 1), "sarima").coverage for day in YEAR_2017[::13]]
    assert np.mean(covered) == pytest.approx(0.9, abs=2 * np.std(covered) / np.sqrt(len(covered)))


@pytest.mark.slow
def test_the_sarima_interval_holds_its_share_while_the_load_stays_above_its_forecast(spain):
    """From 5 to 18 June 2017, when the process's Gaussian interval holds 72%."""
    assert errors(spain["load_actual"], YEAR_2017[155:169], "sarima").coverage == pytest.approx(0.9, abs=0.05)


@pytest.mark.parametrize("level", [0.5, 0.9])
@pytest.mark.slow
def test_the_sarima_interval_allows_for_errors_that_its_process_lacks(level):
    """On a window of eight days, the regression fits each kind of day's noise, and the process seems calm."""
    calendar = calendar_for(date(2021, 1, 4), 130, None, None)[1]
    values = load_like(calendar) + np.repeat(np.random.default_rng(4).normal(0, 3, 130), 24)
    model = ModelSettings("sarima", (0, 0, 0), (0, 1, 0, 24), window_days=8, level=level)
    covered = []
    for day in range(90, 130):
        lower, _, upper = bands(values, calendar, day, model)
        actual = values[calendar.hours_of(day)]
        covered.append((lower <= actual) & (actual <= upper))
    assert np.mean(covered) == pytest.approx(level, abs=2 * np.sqrt(level * (1 - level) / len(covered)))


def test_an_interval_follows_errors_that_persist():
    """The hours after a large error are those that a fixed interval misses."""
    random = np.random.default_rng(3)
    by_day = lfilter([1], [1, -0.8], random.normal(size=(365, 24)), axis=0)
    covered = {"plain": [], "drifting": []}
    for day in range(200, 365):
        is_far_out = np.abs(by_day[day - 1]) > 2
        for name, method in (("plain", margins), ("drifting", drifting_margins)):
            lower, upper = method(by_day[:day], 0.9)
            covered[name] += list(((lower <= by_day[day]) & (by_day[day] <= upper))[is_far_out])
    assert np.mean(covered["plain"]) < 0.75
    assert np.mean(covered["drifting"]) == pytest.approx(0.9, abs=0.04)


def test_leave_one_out_errors_are_those_of_refitting():
    random = np.random.default_rng(2)
    terms, targets, weights = random.normal(size=(20, 5)), random.normal(size=20), random.uniform(0.1, 1, 20)
    refits = [ridge(terms, targets, weights * (np.arange(20) != row), 0.5).coefficients for row in range(20)]
    np.testing.assert_allclose(ridge(terms, targets, weights, 0.5).errors, targets - (terms * refits).sum(axis=1))


@pytest.mark.parametrize("kind", ["hourly", "sarima"])
def test_weekends_and_holidays_are_learnt(kind):
    calendar = madrid(date(2021, 1, 1), 341)  # to Monday 6 December, a holiday
    holiday = np.repeat(calendar.holiday & (calendar.weekday < 5), np.diff(calendar.day_starts))
    values = load_like(calendar) - 15 * holiday
    for day in (336, 337, 339):
        found = forecast_day(values, calendar, day, ModelSettings(kind, (1, 0, 0), (0, 1, 0, 24)))
        assert np.abs(found.mean - values[calendar.hours_of(day)]).mean() < 3


AWKWARD = {
    "zero": lambda v: 0 * v,
    "flat": lambda v: 0 * v + 40,
    "negative": lambda v: -v,
    "around zero": lambda v: v - 100,
    "often zero": lambda v: np.maximum(v - 110, 0),
    "flat at the end": lambda v: np.where(np.arange(len(v)) < 600, v, 0),
    "without noise": lambda v: np.arange(len(v)) % 24.0,
    "a spike at the end": lambda v: np.where(np.arange(len(v)) == 647, 15_000, v),
    "gaps": lambda v: np.where(np.arange(len(v)) % 5 == 0, np.nan, v),
    "an hour always blank": lambda v: np.where(np.arange(len(v)) % 24 == 3, np.nan, v),
    "days blank": lambda v: np.where(np.abs(np.arange(len(v)) - 600) < 50, np.nan, v),
    "a late start": lambda v: np.where(np.arange(len(v)) < 640, np.nan, v),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data_give_finite_ordered_forecasts(kind, name):
    calendar = madrid()
    values = AWKWARD[name](load_like(calendar))
    found = bands(values, calendar, 27, QUICK[kind])
    assert np.isfinite(found).all() and (np.diff(found, axis=0) >= 0).all()
    assert np.abs(found[1]).max() <= 3 * np.nanmax(np.abs(values))
    if name in ("zero", "flat"):
        assert (found == values[0]).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("first", "hours"), [(SPRING, 23), (AUTUMN, 25)])
def test_forecasts_follow_the_clock_when_it_changes(kind, first, hours):
    calendar = madrid(first, holidays=None)
    values = load_like(calendar)
    for day, length in ((27, hours), (28, 24)):
        found = forecast_day(values, calendar, day, QUICK[kind]).mean
        assert len(found) == length
        assert np.abs(found - values[calendar.hours_of(day)]).mean() < 2.5


@pytest.mark.parametrize("model", [*map(ModelSettings, KINDS), ModelSettings("sarima", (0, 1, 0), (0, 1, 0, 168))])
def test_the_least_history_is_enough(model):
    calendar = madrid()
    assert np.isfinite(bands(load_like(calendar), calendar, days_needed(model), model)).all()


@pytest.mark.parametrize(
    ("day", "model", "message"),
    [
        (3, ModelSettings(), "needs 7 days of history"),
        (30, ModelSettings(), "beyond the calendar"),
        (20, ModelSettings("oracle"), "choose from hourly"),
        (20, ModelSettings(level=90), "between 0 and 1"),
        (20, ModelSettings(window_days=2), "at least 7 days"),
        (20, ModelSettings("sarima", (-1, 0, 0)), "negative"),
        (20, ModelSettings("sarima", (24, 0, 0), (1, 0, 0, 24)), "both have the lag 24"),
        (20, ModelSettings("sarima", seasonal_order=(1, 0, 0, 1)), "period of 1"),
        (20, ModelSettings("sarima", seasonal_order=(1, 0, 0, 8760)), "too far to fit"),
        (20, ModelSettings(), "hold no values"),
        (20, ModelSettings("perfect"), "the day's own values"),
    ],
)
def test_what_cannot_be_forecast_is_explained(day, model, message):
    with pytest.raises(RunError, match=message):
        forecast_day(np.full(719, np.nan), madrid(), day, model)
