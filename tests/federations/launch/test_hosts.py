"""A federation across two machines, which are network namespaces that the test makes."""

import json
import os
import shutil
import subprocess

import pytest

from gridtempo.analysis import open_run
from gridtempo.federations import InputError, export
from support import BIN, ROOT, SMALL_CLOUD, assert_same_tables, assert_watched

ADDRESSES = {"control": "10.213.0.1", "field lab": "10.213.0.2"}
HOSTS = {
    "control": {"address": ADDRESSES["control"]},
    "field lab": {"address": ADDRESSES["field lab"], "federates": ["feeder-main-[12]", "market-*"]},
}


@pytest.fixture
def machines(needs):
    names = [f"gridtempo-{os.getpid()}-{side}" for side in "ab"]

    def ip(*words, check=True):
        return subprocess.run(["ip", *words], check=check, capture_output=True).returncode == 0

    needs(shutil.which("ip") and ip("netns", "add", names[0], check=False), "cannot make network namespaces")
    try:
        ip("netns", "add", names[1])
        ip("-n", names[0], "link", "add", "wire", "type", "veth", "peer", "name", "wire", "netns", names[1])
        for name, address in zip(names, ADDRESSES.values(), strict=True):
            ip("-n", name, "address", "add", f"{address}/24", "dev", "wire")
            for device in ("wire", "lo"):
                ip("-n", name, "link", "set", device, "up")
        yield names
    finally:
        for name in names:
            ip("netns", "delete", name, check=False)


def start(machine, runner):
    command = ["ip", "netns", "exec", machine, BIN / "helics", "run", "--path", runner]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


@pytest.mark.slow
def test_two_hosts_give_the_same_tables_as_one_process(machines, simulate, tmp_path):
    runners = export("cloud", SMALL_CLOUD | {"hosts": HOSTS}, out=tmp_path / "export")
    index = json.loads((tmp_path / "export/hosts.json").read_text())
    assert index["field lab"]["federates"] == ["feeder-main-1", "feeder-main-2", "market-main"]
    # Each folder must be enough on its own.
    folders = [shutil.move(runner.parent, tmp_path / f"machine {number}") for number, runner in enumerate(runners)]
    shutil.rmtree(tmp_path / "export")
    processes = [start(machines[number], folders[number] / "runner.json") for number in (1, 0)]
    for process in processes:
        output = process.communicate(timeout=120)[0]
        assert process.returncode == 0, output
    assert_same_tables(simulate("cloud", SMALL_CLOUD), open_run(folders[0] / "results"))


@pytest.mark.slow
def test_stand_ins_and_watch_work_across_hosts(machines, simulate, tmp_path):
    scenario = SMALL_CLOUD | {"links.state": {"delay": "1s", "loss": 0.2}}
    ours = simulate("cloud", scenario | {"record.boundaries": ["feeder-main-1"]})
    program = ROOT / "tests/federations/external/stand_in_feeder.py"
    others = {
        "external": {
            "feeder-main-1": {"replay": str(ours.folder / "boundaries/feeder-main-1.txt")},
            "feeder-main-2": {"command": f"python {program} {{config}}"},
        },
        "watch": ["main-2/p_mw", "main-3/18/dlmp_p"],
        "observers": {"notes": {"command": "helics_recorder --config-file={config} --stop=101s --output=notes.txt"}},
        "hosts": HOSTS | {"field lab": HOSTS["field lab"] | {"federates": ["feeder-*", "market-*", "notes", "rec*"]}},
    }
    others["observers"]["notes"]["directory"] = str(tmp_path)
    runners = export("cloud", scenario | others, out=tmp_path / "export")
    processes = [start(machines[number], runners[number]) for number in (1, 0)]
    for process in processes:
        output = process.communicate(timeout=120)[0]
        assert process.returncode == 0, output
    theirs = open_run(runners[0].parent / "results")
    assert_same_tables(ours, theirs, tolerance=1e-6)
    assert_watched(theirs, "main-2/p_mw", theirs.table("feeders").query("feeder == 'main-2'"))
    assert_watched(theirs, "main-3/18/dlmp_p", theirs.table("prices").query("feeder == 'main-3' and bus == 18"))
    assert "main-2/p_mw" in (tmp_path / "notes.txt").read_text()


@pytest.mark.slow
def test_a_guest_on_another_host_gives_the_same_tables(machines, simulate, tmp_path):
    charger = ROOT / "examples/charger.yaml"
    hosts = HOSTS | {"field lab": HOSTS["field lab"] | {"federates": ["charger"]}}
    runners = export(charger, {"duration": "15min", "hosts": hosts}, out=tmp_path)
    processes = [start(machines[number], runners[number]) for number in (1, 0)]
    for process in processes:
        output = process.communicate(timeout=120)[0]
        assert process.returncode == 0, output
    assert "charged" in (runners[1].parent / "charger-on-field-lab.log").read_text()
    assert_same_tables(simulate(charger, {"duration": "15min"}), open_run(runners[0].parent / "results"))


@pytest.mark.slow
def test_a_host_that_never_starts_is_named(machines, tmp_path):
    runners = export("cloud", SMALL_CLOUD | {"hosts": HOSTS, "timeout": "20s"}, out=tmp_path)
    process = start(machines[0], runners[0])
    process.communicate(timeout=120)
    assert process.returncode != 0
    error = json.loads((runners[0].parent / "results/run.json").read_text())["error"]
    assert "'feeder-on-field-lab' (feeder-main-1, feeder-main-2) did not join within 20 s" in error


def test_a_pattern_that_matches_nothing_is_refused(tmp_path):
    with pytest.raises(InputError, match="'markt-main' matches no federate; did you mean 'market-main'"):
        export("cloud", {"hosts": {"a": {"address": "127.0.0.1", "federates": "markt-main"}}}, out=tmp_path)
