"""`strategy: plan`: the values against a linear programme, what stores may know, and what they earn in markets."""

import numpy as np
import pytest
from scipy.optimize import linprog

from gridtempo.federates.resources.marginal_value import Horizon, MarginalValues, PlannedStays
from gridtempo.federates.resources.portfolio import Portfolio
from gridtempo.federates.timebase import DAY, HOUR, MINUTE
from gridtempo.federations import InputError
from gridtempo.federations.checks.loading import load_settings
from gridtempo.federations.checks.warnings import warnings_before_run
from gridtempo.federations.plan.market_views import GroupFacts

DAY_PRICES = [36, 33, 31, 30, 33, 40, 49, 58, 60, 57, 54, 52, 50, 48, 46, 48, 54, 63, 68, 62, 54, 48, 46, 44]
NEGATIVE_PRICES = [
    40,
    35,
    30,
    30,
    35,
    45,
    60,
    55,
    20,
    -5,
    -20,
    -40,
    -60,
    -60,
    -40,
    -15,
    10,
    50,
    90,
    110,
    95,
    70,
    55,
    45,
]
BATTERIES = {"kind": "battery", "count": 10, "buses": [2], "rated_kw": 4, "capacity_kwh": 10, "soc_start": 0.5}
CARS = {"kind": "car", "count": 10, "buses": [18]}
STEP = 15 * MINUTE


def hourly(prices):
    return {"step": "1h", "values": list(prices)}


def scenario(devices, prices=DAY_PRICES, **keys):
    """Overrides for `mixed-devices`: one population, `stores`, on a feeder without limits."""
    return {
        "duration": "1d",
        "start": "00:00",
        "timing": {"cycle": "15min", "wholesale": "15min", "physics": "15min", "devices": "15min", "record": "15min"},
        "transmission.prices": prices and hourly(prices),
        "feeders.main.limits": {},
        "feeders.main.devices": {"stores": devices},
        "market": {"kind": "wholesale"},
    } | keys


def portfolio_of(overrides):
    return Portfolio(GroupFacts(load_settings("mixed-devices", overrides), "main").portfolio)


