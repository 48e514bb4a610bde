"""Speed and memory, as ratios measured in one run: `python benchmarks/run.py [PART...]`, with the parts in `PARTS`.

The sides of a ratio take turns, and the median of the rounds is reported, because a shared machine's speed drifts.
With BASELINE set to the Python of another install of gridtempo, the part `cycle` also times that one.
"""

import importlib.util
import json
import os
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import large_feeders
import learning
import measure
import numpy as np
import pandas as pd
import psutil
import reading_series
import with_viewer

from gridtempo.analysis import Run, open_run
from gridtempo.federates.mechanisms.registry import DESIGNS
from gridtempo.federations import load

ROUNDS = 3
BASELINE_ROUNDS = 5  # two versions differ by less than the machine drifts
SERIES_ROUNDS = 7  # each takes under a second
FEEDERS = 25
IEEE_123 = Path(__file__).parents[2] / "shared/data/grids/opendss/ieee123/IEEE123Master.dss"
REAL_TIME_CYCLES = 1000  # so that one miss is 0.1%
REAL_TIME_CYCLES_MS = (1, 2, 3, 5, 8, 10, 12, 15, 20, 30, 50, 100)  # each divides a day, as a battery needs
VIEWED_CYCLE_MS = 20  # the bank holds it with little to spare
BANKED = {"feeders_per_federate": 10_000}
# A buyer behind a rated line, which it fills within the first cycles.
LIMITED = {
    "feeders.main.limits.line_limits_mw": {"16-17": 0.155},
    "feeders.main.traders": [{"bus": 17, "side": "buy", "price": 2000}],
}
LARGE = {"transmission.grid": "case118", "feeders.main.bus": [15, 42, 49, 54, 56, 59, 60, 62, 80, 90]}
# A title, the overrides, how many cycles to run, and the least ratio to the usual stack.
CYCLE_CASES = [
    ("Banked", BANKED, 10_000, 800),
    ("A federate per feeder", {}, 3000, 200),
    ("Banked, a line limit binding", BANKED | LIMITED, 3000, 300),
    ("A federate per feeder, a line limit binding", LIMITED, 2000, 120),
]


def table(title: str, header: list[str], rows: list[list[object]]) -> None:
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n{title}\n", *(f"| {' | '.join(map(str, line))} |" for line in lines), sep="\n", flush=True)


def verdict(figure: float, bound: float, at_least: bool) -> str:
    met = figure >= bound if at_least else figure <= bound
    return f"{'at least' if at_least else 'at most'} {bound:,}: {'met' if met else 'MISSED'}"


def usual_cycle(scratch: Path, overrides: dict, cycles: int = 2) -> tuple[float, Path]:
    seconds, folder = measure.usual(scratch, cycles, overrides)
    return FEEDERS * (seconds["flow_s"] + seconds["market_s"]), folder


def check_same_results(ours: Run, usual: Path) -> None:
    for name, tolerance in (("feeders", 1e-6), ("voltages", 1e-6), ("clearings", 1e-6), ("prices", 1e-3)):
        expected = pd.read_parquet(usual / f"{name}.parquet").drop(columns="binding_limits", errors="ignore")
        found = ours.table(name).loc[: len(expected) - 1, expected.columns]
        pd.testing.assert_frame_equal(found, expected, rtol=tolerance / 10, atol=tolerance, obj=name)


def cycle(scratch: Path) -> None:
    """A cycle of 25 feeders, against the usual stack and the empty federation."""
    rows = []
    for title, overrides, cycles, target in CYCLE_CASES:
        rounds = []
        before_s, folder = usual_cycle(scratch, overrides)
        for _ in range(ROUNDS):
            ours = measure.busy(scratch, cycles, overrides)
            check_same_results(ours.run, folder)
            after_s = usual_cycle(scratch, overrides)[0]
            usual_s = (before_s + after_s) / 2  # the machine's speed changes within seconds
            before_s = after_s
            rounds.append((usual_s, ours.cycle_s, usual_s / ours.cycle_s, ours.outside_s))
        clearings = ours.run.table("clearings")
        trading, binding = (
            (clearings[name] > 0).sum() / FEEDERS / (cycles + 1) for name in ("sold_mw", "binding_limits")
        )
        usual_s, ours_s, ratio, outside_s = np.median(rounds, axis=0)
        rows.append([
            title, f"{trading:.0%} / {binding:.0%}", f"{1e3 * usual_s:,.0f}", f"{1e3 * ours_s:.1f}",
            f"{1e3 * measure.floor(1000, overrides):.2f}", f"{outside_s:.1f}", f"{ratio:.0f}",
            verdict(ratio, target, at_least=True) if target else "",
        ])  # fmt: skip
    header = ["25 feeders", "Trading / at a limit", "Usual stack (ms)", "gridtempo (ms)", "Empty federation (ms)"]
    table("Time per cycle", [*header, "Start-up and report (s)", "Ratio", "Target"], rows)
    if os.environ.get("BASELINE"):
        beside_baseline(scratch, os.environ["BASELINE"])


