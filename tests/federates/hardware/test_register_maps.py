"""`protocol: modbus`, against pymodbus's own server and its own coding of numbers."""

import contextlib
import math
import random

import pytest
from hardware_support import eventually
from pymodbus_device import Device, number_of, words_of
from sunspec_server import SunSpecServer

from gridtempo.federates.hardware.emulator.mapped import MappedUnit
from gridtempo.federates.hardware.emulator.process import Battery, start_emulator
from gridtempo.federates.hardware.protocols.connection import connect
from gridtempo.federates.hardware.protocols.limits import PowerLimits
from gridtempo.federates.hardware.protocols.mapped_reads import Snapshot
from gridtempo.federates.hardware.protocols.mapped_writes import Commander
from gridtempo.federates.hardware.protocols.modbus import Registers
from gridtempo.federations import RunError, load
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.hardware import make_safe
from gridtempo.federations.plan.hardware_config import address_of
from gridtempo.federations.plan.register_map import register_map
from gridtempo.federations.scenario.keys.hardware import Hardware
from gridtempo.federations.scenario.keys.registers import RegisterMap

TYPES = ("int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64")
LIMITS = PowerLimits(charge_mw=0.1, discharge_mw=0.1)


def at(address, kind="uint16", **more):
    return {"address": address, "type": kind, **more}


PLAIN = {
    "power": at(100, "int32", table="input"),
    "soc": at(102, table="input", scale=0.1),
    "state": at(103, table="input", in_service=[2, 3]),
    "charge_limit": at(110, "uint32"),
    "discharge_limit": at(112, "uint32"),
    "setpoint": at(200, "int32"),
    "start": at(210, value=1),
    "exit": [at(210, value=0), at(212, value=7)],
}
# The shapes of four vendors' maps, at invented addresses.
TWO_METERS_AND_A_REFRESH = {
    "power": [at(10, "uint32", table="input"), at(12, "uint32", table="input", scale=-1)],
    "soc": at(20, "uint32"),
    "setpoint": at(30, "int32", scale=0.01, percent_of_kw=10),
    "refresh": "20ms",
}
MODES_AND_LIMITS = {
    "word_order": "low-first",
    "power": at("0xE100", "float32", scale=-1),
    "soc": at("0xE110", "float32"),
    "charge": at(50, "float32"),
    "discharge": at(52, "float32"),
    "start": at(40, value=4),
    "charge_mode": at(41, value=3),
    "discharge_mode": at(41, value=4),
    "exit": [at(41, value=7), at(52, "float32", value=5000)],
}
TWO_UNITS = {"power": at(8, "int16", table="input", scale=-1, unit=100), "setpoint": at(37, "int16", scale=-1)}
SCALE_FACTORS = {
    "power": at(60, "int16", scale_factor=61),
    "discharge_limit": at(70, "float32", word_order="low-first"),
    "setpoint": at(80, "int16", scale_factor=62),
    "heartbeat": at(90, period="20ms"),
}


def entry_for(address, registers, **more):
    return {"device": "battery", "protocol": "modbus", "registers": registers, **address, **more}


@pytest.fixture
def serve(stack):
    def start(on_serial_line=False):
        device = stack.enter_context(contextlib.closing(Device(on_serial_line)))
        device.set(100, -1234, "int32", is_input=True)
        device.set(102, 805, "uint16", is_input=True)
        device.set(103, 2, "uint16", is_input=True)
        device.set(110, 2_000, "uint32")
        device.set(112, 70_000, "uint32")
        return device

    return start


@pytest.fixture
def drive(stack):
    def open_connection(address, registers=PLAIN, **more):
        more = {"sign_checked": True} | more
        connection = connect(
            address_of("bench", Hardware(**entry_for(address, registers, **more))), 0.01, 20, {}, LIMITS
        )
        stack.callback(connection.close, {})
        return connection

    return open_connection


def wait_for_polls(device, count=3):
    seen = len(device.requests)
    eventually(lambda: len(device.requests) > seen + 3 * count)


