"""Each family of SunSpec models, against a server that is built from SunSpec's definitions."""

import contextlib
import math
import random

import pytest
from hardware_support import LOOPBACK, eventually, settle
from sunspec_server import OLDER, PV_LIMIT, SERIES_700

from gridtempo.federates.errors import RunError
from gridtempo.federates.hardware.protocols.limits import PowerLimits
from gridtempo.federates.hardware.protocols.modbus import Registers
from gridtempo.federates.hardware.protocols.sunspec_description import describe

KW = 100  # the server's ratings count tens of watts
PV_SERVERS = {
    123: {"models": (103, 120, 121, 123)},
    704: {"models": (701, 702, 704), "m702": {"WMaxRtg": 10 * KW}, "m704": PV_LIMIT},
}
ENABLE = {123: "WMaxLim_Ena", 704: "WMaxLimPctEna"}


def limit_percent(server, model):
    return round(server.control("WMaxLimPct", model), 6) if server.control(ENABLE[model], model) else None


@pytest.mark.parametrize("meter", [101, 102, 103, 111, 112, 113])
def test_each_older_meter_is_read(serve, drive, meter):
    scaled = {"W": -123, "VAr": 5, "VAr_SF": 2, "PhVphA": 2208, "V_SF": -1}
    points = scaled if meter < 110 else {"W": -1230.0, "VAr": 500.0, "PhVphA": 220.8}
    server = serve(models=(meter, *OLDER[1:]), m121={"VRef": 230, "VRef_SF": 0}, **{f"m{meter}": points})
    assert drive(server).latest().values == pytest.approx({"p_mw": -0.00123, "q_mvar": 5e-4, "vm_pu": 0.96, "soc": 0.5})


def test_a_float_that_is_not_a_number_spoils_the_reading(serve, drive):
    server = serve(models=(113, *OLDER[1:]))
    connection = drive(server)
    server.set(113, W=math.nan)
    eventually(lambda: connection.rejected)
    assert connection.latest().values["p_mw"] == 0


def test_model_124_is_held_on_one_power_and_given_back_as_it_was(serve, drive):
    server = serve(models=OLDER, m124={"InWRte": 8_000})
    found = server.registers()
    connection = drive(server)
    assert server.points_written().index("InWRte") < server.points_written().index("StorCtl_Mod")
    assert (server.window_w(), server.control("InOutWRte_RvrtTms", 124)) == ((0, 0), 5)
    connection.command({"p_mw": 0.004})
    eventually(lambda: server.window_w() == (4_000, 4_000))
    assert (server.control("InWRte", 124), server.control("ChaGriSet", 124)) == (-40, 0)
    connection.command({"p_mw": -0.0025})
    eventually(lambda: server.window_w() == (-2_500, -2_500))
    assert (server.control("OutWRte", 124), server.control("ChaGriSet", 124)) == (-25, 1)
    connection.close({})
    assert server.registers() == found


@pytest.mark.parametrize(
    ("points", "expected_kw"),
    [
        ({}, (10, 10)),
        ({"m124": {"WChaMax": 6 * KW}}, (6, 6)),
        ({"m120": {"MaxChaRte": 2 * KW, "MaxDisChaRte": 7 * KW}}, (2, 7)),
        ({"m120": {"WRtg": 0, "MaxChaRte": 5 * KW, "MaxDisChaRte": 5 * KW}, "m121": {"WMax": 0}}, (5, 5)),
        ({"m121": {"WMax": 3 * KW}}, (3, 3)),
        ({"m802": {"WChaRteMax": 4 * KW, "WDisChaRteMax": 0}}, (4, 0)),
        ({"m802": {"WChaRteMax": 0, "WDisChaRteMax": 0}}, (10, 10)),
        ({"m123": {"WMaxLim_Ena": 1, "WMaxLimPct": 3_000}}, (10, 3)),
        ({"m124": {"StorCtl_Mod": 1, "InWRte": 2_000}}, (2, 10)),
    ],
)
def test_the_older_ratings_and_settings_bind(serve, drive, points, expected_kw):
    server = serve(models=(*OLDER, 802), **points)
    connection = drive(server)
    for wanted_mw, limit_kw in zip((-9, 9), expected_kw, strict=True):
        connection.command({"p_mw": wanted_mw})
        settle(server)
        assert server.window_w() == (math.copysign(1e3 * limit_kw, wanted_mw),) * 2


