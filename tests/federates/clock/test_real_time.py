"""Runs that are held to the wall clock."""

import os

import pytest

from support import SMALL_CLOUD, as_flags, assert_same_tables, gridtempo, injected

pytestmark = pytest.mark.filterwarnings("ignore:.*missed their deadline")


@pytest.mark.slow
@pytest.mark.parametrize("placement", ["single", "by-role"])
def test_real_time_changes_no_result_and_counts_every_cycle(simulate, placement):
    small = SMALL_CLOUD | {"duration": "40s"}
    paced = simulate("cloud", small | {"real_time.speed": 40, "placement": placement})
    assert_same_tables(paced, simulate("cloud", small), ("wholesale", "feeders", "prices", "clearings"))
    cycles = paced.table("deadlines")
    assert list(cycles.time_s) == list(range(1, 41))
    assert cycles.lateness_s.min() > 0  # no cycle ran ahead of the wall clock
    assert paced.metrics["deadline_misses"] == (cycles.lateness_s > 1 / 40).sum()
    assert paced.metrics["lateness_max_ms"] == 1e3 * cycles.lateness_s.max()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("choice", "code", "words"), [("warn", 0, "missed their deadline"), ("stop", 1, "after it was due")]
)
def test_an_overrun_warns_or_stops(tmp_path, choice, code, words):
    slow = injected(tmp_path / "hook", "import time; time.sleep(0.2 * (name == 'market-main' and now == 2))")
    flags = as_flags({"duration": "1min", "real_time.speed": 100, "real_time.on_overrun": choice})
    done = gridtempo("run", "two-party-trade", *flags, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": slow})
    assert (done.returncode, words in done.stderr) == (code, True)


@pytest.mark.slow
def test_kernels_are_compiled_before_the_first_cycle_however_long_that_takes(tmp_path):
    check = "from gridtempo.federates.kernels import _kernels\nassert _kernels"
    check += "\nfor each in _kernels: assert each.run != each._run_plain"
    hook = injected(tmp_path / "hook", check)
    with (tmp_path / "hook" / "sitecustomize.py").open("a") as file:
        file.write(
            "    import time\n"
            "    from gridtempo.federates import kernels\n"
            "    delays_s, compiled = [12], kernels._compiled\n"
            "    kernels._compiled = lambda f: time.sleep(delays_s.pop() if delays_s else 0) or compiled(f)\n"
        )
    flags = as_flags({"duration": "10s", "real_time.speed": 100, "timeout": "8s"})
    done = gridtempo("run", "two-party-trade", *flags, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": hook})
    assert done.returncode == 0, done.stderr
