"""Episodes on a real broker, beside plain runs and sums by hand."""

import copy
import runpy
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from gridtempo.analysis import open_run
from gridtempo.federations import InputError, make_env
from support import ROOT, assert_same_tables

pytestmark = pytest.mark.xdist_group("learning")

BATTERY_DAY = ROOT / "examples/battery-day.yaml"
PRICES = [40, 20, 90, 60]
FOUR_HOURS = {"duration": "4h", "history": None, "transmission.prices": {"step": "1h", "values": PRICES}}
BATTERY = "feeders.main.prosumers.storage.battery"
EFFICIENCY = 0.95


@pytest.fixture(scope="module")
def env():
    with make_env(BATTERY_DAY, {"duration": "4h"}, control=["battery"]) as made:
        yield made


def play(env, policy, seed=1, **options):
    """The observations by name, the rewards and the infos. `policy` is a list of actions, or a function."""
    observation, _ = env.reset(seed=seed, options=options)
    observations, rewards, infos = [observation], [], []
    truncated = False
    while not truncated:
        action = policy() if callable(policy) else [policy[len(rewards)]]
        observation, reward, terminated, truncated, info = env.step(action)
        assert observation in env.observation_space
        assert not terminated
        observations.append(observation)
        rewards.append(reward)
        infos.append(info)
    return dict(zip(env.observation_names, np.transpose(observations), strict=True)), np.array(rewards), infos


def at_random(env):
    env.action_space.seed(3)
    return env.action_space.sample


def total(infos, name):
    return sum(info[name] for info in infos)


def assert_money_is_that_of_the_accounts(env, infos, run):
    accounts = run.table("accounts")
    by_resource = accounts.groupby(accounts.feeder.astype(str) + "/" + accounts.participant.astype(str))
    for name in ("energy_mwh", "energy_payment", "market_payment"):
        expected = by_resource[name].sum()[list(env.resource_names)]
        np.testing.assert_allclose(total(infos, name), expected, atol=1e-9, err_msg=name)


def test_gymnasiums_own_check_passes_without_a_warning(env):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(env)


def test_an_action_takes_effect_at_once_and_earns_that_hours_price(env):
    seen, rewards, infos = play(env, [0.5, 7.0, -1.0, 0.0], overrides=FOUR_HOURS | {f"{BATTERY}.soc_due": 0.1})
    draw_kw = np.array([50, 100, -100, 0])
    stored_kwh = np.cumsum([200, 50 * EFFICIENCY, 100 * EFFICIENCY, -100 / EFFICIENCY, 0])
    left_over = (stored_kwh[-1] - 200) / EFFICIENCY * np.mean(PRICES) / 1000
    np.testing.assert_allclose(rewards, -draw_kw * PRICES / 1000 + [0, 0, 0, left_over], atol=1e-12)
    np.testing.assert_allclose(seen["main-1/battery/draw_kw"], [0, *draw_kw])
    np.testing.assert_allclose(seen["main-1/battery/state"], stored_kwh / 400, rtol=1e-6)
    assert seen["main-1/battery/high_kw"][2] == pytest.approx((400 - stored_kwh[2]) / EFFICIENCY)
    assert seen["main-1/price_ahead_0"][:4].tolist() == seen["main-1/price"][1:].tolist() == PRICES
    assert seen["hour_of_day"].tolist() == seen["hours_left"].tolist()[::-1] == [0, 1, 2, 3, 4]
    assert [info["time_s"] for info in infos] == [3600, 7200, 10800, 14400]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([0.0])


@pytest.mark.parametrize("market", [{"kind": "wholesale"}, {"kind": "tariff", "tariff": {"prices": 200}}])
def test_emptying_the_battery_at_a_flat_price_only_loses(env, market):
    flat = FOUR_HOURS | {"transmission.prices.values": [50], f"{BATTERY}.soc_due": 0.1, "market": market}
    _, rewards, _ = play(env, [-1.0] * 4, overrides=flat)
    price = market.get("tariff", {}).get("prices", 50)
    assert rewards[0] == pytest.approx(0.1 * price)
    assert rewards.sum() == pytest.approx(0.16 * price * (EFFICIENCY - 1 / EFFICIENCY))


def test_a_seed_repeats_an_episode_and_another_gives_another(env):
    def rewards(seed):
        return play(env, [1.0, 1.0, -1.0, 0.0], seed)[1].tolist()

    first = [rewards(5), rewards(None)]
    env.reset(seed=9)
    env.step([1.0])  # and leave it there
    assert [rewards(5), rewards(None)] == first
    assert first[0] != first[1]
    assert first[0] != rewards(6)


