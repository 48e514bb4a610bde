"""Learns to trade a battery by the cross-entropy method, and tries the result on days that it has not seen."""

from pathlib import Path

import numpy as np

from gridtempo.federations import make_env

SCENARIO = Path(__file__).with_name("battery-day.yaml")
TEST_SEEDS = range(101, 111)


def play(env, weights, seed):
    """What a day earns, in $, with a power that is linear in the price and the state of charge."""
    names = ("main-1/price_ahead_0", "main-1/usual_price", "main-1/battery/state")
    columns = [env.observation_names.index(name) for name in names]
    observation, _ = env.reset(seed=seed)
    earned = 0.0
    is_over = False
    while not is_over:
        price, usual_price, charge = observation[columns]
        features = np.array([1.0, 10 * (price / usual_price - 1), charge - 0.5])
        observation, reward, _, is_over, _ = env.step([weights @ features])
        earned += reward
    return earned


def learn(env, rng, generations=6, candidates=10, kept=3):
    """Start from an idle battery. Each generation plays one day, and moves to the mean of its best weights."""
    mean = np.zeros(3)
    spread = np.full(3, 0.5)
    for day in range(generations):
        tried = rng.normal(mean, spread, size=(candidates, 3))
        best = tried[np.argsort([play(env, weights, seed=day) for weights in tried])[-kept:]]
        mean = best.mean(axis=0)
        spread = (spread + best.std(axis=0)) / 2
    return mean


if __name__ == "__main__":
    with make_env(SCENARIO, control=["battery"]) as env:
        learnt = learn(env, np.random.default_rng(1))
        print(f"earns ${np.mean([play(env, learnt, seed) for seed in TEST_SEEDS]):.2f} a day")