@pytest.mark.parametrize("on_serial_line", [False, True], ids=["tcp", "rtu"])
def test_a_session_writes_only_what_it_must(serve, drive, on_serial_line):
    device = serve(on_serial_line)
    connection = drive(device.address)
    assert connection.latest().values == pytest.approx({"p_mw": -0.001234, "soc": 0.805})
    for wanted_mw, watts in ((0.09, 70_000), (-0.09, -2_000)):
        connection.command({"p_mw": wanted_mw})
        eventually(lambda watts=watts: device.get(200, "int32") == watts)
        connection.command({"p_mw": wanted_mw * 1.01})
        wait_for_polls(device)
    connection.close({})
    zero = (16, 200, [0, 0])
    powers = [(16, 200, words_of(watts, "int32")) for watts in (70_000, -2_000)]
    assert device.writes == [zero, (6, 210, [1]), zero, *powers, zero, (6, 210, [0]), (6, 212, [7])]
    assert (connection.exit_problem, connection.writes) == (None, len(device.writes))


@pytest.mark.parametrize("real_sign", [1, -1])
def test_the_larger_limit_waits_until_the_charge_shows_the_direction(serve, drive, real_sign):
    device = serve()
    device.set(100, 2_000, "int32", is_input=True)
    connection = drive(device.address, sign_checked=False)
    connection.command({"p_mw": 0.009})
    wait_for_polls(device)
    assert (device.get(200, "int32"), connection.held_for_sign) == (2_000, True)
    for step in (1, 2):
        device.set(102, 805 - real_sign * 10 * step, "uint16", is_input=True)
        wait_for_polls(device)
    assert device.get(200, "int32") == (9_000 if real_sign == 1 else 2_000)


def test_sunspec_runs_on_a_serial_line(stack, serve):
    models = stack.enter_context(contextlib.closing(SunSpecServer(m701={"W": 123}, m702={"WMaxRtg": 500})))
    reader = Registers("127.0.0.1", models.port, 1)
    stack.callback(reader.close)
    device = serve(on_serial_line=True)
    start = 40_000
    length = 0
    while True:  # copy the chain of models, from its marker on
        words = reader.read(start, 2 + length)
        device.words.update({(False, start + index): word for index, word in enumerate(words)})
        if words[0] == 0xFFFF:
            break
        start += len(words)
        length = reader.read(start, 2)[1]
    keys = Hardware(device="battery", protocol="sunspec", **device.address)
    connection = connect(address_of("bench", keys), 0.01, 20, {}, LIMITS)
    stack.callback(connection.close, {})
    assert connection.latest().values["p_mw"] == pytest.approx(0.00123)
    connection.command({"p_mw": 0.09})
    eventually(lambda: any(words[-2:] == words_of(5_000, "int32") for _, _, words in device.writes))


@pytest.mark.parametrize("order", ["big", "little"])
@pytest.mark.parametrize("kind", TYPES)
def test_numbers_are_stored_as_pymodbus_stores_them(kind, order):
    word_order = {"big": "high-first", "little": "low-first"}[order]
    (register,) = register_map(RegisterMap(power=at(0, kind), word_order=word_order)).power
    number = -1234.5 if kind.startswith("float") else 2 ** (int(kind[-2:]) - 2) + 5
    number *= -1 if kind.startswith("int") else 1
    assert register.words(number) == words_of(number, kind, order)
    assert register.number(words_of(number, kind, order)) == number


class Recorder:
    """Takes the place of the link, and keeps the words at each address."""

    def __init__(self):
        self.writes = []

    def write(self, address, words, unit):
        self.writes.append((address, words))

    def write_one(self, address, word, unit):
        self.write(address, [word], unit)


@pytest.mark.parametrize("seed", range(4))
def test_no_write_exceeds_a_limit_or_turns_its_direction(seed):
    draw = random.Random(seed)
    moved = 0
    for _ in range(500):
        is_split = draw.random() < 0.5
        kind = draw.choice([kind for kind in TYPES if is_split or not kind.startswith("u")])
        scale = draw.choice([1, 0.1, 3, 100, 1e-4, 1e-12]) * (1 if kind.startswith("u") else draw.choice([1, -1]))
        percent_of_kw = draw.choice([None, None, 0.7, 30])
        place = {"type": kind, "scale": scale, "scale_factor": 9, "percent_of_kw": percent_of_kw}
        names = {"charge": 20, "discharge": 30} if is_split else {"setpoint": 10}
        given = {name: place | {"address": address} for name, address in names.items()}
        mapped = register_map(RegisterMap(power=at(0), **given))
        sign = draw.choice([1, -1])
        link = Recorder()
        commander = Commander(link, mapped, sign)
        for _ in range(5):
            exponent = draw.randint(-3, 3)
            limits = PowerLimits(*(draw.choice([0, 10 ** draw.uniform(-5, 1)]) for _ in range(2)))
            wanted_mw = draw.choice([1, -1]) * 10 ** draw.uniform(-6, 3)
            link.writes.clear()
            commander.set_power(wanted_mw, limits, Snapshot(mapped, {mapped.setpoint_exponents[0]: exponent}))
            for address, words in link.writes:
                value = number_of(words, kind) * scale * 10.0**exponent
                watts = value * (percent_of_kw * 10 if percent_of_kw else 1)
                asked_mw = sign * (-watts if address == 20 else watts) / 1e6
                assert -limits.charge_mw * (1 + 1e-11) <= asked_mw <= limits.discharge_mw * (1 + 1e-11)
                assert asked_mw * wanted_mw >= 0
                assert not percent_of_kw or abs(value) <= 100 * (1 + 1e-11)
                moved += asked_mw != 0
    assert moved > 500


