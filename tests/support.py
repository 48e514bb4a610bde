"""What several test files share."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gridtempo.analysis.tables import TABLES
from gridtempo.federations.launch.held_ports import HeldPorts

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


def free_ports(count=2):
    """The first of some loopback ports in a row that nobody has."""
    ports = HeldPorts("127.0.0.1")
    first = ports.hold_any(count)
    ports.release()
    return first


def price_at(run, time_s, bus=7):
    return run.table("wholesale").set_index(["time_s", "bus"]).lmp[time_s, bus]


def assert_same_tables(first, second, tables=TABLES, tolerance=0.0):
    for name in tables:
        options = {"rtol": tolerance, "atol": tolerance} if tolerance else {"check_exact": True}
        pd.testing.assert_frame_equal(first.table(name), second.table(name), obj=name, **options)


def assert_watched(run, signal, rows, column=None):
    """The stock recorder's file has what these rows of a table have, at each of their times, to its six decimals."""
    points = [
        point for point in json.loads((run.folder / "watch.json").read_text())["points"] if point["key"] == signal
    ]
    latest = np.searchsorted([round(point["time"], 3) for point in points], rows.time_s, side="right") - 1
    assert len(rows) and latest.min() >= 0
    recorded = np.array([float(point["value"]) for point in points])[latest]
    np.testing.assert_allclose(recorded, rows[column or signal.rpartition("/")[2]], rtol=0, atol=6e-7, err_msg=signal)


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


def source_copy_with(folder, page):
    """An environment in which `gridtempo` is a copy of the source, changed as a page of the manual says.

    Each Python block that starts with a path is a new file. Each diff block that starts with one adds its `+` line
    after the line above that.
    """
    package = folder / "gridtempo"
    for top in ("analysis", "configs", "federates", "federations"):
        shutil.copytree(ROOT / top, package / top, ignore=shutil.ignore_patterns("runners"))
    (package / "__init__.py").touch()  # or the installed source would be found beside it
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    for path, code in re.findall(r"```py\n# (federates/\S+)\n(.*?)```", text, re.S):
        (package / path).parent.mkdir(exist_ok=True)
        (package / path).write_text(code, encoding="utf-8")
    for path, before, added in re.findall(r"```diff\n# (federates/\S+)\n (.*\n)\+(.*\n)```", text):
        source = (package / path).read_text(encoding="utf-8")
        assert source.count(before) == 1
        (package / path).write_text(source.replace(before, before + added), encoding="utf-8")
    return os.environ | {"PYTHONPATH": str(folder)}
