"""No device is asked for more than its rating, or for anything while it is out of service."""

import math
import random
import struct

import pytest
from hardware_support import LOOPBACK, eventually, settle
from hypothesis import given
from hypothesis import strategies as st

from gridtempo.federates.hardware.protocols.connection import Channel
from gridtempo.federates.hardware.protocols.frames import Codec
from gridtempo.federates.hardware.protocols.limits import PowerLimits
from gridtempo.federations import RunError, load, run
from gridtempo.federations.plan.federates import plan_federates
from gridtempo.federations.plan.hardware import make_safe

pytestmark = pytest.mark.filterwarnings("ignore:.*missed their deadline")

# The server's ratings and settings count tens of watts.
KW = 100
OUTAGES = [
    (701, "St", 0, "off"),
    (701, "InvSt", 0, "off"),
    (701, "InvSt", 5, "shutting down"),
    (701, "InvSt", 6, "faulted"),
    (701, "InvSt", 99, "in an unknown state"),
    (701, "ConnSt", 0, "disconnected"),
    (713, "Sta", 2, "faulted"),
]


def extremes_kw(server, connection):
    """The setpoints that the device is left with when far too much is wanted, charging and then discharging."""
    found = []
    for wanted_mw in (-9.0, 9.0):
        connection.command({"p_mw": wanted_mw})
        settle(server)
        found.append(server.control("WSet") / 1e3)
    return found


@pytest.mark.parametrize(
    ("capacity_kw", "expected_kw"),
    [
        ({"WMaxRtg": 0, "WChaRteMaxRtg": 5, "WDisChaRteMaxRtg": 5}, [-5, 5]),
        ({"WChaRteMaxRtg": 5, "WDisChaRteMaxRtg": 5}, [-5, 5]),
        ({"WMaxRtg": 0, "WMax": 0, "WChaRteMaxRtg": 5, "WDisChaRteMaxRtg": 5}, [-5, 5]),
        ({"WMaxRtg": 0, "WMax": 3, "WChaRteMaxRtg": 5, "WDisChaRteMaxRtg": 5}, [-3, 3]),
        ({"WMaxRtg": 10, "WChaRteMaxRtg": 2, "WDisChaRteMaxRtg": 10}, [-2, 10]),
        ({"WMaxRtg": 10, "WChaRteMaxRtg": 0}, [0, 10]),
        ({"WMaxRtg": 100, "WMax": 10}, [-10, 10]),
        ({"WMaxRtg": 100, "WChaRteMax": 10, "WDisChaRteMax": 20}, [-10, 20]),
        ({"WMaxRtg": 100, "WMax": 0}, [0, 0]),
        ({"WMaxRtg": 100, "WDisChaRteMax": 0}, [-80, 0]),
        ({"WMaxRtg": 10, "WMax": 50}, [-10, 10]),
        ({"WMaxRtg": 100, "VAMaxRtg": 0, "VAChaRteMax": 7}, [-7, 80]),
    ],
)
def test_the_least_rating_or_setting_binds_in_each_direction(serve, drive, capacity_kw, expected_kw):
    server = serve(m702={"VA_SF": 1} | {name: kw * KW for name, kw in capacity_kw.items()})
    assert extremes_kw(server, drive(server)) == expected_kw
    assert [min(server.watts_written()) / 1e3, max(server.watts_written()) / 1e3] == expected_kw


def test_limits_keep_their_direction_under_the_other_sign(serve, drive):
    server = serve(m702={"WChaRteMaxRtg": 2 * KW, "WDisChaRteMaxRtg": 10 * KW})
    assert extremes_kw(server, drive(server, setpoint_sign=-1)) == [2, -10]


def test_rounding_never_passes_a_limit(serve, drive):
    server = serve(m702={"WMaxRtg": 570}, m704={"WSet_SF": 3})
    assert extremes_kw(server, drive(server)) == [-5, 5]