def test_a_mode_changes_only_at_zero_power_and_the_exit_restores_a_limit(serve, drive):
    device = serve()
    device.set(0xE100, 250.0, "float32", "little")
    device.set(0xE110, 40.0, "float32", "little")
    connection = drive(device.address, MODES_AND_LIMITS, rated_kw=5)
    assert connection.latest().values == pytest.approx({"p_mw": -0.00025, "soc": 0.4})
    connection.command({"p_mw": 0.003})
    eventually(lambda: device.get(52, "float32", "little") == 3000)
    since = len(device.writes)
    connection.command({"p_mw": -0.001})
    eventually(lambda: device.get(50, "float32", "little") == 1000)
    connection.close({})
    written = [
        (address, words[0] if address == 41 else number_of(words, "float32", "little"))
        for _, address, words in device.writes[since:]
    ]
    assert written == [(52, 0), (41, 3), (50, 1000), (50, 0), (41, 7), (52, 5000)]


def test_scale_factors_are_read_at_each_poll_and_the_heartbeat_counts(serve, drive):
    device = serve()
    for address, number in ((60, 15), (61, 2), (62, 1)):
        device.set(address, number, "int16")
    device.set(70, 4000.0, "float32", "little")
    connection = drive(device.address, SCALE_FACTORS, rated_kw=5)
    assert connection.latest().values == pytest.approx({"p_mw": 0.0015})
    connection.command({"p_mw": 0.005})
    eventually(lambda: device.get(80, "int16") == 400)
    device.set(62, 2, "int16")
    eventually(lambda: device.get(80, "int16") == 40 and device.get(90, "uint16") >= 3)
    beats = [words[0] for _, address, words in device.writes if address == 90]
    assert beats == list(range(1, len(beats) + 1))


def test_a_refresh_repeats_the_setpoint_and_never_zeroes_it(serve, drive):
    device = serve()
    connection = drive(device.address, PLAIN | {"refresh": "20ms", "single_writes": False})
    connection.command({"p_mw": 0.001})
    eventually(lambda: device.get(200, "int32") == 1000)
    since = len(device.writes)
    eventually(lambda: len(device.writes) > since + 6)
    assert {(code, address, words[-1]) for code, address, words in device.writes[since:]} == {
        (16, 210, 1),
        (16, 200, 1000),
    }


def test_a_fault_zeroes_the_setpoint_and_the_return_takes_control_again(serve, drive):
    device = serve()
    connection = drive(device.address)
    connection.command({"p_mw": 0.001})
    eventually(lambda: device.get(200, "int32") == 1000)
    since = len(device.writes)
    device.set(103, 7, "uint16", is_input=True)
    eventually(lambda: connection.outage == "out of service (register 103 is 7)")
    wait_for_polls(device)
    assert device.writes[since:] == [(16, 200, [0, 0])]
    device.set(103, 3, "uint16", is_input=True)
    eventually(lambda: device.get(200, "int32") == 1000)
    assert (6, 210, [1]) in device.writes[since:]


@pytest.mark.parametrize(
    ("address", "number", "kind"), [(103, 7, "uint16"), (100, -(2**31), "int32"), (102, 2000, "uint16")]
)
def test_a_faulted_or_misread_device_is_never_written_to(serve, drive, address, number, kind):
    device = serve()
    device.set(address, number, kind, is_input=True)
    connection = drive(device.address)
    connection.command({"p_mw": 0.001})
    wait_for_polls(device)
    connection.close({})
    assert (device.writes, connection.latest()) == ([], None)