def draws_mw(portfolio, prices, until):
    """(step, unit): what the units draw if they hear the hourly `prices` a step late."""
    draws = []
    for now in range(0, until, STEP):
        heard = np.array(float(prices[max(now - 1, 0) // HOUR]))
        portfolio.step(now, lambda able, heard=heard: able.draw_at(heard))
        draws.append(portfolio.draw_mw[0])
    portfolio.advance(until)
    return np.array(draws)


def best_worth(*, hours, buy, sell, first, bounds, last_bounds, rates, efficiencies, end_value=0.0):
    """The most that one store can earn, in $. The variables are what it gains and loses in each interval, in MWh."""
    so_far = np.tril(np.ones((len(hours), len(hours))))
    change = np.hstack([so_far, -so_far])
    floor = np.append(np.full(len(hours) - 1, bounds[0]), last_bounds[0])
    ceiling = np.append(np.full(len(hours) - 1, bounds[1]), last_bounds[1])
    result = linprog(
        np.append(buy / efficiencies[0] - end_value, end_value - sell * efficiencies[1]),
        A_ub=np.vstack([change, -change]),
        b_ub=np.append(ceiling - first, first - floor),
        bounds=[(0, rate * length) for rate in rates for length in hours],
    )
    return end_value * first - result.fun if result.success else None


def best_gain_of_batteries(prices):
    prices = np.array(prices, float)
    return best_worth(
        hours=np.ones(len(prices)),
        buy=prices,
        sell=prices,
        first=0.05,
        bounds=(0.01, 0.1),
        last_bounds=(0.05, 0.05),
        rates=(0.04 * 0.95, 0.04 / 0.95),
        efficiencies=(0.95, 0.95),
    )


def gain_of(run):
    accounts = run.table("accounts").query("participant == 'stores'")
    return (accounts.energy_payment + accounts.market_payment).sum()


@pytest.mark.parametrize("seed", range(8))
def test_the_value_is_the_slope_of_a_linear_programmes_worth(seed):
    random = np.random.default_rng(seed)
    stores = 6
    edges = np.append(0, random.integers(10, 90, 12).cumsum()) * MINUTE
    buy = random.uniform(-20, 100, (12, 2))
    sell = buy - random.uniform(0, 15, buy.shape) - np.maximum(-buy, 0)  # no round trip pays within one interval
    due = random.uniform(0.2, 0.8, stores)
    stays = PlannedStays(
        column=random.integers(2, size=stores),
        departure=random.integers(edges[6], edges[-1], stores),
        floor_mwh=np.full(stores, 0.1),
        ceiling_mwh=np.ones(stores),
        last_floor_mwh=due,
        last_ceiling_mwh=np.where(random.random(stores) < 0.5, due, 1.0),
        gain_mw=random.uniform(0.15, 0.6, stores),
        loss_mw=random.uniform(0.15, 0.6, stores) * (random.random(stores) < 0.7),
        charge_efficiency=random.uniform(0.8, 1, stores),
        discharge_efficiency=random.uniform(0.8, 1, stores),
    )
    horizon = Horizon(edges=edges, import_price=buy, export_price=sell, end_price=np.array([40.0, 55.0]))
    time = int(random.integers(edges[3]))
    energy_mwh = random.uniform(0.11, 0.99, stores)
    values = MarginalValues(stays, horizon, until=int(edges[3])).at(time, energy_mwh)

    compared = 0
    for store, column in enumerate(stays.column):
        less, more = (
            best_worth(
                hours=np.diff(np.clip(edges, time, stays.departure[store])) / HOUR,
                buy=buy[:, column],
                sell=sell[:, column],
                first=energy_mwh[store] + nudge,
                bounds=(0.1, 1.0),
                last_bounds=(due[store], stays.last_ceiling_mwh[store]),
                rates=(stays.gain_mw[store], stays.loss_mw[store]),
                efficiencies=(stays.charge_efficiency[store], stays.discharge_efficiency[store]),
                end_value=horizon.end_price[column] / stays.charge_efficiency[store],
            )
            for nudge in (-1e-5, 1e-5)
        )
        if less is not None and more is not None:
            assert values[store] == pytest.approx((more - less) / 2e-5, abs=1e-3)
            compared += 1
    assert compared >= 3


def test_a_large_population_bids_as_a_small_one():
    many, few = (portfolio_of(scenario(BATTERIES | {"count": count, "efficiency": [0.8, 1]})) for count in (5000, 3))
    bids = many.flexibility(0, STEP).bid
    assert (bids[:, :3] == few.flexibility(0, STEP).bid).all()
    assert bids[:, -1000:].mean() == pytest.approx(bids[:, :1000].mean(), rel=0.01)


def test_batteries_charge_at_negative_prices():
    draws = draws_mw(portfolio_of(scenario(BATTERIES, NEGATIVE_PRICES)), NEGATIVE_PRICES, DAY).sum(axis=1)
    gain = -(draws * np.repeat(NEGATIVE_PRICES, 4)).sum() / 4
    assert 0.95 < gain / best_gain_of_batteries(NEGATIVE_PRICES) <= 1


def test_cars_take_the_cheapest_hours_of_each_night():
    cars = CARS | {"capacity_kwh": 74, "efficiency": 1, "soc_start": 0.7, "arrival": "18:00", "departure": "07:00"}
    prices = [*DAY_PRICES[:4], 32, *DAY_PRICES[5:]]
    portfolio = portfolio_of(scenario(cars, prices, duration="2d"))
    draws = draws_mw(portfolio, prices * 2, 2 * DAY).sum(axis=1)
    assert set(np.flatnonzero(draws > 1e-9) // 4) == {2, 3, 26, 27}  # and the last evening waits for the night after
    assert portfolio.totals()["unmet_mwh"] == 0


@pytest.mark.parametrize("price", [50, 0])
def test_at_a_flat_price_batteries_rest_and_cars_do_not_wait(price):
    prices = [price] * 24
    assert not draws_mw(portfolio_of(scenario(BATTERIES | {"efficiency": 1}, prices)), prices, DAY).any()
    cars = portfolio_of(scenario(CARS | {"arrival": "01:00"}, prices))
    assert draws_mw(cars, prices, 2 * HOUR)[4].all()


def test_cars_do_not_wait_for_their_last_moment_where_the_price_stays_above_the_expected_one():
    cars = portfolio_of(scenario(CARS | {"arrival": "01:00", "departure": "13:00", "soc_start": 0.4}, prices=None))
    expected = cars.settings.usual_price.at(0)
    cars.outlook.settings.imports.by_bus[0].values[:] = expected
    draws = draws_mw(cars, [1.02 * expected] * 24, 13 * HOUR)
    assert draws[: 9 * 4].sum() > 0.5 * draws.sum()


def test_a_price_is_not_known_more_than_a_day_ahead():
    slow = BATTERIES | {"rated_kw": 0.1}
    usual, spiked = (
        draws_mw(portfolio_of(scenario(slow, prices, duration="2d")), prices, 30 * HOUR)
        for prices in (DAY_PRICES * 2, DAY_PRICES + DAY_PRICES[:12] + [900] * 12)
    )
    assert (usual[: 13 * 4] == spiked[: 13 * 4]).all()
    assert (usual != spiked).any()


def test_with_a_forecaster_stores_know_only_the_forecast():
    bids = []
    for seed in (1, 2):  # each has its own true prices
        keys = {"seed": seed, "history": {"sets_price": True}, "forecast": {"model": "naive"}}
        portfolio = portfolio_of(scenario(BATTERIES, prices=None, **keys))
        portfolio.outlook.hear_forecast(0, np.array(DAY_PRICES, float))
        bids.append(portfolio.flexibility(0, STEP, priced_at=0).bid)
    assert (bids[0] == bids[1]).all()


def test_under_a_tariff_batteries_go_by_the_price_of_export():
    def bids_and_asks(export_prices):
        market = {"kind": "tariff", "tariff": {"prices": hourly(DAY_PRICES), "export_prices": export_prices}}
        return portfolio_of(scenario(BATTERIES, market=market)).flexibility(3 * HOUR, 3 * HOUR + STEP)

    assert (bids_and_asks(hourly(DAY_PRICES)).bid > 30).all()
    assert (bids_and_asks({"values": [5]}).bid < 30).all()


def test_only_stores_can_plan_and_every_kind_takes_the_rule():
    with pytest.raises(InputError, match=r"heating.strategy.*only a car or battery"):
        load_settings("mixed-devices", {"feeders.main.devices.heating.strategy": "plan"})
    names = ("heating", "hot-water", "cars", "batteries", "panels")
    by_rule = {f"feeders.main.devices.{name}.strategy": "rule" for name in names}
    assert portfolio_of(by_rule).outlook is None


def test_warnings_of_an_idle_spread_and_of_a_forecast_of_another_price():
    def kinds(devices, **keys):
        settings = load_settings("mixed-devices", scenario(devices, **keys))
        return [warning["kind"] for warning in warnings_before_run(settings)]

    assert kinds(BATTERIES | {"price_spread": 0.1}) == ["no-effect"]
    assert kinds(BATTERIES, forecast={"model": "naive"}) == []
    assert "forecast-level" in kinds(BATTERIES, forecast={"model": "naive", "source": "history"})
    assert kinds(BATTERIES | {"price_spread": 0.1, "strategy": "rule"}, forecast={"model": "naive"}) == []


def spanish_day(shared_data, kind, day="2017-01-25", **keys):
    market = {"kind": kind, "auction": {"bidding": "truthful", "switching": False}}
    history = {"file": str(shared_data / "spain" / "spain_2015_2017.csv"), "sets_price": True}
    keys |= {"start": day, "history": history, "market": market, "timing.cycle": "5min", "timing.devices": "5min"}
    return scenario(BATTERIES, prices=None, **keys)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.filterwarnings("ignore:.*no effect")
@pytest.mark.parametrize("day", ["2017-01-25", slow("2016-06-08"), slow("2017-02-14")])
@pytest.mark.parametrize(("kind", "share"), [("wholesale", 0.95), slow("matcher", 0.95), slow("auction", 0.85)])
def test_batteries_earn_nearly_what_a_linear_programme_does(simulate, shared_data, kind, share, day):
    faster = {"timing.cycle": "1min"} if kind == "auction" else {}
    run = simulate("mixed-devices", spanish_day(shared_data, kind, day) | faster)
    prices = run.table("wholesale").query("bus == 7 and time_s % 3600 == 0").lmp[:24]
    assert share < gain_of(run) / best_gain_of_batteries(prices) < 1.01


@pytest.mark.filterwarnings("ignore:.*no effect")
@pytest.mark.parametrize("kind", ["wholesale", *map(slow, ["differential", "matcher", "auction", "negotiation"])])
def test_batteries_earn_less_on_a_naive_forecast(simulate, shared_data, kind):
    naive, perfect = (
        gain_of(simulate("mixed-devices", spanish_day(shared_data, kind, forecast={"model": model})))
        for model in ("naive", "perfect")
    )
    # A bid suffers from the forecast's level too. A schedule depends only on its shape, which is nearly right that day.
    assert naive < (0.99 if kind == "negotiation" else 0.9) * perfect


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["matcher", "auction"])
def test_cars_that_plan_share_a_line_that_has_little_to_spare(simulate, kind):
    overrides = {
        "start": "16:00",
        "timing.cycle": "1min",
        "transmission.prices": hourly([*DAY_PRICES[16:], *DAY_PRICES[:8]]),
        "feeders.main.load_profile": {"values": [0.5]},
        "feeders.main.limits.line_limits_mw": {"1-2": 2.07},
        "feeders.main.devices": {"cars": {"kind": "car", "count": 60, "buses": [18, 33], "soc_start": [0.3, 0.6]}},
        "market.kind": kind,
        "market.margin": 0.002,
    }
    metrics = simulate("mixed-devices", overrides).metrics
    assert (metrics["overload_s"], metrics["unmet_mwh"]) == (0, 0)
