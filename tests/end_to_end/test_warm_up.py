"""A run with a warm-up is the end of a longer run that starts earlier, and scores nothing before time zero."""

import json
import os
import subprocess

import numpy as np
import pandas as pd
import pytest
import yaml

from gridtempo.analysis import open_run
from gridtempo.analysis.tables import TABLES
from gridtempo.federates.errors import RunError
from gridtempo.federates.feeder.records import LOADING_SLACK
from gridtempo.federates.mechanisms.registry import DESIGNS
from gridtempo.federations import compare, export, run
from support import BIN, SMALL_CLOUD, assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")  # the feeder is overloaded on purpose
slow = pytest.mark.slow

WARM_UP_S = 1800
DURATION_S = 1800
TIMED_TABLES = [name for name, layout in TABLES.items() if layout.timed]
# The optimum plans anew at time zero, so it is not the end of a longer run.
LIKE_A_LONGER_RUN = [kind for kind in DESIGNS if kind not in ("plugin", "optimal")]
KINDS = [pytest.param(kind, marks=[] if kind == "matcher" else [slow]) for kind in LIKE_A_LONGER_RUN]


def evening(kind, *, warm_up_s, duration_s, zero_s=0):
    """One evening, with time zero `zero_s` after 18:30. Everything that is written falls at the same time of day."""

    def quarter_hours(values):
        return {"step": "15min", "values": np.roll(values, -zero_s // 900).tolist()}

    def at(minutes):
        return f"{60 * minutes - zero_s}s"

    devices = {kind: {"kind": kind, "count": 12, "buses": [9, 25]} for kind in ("heat-pump", "car", "battery", "pv")}
    group = {
        "load_profile": quarter_hours([0.5, 0.45, 0.6, 0.52]),
        "flexible": {"share": 0.3, "slope": 0.002, "reference_price": 50},
        "limits": {"line_limits_mw": {"1-2": 1.95}},
        "events": [{"start": at(5), "end": at(12), "load_change": 0.05}],
        "devices": devices,
        "prosumers": {"loads": {"mill": {"bus": 4, "blocks": [{"kw": 60, "price": 55}]}}},
    }
    return {
        "warm_up": f"{warm_up_s}s",
        "duration": f"{duration_s}s",
        "start": f"18:{30 + zero_s // 60:02}",
        "timing": {"cycle": "1min", "physics": "1min", "devices": "1min", "wholesale": "15min"},
        "transmission": {"prices": quarter_hours([70, 30, 80, 20])},  # the mean is the same in each half-hour
        "weather": {"sun": quarter_hours([0.2, 0.1, 0.4, 0.3]), "temperature": quarter_hours([2, 1, 4, 3])},
        "links": {"state": {"outages": [{"start": at(20), "end": at(23)}]}},
        "market": {
            "kind": kind,
            "cap_mw": 0.02,
            "relief_price": 200,
            "auction": {"bidding": "truthful", "switching": False},
            "negotiation": {"horizon": "1h", "tolerance_kw": 1},
            "tariff": {"prices": quarter_hours([60, 40, 55, 45]), "export_prices": 20},
        },
        "feeders": {"main": group},
    }


@pytest.fixture(scope="module")
def run_evening(tmp_path_factory):
    done = {}

    def cached(kind, overrides=None, **times):
        key = repr((kind, overrides, times))
        if key not in done:
            folder = tmp_path_factory.mktemp("evening")
            (folder / "evening.yaml").write_text(yaml.safe_dump(evening(kind, **times)))
            done[key] = run(folder / "evening.yaml", overrides, out=folder / "results")
        return done[key]

    return cached


def warmed(run_evening, kind, overrides=None):
    return run_evening(kind, overrides, warm_up_s=WARM_UP_S, duration_s=DURATION_S)


def longer(run_evening, kind, overrides=None, duration_s=WARM_UP_S + DURATION_S):
    return run_evening(kind, overrides, warm_up_s=0, duration_s=duration_s, zero_s=-WARM_UP_S)


def end_of(result, name, skipped_s=WARM_UP_S):
    table = result.table(name)
    table = table[table.time_s >= skipped_s].reset_index(drop=True)
    return table.assign(**{column: table[column] - skipped_s for column in ("time_s", "start_s") if column in table})


def assert_is_end_of(result, longer_result, skipped_s=WARM_UP_S):
    for name in TIMED_TABLES:
        expected = end_of(longer_result, name, skipped_s)
        if len(expected) or len(result.table(name)):
            pd.testing.assert_frame_equal(result.table(name), expected, obj=name, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_the_tables_are_the_end_of_a_longer_run(kind, run_evening):
    result = warmed(run_evening, kind)
    assert_is_end_of(result, longer(run_evening, kind))
    assert result.table("feeders").time_s.tolist() == list(range(0, DURATION_S + 1, 60))
    assert (result.scenario["warm_up"], result.scenario["duration"]) == ("30min", "30min")
    assert result.scenario["feeders"]["main"]["events"][0]["start"] == "5min"


@pytest.mark.parametrize("kind", KINDS)
def test_the_metrics_and_accounts_follow_from_the_end_of_a_longer_run(kind, run_evening):
    result = warmed(run_evening, kind)
    whole = longer(run_evening, kind)
    feeder = end_of(whole, "feeders").set_index("time_s")
    minutes = feeder.iloc[:-1]
    price = end_of(whole, "wholesale").groupby("time_s").lmp.first().reindex(minutes.index, method="ffill")
    expected = {
        "energy_cost": (minutes.p_mw * price).sum() / 60,
        "loss_mwh": minutes.loss_mw.sum() / 60,
        "overload_s": 60 * (minutes.loading_max > 1 + LOADING_SLACK).sum(),
        "peak_mw": feeder.p_mw.max(),
        "vm_min_pu": feeder.vm_min_pu.min(),
        "price_mean": 50,
        "physics_gap_mwh": 0,
        "speed": (WARM_UP_S + DURATION_S) / result.metrics["wall_s"],
    }
    assert {name: result.metrics[name] for name in expected} == pytest.approx(expected, abs=1e-9)
    assert whole.metrics["peak_mw"] > feeder.p_mw.max()

    accounts = result.table("accounts")
    by_participant = accounts.groupby("participant")[["energy_mwh", "market_payment"]].sum()
    drawn_mwh = end_of(whole, "resources").query(f"time_s < {DURATION_S}").groupby("resource").p_mw.sum() / 60
    assert by_participant.energy_mwh[drawn_mwh.index].to_dict() == pytest.approx(drawn_mwh.to_dict())
    paid = end_of(whole, "trades").groupby("participant").payment.sum().reindex(by_participant.index, fill_value=0)
    assert by_participant.market_payment.to_dict() == pytest.approx(paid.to_dict())
    assert by_participant.energy_mwh["imbalance"] == pytest.approx(result.metrics["loss_mwh"], abs=1e-8)
    assert result.table("statements")[["wholesale", "distribution"]].sum().tolist() == pytest.approx([0, 0], abs=1e-7)


@slow
@pytest.mark.parametrize("kind", ["wholesale", "matcher", "none"])
def test_every_sum_is_the_difference_of_two_runs(kind, run_evening):
    # What a battery does, and how far cars have charged `by-price` at the start, depend on when the run ends.
    no_battery = {"feeders.main.devices.battery.count": 0, "start_charge": "evenly"}
    result = warmed(run_evening, kind, no_battery)
    whole = longer(run_evening, kind, no_battery)
    first_part = longer(run_evening, kind, no_battery, duration_s=WARM_UP_S)
    sums = ["social_cost", "comfort_cost", "unserved_value", "put_off_mwh", "curtailed_mwh", "uncovered_mwh"]
    sums += ["starts", "device_messages", "discomfort_kh", "resource_cost", "overload_percent_h"]
    expected = {name: whole.metrics[name] - first_part.metrics[name] for name in sums}
    assert {name: result.metrics[name] for name in sums} == pytest.approx(expected, abs=1e-9)
    assert result.table("costs").price_mean.item() == pytest.approx(50)


def test_a_federation_at_rest_is_not_changed_by_a_warm_up(simulate):
    """It sleeps through time zero, and its scripted cloud, its links' draws and its reference price must not move."""
    overrides = SMALL_CLOUD | {"links.bids.loss": 0.3, "links.dispatch.jitter": "3s"}
    cold = simulate("cloud", overrides)
    warm = simulate("cloud", overrides | {"warm_up": "90s"})
    assert_same_tables(warm, cold, ["feeders", "trades", "wholesale", "accounts", "costs"], tolerance=1e-6)
    for name in ("messages_sent", "messages_lost", "cover_time_max_s"):
        assert warm.metrics[name] == cold.metrics[name] > 0


@slow
def test_a_shortfall_that_spans_time_zero_counts_from_there(run_evening):
    dark = {"feeders.main.solar": {"share": 0.1, "profile": {"values": [0]}}}
    assert warmed(run_evening, "none", dark).metrics["cover_time_max_s"] == DURATION_S


@slow
@pytest.mark.parametrize("change", [{"skip_quiet": False}, {"placement": "by-federate"}, {"placement": "by-role"}])
@pytest.mark.parametrize("kind", ["differential", "auction"])
def test_pacing_and_placement_change_nothing(kind, change, run_evening):
    assert_same_tables(warmed(run_evening, kind, change), warmed(run_evening, kind), tolerance=1e-9)


@slow
def test_the_exchange_and_the_forecaster_are_the_end_of_a_longer_run(simulate):
    result = simulate("exchange-day", {"start": "2017-06-14 10:00", "warm_up": "3h", "duration": "2h"})
    whole = simulate("exchange-day", {"start": "2017-06-14 07:00", "duration": "5h"})
    assert_is_end_of(result, whole, skipped_s=3 * 3600)
    assert result.metrics["exchange_payments"] == pytest.approx(end_of(whole, "reductions", 3 * 3600).payment.sum())
    assert pd.Timestamp(result.time_zero) - pd.Timestamp(whole.time_zero) == pd.Timedelta(hours=3)


PLUGINS = """
import threading

class Clocked:
    '''Draws a kW from time zero on, and costs the mean price for each hour that it has existed.'''
    def __init__(self, count, rng, locked=False):
        self.hours = 0.0
        self.lock = threading.Lock() if locked else None
    def advance(self, elapsed_s, draw_kw):
        self.hours += elapsed_s / 3600
    def flexibility(self, start_s, stop_s, usual_price):
        return float(0 <= start_s < 600), float(0 <= start_s < 600), 0
    def social_cost(self, mean_price):
        return self.hours * mean_price

class Failing:
    def clear(self, book):
        if book.time_s == -120:
            raise ValueError("as planned")
        return 0, 0
"""


@slow
def test_plug_ins_count_from_time_zero(run_evening, tmp_path):
    file = tmp_path / "plugins.py"
    file.write_text(PLUGINS)

    def with_device(**options):
        plugin = {"file": str(file), "name": "Clocked", "options": options}
        return {"feeders.main.devices.own": {"kind": "plugin", "count": 1, "plugin": plugin}}

    result = warmed(run_evening, "none", with_device())
    assert result.metrics["plugin_cost"] == pytest.approx(50 * DURATION_S / 3600)
    assert result.table("resources").query("resource == 'own' and p_mw > 0").time_s.tolist() == list(range(0, 600, 60))
    with pytest.raises(RunError, match=r"failed at 0 s: .*Clocked.social_cost needs a copy.*__deepcopy__"):
        warmed(run_evening, "none", with_device(locked=True))
    with pytest.raises(RunError, match=r"failed at -120 s, in the warm-up: .*as planned"):
        warmed(run_evening, "plugin", {"market.plugin": {"file": str(file), "name": "Failing"}})


@slow
def test_helics_run_gives_the_same_results(simulate, tmp_path):
    overrides = SMALL_CLOUD | {"warm_up": "1min"}
    (runner,) = export("cloud", overrides, out=tmp_path)
    environment = os.environ | {"PATH": f"{BIN}:/usr/bin:/bin"}
    subprocess.run([BIN / "helics", "run", f"--path={runner}"], env=environment, check=True, timeout=200)
    (manifest,) = tmp_path.glob("**/run.json")
    assert json.loads(manifest.read_text())["warm_up_s"] == 60
    assert_same_tables(open_run(manifest.parent), simulate("cloud", overrides))


@slow
def test_a_comparison_warms_up_every_case_and_its_twin(simulate, tmp_path):
    overrides = SMALL_CLOUD | {"warm_up": "1min"}
    compare("cloud", overrides, vary={"timing.cycle": ["1s", "2s"]}, seeds=1, jobs=1, out=tmp_path)
    manifests = [json.loads(file.read_text()) for file in tmp_path.glob("**/run.json")]
    assert {(manifest["warm_up_s"], manifest["status"]) for manifest in manifests} == {(60, "complete")}
    assert "none" in {manifest["scenario"]["market"]["kind"] for manifest in manifests}