def test_no_rating_means_no_start_and_a_lost_one_is_kept(serve, drive):
    device = serve()
    device.set(112, 2**32 - 1, "uint32")
    with pytest.raises(RunError, match=r"gives no rating.*hardware\.bench\.rated_kw"):
        drive(device.address)
    assert device.writes == []
    connection = drive(device.address, rated_kw=100)
    device.set(110, 2**32 - 1, "uint32")
    wait_for_polls(device)
    assert connection.device_limits == PowerLimits(charge_mw=0.002, discharge_mw=math.inf)


def test_a_wrong_address_and_a_refused_start_are_named(serve, drive):
    device = serve()
    with pytest.raises(RunError, match="read of holding registers 100 to 101 with Modbus exception 2, illegal address"):
        drive(device.address, PLAIN | {"power": at(100, "int32")})
    assert device.writes == []
    device.refuses = lambda address, words: 3 if address == 211 else None
    with pytest.raises(RunError, match=r"refused 5 in register 211 \(Modbus exception 3, illegal value\)"):
        drive(device.address, PLAIN | {"start": [at(210, value=1), at(211, value=5)]})
    assert device.get(210, "uint16") == 0


def test_a_refused_setpoint_is_fatal_and_a_refused_exit_is_reported(serve, drive):
    device = serve()
    connection = drive(device.address)
    connection.command({"p_mw": 0.001})
    eventually(lambda: device.get(200, "int32") == 1000)
    device.refuses = lambda address, words: 3 if words and (words[0] == 0xFFFF or address == 210) else None
    connection.command({"p_mw": -0.001})
    eventually(lambda: device.get(200, "int32") == 0)
    assert "refused -1000 in register 200 (Modbus exception 3, illegal value)" in connection.fatal_problem
    connection.close({})
    assert ("register 210" in connection.exit_problem, device.get(212, "uint16")) == (True, 7)


def test_a_device_that_cannot_be_read_still_gets_zero(serve, drive):
    device = serve()
    connection = drive(device.address)
    connection.command({"p_mw": 0.001})
    eventually(lambda: device.get(200, "int32") == 1000)
    device.refuses = lambda address, words: None if words else 4
    eventually(lambda: "exception 4, device failure" in (connection.problem or ""))
    assert connection.exception_code == 4
    connection.command({})
    eventually(lambda: device.get(200, "int32") == 0)


@pytest.mark.parametrize(("failure", "left_w"), [("killed", -2_000), ("wrong sign on 'inverter': ...", 0)])
def test_after_a_crash_the_launcher_makes_the_exit_writes_and_no_start_writes(serve, failure, left_w):
    device = serve()
    scenario = load("hardware-battery", {"hardware.inverter": entry_for(device.address, PLAIN, safe_kw=-30)})
    make_safe(plan_federates(scenario._settings), failure)
    assert device.get(200, "int32") == left_w
    assert [write for write in device.writes if write[1] != 200] == [(6, 210, [0]), (6, 212, [7])]


@pytest.mark.parametrize(("failure", "address"), [("federation could not start: ...", 100), ("killed", 400)])
def test_the_launcher_leaves_alone_a_device_that_was_never_ours(serve, failure, address):
    device = serve()
    entry = entry_for(device.address, PLAIN | {"power": at(address, "int32", table="input")})
    make_safe(plan_federates(load("hardware-battery", {"hardware.inverter": entry})._settings), failure)
    assert device.writes == []


@pytest.mark.parametrize(
    "registers",
    [
        MODES_AND_LIMITS,
        *(pytest.param(one, marks=pytest.mark.slow) for one in (TWO_METERS_AND_A_REFRESH, TWO_UNITS, SCALE_FACTORS)),
    ],
)
def test_the_emulator_plays_a_map(stack, drive, registers):
    emulator = start_emulator("sunspec", Battery(lag_s=0), mapped=MappedUnit(register_map(RegisterMap(**registers)), 1))
    stack.callback(emulator.stop)
    address = {"host": "127.0.0.1", "port": emulator.port}
    load("hardware-battery", {"hardware.inverter": entry_for(address, registers, rated_kw=5)})
    connection = drive(address, registers, rated_kw=5)
    for wanted_mw in (0.003, -0.002):
        connection.command({"p_mw": wanted_mw})
        eventually(lambda wanted_mw=wanted_mw: connection.latest().values["p_mw"] == pytest.approx(wanted_mw))