def test_a_curtailment_in_percent_binds_discharging(serve, drive):
    server = serve(m702={"WMaxRtg": 10 * KW}, m704={"WMaxLimPctEna": 1, "WMaxLimPct": 30, "WMaxLimPct_SF": 0})
    assert extremes_kw(server, drive(server)) == [-10, 3]


def test_percentages_left_by_another_client_are_zeroed_before_enabling(serve, drive):
    server = serve(m702={"WMaxRtg": 10 * KW}, m704={"WSetMod": 0, "WSetPct": 100, "WSetPctRvrt": 90, "WSetPct_SF": 0})
    drive(server)
    order = [write.point for write in server.writes]
    assert max(order.index("WSetPct"), order.index("WSetPctRvrt")) < order.index("WSetEna")
    assert server.control("WSetPct") == server.control("WSetPctRvrt") == 0


def test_a_derating_in_mid_run_lowers_the_setpoint_and_the_reversion_value(serve, drive):
    server = serve(m702={"WMaxRtg": 100 * KW})
    drive(server, safe_mw=-0.02, reversion_s=600).command({"p_mw": 0.07})
    eventually(lambda: server.control("WSet") == 70_000)
    server.set(702, WMax=10 * KW)
    eventually(lambda: (server.control("WSet"), server.control("WSetRvrt")) == (10_000, -10_000))
    server.set(702, WMax=None)  # losing the point lifts nothing
    settle(server)
    assert server.control("WSet") == 10_000
    server.set(702, WMax=100 * KW)
    eventually(lambda: server.control("WSet") == 70_000)


def test_a_setting_beside_a_blank_rating_counts_once_it_has_been_used(serve, drive):
    server = serve(m702={"WMaxRtg": 0, "WMax": 3 * KW, "WChaRteMaxRtg": 5 * KW, "WDisChaRteMaxRtg": 5 * KW})
    connection = drive(server)
    server.set(702, WMax=0)
    assert extremes_kw(server, connection) == [0, 0]


def test_a_change_of_scale_factor_is_followed(serve, drive):
    server = serve(m702={"WMaxRtg": 5 * KW})
    drive(server, reversion_s=600).command({"p_mw": 1.0})
    eventually(lambda: server.control("WSet") == 5_000)
    server.set(704, WSet_SF=2)
    settle(server)
    assert server.control("WSet") == max(server.watts_written()) == 5_000


@pytest.mark.parametrize(("model", "change", "left_w"), [(702, {"WChaRteMax": KW}, -1_000), (701, {"InvSt": 6}, 0)])
def test_the_exit_write_heeds_a_change_since_the_last_poll(serve, drive, model, change, left_w):
    server = serve(m702={"WMaxRtg": 5 * KW})
    connection = drive(server, safe_mw=-0.02, period_s=3600, reversion_s=3600)
    eventually(lambda: server.polls >= 3)  # those of connecting; the next is an hour away
    assert server.control("WSet") == server.control("WSetRvrt") == -5_000
    server.set(model, **change)
    connection.close({})
    assert server.control("WSet") == server.control("WSetRvrt") == left_w


@pytest.mark.parametrize(
    "capacity",
    [
        None,
        {},
        {"WMaxRtg": 0},
        {"WMaxRtg": 0, "WChaRteMaxRtg": 0, "WDisChaRteMaxRtg": 0},
        {"WMaxRtg": 5 * KW, "W_SF": None},
        {"WDisChaRteMaxRtg": 90 * KW},
    ],
)
def test_a_device_without_a_rating_needs_one_from_the_scenario(serve, drive, capacity):
    server = serve(m702=capacity)
    with pytest.raises(RunError, match=r"gives no rating for charging.*set hardware\.bench\.rated_kw"):
        drive(server, name="bench")
    assert server.writes == []
    assert extremes_kw(server, drive(server, rating_is_stated=True)) == [-80, 80]


