"""The emulator's families and quirks: what each does to our client, and to a run."""

import socket
import threading
import types

import pytest
from hardware_support import LOOPBACK, eventually

from gridtempo.federates.errors import InputError, RunError
from gridtempo.federates.hardware.emulator.battery import Battery
from gridtempo.federates.hardware.emulator.quirks import FAMILIES, QUIRKS, problem_with_quirks
from gridtempo.federates.hardware.emulator.server import Server
from gridtempo.federates.hardware.emulator.sunspec import SunSpecBattery
from gridtempo.federates.hardware.protocols.limits import PowerLimits
from gridtempo.federations import load, run
from gridtempo.federations.cli.emulate import emulate

pytestmark = pytest.mark.filterwarnings("ignore:.*missed their deadline", "ignore:.*stale reading")

# For a 50 kW battery that is asked for 60 kW each way: its real power in kW, and what else must hold.
OUTCOMES = {
    "blank-rating": ((-50, 50), lambda link: link.limits == PowerLimits(0.05, 0.05)),
    "low-charge-rating": ((-10, 50), lambda link: link.limits == PowerLimits(0.01, 0.05)),
    "derated": ((-5, 5), lambda link: link.limits == PowerLimits(0.005, 0.005)),
    "reversed-reading": ((-50, 50), lambda link: link.latest().values["p_mw"] == pytest.approx(-0.05)),
    "reversed-setpoint": ((50, -50), lambda link: link.latest().values["p_mw"] == pytest.approx(-0.05)),
    "ignores-setpoint": ((0, 0), lambda link: link.outage is None),
    "reverts-early": ((0, 0), lambda link: link.outage is None),
    "never-reverts": ((-50, 50), lambda link: link.outage is None),
    "no-reversion": ((-50, 50), lambda link: link.exception_code == 0),
    "refuses-negative": (None, lambda link: link.exception_code == 3 and link.limits.charge_mw == 0),
    "base-0-echo": ((-50, 50), lambda link: link.rejected == 0),
    "charge-in-802": ((-50, 50), lambda link: link.latest().values["soc"] == pytest.approx(0.5, abs=0.01)),
    "switched-off": ((0, 0), lambda link: link.outage.startswith("off") and link.writes == 0),
    "faulted": ((0, 0), lambda link: link.outage.startswith("faulted") and link.writes == 0),
    "disconnected": ((0, 0), lambda link: "disconnect" in link.outage and link.writes == 0),
    "only-lnv": ((-50, 50), lambda link: link.latest().values["vm_pu"] == pytest.approx(1, abs=1e-3)),
    "slow": ((-50, 50), lambda link: link.latest().age_s >= 0.2),
    "needs-heartbeat": ((-50, 50), lambda link: link.outage is None),
    "standby": ((-50, 50), lambda link: link.outage is None),
}


@pytest.fixture
def emulated(stack):
    """An emulator in this process, whose real power and count of requests can be seen."""

    def start(**fields):
        server = Server("sunspec", Battery(rated_kw=50, lag_s=0, **fields), "gtnet", LOOPBACK, port=0)
        device = server._device
        seen = types.SimpleNamespace(port=server.port, inverter=device.inverter, requests=0)
        advance = device.advance

        def counted(now_s):
            advance(now_s)
            seen.requests += 1

        def serve():
            with pytest.raises(OSError):
                server.serve()

        device.advance = counted
        thread = threading.Thread(target=serve, daemon=True)
        thread.start()
        stack.callback(server._socket.shutdown, socket.SHUT_RDWR)
        return seen

    return start


def real_kw(emulator, connection, wanted_mw):
    most = 12 if "slow" in emulator.inverter.battery.quirks else 20
    connection.command({"p_mw": wanted_mw})
    requests = emulator.requests
    eventually(lambda: emulator.requests > requests + most)  # the poll under way, one that writes, and one that reads
    return round(emulator.inverter.power_kw, 2)


def cases():
    for quirk in QUIRKS:
        for models in [700] if quirk == "slow" else FAMILIES:
            if not problem_with_quirks([quirk], models, is_pv=False):
                is_slow = quirk == "slow" or models == 110
                yield pytest.param(quirk, models, marks=[pytest.mark.slow] * is_slow)


@pytest.mark.parametrize(("quirk", "models"), list(cases()))
def test_each_quirk_has_its_outcome(emulated, drive, quirk, models):
    emulator = emulated(models=models, quirks=(quirk,))
    expected_kw, also_holds = OUTCOMES[quirk]
    if quirk == "refuses-negative":
        expected_kw = (0, 50 if models == 700 else 0)  # model 124 needs a negative rate for either direction
    if quirk == "no-reversion":
        with pytest.raises(RunError, match="reversion: 0s"):
            drive(emulator)
    connection = drive(emulator, period_s=0.001, reversion_s=0 if quirk == "no-reversion" else 5)
    assert (real_kw(emulator, connection, -0.06), real_kw(emulator, connection, 0.06)) == expected_kw
    assert also_holds(connection)