@pytest.mark.slow
def test_the_same_decisions_give_a_plain_runs_digits(env, simulate, tmp_path):
    overrides = {"duration": "4h", "market.kind": "none", "warm_up": "2h", "seed": 4}
    seen, _, infos = play(env, [0.0] * 4, overrides=overrides, out=tmp_path)
    kept = open_run(tmp_path)
    assert_same_tables(kept, simulate(BATTERY_DAY, overrides))
    assert (kept.status, kept.warnings[0]["kind"]) == ("complete", "learning-agent")
    assert infos[-1]["metrics"] == kept.metrics
    feeders = kept.table("feeders")[:4]
    voltages = kept.table("voltages").query("bus == 18")[:4]
    np.testing.assert_allclose(seen["main-1/head_kw"][1:], 1000 * feeders.p_mw, rtol=1e-6)
    np.testing.assert_allclose(seen["main-1/vm_min_pu"][1:], feeders.vm_min_pu, rtol=1e-6)
    np.testing.assert_allclose(seen["main-1/battery/vm_pu"][1:], voltages.vm_pu, rtol=1e-6)


def test_a_bad_action_or_option_is_refused_and_the_episode_goes_on(env, tmp_path):
    env.reset(seed=1, options={"out": tmp_path})
    for action, message in [
        ([np.nan], "battery/power is nan"),
        ([0, 0], r"shape \(2,\); give \(1,\)"),
        ("x", "numbers"),
    ]:
        with pytest.raises(InputError, match=message):
            env.step(action)
    with pytest.raises(InputError, match="did you mean 'overrides'"):
        env.reset(options={"override": {}})
    with pytest.raises(gymnasium.error.ResetNeeded):
        copy.deepcopy(env).step([0.0])
    assert env.step([0.0])[4]["time_s"] == 3600
    with pytest.raises(InputError, match="change the actions"):
        env.reset(options={"overrides": {"feeders.main.count": 2}})
    assert open_run(tmp_path).status == "interrupted"


def test_the_example_agent_earns_money(capsys):
    runpy.run_path(str(ROOT / "examples/agent.py"))
    assert float(capsys.readouterr().out.removeprefix("earned $")) > 0


@pytest.mark.slow
def test_the_example_learner_beats_an_idle_battery_on_new_days():
    example = runpy.run_path(str(ROOT / "examples/learner.py"))
    with make_env(BATTERY_DAY, control=["battery"]) as env:
        learnt = example["learn"](env, np.random.default_rng(1))
        earned = [example["play"](env, learnt, seed) for seed in example["TEST_SEEDS"]]
        assert example["play"](env, np.zeros(3), seed=101) == 0
    assert np.mean(earned) > 2 * np.std(earned, ddof=1) / np.sqrt(len(earned))


MARKETS = ["wholesale", "tariff", "differential", "matcher", "auction"]
DEVICES = ["heating", "hot-water", "cars", "batteries", "panels"]
EVENING = {"duration": "50min", "start": "15:40", "warm_up": "15min", "market.tariff.export_prices": 20}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("action", ["power", "bid"])
def test_rewards_add_up_to_the_tables_in_every_market(action, tmp_path):
    with make_env("mixed-devices", EVENING, control=DEVICES, action=action, period="15min") as env:
        for kind in MARKETS:
            _, rewards, infos = play(env, at_random(env), overrides={"market.kind": kind}, out=tmp_path / kind)
            run = open_run(tmp_path / kind)
            assert len(rewards) == 4
            assert_money_is_that_of_the_accounts(env, infos, run)
            assert total(infos, "own_cost").sum() == pytest.approx(run.metrics["comfort_cost"])
            if kind != "tariff":
                assert total(infos, "stored_energy_value").sum() == pytest.approx(run.metrics["stored_energy_value"])
            assert run.metrics["discomfort_kh"] == run.metrics["unmet_mwh"] == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_power_is_a_share_of_the_range_whatever_the_market():
    shares = {"heating": 0.75, "batteries": -0.5}
    with make_env("mixed-devices", {"duration": "20min"}, control=list(shares)) as env:
        for kind in ["none", *MARKETS]:
            seen, _, _ = play(env, lambda: [0.5, -0.5], overrides={"market.kind": kind})
            low_kw, high_kw, draw_kw = (seen[f"main-1/heating/{name}_kw"] for name in ("low", "high", "draw"))
            if kind in ("none", "wholesale", "tariff"):  # an award between two steps lets thermostats switch again
                np.testing.assert_allclose(draw_kw[1:], (low_kw + 0.75 * (high_kw - low_kw))[:-1], atol=3)
            np.testing.assert_allclose(
                seen["main-1/batteries/draw_kw"][1:8], 0.5 * seen["main-1/batteries/low_kw"][:7], rtol=1e-5
            )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", ["differential", "matcher"])
