"""One measurement each: a command's wall time and memory, a run of `busy`, the usual stack, the floor."""

import contextlib
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandapower
import pandapower.networks
import psutil

from gridtempo.analysis import Run, open_run

HERE = Path(__file__).parent
# Every side gets one numerical thread, as gridtempo's own processes do.
ENVIRONMENT = os.environ | {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}


@dataclass(frozen=True)
class Timing:
    """`outside_s` is all of the command that is not cycles: start-up, writing the tables and the report."""

    run: Run
    cycle_s: float
    outside_s: float
    peak_mb: float


def command(
    *arguments: object, environment: dict[str, str] = ENVIRONMENT, python: str = sys.executable
) -> tuple[float, float]:
    """The wall time of `gridtempo ARGUMENTS`, and the peak of its processes' summed resident memory in MB."""
    words = [python, "-m", "gridtempo.federations", *map(str, arguments)]
    peak_bytes = 0
    started = time.perf_counter()
    process = subprocess.Popen(words, stdout=subprocess.DEVNULL, env=environment)
    launcher = psutil.Process(process.pid)
    while True:
        with contextlib.suppress(psutil.NoSuchProcess):
            members = (launcher, *launcher.children())
            peak_bytes = max(peak_bytes, sum(member.memory_info().rss for member in members))
        with contextlib.suppress(subprocess.TimeoutExpired):
            if process.wait(0.1):
                sys.exit(f"{' '.join(words)} failed")
            return time.perf_counter() - started, peak_bytes / 1e6


def children_s() -> float:
    """The processor time of all commands that have ended so far, with their workers."""
    times = os.times()
    return times.children_user + times.children_system


def busy(scratch: Path, cycles: int, overrides: dict[str, Any], python: str = sys.executable) -> Timing:
    """A run of `busy` from end to end, with every table recorded at every cycle, by the gridtempo of that `python`."""
    out = tempfile.mkdtemp(dir=scratch)
    settings = overrides | {"duration": f"{cycles}s"}
    wall_s, peak_mb = command("run", "busy", *flags(settings), "--out", out, python=python)
    loop_s = loop_s_of(out)
    return Timing(run=open_run(out), cycle_s=loop_s / (cycles + 1), outside_s=wall_s - loop_s, peak_mb=peak_mb)


def device_day(scratch: Path, per_feeder: int, overrides: dict[str, Any] | None = None) -> tuple[float, float]:
    """The whole command, report included, with every table recorded at every step."""
    shares = {"heat-pump": 0.4, "water-heater": 0.25, "car": 0.15, "battery": 0.05, "pv": 0.15}
    settings = {
        "duration": "1d",
        "timing": {"cycle": "5min", "wholesale": "5min", "physics": "1min", "devices": "1min"},
        "transmission.prices": None,
        "market.matcher": {},
        "feeders.main.count": 25,
        "feeders.main.load_profile": {"values": [0.2]},
        "feeders.main.limits.line_limits_mw": {"1-2": 0.8 + 0.0008 * per_feeder},
        "feeders.main.devices": {kind: {"kind": kind, "count": round(s * per_feeder)} for kind, s in shares.items()},
    }
    settings |= overrides or {}
    return command("run", "mixed-devices", *flags(settings), "--out", tempfile.mkdtemp(dir=scratch))


def stronger_feeder(scratch: Path, factor: float) -> Path:
    """A file with `case33bw` at a higher voltage, on which `factor` times the load gives the same voltage drops."""
    net = pandapower.networks.case33bw()
    net.bus.vn_kv *= factor**0.5
    net.load[["p_mw", "q_mvar"]] *= factor
    path = scratch / "stronger-feeder.json"
    pandapower.to_json(net, str(path))
    return path


def paced(scratch: Path, cycle_ms: int, cycles: int, overrides: dict[str, Any], out: str = "") -> np.ndarray:
    """Each cycle's lateness in ms, for `busy` in real time with a SunSpec emulator as the first feeder's battery."""
    out = out or tempfile.mkdtemp(dir=scratch)
    battery = {
        "feeders.main.prosumers.storage.battery": {"bus": 18, "capacity_kwh": 200, "charge_kw": 100, "soc_due": 0.1},
        "hardware.inverter": {"device": "battery", "protocol": "sunspec", "emulator": {"noise_kw": 0.3}},
    }
    command("run", "busy", *flags(overrides | _in_real_time(cycle_ms, cycles) | battery), "--out", out)
    return 1e3 * open_run(out).table("deadlines").lateness_s.to_numpy()


def paced_floor(cycle_ms: int, cycles: int, overrides: dict[str, Any]) -> np.ndarray:
    """Each cycle's lateness in ms, for the empty federation in real time."""
    return 1e3 * np.array(script("in_process.py", "paced", json.dumps(overrides | _in_real_time(cycle_ms, cycles))))


def _in_real_time(cycle_ms: int, cycles: int) -> dict[str, Any]:
    cycle = f"{cycle_ms}ms"
    return {
        "duration": f"{cycles * cycle_ms}ms",
        "timing": {"cycle": cycle, "physics": cycle, "devices": cycle, "wholesale": f"{100 * cycle_ms}ms"},
        "real_time": {},
    }


def flags(settings: dict[str, Any]) -> list[str]:
    return [part for key, value in settings.items() for part in ("--set", f"{key}={json.dumps(value)}")]


def floor(cycles: int, overrides: dict[str, Any]) -> float:
    """Seconds for a cycle of the empty federation."""
    return _loop_s(script("in_process.py", "empty", json.dumps(overrides | {"duration": f"{cycles}s"}))) / (cycles + 1)


def usual(scratch: Path, cycles: int, overrides: dict[str, Any]) -> tuple[dict[str, float], Path]:
    """Seconds for one feeder's power flow and market, and the folder with the tables that they gave."""
    out = Path(tempfile.mkdtemp(dir=scratch))
    return script("in_process.py", "usual", json.dumps(overrides | {"duration": f"{cycles}s"}), str(out)), out


def script(name: str, *arguments: str) -> Any:
    """Run a script of this folder, and return the JSON on its last line."""
    done = subprocess.run(
        [sys.executable, HERE / name, *arguments], env=ENVIRONMENT, stdout=subprocess.PIPE, check=True
    )
    return json.loads(done.stdout.splitlines()[-1])


def loop_s_of(folder: str) -> float:
    """The seconds of a finished run's steps, without its start-up and report."""
    return _loop_s(json.loads(Path(folder, "run.json").read_text())["profile"])


def _loop_s(profile: dict[str, dict[str, float]]) -> float:
    return max(federate["loop_s"] for federate in profile.values())