@pytest.mark.parametrize("left", [{"OutWRte": -9_000, "InWRte": 9_000}, {"OutWRte": 0, "InOutWRte_RvrtTms": 5}])
def test_rates_that_a_killed_controller_left_are_not_restored(serve, drive, left):
    server = serve(models=OLDER, m124={"StorCtl_Mod": 3} | left)
    drive(server).close({})
    assert server.window_w() == (-10_000, 10_000)


@pytest.mark.parametrize(
    ("model", "state", "words"),
    [
        (103, {"St": 1}, "off (St is 1)"),
        (103, {"St": 7}, "faulted (St is 7)"),
        (103, {"Evt1": 1 << 4}, "in alarm (Evt1 of model 103 has grid disconnect)"),
        (802, {"State": 1}, "disconnected (State is 1)"),
        (802, {"State": 99}, "faulted (State is 99)"),
        (802, {"Evt1": 0b110}, "in alarm (Evt1 of model 802 has over temp alarm)"),
    ],
)
def test_the_older_states_take_it_out_of_service(serve, drive, model, state, words):
    server = serve(models=(*OLDER, 802), **{f"m{model}": state})
    refused = drive(server, safe_mw=0.001)
    refused.close({})
    assert (refused.outage, refused.latest(), server.writes) == (words, None, [])

    server = serve(models=(*OLDER, 802))
    connection = drive(server)
    connection.command({"p_mw": 0.004})
    eventually(lambda: server.window_w() == (4_000, 4_000))
    server.set(model, **state)
    eventually(lambda: server.window_w() == (0, 0))
    assert connection.outage == words


def test_a_setpoint_in_watts_is_preferred_and_124_stands_in_for_it(serve, drive):
    both = {"models": (*SERIES_700, 124), "m702": {"WMaxRtg": 10 * KW}}
    for controls, used in (({}, "WSet"), ({"WSet_SF": None}, "InWRte")):
        server = serve(**both, m704=controls)
        drive(server)
        assert {"WSet", "InWRte"}.intersection(server.points_written()) == {used}


def test_wset_is_disabled_again_on_request(serve, drive):
    server = serve(m702={"WMaxRtg": 10 * KW}, m704={"WSetMod": 0})
    found = server.registers()
    connection = drive(server, safe_mw=0.001, restores_on_exit=True)
    connection.command({"p_mw": 0.004})
    eventually(lambda: server.control("WSet") == 4_000)
    connection.close({})
    assert server.registers() == found


@pytest.mark.parametrize("model", PV_SERVERS)
def test_a_pv_inverter_is_limited_and_released(serve, drive, model):
    server = serve(**PV_SERVERS[model])
    found = server.registers()
    connection = drive(server, safe_mw=0.001, is_pv=True)
    assert limit_percent(server, model) == 10
    if model == 704:
        assert (server.control("WMaxLimPctRvrt"), server.control("WMaxLimPctEnaRvrt")) == (10, 1)
    for wanted_mw, percent in ((0.0035, 35), (-1, 0), (1, 100)):
        connection.command({"p_mw": wanted_mw})
        settle(server)
        assert limit_percent(server, model) == percent
    connection.close({})
    assert server.registers() == found


@pytest.mark.parametrize("model", PV_SERVERS)
@pytest.mark.parametrize(("timer_s", "left_percent"), [(0, 70), (5, None)])
def test_a_limit_that_was_found_is_never_raised_and_a_standing_one_is_restored(
    serve, drive, model, timer_s, left_percent
):
    server = serve(**PV_SERVERS[model])
    server.set(model, **{ENABLE[model]: 1, "WMaxLimPct_RvrtTms" if model == 123 else "WMaxLimPctRvrtTms": timer_s})
    server.set(model, WMaxLimPct=7_000 if model == 123 else 700)
    connection = drive(server, is_pv=True)
    connection.command({"p_mw": 1})
    settle(server)
    assert limit_percent(server, model) == 70
    connection.close({})
    assert limit_percent(server, model) == left_percent


@pytest.mark.parametrize(
    ("points", "settings", "message"),
    [
        ({"m124": None}, {}, "lacks model 704, and lacks model 124.*protocol: modbus"),
        ({"m124": {"WChaMax": 0}}, {}, "lacks a WChaMax above 0"),
        ({"m124": {"InOutWRte_RvrtTms": None}}, {}, "lacks InOutWRte_RvrtTms.*reversion: 0s"),
        ({}, {"setpoint_sign": -1}, "whose direction SunSpec defines.*reading_sign"),
        ({"m120": None, "m121": None}, {"is_pv": True, "rating_is_stated": True}, "lacks a WMax or a rating"),
    ],
)
def test_an_unsuitable_older_device_is_refused_before_any_write(serve, drive, points, settings, message):
    server = serve(models=OLDER, **points)
    with pytest.raises(RunError, match=message):
        drive(server, **settings)
    assert server.writes == []


