"""The manual's three plug-ins, and what happens when one is wrong."""

import re

import pytest

from gridtempo.federations import InputError, RunError, load, run
from support import ROOT


@pytest.fixture
def examples(tmp_path):
    for name, text in re.findall(
        r"```(?:py|yml)\n# (\S+)\n(.*?)```", (ROOT / "docs/plugins.md").read_text("utf-8"), re.S
    ):
        (tmp_path / name).write_text(text)
    return tmp_path


def test_a_mechanism_of_ones_own_sets_the_awards(examples):
    drawn, usual = (
        run(examples / "rationing.yaml", changes, out=examples / name).table("resources").p_mw[1:]
        for name, changes in (("own", {}), ("none", {"market.kind": "none"}))
    )
    assert 0.9 < drawn.max() <= 0.95 + 1e-9 < usual.min()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["matcher", "negotiation"])
def test_a_device_of_ones_own_trades_and_keeps_its_limits(examples, kind):
    result = run(examples / "pumps.yaml", {"market.kind": kind}, out=examples / "out")
    pumps = result.table("resources").query("resource == 'pumps'")
    drawn_kwh = 1e3 * result.table("accounts").query("participant == 'pumps'").energy_mwh.sum()
    assert pumps.state_mean.iloc[-1] - pumps.state_mean.iloc[0] == pytest.approx((3 * drawn_kwh / 40 - 4) / 8)
    assert pumps.state_min.min() > 0.19 and drawn_kwh > 0


def test_a_strategy_of_ones_own_quotes_within_its_limits(examples):
    result = run(examples / "haggler.yaml", out=examples / "out")
    quotes = result.table("blocks").groupby("participant").price
    assert 20 < quotes.min()["wind"] < 60
    assert quotes.max()["industry"] < 100 and quotes.min()["cars-charging"] <= 20
    assert 1e3 * result.table("feeders").p_mw.iloc[-1] == pytest.approx(2760, abs=5)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("return 1 / 0", r"haggler.py, line 3: ZeroDivisionError"),
        ("return [float('nan')]", r"Haggler.quote must return price: each one finite number, or"),
    ],
)
def test_a_fault_in_a_plug_in_points_at_its_file(examples, body, message):
    (examples / "haggler.py").write_text(f"class Haggler:\n    def quote(self, turn):\n        {body}\n")
    with pytest.raises(RunError, match=message):
        run(examples / "haggler.yaml", out=examples / "out")


def test_checking_a_scenario_executes_no_plug_in(examples):
    (examples / "haggler.py").write_text(f"open({str(examples / 'ran')!r}, 'w')\nclass Hagler: pass\n")
    with pytest.raises(InputError, match="has no class 'Haggler'; did you mean 'Hagler'"):
        load(examples / "haggler.yaml")
    load(examples / "haggler.yaml", {"market.auction.plugin.name": "Hagler"})
    assert not (examples / "ran").exists()
