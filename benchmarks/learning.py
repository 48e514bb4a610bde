"""An environment's steps and resets, beside a plain run of the same scenario."""

import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple

import measure

from gridtempo.federations import make_env

BATTERY_DAY = Path(__file__).parents[1] / "examples/battery-day.yaml"
QUARTER_HOURS = {"duration": "4d", "timing": dict.fromkeys(("cycle", "wholesale", "physics", "devices"), "15min")}
# A title, the scenario, its overrides, and the controlled resources.
CASES = [
    ("One battery, a day in hours", BATTERY_DAY, {}, ["battery"]),
    ("One battery, four days in quarter-hours", BATTERY_DAY, QUARTER_HOURS, ["battery"]),
    ("`mixed-devices`, cars and batteries, 4 h in minutes", "mixed-devices", {"duration": "4h"}, ["cars", "batteries"]),
]
_WARM_UP_S = 8.0  # by then the environment has loaded its compiled kernels
_EPISODES = 5


class Timing(NamedTuple):
    """Seconds, as means over some episodes. `run_s` is a whole `gridtempo run`, and `loop_s` its federates' steps."""

    steps: int
    step_s: float
    same_seed_reset_s: float
    new_seed_reset_s: float
    run_s: float
    loop_s: float


def episode(env: Any, seed: int) -> tuple[float, float, int]:
    """The seconds of a reset and of all steps with random actions, and the number of steps."""
    began = time.perf_counter()
    env.reset(seed=seed)
    was_reset = time.perf_counter()
    steps = 1
    while not env.step(env.action_space.sample())[3]:
        steps += 1
    return was_reset - began, time.perf_counter() - was_reset, steps


def timings(scratch: Path, scenario: Any, overrides: dict[str, Any], control: list[str], rounds: int) -> list[Timing]:
    """One for each round, in which the environment and the plain run take turns."""
    found = []
    with make_env(scenario, overrides, control=control) as env:
        began = time.perf_counter()
        while time.perf_counter() - began < _WARM_UP_S:
            episode(env, seed=0)
        for _ in range(rounds):
            new = [episode(env, seed) for seed in range(1, _EPISODES + 1)]
            same = [episode(env, _EPISODES) for _ in range(_EPISODES)]
            out = tempfile.mkdtemp(dir=scratch)
            run_s, _ = measure.command("run", scenario, *measure.flags(overrides), "--out", out)
            timing = Timing(
                steps=new[0][2],
                step_s=sum(steps_s / steps for _, steps_s, steps in new + same) / (2 * _EPISODES),
                same_seed_reset_s=sum(reset_s for reset_s, _, _ in same) / _EPISODES,
                new_seed_reset_s=sum(reset_s for reset_s, _, _ in new) / _EPISODES,
                run_s=run_s,
                loop_s=measure.loop_s_of(out),
            )
            found.append(timing)
    return found
