"""Takes the power at the feeders' heads, follows the grid's frequency, and publishes it to those who read it."""

from dataclasses import dataclass

import numpy as np

from ..messages import FeederHead, GridFrequency
from ..run_warnings import RunWarning
from ..runtime.ports import Ports
from ..timebase import NEVER, SECOND, first_step_from
from .balance import Balance, BalanceSettings
from .model import FrequencyParameters
from .trace import Trace

FREQUENCY_PORT = "frequency"


@dataclass(frozen=True)
class FrequencyConfig:
    """What the frequency's federate is given. Times are in ticks."""

    parameters: FrequencyParameters
    balance: BalanceSettings
    steps: tuple[int, ...]
    """Its own periods, which include those of all that read it."""
    physics: int
    shortest_between_rows: int
    trusted_hz: float
    """The deviation beyond which the model misleads."""
    feeders: int
    """How many of the heads are feeders' of our own. Guests' follow."""
    start_up: tuple[int, ...]
    """The power flows that show the feeders' first answer to a price or an award, which is no disturbance."""
    is_watched: bool = False


class Frequency:
    """The federate. Each output but `FREQUENCY_PORT` is a market's measurement, which is sent at every power flow."""

    def __init__(self, config: FrequencyConfig, ports: Ports) -> None:
        self._config = config
        self._ports = ports
        self._heads_mw = FeederHead(ports.inputs["head"].value).p_mw
        self._feeders_mw = 0.0
        self._outputs = {name: GridFrequency(port.value) for name, port in ports.outputs.items()}
        self._table = ports.recorder.table("frequency", {})
        self._trace = Trace(config.parameters, config.shortest_between_rows, self._write_row)
        self._balance = Balance(config.balance, config.parameters, self._trace)

    def step(self, now: int) -> int:
        """Follow the frequency up to now, and take the heads from now on."""
        config = self._config
        trace = self._trace
        self._balance.pass_before(now)
        trace.catch_up(now)
        if now in (0, self._ports.warm_up) or config.is_watched:
            trace.advance(now)
            trace.mark()
        if self._ports.ends_warm_up(now):
            trace.start_scoring()
        self._take_heads(now)
        self._balance.pass_before(now + 1)
        if self._outputs:
            self._publish(now)
        return NEVER

    def finish(self, end: int) -> None:
        """Record the last row and the figures of the whole run."""
        trace = self._trace
        self._balance.pass_before(end)
        trace.advance(end)
        trace.mark()
        figures = {
            "nadir_hz": trace.in_hz(trace.lowest),
            "nadir_s": (trace.lowest_at - self._ports.warm_up) / SECOND,
            "peak_hz": trace.in_hz(trace.highest),
            "rocof_hz_per_s": trace.steepest_per_s * self._config.parameters.nominal_hz,
            "settled_hz": trace.in_hz(self._balance.settled_deviation()),
        }
        table = self._ports.recorder.table("frequency_totals", {})
        table.add_for_run(**{name: np.array([value]) for name, value in figures.items()})
        self._warn_of_large_deviation()

    def _take_heads(self, now: int) -> None:
        heads_mw = float(self._heads_mw.sum())
        feeders_mw = float(self._heads_mw[: self._config.feeders].sum())
        foreseen_mw = 0.0
        if now == 0:
            foreseen_mw = heads_mw
        elif now in self._config.start_up:
            foreseen_mw = feeders_mw - self._feeders_mw
        self._feeders_mw = feeders_mw
        self._balance.set_heads(now, heads_mw, foreseen_mw=foreseen_mw)

    def _publish(self, now: int) -> None:
        """No head changes before the next step, so the frequency there is known already."""
        hz = self._trace.hz_at(now)
        next_step = first_step_from(now + 1, self._config.steps)
        self._balance.pass_before(min(next_step, self._config.balance.end))
        next_hz = self._trace.hz_at(next_step)
        for name, message in self._outputs.items():
            if name == FREQUENCY_PORT or now % self._config.physics == 0:
                message.hz[:] = hz
                message.next_hz[:] = next_hz

    def _write_row(self, time: int, hz: float, imbalance_mw: float) -> None:
        self._table.add(time, hz=np.array([hz]), imbalance_mw=np.array([imbalance_mw]))

    def _warn_of_large_deviation(self) -> None:
        trace = self._trace
        config = self._config
        for deviation, protection in (
            (trace.lowest, "under-frequency relays would shed load"),
            (trace.highest, "over-frequency relays would trip generators"),
        ):
            if abs(deviation) * config.parameters.nominal_hz > config.trusted_hz:
                message = (
                    f"the frequency reached {trace.in_hz(deviation):.3f} Hz, more than {config.trusted_hz:g} Hz from "
                    f"its nominal value. In a real grid {protection}, and governors would meet their limits; the "
                    "linear model has neither. Check transmission.frequency.base_mw, or set its trusted_hz"
                )
                self._ports.recorder.warn(RunWarning(kind="frequency", message=message))
