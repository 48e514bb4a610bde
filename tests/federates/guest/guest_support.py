"""Scenarios with the tests' guest, and what that guest read."""

import json
import shlex
from pathlib import Path

import pandas as pd

SCRIPT = Path(__file__).with_name("plain_guest.py")
PRICES = {"values": [30, 50, 20], "step": "20s"}


def guest(ways=None, **keys):
    """The keys of a guest at bus 18. `ways` are for plain_guest.py: `p` is an expression of t, v and price."""
    place = {} if "transmission_bus" in keys else {"bus": 18}
    command = shlex.join(["python", str(SCRIPT), "{config}", json.dumps(ways or {})])
    return {"command": command, "period": "10s", **place, **keys}


def scenario_file(folder, guests, **keys):
    """One minute of one `case33bw` with no market, on replayed prices."""
    plain = {
        "duration": "60s",
        "timing": {"wholesale": "20s"},
        "transmission": {"prices": PRICES},
        "market": {"kind": "none"},
        "guests": guests,
    }
    folder.mkdir(exist_ok=True)
    path = folder / "lab.yaml"
    path.write_text(json.dumps(plain | keys))
    return path


def readings(run, name):
    """What a guest read at each step. The first row, at -1, is from initializing mode."""
    lines = (run.folder / f"logs/{name}.log").read_text().splitlines()
    rows = [json.loads(line.removeprefix("read ")) for line in lines if line.startswith("read ")]
    return pd.DataFrame(rows, columns=["time_s", "voltage", "imaginary", "price"]).set_index("time_s")


def account(run, name):
    return run.table("accounts").set_index("participant").loc[name]


def guest_warnings(run):
    return [warning["message"] for warning in run.warnings if warning["kind"] == "guest"]


def assert_balanced(run):
    assert run.table("statements")[["wholesale", "distribution"]].sum().abs().max() < 1e-9
