"""Whole runs with hardware, against emulators and mocks on loopback."""

import json
import os
import signal
import socket
import struct
import subprocess
import threading
import time

import numpy as np
import psutil
import pytest

from gridtempo.analysis import open_run
from gridtempo.federates.hardware.emulator.process import Battery, start_emulator
from gridtempo.federations import RunError, run
from support import BIN, SMALL_CLOUD, as_flags, gridtempo, injected

pytestmark = [
    pytest.mark.filterwarnings("ignore:.*missed their deadline"),
    pytest.mark.filterwarnings("ignore:.*had a model"),
]
CLOUD_AT_ONCE = {"duration": "4s", "timing.wholesale": "2s", "feeders.main.events": [{"start": "0s", "shade": 1}]}


class Mock:
    """A simulator that speaks GTNET's frames, and keeps all that it hears."""

    def __init__(self, answer):
        self.answer = answer
        self.heard = []
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.settimeout(0.05)
        self.address = {"protocol": "udp", "host": "127.0.0.1", "port": self.socket.getsockname()[1]}
        self.open = True
        self.thread = threading.Thread(target=self.serve)
        self.thread.start()

    def serve(self):
        while self.open:
            try:
                frame, sender = self.socket.recvfrom(4096)
            except TimeoutError:
                continue
            self.heard.append(struct.unpack(f">{len(frame) // 4}f", frame))
            values = self.answer(self.heard[-1])
            self.socket.sendto(struct.pack(f">{len(values)}f", *values), sender)


@pytest.fixture
def mock():
    started = []

    def start_mock(answer):
        started.append(Mock(answer))
        return started[-1]

    yield start_mock
    for one in started:
        one.open = False
        one.thread.join()
        one.socket.close()


def until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["sunspec", "udp"])
def test_the_emulators_measured_power_reaches_the_feeder_and_the_settlement(simulate, protocol):
    result = simulate(
        "hardware-battery",
        CLOUD_AT_ONCE | {"hardware.inverter.protocol": protocol, "hardware.inverter.emulator.lag": "2s"},
    )
    hardware = result.table("hardware").set_index("time_s")
    measured = hardware.measured_mw.shift(1).iloc[1:-1]
    assert (hardware.setpoint_mw - hardware.measured_mw).max() > 0.015
    assert hardware.setpoint_mw.diff().abs().max() <= 0.004 + 1e-12
    feeder = result.table("feeders").set_index("time_s").iloc[1:-1]
    assert (3.715 * 1.02 - feeder.p_mw + feeder.loss_mw).to_numpy() == pytest.approx(measured, abs=1e-8)
    battery = result.table("accounts").set_index("participant").loc["battery"]
    assert -battery.energy_mwh == pytest.approx(measured.sum() / 36_000, rel=1e-6)
    assert battery.position > 0.05
    assert result.table("trades").query("participant == 'battery'").dp_mw.sum() == pytest.approx(measured.iloc[-1])


def start(tmp_path, changes):
    flags = as_flags({key: json.dumps(value) for key, value in (CLOUD_AT_ONCE | changes).items()})
    command = [BIN / "gridtempo", "run", "hardware-battery", *flags, "--out", tmp_path / "out"]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


@pytest.mark.parametrize("choice", ["model", "stop"])
@pytest.mark.slow
def test_killing_the_emulator_gives_the_configured_behaviour(tmp_path, choice):
    emulator = start_emulator("sunspec", Battery())
    address = {"emulator": None, "host": "127.0.0.1", "port": emulator.port, "on_silence": choice, "hold": "500ms"}
    process = start(
        tmp_path, {f"hardware.inverter.{key}": value for key, value in address.items()} | {"duration": "7s"}
    )
    try:
        until(lambda: any((tmp_path / "out").glob("parts/hardware/*.arrow")) or process.poll() is not None)
    finally:
        emulator.stop()
    errors = process.communicate(timeout=60)[1]
    result = open_run(tmp_path / "out")
    hardware = result.table("hardware")
    if choice == "stop":
        assert (process.returncode, result.status) == (1, "failed")
        assert f"the hardware 'inverter' at 127.0.0.1, port {emulator.port}, has gone silent" in errors
    else:
        assert (process.returncode, "in the place of silent hardware" in errors) == (0, True)
        assert list(hardware.status.drop_duplicates()) == [0, 1, 2]
        assert hardware.setpoint_mw.iloc[-1] < hardware.setpoint_mw.max()
        assert result.table("resources").p_mw.iloc[-1] == pytest.approx(-result.table("accounts").position.max())


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["end", "Ctrl-C", "launcher killed", "federate killed"])
def test_every_exit_commands_the_safe_setpoint(tmp_path, mock, ending):
    device = mock(lambda heard: [heard[0], 0, 0.5])
    entry = device.address | {"device": "battery", "safe_kw": -2}
    process = start(tmp_path, {"hardware.inverter": entry, "duration": "2s" if ending == "end" else "1min"})
    until(lambda: device.heard and max(device.heard)[0] > 0.01)
    family = psutil.Process(process.pid).children(recursive=True)
    if ending == "Ctrl-C":  # a suspended launcher would look like a stopped run
        process.send_signal(signal.SIGTSTP)
        assert "gridtempo view" in process.stderr.readline()
        assert "hardware cannot be paused" in process.stderr.readline()
    if ending == "federate killed":
        family[0].kill()
    elif ending != "end":
        process.send_signal(signal.SIGINT if ending == "Ctrl-C" else signal.SIGKILL)
    process.communicate(timeout=60)
    until(lambda: not any(member.is_running() and member.status() != psutil.STATUS_ZOMBIE for member in family))
    until(lambda: device.heard[-1][0] == pytest.approx(-0.002))
    assert device.heard[0][0] == pytest.approx(-0.002)


