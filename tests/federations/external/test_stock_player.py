"""HELICS' own player is a guest, with the command and the file that the manual gives."""

import re
import subprocess

import pytest
import yaml

from gridtempo.analysis import open_run
from gridtempo.federations import export, run
from support import BIN, ROOT, assert_watched, free_ports


@pytest.fixture
def scenario(tmp_path):
    section = (ROOT / "docs/guests.md").read_text(encoding="utf-8").partition("## A profile from a file")[2]
    keys, profile = re.findall(r"```\w+\n(.*?)```", section, re.S)[:2]
    (tmp_path / "depot.txt").write_text(profile)
    plain = {"timing": {"wholesale": "20s"}, "market": {"kind": "none"}, "watch": ["main-1/18/vm_pu"]}
    (tmp_path / "lab.yaml").write_text(yaml.safe_dump(plain | yaml.safe_load(keys)))
    return tmp_path / "lab.yaml"


def test_it_plays_its_file_and_the_last_value_holds(scenario, tmp_path):
    with pytest.warns(UserWarning, match="the guest depot published no new power"):
        finished = run(scenario, {"duration": "100s"}, out=tmp_path / "out")
    drawn = finished.table("guests")
    assert drawn.p_mw.tolist() == pytest.approx([0.2] * 2 + [0.05] * 2 + [-0.1] * 7)
    assert drawn.q_mvar.tolist() == pytest.approx([0] * 2 + [0.01] * 9)
    energy_mwh = finished.table("accounts").set_index("participant").energy_mwh["depot"]
    assert energy_mwh == pytest.approx((0.2 * 20 + 0.05 * 20 - 0.1 * 60) / 3600)


@pytest.mark.slow
def test_under_helics_run_its_file_may_be_longer_than_the_run(scenario, tmp_path):
    (runner,) = export(scenario, {"duration": "30s", "port": free_ports()}, out=tmp_path / "out")
    subprocess.run([BIN / "helics", "run", "--path", runner], check=True, timeout=100, capture_output=True)
    finished = open_run(tmp_path / "out/results")
    assert finished.table("guests").p_mw.tolist() == pytest.approx([0.2, 0.2, 0.05, 0.05])
    assert_watched(finished, "main-1/18/vm_pu", finished.table("voltages").query("bus == 18"))
