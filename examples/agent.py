"""An agent that charges a battery while energy is cheap, and empties it while energy is dear."""

from pathlib import Path

from gridtempo.federations import make_env

with make_env(Path(__file__).with_name("battery-day.yaml"), control=["battery"]) as env:
    observation, info = env.reset(seed=1)
    earned = 0.0
    is_over = False
    while not is_over:
        seen = dict(zip(env.observation_names, observation, strict=True))
        dearness = seen["main-1/price_ahead_0"] / seen["main-1/usual_price"]
        power = 1.0 if dearness < 0.9 else -1.0 if dearness > 1.1 else 0.0
        observation, reward, _, is_over, info = env.step([power])
        earned += reward

print(f"earned ${earned:.2f}")
