"""A stand-in behind an imperfect link gets the same messages at the same steps as the federate that it replaces."""

import json
import shlex
from pathlib import Path

import pytest

from gridtempo.federations import export, run
from support import SMALL_CLOUD, assert_same_tables

SHORT = SMALL_CLOUD | {"duration": "40s", "timing.wholesale": "5s"}
BAD = {"delay": "1s", "jitter": "3s", "loss": 0.3}
OUTAGE = {"outages": [{"start": "0s", "end": "12s", "feeders": "main-2"}]}


def messages(finished):
    return json.loads((finished.folder / "run.json").read_text())["messages"]


@pytest.mark.parametrize(
    ("name", "periods", "links"),
    [
        ("market-main", {"timing.cycle": "2s"}, {"bids": BAD, "state": BAD | OUTAGE, "price": BAD}),
        pytest.param("population-main", {}, {"dispatch": BAD | OUTAGE}, marks=pytest.mark.slow),
    ],
)
def test_the_results_are_those_of_our_own_federate(name, periods, links, simulate, tmp_path):
    perfect = SHORT | periods
    command = shlex.join(["python", str(Path(__file__).with_name("stand_in_own_model.py")), json.dumps(perfect)])
    ours = simulate("cloud", perfect | {"links": links})
    theirs = run("cloud", perfect | {"links": links, "external": {name: {"command": command}}}, out=tmp_path)
    assert_same_tables(ours, theirs, tables=["feeders", "voltages", "wholesale"])
    for link in links:
        assert messages(theirs)[link] == messages(ours)[link]
        assert messages(ours)[link]["lost"] > 0


def test_two_stand_ins_that_share_an_impaired_signal_each_get_their_own(tmp_path):
    external = {"market-main": {}, "population-main": {}}
    export("cloud", SHORT | {"external": external, "links.price.loss": 0.5}, out=tmp_path)
    for role in ("market", "population"):
        config = json.loads((tmp_path / f"external/{role}-main.json").read_text())
        assert f"main/price/to-{role}" in [signal["key"] for signal in config["subscriptions"]]
        page = (tmp_path / f"external/{role}-main.md").read_text()
        assert f"### `main/price/to-{role}`" in page
        assert "`main/price` holds the sender's latest value" in page
