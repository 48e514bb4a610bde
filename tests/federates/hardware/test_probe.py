"""`gridtempo probe`, against pymodbus's own server with registers that pysunspec2 lays out."""

import contextlib
import socket

import pytest
import yaml
from pymodbus_device import READ_HOLDING, READ_INPUT, Device
from sunspec2.device import Model
from typer.testing import CliRunner

from gridtempo.federates.hardware.protocols import read_only
from gridtempo.federations import InputError, RunError, load
from gridtempo.federations.cli.app import app

BATTERY = {
    1: {"Mn": "Acme\x1b[2J\nport: 9 [red]", "Md": "B-5"},
    701: {"St": 1, "InvSt": 3, "ConnSt": 1, "W": -123, "W_SF": 1},
    702: {"W_SF": 1, "WMaxRtg": 0, "WChaRteMaxRtg": 200, "WDisChaRteMaxRtg": 1000},
    704: {"WSetEna": 0, "WSetMod": 1, "WSet": 0, "WSet_SF": 0},
    713: {"SoC": 61, "Pct_SF": 0, "Sta": 0, "WHRtg": 136, "WH_SF": 2},
}


@pytest.fixture
def serve(stack):
    def start(models, base=40_000, on_serial_line=False):
        image = b"SunS"
        for number, values in models.items():
            model = Model(number)
            for name, value in (values | {"ID": number, "L": len(model.get_mb()) // 2 - 2}).items():
                model.points[name].value = value
            image += model.get_mb()
        image += b"\xff\xff\0\0"
        device = stack.enter_context(contextlib.closing(Device(on_serial_line)))
        for index in range(len(image) // 2):
            device.words[False, base + index] = int.from_bytes(image[2 * index : 2 * index + 2])
        return device

    return start


def probe(*arguments, **options):
    flags = [f"--{name}={value}" for name, value in options.items()]
    return CliRunner().invoke(app, ["probe", *map(str, arguments), *flags], catch_exceptions=False).stdout


def checked_entry(output, folder):
    """Paste the entry into a scenario, which must load."""
    path = folder / "bench.yaml"
    path.write_text("extends: hardware-battery\n" + output[output.index("# For a first run") :])
    return load(path)._settings.hardware["inverter"]


@pytest.mark.parametrize("on_serial_line", [False, True], ids=["tcp", "rtu"])
def test_it_shows_a_battery_and_an_entry_and_writes_nothing(serve, tmp_path, on_serial_line):
    device = serve(BATTERY, base=50_000, on_serial_line=on_serial_line)
    output = probe(**device.address)
    assert set(device.requests) == {READ_HOLDING}
    lines = [" ".join(line.split()) for line in output.splitlines()]
    for line in ("Limit on charging 2 kW", "Power into the grid -1.23 kW", "State of charge 61 %", "In service yes"):
        assert line in lines
    assert "Manufacturer Acme[2Jport: 9 [red]" in lines
    entry = checked_entry(output, tmp_path)
    assert (entry.rated_kw, entry.base, entry.reversion, entry.emulator) == (2, 50_000, 0, None)
    assert (entry.serial and entry.serial.path, entry.port) == (
        device.address.get("serial"),
        device.address.get("port"),
    )


def test_an_unrated_and_faulted_device_inherits_no_rating(serve, tmp_path):
    output = probe(**serve(BATTERY | {702: {}, 713: {"Sta": 2}}).address)
    assert "no: it says that it is faulted" in output
    assert checked_entry(output, tmp_path).rated_kw is None


def test_an_inverter_without_storage_is_offered_as_pv(serve):
    controls = BATTERY[704] | {"WMaxLimPctEna": 0, "WMaxLimPct": 100, "WMaxLimPct_SF": 0}
    output = probe(**serve({701: BATTERY[701], 702: {"W_SF": 1, "WMaxRtg": 500}, 704: controls}).address)
    assert "device: roof" in output


def test_a_device_that_we_cannot_command_gets_no_entry(serve):
    output = probe(**serve({701: BATTERY[701]}).address)
    assert "no control that gridtempo can use" in output
    assert "hardware:" not in output


def test_a_scenarios_map_is_read_and_not_written(serve, tmp_path):
    device = serve({})
    device.set(100, -250.0, "float32", is_input=True)
    registers = {
        "power": {"address": 100, "type": "float32", "table": "input", "scale": -1},
        "setpoint": {"address": 200, "type": "int16"},
        "start": {"address": 210, "type": "uint16", "value": 1},
        "exit": {"address": 210, "type": "uint16", "value": 0},
    }
    entry = {"protocol": "modbus", "emulator": None, "registers": registers} | device.address
    path = tmp_path / "bench.yaml"
    path.write_text(yaml.safe_dump({"extends": "hardware-battery", "hardware": {"inverter": entry}}))
    assert "Power into the grid 0.25 kW" in " ".join(probe(path).split())
    assert device.requests == [READ_INPUT]
    with pytest.raises(RunError, match=r"holding registers 100 to 101 with Modbus exception 2.*inverter\.registers"):
        probe(path, set="hardware.inverter.registers.power.table=holding")


def test_a_device_that_is_absent_mute_endless_or_not_sunspec_is_an_error(stack, serve, tmp_path, monkeypatch):
    listener = stack.enter_context(socket.socket())
    listener.bind(("127.0.0.1", 0))
    address = {"host": "127.0.0.1", "port": listener.getsockname()[1]}
    with pytest.raises(RunError, match="no connection; check its host"):
        probe(**address)
    listener.listen()
    with pytest.raises(RunError, match="no valid Modbus answer"):
        probe(**address, base=0)
    with pytest.raises(RunError, match="check the line's path"):
        probe(serial=tmp_path / "absent")
    device = serve(BATTERY, base=7)
    with pytest.raises(RunError, match="has no SunSpec marker"):
        probe(**device.address)
    monkeypatch.setattr(read_only, "_GIVE_UP_AFTER_S", 0)
    with pytest.raises(RunError, match="was still being read"):
        probe(**device.address, base=7)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "there is no default address"),
        (["--host=127.0.0.1"], "there is no default address"),
        (["127.0.0.1", "--port=9"], "use --host and --port"),
        (["--serial=/dev/null", "--unit=0"], "reaches every device"),
        (["--serial=loop://"], "must be a device file"),
        (["--serial=/dev/null", "--parity=x"], "is not a parity"),
        (["hardware-battery"], "no `hardware` entry to probe"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        probe(*arguments)