def beside_baseline(scratch: Path, python: str) -> None:
    """The same cycles by this gridtempo and by that of another Python, such as an earlier release."""
    measure.busy(scratch, 2, {}, python)  # compiles its grids
    rows = []
    for title, overrides, cycles, _ in CYCLE_CASES:
        rounds = []
        for _ in range(BASELINE_ROUNDS):
            theirs = measure.busy(scratch, cycles, overrides, python)
            ours = measure.busy(scratch, cycles, overrides)
            rounds.append(
                (theirs.cycle_s, ours.cycle_s, ours.cycle_s / theirs.cycle_s, ours.outside_s / theirs.outside_s)
            )
        theirs_s, ours_s, ratio, outside = np.median(rounds, axis=0)
        rows.append([title, f"{1e3 * theirs_s:.1f}", f"{1e3 * ours_s:.1f}", f"{ratio:.2f}", f"{outside:.2f}"])
    header = ["25 feeders", "Baseline (ms)", "This version (ms)", "Ratio", "Start-up and report, ratio"]
    table("Time per cycle, beside the baseline", header, rows)


def scale(scratch: Path) -> None:
    rows = []
    for title, shape, cycles in (("Banked", BANKED, 200), ("A federate per feeder", {}, 60)):
        rounds = [
            [measure.busy(scratch, cycles, LARGE | shape | {"feeders.main.count": count}) for count in (25, 250)]
            for _ in range(ROUNDS)
        ]
        time, memory = (median(getattr(b, key) / getattr(a, key) for a, b in rounds) for key in ("cycle_s", "peak_mb"))
        thousand = measure.busy(scratch, 60, LARGE | shape | {"feeders.main.count": 1000})
        assert thousand.run.metrics["shed_mwh"] == 0
        rows.append([
            title, f"{time:.1f} ({verdict(time, 11, False)})", f"{memory:.1f} ({verdict(memory, 11, False)})",
            f"{1e3 * thousand.cycle_s:,.0f} ({verdict(1e3 * thousand.cycle_s, 1000, False)})",
            f"{thousand.peak_mb:,.0f} ({verdict(thousand.peak_mb, 2000, False)})",
        ])  # fmt: skip
    header = ["", "250 over 25, time per cycle", "250 over 25, memory", "1,000 feeders, ms per cycle", "and peak MB"]
    table("Scaling", header, rows)


def study(scratch: Path) -> None:
    rounds = []
    for number in range(ROUNDS):
        usual_s = usual_cycle(scratch, {})[0]
        cached = measure.ENVIRONMENT | {"GRIDTEMPO_CACHE": str(scratch / f"cache-{number}")}
        times = [
            measure.command("compare", "cloud-study", "--out", scratch / f"{use}-{number}", environment=cached)[0]
            for use in ("first", "later")
        ]
        rounds.append([*times, *(seconds / usual_s for seconds in times)])
    first_s, later_s, first, later = np.median(rounds, axis=0)
    rows = [
        [title, f"{seconds:.1f}", f"{cycles:.1f}", verdict(cycles, 20, at_least=False)]
        for title, seconds, cycles in (("First use, compiling the grids", first_s, first), ("Later", later_s, later))
    ]
    table("The cloud study: nine runs and the report", ["", "Seconds", "In cycles of the usual stack", "Target"], rows)


