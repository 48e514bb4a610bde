"""Sends a device's or a feeder's setpoints to real equipment, and publishes what that measures."""

import contextlib
import threading
import time
from dataclasses import dataclass, replace

import numpy as np

from ..errors import FAILED_START, RunError
from ..messages import GridFrequency, Readings
from ..runtime.ports import Ports
from .emulator.battery import Battery
from .emulator.mapped import MappedUnit
from .emulator.process import Emulator, start_emulator
from .guards import LIVE, SILENT, Limiter, ReadingMonitor, Safety
from .protocols.connection import Modbus, SunSpec, Udp, connect
from .protocols.limits import PowerLimits
from .protocols.settings import FREQUENCY, serial_line_of
from .response import Expectation, ResponseMonitor
from .response_guard import UNJUDGED, ResponseGuard, sign_heading

_START_POLL_S = 0.01
_POLLS_BEFORE_STALE = 3
_SAFE_CONNECT_S = 8.0  # finding the models of a device that answers in 200 ms takes several seconds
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
    nominal_hz: float | None = None  # set if its frames carry the grid's frequency

    @property
    def safe(self) -> dict[str, float]:
        """The safe setpoints, by name. A bench that is sent the frequency is left at the nominal one."""
        return self._with_nominal_frequency(self.safety.safe_mw.tolist())

    @property
    def idle(self) -> dict[str, float]:
        """The same with no power, for a device whose sign is in doubt."""
        return self._with_nominal_frequency([0.0] * len(self.setpoints))

    def _with_nominal_frequency(self, setpoints_mw: list[float]) -> dict[str, float]:
        values = dict(zip(self.setpoints, setpoints_mw, strict=True))
        return values if self.nominal_hz is None else values | {FREQUENCY: self.nominal_hz}


def send_safe_setpoints(config: HardwareConfig, failure: str = "") -> None:
    """Connect only to leave the equipment safe, in the place of a federate that was killed or ended in `failure`."""
    safe = config.idle if sign_heading(config.name) in failure else config.safe
    address = config.address
    # A federate that gave up on its start has undone its own writes, and the map may not be this device's at all.
    if isinstance(address, Modbus) and FAILED_START in failure:
        return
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
        self._frequency = None if config.nominal_hz is None else GridFrequency(ports.inputs["frequency"].value)
        self._limits_output = ports.outputs.get("limits")
        self._table = ports.recorder.table("hardware", {"name": [config.name]})
        self._is_active_power = np.array([name.startswith("p_mw") for name in config.setpoints])
        self._monitor = ReadingMonitor(config.safety)
        self._limiter = Limiter(config.safety)
        self._stepped_at_s: float | None = None
        self._guard: ResponseGuard | None = None
        self._is_silent = False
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
            response = ResponseMonitor(config.expectation, config.safety.limits, self._connection.device_limits)
            self._guard = ResponseGuard(response, self._connection, address, name=config.name, where=self._where)

    def step(self, now: int) -> int:
        """Send the setpoints, and publish the newest reading. Asks to be stepped again as soon as possible."""
        if self._connection.fatal_problem:
            raise RunError(f"{self._where} {self._connection.fatal_problem}")
        status = self._status()
        if status == SILENT and self._config.stops_when_silent:
            raise RunError(f"{self._where} {self._describe_silence()}; check it, or set on_silence to model")
        self._is_silent = status == SILENT
        if self._guard:
            self._judge_response(self._guard, status)
        limits = self._connection.limits
        setpoint_mw = self._send_setpoints(status, limits)
        self._publish_readings(status)
        self._publish_limits()
        self._record(now, status, setpoint_mw, limits)
        return now + 1

    def finish(self, end: int) -> None:
        """Leave the equipment safe at the end of the run."""
        self.close()
        if self._guard and self._guard.distrusts_sign:
            raise RunError(self._guard.describe_wrong_sign())
        # A silent SunSpec device has been warned of, and is left to its watchdog.
        is_left_to_watchdog = self._is_silent and isinstance(self._config.address, SunSpec)
        if self._connection.exit_problem and not is_left_to_watchdog:
            raise RunError(
                f"{self._where} did not confirm its safe setpoint and exit writes ({self._connection.exit_problem}); "
                "it may still be at its last setpoint, so check it now"
            )

    def close(self) -> None:
        """Send the safe setpoints and disconnect. Any thread may call, more than once."""
        with self._close_lock:
            config = self._config
            self._connection.close(config.idle if self._guard and self._guard.distrusts_sign else config.safe)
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

    def _judge_response(self, guard: ResponseGuard, status: int) -> None:
        if status == SILENT:
            guard.monitor.note_silence(time.monotonic())
            return
        guard.monitor.note_reading(self._monitor.good_at_s, float(self._monitor.values[0]), self._state_of_charge)
        reason = guard.reason_to_stop()
        if reason:
            self.close()
            raise RunError(reason)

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
            if self._guard:
                self._guard.monitor.note_silence(wall_s)
        wanted_mw = safety.safe_mw if status == SILENT else self._wanted_mw[config.columns]
        elapsed_s = min(since_last_step_s, config.period_s)
        if self._guard:
            wanted_mw = self._guard.within_trial(wanted_mw, safety.safe_mw, elapsed_s)
        setpoint_mw = self._limiter.move(wanted_mw, elapsed_s, limits)
        if self._guard:
            self._guard.monitor.note_setpoint(wall_s, float(setpoint_mw[0]))
        values = dict(zip(config.setpoints, setpoint_mw.tolist(), strict=True))
        if self._frequency is not None:
            values[FREQUENCY] = self._frequency.hz.item()
        self._connection.command(values, lasts_s)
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
            "writes": self._connection.writes,
            "modbus_exception": self._connection.exception_code,
            "sign_unchecked": self._connection.held_for_sign,
            "did_not_revert": self._connection.did_not_revert,
        }
        guard = self._guard
        row |= guard.columns(self._state_of_charge, self._is_silent, self._config.period_s) if guard else UNJUDGED
        self._table.add(now, **{column: np.array([value], float) for column, value in row.items()})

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
