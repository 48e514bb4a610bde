"""Sends a device's or a feeder's setpoints to real equipment, and publishes what that measures."""

import contextlib
import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from ..errors import RunError
from ..messages import Readings
from ..runtime.ports import Ports
from .emulator.battery import Battery
from .emulator.mapped import MappedUnit
from .emulator.process import Emulator, start_emulator
from .guards import LIVE, SILENT, Limiter, ReadingMonitor, Safety
from .protocols.connection import Modbus, SunSpec, Udp, connect
from .protocols.limits import PowerLimits
from .protocols.settings import serial_line_of
from .remedies import describe_not_following, describe_wrong_sign, sign_heading
from .response import Expectation, ResponseMonitor

_START_POLL_S = 0.01
_POLLS_BEFORE_STALE = 3
_TRIAL_STEPS = 3  # what it takes to see that a battery moves the right way
_SAFE_CONNECT_S = 2.0
_RATING_RESOLUTION = 1e-3  # a device's rating may be this share below the scenario's through its scale factor alone


@dataclass(frozen=True)
class HardwareConfig:
    """One piece of equipment: where it is, what is exchanged with it, and its safety settings."""

    name: str
    address: SunSpec | Modbus | Udp
    battery: Battery | None  # if given, an emulator of it is started, whose port replaces that of `address`
    setpoints: tuple[str, ...]  # the names of the values that are sent
    row: int  # the row of the input signal that holds them
    columns: np.ndarray  # and their places in that row
    readings: tuple[str, ...]  # the names of the output's values; the first is active power
    safety: Safety
    stops_when_silent: bool
    period_s: float  # the wall time from one step to the next
    patience_s: float  # how long to wait for a connection, and then for the first reading
    reading_sign: int = 1  # -1 if it reports its active power with the opposite sign to ours
    expectation: Expectation | None = None  # how a device should respond; None for a whole feeder

    @property
    def safe(self) -> dict[str, float]:
        """The safe setpoints, by name."""
        return dict(zip(self.setpoints, self.safety.safe_mw.tolist(), strict=True))


def send_safe_setpoints(config: HardwareConfig, failure: str = "") -> None:
    """Connect only to leave the equipment safe, in the place of a federate that was killed or ended in `failure`."""
    safe = dict.fromkeys(config.safe, 0.0) if sign_heading(config.name) in failure else config.safe
    address = config.address
    with contextlib.suppress(Exception):  # the equipment may be what failed
        connection = connect(
            replace(address, only_to_exit=True) if isinstance(address, Modbus) else address,
            period_s=config.period_s,
            timeout_s=_SAFE_CONNECT_S,
            safe=safe,
            limits=config.safety.limits,
        )
        connection.close(safe)


