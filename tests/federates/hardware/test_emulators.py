"""The emulated battery: its physics, its two protocols, its faults and its process."""

import contextlib
import math
import signal
import socket
import struct
import subprocess
import sys
import time

import psutil
import pytest
from hardware_support import eventually
from sunspec2.modbus.client import SunSpecModbusClientDeviceTCP
from sunspec2.modbus.modbus import ModbusClientException, ModbusClientTCP

from gridtempo.federates.errors import InputError
from gridtempo.federates.hardware.emulator.battery import Battery, Fault, Inverter
from gridtempo.federates.hardware.emulator.process import LOOPBACK, start_emulator
from gridtempo.federates.hardware.emulator.udp import GIVES, TAKES, UdpBattery
from gridtempo.federates.hardware.protocols.connection import LAYOUTS, SunSpec, Udp, connect
from gridtempo.federates.hardware.protocols.limits import UNLIMITED, PowerLimits
from gridtempo.federations.cli.emulate import emulate


def started(stack, protocol, layout="gtnet", **battery):
    emulator = start_emulator(protocol, Battery(**{"lag_s": 0.0} | battery), layout)
    stack.callback(emulator.stop)
    return emulator


def our_client(stack, protocol, port, layout="gtnet", period_s=0.01, safe=None):
    udp = Udp(host=LOOPBACK, port=port, listen_host=LOOPBACK, listen_port=0, layout=layout, send=TAKES, receive=GIVES)
    connection = connect(udp if protocol == "udp" else SunSpec(LOOPBACK, port, reversion_s=2), period_s, 20, safe)
    stack.callback(connection.close, {})
    return connection


def shows(connection, p_mw):
    reading = connection.latest()
    return reading is not None and reading.values["p_mw"] == pytest.approx(p_mw, abs=1e-6)


def pysunspec2_client(port):
    device = SunSpecModbusClientDeviceTCP(slave_id=1, ipaddr=LOOPBACK, ipport=port, timeout=20)
    device.scan()
    return device


def watts(device):
    device.models[701][0].read()
    return device.models[701][0].W.cvalue


def after(seconds, setpoint_kw, steps=1, **battery):
    inverter = Inverter(Battery(**battery))
    inverter.setpoint_kw = setpoint_kw
    for step in range(steps + 1):
        inverter.advance(seconds * step / steps)
    return inverter


def test_power_lags_and_stays_within_the_rating():
    assert after(0.2, 50).power_kw == pytest.approx(50 * (1 - 1 / math.e))
    assert after(60, -500).power_kw == pytest.approx(-100)


def test_energy_follows_efficiency_and_speed_however_often_it_is_polled():
    assert after(3600, 19, lag_s=0).soc == pytest.approx(0.4)
    assert after(60, -20, lag_s=0, speed=60).soc == pytest.approx(0.595)
    assert after(10, 80, steps=1000, lag_s=3).soc == pytest.approx(after(10, 80, lag_s=3).soc, abs=1e-12)


@pytest.mark.parametrize(("setpoint_kw", "soc"), [(100, 0), (-100, 1)])
def test_it_stops_at_empty_and_full_and_can_leave_them(setpoint_kw, soc):
    inverter = after(7200, setpoint_kw, steps=10)
    assert (inverter.soc, inverter.power_kw) == (soc, 0)
    assert after(10, -setpoint_kw, soc=soc).power_kw == pytest.approx(-setpoint_kw)


def test_noise_is_seeded_and_a_stuck_battery_ignores_its_setpoint():
    first, again, other = (after(1, 0, noise_kw=1, seed=seed).measured_kw() for seed in (1, 1, 2))
    assert first == again != other
    assert [after(seconds, 50, lag_s=0, faults=(Fault("stuck", 0, 5),)).power_kw for seconds in (4, 6)] == [0, 50]


def test_the_udp_battery_reverts_when_frames_stop():
    device = UdpBattery(Battery(lag_s=0, efficiency=1, capacity_kwh=1), "gtnet")
    assert struct.unpack(">3f", device.answer(struct.pack(">f", 0.036), 0)) == pytest.approx((0.036, 0, 0.5))
    assert device.answer(b"stray", 4) is None
    assert struct.unpack(">3f", device.answer(bytes(4), 1000)) == pytest.approx((0, 0, 0.45))  # 36 kW for 5 s


def test_pysunspec2_discovers_and_drives_it_and_the_timer_reverts(stack):
    device = pysunspec2_client(started(stack, "sunspec").port)
    assert [model.model_id for model in device.model_list] == [1, 701, 702, 704, 713]
    assert device.models[1][0].Md.value == "battery emulator"
    assert (device.models[702][0].WMaxRtg.cvalue, device.models[713][0].SoC.cvalue) == (100_000, 50)
    assert device.models[701][0].TmpAmb.value is None
    controls = device.models[704][0]

    def write(**values):
        for name, value in values.items():
            getattr(controls, name).cvalue = value
        controls.write()

    write(WSet=-40_000)
    assert watts(device) == 0
    write(WSetEna=1)
    assert watts(device) == -40_000
    write(WSetMod=0, WSetPct=25)
    assert watts(device) == 25_000
    write(WSetMod=1, WSetRvrt=5_000, WSetEnaRvrt=1, WSetRvrtTms=1)
    eventually(lambda: watts(device) == 5_000)


