"""The federate that stands in front of a stand-in, and applies the links that our own would apply inside itself."""

import numpy as np

from ..timebase import NEVER
from .ports import Input, Output, Ports


class Relay:
    """Passes each signal on at the steps at which a message of it arrives, just before the stand-in's turn.

    It has an output for each signal, named after it. `config` maps each input's name to its signals' names, in order.
    """

    def __init__(self, config: dict[str, tuple[str, ...]], ports: Ports) -> None:
        self._routes: list[_Route] = []
        for name, signals in config.items():
            first_row = 0
            for signal in signals:
                output = ports.outputs[signal]
                rows = slice(first_row, first_row + len(output.value))
                self._routes.append(_Route(ports.inputs[name], rows, output))
                first_row = rows.stop

    def step(self, now: int) -> int:
        """Pass on what has arrived."""
        for route in self._routes:
            route.forward()
        return NEVER

    def finish(self, end: int) -> None:
        """A relay records nothing."""


class _Route:
    """One signal: some rows of an input behind an imperfect link, and the output that repeats them."""

    def __init__(self, source: Input, rows: slice, target: Output) -> None:
        self._source = source
        self._rows = rows
        self._target = target
        self._heard_at = np.full(len(target.value), -1)

    def forward(self) -> None:
        """A feeder's row stays zero until its first message has come."""
        source = self._source
        assert source.heard_at is not None
        heard_at = source.heard_at[self._rows]
        has_arrived = (source.known[self._rows] & (heard_at > self._heard_at)) | source.changed[self._rows]
        self._heard_at = heard_at.copy()
        self._target.value[:] = source.value[self._rows]
        self._target.is_muted = not has_arrived.any()
