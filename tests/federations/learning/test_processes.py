"""However an environment or its learner ends, no process stays, and whatever fails, `reset` works."""

import gc
import os
import signal
import subprocess
import sys
import time
from functools import partial

import gymnasium
import numpy as np
import psutil
import pytest

from gridtempo.analysis import open_run
from gridtempo.federations import RunError, make_env
from gridtempo.federations.launch.guard import living
from support import ROOT

pytestmark = pytest.mark.slow

BATTERY_DAY = ROOT / "examples/battery-day.yaml"
new_env = partial(make_env, BATTERY_DAY, {"duration": "3h"}, control=["battery"])

FAULTY_DEVICE = """
import os, time

class Faulty:
    def __init__(self, count, rng, fault):
        self.fault = fault

    def advance(self, elapsed_s, draw_kw):
        exec(self.fault)

    def flexibility(self, start_s, stop_s, usual_price):
        return 0, 1, usual_price
"""


def hosts_and_episodes(learner):
    """Oldest first."""
    found = [
        child for child in living(learner.children(recursive=True)) if "learning.host" in " ".join(child.cmdline())
    ]
    return sorted(found, key=lambda process: len(process.parents()))


def assert_all_end(processes):
    assert processes
    deadline_s = time.monotonic() + 20
    while living(processes) and time.monotonic() < deadline_s:
        time.sleep(0.05)
    assert living(processes) == []


def test_close_and_garbage_collection_leave_no_process(tmp_path):
    env = new_env()
    assert hosts_and_episodes(psutil.Process()) == []
    env.reset()
    host, first_episode = hosts_and_episodes(psutil.Process())
    env.reset()
    processes = hosts_and_episodes(psutil.Process())
    assert (processes[0], len(processes), living([first_episode])) == (host, 2, [])
    env.close()
    env.close()
    assert living(processes) == []

    env.reset(options={"out": tmp_path})
    processes = hosts_and_episodes(psutil.Process())
    del env
    gc.collect()
    assert (len(processes), living(processes)) == (2, [])
    assert open_run(tmp_path).status == "interrupted"


@pytest.mark.parametrize("ending", ["exception", "kill", "kill-with-a-fork", "kill-vector"])
def test_a_learner_that_dies_leaves_no_process(ending):
    script = (
        "import os, sys, gymnasium\n"
        "from gridtempo.federations import make_env\n"
        f"make = lambda: make_env({str(BATTERY_DAY)!r}, control=['battery'])\n"
        f"env = gymnasium.vector.AsyncVectorEnv([make] * 2) if {ending == 'kill-vector'} else make()\n"
        "env.reset(seed=1)\n"
        f"if {ending == 'kill-with-a-fork'} and os.fork() == 0:\n"
        "    sys.stdin.read()\n"
        "    os._exit(0)\n"
        "print(flush=True)\n"
        "input()\n"
        "raise ValueError\n"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], **pipes) as learner:
        learner.stdout.readline()
        processes = hosts_and_episodes(psutil.Process(learner.pid))
        if ending == "exception":
            learner.stdin.close()
        else:
            learner.kill()
        learner.wait()
        assert_all_end(processes)


def test_whatever_ends_an_episode_step_says_so_and_reset_works(tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY_DEVICE)
    faults = {
        "1 / 0": r"population-main failed at 3600 s: .*faulty.py.*division by zero",
        "os._exit(3)": "the episode's process ended with exit code 3",
        "time.sleep(100)": "population-main has been in its step at 3600 s for 1 s",
    }
    with new_env() as env:
        for number, (fault, message) in enumerate(faults.items()):
            plugin = {"file": str(tmp_path / "faulty.py"), "name": "Faulty", "options": {"fault": fault}}
            overrides = {"timeout": "1s", "feeders.main.devices.bad": {"kind": "plugin", "count": 1, "plugin": plugin}}
            env.reset(options={"overrides": overrides, "out": tmp_path / str(number)})
            with pytest.raises(RunError, match=message):
                env.step([0.0])
            assert open_run(tmp_path / str(number)).status == "failed"
            with pytest.raises(gymnasium.error.ResetNeeded):
                env.step([0.0])

        for victim in (1, 0):
            env.reset()
            processes = hosts_and_episodes(psutil.Process())
            os.kill(processes[victim].pid, signal.SIGKILL)
            assert_all_end(processes[victim:])
            with pytest.raises(RunError, match="killed by SIGKILL"):
                env.step([0.0])

        env.reset(options={"overrides": {"timeout": "1s"}})
        time.sleep(2)  # the agent thinks for longer than the timeout
        assert env.step([1.0])[1] < 0


@pytest.mark.parametrize("vector_env", [gymnasium.vector.SyncVectorEnv, gymnasium.vector.AsyncVectorEnv])
def test_a_vector_environment_gives_each_seeds_own_episode(vector_env):
    actions = np.array([[1.0], [-0.5]], np.float32)
    envs = vector_env([new_env] * 2)
    envs.reset(seed=[7, 8])
    steps = [envs.step(actions) for _ in range(5)]
    processes = hosts_and_episodes(psutil.Process())
    envs.close()
    assert (len(processes), living(processes)) == (4, [])
    assert [truncated.all() for *_, truncated, _ in steps] == [False, False, True, False, False]
    with new_env() as alone:
        alone.reset(seed=8)
        assert [alone.step(actions[1])[1] for _ in range(3)] == [rewards[1] for _, rewards, *_ in steps[:3]]