@pytest.mark.parametrize(("model", "point", "value", "words"), OUTAGES)
def test_a_device_that_is_out_of_service_gets_no_write_and_gives_no_reading(serve, drive, model, point, value, words):
    server = serve(m702={"WMaxRtg": 5 * KW}, **{f"m{model}": {point: value}})
    connection = drive(server, safe_mw=0.001)
    assert extremes_kw(server, connection) == [0, 0]
    connection.close({})
    assert server.writes == []
    assert connection.latest() is None
    assert connection.outage == f"{words} ({point} is {value})"


@pytest.mark.parametrize(("model", "state"), [(701, {"InvSt": 7}), (701, {"St": None}), (713, {"Sta": 1})])
def test_standby_a_warning_or_an_unimplemented_state_is_in_service(serve, drive, model, state):
    server = serve(m702={"WMaxRtg": 5 * KW}, **{f"m{model}": state})
    assert extremes_kw(server, drive(server)) == [-5, 5]


def test_a_fault_in_mid_run_withdraws_the_setpoints_until_it_clears(serve, drive):
    server = serve(m702={"WMaxRtg": 5 * KW})
    drive(server, safe_mw=0.001).command({"p_mw": 0.004})
    eventually(lambda: server.control("WSet") == 4_000)
    server.set(701, InvSt=6)
    eventually(lambda: server.control("WSet") == server.control("WSetRvrt") == 0)
    writes = len(server.writes)
    settle(server)
    assert len(server.writes) == writes
    server.set(701, InvSt=3)
    eventually(lambda: (server.control("WSet"), server.control("WSetRvrt")) == (4_000, 1_000))


@pytest.mark.parametrize("seed", range(12))
def test_no_write_ever_exceeds_a_rating(serve, drive, seed):
    draw = random.Random(seed)
    capacity = {"WMaxRtg": draw.choice([None, 0, draw.randint(1, 9_000)])}
    capacity |= {name: draw.randint(1, 9_000) for name in ("WChaRteMaxRtg", "WDisChaRteMaxRtg")}
    server = serve(m702=capacity, m704={"WSet_SF": draw.randint(-2, 3)})
    scenario = PowerLimits(charge_mw=draw.uniform(0, 0.1), discharge_mw=draw.uniform(0, 0.1))
    sign = draw.choice([1, -1])
    connection = drive(server, safe_mw=draw.uniform(-0.1, 0.1), limits=scenario, setpoint_sign=sign, reversion_s=0.1)

    def limit_w(scenario_mw, *names):
        return min(
            scenario_mw * 1e6, *(10 * capacity[name] for name in ("WMaxRtg", "WMax", *names) if capacity.get(name))
        )

    def check(watts):
        charge_w = limit_w(scenario.charge_mw, "WChaRteMaxRtg", "WChaRteMax")
        discharge_w = limit_w(scenario.discharge_mw, "WDisChaRteMaxRtg", "WDisChaRteMax")
        assert all(-charge_w - 1e-6 <= sign * value <= discharge_w + 1e-6 for value in watts)

    check(server.watts_written())
    rounds = 6
    for number in range(1, rounds + 1):
        derating = {draw.choice(["WMax", "WChaRteMax", "WDisChaRteMax"]): draw.randint(1, 9_000)}
        capacity |= derating
        server.set(702, **derating)
        settle(server)  # a write that was under way cannot know of the change
        since = len(server.writes)
        check([server.control("WSet"), server.control("WSetRvrt")])
        for wanted_mw in (draw.uniform(-0.1, 0.1), -1e30, 1e30, draw.choice([math.nan, math.inf])):
            connection.command({"p_mw": wanted_mw})
            settle(server)
        if number == rounds:
            connection.close({"p_mw": draw.uniform(-1, 1)})
        assert server.watts_written(since)
        check(server.watts_written(since))