def usual_day_s(scratch: Path) -> float:
    """The usual stack's time for a day's power flows and markets alone, scaled up from its time per call."""
    seconds = measure.usual(scratch, 2, {})[0]
    return FEEDERS * (1440 * seconds["flow_s"] + 288 * seconds["market_s"])


def devices(scratch: Path) -> None:
    """A day of five-minute markets with one-minute physics, on 25 feeders."""
    rounds = []
    for _ in range(ROUNDS):
        usual_s = usual_day_s(scratch)
        rounds.append([usual_s, *(figure for count in (400, 4000) for figure in measure.device_day(scratch, count))])
    usual_s, small_s, small_mb, large_s, large_mb = np.array(rounds).T
    share, time, memory = (median(ratio) for ratio in (large_s / usual_s, large_s / small_s, large_mb / small_mb))
    row = [
        f"{median(usual_s):,.0f}", f"{median(large_s):.0f}", f"{share:.3f} ({verdict(share, 0.1, False)})",
        f"{median(large_mb):,.0f} ({verdict(median(large_mb), 1000, False)})",
        f"{time:.1f} ({verdict(time, 10, False)})", f"{memory:.1f} ({verdict(memory, 10, False)})",
    ]  # fmt: skip
    header = ["Usual stack (s)", "gridtempo (s)", "Ratio", "Peak MB", "Time over 10,000 devices", "and memory"]
    table("100,000 devices for a day", header, [row])


def million(scratch: Path) -> None:
    """The day of `devices` with ten times as many, on feeders that are ten times as strong, in one bank."""
    stronger = {
        "feeders.main.grid": str(measure.stronger_feeder(scratch, 10)),
        "feeders.main.limits.line_limits_mw": {"1-2": 40},
    }
    before_s = usual_day_s(scratch)
    ours_s, peak_mb = measure.device_day(scratch, 40_000, LARGE | BANKED | stronger)
    usual_s = (before_s + usual_day_s(scratch)) / 2
    row = [
        f"{usual_s:,.0f}", f"{ours_s:.0f}", f"{ours_s / usual_s:.3f} ({verdict(ours_s / usual_s, 0.1, False)})",
        f"{peak_mb:,.0f} ({verdict(peak_mb, 2000, False)})",
    ]  # fmt: skip
    table("A million devices for a day", ["Usual stack (s)", "gridtempo (s)", "Ratio", "Peak MB"], [row])


def growth(scratch: Path) -> None:
    """Ten times the buses and devices on one feeder. KINDS chooses the markets, as in KINDS="auction matcher"."""
    kinds = os.environ.get("KINDS", "").split() or [kind for kind in DESIGNS if kind != "plugin"]
    scenarios = [str(large_feeders.tree_scenario(scratch, buses)) for buses in (100, 1000)]
    for scenario in scenarios:
        load(scenario)  # compiles the grid
    rows = []
    for kind in kinds:
        rounds = []
        for _ in range(ROUNDS):
            overrides = json.dumps({"market.kind": kind})
            small, large = (measure.script("in_process.py", "work", overrides, scenario) for scenario in scenarios)
            rounds.append(
                [small["steps_s"], large["steps_s"], *(large[key] / small[key] for key in ("steps_s", "all_s"))]
            )
        small_s, large_s, steps, whole = np.median(rounds, axis=0)
        rows.append(
            [kind, f"{small_s:.1f}", f"{large_s:.1f}", f"{steps:.1f} ({verdict(steps, 12, False)})", f"{whole:.1f}"]
        )
    header = ["Market", "100 buses (s)", "1,000 buses (s)", "Ratio", "Ratio with start-up"]
    table("Processor time of the federates' steps, on one feeder", header, rows)


def ieee8500(scratch: Path) -> None:
    """A day of the IEEE 8500-node feeder, with 2,000 devices and a five-minute auction."""
    if not large_feeders.IEEE_8500.exists():
        print(f"\nThe IEEE 8500-node feeder is not at {large_feeders.IEEE_8500}.")
        return
    out = scratch / "run"
    before_s = measure.children_s()
    peak_mb = measure.command("run", large_feeders.ieee8500_scenario(scratch), "--out", out)[1]
    ours_s = measure.children_s() - before_s
    plain_s = large_feeders.plain_opendss_s()
    run = open_run(out)
    auctions = run.table("earnings")["time_s"].nunique()
    binding = (run.table("clearings")["binding_limits"] > 0).sum() / auctions
    row = [
        f"{binding:.0%}", f"{plain_s:.0f}", f"{ours_s:.0f} ({verdict(ours_s, 600, False)})",
        f"{ours_s / plain_s:.1f}", f"{peak_mb:,.0f} ({verdict(peak_mb, 2000, False)})",
    ]  # fmt: skip
    header = ["Auctions at a limit", "Plain OpenDSS (s)", "gridtempo (s)", "Ratio", "Peak MB"]
    table("Processor time of a day on the IEEE 8500", header, [row])


