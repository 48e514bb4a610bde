"""The habits of real SunSpec devices, played by a server that is built from SunSpec's definitions."""

import time

import pytest
from hardware_support import eventually, settle
from sunspec_server import OLDER, SERIES_700

from gridtempo.federates.errors import RunError
from gridtempo.federates.hardware.protocols.direction import DirectionCheck
from gridtempo.federates.hardware.protocols.limits import PowerLimits

RATED = {"WMaxRtg": 1_000}  # 10 kW, in the server's tens of watts
LOPSIDED = {"WChaRteMaxRtg": 200, "WDisChaRteMaxRtg": 1_000}


@pytest.mark.parametrize("real_sign", [1, -1])
def test_the_larger_limit_waits_until_the_charge_shows_the_direction(serve, drive, real_sign):
    """The meter agrees with the setpoint either way, so it cannot tell."""
    server = serve(m702=LOPSIDED, m713={"SoC": 5_000, "Pct_SF": -2})
    server.on_write = lambda write: server.set(701, W=int(server.control("WSet") / 10))
    connection = drive(server, sign_checked=False)
    connection.command({"p_mw": 0.009})
    settle(server)
    assert (server.control("WSet"), connection.held_for_sign) == (2_000, True)
    for soc in (5_000 - real_sign * 20, 5_000 - real_sign * 40, 5_000 - real_sign * 60):
        server.set(713, SoC=soc)
        settle(server)
    assert max(server.watts_written()) == (9_000 if real_sign == 1 else 2_000)


@pytest.mark.parametrize(
    ("measured_mw", "charges"), [(1, [0.5, 0.49, 0.5, 0.49]), (1, [0.5, 0.3]), (0, [0.5, 0.49, 0.48, 0.47])]
)
def test_a_flicker_a_jump_or_an_idle_battery_shows_no_direction(measured_mw, charges):
    check = DirectionCheck(is_known=False)
    for soc in charges:
        check.observe(setpoint_mw=1, measured_mw=measured_mw, soc=soc, soc_step=0.01)
    assert check.narrowed(PowerLimits(1, 5)) == PowerLimits(1, 1)


@pytest.mark.parametrize("models", [SERIES_700, OLDER])
def test_a_refused_negative_setpoint_closes_that_direction_on_the_same_connection(serve, drive, models):
    server = serve(models=models, m702=RATED)
    refused = []

    def refusal(writes):
        if any(write.value < 0 and write.point in ("WSet", "OutWRte") for write in writes):
            refused.append(writes)
            return 3
        return None

    def power_w():
        return server.control("WSet") if 704 in models else server.window_w()[0]

    server.refusal = refusal
    connection = drive(server)
    for wanted_mw, expected_w in ((0.004, 4_000), (-0.004, 0), (-0.003, 0), (0.002, 2_000)):
        connection.command({"p_mw": wanted_mw})
        settle(server)
        assert power_w() == expected_w
    assert (len(refused), server.connections, connection.exception_code) == (1, 1, 3)
    assert (connection.limits, connection.outage) == (PowerLimits(0, 0.01), None)


@pytest.mark.parametrize(
    ("code", "on_reads", "words"),
    [(4, False, "exception 4, device failure, to a write of WSet = 7000"), (6, True, "exception 6, busy")],
)
def test_an_exception_that_lasts_is_named_and_zeroes_the_setpoint_without_reconnecting(
    serve, drive, code, on_reads, words
):
    server = serve(m702=RATED)
    connection = drive(server)
    connection.command({"p_mw": 0.004})
    eventually(lambda: server.control("WSet") == 4_000)
    refusals = []

    def refusal(writes):
        if any(write.value == 7_000 for write in writes) or (on_reads and not writes):
            refusals.append(writes)
            return code
        return None

    server.refusal = refusal
    eventually(lambda: connection.command({"p_mw": 0.004 if on_reads else 0.007}) or server.control("WSet") == 0)
    assert words in connection.outage
    assert (len(refusals), server.connections) == (3, 1)


def test_without_its_scale_factor_a_setpoint_is_only_zeroed(serve, drive):
    server = serve(m702=RATED)
    connection = drive(server, reversion_s=0)
    connection.command({"p_mw": 0.004})
    eventually(lambda: server.control("WSet") == 4_000)
    server.set(704, WSet_SF=None)
    eventually(lambda: "no longer implements WSet_SF" in (connection.problem or ""))
    connection.close({})
    assert server.control("WSet") == 0


def test_a_missing_reversion_value_gets_the_right_advice(serve, drive):
    server = serve(m702=RATED, m704={"WSetRvrt": None})
    with pytest.raises(RunError, match=r"lacks WSetRvrt; set hardware\.bench\.reversion: 0s"):
        drive(server, name="bench")
    assert server.writes == []
    drive(server, reversion_s=0).command({"p_mw": 0.004})
    eventually(lambda: server.control("WSet") == 4_000)


def test_a_start_that_is_refused_halfway_is_undone(serve, drive):
    server = serve(models=OLDER)
    found = server.registers()
    server.refusal = lambda writes: 1 if any(write.point == "StorCtl_Mod" for write in writes) else None
    with pytest.raises(RunError, match="exception 1, illegal function, to a write of StorCtl_Mod = 3; allow remote"):
        drive(server, safe_mw=0.001)
    assert server.registers() == found


@pytest.mark.parametrize("base", [None, 0, 40_000])
def test_a_device_that_echoes_addresses_from_base_0(serve, drive, base):
    server = serve(m702=RATED)
    server.echoes_from_0 = True
    if base == 40_000:
        with pytest.raises(RunError, match=r"not confirmed.*set hardware\.NAME\.base: 0"):
            drive(server, base=base)
    else:
        drive(server, base=base).command({"p_mw": 0.004})
        eventually(lambda: server.control("WSet") == 4_000)


