"""`gridtempo view` as a user starts it, beside a run and in a real browser."""

import contextlib
import os
import re
import signal
import subprocess
import time

import numpy as np
import psutil
import pytest

from gridtempo.analysis import open_run
from gridtempo.analysis.view.follower import Follower
from live_browser import CHROMIUM, open_tab
from support import BIN, as_flags

HOSTILE = "</script><img src=x>"
PLOT = "document.querySelector('.plot')"
LAST_TIME = f"{PLOT}.data[0].x.at(-1)"
RANGES = "[...document.querySelectorAll('.plot')].map(plot => plot.layout.xaxis.range)"


@contextlib.contextmanager
def started(*arguments):
    command = [BIN / "gridtempo", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


@pytest.mark.slow
def test_a_browser_follows_the_emulated_battery_and_keeps_its_zoom(needs, tmp_path):
    needs(CHROMIUM, "no Chromium on the path")
    out = tmp_path / "run"
    flags = as_flags({"duration": "10min", "name": HOSTILE, "description": HOSTILE})
    with started("view", out) as viewer, open_tab(tmp_path / "profile") as tab:
        address = re.search(r"http://127.0.0.1:\d+/", viewer.stdout.readline())[0]
        assert psutil.Process(viewer.pid).nice() > os.nice(0)
        tab.call("Page.navigate", url=address)
        tab.wait_for("document.body.innerText.includes('Waiting for results')")
        assert not out.exists()

        with started("run", "hardware-battery", *flags, "--out", out) as run:
            assert f"gridtempo view {out}" in run.stderr.readline()
            tab.wait_for(f"document.querySelectorAll('.js-plotly-plot').length >= 7 && {LAST_TIME} > 3")
            text = tab.value("document.body.innerText")
            for label in ("Running", HOSTILE, "Hardware: inverter", "Lateness", "Wholesale price", "Feeder power"):
                assert label in text
            assert tab.value("document.querySelectorAll('img').length") == 0

            box = tab.value(f"{PLOT}.querySelector('.nsewdrag').getBoundingClientRect().toJSON()")
            middle = box["y"] + box["height"] / 2
            tab.drag((box["x"] + 0.1 * box["width"], middle), (box["x"] + 0.4 * box["width"], middle))
            zoom = tab.wait_for(f"{RANGES}.every(([from]) => from > 0) && {RANGES}[0]")
            tab.wait_for(f"{LAST_TIME} > {tab.value(LAST_TIME)} + 2")
            assert all(shown == zoom for shown in tab.value(RANGES))

            lines = tab.value(f"Object.fromEntries({PLOT}.data.map(line => [line.name, [line.x, line.y]]))")
            run.send_signal(signal.SIGINT)
            run.wait()
        tab.wait_for("document.body.innerText.includes('The run was interrupted')")
        tab.wait_for("document.body.innerText.includes('Voltages on main-1')")  # only the full report has this
        tab.wait_for("[...document.querySelectorAll('.plot')].every(plot => plot.layout)")
        assert tab.errors == []
        assert [url for url in tab.requested if not url.startswith((address, "data:", "blob:"))] == []

        viewer.send_signal(signal.SIGINT)
        assert viewer.wait() == 0
        assert "Traceback" not in viewer.stderr.read()
        tab.wait_for("document.body.innerText.includes('The viewer has stopped')")

    recorded = open_run(out).table("hardware").set_index("time_s")
    for name, (time_s, power_kw) in lines.items():
        expected_kw = 1e3 * recorded.loc[time_s, f"{name}_mw"]
        np.testing.assert_allclose(np.array(power_kw, float), expected_kw, rtol=1e-6)


@pytest.mark.slow
def test_a_slow_run_shows_a_cycle_before_the_next_and_then_that_it_was_killed(tmp_path):
    settings = {"real_time": "{speed: 0.001}", "placement": "by-role"}  # the second cycle is 1,000 s away
    follower = Follower(tmp_path)
    with started("run", "two-party-trade", *as_flags(settings), "--out", tmp_path) as run:
        while not all(title in follower.snapshot.page for title in (b"Feeder power", b"Wholesale price")):
            assert run.poll() is None, run.stderr.read()
            follower.update()
            time.sleep(0.2)
        assert follower.snapshot.status.reached_s == 0
        run.kill()
        run.wait()
    follower.update()
    assert follower.snapshot.status.state == "interrupted"
    assert b"its process was killed" in follower.snapshot.page