def test_it_refuses_what_a_device_would(stack):
    client = ModbusClientTCP(ipaddr=LOOPBACK, ipport=started(stack, "sunspec").port, timeout=20, max_count=126)
    for request in (lambda: client.read(40000, 126), lambda: client.read(0, 2), lambda: client.write(40000, bytes(4))):
        with pytest.raises(ModbusClientException):
            request()


@pytest.mark.parametrize(("protocol", "layout"), [("sunspec", "gtnet"), *(("udp", layout) for layout in LAYOUTS)])
def test_our_client_drives_it(stack, protocol, layout):
    emulator = started(stack, protocol, layout, speed=100)
    connection = our_client(stack, protocol, emulator.port, layout)
    connection.command({"p_mw": 0.06})
    eventually(lambda: shows(connection, 0.06) and connection.latest().values["soc"] < 0.5)
    assert connection.rejected == 0
    assert connection.device_limits == (PowerLimits(0.1, 0.1) if protocol == "sunspec" else UNLIMITED)
    emulator.stop()
    assert not psutil.pid_exists(emulator.pid)
    eventually(lambda: connection.latest().age_s > 0.1)


def test_the_watchdog_is_fed_between_polls_and_reverts_when_we_are_killed(stack):
    port = started(stack, "sunspec").port
    code = (
        "from gridtempo.federates.hardware.protocols.connection import SunSpec, connect\n"
        f"settings = SunSpec('{LOOPBACK}', {port}, reversion_s=2)\n"
        "connect(settings, 3600, 20, {'p_mw': -0.01}).command({'p_mw': 0.07})\n"
        "input()"
    )
    controller = stack.enter_context(subprocess.Popen([sys.executable, "-P", "-c", code], stdin=subprocess.PIPE))
    stack.callback(controller.kill)
    device = pysunspec2_client(port)
    eventually(lambda: watts(device) == 70_000)
    time.sleep(2.5)
    eventually(lambda: watts(device) == 70_000)
    controller.kill()
    eventually(lambda: watts(device) == -10_000)


@pytest.mark.slow
@pytest.mark.parametrize("protocol", ["sunspec", "udp"])
@pytest.mark.parametrize("kind", ["silent", "garbage", "nan"])
def test_a_fault_never_becomes_a_reading_and_we_recover(stack, protocol, kind):
    emulator = started(stack, protocol, faults=(Fault(kind, 1.0, 2.0),))
    connection = our_client(stack, protocol, emulator.port, safe={"p_mw": 0.02})
    eventually(lambda: shows(connection, 0.02))
    eventually(lambda: connection.latest().age_s > 0.2 if kind == "silent" else connection.rejected)
    assert shows(connection, 0.02)
    connection.command({"p_mw": -0.03})
    eventually(lambda: shows(connection, -0.03))


def test_it_ends_when_its_parent_is_killed():
    code = (
        "from gridtempo.federates.hardware.emulator.process import Battery, start_emulator\n"
        "print(start_emulator('udp', Battery()).pid, flush=True); input()"
    )
    with subprocess.Popen([sys.executable, "-P", "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as parent:
        child = psutil.Process(int(parent.stdout.readline()))
        assert child.status() != psutil.STATUS_ZOMBIE
        parent.kill()
    with contextlib.suppress(psutil.NoSuchProcess):
        eventually(lambda: child.status() == psutil.STATUS_ZOMBIE)


@pytest.mark.parametrize(("protocol", "ending"), [("sunspec", signal.SIGINT), ("udp", signal.SIGTERM)])
def test_the_command_serves_and_ends_cleanly(stack, protocol, ending):
    code = "import typer; from gridtempo.federations.cli.emulate import emulate; typer.run(emulate)"
    command = [sys.executable, "-P", "-c", code, protocol, "--port", "0", "--rated-kw", "30", "--lag", "0"]
    process = stack.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True))
    stack.callback(process.kill)
    line = process.stdout.readline()
    assert line.startswith("Emulator of a 30 kW")
    connection = our_client(stack, protocol, int(line.partition(f"{LOOPBACK}:")[2].partition(".")[0]))
    connection.command({"p_mw": 1.0})
    eventually(lambda: shows(connection, 0.03))
    process.send_signal(ending)
    assert (process.communicate(timeout=30), process.returncode) == (("", ""), 0)


@pytest.mark.parametrize(
    ("protocol", "options", "message"),
    [
        ("sunspec", {}, "in use"),
        ("udp", {}, "in use"),
        ("dnp3", {}, "not a protocol"),
        ("udp", {"layout": "rtds"}, "not a layout"),
        ("sunspec", {"layout": "opal"}, "is for udp"),
        ("udp", {"soc": 50}, "from 0 to 1"),
        ("udp", {"rated_kw": math.nan}, "rated_kw"),
        ("udp", {"lag": "200"}, "--lag.*no unit"),
        ("udp", {"fault": ["silent"]}, "has no start"),
        ("udp", {"fault": ["fire:1s-2s"]}, "not a fault"),
        ("udp", {"fault": ["nan:2s-1s"]}, "end after it starts"),
    ],
)
def test_the_command_explains_bad_input(stack, protocol, options, message):
    held = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM if protocol == "udp" else socket.SOCK_STREAM))
    held.bind((LOOPBACK, 0))
    if protocol != "udp":
        held.listen()
    with pytest.raises(InputError, match=message):
        emulate(protocol, held.getsockname()[1], **options)
