"""The frequency in whole federations."""

import json
import socket
import struct
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from frequency_support import REFERENCE, response_hz

from gridtempo.federates.errors import InputError
from gridtempo.federations import load, run
from support import SMALL_CLOUD, assert_same_tables, assert_watched, price_at

pytestmark = pytest.mark.filterwarnings("ignore:timing.*is longer than the run")

LOSS = {"transmission.events": [{"start": "1.234s", "loss_mw": 50}]}
FREQUENCY = {"transmission.frequency": REFERENCE}
QUIET = {"duration": "20s", "feeders.main.count": 1, "feeders.main.events": []}


def assert_follows(result, steps, duration_s, keys=REFERENCE):
    rows = result.table("frequency")
    time_s, hz = response_hz(keys, steps, duration_s)
    np.testing.assert_allclose(rows.hz, np.interp(rows.time_s, time_s, hz), atol=1e-4)
    np.testing.assert_allclose(np.interp(time_s, rows.time_s, rows.hz), hz, atol=2e-3)
    assert result.metrics["frequency_nadir_hz"] == pytest.approx(hz.min(), abs=1e-5)


def test_the_real_heads_and_a_lost_unit_drive_it(simulate):
    result = simulate("cloud", SMALL_CLOUD | LOSS | FREQUENCY | {"duration": "60s"})
    heads_mw = result.table("feeders").groupby("time_s").p_mw.sum()
    changes = heads_mw.diff().loc[2:]  # the first answer to a price is no disturbance
    assert changes.abs().max() > 0.05
    assert_follows(result, [(1.234, 50), *changes[changes != 0].items()], 60)
    assert result.metrics["frequency_rocof_hz_per_s"] == pytest.approx(0.75)


@pytest.mark.slow
@pytest.mark.parametrize("changed", [{"skip_quiet": False}, {"placement": "by-federate"}])
def test_it_is_the_same_however_the_run_is_stepped(simulate, changed):
    keys = SMALL_CLOUD | LOSS | FREQUENCY | {"duration": "60s"}
    assert_same_tables(simulate("cloud", keys), simulate("cloud", keys | changed), ["frequency", "frequency_totals"])


@pytest.mark.slow
def test_coarse_steps_a_warm_up_and_replayed_prices_change_nothing(simulate):
    coarse = {f"timing.{period}": "1min" for period in ("cycle", "physics", "devices", "wholesale")}
    others = {"warm_up": "2min", "transmission.prices": {"values": [30], "step": "1h"}}
    assert_follows(simulate("cloud", QUIET | LOSS | FREQUENCY | coarse | others), [(1.234, 50)], 20)


@pytest.mark.slow
def test_the_first_answer_to_a_price_is_no_disturbance(simulate):
    keys = {"duration": "5s", "timing.devices": "1s", "timing.physics": "1s", "timing.record": "1s"}
    result = simulate(
        "mixed-devices", keys | {"transmission.prices.values": [90] + 23 * [20], "transmission.frequency.base_mw": 10}
    )
    heads_mw = result.table("feeders").groupby("time_s").p_mw.sum()
    imbalance_mw = result.table("frequency").imbalance_mw.iloc[-1]
    assert abs(heads_mw[1] - heads_mw[0]) > 0.01
    assert imbalance_mw == pytest.approx(heads_mw[4] - heads_mw[1], abs=1e-9)


@pytest.mark.slow
def test_the_dispatch_misses_a_lost_unit_without_a_frequency(simulate):
    result = simulate("cloud", QUIET | LOSS | {"timing.wholesale": "10s"})
    generation_mw = result.table("wholesale").groupby("time_s").generation_mw.sum()
    assert generation_mw[10] - generation_mw[0] == pytest.approx(50, abs=0.5)
    assert price_at(result, 20) > price_at(result, 0) + 1
    assert "frequency_nadir_hz" not in result.metrics


@pytest.mark.slow
def test_a_guest_drives_it_and_reads_it_and_it_can_be_watched(tmp_path):
    command = f"{sys.executable} {Path(__file__).with_name('stepping_guest.py')} {{config}} {tmp_path / 'read.json'}"
    guest = {"guests.plant": {"command": command, "period": "400ms", "transmission_bus": 5}}
    others = {"watch": ["transmission/frequency"], "transmission.frequency.trusted_hz": 0.3}
    result = run("cloud", QUIET | LOSS | FREQUENCY | guest | others, out=tmp_path / "run")
    steps = [(1.234, 50), (2, -20)]
    assert_follows(result, steps, 20)
    read_s, read_hz = np.transpose(json.loads((tmp_path / "read.json").read_text()))
    np.testing.assert_allclose(read_hz, np.interp(read_s, *response_hz(REFERENCE, steps, 20)), atol=1e-5)
    rows = result.table("frequency")
    assert_watched(result, "transmission/frequency", rows[rows.time_s % 1 == 0], "hz")
    assert "under-frequency relays" in json.dumps(json.loads((result.folder / "run.json").read_text())["warnings"])


@pytest.mark.slow
def test_a_bench_is_sent_the_frequency_and_is_left_at_the_nominal_one(tmp_path):
    received_hz = []
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as bench:
        bench.bind(("127.0.0.1", 0))

        def answer():
            while (datagram := bench.recvfrom(100))[0]:
                power_mw, hz = struct.unpack(">ff", datagram[0])
                received_hz.append(hz)
                bench.sendto(struct.pack(">fff", power_mw, 0, 0.5), datagram[1])

        thread = threading.Thread(target=answer, daemon=True)
        thread.start()
        entry = {"emulator": None, "protocol": "udp", "host": "127.0.0.1", "port": bench.getsockname()[1]}
        keys = {f"hardware.inverter.{key}": value for key, value in entry.items()}
        keys |= {"hardware.inverter.send": ["p_mw", "frequency_hz"], "duration": "4s", "feeders.main.events": []}
        result = run("hardware-battery", keys | LOSS | FREQUENCY, out=tmp_path)
        bench.sendto(b"", bench.getsockname())
        thread.join()
    assert min(received_hz) == pytest.approx(result.metrics["frequency_nadir_hz"], abs=0.01)
    assert received_hz[0] == received_hz[-1] == 60


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ({"transmission.frequency.agc_gain": -1}, "agc_gain"),
        ({"transmission.frequency.damping": -1}, "damping"),
        ({"transmission.frequency.inertia_s": 0}, "inertia_s"),
        ({"transmission.events": [{"start": "1s", "loss_mw": 5, "bus": 77}]}, "events.0.bus"),
        ({"watch": ["transmission/frequency"]}, "the grid has no frequency"),
    ],
)
def test_mistakes_are_refused(overrides, complaint):
    with pytest.raises(InputError, match=complaint):
        load("cloud", overrides)