@given(st.floats(-1, 1), st.floats(0, 0.1), st.floats(0, 0.1), st.sampled_from([1, -1, 1e3, -1e6]), st.booleans())
def test_no_udp_frame_exceeds_a_limit(wanted_mw, charge_mw, discharge_mw, scale, integer):
    codec = Codec("gtnet", [Channel("p_mw", scale, integer)])
    frame = codec.encode({"p_mw": wanted_mw}, limits=PowerLimits(charge_mw, discharge_mw))
    (sent,) = struct.unpack(">i" if integer else ">f", frame)
    assert -charge_mw * (1 + 1e-11) <= sent / scale <= discharge_mw * (1 + 1e-11)


def run_against(server, folder, storage=None, **entry):
    """A short run in which the market wants about 70 kW of the battery from the start."""
    entry = {"device": "battery", "protocol": "sunspec", "host": LOOPBACK, "port": server.port} | entry
    entry["sign_checked"] = True
    changes = {"duration": "2s", "timing.wholesale": "2s", "feeders.main.events": [{"start": "0s", "shade": 1}]}
    changes |= {f"feeders.main.prosumers.storage.battery.{key}": value for key, value in (storage or {}).items()}
    return run("hardware-battery", changes | {"hardware.inverter": entry, "timeout": "6s"}, out=folder)


def test_a_run_keeps_to_the_device_and_the_storage_and_says_so(serve, tmp_path):
    server = serve(m702={"WMaxRtg": 0, "WChaRteMaxRtg": 5 * KW, "WDisChaRteMaxRtg": 50 * KW})
    with pytest.warns(UserWarning, match="own limit was below the scenario's"):
        result = run_against(server, tmp_path, storage={"discharge_kw": 20}, safe_kw=30)
    assert max(server.watts_written()) == server.control("WSet") == 20_000
    steps = result.table("hardware")
    assert set(zip(steps.charge_limit_mw, steps.discharge_limit_mw, strict=True)) == {(0.005, 0.02)}
    assert result.metrics["hardware_derated_steps"] == len(steps)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("points", "message"),
    [
        ({}, r"gives no rating.*hardware\.inverter\.rated_kw"),
        ({"m702": {"WMaxRtg": 5 * KW}, "m713": {"Sta": 2}}, r"says that it is faulted \(Sta is 2\); put it in service"),
    ],
)
def test_a_run_does_not_start_on_an_unrated_or_faulted_device(serve, tmp_path, points, message):
    server = serve(**points)
    with pytest.raises(RunError, match=message):
        run_against(server, tmp_path, safe_kw=3)
    assert server.writes == []


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*had a model")
@pytest.mark.parametrize("choice", ["model", "stop"])
def test_a_device_that_trips_in_a_run_is_not_live(serve, tmp_path, choice):
    server = serve(m702={"WMaxRtg": 100 * KW})

    def trip_above_10_kw(write):
        if write.value > 10_000:
            server.set(701, ConnSt=0)

    server.on_write = trip_above_10_kw
    if choice == "stop":
        with pytest.raises(RunError, match="says that it is disconnected"):
            run_against(server, tmp_path, safe_kw=3)
    else:
        steps = run_against(server, tmp_path, safe_kw=3, on_silence="model").table("hardware")
        assert steps[["status", "setpoint_mw"]].iloc[-1].tolist() == [2, 0]
    assert server.control("WSet") == server.control("WSetRvrt") == 0


@pytest.mark.parametrize(("safe_kw", "left_w"), [(30, 20_000), (-30, -5_000)])
def test_the_launcher_keeps_to_the_limits_when_it_makes_a_device_safe(serve, safe_kw, left_w):
    server = serve(m702={"WMaxRtg": 50 * KW, "WChaRteMax": 5 * KW})
    entry = {"device": "battery", "protocol": "sunspec", "host": LOOPBACK, "port": server.port, "safe_kw": safe_kw}
    entry["sign_checked"] = True
    changes = {"hardware.inverter": entry, "feeders.main.prosumers.storage.battery.discharge_kw": 20}
    make_safe(plan_federates(load("hardware-battery", changes)._settings))
    assert set(server.watts_written()) == {left_w}
