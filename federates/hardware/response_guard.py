"""Acting on how a device responds: holding its setpoint back, stopping the run, and saying what to change."""

import math

import numpy as np

from ..power_units import KW
from .protocols.background import Connection
from .protocols.settings import Modbus, SunSpec, Udp
from .response import ResponseMonitor, WrongSign

_TRIAL_STEPS = 3  # what it takes to see that a battery moves the right way
# The guard's columns of the `hardware` table, as they are for a whole feeder, which it does not judge.
UNJUDGED = {"soc": math.nan, "soc_unmeasured": 0, "off_setpoint": 0, "wrong_sign": 0, "trial": 0}


def sign_heading(name: str) -> str:
    """How the error for a wrong sign begins. The launcher knows it by this, and then sends that device no `safe_kw`."""
    return f"wrong sign on '{name}'"


class ResponseGuard:
    """Applies the scenario's choices to the findings of a `monitor`. `where` names the device in messages."""

    def __init__(
        self, monitor: ResponseMonitor, connection: Connection, address: SunSpec | Modbus | Udp, name: str, where: str
    ) -> None:
        self.monitor = monitor
        self._expected = monitor.expected
        self._connection = connection
        self._address = address
        self._name = name
        self._where = where
        self._is_held_back = False
        self._held_back_s = 0.0

    @property
    def distrusts_sign(self) -> bool:
        """Whether a wrong sign will end the run. Then only zero is a safe setpoint."""
        return bool(self.monitor.wrong_sign) and self._expected.stops_on_wrong_sign

    def within_trial(self, wanted_mw: np.ndarray, safe_mw: np.ndarray, elapsed_s: float) -> np.ndarray:
        """What is wanted, or less while a battery has not been seen to move the right way."""
        trial = self.monitor.trial_limits
        allowed_mw = np.clip(wanted_mw, np.minimum(-trial.charge_mw, safe_mw), np.maximum(trial.discharge_mw, safe_mw))
        self._is_held_back = bool((allowed_mw != wanted_mw).any())
        self._held_back_s += elapsed_s * self._is_held_back
        return allowed_mw

    def reason_to_stop(self) -> str | None:
        """The error with which the run must end now, if it must."""
        monitor = self.monitor
        if monitor.must_stop_for_sign:
            return self.describe_wrong_sign()
        if monitor.is_off_setpoint and self._expected.stops_when_not_following and not self.distrusts_sign:
            return (
                f"{self._where} does not follow its setpoint: it {self._asked_and_measured()}; check that it is under "
                f"remote control and not full or empty, or raise hardware.{self._name}.response_time or tolerance_kw. "
                "A SunSpec device that stays at its safe setpoint may need reversion: 0s"
            )
        return None

    def describe_wrong_sign(self) -> str:
        """What the device did, and which sign to change."""
        turn_reading = f"set hardware.{self._name}.reading_sign to {-self._connection.reading_sign}"
        turn_setpoint = self._how_to_turn_setpoint()
        findings = {
            WrongSign.SETPOINT: f"Its state of charge agrees with its meter, so it runs backward: {turn_setpoint}",
            WrongSign.READING: f"It runs the right way, and reports its power with the opposite sign: {turn_reading}",
            WrongSign.BOTH: "But its state of charge moves the other way, so it runs backward and its meter hides "
            f"that: {turn_setpoint}, and {turn_reading}. If something else charges it, set on_wrong_sign to warn",
            WrongSign.EITHER: "No change in its state of charge told which sign is wrong, so watch its display or a "
            f"meter in a run. If it runs the right way, {turn_reading}; if it runs backward, {turn_setpoint}",
        }
        finding = findings[self.monitor.wrong_sign]
        return f"{sign_heading(self._name)}: {self._where} {self._asked_and_measured()}. {finding}"

    def columns(self, soc: float, is_silent: bool, period_s: float) -> dict[str, float]:
        """Its columns of the `hardware` table. `soc` is the last one that was measured, or NaN."""
        is_overdue = self._held_back_s > self._expected.response_s + _TRIAL_STEPS * period_s
        return {
            "soc": math.nan if is_silent else soc,
            "soc_unmeasured": self._expected.capacity_mwh is not None and math.isnan(soc),
            "off_setpoint": self.monitor.is_off_setpoint,
            "wrong_sign": self.monitor.wrong_sign,
            "trial": self._is_held_back * (1 + is_overdue),
        }

    def _how_to_turn_setpoint(self) -> str:
        if isinstance(self._address, Udp):
            return f"negate the scale of p_mw in hardware.{self._name}.send"
        if self._connection.has_defined_sign:
            return "drive it through a register map, since it goes against the sign that SunSpec defines"
        return f"set hardware.{self._name}.setpoint_sign to {-self._address.setpoint_sign}"

    def _asked_and_measured(self) -> str:
        asked_kw = self.monitor.setpoint_mw / KW
        return f"was asked for {asked_kw:.4g} kW into the grid, and read {self.monitor.measured_mw / KW:.4g} kW"
