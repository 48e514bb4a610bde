"""The guard on a device's response, against a battery that is simulated here on a clock of its own."""

import math
import random
from dataclasses import dataclass, replace

import pytest

from gridtempo.federates.hardware.protocols.limits import UNLIMITED, PowerLimits
from gridtempo.federates.hardware.response import Expectation, ResponseMonitor, WrongSign

RATING_MW = 0.1
BATTERY = Expectation(size_mw=RATING_MW, response_s=5, capacity_mwh=0.2, soc_min=0.1)
PV = replace(BATTERY, capacity_mwh=None)


@dataclass
class Device:
    """A first-order lag after a delay. `gives` turns the setpoint and the time into the power that it heads for."""

    gives: object = lambda setpoint_mw, time_s: setpoint_mw
    meter_sign: int = 1
    soc: float = 0.5
    soc_step: float = 1e-4
    lag_s: float = 0.3
    delay_steps: int = 0
    noise_mw: float = 0.0
    power_mw: float = 0.0


def drive(device, wanted=lambda time_s: 0.08, expected=BATTERY, seconds=30, step_s=0.1, seed=0):
    """Run until the monitor would stop. Returns it, the time, the setpoints, and the times that it found it off."""
    monitor = ResponseMonitor(expected, PowerLimits(RATING_MW, RATING_MW), UNLIMITED)
    noise = random.Random(seed)
    setpoints = [0.0] * device.delay_steps
    off_at_s = []
    for step in range(round(seconds / step_s)):
        time_s = step * step_s
        soc = device.soc if math.isnan(device.soc) else round(device.soc / device.soc_step) * device.soc_step
        monitor.note_reading(time_s, device.meter_sign * device.power_mw + noise.gauss(0, device.noise_mw), soc)
        if monitor.must_stop_for_sign:
            break
        if monitor.is_off_setpoint:
            off_at_s.append(time_s)
        setpoints.append(monitor.trial_limits.clip(wanted(time_s)))
        monitor.note_setpoint(time_s, setpoints[-1])
        target_mw = device.gives(setpoints[-1 - device.delay_steps], time_s)
        device.power_mw += (target_mw - device.power_mw) * -math.expm1(-step_s / device.lag_s)
        device.soc -= device.power_mw * step_s / 3600 / 0.2
    return monitor, time_s, setpoints, off_at_s


def backward(setpoint_mw, time_s):
    return -setpoint_mw


def idle(setpoint_mw, time_s):
    return 0.0


@pytest.mark.parametrize("seed", range(20))
def test_a_slow_and_noisy_battery_is_never_blamed(seed):
    draw = random.Random(seed)
    levels = [0.06] * 8 + [draw.choice([0, draw.uniform(-0.1, 0.1)]) for _ in range(100)]
    device = Device(lag_s=draw.uniform(0.05, 1.5), delay_steps=draw.randrange(15), noise_mw=draw.uniform(0, 0.002))
    spell_s = draw.uniform(1, 8)
    monitor, _, setpoints, off_at_s = drive(device, lambda at_s: levels[int(at_s / spell_s)], seconds=100, seed=seed)
    assert (monitor.wrong_sign, off_at_s) == (WrongSign.NEITHER, [])
    assert 0.06 in setpoints


@pytest.mark.parametrize("wanted_mw", [0.08, -0.08])
@pytest.mark.parametrize(
    ("changes", "found"),
    [
        ({"gives": backward}, WrongSign.SETPOINT),
        ({"gives": backward, "delay_steps": 20, "noise_mw": 0.001}, WrongSign.SETPOINT),
        ({"meter_sign": -1}, WrongSign.READING),
        ({"gives": backward, "soc": math.nan}, WrongSign.EITHER),
        ({"meter_sign": -1, "soc_step": 0.01}, WrongSign.EITHER),
        ({"gives": backward, "soc_step": 0.01, "soc": 0.50495}, WrongSign.EITHER),  # one coarse step is no proof
    ],
)
def test_one_wrong_sign_stops_early_at_the_trial_power(changes, found, wanted_mw):
    monitor, time_s, setpoints, _ = drive(Device(**changes), lambda _: wanted_mw)
    assert (monitor.must_stop_for_sign, monitor.wrong_sign) == (True, found)
    assert max(map(abs, setpoints)) == pytest.approx(RATING_MW / 5)
    assert time_s < 6.5


