"""Following the frequency through time: its true extremes, and the few rows that show its course."""

import bisect
from collections.abc import Callable

import numpy as np

from ..timebase import NEVER, SECOND, next_multiple
from .model import DEVIATION, IMBALANCE, STATES, FrequencyParameters, Transitions

_RESOLUTION_HZ = 5e-4  # a row is written when the frequency has moved on by this much
_NEGLIGIBLE_PU = 1e-12

RowWriter = Callable[[int, float, float], None]
"""Takes a time, the frequency in Hz and the imbalance in MW."""


class Trace:
    """The model's `state` at the tick `time`, and the extremes so far. Deviations are in per unit.

    Its owner changes the state's inputs in place between two calls of `advance`.
    """

    def __init__(self, parameters: FrequencyParameters, shortest_between_rows: int, write: RowWriter) -> None:
        self._parameters = parameters
        self._transitions = Transitions(parameters)
        self._rate_of_deviation = self._transitions.matrix[DEVIATION]
        self._row_period = next_multiple(max(shortest_between_rows, 1), self._transitions.sample_period)
        self._write = write
        self._written_at = -NEVER
        self._level = 0.0
        self.state = np.zeros(len(STATES))
        self.time = 0
        self.start_scoring()

    def start_scoring(self) -> None:
        """Forget the extremes before the present time."""
        self.lowest = float(self.state[DEVIATION])
        self.lowest_at = self.time
        self.highest = self.lowest
        self.steepest_per_s = 0.0

    def in_hz(self, deviation: float) -> float:
        """The frequency at a deviation."""
        return self._parameters.nominal_hz * (1 + deviation)

    def hz_at(self, time: int) -> float:
        """The frequency at a time to come, if no input changes until then."""
        return self.in_hz(self._transitions.after(self.state, time - self.time)[DEVIATION])

    def mark(self) -> None:
        """Write a row for the present time, whether or not the frequency has moved."""
        self._write_row(self.time, self.state)

    def advance(self, stop: int) -> None:
        """Move on to `stop`, and write the rows before it."""
        while self.time < stop:
            if np.abs(self._transitions.matrix @ self.state).max() < _NEGLIGIBLE_PU:
                self.time = stop
            else:
                self._follow(min(stop, next_multiple(self.time + 1, self._transitions.stretch)))

    def catch_up(self, now: int) -> None:
        """Move on by whole stretches, so that the digits do not depend on when it is asked to."""
        self.advance(now - now % self._transitions.stretch)

    def _follow(self, stop: int) -> None:
        transitions = self._transitions
        first_sample = next_multiple(self.time + 1, transitions.sample_period)
        sampled_at = np.arange(first_sample, stop, transitions.sample_period)
        samples = transitions.samples(transitions.after(self.state, first_sample - self.time), len(sampled_at))
        times = np.concatenate([[self.time], sampled_at, [stop]])
        states = np.vstack([self.state, samples, transitions.after(self.state, stop - self.time)])
        rows = self._extremes_among(times, states)
        rows += [(times[index], states[index]) for index in self._moving_samples(times[:-1], states[:-1])]
        for time, state in sorted(rows, key=lambda row: row[0]):
            self._write_row(int(time), state)
        self.state = states[-1]
        self.time = stop

    def _moving_samples(self, times: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The samples on either side of each move by the resolution."""
        eligible = np.flatnonzero(times % self._row_period == 0)
        if not len(eligible):
            return eligible
        level = np.round(states[eligible, DEVIATION] * (self._parameters.nominal_hz / _RESOLUTION_HZ))
        has_moved = level != np.concatenate([[self._level], level[:-1]])
        self._level = level[-1]
        has_moved[:-1] |= has_moved[1:].copy()
        return eligible[has_moved]

    def _extremes_among(self, times: np.ndarray, states: np.ndarray) -> list[tuple[int, np.ndarray]]:
        """Update the extremes, also with those between two samples. Returns the turning points that set one."""
        deviation = states[:, DEVIATION]
        rate = states @ self._rate_of_deviation
        self.steepest_per_s = max(self.steepest_per_s, np.abs(rate).max())
        rows = []
        # A change of the imbalance can turn the frequency round at once.
        if (deviation[0] == self.lowest and rate[0] > 0) or (deviation[0] == self.highest and rate[0] < 0):
            rows.append((times[0], states[0]))
        for before in np.flatnonzero(rate[:-1] * rate[1:] < 0):
            span = times[before + 1] - times[before]
            reach = deviation[before] + rate[before] * span / SECOND
            if not self.lowest - _NEGLIGIBLE_PU < reach < self.highest + _NEGLIGIBLE_PU:
                ticks, state = self._turning_point(states[before], span)
                if self._note(times[before] + ticks, state[DEVIATION]):
                    rows.append((times[before] + ticks, state))
        for index in (deviation.argmin(), deviation.argmax()):
            self._note(times[index], deviation[index])
        return rows

    def _turning_point(self, state: np.ndarray, span: int) -> tuple[int, np.ndarray]:
        """The ticks after which the frequency turns round, within the span, and the state there."""
        first_rate = self._rate_of_deviation @ state

        def has_turned(ticks: int) -> bool:
            return first_rate * (self._rate_of_deviation @ self._transitions.over(ticks) @ state) <= 0

        ticks = bisect.bisect_left(range(span), True, key=has_turned)
        return ticks, self._transitions.over(ticks) @ state

    def _note(self, time: int, deviation: float) -> bool:
        """Returns whether this is a new extreme."""
        is_extreme = not self.lowest <= deviation <= self.highest
        if deviation < self.lowest:
            self.lowest = float(deviation)
            self.lowest_at = int(time)
        self.highest = max(self.highest, float(deviation))
        return is_extreme

    def _write_row(self, time: int, state: np.ndarray) -> None:
        if time > self._written_at:
            self._written_at = time
            self._write(time, self.in_hz(state[DEVIATION]), state[IMBALANCE] * self._parameters.base_mw)