def test_a_device_is_described_without_a_write(serve, stack):
    server = serve(models=(*OLDER, 802), m120={"MaxChaRte": 2 * KW}, m103={"St": 7, "W": 30}, m124={"ChaState": None})
    found = describe(stack.enter_context(contextlib.closing(Registers(LOOPBACK, server.port, 1))))
    assert (found.base, list(found.models), server.writes) == (40_000, [*OLDER, 802], [])
    assert (found.limits, found.limit_points["120 MaxChaRte"]) == (PowerLimits(0.002, 0.01), 2_000)
    assert (found.states["103 St"], found.outage) == ("fault", "faulted (St is 7)")
    assert found.readings == pytest.approx({"p_mw": 3e-4, "soc": 0.625})
    assert [(control.is_pv, control.lacks) for control in found.controls] == [(False, []), (True, [])]


def asked_w(server, family):
    """Every power that the device is, or on reversion would be, made to give or allowed to reach."""
    if family == "WSet":
        return [server.control("WSet"), server.control("WSetRvrt")]
    if family == "124":
        lowest_w, highest_w = server.window_w()
        assert lowest_w <= highest_w
        return [min(max(0, lowest_w), highest_w)]
    model = int(family.removeprefix("PV "))
    if limit_percent(server, model) is None:
        return []
    maximum_w = server.control("WMax", 702 if model == 704 else 121)
    names = (
        ("WMaxLimPct", "WMaxLimPctRvrt") if model == 704 and server.control("WMaxLimPctEnaRvrt") else ("WMaxLimPct",)
    )
    return [server.control(name, model) / 100 * maximum_w for name in names]


@pytest.mark.parametrize("seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 8))])
@pytest.mark.parametrize("family", ["WSet", "124", "PV 123", "PV 704"])
def test_no_write_ever_exceeds_a_rating_in_any_family(serve, drive, family, seed):
    """Checked after every request. A battery's sign is unchecked, and may be wrong."""
    draw = random.Random(f"{family} {seed}")
    general, setting, charge, discharge = (draw.randint(200, 9_000) for _ in range(4))
    percent_scale = draw.randint(-2, 0)
    full = 100 * 10**-percent_scale
    if family in ("WSet", "PV 704"):
        ratings = {"WMaxRtg": general, "WMax": setting, "WChaRteMaxRtg": charge, "WDisChaRteMaxRtg": discharge}
        limit = PV_LIMIT | {"WMaxLimPct_SF": percent_scale, "WMaxLimPct": full, "WMaxLimPctRvrt": full}
        server = serve(m702=ratings, m704=limit | {"WSet_SF": draw.randint(-2, 2)})
    else:
        server = serve(
            models=(draw.choice([101, 102, 103, 111, 112, 113]), *OLDER[1:], 802),
            m120={"WRtg": general, "MaxChaRte": charge},
            m121={"WMax": setting},
            m123={"WMaxLimPct_SF": percent_scale, "WMaxLimPct": full},
            m124={"WChaMax": draw.randint(200, 9_000), "InOutWRte_SF": percent_scale, "InWRte": full, "OutWRte": full},
            m802={"WDisChaRteMax": discharge},
        )
    scenario = PowerLimits(charge_mw=draw.uniform(0.002, 0.1), discharge_mw=draw.uniform(0.002, 0.1))
    is_pv = family.startswith("PV")
    charge_w = 0 if is_pv else min(scenario.charge_mw * 1e6, 10 * min(general, setting, charge))
    discharge_w = min(scenario.discharge_mw * 1e6, 10 * min(general, setting, math.inf if is_pv else discharge))
    real_sign = draw.choice([1, -1]) if family == "WSet" else 1
    asked = []
    server.after_request = lambda: asked.extend(real_sign * watts for watts in asked_w(server, family))
    connection = drive(
        server,
        safe_mw=draw.uniform(-0.1, 0.1),
        limits=scenario,
        is_pv=is_pv,
        sign_checked=False,
        setpoint_sign=draw.choice([1, -1]) if family == "WSet" else 1,
    )
    for wanted_mw in (draw.uniform(-0.1, 0.1), 1e30, -1e30, math.nan, draw.uniform(-0.01, 0.01)):
        connection.command({"p_mw": wanted_mw})
        settle(server)
    connection.close({"p_mw": draw.uniform(-1, 1)})
    assert -charge_w - 1e-6 <= min(asked) < max(asked) <= discharge_w + 1e-6
