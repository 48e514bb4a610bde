"""The files of HELICS' own recorder replay in a federate's place."""

import json
import shlex
from pathlib import Path

import pytest

from gridtempo.federates.errors import InputError
from gridtempo.federations import load, run
from gridtempo.federations.checks.warnings import warnings_for
from support import SMALL_CLOUD, assert_same_tables

SAMPLE = Path(__file__).with_name("samples") / "replay.yaml"
HEADING = "#time \ttag\t type*\t value\n"
FIRST = '5e-06\t\tmain/price\tdouble_vector\t"[17.5]"\n'


def replaying(path, text):
    path.write_text(text)
    return {"external.transmission.replay": str(path)}


def test_a_text_recording_plays_each_value_at_its_senders_turn(tmp_path):
    """Its second time reads 4, which would be before the loads' turn. They must not pay that price until later."""
    finished = run(SAMPLE, out=tmp_path)
    assert finished.warnings == []
    assert (tmp_path / "external/transmission.replay.txt").read_text().splitlines() == [
        '0.000005 main/price vector "[17.42213370071353]"',
        '4.000005 main/price vector "[17.422133721390622]"',
    ]
    costs = finished.table("costs")
    assert costs.price_mean.item() == pytest.approx((17.42213370071353 + 17.422133721390622) / 2, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("file", ["all.txt", "all.json"])
def test_what_the_stock_recorder_captured_of_several_federates_replays_as_one(file, tmp_path):
    short = SMALL_CLOUD | {"duration": "60s"}
    (tmp_path / "tags.txt").write_text("main/price\nmain/dispatch\nmain-2/state\nmain-2/head\nmain-1/p_mw\n")
    words = [str(tmp_path / "tags.txt"), "--config-file={config}", "--stop=61s", f"--output={tmp_path / file}"]
    observers = {"mine": {"command": shlex.join(["helics_recorder", *words])}}
    ours = run("cloud", short | {"watch": "main-1/p_mw", "observers": observers}, out=tmp_path / "ours")
    external = {name: {"replay": str(tmp_path / file)} for name in ("feeder-main-2", "market-main")}
    replayed = run("cloud", short | {"external": external}, out=tmp_path / "replayed")
    assert_same_tables(ours, replayed, ["feeders", "voltages", "wholesale", "trades"], tolerance=1e-6)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADING, "has no value of main/price for the first step; add it to the recorder's tags"),
        (HEADING + FIRST + "four\n", "has a line 3 that is not a time, a signal and a value"),
        (HEADING + FIRST + '3\t\tmain/price\t"[1]"\n', "has the time 3 s in line 3, when transmission does not step"),
        (HEADING + FIRST + '4\t\tmain/price\t"[1,2]"\n', "has 2 values of main/price in line 3, not 1"),
        (HEADING + FIRST + '4\t\tmain/price\t"[nan]"\n', "in line 3 that is not a finite number"),
        ('{"points": [', "is not valid JSON"),
        ("null\n", "has no list of `points`"),
        (json.dumps({"points": [{"key": "main/price"}]}), "has a point 1 without a `time`"),
    ],
)
def test_one_that_does_not_fit_is_refused(text, message, tmp_path):
    with pytest.raises(InputError, match=message):
        load(SAMPLE, replaying(tmp_path / "recording", text))


def test_a_time_whose_digits_fit_several_steps_is_refused(tmp_path):
    overrides = replaying(tmp_path / "recording", HEADING + FIRST + '1.2e+06\t\tmain/price\t"[1]"\n')
    with pytest.raises(InputError, match=r"6 digits fit several steps of transmission; .* ends in \.json"):
        load(SAMPLE, overrides | {"duration": "15d"})


def test_one_that_ends_early_gets_a_warning():
    (warning,) = warnings_for(load(SAMPLE, {"duration": "16s"})._settings)
    assert "has its last value at 4 s, and that is held to the end" in warning