@pytest.mark.slow
def test_a_stalled_run_lets_go_of_the_device(tmp_path, mock):
    device = mock(lambda heard: [heard[0], 0, 0.5])
    stall = injected(tmp_path / "hook", "import time; time.sleep(2 * (name == 'market-main' and now == 1.5))")
    changes = CLOUD_AT_ONCE | {
        "hardware.inverter": device.address | {"device": "battery", "hold": "0s"},
        "duration": "2s",
    }
    flags = as_flags({key: json.dumps(value) for key, value in changes.items()})
    gridtempo("run", "hardware-battery", *flags, "--out", tmp_path / "out", env=os.environ | {"PYTHONPATH": stall})
    running = np.array(device.heard)[:, 0] > 0
    assert np.count_nonzero(running[:-1] & ~running[1:]) >= 2  # in the stall, and at the end


def test_a_battery_that_starts_fuller_than_stated_rests(tmp_path, mock):
    device = mock(lambda heard: [heard[0], 0, 0.8])
    changes = {"hardware.inverter": device.address | {"device": "battery"}, "market.kind": "none", "duration": "2s"}
    run(
        "hardware-battery",
        CLOUD_AT_ONCE | changes | {"feeders.main.prosumers.storage.battery.soc_due": None},
        out=tmp_path,
    )
    assert set(device.heard) == {(0.0,)}


def test_readings_beyond_belief_never_reach_the_grid(tmp_path, mock):
    answers = iter([[0.02, 0, 0.5]] * 8 + [[np.nan, 0, 0.5], [50, 0, 0.5], [0.01], [0.01, 0, 7]] * 10_000)
    device = mock(lambda heard: next(answers))
    entry = device.address | {"device": "battery", "hold": "1min"}
    result = run("hardware-battery", CLOUD_AT_ONCE | {"hardware.inverter": entry, "duration": "2s"}, out=tmp_path)
    assert result.table("resources").p_mw[1:].to_numpy() == pytest.approx(-0.02)
    assert result.table("hardware").iloc[-1].rejected > 0


def test_a_simulator_stands_for_a_whole_feeder(tmp_path, mock):
    simulator = mock(lambda heard: [4 - heard[0] / 1000, 0, 0.88])
    channels = {
        "send": [{"name": "p_mw:18", "scale": 1000}, "q_mvar:18"],
        "receive": ["head_p_mw", "unused", "vm_pu:18"],
    }
    changes = {
        "hardware.rtds": simulator.address | channels | {"feeder": "main-2"},
        "real_time.speed": 4,
        "market.kind": "none",
    }
    changes |= {"duration": "8s", "timing.wholesale": "4s", "feeders.main.events": [], "feeders.main.flexible.share": 0}
    result = run("cloud", SMALL_CLOUD | changes | {"feeders.main.count": 2, "feeders_per_federate": 2}, out=tmp_path)
    assert (pytest.approx(-90), pytest.approx(-0.04)) in simulator.heard
    feeders = result.table("feeders").query("time_s == 8").set_index("feeder")
    assert feeders.p_mw.tolist() == pytest.approx([3.917677, 4.09])
    assert feeders.vm_min_pu.tolist() == pytest.approx([0.91309, 0.88], abs=1e-5)
    assert result.table("wholesale").query("time_s == 8 and bus == 7").load_mw.item() == pytest.approx(3.917677 + 4.09)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frame", "cause"),
    [([0, 0], "a frame had 8 bytes, and the channel map needs 12"), ([0, 0, 50], "its soc was 50, outside 0 to 1")],
)
def test_a_device_without_a_good_reading_stops_the_run_and_says_why(tmp_path, mock, frame, cause):
    entry = mock(lambda heard: frame).address | {"device": "battery"}
    with pytest.raises(RunError, match=f"gave no believable reading in 3 s .{cause}"):
        run("hardware-battery", CLOUD_AT_ONCE | {"hardware.inverter": entry, "timeout": "6s"}, out=tmp_path)