def length(scratch: Path) -> None:
    """The cloud on five feeders, with every table recorded every second, for ever longer."""
    peaks_mb = {}
    for minutes in (30, 300, 3000, 15_000):
        settings = ["--set", "feeders.main.count=5", "--set", f"duration={minutes}min"]
        peaks_mb[minutes] = measure.command("run", "cloud", *settings, "--out", scratch / str(minutes))[1]
    rows = [[f"{minutes:,}", f"{mb:.0f}", f"{mb / peaks_mb[30]:.2f}"] for minutes, mb in peaks_mb.items()]
    table("Memory of long runs", ["Minutes", "Peak MB", "Over 30 minutes"], rows)


def three_phase(scratch: Path) -> None:
    """`busy` on 25 copies of the IEEE 123 in one bank, against plain OpenDSS with no market."""
    if not IEEE_123.exists():
        print(f"\n{IEEE_123} is absent, so three-phase feeders are not timed.")
        return
    overrides = BANKED | {"feeders.main.grid": str(IEEE_123)}
    measure.busy(scratch, 20, overrides)  # compiles the grid and the kernels
    rounds = []
    for _ in range(ROUNDS):
        plain_s = measure.script("with_opendss.py", str(IEEE_123), str(FEEDERS), "300")["step_s"]
        ours_s = measure.busy(scratch, 1000, overrides).cycle_s
        rounds.append((plain_s, ours_s, ours_s / plain_s))
    plain_s, ours_s, ratio = np.median(rounds, axis=0)
    row = [f"{1e3 * plain_s:.1f}", f"{1e3 * ours_s:.1f}", f"{ratio:.2f}", verdict(ratio, 2, at_least=False)]
    table("25 copies of the IEEE 123", ["Plain OpenDSS (ms)", "gridtempo (ms)", "Ratio", "Target"], [row])


def series(scratch: Path) -> None:
    """Ten years of quarter-hours in four layouts, against pandas on the clean one."""
    rows = []
    for title, ours_s, pandas_s, ratio in reading_series.timings(scratch, SERIES_ROUNDS):
        rows.append([title, f"{pandas_s:.2f}", f"{ours_s:.2f}", f"{ratio:.1f}", verdict(ratio, 3, at_least=False)])
    table("Ten years of quarter-hours", ["", "pandas, clean file (s)", "gridtempo (s)", "Ratio", "Target"], rows)


def stolen_s() -> float:
    """For how long a virtual machine's host has kept its cores waiting."""
    return getattr(psutil.cpu_times(), "steal", 0.0)


def real_time(scratch: Path) -> None:
    """Ever longer cycles until one holds: for the empty federation, and for `busy` with the emulated battery."""
    rows = []
    shortest_rows = []
    for title, shape in (("Banked", BANKED), ("A federate per feeder", {})):
        shortest_rows.append([title])
        for work, run in (("Empty", measure.paced_floor), ("Busy", partial(measure.paced, scratch))):
            shortest: object = "none"
            for cycle_ms in REAL_TIME_CYCLES_MS:
                before_s = stolen_s()
                lateness_ms = run(cycle_ms, REAL_TIME_CYCLES, shape)
                missed = 100 * np.mean(lateness_ms > cycle_ms)
                spread = " / ".join(f"{ms:.1f}" for ms in np.percentile(lateness_ms, [50, 99, 100]))
                outcome = f"{missed:.2f} ({verdict(missed, 0.1, False)})"
                rows.append([title, work, cycle_ms, spread, outcome, f"{stolen_s() - before_s:.1f}"])
                if missed <= 0.1:
                    shortest = cycle_ms
                    break
            shortest_rows[-1].append(shortest)
    header = ["", "Work", "Cycle (ms)", "Lateness: median / 99% / worst (ms)", "Missed (%)", "Stolen (s)"]
    table(f"25 feeders in real time, for {REAL_TIME_CYCLES:,} cycles", header, rows)
    table("The shortest cycle that holds", ["", "Empty federation (ms)", "gridtempo (ms)"], shortest_rows)