def test_bidding_a_generators_own_cost_gives_a_plain_runs_digits(kind, simulate, tmp_path):
    engine = {"bus": 31, "max_kw": 150, "linear_cost": 50}
    overrides = {"duration": "90min", "market.kind": kind, "feeders.main.prosumers.generators.engine": engine}
    with make_env("mixed-devices", overrides, control=["engine"], action="bid", bid_range=(0, 100)) as env:
        _, _, infos = play(env, lambda: [0.0], out=tmp_path)
    plain = simulate("mixed-devices", overrides)
    assert_same_tables(open_run(tmp_path), plain)
    assert total(infos, "own_cost")[0] == pytest.approx(plain.metrics["generation_cost"])
    assert plain.metrics["generation_cost"] > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_one_agent_acts_on_balanced_and_three_phase_feeders_at_once(tmp_path):
    town = {"count": 2, "prosumers": {"storage": {"battery": {"bus": 18, "capacity_kwh": 400, "charge_kw": 100}}}}
    overrides = {"duration": "30min", "start": "20:00", "start_charge": "evenly", "feeders.town": town}
    with make_env("unbalanced-street", overrides, control=["town-2/battery", "cars"], period="5min") as env:
        seen, _, infos = play(env, lambda: [0.25, 1.0], out=tmp_path)
    run = open_run(tmp_path)
    assert_money_is_that_of_the_accounts(env, infos, run)
    assert seen["town-2/battery/draw_kw"][1] == 25
    assert seen["main-1/cars/draw_kw"][1] == pytest.approx(74)
    street = run.table("feeders").query("feeder == 'main-1'")
    assert seen["main-1/vm_min_pu"][1] == pytest.approx(street.vm_min_pu.iloc[0], abs=1e-3)
    assert seen["main-1/vm_min_pu"][1] < seen["main-1/cars/vm_pu"][1] < seen["main-1/vm_min_pu"][0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_with_a_forecaster_the_agent_sees_the_forecast_and_not_the_future(env, tmp_path):
    overrides = {"duration": "1d", "forecast": {"model": "naive"}, f"{BATTERY}.strategy": "rule"}
    seen, _, _ = play(env, [0.0] * 24, overrides=overrides, out=tmp_path)
    forecasts = open_run(tmp_path).table("forecasts").query("series == 'price'")
    np.testing.assert_allclose(seen["main-1/price_ahead_0"][:24], forecasts.forecast[:24], rtol=1e-6)
    assert not np.allclose(seen["main-1/price_ahead_0"][:24], seen["main-1/price"][1:])


def test_the_agent_sees_the_day_ahead_prices_once_they_are_published(env, tmp_path):
    """The load is flat, so only the day-ahead market's forecast error tells the hours apart."""
    overrides = {"history": None, "day_ahead": {"load_error": 0.3}}
    seen, _, _ = play(env, [0.0] * 4, overrides=overrides, out=tmp_path)
    ahead = open_run(tmp_path).table("day_ahead").query("bus == 7").lmp.to_numpy()
    assert np.ptp(ahead[1:]) > 1
    np.testing.assert_allclose(seen["main-1/price_ahead_0"][1:4], ahead[1:], rtol=1e-6)


@pytest.mark.filterwarnings("ignore")
def test_what_is_shed_of_a_resource_is_its_own_cost(env, tmp_path):
    """The battery charges while its feeder gets about half of its demand."""
    overrides = {"history": None, "transmission.line_limits_mw": {"6-7": 1, "7-8": 1}, f"{BATTERY}.soc_start": 0.1}
    _, _, infos = play(env, [1.0, 1.0, 0.0, 0.0], overrides=overrides, out=tmp_path)
    shed_mwh = 0.1 - infos[1]["energy_mwh"]
    assert shed_mwh > 0.03
    assert infos[1]["own_cost"] == pytest.approx(10_000 * shed_mwh)
    battery = open_run(tmp_path).table("accounts").query("participant == 'battery'").iloc[0]
    assert total(infos, "energy_payment") - total(infos, "own_cost") == pytest.approx(battery.welfare)


def test_an_event_driven_matcher_hears_of_a_new_ask():
    overrides = FOUR_HOURS | {
        "transmission.prices": {"step": "1h", "values": [60] * 4},
        "market": {"kind": "matcher", "matcher": {"bids": "event-driven"}},
        f"{BATTERY}.strategy": "rule",
        f"{BATTERY}.soc_start": 0.9,
        f"{BATTERY}.soc_due": 0.1,
    }
    with make_env(BATTERY_DAY, overrides, control=["battery"], action="bid", bid_range=(0, 100)) as env:
        actions = iter([[-1, 1], [-1, -0.5], [-1, -0.5], [-1, -0.5]])
        _, _, infos = play(env, lambda: next(actions))
    assert infos[0]["energy_mwh"][0] == 0
    assert total(infos, "energy_mwh")[0] < -0.05