@pytest.mark.parametrize(
    ("quirk", "remedy"),
    [
        ("reverts-early", {"reversion_s": 0}),
        ("reversed-setpoint", {"setpoint_sign": -1}),
        ("reversed-reading", {"reading_sign": -1}),
        ("base-0-echo", {"base": 0}),
    ],
)
def test_the_remedy_for_a_quirk_works(emulated, drive, quirk, remedy):
    emulator = emulated(quirks=(quirk,))
    connection = drive(emulator, **remedy)
    assert real_kw(emulator, connection, 0.02) == 20
    assert connection.latest().values["p_mw"] == pytest.approx(0.02)


@pytest.mark.parametrize("models", FAMILIES)
def test_the_emulated_pv_inverter_is_limited_and_released(emulated, drive, models):
    emulator = emulated(models=models, is_pv=True)
    connection = drive(emulator, is_pv=True)
    assert real_kw(emulator, connection, 0.02) == 20
    connection.close({})
    assert emulator.inverter.setpoint_kw == 50


@pytest.mark.parametrize(
    ("quirks", "at_once_kw", "later_kw"),
    [((), 20, 0), (("never-reverts",), 20, 20), (("needs-heartbeat",), 0, 0), (("standby",), 0, 0)],
)
def test_what_it_does_for_a_client_that_writes_a_setpoint_and_leaves(quirks, at_once_kw, later_kw):
    device = SunSpecBattery(Battery(quirks=quirks))
    device.advance(0)
    controls = 40_000 + 2 + 68 + 155 + 52
    assert device.write(controls + 30, [1, 0, 5])  # WSetEnaRvrt and WSetRvrtTms
    assert device.write(controls + 22, [1, 1, 0, 20_000])  # WSetEna, WSetMod and WSet
    assert device.inverter.setpoint_kw == at_once_kw
    device.advance(6)
    assert device.inverter.setpoint_kw == later_kw


@pytest.mark.parametrize(
    ("protocol", "options", "message"),
    [
        ("sunspec", {"quirk": ["derate"]}, "did you mean 'derated'"),
        ("sunspec", {"models": 103}, "use 700, 100, 110"),
        ("sunspec", {"models": 100, "quirk": ["standby"]}, "700 series"),
        ("sunspec", {"pv": True, "quirk": ["charge-in-802"]}, "a battery's"),
        ("udp", {"quirk": ["slow"]}, "are for sunspec"),
    ],
)
def test_the_command_explains_a_device_that_it_cannot_play(protocol, options, message):
    with pytest.raises(InputError, match=message):
        emulate(protocol, 0, **options)


ROOF = {"feeders.main.devices.roof": {"kind": "pv", "count": 1, "buses": [18], "rated_kw": 40}}
FARM = {"feeders.main.prosumers.generators.roof": {"bus": 18, "max_kw": 40, "follows": "sun"}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hardware.inverter.emulator.quirks": ["slw"]}, "emulator.quirks.*did you mean 'slow'"),
        ({"hardware.inverter.emulator.models": 100, "hardware.inverter.protocol": "udp"}, "only `sunspec` takes"),
        (ROOF | {"feeders.main.devices.roof.count": 2, "hardware.inverter.device": "roof"}, "set its `count` to 1"),
        (FARM | {"hardware.inverter.device": "roof", "hardware.inverter.safe_kw": -1}, "give 0 or more"),
        (FARM | {"hardware.inverter.device": "roof", "hardware.inverter.protocol": "udp"}, "cannot limit a PV"),
    ],
)
def test_a_scenario_is_refused_with_a_remedy(changes, message):
    with pytest.raises(InputError, match=message):
        load("hardware-battery", changes)


SHORT = {"duration": "4s", "timing.wholesale": "2s", "feeders.main.events": [{"start": "0s", "shade": 1}]}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("emulator", "kind"),
    [
        ({"models": 100, "quirks": ["refuses-negative"]}, "hardware-exception"),
        ({"quirks": ["low-charge-rating"]}, "hardware-sign-unchecked"),
        ({"quirks": ["reverts-early"]}, "hardware-not-following"),
    ],
)
def test_a_run_warns_of_a_quirk(tmp_path, emulator, kind):
    entry = {"hardware.inverter.emulator": emulator | {"lag": "0s"}, "hardware.inverter.response_time": "1s"}
    result = run("hardware-battery", SHORT | entry, out=tmp_path)
    assert kind in [warning["kind"] for warning in result.warnings]
    assert result.metrics["hardware_writes"] > 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("plant", "models"), [(ROOF, 100), pytest.param(FARM, 700, marks=pytest.mark.slow)])
def test_a_pv_inverter_gives_what_the_market_chose(tmp_path, plant, models):
    changes = (
        SHORT
        | plant
        | {"duration": "2s", "feeders.main.events": [], "feeders.main.weather.sun": {"values": [0.5], "step": "1h"}}
    )
    entry = {"device": "roof", "protocol": "sunspec", "emulator": {"models": models, "lag": "0s"}}
    steps = run("hardware-battery", changes | {"hardware.inverter": entry}, out=tmp_path).table("hardware")
    assert steps[["setpoint_mw", "measured_mw"]].iloc[-1].tolist() == pytest.approx([0.02, 0.02], rel=1e-3)
