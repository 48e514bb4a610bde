"""The manual's worked example, added to a copy of the source and run through a real broker."""

import json
import re

import pandas as pd
import pytest

from support import ROOT, gridtempo, source_copy_with

PAGE = "new-mechanism.md"
CAPACITY_MW = 0.95


@pytest.fixture(scope="module")
def command(tmp_path_factory):
    folder = tmp_path_factory.mktemp("capped")
    environment = source_copy_with(folder / "source", PAGE)
    scenario = re.search(r"```yml\n(.*?)```", (ROOT / "docs" / PAGE).read_text(encoding="utf-8"), re.S)[1]
    (folder / "capped.yaml").write_text(scenario)
    return folder, lambda *arguments: gridtempo(*arguments, cwd=folder, env=environment)


pytestmark = pytest.mark.xdist_group("new-mechanism")


@pytest.mark.slow
def test_it_holds_its_capacity_and_fills_its_own_table_and_metric(command, simulate):
    folder, call = command
    done = call("run", "capped.yaml", "--out", "capped")
    assert done.returncode == 0, done.stderr

    def peak_mw(resources):
        return resources[resources.time_s >= 300].groupby(["feeder", "time_s"]).p_mw.sum().max()

    uncapped = simulate("feeder-congestion", {"duration": "2h", "start": "14:00", "market.kind": "wholesale"})
    assert peak_mw(uncapped.table("resources")) > 1.05 * CAPACITY_MW
    assert 0.9 * CAPACITY_MW < peak_mw(pd.read_parquet(folder / "capped/resources.parquet")) <= CAPACITY_MW

    premiums = pd.read_parquet(folder / "capped/premiums.parquet")
    metrics = json.loads((folder / "capped/run.json").read_text())["metrics"]
    assert metrics["premium_max"] == premiums.premium.max() > 0
    assert "Highest premium" in done.stdout
    assert "Highest premium" in (folder / "capped/report.html").read_text(encoding="utf-8")

    statements = pd.read_parquet(folder / "capped/statements.parquet")
    assert statements.distribution.min() < 0
    assert statements.distribution.sum() == pytest.approx(0, abs=1e-9)


def test_its_check_runs_before_the_start(command):
    _, call = command
    done = call("check", "capped.yaml", "--set", "market.capped.interval=90500ms")
    assert done.returncode == 2
    assert "market.capped.interval: must be a multiple of timing.cycle" in " ".join(done.stderr.split())