def test_the_charge_comes_from_802_if_only_that_has_it(serve, drive):
    server = serve(models=(*SERIES_700, 802), m702=RATED, m713={"SoC": None})
    assert drive(server).latest().values["soc"] == pytest.approx(0.625)


@pytest.mark.parametrize(("wiring", "neutral_v", "nominal_v"), [(2, 277, 480), (2, 277, 277), (1, 120, 240)])
def test_a_voltage_to_neutral_alone_gives_one_per_unit(serve, drive, wiring, neutral_v, nominal_v):
    server = serve(m701={"ACType": wiring, "LNV": neutral_v, "V_SF": 0}, m702=RATED | {"VNomRtg": nominal_v, "V_SF": 0})
    assert drive(server).latest().values["vm_pu"] == pytest.approx(1, abs=1e-3)


@pytest.mark.slow
def test_a_device_that_answers_in_200_ms_is_given_back_whole(serve, drive):
    server = serve(models=OLDER)
    found = server.registers()
    connection = drive(server)
    server.delay_s = 0.2
    connection.command({"p_mw": -0.004})
    eventually(lambda: server.window_w() == (-4_000, -4_000))
    connection.close({})
    assert (server.registers(), connection.exit_problem, server.connections) == (found, None, 1)


@pytest.mark.parametrize(("models", "fed"), [(SERIES_700, {"WSet"}), (OLDER, {"InWRte", "OutWRte"})])
def test_the_watchdog_rewrites_only_the_setpoint(serve, drive, models, fed):
    server = serve(models=models, m702=RATED)
    connection = drive(server, reversion_s=0.1)
    connection.command({"p_mw": 0.004})
    settle(server)
    since = len(server.writes)
    requests = connection.writes
    eventually(lambda: connection.writes > requests + 3)
    assert set(server.points_written(since)) == fed


@pytest.mark.parametrize(("reversion_s", "wanted_mw"), [(0.04, 0.0), (0, 0.004)])
def test_nothing_is_written_while_no_timer_needs_feeding(serve, drive, reversion_s, wanted_mw):
    server = serve(m702=RATED)
    connection = drive(server, reversion_s=reversion_s)
    connection.command({"p_mw": wanted_mw})
    settle(server)
    requests = connection.writes
    for _ in range(3):
        settle(server)
    assert connection.writes == requests


def test_settings_that_are_right_already_are_not_written(serve, drive):
    server = serve(m702=RATED, m704={"WSetEna": 1, "WSetEnaRvrt": 1, "WSetRvrtTms": 5})
    assert drive(server).writes == 1
    assert server.points_written() == ["WSet"]


def test_a_setting_that_does_not_stay_is_not_rewritten_at_every_poll(serve, drive):
    server = serve(m702=RATED)
    server.after_request = lambda: server.set(704, WSetEnaRvrt=0)
    drive(server)
    for _ in range(4):
        settle(server)
    assert server.points_written().count("WSetEnaRvrt") <= server.polls / 3


@pytest.mark.slow
def test_a_timer_that_only_its_own_write_restarts_gets_that_write(serve, drive):
    server = serve(m702=RATED, m704={"WSetRvrtRem": 0})
    server.on_write = lambda write: write.point == "WSetRvrtTms" and server.set(704, WSetRvrtRem=write.value)
    connection = drive(server, reversion_s=3)
    connection.command({"p_mw": 0.004})
    settle(server)
    server.set(704, WSetRvrtRem=1)
    eventually(lambda: server.control("WSetRvrtRem") == 3)


@pytest.mark.parametrize(("measured_w", "is_noticed"), [(4_000, True), (0, False)])
def test_a_setpoint_that_outlived_its_timer_is_noticed(serve, drive, measured_w, is_noticed):
    left = {"WSetEna": 1, "WSet": 4_000, "WSetEnaRvrt": 1, "WSetRvrtTms": 5, "WSetRvrtRem": 0}
    server = serve(m701={"W": measured_w // 10}, m702=RATED, m704=left)
    assert drive(server).did_not_revert == is_noticed
    assert server.control("WSet") == 0


def test_model_715_gets_a_heartbeat_and_a_device_in_standby_is_woken_and_put_back(serve, drive):
    server = serve(models=(*SERIES_700, 715), m701={"InvSt": 7}, m702=RATED)
    started_s = time.monotonic()
    connection = drive(server)
    assert server.points_written().index("WSet") < server.points_written().index("OpCtl")
    assert server.control("OpCtl", 715) == 1
    eventually(lambda: server.control("ControllerHb", 715) >= 2)
    assert server.control("ControllerHb", 715) <= 2 + time.monotonic() - started_s
    connection.close({})
    assert [write.value for write in server.writes if write.point == "OpCtl"] == [1, 2]


@pytest.mark.parametrize("state", [{"InvSt": 3}, {"InvSt": 0}, {"InvSt": 7, "St": 0}])
def test_a_device_that_runs_or_is_off_gets_no_operating_command(serve, drive, state):
    server = serve(models=(*SERIES_700, 715), m701=state, m702=RATED)
    drive(server).close({})
    assert "OpCtl" not in server.points_written()


def test_a_refused_heartbeat_does_not_stop_the_setpoints(serve, drive):
    server = serve(models=(*SERIES_700, 715), m702=RATED)
    server.refusal = lambda writes: 2 if any(write.point == "ControllerHb" for write in writes) else None
    connection = drive(server)
    connection.command({"p_mw": 0.004})
    eventually(lambda: server.control("WSet") == 4_000)
    assert connection.exception_code == 2