class Hardware:
    """The federate. Building it connects to the equipment, and waits for a first plausible reading."""

    def __init__(self, config: HardwareConfig, ports: Ports) -> None:
        self._config = config
        self._wanted_mw = ports.inputs["setpoints"].value[config.row]
        self._readings = Readings(ports.outputs["readings"].value)
        self._limits_output = ports.outputs.get("limits")
        self._table = ports.recorder.table("hardware", {"name": [config.name]})
        self._is_active_power = np.array([name.startswith("p_mw") for name in config.setpoints])
        self._monitor = ReadingMonitor(config.safety)
        self._limiter = Limiter(config.safety)
        self._stepped_at_s: float | None = None
        self._safe_on_exit = config.safe
        self._response: ResponseMonitor | None = None
        self._held_back_s = 0.0  # for how long the trial power has been less than what was wanted
        self._is_held_back = False
        self._close_lock = threading.Lock()

        address = config.address
        self._emulator: Emulator | None = None
        if config.battery is not None:
            self._emulator = _start_emulator_for(address, config.battery)
            address = replace(address, port=self._emulator.port)
        serial = serial_line_of(address)
        place = f"on {serial.path}" if serial else f"at {address.host}, port {address.port},"
        self._where = f"the hardware '{config.name}' {place}"
        self._connection = connect(
            address,
            period_s=min(config.period_s, config.safety.stale_after_s / _POLLS_BEFORE_STALE),
            timeout_s=config.patience_s,
            safe=config.safe,
            limits=config.safety.limits,
            reading_sign=config.reading_sign,
        )
        self._await_first_reading()
        if config.expectation is not None:
            self._response = ResponseMonitor(config.expectation, config.safety.limits, self._connection.device_limits)

    def step(self, now: int) -> int:
        """Send the setpoints, and publish the newest reading. Asks to be stepped again as soon as possible."""
        if self._connection.fatal_problem:
            raise RunError(f"{self._where} {self._connection.fatal_problem}")
        status = self._status()
        if status == SILENT and self._config.stops_when_silent:
            raise RunError(f"{self._where} {self._describe_silence()}; check it, or set on_silence to model")
        self._judge_response(status)
        limits = self._connection.limits
        setpoint_mw = self._send_setpoints(status, limits)
        self._publish_readings(status)
        self._publish_limits()
        self._record(now, status, setpoint_mw, limits)
        return now + 1

    def finish(self, end: int) -> None:
        """Leave the equipment safe at the end of the run."""
        self.close()
        expectation = self._config.expectation
        if self._response and self._response.wrong_sign and expectation and expectation.stops_on_wrong_sign:
            raise self._wrong_sign_error(self._response)
        if self._connection.exit_problem:
            raise RunError(
                f"{self._where} did not confirm its safe setpoint and exit writes ({self._connection.exit_problem}); "
                "it may still be at its last setpoint, so check it now"
            )

    def close(self) -> None:
        """Send the safe setpoints and disconnect. Any thread may call, more than once."""
        with self._close_lock:
            self._connection.close(self._safe_on_exit)
            if self._emulator is not None:
                self._emulator.stop()
                self._emulator = None

    def _await_first_reading(self) -> None:
        patience_s = self._config.patience_s
        give_up_at_s = time.monotonic() + patience_s
        self._connection.command(self._config.safe)
        while self._status() != LIVE:
            if time.monotonic() > give_up_at_s:
                self.close()
                if self._connection.outage:
                    raise RunError(f"{self._where} {self._describe_silence()}; put it in service, and run again")
                raise RunError(
                    f"{self._where} gave no believable reading in {patience_s:g} s{self._cause()}; "
                    "check that it is on, and the address, layout, channels, scales and ratings"
                )
            time.sleep(_START_POLL_S)

    def _status(self) -> int:
        reading = self._connection.latest()
        # Its last reading is not held through an outage: we know that it no longer applies.
        if reading is None or self._connection.outage:
            return SILENT
        values = np.array([reading.values.get(name, np.nan) for name in self._config.readings])
        return self._monitor.status(values, age_s=reading.age_s, now_s=time.monotonic())

    def _describe_silence(self) -> str:
        outage = self._connection.outage
        return f"says that it is {outage}" if outage else f"has gone silent{self._cause()}"

    def _cause(self) -> str:
        """Why there is no good reading, in brackets for a message, or nothing if that is not known."""
        cause = self._connection.problem or self._implausible_value() or self._lateness()
        return f" ({cause})" if cause else ""

    def _lateness(self) -> str | None:
        reading = self._connection.latest()
        if reading is None or reading.age_s <= self._config.safety.stale_after_s:
            return None
        return f"its newest reading was {reading.age_s:.2g} s old; if it is only slow, raise its stale_after"

    def _implausible_value(self) -> str | None:
        reading = self._connection.latest()
        if reading is None:
            return None
        safety = self._config.safety
        for name, low, high in zip(self._config.readings, safety.low, safety.high, strict=True):
            value = reading.values.get(name)
            if value is not None and not low <= value <= high:
                return f"its {name} was {value:.6g}, outside {low:.3g} to {high:.3g}"
        return None

    @property
    def _state_of_charge(self) -> float:
        """The last one that was measured, or NaN."""
        names = self._config.readings
        return float(self._monitor.values[names.index("soc")]) if "soc" in names else np.nan

    def _judge_response(self, status: int) -> None:
        response = self._response
        expectation = self._config.expectation
        if response is None or expectation is None:
            return
        if status == SILENT:
            response.note_silence(time.monotonic())
            return
        response.note_reading(self._monitor.good_at_s, float(self._monitor.values[0]), self._state_of_charge)
        if response.wrong_sign:
            if expectation.stops_on_wrong_sign:  # any other safe setpoint might run backward too
                self._safe_on_exit = dict.fromkeys(self._config.safe, 0.0)
            if response.must_stop_for_sign:
                self.close()
                raise self._wrong_sign_error(response)
        elif response.is_off_setpoint and expectation.stops_when_not_following:
            self.close()
            raise RunError(f"{self._where} {describe_not_following(response, self._config.name)}")

    def _wrong_sign_error(self, response: ResponseMonitor) -> RunError:
        config = self._config
        finding = describe_wrong_sign(response, config.name, config.address, config.reading_sign)
        return RunError(f"{sign_heading(config.name)}: {self._where} {finding}")

    def _within_trial(self, wanted_mw: np.ndarray, elapsed_s: float) -> np.ndarray:
        """What is wanted, or less while a battery has not been seen to move the right way."""
        if self._response is None:
            return wanted_mw
        trial = self._response.trial_limits
        safe_mw = self._config.safety.safe_mw
        allowed_mw = np.clip(wanted_mw, np.minimum(-trial.charge_mw, safe_mw), np.maximum(trial.discharge_mw, safe_mw))
        self._is_held_back = bool((allowed_mw != wanted_mw).any())
        self._held_back_s += elapsed_s * self._is_held_back
        return allowed_mw

    def _send_setpoints(self, status: int, limits: PowerLimits) -> np.ndarray:
        config = self._config
        safety = config.safety
        wall_s = time.monotonic()
        # A stalled run must neither keep the equipment at its last setpoint, nor make up for the time in one jump.
        lasts_s = config.period_s + safety.stale_after_s + safety.hold_s
        since_last_step_s = config.period_s if self._stepped_at_s is None else wall_s - self._stepped_at_s
        self._stepped_at_s = wall_s
        if since_last_step_s > lasts_s:
            self._limiter.restart()
            if self._response:
                self._response.note_silence(wall_s)
        wanted_mw = safety.safe_mw if status == SILENT else self._wanted_mw[config.columns]
        elapsed_s = min(since_last_step_s, config.period_s)
        setpoint_mw = self._limiter.move(self._within_trial(wanted_mw, elapsed_s), elapsed_s, limits)
        if self._response:
            self._response.note_setpoint(wall_s, float(setpoint_mw[0]))
        self._connection.command(dict(zip(config.setpoints, setpoint_mw.tolist(), strict=True)), lasts_s)
        return setpoint_mw

    def _publish_readings(self, status: int) -> None:
        values = self._monitor.values
        self._readings.live[:] = status != SILENT
        self._readings.known[:] = ~np.isnan(values)
        self._readings.values[:] = np.nan_to_num(values)

    def _publish_limits(self) -> None:
        """A device's own limits, within which its prosumer bids."""
        if self._limits_output is not None:
            device = self._connection.device_limits
            limits_mw = np.array([device.charge_mw, device.discharge_mw])
            message = Readings(self._limits_output.value)
            message.live[:] = True
            message.known[:] = np.isfinite(limits_mw)
            message.values[:] = np.nan_to_num(limits_mw, posinf=0.0)

    def _record(self, now: int, status: int, setpoint_mw: np.ndarray, limits: PowerLimits) -> None:
        row = {
            "setpoint_mw": setpoint_mw[self._is_active_power].sum(),
            "measured_mw": np.nan if status == SILENT else self._monitor.values[0],
            "status": status,
            "rejected": self._connection.rejected,
            "charge_limit_mw": limits.charge_mw,
            "discharge_limit_mw": limits.discharge_mw,
            "derated": self._is_derated(),
            **self._response_columns(status),
        }
        self._table.add(now, **{column: np.array([value], float) for column, value in row.items()})

    def _response_columns(self, status: int) -> dict[str, float]:
        response = self._response
        expectation = self._config.expectation
        if response is None or expectation is None:
            return {"soc": np.nan, "soc_unmeasured": 0, "off_setpoint": 0, "wrong_sign": 0, "trial": 0}
        soc = np.nan if status == SILENT else self._state_of_charge
        is_overdue = self._held_back_s > expectation.response_s + _TRIAL_STEPS * self._config.period_s
        return {
            "soc": soc,
            "soc_unmeasured": expectation.capacity_mwh is not None and np.isnan(self._state_of_charge),
            "off_setpoint": response.is_off_setpoint,
            "wrong_sign": response.wrong_sign,
            "trial": self._is_held_back * (1 + is_overdue),
        }

    def _is_derated(self) -> bool:
        """Whether the device's own limit is below the scenario's, in either direction."""
        device = self._connection.device_limits
        scenario = self._config.safety.limits
        share = 1 - _RATING_RESOLUTION
        return device.charge_mw < share * scenario.charge_mw or device.discharge_mw < share * scenario.discharge_mw


def _start_emulator_for(address: SunSpec | Modbus | Udp, battery: Battery) -> Emulator:
    if isinstance(address, Udp):
        return start_emulator("udp", battery, address.layout)
    if isinstance(address, Modbus):
        return start_emulator("sunspec", battery, mapped=MappedUnit(address.registers, address.unit))
    return start_emulator("sunspec", battery)
