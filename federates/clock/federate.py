"""Steps last in each cycle, notes how late that is, and holds everyone back until the next is due.

HELICS' own real-time mode is not used, because once it lags it grants time without the inputs.
"""

import gc
import time
from dataclasses import dataclass

import numpy as np

from ..errors import RunError
from ..runtime.ports import Ports
from ..timebase import SECOND, first_step_from


@dataclass(frozen=True)
class ClockConfig:
    """A cycle misses its deadline when it ends more than the shortest of the `steps` after it was due."""

    steps: tuple[int, ...]
    speed: float
    most_misses: int | None
    end: int


class Clock:
    def __init__(self, config: ClockConfig, ports: Ports) -> None:
        self._config = config
        self._time = ports.outputs["clock"].value
        self._table = ports.recorder.table("deadlines", {})
        self._allowed_s = self._wall_s(min(config.steps))
        self._zero = self._misses = 0

    def _wall_s(self, ticks: int) -> float:
        return ticks / SECOND / self._config.speed

    def step(self, now: int) -> int:
        if now == 0:  # the first cycle warms everything up, and the wall clock starts after it
            gc.freeze()
            self._zero = time.monotonic()
        else:
            self._judge(now, time.monotonic() - self._zero - self._wall_s(now))
        self._time[:] = now / SECOND
        following = first_step_from(now + 1, self._config.steps)
        if following <= self._config.end:
            time.sleep(max(0.0, self._zero + self._wall_s(following) - time.monotonic()))
        return following

    def _judge(self, now: int, lateness_s: float) -> None:
        missed, most = lateness_s > self._allowed_s, self._config.most_misses
        self._misses += missed
        self._table.add(now, lateness_s=np.array([lateness_s]), missed=np.array([int(missed)]))
        if most is not None and self._misses > most:
            raise RunError(
                f"a cycle ended {1e3 * lateness_s:.1f} ms after it was due, of {1e3 * self._allowed_s:.4g} ms allowed; "
                "lengthen the periods, lower real_time.speed, or set real_time.on_overrun to warn"
            )

    def finish(self, end: int) -> None:
        """Every cycle is recorded as it ends."""