def view(scratch: Path) -> None:
    """The bank of `real-time`, in turn with no viewer, with one tab and with twenty."""
    titles = {0: "No viewer", 1: "One tab", 20: "Twenty tabs"}
    rounds = {tabs: [] for tabs in titles}
    for _ in range(ROUNDS):
        for tabs in titles:
            out = tempfile.mkdtemp(dir=scratch)
            with with_viewer.watching(out, tabs):
                lateness_ms = measure.paced(scratch, VIEWED_CYCLE_MS, REAL_TIME_CYCLES, BANKED, out)
            rounds[tabs].append([*np.percentile(lateness_ms, [50, 99]), 100 * np.mean(lateness_ms > VIEWED_CYCLE_MS)])
    rows = []
    for tabs, title in titles.items():
        middle_ms, tail_ms, missed = np.median(rounds[tabs], axis=0)
        middle, tail = np.median(np.array(rounds[tabs])[:, :2] / np.array(rounds[0])[:, :2], axis=0)
        rows.append([title, f"{middle_ms:.1f} / {tail_ms:.1f}", f"{middle:.2f} / {tail:.2f}", f"{missed:.2f}"])
    header = ["", "Lateness: median / 99% (ms)", "Over that with no viewer", "Missed (%)"]
    table(f"25 feeders on a cycle of {VIEWED_CYCLE_MS} ms, with a viewer", header, rows)


def learn(scratch: Path) -> None:
    """An environment with random actions, against `gridtempo run` with the resources' own strategies."""
    if importlib.util.find_spec("gymnasium") is None:
        print('\nGymnasium is not installed; `pip install -e ".[learn]"` adds it.')
        return
    rows = []
    for title, *case in learning.CASES:
        rounds = learning.timings(scratch, *case, rounds=ROUNDS)
        rows.append(
            [
                title,
                f"{median(1 / each.step_s for each in rounds):.0f}",
                f"{median(each.steps * each.step_s / each.loop_s for each in rounds):.2f}",
                f"{1e3 * median(each.same_seed_reset_s for each in rounds):.0f} ms",
                f"{1e3 * median(each.new_seed_reset_s for each in rounds):.0f} ms",
                f"{median(each.new_seed_reset_s / (each.run_s - each.loop_s) for each in rounds):.3f}",
            ]
        )
    header = ["", "Steps per second", "Step / plain run's", "Reset, same seed", "Reset, new seed"]
    table("A learning agent", [*header, "Reset / plain start-up and report"], rows)


def mosaik(scratch: Path) -> None:
    if importlib.util.find_spec("mosaik_components") is None:
        print('\nmosaik is not installed; `pip install -e ".[bench]"` adds it.')
        return
    theirs_s, ours_s = measure.script("with_mosaik.py")["step_s"], measure.busy(scratch, 400, {}).cycle_s
    row = [f"{1e3 * theirs_s:,.0f}", f"{1e3 * ours_s:.1f}", f"{theirs_s / ours_s:.0f}"]
    table("Beside mosaik", ["mosaik, power flows only (ms)", "gridtempo, a federate per feeder (ms)", "Ratio"], [row])


PARTS: dict[str, Callable[[Path], None]] = {
    "cycle": cycle,
    "scale": scale,
    "study": study,
    "devices": devices,
    "million": million,
    "growth": growth,
    "ieee8500": ieee8500,
    "length": length,
    "three-phase": three_phase,
    "series": series,
    "real-time": real_time,
    "view": view,
    "learn": learn,
    "mosaik": mosaik,
}

if __name__ == "__main__":
    if not set(sys.argv[1:]) <= PARTS.keys():
        sys.exit(f"choose parts from: {', '.join(PARTS)}")
    load("busy")  # compiles the grids
    load("busy", LARGE)
    for part in sys.argv[1:] or PARTS:
        with tempfile.TemporaryDirectory() as folder:
            PARTS[part](Path(folder))