def test_two_wrong_signs_show_in_the_state_of_charge():
    monitor, time_s, _, off_at_s = drive(Device(gives=backward, meter_sign=-1))
    assert (monitor.must_stop_for_sign, monitor.wrong_sign, off_at_s) == (True, WrongSign.BOTH, [])
    assert time_s < 7


def test_a_wrong_sign_may_only_be_noted():
    monitor, _, setpoints, _ = drive(Device(gives=backward), expected=replace(BATTERY, stops_on_wrong_sign=False))
    assert (monitor.must_stop_for_sign, monitor.wrong_sign, setpoints[0]) == (False, WrongSign.SETPOINT, 0.08)


def test_a_battery_that_ignores_its_setpoint_is_off_it_after_the_response_time():
    monitor, _, setpoints, off_at_s = drive(Device(gives=idle))
    assert off_at_s[0] == pytest.approx(5.5, abs=0.11)
    assert (monitor.wrong_sign, max(setpoints)) == (WrongSign.NEITHER, pytest.approx(RATING_MW / 5))


@pytest.mark.parametrize(
    "gives",
    [
        lambda setpoint_mw, time_s: setpoint_mw if time_s < 10 else 0.08,
        lambda setpoint_mw, time_s: setpoint_mw if time_s < 15 else 0.03,
    ],
    ids=["stuck", "in a mode of its own"],
)
def test_a_battery_that_stops_following_is_not_taken_for_a_wrong_sign(gives):
    monitor, _, _, off_at_s = drive(Device(gives=gives), lambda time_s: 0.08 if time_s < 10 else -0.08)
    assert monitor.wrong_sign == WrongSign.NEITHER
    assert 15 < off_at_s[0] < 17


@pytest.mark.parametrize(
    ("soc", "wanted_mw", "is_off"), [(0.97, -0.08, False), (0.97, 0.08, True), (0.12, 0.08, False), (0.12, -0.08, True)]
)
def test_a_full_or_empty_battery_is_excused_in_one_direction(soc, wanted_mw, is_off):
    assert bool(drive(Device(gives=idle, soc=soc), lambda _: wanted_mw)[3]) == is_off


def test_a_battery_that_was_charging_by_itself_is_given_time():
    monitor, _, setpoints, off_at_s = drive(Device(power_mw=-0.015, lag_s=1, delay_steps=10))
    assert (monitor.wrong_sign, off_at_s, setpoints[-1]) == (WrongSign.NEITHER, [], 0.08)


@pytest.mark.parametrize(("sun_mw", "is_off"), [(0.0, False), (0.02, False), (0.07, True)])
def test_a_pv_inverter_may_give_less_than_its_limit_and_not_more(sun_mw, is_off):
    monitor, _, setpoints, off_at_s = drive(Device(gives=lambda *_: sun_mw, soc=math.nan), lambda _: 0.05, PV)
    assert (bool(off_at_s), monitor.wrong_sign, setpoints[0]) == (is_off, WrongSign.NEITHER, 0.05)


def test_a_pv_inverter_that_seems_to_draw_power_has_the_wrong_reading_sign():
    monitor = drive(Device(meter_sign=-1, soc=math.nan), expected=PV)[0]
    assert (monitor.must_stop_for_sign, monitor.wrong_sign) == (True, WrongSign.READING)


def test_steps_longer_than_the_response_time_are_judged_too():
    assert drive(Device(gives=backward), seconds=600, step_s=60)[0].wrong_sign == WrongSign.SETPOINT
    _, _, setpoints, off_at_s = drive(Device(), lambda time_s: 0.08 - time_s / 4000, seconds=600, step_s=60)
    assert (off_at_s, max(setpoints) > RATING_MW / 5) == ([], True)
