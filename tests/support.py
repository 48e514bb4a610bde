"""What several test files share."""

import subprocess
import sys
from pathlib import Path

import pandas as pd

from gridtempo.analysis.tables import TABLES

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent

# The cloud scenario at a size that runs in a moment: the cloud straddles the clearing at 30 s.
SMALL_CLOUD = {
    "duration": "100s",
    "timing.wholesale": "30s",
    "feeders.main.count": 3,
    "feeders.main.events.0.start": "10s",
    "feeders.main.events.0.end": "50s",
}


def gridtempo(*arguments, **options):
    command = [BIN / "gridtempo", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=250, **options)


def as_flags(overrides):
    return [part for key, value in overrides.items() for part in ("--set", f"{key}={value}")]


def price_at(run, time_s, bus=7):
    return run.table("wholesale").set_index(["time_s", "bus"]).lmp[time_s, bus]


def assert_same_tables(first, second, tables=TABLES, tolerance=0.0):
    for name in tables:
        options = {"rtol": tolerance, "atol": tolerance} if tolerance else {"check_exact": True}
        pd.testing.assert_frame_equal(first.table(name), second.table(name), obj=name, **options)


def injected(folder, statement):
    """A PYTHONPATH under which every federate runs `statement` before each step, with `name` and `now` in scope."""
    folder.mkdir()
    (folder / "sitecustomize.py").write_text(
        "import sys\n"
        "if sys.orig_argv[-2].endswith(('worker', 'host')):\n"
        "    from gridtempo.federates.runtime.stepper import Stepper\n"
        "    original = Stepper._step\n"
        "    def step(self, now):\n"
        f"        exec({statement!r}, {{'name': self.spec.name, 'now': now / 1e6}})\n"
        "        return original(self, now)\n"
        "    Stepper._step = step\n"
    )
    return str(folder)
