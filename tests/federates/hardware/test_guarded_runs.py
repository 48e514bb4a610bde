"""Whole runs in which a device misbehaves. pymodbus's own server plays it."""

import contextlib
import threading
import time

import psutil
import pytest
from pymodbus_device import Device

from gridtempo.federations import RunError, run

pytestmark = pytest.mark.filterwarnings("ignore:.*missed their deadline")
REGISTERS = {
    "power": {"address": 100, "type": "int32"},
    "soc": {"address": 102, "type": "float64"},
    "charge_limit": {"address": 106, "type": "uint32"},
    "discharge_limit": {"address": 108, "type": "uint32"},
    "setpoint": {"address": 200, "type": "int32"},
    "start": {"address": 210, "type": "uint16", "value": 1},
    "exit": {"address": 210, "type": "uint16", "value": 0},
}


class Battery(Device):
    """Holds 20 kWh, and gives `gain` times its setpoint at once."""

    def __init__(self, gain=1, meter_sign=1, limits_w=(100_000, 100_000), on_serial_line=False):
        super().__init__(on_serial_line)
        self.set(106, limits_w[0], "uint32")
        self.set(108, limits_w[1], "uint32")
        self.asked_w = []
        self.answer_s = 0
        self._gain = gain
        self._meter_sign = meter_sign
        self._percent = 50.0
        self._at_s = time.monotonic()
        self.refuses = self._run_until_now

    def _run_until_now(self, address, words):
        time.sleep(self.answer_s)
        self.asked_w.append(self.get(200, "int32") or 0)
        watts = self._gain * self.asked_w[-1]
        self._percent -= 100 * watts * (time.monotonic() - self._at_s) / 3600 / 20_000
        self._at_s = time.monotonic()
        self.set(100, self._meter_sign * watts, "int32")
        self.set(102, self._percent, "float64")


@pytest.fixture
def battery(stack):
    return lambda **quirks: stack.enter_context(contextlib.closing(Battery(**quirks)))


def run_against(device, folder, changes=None, **entry):
    """The market wants about 70 kW of the battery from the start."""
    entry = {"device": "battery", "protocol": "modbus", "registers": REGISTERS, "response_time": "500ms"} | entry
    cloud = {"duration": "2s", "timing.wholesale": "2s", "feeders.main.events": [{"start": "0s", "shade": 1}]}
    cloud["feeders.main.prosumers.storage.battery.capacity_kwh"] = 20
    return run("hardware-battery", cloud | {"hardware.inverter": device.address | entry} | (changes or {}), out=folder)


@pytest.mark.slow
def test_a_backward_battery_is_stopped_at_a_small_power_and_left_at_zero(battery, tmp_path):
    device = battery(gain=-1)
    with pytest.raises(RunError, match=r"runs backward: set hardware\.inverter\.setpoint_sign to -1"):
        run_against(device, tmp_path, {"duration": "20s"}, safe_kw=2)
    assert max(device.asked_w) == 20_000
    assert (device.get(200, "int32"), device.get(210, "uint16")) == (0, 0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("quirks", "entry", "message"),
    [
        ({"meter_sign": -1}, {}, r"runs the right way.*reading_sign to -1"),
        ({"meter_sign": -1}, {"setpoint_sign": -1}, r"meter hides that.*setpoint_sign to 1, and .*reading_sign to -1"),
        ({"gain": -1}, {"registers": REGISTERS | {"soc": None}}, "No change in its state of charge told which"),
        ({"gain": 0}, {"on_not_following": "stop"}, "does not follow its setpoint: it was asked for 20 kW"),
    ],
)
def test_the_error_says_what_to_change(battery, tmp_path, quirks, entry, message):
    device = battery(**quirks)
    with pytest.raises(RunError, match=message):
        run_against(device, tmp_path, {"duration": "20s"}, **entry)
    assert (device.get(200, "int32"), device.get(210, "uint16")) == (0, 0)


@pytest.mark.slow
def test_a_slow_idle_battery_without_a_charge_reading_is_warned_of(battery, tmp_path):
    device = battery(gain=0)
    device.answer_s = 0.1
    with pytest.warns(UserWarning) as heard:
        result = run_against(
            device, tmp_path, {"duration": "3s"}, registers=REGISTERS | {"soc": None}, stale_after="350ms"
        )
    said = " ".join(str(warning.message) for warning in heard)
    for words in ("stale reading", "did not follow", "charge was not measured", "kept a battery to a small power"):
        assert words in said
    assert result.metrics["hardware_held_steps"] == (result.table("hardware").status == 1).sum() > 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*own limit was below")
@pytest.mark.parametrize(("strategy", "charge_w"), [("rule", 30_000), ("plan", 0)])
def test_with_its_signs_corrected_it_sells_no_more_than_it_says_that_it_can(battery, tmp_path, strategy, charge_w):
    device = battery(gain=-1, meter_sign=-1, limits_w=(charge_w, 30_000), on_serial_line=True)
    changes = {"feeders.main.prosumers.storage.battery.strategy": strategy, "duration": "3s"}
    result = run_against(device, tmp_path, changes, setpoint_sign=-1, reading_sign=-1, sign_checked=not charge_w)
    assert result.table("hardware").measured_mw.max() == pytest.approx(0.03)
    assert result.table("accounts").set_index("participant").position["battery"] == pytest.approx(0.03)
    assert result.metrics["hardware_off_setpoint_steps"] == result.metrics["hardware_wrong_sign_steps"] == 0


def test_a_killed_federate_leaves_the_exit_writes_to_the_launcher(battery, tmp_path):
    device = battery(on_serial_line=True)
    strangers = set(psutil.Process().children(recursive=True))
    has_killed = threading.Event()

    def kill_the_run_once_it_draws_power(address, words):
        if address == 200 and any(words) and not has_killed.is_set():
            has_killed.set()
            for worker in set(psutil.Process().children()) - strangers:
                worker.kill()

    device.on_write = kill_the_run_once_it_draws_power
    with pytest.raises(RunError):
        run_against(device, tmp_path, {"duration": "20s"})
    assert has_killed.is_set()
    assert (device.get(200, "int32"), device.get(210, "uint16")) == (0, 0)
